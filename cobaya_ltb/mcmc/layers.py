"""What each optional layer of a `Reference` stores. The defaults leave that layer out."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..numerics import Array

EDGE = 1e-3  # the share of a flat prior, at each end, in which no model is linearised
_EMPTY = np.zeros(0)


class ErrorModel(NamedTuple):
    """How to compare the linear model with the true residuals r, which may be far more numerous.

    At the scaled coordinates c, the linear model exceeds the truth by
    slope @ c + intercept - projection @ r.

    Attributes
    ----------
    projection
        Takes r to the rows of the linear model; shape (rows, residuals).
    slope, intercept
        The tangent to projection @ r at the mode; shapes (rows, parameters) and (rows,).
    """

    projection: Array = _EMPTY
    slope: Array = _EMPTY
    intercept: Array = _EMPTY


class MarginalTable(NamedTuple):
    """The outer parameters' marginal posterior, on a grid.

    Attributes
    ----------
    nodes
        The grid: for each outer parameter, a row of values of Phi(u) from 0 to 1.
    density
        The marginal over the prior at each point of the grid, flattened and unnormalised.
    """

    nodes: Array = _EMPTY
    density: Array = _EMPTY


class BoundedParameters(NamedTuple):
    """Parameters with flat priors, for which the model is linear in Phi(u), and not in u.

    Its coordinate c for each is linear in Phi(u), and tangent to u where the model was fitted.

    Attributes
    ----------
    indices
        Their places in u.
    fitted_at
        Their u where the linear model was fitted.
    """

    indices: np.ndarray = np.zeros(0, dtype=int)
    fitted_at: Array = _EMPTY

    def values(self, u: Array) -> Array:
        """Their c, given the u of all parameters."""
        return self.fitted_at + self._slopes() * (ndtr(u[..., self.indices]) - ndtr(self.fitted_at))

    def derivatives(self, u: Array) -> Array:
        """The derivative of each of `values` by its own u."""
        return np.exp((self.fitted_at**2 - u[self.indices] ** 2) / 2)

    def placed(self, point: Array) -> Array:
        """The u of a `point` that has c for these parameters; just inside the prior if beyond."""
        u, shares = point.copy(), ndtr(self.fitted_at)
        shares += (point[self.indices] - self.fitted_at) / self._slopes()
        u[self.indices] = ndtri(np.minimum(np.maximum(shares, EDGE), 1 - EDGE))
        return u

    def _slopes(self) -> Array:
        return math.sqrt(2 * math.pi) * np.exp(self.fitted_at**2 / 2)


class Followers(BoundedParameters):
    """Such parameters that are inner: the outer ones fix them, but carry them across their priors.

    So does H0 to the BAO scale, when only their product is measured.
    """


class Bend(NamedTuple):
    """How the linear model changes with the bounded parameters.

    Attributes
    ----------
    standardisation
        Takes (1, Phi(u)) of those parameters to x: a 1, then their distances from the posterior's
        centre in standard deviations.
    slope_terms
        The model's flattened slope gains x @ slope_terms.
    value_terms
        The model's value gains cubic(x) @ value_terms.
    """

    standardisation: Array = _EMPTY
    slope_terms: Array = _EMPTY
    value_terms: Array = _EMPTY


class RidgeCorrection(NamedTuple):
    """Which directions are moved onto the true model's ridge, by their singular values in G.

    A singular value is roughly the prior's width over the posterior's.

    Attributes
    ----------
    stiff_above
        Directions above this are stiff: they are placed given all the soft ones.
    second_pass_above
        Those above this are placed again, given the other stiff ones too.
    """

    stiff_above: float = math.inf
    second_pass_above: float = math.inf


class Slices(NamedTuple):
    """A Gaussian for the other parameters at each value of one, and that one's marginal.

    Only checkpoints of earlier releases have this layer.

    Attributes
    ----------
    parameter
        Its place in u.
    shares, density
        Values of its Phi(u) from 0 to 1, and its marginal over the prior at each.
    means, roots
        At each, u is mean + root @ noise. A root is lower triangular, and leaves that one be.
    """

    parameter: int = 0
    shares: Array = _EMPTY
    density: Array = _EMPTY
    means: Array = _EMPTY
    roots: Array = _EMPTY

    def at(self, share: float) -> tuple[Array, Array]:
        """The mean and the root at this Phi(u), linear between the slices."""
        i = min(max(int(self.shares.searchsorted(share)) - 1, 0), len(self.shares) - 2)
        t = (share - self.shares[i]) / (self.shares[i + 1] - self.shares[i])
        means, roots = self.means, self.roots
        return (1 - t) * means[i] + t * means[i + 1], (1 - t) * roots[i] + t * roots[i + 1]
