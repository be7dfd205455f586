"""The least chi2 over named parameters, each within its range."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array
from .guide import Reading
from .least_squares import Minimum, Value, minimise
from .smoothing import Smoothed

_TAIL = 2.5e-7  # of a prior with no end, beyond 5 sigma; Cobaya's `minimize` stops there too
_PENALTY_WEIGHTS = (1, 0.1, 0.01, 1e-3, 1e-4)

Values = dict[str, float]


class Range(NamedTuple):
    """Where a fit may take a parameter: from `lower` to `upper`, with `scale` a large step.

    Such a step from the start costs `pull` in the search, but not in the chi2 of its result.
    """

    lower: float
    upper: float
    scale: float
    pull: float = 0.0

    @classmethod
    def of(cls, pdf: Any) -> "Range":
        """All that a prior allows."""
        lower, upper = map(float, pdf.support())
        return cls(lower, upper, float(np.ptp(pdf.ppf([0.16, 0.84]))) / 2)

    @classmethod
    def likely(cls, pdf: Any, samples: Array) -> "Range":
        """The same, but an infinite end is at 5 sigma, unless the chain's `samples` go further.

        Without such ends there may be no minimum: latents run to thousands of sigma.
        """
        lower, upper, scale, _ = cls.of(pdf)
        low, high = map(float, pdf.ppf([_TAIL, 1 - _TAIL]))
        if math.isinf(lower) and low < samples.min():
            lower = low
        if math.isinf(upper) and samples.max() < high:
            upper = high
        return cls(lower, upper, scale)


def search(
    evaluate: Callable[[Values], Reading | None],
    start: Values,
    ranges: Mapping[str, Range],
    penalty: Callable[[], Array] | None = None,
) -> tuple[Values, Minimum] | None:
    """Minimise from `start` over the parameters that have `ranges`; None if it is forbidden.

    A `penalty` gives further residuals at the point last evaluated, which grow towards forbidden
    points. Their weight falls by stages to 0, so that every start is led along one path, and none
    stalls at a boundary on the way.
    """
    lower, upper, scale, pull = np.reshape(list(ranges.values()), (-1, 4)).T
    origin = np.clip([start[name] for name in ranges], lower, upper)

    def values_at(x: Array) -> Values:
        moved = np.clip(origin + scale * x, lower, upper)
        return start | dict(zip(ranges, moved.tolist(), strict=True))

    def at(x: Array) -> Reading | None:
        return evaluate(values_at(x))

    def true_chi2(x: Array) -> float:
        terms = at(x)
        return math.inf if terms is None else terms.chi2

    if at(np.zeros(len(origin))) is None:
        return None
    bounds = (lower - origin) / scale, (upper - origin) / scale
    parts = Smoothed(at, *bounds)

    def objective(weight: float, x: Array) -> Value | None:
        if (value := parts.value(x)) is None:
            return None
        penalties = weight**0.5 * penalty() if penalty and weight else ()
        residuals = value.residuals, (pull**0.5 * x)[pull > 0], penalties
        return value._replace(residuals=np.concatenate(residuals))

    point: Array = parts.best
    for weight in (*_PENALTY_WEIGHTS, 0) if penalty else (0,):
        point = point if weight else min(point, parts.best, key=true_chi2)
        minimum = minimise(partial(objective, weight), point, *bounds, rough=0.01 if weight else 0)
        point = minimum.point
    if parts.rough:  # its quadratic may not hold so far from where it was fitted
        point = min(point, parts.best, key=lambda x: true_chi2(x) + (x is parts.best))
    minimum = minimum._replace(point=point, chi2=true_chi2(point), is_rough=bool(parts.rough))
    return values_at(point), minimum
