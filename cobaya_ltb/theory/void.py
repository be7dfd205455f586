"""The theory of voids with a few parameters."""

from collections.abc import Mapping
from typing import Any

from ..errors import choice
from ..geometry import gbh_void, lambda_void
from .base import SpacetimeTheory
from .parameters import Ranges
from .products import Solution

_TOLERANCE = 1e-6

# For each model: its function, and its leading arguments as (name, lower, upper, label).
_MODELS: dict[str, tuple[Any, list[tuple[str, float, float, str]]]] = {
    "lambda_ltb": (
        lambda_void,
        [
            ("H0_out", 50, 90, r"H_0^\mathrm{out}"),
            ("omegam_out", 0.1, 0.6, r"\Omega_\mathrm{m}^\mathrm{out}"),
            ("void_depth", -0.5, 0.8, r"1-\rho_\mathrm{in}/\rho_\mathrm{out}"),
            ("void_radius", 100, 2000, r"r_\mathrm{void}/\mathrm{Mpc}"),
        ],
    ),
    "gbh": (
        gbh_void,
        [
            ("gbh_H0", 50, 95, "1/t_0"),
            ("omega_in", 0.02, 1, r"\Omega_\mathrm{in}"),
            ("void_radius", 300, 5000, r"r_0/\mathrm{Mpc}"),
            ("void_width", 200, 3000, r"\Delta r/\mathrm{Mpc}"),
        ],
    ),
}


class ParametricVoid(SpacetimeTheory):
    """A void in flat LCDM, or the constrained void of Garcia-Bellido & Haugboelle (2008)."""

    model: str

    @classmethod
    def _declare(cls, options: dict[str, Any]) -> dict[str, Any]:
        arguments = _MODELS[choice("model", options["model"], _MODELS)][1]
        params: dict[str, Any] = {
            name: {
                "prior": {"min": low, "max": high},
                "proposal": (high - low) / 50,
                "latex": latex,
            }
            for name, low, high, latex in arguments
        }
        if options["model"] == "lambda_ltb":
            params["omlh2"] = {"derived": True, "latex": r"\Omega_\Lambda h^2"}
        return {"params": params}

    @classmethod
    def _vacuum_range(cls, ranges: Ranges) -> tuple[float, float]:
        low, high = ranges["omegam_out"]
        return 1 - high, 1 - low

    def _solve(self, params: Mapping[str, float]) -> Solution:
        function, arguments = _MODELS[self.model]
        values = (params[argument[0]] for argument in arguments)
        spacetime = function(*values, z_max=self.z_max, tolerance=_TOLERANCE)
        return Solution(spacetime.grid, spacetime.fields, spacetime.omlh2)

    def _derived(self, solution: Solution, t0: float) -> dict[str, float]:
        return super()._derived(solution, t0) | {"omlh2": solution.omlh2}
