"""From today's density contrast to the shells' m and K, in internal units.

The gauge is a = 1 today on every shell, so that r is today's areal radius. See "From a contrast to
a spacetime" in docs/voids.md.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..numerics import Array, compiled
from .ages import PRECISE_RULE, curvature_to_reach, time_to
from .grid import MAX_PANELS, ORDER, Grid, mean_inside, truncation_error
from .profiles import ComovingModel, can_halve, halved, table_of
from .rejection import DENSITY, EXPANSION, NO_BANG, NOT_FINITE, OK, UNRESOLVED, Rejection, require
from .units import LENGTH

Contrast = Callable[[Array], ArrayLike]

FARTHEST = 30_000.0  # Mpc, about twice the distance to the horizon
# The first panels. From 60 Mpc out their nodes are at most 4% of r apart.
_FIRST = Grid(np.concatenate(([0], FARTHEST / LENGTH * 2.0 ** np.r_[-12:-9, -9:0.1:0.5])))
_SCALE = 300 / LENGTH
_LEFT_FAR_OUT, _NEGLIGIBLE = 0.01, 1e-6  # a share of the largest contrast, and a contrast
_FINEST = 1e-12  # rounding allows no smaller tolerance


def contrast_at(contrast: Contrast, r: Array) -> Array:
    """A user's function at the radii r in Mpc, as an array like r. It need not be finite."""
    with np.errstate(all="ignore"):  # as from the branch that np.where leaves unused
        values = np.asarray(contrast(r))
    if values.dtype.kind not in "fiu" or values.shape not in ((), r.shape):
        raise InputError(
            f"For {len(r)} radii the contrast gave {values.dtype.name} values of shape "
            f"{values.shape}. Return one real number for each radius."
        )
    return values.astype(float) if values.ndim else np.full(len(r), float(values))


def resolve(contrast: Contrast, tolerance: float) -> tuple[Grid, Array, NDArray[np.bool_]]:
    """Panels in r that resolve a contrast, its values at their nodes, and which were halved.

    Raises `Rejection` unless it is finite and above -1, and `InputError` unless it dies away.
    """
    edges, r, detailed = _FIRST.edges, _FIRST.x, np.zeros(len(_FIRST.widths), dtype=bool)
    while len(detailed) <= MAX_PANELS:
        values, rough = contrast_at(contrast, LENGTH * r), np.empty(len(detailed), dtype=bool)
        if r is _FIRST.x and (far := _lingering(values)):
            raise InputError(
                f"The contrast does not die away, so there is no exterior: it is {values[far]:.3g} "
                f"at r = {LENGTH * r[far]:.0f} Mpc. Give rho / rho_out - 1, which tends to 0: "
                "subtract its value far away, or multiply it by a cut-off such as "
                "np.exp(-(r / 3000)**2)."
            )
        if (status := _inspect(edges, values, tolerance, rough)) != UNRESOLVED:
            require(status)
            return Grid(edges), values, detailed
        edges, r, detailed = halved(edges, rough, detailed)
    raise Rejection(UNRESOLVED)


@compiled
def _lingering(values: Array) -> int:
    """A node of the last panel at which a finite contrast has not died away, or else 0."""
    size = np.abs(values)
    far = len(size) - ORDER + int(size[-ORDER:].argmax())
    return far if size[far] > _LEFT_FAR_OUT * size.max() + _NEGLIGIBLE else 0


@compiled
def _inspect(edges: Array, values: Array, tolerance: float, rough: NDArray[np.bool_]) -> int:
    """A status, which is UNRESOLVED if there are panels to halve. They are marked in `rough`."""
    if not np.isfinite(values).all():
        return NOT_FINITE
    if (values <= -1).any():
        return DENSITY
    for panel in range(len(rough)):
        error = truncation_error(values, panel * ORDER) / (1 + values[panel * ORDER])
        rough[panel] = error > tolerance and can_halve(edges[panel], edges[panel + 1])
    return UNRESOLVED if rough.any() else OK


@compiled
def _curvatures(log_ratios: Array, m_out: float, L: float, t0: float) -> Array:
    """The K of shells that have a = 1 at t0, given ln(m / m_out)."""
    K = np.empty(len(log_ratios))
    for i in range(len(K)):
        K[i] = curvature_to_reach(1.0, t0, m_out * math.exp(log_ratios[i]), L)
        if math.isnan(K[i]):
            break
    return K


def _curvature_table(
    low: float, high: float, m_out: float, L: float, t0: float, tolerance: float
) -> tuple[Grid, Array]:
    """K is a smooth function of ln(m / m_out) alone, so a few roots serve all the shells."""
    found = []

    def roots(grid: Grid) -> Array:
        found.append(_curvatures(grid.x, m_out, L, t0))
        if np.isnan(found[-1]).any():  # so dense a shell has turned round by today
            raise Rejection(EXPANSION)
        return found[-1]

    grid = Grid(np.array([low - 1e-3, high + 1e-3])).refined(roots, tolerance, 1e-3)
    return grid, found[-1][None]


def model_of(
    contrast: Contrast, m_out: float, K_out: float, L: float, tolerance: float
) -> ComovingModel:
    """The model with a simultaneous big bang that has this contrast when its exterior has a = 1.

    Parameters
    ----------
    contrast
        Takes today's areal radii in Mpc, and returns rho / rho_out - 1.
    m_out, K_out, L
        Omega_m h^2, Omega_k h^2 and Omega_Lambda h^2 of the exterior.
    tolerance
        The relative error that the tracer will aim for.
    """
    grid, local, detailed = resolve(contrast, max(tolerance / 100, _FINEST))
    if not math.isfinite(t0 := time_to(1.0, m_out, K_out, L, PRECISE_RULE)[0]):
        raise Rejection(NO_BANG)
    mean = mean_inside(grid.edges, local)
    low, high = math.log1p(min(mean.min(), 0)), math.log1p(max(mean.max(), 0))
    ratios, K = _curvature_table(low, high, m_out, L, t0, max(tolerance / 1e4, _FINEST))

    def m_and_K(mean: Array) -> tuple[Array, Array]:
        return m_out * (1 + mean), ratios.interpolate(K, np.log1p(mean))[0]

    def profiles(r: Array) -> tuple[Array, Array]:
        end = grid.edges[-1]  # beyond which the contrast is 0
        inside = grid.interpolate(mean[None], np.minimum(r, end))[0]
        return m_and_K(inside * (end / np.maximum(r, end)) ** 3)

    table = table_of(grid.edges, np.array(m_and_K(mean)), detailed)
    return ComovingModel(profiles, L, t0, _SCALE, table=table)
