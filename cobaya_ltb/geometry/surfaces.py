"""What a spacetime looks like on a light cone and on a slice, in users' units."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics import Array
from .cone import Fields
from .grid import Grid
from .observables import ACROSS, ALONG, curvature_diagnostic, matter_diagnostic, ruler, velocity
from .rays import Ray
from .rejection import NO_BANG, UNRESOLVED, Rejection
from .shells import AGE_STEP, Motion, age
from .units import C_KM_S, HUBBLE, LENGTH, TIME


class Quantity(NamedTuple):
    """How a quantity is labelled: its symbol in LaTeX, and its unit, which is "" if it has none."""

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


class _Today(NamedTuple):
    """The shells of some points on today's cone, and the solution at its nodes."""

    x: Array
    grid: Grid
    fields: Fields
    omlh2: float


@dataclass(frozen=True)
class Cone:
    """Points on a past light cone of the centre, as `Spacetime.cone` returns them.

    Each array has one value for each point. The equations are in "Today's light cone" and "Inside
    the cone" in docs/method.md. Today's cone also has the properties `ruler_across`, `ruler_along`,
    `velocity`, `Ok` and `Om`.

    Attributes
    ----------
    z
        The redshift, as seen from this cone's vertex.
    H, H_perp
        The expansion rates along and across the line of sight, in km/s/Mpc.
    rho, mean_rho
        The matter density at the point, and the mass inside its shell over (4 pi / 3) D^3. The unit
        is the critical density for 100 km/s/Mpc, so that rho = Omega_m h^2 here and now.
    D
        The angular diameter distance, which is also the shell's areal radius, in Mpc.
    drift
        The redshift drift dz/dw, in 1/Gyr.
    T1, T2
        The two tests of homogeneity, which vanish in FLRW and have no unit: the shear
        1 - H_perp / H, and the constancy of curvature.
    A
        The metric's -g_ww, which is 1 at the centre.
    v
        The affine distance down the cone, in Mpc.
    t
        The time at the point, counted from the centre's bang, in Gyr.
    r
        The label of the point's shell: its (1 + z) D on today's cone, in Mpc.
    w
        The age of the centre at the vertex, in Gyr.
    z_max, v_max
        The z, and the v in Mpc, at which the cone ends. An earlier cone ends at the cut-off W,
        beyond which today's data do not fix it.
    """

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
    _today: _Today | None = field(default=None, repr=False)

    def _observe(self, name: str, at_nodes: Callable[[_Today], Array]) -> Array:
        if (today := self._today) is None:
            raise InputError(f"'{name}' is defined on today's cone only. Leave out w.")
        return today.grid.interpolate(at_nodes(today)[None], today.x)[0]

    @cached_property
    def ruler_across(self) -> Array:
        """The BAO scale's length across the line of sight, over r_d / (1 + z); 1 in FLRW.

        See "The BAO scale" in docs/probes.md. On an earlier cone it raises `InputError`.
        """
        return self._observe("ruler_across", lambda on: ruler(on.grid, on.fields)[ACROSS])

    @cached_property
    def ruler_along(self) -> Array:
        """The BAO scale's length along the line of sight, over r_d / (1 + z); 1 in FLRW.

        See "The BAO scale" in docs/probes.md. On an earlier cone it raises `InputError`.
        """
        return self._observe("ruler_along", lambda on: ruler(on.grid, on.fields)[ALONG])

    @cached_property
    def velocity(self) -> Array:
        """The outward velocity against the CMB, in km/s. It needs a simultaneous big bang.

        See "kSZ and Compton y" in docs/probes.md. On an earlier cone it raises `InputError`, and
        if the last shell collapses before today, `Rejection`.
        """
        return C_KM_S * self._observe("velocity", lambda on: velocity(on.grid, on.fields, on.omlh2))

    @cached_property
    def Ok(self) -> Array:
        """The curvature diagnostic, which is Omega_k at every redshift in any FLRW universe.

        See "Diagnostics" in docs/probes.md. On an earlier cone it raises `InputError`.
        """
        return self._observe("Ok", lambda on: curvature_diagnostic(on.grid, on.fields, on.omlh2))

    @cached_property
    def Om(self) -> Array:
        """The matter diagnostic, which is Omega_m at every redshift in flat LCDM.

        See "Diagnostics" in docs/probes.md. On an earlier cone it raises `InputError`.
        """
        return self._observe("Om", lambda on: matter_diagnostic(on.grid, on.fields))


@dataclass(frozen=True)
class Slice:
    """Shells at one time, as `Spacetime.slice` returns them.

    The metric is ds^2 = -dt^2 + X^2 dr^2 + R^2 dOmega^2. Each array has one value for each shell.
    See "Inside the cone" in docs/method.md.

    Attributes
    ----------
    r
        The shell's label: its (1 + z) D on today's cone, in Mpc.
    X
        Proper radial length per unit of r. It changes sign where r has a maximum.
    R
        The areal radius, in Mpc.
    rho
        The matter density, in units of the critical density for 100 km/s/Mpc.
    H, H_perp
        The radial and transverse expansion rates, in km/s/Mpc.
    t
        The time, counted from the centre's bang, in Gyr.
    r_max
        Where the slice leaves today's cone, in Mpc. Shells beyond it were seen before t, and have
        been moved forward in time.
    """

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
        """As `t_bang`, in Gyr, but with -inf for a shell that has always existed."""
        rates, means = self._shells.H_perp.tolist(), self._shells.mean_rho.tolist()
        ages = [age(h, m, self._omlh2, AGE_STEP) for h, m in zip(rates, means, strict=True)]
        return self._t0 - TIME * (self._shells.lookback + ages)

    @property
    def t_bang(self) -> Array:
        """The time of each shell's big bang less that of the centre's, in Gyr.

        Raises
        ------
        Rejection
            If a shell has no bang. `t_bang_or_minus_inf` does not.
        """
        if not np.isfinite(self.t_bang_or_minus_inf).all():
            raise Rejection(NO_BANG)
        return self.t_bang_or_minus_inf


def cone_at(ray: Ray, x: Array, grid: Grid, fields: Fields, t0: float, omlh2: float) -> Cone:
    """Evaluate a ray at the shells x, given today's cone on its own grid."""

    def at_x(*functions: Array) -> Array:
        return ray.grid.interpolate(np.array(functions), x)

    shells = fields.at(grid, x)
    # Only smooth functions are interpolated; quotients by b are taken afterwards.
    log_u, v, t, A, A_prime = at_x(ray.log_u, ray.v, ray.t, ray.A, ray.A_prime)
    a, a_dot, b, b_dot = at_x(ray.a, ray.a_dot, ray.b, ray.b_dot)
    b_x, b_dot_x = at_x(ray.grid.derivative(ray.b), ray.grid.derivative(ray.b_dot))
    D0 = x * shells.D_over_x
    H, H_perp, D, rho = b_dot / b, a_dot / a, a * D0, shells.rho / (a * a * b)
    # G = (dR/dr) / X is a constant of each shell's motion.
    G = shells.D_prime * np.exp(-x) + D0 * shells.H_perp
    H_dH_dlogu = shells.H * (b_dot_x - H * b_x) / (b * b)
    T1 = 1 - H_perp / H
    T2 = 1 - (G + D * (H - H_perp)) ** 2 + D * D * (H_dH_dlogu - 1.5 * rho)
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
        _today=_Today(x, grid, fields, omlh2) if ray.grid is grid else None,
    )


def slice_at(
    x: Array, shells: Fields, motion: Motion, t: float, r_max: float, t0: float, omlh2: float
) -> Slice:
    """The metric of the shells x, which have moved to `motion` (the paper's Procedure 3)."""
    a, a_dot, b, b_dot = motion
    u, D0 = np.exp(x), x * shells.D_over_x
    return Slice(
        r=LENGTH * u * D0,
        X=b / (shells.D_prime + u * shells.H * D0),
        R=LENGTH * a * D0,
        rho=shells.rho / (a * a * b),
        H=HUBBLE * b_dot / b,
        H_perp=HUBBLE * a_dot / a,
        t=t,
        r_max=r_max,
        _shells=shells,
        _t0=t0,
        _omlh2=omlh2,
    )
