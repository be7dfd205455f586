"""What a spacetime looks like on a light cone and on a slice, in users' units."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics import Array
from . import observables
from .cone import Fields
from .grid import Grid
from .rays import Ray
from .rejection import NO_BANG, UNRESOLVED, Rejection
from .shells import AGE_STEP, age
from .units import C_KM_S, HUBBLE, LENGTH, TIME


class Quantity(NamedTuple):
    latex: str
    unit: str


QUANTITIES = {
    "z": Quantity("z", ""),
    "H": Quantity("H", "km/s/Mpc"),
    "rho": Quantity(r"\rho", ""),
    "D": Quantity("D", "Mpc"),
    "H_perp": Quantity(r"H_\perp", "km/s/Mpc"),
    "drift": Quantity(r"\mathrm{d}z/\mathrm{d}w", "1/Gyr"),
    "T1": Quantity("T_1", ""),
    "T2": Quantity("T_2", ""),
    "A": Quantity("A", ""),
    "v": Quantity("v", "Mpc"),
    "t": Quantity("t", "Gyr"),
    "r": Quantity("r", "Mpc"),
    "X": Quantity("X", ""),
    "R": Quantity("R", "Mpc"),
    "mean_rho": Quantity(r"\bar\rho", ""),
    "ruler_across": Quantity(r"\ell_\perp", ""),
    "ruler_along": Quantity(r"\ell_\parallel", ""),
    "velocity": Quantity(r"v_\mathrm{CMB}", "km/s"),
    "Ok": Quantity(r"\mathcal{O}_k", ""),
    "Om": Quantity(r"\mathcal{O}_\mathrm{m}", ""),
    "t_bang": Quantity(r"t_\mathrm{B}", "Gyr"),
}
CONE_QUANTITIES = ("z", "H", "rho", "D", "H_perp", "drift", "T1", "T2", "A", "v", "t", "r")
PROBED_QUANTITIES = ("mean_rho", "ruler_across", "ruler_along", "velocity", "Ok", "Om")
SLICE_QUANTITIES = ("r", "X", "R", "rho", "H", "H_perp", "t_bang")


@dataclass(frozen=True)
class Cone:
    """Points on the past light cone of the centre at time w. W ends it at z_max and v_max."""

    z: Array
    H: Array
    rho: Array
    D: Array
    H_perp: Array
    drift: Array
    T1: Array
    T2: Array
    A: Array
    v: Array
    t: Array
    r: Array
    w: float
    z_max: float
    v_max: float
    mean_rho: Array = field(default_factory=lambda: np.zeros(0))
    # On today's cone: the shells of these points, and the solution at its nodes.
    _today: tuple[Array, Grid, Fields, float] | None = field(default=None, repr=False)

    def _observe(self, name: str, at_nodes: Callable[[Grid, Fields, float], Array]) -> Array:
        if self._today is None:
            raise InputError(f"'{name}' is defined on today's cone only. Leave out w.")
        x, grid, fields, omlh2 = self._today
        return grid.interpolate(at_nodes(grid, fields, omlh2)[None], x)[0]

    @cached_property
    def ruler_across(self) -> Array:
        """The BAO ruler across the line of sight, over r_d / (1 + z)."""
        return self._observe("ruler_across", lambda g, f, _: observables.ruler(g, f)[0])

    @cached_property
    def ruler_along(self) -> Array:
        return self._observe("ruler_along", lambda g, f, _: observables.ruler(g, f)[1])

    @cached_property
    def velocity(self) -> Array:
        """Against the CMB in km/s, positive outwards."""
        return C_KM_S * self._observe("velocity", observables.velocity)

    @cached_property
    def Ok(self) -> Array:
        return self._observe("Ok", observables.curvature_diagnostic)

    @cached_property
    def Om(self) -> Array:
        return self._observe("Om", lambda g, f, _: observables.matter_diagnostic(g, f))


@dataclass(frozen=True)
class Slice:
    """Shells at the time t. The slice leaves today's cone at r_max."""

    r: Array
    X: Array
    R: Array
    rho: Array
    H: Array
    H_perp: Array
    t: float
    r_max: float
    _shells: Fields
    _t0: float
    _omlh2: float

    @cached_property
    def t_bang_or_minus_inf(self) -> Array:
        """The bang time, with -inf for a shell that has always existed."""
        rates, means = self._shells.H_perp.tolist(), self._shells.mean_rho.tolist()
        ages = [age(h, m, self._omlh2, AGE_STEP) for h, m in zip(rates, means, strict=True)]
        return self._t0 - TIME * (self._shells.lookback + ages)

    @property
    def t_bang(self) -> Array:
        """The bang time relative to the centre's."""
        if not np.isfinite(self.t_bang_or_minus_inf).all():
            raise Rejection(NO_BANG)
        return self.t_bang_or_minus_inf


def cone_at(ray: Ray, x: Array, grid: Grid, fields: Fields, t0: float, omlh2: float) -> Cone:
    """Evaluate a ray at the shells x, given today's cone on its own grid."""
    shells = fields.at(grid, x)
    # Only smooth functions are interpolated; quotients by b are taken afterwards.
    rows = np.array([*ray[1:], ray.grid.derivative(ray.b), ray.grid.derivative(ray.db)])
    log_u, v, t, A, A_prime, a, da, b, db, b_x, db_x = ray.grid.interpolate(rows, x)
    D0 = x * shells.D_over_x
    H, H_perp, D, rho = db / b, da / a, a * D0, shells.rho / (a * a * b)
    # (dR/dr) / X is a constant of each shell's motion.
    gradient = shells.D_prime * np.exp(-x) + D0 * shells.H_perp
    H_dH_dlogu = shells.H * (db_x - H * b_x) / (b * b)
    T1 = 1 - H_perp / H
    T2 = 1 - (gradient + D * (H - H_perp)) ** 2 + D * D * (H_dH_dlogu - 1.5 * rho)
    drift = -np.exp(log_u) * A_prime / (2 * TIME)
    if not np.isfinite(T1 + T2 + drift + A).all():
        raise Rejection(UNRESOLVED)
    return Cone(
        z=np.expm1(log_u),
        H=HUBBLE * H,
        rho=rho,
        D=LENGTH * D,
        H_perp=HUBBLE * H_perp,
        drift=drift,
        T1=T1,
        T2=T2,
        A=A,
        v=LENGTH * v,
        t=t0 + TIME * t,
        r=LENGTH * np.exp(x) * D0,
        w=t0 + TIME * float(ray.t[0]),
        z_max=float(np.expm1(ray.log_u[-1])),
        v_max=LENGTH * float(ray.v[-1]),
        mean_rho=shells.mean_rho / a**3,
        _today=(x, grid, fields, omlh2) if ray.grid is grid else None,
    )


def slice_at(
    x: Array, shells: Fields, state: Array, t: float, r_max: float, t0: float, omlh2: float
) -> Slice:
    """The metric of the shells x, which have moved to `state` (the paper's Procedure 3)."""
    a, da, b, db = state
    u, D0 = np.exp(x), x * shells.D_over_x
    return Slice(
        r=LENGTH * u * D0,
        X=b / (shells.D_prime + u * shells.H * D0),
        R=LENGTH * a * D0,
        rho=shells.rho / (a * a * b),
        H=HUBBLE * db / b,
        H_perp=HUBBLE * da / a,
        t=t,
        r_max=r_max,
        _shells=shells,
        _t0=t0,
        _omlh2=omlh2,
    )
