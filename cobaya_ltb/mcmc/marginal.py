"""A map from N(0, I) to a density in a few dimensions that is tabulated on a grid.

The table holds the density's ratio to N(0, I), multilinear in s = Phi(x). So its tails are those of
the prior, and the Knothe-Rosenblatt map, one conditional distribution after another, is exact.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from ..numerics import Array, compiled

_EDGE = 1e-15


def reshape(nodes: Array, table: Array, x: Array, inverse: bool = False) -> tuple[Array, float]:
    """The image of x, and the log Jacobian of the forward map."""
    s = ndtr(x)
    log_ratio = _conditionals(nodes, table.ravel(), s, inverse)
    image = ndtri(s)
    stretch = (image.dot(image) - x.dot(x)) / 2
    return image, (-stretch if inverse else stretch) - log_ratio


@compiled
def _conditionals(nodes: Array, table: Array, s: Array, inverse: bool) -> float:
    """Map s in place, axis by axis. Return ln of the normalised density at the table's end."""
    size, count = nodes.shape
    left, line, mass = table.copy(), np.empty(count), np.empty(len(table))
    length, log_density = len(table), 0.0
    for axis in range(size):
        # Integrate out the later axes, by the trapezoid rule, which is exact here.
        span = length
        for i in range(span):
            mass[i] = left[i]
        for later in range(size - 1, axis, -1):
            span //= count
            for i in range(span):
                total = 0.0
                for j in range(count - 1):
                    width = nodes[later, j + 1] - nodes[later, j]
                    total += width * (mass[i * count + j] + mass[i * count + j + 1])
                mass[i] = total / 2
        x, whole = nodes[axis], 0.0
        for j in range(count - 1):
            line[j] = (x[j + 1] - x[j]) * (mass[j] + mass[j + 1]) / 2
            whole += line[j]
        cell, below, given = 0, 0.0, min(max(s[axis], _EDGE), 1 - _EDGE)
        while cell < count - 2 and (
            x[cell + 1] < given if inverse else below + line[cell] < given * whole
        ):
            below += line[cell]
            cell += 1
        width, low, rise = x[cell + 1] - x[cell], mass[cell], mass[cell + 1] - mass[cell]
        if inverse:
            t = (given - x[cell]) / width
            result = (below + width * t * (low + rise * t / 2)) / whole
        else:
            area = (given * whole - below) / width
            t = min(1.0, 2 * area / (low + math.sqrt(max(low * low + 2 * rise * area, 0.0))))
            result = x[cell] + t * width
        s[axis] = min(max(result, _EDGE), 1 - _EDGE)
        log_density += math.log((low + rise * t) / whole)
        length //= count
        for i in range(length):
            left[i] = (1 - t) * left[cell * length + i] + t * left[(cell + 1) * length + i]
    return log_density
