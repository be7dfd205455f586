"""The Copernican test as numbers. docs/statistics.md gives the method and its error rates."""

from typing import NamedTuple

import numpy as np

from ..geometry import Spacetime
from ..numerics import Array
from .ensemble import Ensemble, Samples

RADII = (100.0, 300.0, 1000.0)  # Mpc
_OUTER_RADIUS = 3000.0
N_REDSHIFTS = 40
_SMALLEST_SCATTER = 1e-3  # far above the solver's error, which must not pass for a detection


class Consistency(NamedTuple):
    """p is small if T = 0 is disfavoured. `narrowing` is the prior's width over the posterior's."""

    p: float
    narrowing: float


class Verdict(NamedTuple):
    T1: Consistency
    T2: Consistency
    outer_radius: float
    contrast: dict[float, tuple[float, float]]  # central 95% intervals, by radius
    prior_contrast: dict[float, tuple[float, float]]


def redshifts(z_max: float, count: int = N_REDSHIFTS) -> Array:
    """Closer together near the observer, and leaving out z = 0, where T1 = T2 = 0 always."""
    return z_max * np.linspace(0, 1, count + 1)[1:] ** 2


def probability_of_zero(samples: Samples) -> float:
    """One minus the level of the narrowest simultaneous band that holds the zero function.

    A function's distance from the median is its largest over all points, in units of the 95%
    band's half-width on that side. p is the weight of the samples at least as far out as zero.
    Masked values have no say: were they counted as far, p could not fall below their share.
    """
    low, median, high = samples.quantiles([0.025, 0.5, 0.975])

    def distance(values: Array) -> np.ma.MaskedArray:
        width = np.ma.where(values > median, high - median, median - low)
        return (np.ma.abs(values - median) / (width + _SMALLEST_SCATTER)).max(axis=-1)

    farther = distance(samples.values) >= distance(np.zeros(len(median)))
    return float(np.ma.average(farther, weights=samples.weights))


def _narrowing(posterior: Samples, prior: Samples) -> float:
    before, after = (np.diff(s.quantiles([0.025, 0.975]), axis=0) for s in (prior, posterior))
    return float(np.ma.median((before + _SMALLEST_SCATTER) / (after + _SMALLEST_SCATTER)))


def consistency(posterior: Samples, prior: Samples) -> Consistency:
    """Given T1 or T2 at `redshifts`."""
    return Consistency(probability_of_zero(posterior), _narrowing(posterior, prior))


def outer_radius(posterior: Ensemble) -> float:
    """The sphere whose mean density stands for the background: 3 Gpc, if the data reach it."""
    return min(_OUTER_RADIUS, *(np.floor(s.r_reach / 10) * 10 for s in posterior.spacetimes))


def contrast(ensemble: Ensemble, r: Array, outer: float) -> Samples:
    """Today's mean density inside each r, over that inside `outer`, less 1."""

    def evaluate(spacetime: Spacetime) -> Array:
        if spacetime.r_reach < outer:
            return np.full(len(r), np.nan)
        density = spacetime.mean_density(spacetime.t0, np.append(r, outer))
        return density[:-1] / density[-1] - 1

    return ensemble.of(evaluate)


def judge(posterior: Ensemble, prior: Ensemble) -> Verdict:
    z, outer = redshifts(posterior.z_max), outer_radius(posterior)
    after, before = posterior.cone(z=z), prior.cone(z=z)
    T1, T2 = (consistency(after[T], before[T]) for T in ("T1", "T2"))
    radii = [radius for radius in RADII if radius < outer]

    def limits(ensemble: Ensemble) -> dict[float, tuple[float, float]]:
        low, high = contrast(ensemble, np.array(radii), outer).quantiles([0.025, 0.975]).tolist()
        return dict(zip(radii, zip(low, high, strict=True), strict=True))

    return Verdict(
        T1, T2, outer, limits(posterior) if radii else {}, limits(prior) if radii else {}
    )
