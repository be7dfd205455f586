"""What the sampler needs to know of a posterior."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..fitting.least_squares import Value
from ..numerics import Array

# Takes one chain's value and returns every chain's, as MPI's allgather does.
Gather = Callable[[Any], list[Any]]


class Hierarchy(NamedTuple):
    """Sampled hyperparameters, which enter the likelihood only through scales(u) * u.

    Attributes
    ----------
    indices
        Their places in u.
    scales
        The factor that they put on each coordinate, as a function of u.
    """

    indices: np.ndarray
    scales: Callable[[Array], Array]


def free_coordinates(hierarchy: Hierarchy | None, size: int) -> np.ndarray:
    """A mask over `size` coordinates that is true for all but the hierarchy's hyperparameters."""
    return ~np.isin(np.arange(size), [] if hierarchy is None else hierarchy.indices)


def positive_scales(hierarchy: Hierarchy | None, u: Array) -> Array:
    """The hierarchy's scales at u (1 without one), kept off 0 so that they can be divided by."""
    return np.ones(len(u)) if hierarchy is None else hierarchy.scales(u) + 1e-150


class Target(Protocol):
    """A posterior L(u) N(u; 0, I). `evaluate` defines it; the rest shapes proposals.

    L includes any external priors, and `half_chi2` stands for -ln L throughout.

    Attributes
    ----------
    n_calls
        How often the model has been computed.
    hierarchy
        The sampled hyperparameters, if there are any.
    bounded
        The places in u of the other parameters with flat priors, whose values follow Phi(u).
    latents
        The places in u of the coefficients of free functions.
    periodic
        The places in u of the parameters whose priors' ends are joined.
    guide
        What `fit_guide` has found. The residuals depend on it, so all chains must have the same.
    """

    n_calls: int
    hierarchy: Hierarchy | None
    bounded: np.ndarray
    latents: np.ndarray
    periodic: list[int]
    guide: Any

    def evaluate(self, u: Array) -> tuple[float, Any]:
        """-ln L at u and a record of the point; inf and None where it is forbidden."""

    def half_chi2_anywhere(self, u: Array) -> float:
        """-ln L where the chain may never go, so that an error counts as a rejection."""

    def survives_anyway(self, u: Array) -> bool:
        """Whether a draw from the prior where L = 0 counts in the surviving share."""

    def residuals(self, u: Array) -> Array | None:
        """The residuals at u, or None. Half their sum of squares is near -ln L.

        They may go on through its cuts.
        """

    def squares(self, u: Array) -> Value | None:
        """chi2 at any u, with the residuals of the terms that have true ones; or None.

        It too may go on through the cuts.
        """

    def fit_guide(self, rng: np.random.Generator, start: Array, widths: Array) -> Array:
        """Give residuals to terms that lack them, by `guide.fit_guide`, and return its point."""
