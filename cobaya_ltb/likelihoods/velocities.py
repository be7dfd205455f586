"""Mean radial velocities against the CMB."""

from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..errors import InputError, positive
from ..geometry import Reason, Rejection
from ..geometry.observables import velocity
from ..geometry.units import C_KM_S
from ..interface.protocols import traced_view
from ..numerics import Array
from ..tables.measurements import Measurements
from ..tables.reader import Angles
from .sky import OnTheSky

# z, v and sigma, from the abstract of arXiv:1303.5090.
PLANCK = 0.18, 72.0, 60.0
# The redshifts of the MCXC clusters (Piffaretti et al. 2011) at 20 even quantiles.
MCXC_WINDOW = (
    *(0.019, 0.035, 0.046, 0.056, 0.067, 0.078, 0.088, 0.098, 0.114, 0.127),
    *(0.145, 0.163, 0.180, 0.203, 0.226, 0.251, 0.290, 0.334, 0.411, 0.571),
)
_STEP = 0.05  # of the last shell's dynamical time, as for kSZ


class Velocities(OnTheSky):
    """Mean radial velocities against the CMB in km/s, positive for matter that recedes.

    It reads the bundled `dataset`, or a table as `Gaussian` does. With a `window`, the one datum
    is the mean over those redshifts. It needs a simultaneous big bang. See "Velocities" in
    docs/probes.md.
    """

    dataset: str | None
    window: list[float] | None

    _quantity = "v"
    _works_without_cuts = True

    def load(self) -> Measurements:
        """Read the bundled `dataset` or else the `data_file`, and check any `window`."""
        window: Any = self.window.tolist() if isinstance(self.window, np.ndarray) else self.window
        if self._bundled_name(self.dataset, ["planck2014"]) is None:
            data = super().load()
            if np.mean(np.abs(data.value - C_KM_S * data.z) < 0.2 * C_KM_S * data.z) > 0.5:
                raise InputError(
                    f"The velocities in {self.data_file} are close to cz. Give them against the "
                    "CMB at each redshift, without the Hubble flow."
                )
        else:
            if self._has_table_options():
                raise InputError(
                    "The options for a table need a 'data_file'. Set it, or drop them."
                )
            z, value, sigma = np.array(PLANCK)[:, None]
            data, window = Measurements(z, value, sigma), MCXC_WINDOW if window is None else window
            self.mpi_warning(
                "The sign of planck2014 and the weights of its redshifts are assumed, not taken "
                "from its paper, and both affect the limits. See 'Velocities' in docs/probes.md."
            )
        if window is not None and not (isinstance(window, list | tuple) and window):
            raise InputError(f"'window' is {window!r}. Give a list of redshifts, or null.")
        if window is not None and len(data.z) > 1:
            raise InputError("A 'window' is for a table of one row. Give each row a likelihood.")
        self._z = data.z if window is None else np.array([positive("window", z) for z in window])
        return data

    def read_angles(self) -> Angles | None:
        """Where the points are on the sky. A mean over a `window` has no direction."""
        return super().read_angles() if self.window is None else None

    def _per_velocity(self, z: Array, value: Array) -> Array:
        return np.ones(len(z))

    def _title(self) -> str:
        return "Planck clusters"

    def get_requirements(self) -> dict[str, Any]:
        """The spacetime, out to the furthest redshift."""
        return {"spacetime": {"z": self._z}}

    def initialize_with_provider(self, provider: Provider) -> None:
        """Refuse the `provider`'s theory if it has a free bang time."""
        super().initialize_with_provider(provider)
        self._require_simultaneous_bang("A velocity against the CMB")

    def predict(self, **params: float) -> Array:
        """The velocity in km/s at each of the data's redshifts, or its mean over the window.

        It takes no `params`.
        """
        if (view := traced_view(self.provider)) is not None:
            if self.directions is None:
                beta = (view.sight(self._z).velocity @ view.weights).reshape(len(self.data.z), -1)
            else:
                z, cosines = self._own_frame(view)
                beta = view.along(view.sight(z).velocity, cosines)[:, None]
            if np.isnan(beta).any():
                raise Rejection(Reason.singular_shell)
            return C_KM_S * beta.mean(axis=1)
        spacetime = self.provider.get_spacetime()
        beta = velocity(spacetime.grid, spacetime.dust.fields, spacetime.omlh2, _STEP)
        at_z = spacetime.grid.interpolate(beta[None], np.log1p(self._z))
        return C_KM_S * at_z.reshape(len(self.data.z), -1).mean(axis=1)
