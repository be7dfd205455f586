"""The fitted Gaussian, as a map from white noise y to the coordinates u of the prior.

The prior is N(0, I) in u. Steps are pCN in y, and the map's Jacobian enters the potential, so the
chain is exact whatever the map; a good one only makes it fast. In order, the map

1. thickens the tails of the first `n_fitted` coordinates, so that the chain cannot stick there;
2. shifts and stretches;
3. if hyperparameters scale other parameters, conditions those on the data at the current scales.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from ..numerics import Array, compiled

_BULK, _TAIL = 0.4, 1.0  # the tails start this far beyond sqrt(n_fitted), and widen at this rate


class Hierarchy(NamedTuple):
    """The likelihood depends on the hyperparameters u[indices] only through scales(u) * u."""

    indices: np.ndarray
    scales: Callable[[Array], Array]


class Reference(NamedTuple):
    shift: Array
    stretch: Array
    n_fitted: int
    # With a hierarchy, the misfit is taken as |design @ (scales * u) - target|^2 / 2.
    design: Array
    target: Array

    @classmethod
    def prior(cls, size: int) -> "Reference":
        return cls(np.zeros(size), np.eye(size), 0, np.zeros((0, size)), np.zeros(0))

    def forward(self, y: Array, hierarchy: Hierarchy | None) -> tuple[Array, float]:
        """u, and the part of the potential that is not the misfit."""
        thick = y.copy()
        log_jacobian = _thicken(thick, self.n_fitted)
        u = self.stretch.dot(thick) + self.shift
        if hierarchy is not None and len(self.target):
            log_jacobian += _condition(self.design, self.target, hierarchy.scales(u), u)
        return u, 0.5 * (u.dot(u) - y.dot(y)) - log_jacobian

    def whitened(self, points: Array, hierarchy: Hierarchy | None) -> Array:
        """Undo steps 3 and 2 for each row."""
        if hierarchy is not None and len(self.target):
            points = np.array([self._uncondition(u, hierarchy.scales(u)) for u in points])
        return np.linalg.solve(self.stretch, (points - self.shift).T).T

    def inverse(self, u: Array, hierarchy: Hierarchy | None) -> Array:
        y = self.whitened(u[None], hierarchy)[0].copy()
        radius, edge = np.linalg.norm(y[: self.n_fitted]), math.sqrt(self.n_fitted) + _BULK
        if radius > edge:
            excess = (math.sqrt(1 + 4 * _TAIL * (radius - edge)) - 1) / (2 * _TAIL)
            y[: self.n_fitted] *= (edge + excess) / radius
        return y

    def _uncondition(self, u: Array, scales: Array) -> Array:
        G, identity = self.design * scales, np.eye(len(self.target))
        gram = identity + G @ G.T
        centred = u - G.T @ np.linalg.solve(gram, self.target)
        upper = np.linalg.cholesky(gram).T + identity
        return centred + G.T @ solve_triangular(upper, G @ centred, check_finite=False)


@compiled
def _thicken(y: Array, count: int) -> float:
    """Move y[:count] from the radius r to r + c (r - edge)^2, if r is beyond the Gaussian's bulk.

    Return the log Jacobian.
    """
    square = 0.0
    for i in range(count):
        square += y[i] * y[i]
    radius = math.sqrt(square)
    excess = radius - math.sqrt(count) - _BULK
    if excess <= 0:
        return 0.0
    growth = 1 + _TAIL * excess * excess / radius
    for i in range(count):
        y[i] *= growth
    return (count - 1) * math.log(growth) + math.log(1 + 2 * _TAIL * excess)


@compiled
def _condition(design: Array, target: Array, scales: Array, u: Array) -> float:
    """Turn a draw of N(0, I) into one of the linear model's posterior, in place.

    With G = design * scales and L L^T = I + G G^T, this is the square-root Kalman update
    u + G^T L^-T [L^-1 target - (L + I)^-1 G u]. Return the log Jacobian, -log det L.
    """
    rank, size = design.shape
    G = np.empty((rank, size))
    for i in range(rank):
        for k in range(size):
            G[i, k] = design[i, k] * scales[k]
    L, pull, drawn = np.dot(G, G.T), target.copy(), np.dot(G, u)
    log_jacobian = 0.0
    for i in range(rank):
        for j in range(i + 1):
            total = L[i, j]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            L[i, j] = total / L[j, j] if j < i else math.sqrt(1 + total)
        for j in range(i):
            pull[i] -= L[i, j] * pull[j]
            drawn[i] -= L[i, j] * drawn[j]
        pull[i] /= L[i, i]
        drawn[i] /= L[i, i] + 1
        log_jacobian -= math.log(L[i, i])
    for i in range(rank - 1, -1, -1):
        pull[i] -= drawn[i]
        for j in range(i + 1, rank):
            pull[i] -= L[j, i] * pull[j]
        pull[i] /= L[i, i]
        for k in range(size):
            u[k] += G[i, k] * pull[i]
    return log_jacobian
