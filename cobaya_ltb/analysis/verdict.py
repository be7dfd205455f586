"""Whether a posterior covers T1 = 0 and T2 = 0, as the paper asks.

That describes one run's posterior, prior and all. It is no test of the Copernican principle: it
has little power, and rejects zero whenever the prior does. copernican.py has the test.
"""

from typing import NamedTuple

import numpy as np

from ..numerics import Array
from .contrast import Background
from .contrast import contrast as contrast
from .contrast import outer_radius as outer_radius
from .ensemble import Ensemble, Samples

RADII = (100.0, 300.0, 1000.0)  # Mpc
N_REDSHIFTS = 40
_ROUNDING = 1e-5  # a median within this of zero is zero, as in FLRW
_SMALLEST_SCATTER = 1e-3  # far above the solver's error, which must not pass for a detection


class Consistency(NamedTuple):
    """p is small if the posterior leaves out 0. `narrowing` is the prior's width over its own."""

    p: float
    narrowing: float


class Verdict(NamedTuple):
    """What `judge` says of a posterior.

    Attributes
    ----------
    T1, T2
        How far zero lies from the posterior of each, over the whole of today's cone.
    outer_radius
        The radius in Mpc of the sphere against which the contrast is measured, as in the report.
    contrast, prior_contrast
        The central 95% of today's contrast in the posterior and in the prior, by radius in Mpc.
    """

    T1: Consistency
    T2: Consistency
    outer_radius: float
    contrast: dict[float, tuple[float, float]]
    prior_contrast: dict[float, tuple[float, float]]


def redshifts(z_max: float, count: int = N_REDSHIFTS) -> Array:
    """Closer together near the observer, and leaving out z = 0, where T1 = T2 = 0 always."""
    return z_max * np.linspace(0, 1, count + 1)[1:] ** 2


def probability_of_zero(samples: Samples) -> float:
    """One minus the level of the narrowest simultaneous band that holds the zero function.

    A function's distance from the median is its largest over all points, in units of the 95%
    band's half-width on that side. p is the weight of the samples at least as far out as zero.
    Masked values are ignored: were they counted as far, p could not fall below their share.
    """
    low, median, high = samples.quantiles([0.025, 0.5, 0.975])
    if np.abs(median).max() < _ROUNDING:
        return 1.0

    def distance(values: Array) -> np.ma.MaskedArray:
        width = np.ma.where(values > median, high - median, median - low)
        return (np.ma.abs(values - median) / (width + _SMALLEST_SCATTER)).max(axis=-1)

    farther = distance(samples.values) >= distance(np.zeros(len(median)))
    return float(np.ma.average(farther, weights=samples.weights))


def _narrowing(posterior: Samples, prior: Samples) -> float:
    before, after = (np.diff(s.quantiles([0.025, 0.975]), axis=0) for s in (prior, posterior))
    return float(np.ma.median((before + _SMALLEST_SCATTER) / (after + _SMALLEST_SCATTER)))


def consistency(posterior: Samples, prior: Samples) -> Consistency:
    """Compare zero with the `posterior` of T1 or T2 at `redshifts`, and that with its `prior`."""
    return Consistency(probability_of_zero(posterior), _narrowing(posterior, prior))


def judge(posterior: Ensemble, prior: Ensemble) -> Verdict:
    """Whether a `posterior` covers T1 = 0 and T2 = 0, and what it has learnt over its `prior`.

    Both are ensembles of one run, as `Chain.posterior` and `Chain.prior` give them. A small p may
    come from the prior, and a large one may hide a detection: `copernican_test` asks the data.
    See "Whether a posterior covers zero" in docs/statistics.md.
    """
    background = Background.of(posterior, posterior.one_bang)

    def at_redshifts(ensemble: Ensemble, name: str) -> Samples:
        values, weights = ensemble.today[name]
        return Samples(values[:, 2::2], weights)

    T1, T2 = (consistency(at_redshifts(posterior, T), at_redshifts(prior, T)) for T in ("T1", "T2"))
    radii = [radius for radius in RADII if radius < background.radius]

    def limits(ensemble: Ensemble) -> dict[float, tuple[float, float]]:
        if not radii:
            return {}
        ends = background.contrast(ensemble, np.array(radii)).quantiles([0.025, 0.975])
        return dict(zip(radii, map(tuple, ends.T.tolist()), strict=True))

    return Verdict(T1, T2, background.radius, limits(posterior), limits(prior))
