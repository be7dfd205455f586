"""The theory of voids with a few parameters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..errors import choice
from ..geometry import Spacetime, compensated_void, gbh_void, lambda_void
from ..geometry.traced import QUICK_TOLERANCE
from .base import SpacetimeTheory


class Parameter(NamedTuple):
    """A sampled parameter: its name, the ends of its flat prior, and its label."""

    name: str
    low: float
    high: float
    latex: str


class _Model(NamedTuple):
    """A known model, and the parameter that is sampled for each of its arguments."""

    function: Callable[..., Spacetime]
    parameters: dict[str, Parameter]


_H0 = Parameter("H0_out", 50, 90, r"H_0^\mathrm{out}")
_OMEGAM = Parameter("omegam_out", 0.1, 0.6, r"\Omega_\mathrm{m}^\mathrm{out}")
_DEPTH = Parameter("void_depth", -0.5, 0.8, r"1-\rho_\mathrm{in}/\rho_\mathrm{out}")
_RADIUS = Parameter("void_radius", 100, 2000, r"r_\mathrm{void}/\mathrm{Mpc}")
_IN_LCDM = {"H0": _H0, "omegam": _OMEGAM, "depth": _DEPTH, "radius": _RADIUS}
EXTERIOR = [_H0, _OMEGAM]

_MODELS = {
    "lambda_void": _Model(lambda_void, _IN_LCDM),
    "compensated": _Model(compensated_void, _IN_LCDM | {"radius": _RADIUS._replace(high=4500)}),
    "gbh": _Model(
        gbh_void,
        {
            "H0": Parameter("gbh_H0", 50, 95, "1/t_0"),
            "omega_in": Parameter("omega_in", 0.02, 1, r"\Omega_\mathrm{in}"),
            "r0": Parameter("void_radius", 300, 5000, r"r_0/\mathrm{Mpc}"),
            "dr": Parameter("void_width", 200, 3000, r"\Delta r/\mathrm{Mpc}"),
        },
    ),
}


def declare_flat(parameters: Iterable[Parameter]) -> dict[str, Any]:
    """Cobaya's `params` block for these parameters."""
    return {
        name: {"prior": {"min": low, "max": high}, "proposal": (high - low) / 50, "latex": latex}
        for name, low, high, latex in parameters
    }


def _model_named(name: Any) -> _Model:
    return _MODELS[choice("model", "lambda_void" if name == "lambda_ltb" else name, _MODELS)]


def declare_exterior_curvature() -> dict[str, Any]:
    """The entry of `params` for `omegak_out`, which is 0 unless the input gives it a prior."""
    return {"omegak_out": {"value": 0.0, "latex": r"\Omega_k^\mathrm{out}"}}


class ParametricVoid(SpacetimeTheory):
    """A void in flat LCDM, or the constrained void of Garcia-Bellido & Haugboelle (2008).

    Its options are those of any `SpacetimeTheory`, and `model`. docs/reference.md lists each
    model's parameters, and "Known models" in docs/method.md has the equations.

    Attributes
    ----------
    model
        "lambda_void" (also spelt "lambda_ltb"), "compensated" or "gbh": the function
        `lambda_void`, `compensated_void` or `gbh_void` of `cobaya_ltb.geometry`.
    """

    model: str

    simultaneous_bang = _has_exterior = True
    _first_spellings = (("model", "lambda_void", "lambda_ltb"),)

    @classmethod
    def defaults_for(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The parameters of the `model` among the `options`."""
        return {"params": declare_flat(_model_named(options["model"]).parameters.values())}

    @classmethod
    def _optional_columns(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        return () if options["model"] == "gbh" else ("omlh2",)

    def solve(self, **params: float) -> Spacetime:
        """The spacetime for the parameters of the `model`, which docs/reference.md lists."""
        function, parameters = _model_named(self.model)
        arguments = {key: float(params[parameter.name]) for key, parameter in parameters.items()}
        return function(**arguments, z_max=self.z_max, tolerance=QUICK_TOLERANCE)
