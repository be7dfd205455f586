"""The homogeneous theory with evolving dark energy."""

from typing import Any

from ..errors import InputError
from ..geometry import Spacetime, dark_energy
from .base import SpacetimeTheory
from .void import EXTERIOR, Parameter, declare_exterior_curvature, declare_flat

# The priors of DESI's analyses (arXiv:2503.14738).
_STATE = [Parameter("w", -3, 1, "w_0"), Parameter("wa", -3, 2, "w_a")]


class DarkEnergy(SpacetimeTheory):
    """FLRW with dark energy whose equation of state is w + wa (1 - a).

    It samples `H0_out`, `omegam_out`, `w` and `wa`, and fixes `omegak_out` at 0 unless that is
    given a prior. Its options are those of any `SpacetimeTheory` but `t_star`.
    """

    simultaneous_bang = _has_exterior = True

    @classmethod
    def defaults_for(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The parameters, which do not depend on the `options`."""
        if options["t_star"] is not None:
            raise InputError("DarkEnergy solves no earlier light cone. Remove 't_star'.")
        params = declare_flat([*EXTERIOR, *_STATE]) | declare_exterior_curvature()
        params["w"]["ref"], params["wa"]["ref"] = -1.0, 0.0
        return {"params": params}

    def _is_flrw(self) -> bool:
        return True

    def solve(self, **params: float) -> Spacetime:
        """The universe with `H0_out` in km/s/Mpc, `omegam_out`, `omegak_out`, `w` and `wa`."""
        H0, omegam, omegak = (params[f"{name}_out"] for name in ("H0", "omegam", "omegak"))
        return dark_energy(H0, omegam, omegak, params["w"], params["wa"], self.z_max)
