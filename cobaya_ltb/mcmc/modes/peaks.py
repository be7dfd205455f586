"""A search for every peak of the posterior: draws from the prior, and climbs from some of them."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...fitting.mode import find_mode
from ...numerics import Array
from ..layers import BoundedParameters
from ..target import Target, free_coordinates

_ARRIVED = 0.1  # a gain in chi2
_IRRELEVANT = 12.0  # in ln: a likelihood this far below the best peak's mass cannot matter
_FULL_HESSIAN = 16  # the most dimensions in which the cross terms are measured


class Peak(NamedTuple):
    """A local maximum at `u`, with ln posterior `height`, and the covariance's factor `root`."""

    u: Array
    height: float
    root: Array

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of its part of ln Z."""
        return self.height + float(np.log(self.root.diagonal()).sum())

    def distance_squared(self, u: Array) -> Array:
        """Of points, one a row, in standard deviations."""
        return (np.linalg.solve(self.root, (u - self.u).T) ** 2).sum(axis=0)


class Survey(NamedTuple):
    """What a search has seen.

    Attributes
    ----------
    peaks
        Those that may matter.
    draws, half_chi2s
        The points that were drawn, and -ln L at each.
    n_climbs
        How many local searches were made.
    """

    peaks: list[Peak]
    draws: Array
    half_chi2s: Array
    n_climbs: int


def survey(target: Target, rng: np.random.Generator, start: Array, budget: int) -> Survey:
    """Spend about `budget` calls: half on draws from the prior, and the rest on climbs.

    In every other draw, any latents keep their values at `start`, the first peak.
    """
    last_call, draws = target.n_calls + budget, rng.standard_normal((budget // 2 + 1, len(start)))
    draws[::2, target.latents] = start[target.latents]
    fixed = ~free_coordinates(target.hierarchy, len(start))
    draws[:, fixed] = start[fixed]
    half_chi2s = np.array([target.half_chi2_anywhere(u) for u in draws])
    peaks: list[Peak] = []
    n_climbs = 0
    for u in _starts(target, start, draws, half_chi2s, peaks):
        if peak := _climb(target, u, ~fixed, peaks):
            peaks.append(peak)
        n_climbs += 1
        if target.n_calls >= last_call:
            break
    return Survey(peaks, draws, half_chi2s, n_climbs)


def _starts(
    target: Target, first: Array, draws: Array, half_chi2s: Array, peaks: list[Peak]
) -> Iterator[Array]:
    """In turn, the best draw that beats its neighbours, and that which most beats the known peaks.

    The first kind finds a mode that the draws resolve. The second finds a narrow one from a single
    draw on its flank.
    """
    yield first
    draws, half_chi2s = draws[np.isfinite(half_chi2s)], half_chi2s[np.isfinite(half_chi2s)]
    if not len(draws):
        return
    places = np.delete(draws, target.latents, axis=1) if len(target.latents) < len(first) else draws
    count = min(places.shape[1] + 4, len(draws))
    neighbours = KDTree(places).query(places, np.arange(count) + 1)[1]
    by_merit = np.lexsort([half_chi2s, (half_chi2s[neighbours] < half_chi2s[:, None]).sum(axis=1)])
    unused, expected, n_known = np.ones(len(draws), bool), np.full(len(draws), np.inf), 0
    for turn in range(len(draws)):
        for peak in peaks[n_known:]:  # a likelihood is quadratic in a flat prior's own parameter
            linear, flat = draws.copy(), BoundedParameters(target.bounded, peak.u[target.bounded])
            linear[:, target.bounded] = flat.values(draws)
            expected = np.minimum(expected, peak.distance_squared(linear) / 2 - peak.height)
        n_known, floor = len(peaks), min([half_chi2s.min(), *(-peak.height for peak in peaks)]) - 10
        order = by_merit if turn % 2 else np.argsort((half_chi2s - floor) / (expected - floor))
        unused[chosen := order[unused[order]][0]] = False
        yield draws[chosen]


def _climb(target: Target, u: Array, free: np.ndarray, known: list[Peak]) -> Peak | None:
    """A local search; None if it leads to a `known` peak, or to one that cannot matter."""

    def is_known(point: Array) -> bool:
        return any(peak.distance_squared(point) < len(u) + 2 for peak in known)

    if target.squares(u) is None:
        return None
    mode = find_mode(target.squares, u, free, _ARRIVED, is_known)
    u, chi2 = mode.point, mode.chi2
    best = max([-math.inf, *(peak.log_mass for peak in known)])
    if is_known(u) or (u @ u - chi2) / 2 < best - _IRRELEVANT:
        return None
    return peak_at(target, u, chi2 / 2, mode.precision)


def peak_at(target: Target, u: Array, value: float, precision: Array) -> Peak:
    """At u, where -ln posterior is `value`, with the curvature over about a standard deviation.

    A rough `precision` matrix gives the first steps.
    """

    def rise(move: Array) -> float:
        """The mean over both sides, or that of the side which is allowed."""
        ends = [(x, target.squares(x)) for x in (u + move, u - move)]
        rises = [(there.chi2 + x @ x) / 2 - value for x, there in ends if there]
        return abs(float(np.mean(rises))) if rises else 8.0

    values, axes = np.linalg.eigh(precision)
    axes = axes / np.sqrt(values.clip(1))
    if len(u) <= _FULL_HESSIAN:
        hessian = np.eye(len(u))
        for i, axis in enumerate(axes.T):
            for trial in range(5):
                hessian[i, i] = 2 * rise(axis)
                if 0.3 < hessian[i, i] < 3 or trial == 4:
                    break
                axis *= min(np.clip(hessian[i, i], 1e-2, 1e4) ** -0.4, 1.5 / np.linalg.norm(axis))
        for i, j in combinations(range(len(u)), 2):
            both = rise(axes[:, i] + axes[:, j])
            hessian[i, j] = hessian[j, i] = both - (hessian[i, i] + hessian[j, j]) / 2
        values, turned = np.linalg.eigh(hessian)
        axes = axes @ turned / np.sqrt(np.abs(values).clip(0.1))
    variances, directions = np.linalg.eigh(axes @ axes.T)
    covariance = (directions * variances.clip(1e-13, 2)) @ directions.T
    return Peak(u, -value, np.linalg.cholesky(covariance))
