"""What else could explain data that prefer a profile: a homogeneous rival, or one bad point."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from ..geometry import Spacetime
from ..numerics import Array
from ..probes.profile_search import (
    BLIND,
    LENGTHS,
    N_DRAWS,
    Response,
    Search,
    Whitening,
    gain_in_chi2,
    smooth_function,
)
from .linear_response import LinearResponse

# Those that count in p_homogeneous. A free step could absorb a real void nearby, so it does not.
VOTING = ("curvature", "w0wa", "w0wa+curvature")
WIDE_AMPLITUDE, WIDE_LENGTH = 0.2, 1.5  # the default prior of FreeProfile
_N_CANDIDATES = 5  # the points of lowest statistic, whose p is then estimated
_NEAREST = 0.1  # the redshift below which Omega_k(z) is all noise


class Rival(NamedTuple):
    """A homogeneous alternative to LCDM, as a few more fitted parameters.

    Attributes
    ----------
    gain
        How far it lowers chi2, with LCDM's cosmic variance in the noise.
    p_with
        The p of the profile, once this rival is fitted too.
    n_parameters
        How many of its parameters the data measure, besides those that are fitted already.
    gain_flrw, gain_with_profile
        Its gain without cosmic variance; and with that and a free profile of amplitude 0.2 and
        length 1.5. Those say whether the evidence for the rival survives inhomogeneity.
    size, error
        For "curvature" the change of Omega_k, and for "step" the nearby supernovae's excess in
        magnitude, with its error. Otherwise None.
    """

    gain: float
    p_with: float
    n_parameters: int
    gain_flrw: float
    gain_with_profile: float
    size: float | None = None
    error: float | None = None

    def sigmas(self) -> list[float]:
        """`gain_flrw`, `gain` and `gain_with_profile`, as two-sided Gaussian significances."""
        gains = self.gain_flrw, self.gain, self.gain_with_profile
        chances = chdtrc(max(self.n_parameters, 1), gains)
        return np.sqrt(np.minimum(chdtri(1, chances), gains)).tolist()


def rivals_of(linear: LinearResponse, free: Sequence[str], seed: int) -> dict[str, Rival]:
    """Each rival that can be tried, on top of those that are `free` already."""
    response = linear.response.freeing(linear.directions(free))
    wide = WIDE_AMPLITUDE * linear.scales[LENGTHS.index(WIDE_LENGTH)]
    scatters = (
        None,
        response.cosmic_variance,
        np.hstack([response.cosmic_variance, response.profile * wide]),
    )
    rivals = {}
    for name in (*VOTING, "dark_energy", "step"):
        if linear.unasked.keys() & (parts := name.split("+")):
            continue
        (flrw, _), (gain, count), (with_profile, _) = (
            gain_in_chi2(response, linear.directions(parts), scatter) for scatter in scatters
        )
        near = _about(linear, [*free, *parts])
        others, own = near.response.freeing(near.directions(free)), near.directions(parts)
        p_with = Search(others.freeing(own), linear.scales, True).p(seed)
        rivals[name] = Rival(gain, p_with, count, flrw, with_profile)
        if count == own.shape[1] == 1:
            whiten = Whitening(others.fitted, others.cosmic_variance)
            origin, unit = near.size_of(name)
            white = whiten(own[:, 0]) / unit
            error = float(1 / np.linalg.norm(white))
            size = origin - float(white @ whiten(others.residuals)) * error**2
            rivals[name] = rivals[name]._replace(size=size, error=error)
    return rivals


def _about(linear: LinearResponse, rivals: Sequence[str]) -> LinearResponse:
    near = linear.about_best(rivals)
    return linear if near.unasked.keys() & set(rivals) else near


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


def omissions(
    linear: LinearResponse, rivals: Sequence[str], names: Iterable[str], seed: int
) -> Omissions:
    """With these `rivals` fitted, p without one point, and without each likelihood in `names`."""
    linear = _about(linear, rivals)
    response = linear.response.freeing(linear.directions(rivals))
    search = Search(response, linear.scales, True)
    others = {
        key: Search(response.freeing(column), linear.scales, True)
        for key, column in influential_points(linear, search.statistics_freeing).items()
    }
    p_without = {x: _p_of(response.rows(linear.owners != x), linear.scales, seed) for x in names}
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


class NullTests(NamedTuple):
    """Three functions that are constant in LCDM, as the data reconstruct them.

    Attributes
    ----------
    z
        The redshifts.
    mean, sigma
        Their values and errors, by name: "C" of Clarkson, Bassett & Lu (2008), which is 0 in any
        FLRW model; "Ok", which is Omega_k in any; and "Om", which is Omega_m in flat LCDM.
    reference
        Their values in the best FLRW model with Lambda.
    amplitude
        That of the profile's prior, at the length 1.5. The bands depend on it, and p does not.
    """

    z: Array
    mean: dict[str, Array]
    sigma: dict[str, Array]
    reference: dict[str, Array]
    amplitude: float


def null_tests(linear: LinearResponse, free: Sequence[str], best_amplitude: float) -> NullTests:
    """With the rivals in `free`, a smooth profile, and cosmic variance as noise."""
    last = [points.z.max() for points in linear.points.values() if points.z is not None]
    z = np.linspace(_NEAREST, np.clip(max(last, default=2), 3 * _NEAREST, 3), 60)

    def functions(spacetime: Spacetime) -> Array:
        cone = spacetime.cone(z=z)
        return np.concatenate([cone.T2, cone.Ok, cone.Om])

    amplitude, slopes = max(WIDE_AMPLITUDE, best_amplitude), linear.slopes(functions, free)
    scales = amplitude * linear.scales[LENGTHS.index(WIDE_LENGTH)]
    found = smooth_function(linear.response.freeing(linear.directions(free)), slopes, scales)
    mean, sigma, reference = (
        dict(zip(("C", "Ok", "Om"), np.split(values, 3), strict=True))
        for values in (*found, slopes.residuals)
    )
    return NullTests(z, mean, sigma, reference, amplitude)
