"""Whether a preference for a profile depends on one data point, or on one likelihood."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...numerics import Array
from ...probes.profile_search import BLIND, N_DRAWS, Response, Search
from ..linear_response import LinearResponse
from .null import NullHypothesis

_N_CANDIDATES = 5  # the points of lowest statistic, whose p is then estimated


class Omissions(NamedTuple):
    """What becomes of a p-value when some of the data are left out.

    Attributes
    ----------
    point, likelihood
        The data point whose removal raises p most, in words, and the name of its likelihood. They
        are None if no likelihood offers its points.
    p_without_point
        The p without that point.
    p_without
        For each likelihood, the p of the others; None if they alone can tell nothing.
    """

    point: str | None
    likelihood: str | None
    p_without_point: float
    p_without: dict[str, float | None]


def omissions(null: NullHypothesis, names: Iterable[str], seed: int) -> Omissions:
    """The p against a `null` without one point, and without each likelihood in `names`."""
    linear, response, search = null.linear, null.response, null.search
    others = {
        key: Search(response.freeing(column), linear.scales, True)
        for key, column in influential_points(linear, search.statistics_freeing).items()
    }
    p_without = {
        x: _p_of(response.transformed(linear.without(x)), linear.scales, seed) for x in names
    }
    if not others:
        return Omissions(None, None, search.p(seed), p_without)
    worst = max(others, key=lambda key: others[key].p(seed, N_DRAWS // 10))
    return Omissions(*worst, others[worst].p(seed), p_without)


def influential_points(
    linear: LinearResponse, statistics_freeing: Callable[[Array], Array]
) -> dict[tuple[str, str], Array]:
    """The few points whose removal lowers a statistic most, the most influential first.

    To remove a point is to fit one more parameter, which moves that point alone. The values are
    the Jacobians in those parameters, and the keys name each point and its likelihood.
    `statistics_freeing` takes such columns, and gives the statistic once each is fitted.
    """
    candidates = []
    for name, indices, columns in linear.single_points():
        statistics = statistics_freeing(columns)
        for i in np.argsort(statistics)[:_N_CANDIDATES]:
            point = _name_of(linear, name, indices[i])
            candidates.append((statistics[i], (point, name), columns[:, [i]]))
    return {key: x for _, key, x in sorted(candidates, key=lambda each: each[0])[:_N_CANDIDATES]}


def largest(each: Sequence[Omissions]) -> Omissions:
    """The `Omissions` of the largest p-value, from those of `each` null hypothesis."""
    p_without = {
        name: max((x.p_without[name] for x in each), key=lambda p: np.inf if p is None else p)
        for name in each[0].p_without
    }
    return max(each, key=lambda x: x.p_without_point)._replace(p_without=p_without)


def _p_of(response: Response, scales: Sequence[Array], seed: int) -> float | None:
    if not len(response.residuals):
        return None
    search = Search(response, scales, with_variance=True)
    return None if search.sensitivity < BLIND else search.p(seed)


def _name_of(linear: LinearResponse, likelihood: str, index: int) -> str:
    points = linear.points[likelihood]
    kind = (points.kinds[index] if len(points.kinds) else "") or points.quantity
    if points.z is None and list(points.kinds).count(kind) == 1:  # which names it
        return f"{kind} in {likelihood}"
    place = "" if points.z is None else f" at z = {points.z[index]:.4g}"
    name = "the value" if kind == "value" else f"{kind} ="
    return f"{name} {points.value[index]:.5g}{place} in {likelihood}"
