"""The derived parameters: the central ones, and cone quantities at chosen redshifts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, choice, number, positive
from ..geometry import Spacetime
from ..geometry.surfaces import CONE_QUANTITIES, PROBED_QUANTITIES, QUANTITIES

CENTRAL_LABELS = {
    "H0": "H_0",
    "age": r"t_0/\mathrm{Gyr}",
    "omegam": r"\Omega_\mathrm{m}",
    "omegal": r"\Omega_\Lambda",
    "omegak": r"\Omega_k",
}
_POSITIVE = ("H", "rho", "D", "v", "r", "mean_rho", "ruler_across", "ruler_along")
_AVAILABLE = (*CONE_QUANTITIES[1:], *PROBED_QUANTITIES)


class Column(NamedTuple):
    quantity: str
    z: float

    @property
    def name(self) -> str:
        """T1 at z = 0.15 is T1_z0p15, which is also valid in a lambda."""
        return f"{self.quantity}_z{self._digits.replace('.', 'p')}"

    @property
    def latex(self) -> str:
        return f"{QUANTITIES[self.quantity].latex}(z={self._digits})"

    @property
    def _digits(self) -> str:
        return _digits(self.z)


def _digits(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _several(values: Any) -> Any:
    return values if isinstance(values, list | tuple | np.ndarray) else [values]


def parse_radii(contrast_at: Any) -> dict[str, float]:
    """The columns that the option `contrast_at` asks for, and their radii in Mpc."""
    radii = (
        [] if contrast_at is None else [positive("contrast_at", r) for r in _several(contrast_at)]
    )
    return {f"delta_r{_digits(r).replace('.', 'p')}": r for r in radii}


def parse_columns(derived_at: Any) -> list[Column]:
    """The columns that the option `derived_at` asks for."""
    if not isinstance(derived_at or {}, Mapping):
        raise InputError("'derived_at' maps quantities to redshifts, as in {T1: [0.15, 1]}.")
    columns = [
        Column(choice("derived_at", quantity, _AVAILABLE), number("derived_at", z, 0))
        for quantity, redshifts in (derived_at or {}).items()
        for z in _several(redshifts)
    ]
    return list(dict.fromkeys(columns))


def declare_derived(
    options: Mapping[str, Any], vacuum: tuple[float, float], derives_lambda: bool
) -> dict[str, Any]:
    """Labels, and the hard limits that GetDist needs. Lambda lies in the range `vacuum`."""
    columns = parse_columns(options["derived_at"])
    labels = CENTRAL_LABELS | {column.name: column.latex for column in columns}
    params: dict[str, Any] = {name: {"derived": True, "latex": x} for name, x in labels.items()}
    for name in ("H0", "omegam", *(c.name for c in columns if c.quantity in _POSITIVE)):
        params[name]["min"] = 0.0
    for name, r in parse_radii(options["contrast_at"]).items():
        latex = rf"\delta({_digits(r)}\,\mathrm{{Mpc}})"
        params[name] = {"derived": True, "latex": latex, "min": -1.0}
    params["age"]["min"] = float(options["t_star"] or 0)
    if derives_lambda:
        params["omlh2"] = {"derived": True, "latex": r"\Omega_\Lambda h^2"}
    signed = [params[name] for name in ("omegal", "omlh2") if name in params]
    if vacuum[0] >= 0:
        params["omegak"]["max"] = 1.0
    for entry in signed:
        entry.update({"min": 0.0} if vacuum[0] >= 0 else {"max": 0.0} if vacuum[1] <= 0 else {})
    return params


def evaluate_columns(columns: dict[str, Column], spacetime: Spacetime) -> dict[str, float]:
    cone = spacetime.cone(z=[column.z for column in columns.values()])
    return {
        name: float(getattr(cone, column.quantity)[i])
        for i, (name, column) in enumerate(columns.items())
    }
