"""Piecewise Chebyshev grids: interpolation, calculus and refinement.

A function is a flat array of its values at ORDER Lobatto nodes on each panel. The node on the
edge between two panels appears in both.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from ..numerics import Array, compiled
from .rejection import UNRESOLVED, Rejection

ORDER = 16
MAX_PANELS = 4096

NODES = (1 - np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))) / 2
BARYCENTRIC = (-1.0) ** np.arange(ORDER) * np.r_[0.5, np.ones(ORDER - 2), 0.5]
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, ORDER - 1))
_TAILS = _TO_SERIES[-2:].copy()  # from node values to the last two Chebyshev coefficients
_DERIVATIVE = 2 * chebyshev.chebvander(2 * NODES - 1, ORDER - 2) @ chebyshev.chebder(_TO_SERIES)


def _lagrange(s: Array) -> Array:
    """The Lagrange polynomials l_j(s) of the unit panel, with j last."""
    return chebyshev.chebvander(2 * s - 1, ORDER - 1) @ _TO_SERIES


def _moments() -> Array:
    """Int_0^1 t^q l_j(t s_i) dt, indexed [q, i, j], for q = 0, 1, 2."""
    t, weights = legendre.leggauss(ORDER)
    t, weights = (t + 1) / 2, weights / 2
    values = _lagrange(NODES[:, None] * t)
    return np.array([np.einsum("t,itj->ij", weights * t**q, values) for q in range(3)])


_MOMENTS = _moments()
INTEGRAL = NODES[:, None] * _MOMENTS[0]  # Int_0^{s_i} l_j(s) ds


class Grid:
    """Chebyshev panels, and calculus on functions that are given at their nodes.

    Parameters
    ----------
    edges
        The ends of the panels, in increasing order: in x = ln(1 + z) on a cone, or in r.

    Attributes
    ----------
    x
        The nodes, ORDER to a panel.
    widths
        Those of the panels.
    """

    def __init__(self, edges: Array) -> None:
        self.edges = np.ascontiguousarray(edges, dtype=float)
        self.widths = self.edges[1:] - self.edges[:-1]
        self.x = (self.edges[:-1, None] + self.widths[:, None] * NODES).ravel()

    @cached_property
    def u(self) -> Array:
        """1 + z, on a grid in x = ln(1 + z)."""
        return np.exp(self.x)

    @cached_property
    def weights(self) -> Array:
        """The weight of each node in an integral over the whole grid."""
        return np.outer(self.widths, INTEGRAL[-1]).ravel()

    @classmethod
    def even(cls, end: float, max_width: float) -> "Grid":
        """The fewest equal panels from 0 to `end` that are no wider than `max_width`."""
        return cls(np.linspace(0, end, int(np.ceil(end / max_width)) + 1))

    def between(self, start: float, end: float) -> "Grid":
        """The same panels cut to [start, end], leaving no sliver at either end."""
        margin = 0.05 * np.minimum(self.widths[:-1], self.widths[1:])
        inner = self.edges[1:-1]
        inner = inner[(inner > start + margin) & (inner < end - margin)]
        return Grid(np.concatenate(([start], inner, [end])))

    def split(self, panels: NDArray[np.bool_]) -> "Grid":
        """Halve the panels that are marked True. Raises `Rejection` beyond MAX_PANELS."""
        if len(self.widths) + np.count_nonzero(panels) > MAX_PANELS:
            raise Rejection(UNRESOLVED)
        middles = (self.edges[:-1] + self.widths / 2)[panels]
        return Grid(np.sort(np.concatenate((self.edges, middles))))

    def error(self, values: Array) -> Array:
        """Each panel's truncation error: the last Chebyshev coefficients of any row."""
        tails = values.reshape(-1, len(self.widths), ORDER) @ _TAILS.T
        return np.abs(tails).max(axis=(0, 2))

    def refined(
        self, sample: Callable[["Grid"], Array], tolerance: float, min_width: float
    ) -> "Grid":
        """Halve panels until some functions are resolved.

        Parameters
        ----------
        sample
            Takes a grid and returns the functions at its nodes, as rows.
        tolerance
            The largest `error` that a panel may keep.
        min_width
            A panel this narrow is kept whatever its error.

        Raises
        ------
        Rejection
            If a function is not finite, or needs more than MAX_PANELS.
        """
        grid = self
        while True:
            error = grid.error(sample(grid))
            if not np.isfinite(error).all():
                raise Rejection(UNRESOLVED)
            rough = (error > tolerance) & (grid.widths > min_width)
            if not rough.any():
                return grid
            grid = grid.split(rough)

    def integral(self, values: Array) -> Array:
        """The running integral from the first edge, of one row of node values or of several."""
        parts = values.reshape(-1, len(self.widths), ORDER) @ INTEGRAL.T * self.widths[:, None]
        parts[:, 1:] += np.cumsum(parts[:, :-1, -1:], axis=1)
        return parts.reshape(values.shape)

    def derivative(self, values: Array) -> Array:
        """The slope at each node, of one row of node values or of several."""
        panels = values.reshape(-1, len(self.widths), ORDER)
        slopes = (panels - panels[..., :1]) @ _DERIVATIVE.T / self.widths[:, None]
        return slopes.reshape(values.shape)

    def interpolate(self, rows: Array, x: Array) -> Array:
        """Evaluate each row of node values at x."""
        out = np.zeros((len(rows), len(x)))
        _interpolate(self.edges, rows, x, out)
        return out

    def interpolation_matrix(self, x: Array) -> Array:
        """The matrix that takes node values to values at x."""
        panel = np.clip(np.searchsorted(self.edges, x) - 1, 0, len(self.widths) - 1)
        matrix = np.zeros((len(x), len(self.widths), ORDER))
        matrix[np.arange(len(x)), panel] = _lagrange((x - self.edges[panel]) / self.widths[panel])
        return matrix.reshape(len(x), -1)

    def invert(self, values: Array, targets: Array) -> Array:
        """The first x at which a function that starts by rising reaches each target."""
        after = np.searchsorted(np.maximum.accumulate(values), targets)
        out = np.empty(len(targets))
        _invert(self.x, values, targets, np.clip(after, 1, len(values) - 1), out)
        return out

    @cached_property
    def means(self) -> Array:
        """Operators for the means M_p f(x) = x^-(p+1) Int_0^x y^p f(y) dy, for p = 0, 1, 2.

        Indexed [p, panel, j, i]: rows j < ORDER weigh the panel's values, and row ORDER weighs
        the mean at its inner edge. They stay exact at x = 0, where the quotient is 0/0.
        """
        return _means(self.edges, self.x)


@compiled
def _means(edges: Array, x: Array) -> Array:
    means = np.empty((3, len(edges) - 1, ORDER + 1, ORDER))
    for node in range(len(x)):
        panel, i = divmod(node, ORDER)
        inner = edges[panel] / x[node] if x[node] > 0 else 0.0
        outer = 1 - inner
        for j in range(ORDER):
            m0, m1, m2 = _MOMENTS[0, i, j], _MOMENTS[1, i, j], _MOMENTS[2, i, j]
            means[0, panel, j, i] = outer * m0
            means[1, panel, j, i] = outer * (inner * m0 + outer * m1)
            means[2, panel, j, i] = outer * (inner**2 * m0 + 2 * inner * outer * m1 + outer**2 * m2)
        for p in range(3):
            means[p, panel, ORDER, i] = inner ** (p + 1)
    return means


@compiled
def truncation_error(values: Array, first: int) -> float:
    """As `Grid.error`, for the panel whose nodes start at index `first`."""
    last_but_one = last = 0.0
    for j in range(ORDER):
        last_but_one += _TAILS[0, j] * values[first + j]
        last += _TAILS[1, j] * values[first + j]
    return max(abs(last_but_one), abs(last))


@compiled
def mean_inside(edges: Array, values: Array) -> Array:
    """A function's mean inside the sphere at each node, 3 x^-3 Int_0^x y^2 f(y) dy."""
    means, inner_mean = np.empty(len(values)), values[0]
    for panel in range(len(edges) - 1):
        first, start = panel * ORDER, edges[panel]
        for i in range(ORDER):
            x = start + NODES[i] * (edges[panel + 1] - start)
            inner = start / x if x > 0 else 0.0
            outer, total = 1 - inner, 0.0
            for j in range(ORDER):
                weight = inner * (inner * _MOMENTS[0, i, j] + 2 * outer * _MOMENTS[1, i, j])
                total += (weight + outer * outer * _MOMENTS[2, i, j]) * values[first + j]
            means[first + i] = inner**3 * inner_mean + 3 * outer * total
        inner_mean = means[first + ORDER - 1]
    return means


@compiled
def value_at(values: Array, first: int, s: float) -> float:
    """Barycentric interpolation on the panel whose nodes start at index `first`."""
    total = norm = 0.0
    for j in range(ORDER):
        if s == NODES[j]:
            return values[first + j]
        weight = BARYCENTRIC[j] / (s - NODES[j])
        total += weight * values[first + j]
        norm += weight
    return total / norm


@compiled
def _interpolate(edges: Array, rows: Array, x: Array, out: Array) -> None:
    for n in range(len(x)):
        low, high = 0, len(edges) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if edges[middle] <= x[n] else (low, middle)
        s = (x[n] - edges[low]) / (edges[high] - edges[low])
        s = s if s > 1e-100 else 0.0  # a denormal would overflow the weights
        for row in range(len(rows)):
            out[row, n] = value_at(rows[row], low * ORDER, s)


@compiled
def root_between(values: Array, target: float, after: int) -> float:
    """Where on its panel, from 0 to 1, a function meets `target` just before the node `after`."""
    j, first = max(after % ORDER, 1), after - after % ORDER
    a, b = NODES[j - 1], NODES[j]
    fa, fb = values[first + j - 1] - target, values[first + j] - target
    if fa >= 0:
        return a
    if not fb > 0:
        return b
    for _ in range(60):  # the Illinois method
        s = b - fb * (b - a) / (fb - fa)
        if not min(a, b) < s < max(a, b):
            return a if abs(s - a) < abs(s - b) else b
        fs = value_at(values, first, s if s > 1e-100 else 0.0) - target
        a, fa = (b, fb) if fs * fb < 0 else (a, fa / 2)
        b, fb = s, fs
    return b


@compiled
def _invert(x: Array, values: Array, targets: Array, after: NDArray[np.intp], out: Array) -> None:
    for n in range(len(targets)):
        first, s = after[n] - after[n] % ORDER, root_between(values, targets[n], after[n])
        out[n] = x[first] + s * (x[first + ORDER - 1] - x[first])
