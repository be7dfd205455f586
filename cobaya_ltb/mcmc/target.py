"""What the sampler needs to know of a posterior."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..numerics import Array

Misfit = Callable[[Array], float]
Residuals = Callable[[Array], Array | None]
Split = Callable[[Array], tuple[float, float]]


class Hierarchy(NamedTuple):
    """The likelihood depends on the hyperparameters u[indices] only through scales(u) * u."""

    indices: np.ndarray
    scales: Callable[[Array], Array]


def free_coordinates(hierarchy: Hierarchy | None, size: int) -> np.ndarray:
    """A mask of all but the hyperparameters."""
    return ~np.isin(np.arange(size), [] if hierarchy is None else hierarchy.indices)


def positive_scales(hierarchy: Hierarchy | None, u: Array) -> Array:
    """The scales at u, kept off 0 so that they can be divided by."""
    return np.ones(len(u)) if hierarchy is None else hierarchy.scales(u) + 1e-150


class Target(Protocol):
    """A posterior exp(-misfit(u)) N(u; 0, I). Only `evaluate` defines it; the rest is advice."""

    n_calls: int
    hierarchy: Hierarchy | None
    bounded: np.ndarray  # the coordinates, bar hyperparameters, on whose Phi(u) the misfit depends
    # Ever fuller versions of the misfit, each as half the squared residuals and a remainder.
    # The early ones pass smoothly through walls. There are none if the remainder is always 0.
    stages: Sequence[Split]

    def evaluate(self, u: Array) -> tuple[float, Any]:
        """The misfit, inf where the posterior is 0, and a record of the point."""

    def misfit_anywhere(self, u: Array) -> float:
        """The misfit where the chain may never go, so that an error counts as a rejection."""

    def residuals(self, u: Array) -> Array | None:
        """Half their sum of squares is part of the misfit. They may go on through its walls."""
