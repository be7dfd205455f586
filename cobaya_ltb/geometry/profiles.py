"""A model given by functions of the comoving radius r, and those functions as a table.

With R = a r, each shell obeys (da/dt)^2 = m(r) / a + K(r) + L a^2. Units are internal. Compiled
code cannot call Python, so the quick tracer reads m, K and their slopes from polynomials.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numerics import Array, compiled
from .grid import NODES, ORDER, Grid, truncation_error
from .units import LENGTH

Profiles = Callable[[Array], tuple[Array | float, Array | float]]

_TOLERANCE = 1e-9  # of m + |K|; the slopes lose two or three digits more
_MAX_PANELS = 500
# No panel resolves a jump or a cusp. Halving stops at this share of r, below which rounding would
# spoil the slopes; or at the centre at this width, where sqrt(r) has changed by about 1e-4.
_MIN_SHARE, _MIN_WIDTH = 2e-5, 1e-9
_FARTHEST = 10.0  # 30 Gpc, about twice the distance to the horizon
# The first edges, in units of the model's scale, which is one of them. They are closest near it.
_EDGES = np.concatenate(([0], 2.0 ** np.r_[-5:-1, -1:2:0.5, 2:20]))
_NODES = Grid(_EDGES).x
# From a panel's node values to the coefficients of s^n, with s from -1 to 1. Indexed [node, n].
_TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1, increasing=True)).T.copy()


class ProfileTable(NamedTuple):
    """m and K as one polynomial for each panel in r.

    Attributes
    ----------
    edges
        Those of the panels.
    powers
        The coefficients, indexed [panel, 0 for m or 1 for K, power].
    detailed
        Which panels had to be halved, and so hold detail that a ray must not step over.
    """

    edges: Array
    powers: Array
    detailed: NDArray[np.bool_]


class ComovingModel(NamedTuple):
    """All that either tracer needs to know of a model, in internal units.

    Attributes
    ----------
    profiles
        Takes an array of r and returns m and K, each an array like r or one number.
    L
        Omega_Lambda h^2.
    t0
        The time today at the centre.
    scale
        The size of the structure. It only places the first panels, one of which ends there; so if
        the profiles have a kink, give its radius.
    bang_time
        When each shell leaves a = 0, as a function of r. None stands for a simultaneous big bang,
        at t = 0.
    table
        The profiles on panels that resolve them, if the model has those already.
    """

    profiles: Profiles
    L: float
    t0: float
    scale: float = 1000 / LENGTH
    bang_time: Callable[[Array], Array] | None = None
    table: ProfileTable | None = None


def tabulate(model: ComovingModel) -> ProfileTable | None:
    """Halve panels until they resolve the model's profiles; None if that cannot be done.

    The table goes far beyond the light cone, where a profile need not be defined.
    """
    if model.table is not None:
        return model.table
    n_panels = min(int(_EDGES.searchsorted(_FARTHEST / model.scale)) + 1, len(_EDGES) - 1)
    edges: Array = model.scale * _EDGES[: n_panels + 1]
    r = model.scale * _NODES[: n_panels * ORDER]
    detailed = np.zeros(n_panels, dtype=bool)
    while len(detailed) <= _MAX_PANELS:
        values = np.empty((2, len(r)))
        try:
            with np.errstate(all="ignore"):
                values[0], values[1] = model.profiles(r)
        except Exception:  # the general tracer meets it again, if it lies on the cone
            return None
        powers, rough = np.empty((len(detailed), 2, ORDER)), np.empty(len(detailed), dtype=bool)
        if _fit_panels(edges, values, powers, rough):
            return ProfileTable(edges, powers, detailed)
        edges, r, detailed = halved(edges, rough, detailed)
    return None


@compiled
def halved(
    edges: Array, rough: NDArray[np.bool_], detailed: NDArray[np.bool_]
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """The edges, the nodes and which panels are `detailed`, once the `rough` ones are halved."""
    count = len(rough) + rough.sum()
    new_edges, new_detailed = np.full(count + 1, edges[0]), np.empty(count, dtype=np.bool_)
    nodes, new = np.empty(count * ORDER), 0
    for old in range(len(rough)):
        for is_inner_half in (True, False):
            if rough[old] or not is_inner_half:
                inner, outer = new_edges[new], edges[old + 1]
                outer = inner + (outer - inner) / 2 if is_inner_half else outer
                new_edges[new + 1], new_detailed[new] = outer, rough[old] or detailed[old]
                for i in range(ORDER):
                    nodes[new * ORDER + i] = inner + (outer - inner) * NODES[i]
                new += 1
    return new_edges, nodes, new_detailed


def table_of(edges: Array, values: Array, detailed: NDArray[np.bool_]) -> ProfileTable:
    """The table of the rows m and K, given at the nodes of panels that resolve them."""
    powers = np.empty((len(detailed), 2, ORDER))
    _fit_panels(edges, values, powers, np.empty(len(detailed), dtype=bool))
    return ProfileTable(edges, powers, detailed)


@compiled
def can_halve(inner: float, outer: float) -> bool:
    """Whether the panel between two radii, or two redshifts, is wide enough to be halved."""
    return outer - inner > _MIN_WIDTH + _MIN_SHARE * inner


@compiled
def _fit_panels(edges: Array, values: Array, powers: Array, rough: NDArray[np.bool_]) -> bool:
    """Fill `powers`, mark the panels that should be halved, and return whether there are none."""
    for panel in range(len(rough)):
        first = panel * ORDER
        allowed = _TOLERANCE * (abs(values[0, first]) + abs(values[1, first]))
        rough[panel] = False
        for row in range(2):
            powers[panel, row] = 0.0
            # Only the change across the panel is fitted, so that a constant has no slope at all.
            for j in range(1, ORDER):
                change = values[row, first + j] - values[row, first]
                if change != 0:
                    for n in range(ORDER):
                        powers[panel, row, n] += _TO_POWERS[j, n] * change
            powers[panel, row, 0] += values[row, first]
            if truncation_error(values[row], first) > allowed:
                rough[panel] = can_halve(edges[panel], edges[panel + 1])
    return not rough.any()


@compiled
def look_up(table: ProfileTable, r: Array, m: Array, dm: Array, K: Array, dK: Array) -> None:
    """Fill m, dm/dr, K and dK/dr at the radii r. They are NaN beyond the table."""
    edges, powers, panel = table.edges, table.powers, 0
    for i in range(len(r)):
        if not edges[0] <= r[i] <= edges[-1]:
            m[i] = dm[i] = K[i] = dK[i] = math.nan
            continue
        while r[i] > edges[panel + 1]:
            panel += 1
        while r[i] < edges[panel]:
            panel -= 1
        ds_dr = 2 / (edges[panel + 1] - edges[panel])
        s = (r[i] - edges[panel]) * ds_dr - 1
        m_sum = m_slope = K_sum = K_slope = 0.0
        for n in range(ORDER - 1, -1, -1):  # Horner's rule
            m_sum, m_slope = m_sum * s + powers[panel, 0, n], m_slope * s + m_sum
            K_sum, K_slope = K_sum * s + powers[panel, 1, n], K_slope * s + K_sum
        m[i], dm[i], K[i], dK[i] = m_sum, m_slope * ds_dr, K_sum, K_slope * ds_dr


@compiled
def finest_detail(table: ProfileTable, inner: float, outer: float) -> float:
    """The width of the narrowest detailed panel between two radii, or inf if there is none."""
    edges, finest = table.edges, math.inf
    for panel in range(len(table.detailed)):
        if table.detailed[panel] and edges[panel] < outer and edges[panel + 1] > inner:
            finest = min(finest, edges[panel + 1] - edges[panel])
    return finest
