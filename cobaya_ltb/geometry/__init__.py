"""Relativity on arrays. Nothing here knows of Cobaya or of files.

Start with `spacetime`, which solves today's light cone (`cone`) on a `grid`, moves its `shells`,
follows earlier `rays` through them, and returns `surfaces`. The known `models` are `profiles` of
radius, which `traced` turns into H(z) and rho(z). `off_centre` traces rays from anywhere else.

What is exported here has users' units. The rest has the internal `units`, and these symbols:

    u, x      1 + z, and ln(1 + z), which also labels the shell seen there
    L         Omega_Lambda h^2, which users know as omlh2
    a, b      a shell's stretch across and along the line of sight; a_dot is da/dt
    m, K      its mean density and curvature when a = 1: a_dot^2 = m / a + K + L a^2
    G         (dR/dr) / X, the slope of the areal radius R with proper length

A solved cone sets a = 1 where each shell crosses it. A model sets R = a r, with r comoving.
"""

from .dark_energy import dark_energy
from .models import compensated_void, density_profile, flrw, gbh_void, lambda_ltb, lambda_void
from .off_centre.directions import unit_vectors
from .off_centre.view import View
from .rejection import Reason, Rejection
from .spacetime import Spacetime
from .surfaces import Cone, Slice

__all__ = [
    "Cone",
    "Reason",
    "Rejection",
    "Slice",
    "Spacetime",
    "View",
    "compensated_void",
    "dark_energy",
    "density_profile",
    "flrw",
    "gbh_void",
    "lambda_ltb",
    "lambda_void",
    "unit_vectors",
]
