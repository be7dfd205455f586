"""The posterior of u ~ N(0, I) under -ln L = |G u - data|^2 / 2, with G = design * scales."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from ..numerics import Array, compiled


@compiled
def condition(design: Array, data: Array, scales: Array, u: Array) -> float:
    """Turn a draw of N(0, I) into one of the linear model's posterior, in place.

    With L L^T = I + G G^T, this is the square-root Kalman update

        u + G^T L^-T [L^-1 data - (L + I)^-1 G u]

    Parameters
    ----------
    design, data, scales
        The model, as in `transport.LinearModel`.
    u
        The draw, which is overwritten.

    Returns
    -------
    The log Jacobian, -ln det L.
    """
    rank, size = design.shape
    G = np.empty((rank, size))
    for i in range(rank):
        for k in range(size):
            G[i, k] = design[i, k] * scales[k]
    # In place, these become L, L^-1 data and (L + I)^-1 G u. Written out, it is all one call.
    L, pull, drawn = np.dot(G, G.T), data.copy(), np.dot(G, u)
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
    for i in range(rank - 1, -1, -1):  # apply L^-T, and then G^T
        pull[i] -= drawn[i]
        for j in range(i + 1, rank):
            pull[i] -= L[j, i] * pull[j]
        pull[i] /= L[i, i]
        for k in range(size):
            u[k] += G[i, k] * pull[i]
    return log_jacobian


def uncondition(design: Array, data: Array, scales: Array, u: Array) -> Array:
    """The draw of N(0, I) that `condition` turns into u, under the same model."""
    G, identity = design * scales, np.eye(len(data))
    gram = identity + G @ G.T
    centred = u - G.T @ np.linalg.solve(gram, data)
    upper = np.linalg.cholesky(gram).T + identity
    return centred + G.T @ solve_triangular(upper, G @ centred, check_finite=False)


def log_marginal(design: Array, data: Array, scales: Array) -> float:
    """ln of the mean over u ~ N(0, I) of the likelihood of the model that `condition` takes."""
    mean = np.zeros(len(scales))
    log_volume = condition(design, data, scales, mean)
    miss = design @ (scales * mean) - data
    return log_volume - float(miss @ miss + mean @ mean) / 2


class Stiff(NamedTuple):
    """The directions in which G = U S V^T has a large singular value."""

    axes: Array  # V^T
    gain: Array  # S U^T / (1 + S^2), which takes `data` to the mean along them
    precisions: Array  # 1 + S^2


def stiff_directions(design: Array, scales: Array | float, threshold: float) -> Stiff:
    """Find the directions that the data pin down.

    Parameters
    ----------
    design, scales
        Their product is G.
    threshold
        The least singular value that counts as stiff.

    Returns
    -------
    Those directions, with the stiffest last.
    """
    G = design * scales
    squares, U, _ = lapack.dsyev(G.dot(G.T))
    first = squares.searchsorted(threshold * threshold)
    S, rows = np.sqrt(squares[first:, None]), U.T[first:]
    return Stiff(rows.dot(G) / S, rows * (S / (1 + S * S)), 1 + squares[first:])
