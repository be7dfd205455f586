"""The derived parameters: the central ones, and cone quantities at chosen redshifts."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, choice, number, positive
from ..geometry import Spacetime, flrw
from ..geometry.observables import contrast
from ..geometry.off_centre.view import TracedView
from ..geometry.surfaces import CONE_QUANTITIES, PROBED_QUANTITIES, QUANTITIES
from ..geometry.units import HUBBLE, LENGTH
from ..interface.derived_inputs import is_derived
from ..probes.ladder import Z_RANGE, Ladder

LADDER = "H0_ladder"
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
    """A quantity of `Cone` at one redshift of today's cone."""

    quantity: str
    z: float

    @property
    def name(self) -> str:
        """T1 at z = 0.15 is T1_z0p15, which is also valid in a lambda."""
        return f"{self.quantity}_z{self._digits.replace('.', 'p')}"

    @property
    def latex(self) -> str:
        """Its label for GetDist."""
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


def reaches_the_ladder(z_max: float) -> bool:
    """Whether a cone that ends at this redshift holds all that `H0_ladder` is fitted to."""
    return z_max >= Z_RANGE[1]


def declare_derived(
    params: dict[str, Any],
    options: Mapping[str, Any],
    lambda_range: tuple[float, float],
    optional: Collection[str],
) -> None:
    """Add the derived columns to a theory's `params`, with labels and GetDist's hard limits.

    Parameters
    ----------
    params
        What the theory has declared. It is changed in place.
    options
        The theory's options.
    lambda_range
        Bounds on Lambda, of which only the signs count.
    optional
        Which of `omlh2` and `H0_ladder` to add.
    """
    columns = parse_columns(options["derived_at"])
    labels = CENTRAL_LABELS | {column.name: column.latex for column in columns}
    added: dict[str, Any] = {}
    if "omlh2" in optional and is_derived(params.get("omlh2", {"derived": True})):
        added["omlh2"] = {"derived": True, "latex": r"\Omega_\Lambda h^2"}
    if LADDER in optional and reaches_the_ladder(options["z_max"]):
        added[LADDER] = {"derived": True, "latex": r"H_0^\mathrm{ladder}", "min": 0.0}
    added |= {name: {"derived": True, "latex": latex} for name, latex in labels.items()}
    for name in ("H0", "omegam", *(c.name for c in columns if c.quantity in _POSITIVE)):
        added[name]["min"] = 0.0
    for name, r in parse_radii(options["contrast_at"]).items():
        latex = rf"\delta({_digits(r)}\,\mathrm{{Mpc}})"
        added[name] = {"derived": True, "latex": latex, "min": -1.0}
    added["age"]["min"] = float(options["t_star"] or 0)
    if lambda_range[0] >= 0:
        added["omegak"]["max"] = 1.0
    for name in added.keys() & {"omegal", "omlh2"}:
        if lambda_range[0] >= 0:
            added[name]["min"] = 0.0
        elif lambda_range[1] <= 0:
            added[name]["max"] = 0.0
    for name in added:
        if name in params and not is_derived(params[name]):
            raise InputError(
                f"The theory takes a parameter '{name}', but that name is kept for the value "
                f"derived from its spacetime. Call it something else, such as '{name}_out'."
            )
    params.update(added)


class DerivedColumns:
    """Computes a theory's derived columns.

    Parameters
    ----------
    params
        The theory's declared parameters, which say whether `omlh2` and `H0_ladder` are derived.
    derived_at, contrast_at
        The theory's options of those names.
    """

    def __init__(self, params: Mapping[str, Any], derived_at: Any, contrast_at: Any) -> None:
        self._on_cone = {column.name: column for column in parse_columns(derived_at)}
        self._radii = parse_radii(contrast_at)
        self._shells = np.array(list(self._radii.values())) / LENGTH
        self._has_lambda = is_derived(params.get("omlh2"))
        self.has_ladder = LADDER in params
        self.n_undefined = 0  # spacetimes in which a contrast was NaN

    def redshifts(self) -> dict[str, float]:
        """The redshift that each column of `derived_at` needs, by its quoted name."""
        return {f"'{name}'": column.z for name, column in self._on_cone.items()}

    def check_reach(self, z_max: float) -> None:
        """Refuse a radius that a typical cone does not reach by this redshift."""
        if not self._radii:
            return
        largest, reach = max(self._radii.values()), flrw(z_max=z_max).r_reach
        if largest > reach:
            raise InputError(
                f"'contrast_at' has {largest:g} Mpc, but z_max = {z_max:g} reaches only about "
                f"{reach:.0f} Mpc. Raise 'z_max', or drop that radius."
            )

    def of(self, spacetime: Spacetime) -> dict[str, float]:
        """The value of each column."""
        grid, fields, omlh2 = spacetime.grid, spacetime.fields, spacetime.omlh2
        h = fields.H.item(0)
        omegam, omegal = fields.rho.item(0) / (h * h), omlh2 / (h * h)
        values = {"H0": HUBBLE * h, "age": spacetime.t0, "omegam": omegam, "omegal": omegal}
        values["omegak"] = 1 - omegam - omegal
        if self._has_lambda:
            values["omlh2"] = omlh2
        if self.has_ladder:
            values[LADDER] = _ladder_on(grid)(fields)
        if self._on_cone:
            cone = spacetime.cone(z=[column.z for column in self._on_cone.values()])
            for i, (name, column) in enumerate(self._on_cone.items()):
                values[name] = float(getattr(cone, column.quantity)[i])
        if self._radii:
            contrasts = contrast(grid, spacetime.dust.fields, omlh2, self._shells).tolist()
            values.update(zip(self._radii, contrasts, strict=True))
            if math.isnan(sum(contrasts)):
                self.n_undefined += 1
        return values

    def in_view(self, spacetime: Spacetime, view: TracedView) -> dict[str, float]:
        """`H0_ladder`, if it is a column, as an observer with this `view` finds it."""
        return {LADDER: _ladder_on(spacetime.grid).in_view(view)} if self.has_ladder else {}


_ladder_on = lru_cache(maxsize=64)(Ladder)  # theories mostly solve on the same few grids
