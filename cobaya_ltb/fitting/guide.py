"""Residuals for the terms of -ln L that have none of their own.

A *term* is one likelihood or external prior. A *guide* gives such a term the residuals of its data
points, or else the root of a quadratic. That is fitted on a regression sample of points as wide as
the posterior, which roughness in the term cannot mislead, and again on the sample that the fit
gives. See docs/statistics.md, "Residuals for every likelihood".
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import islice, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics import Array
from .mode import jacobian_at, mode_of_residuals
from .quadratic import Quadratic, Root, count_terms, fit_quadratic, roughness

_MAX_ROUNDS = 30
_TEST_POINTS, _SPARE_POINTS = 30, 100  # to judge a fit on; and to fit with, beyond its terms
_TRIES_PER_POINT = 10  # beyond this, a sample is mostly forbidden
# These are scatters or changes in ln posterior.
_EXACT, _TOLERATED, _WRONG, _ARRIVED, _UNFELT = 0.15, 0.5, 1.0, 2.0, 0.01
_DAMPINGS = (0.0, 0.01, 0.1, 1.0, 10.0, 100.0, 1e4)
_POLISH = 4  # times the points of an ordinary sample
_OFF_RIDGE = 2.0  # widths of the sample


class Fitted(NamedTuple):
    """A term's residuals: a `root` of its own numbers or, if `in_coordinates`, of all of them."""

    root: Root
    in_coordinates: bool


# By the name of each term that lacks residuals of its own. None stands for its data points.
Guide = Mapping[str, Fitted | None]


class Reading(NamedTuple):
    """The terms at one point, each by its name.

    Attributes
    ----------
    half_chi2s
        Minus ln of every term.
    own, of_points
        The residuals of those that have their own; and of the others that have data points.
    numbers
        For each term without its own residuals, the few numbers that it depends on, if known.
    coordinates
        Numbers that decide every term: one for each coordinate of the point.
    """

    half_chi2s: dict[str, float]
    own: dict[str, Array]
    of_points: dict[str, Array]
    numbers: dict[str, Array]
    coordinates: Array

    @property
    def chi2(self) -> float:
        """Twice the sum of the `half_chi2s`."""
        return 2 * sum(self.half_chi2s.values())

    def residuals(self, guide: Guide) -> dict[str, Array]:
        """Those that terms have of their own, and then those that `guide` gives to the others."""
        residuals = dict(self.own)
        for name, fitted in guide.items():
            if fitted is None:
                residuals[name] = self.of_points[name]
            else:
                residuals[name] = fitted.root(self.numbers_of(name, fitted.in_coordinates))
        return residuals

    def numbers_of(self, name: str, in_coordinates: bool) -> Array:
        """What the quadratic of the term `name` is a function of."""
        return self.coordinates if in_coordinates else self.numbers[name]


class SumOfTerms(Protocol):
    """-ln L as a sum of terms, at coordinates u in which the prior is N(0, I)."""

    def read(self, u: Array) -> Reading | None:
        """Compute every term; None if one is not finite."""

    def residuals(self, u: Array, guide: Guide) -> Array | None:
        """Those of `Reading.residuals`, end to end. They may go on where `read` gives None."""


def end_to_end(residuals: Mapping[str, Array]) -> Array:
    """The residuals of several terms as one vector."""
    return np.concatenate([np.zeros(0), *residuals.values()])


def fit_guide(
    terms: SumOfTerms, rng: np.random.Generator, start: Array, widths: Array
) -> tuple[Guide, Array]:
    """Climb to the mode of the posterior, and give every term residuals that hold around it.

    Parameters
    ----------
    terms
        -ln L.
    rng
        For the samples.
    start
        An allowed point u.
    widths
        The scale of each coordinate, for differences. A width of 0 holds that coordinate fixed.

    Returns
    -------
    The guide, and the best allowed point that was found.
    """
    if (reading := terms.read(start)) is None:
        return {}, start
    search = _Search(terms, rng, _Point(start, reading), widths)
    return search.run(), search.here.u


class _Point(NamedTuple):
    u: Array
    reading: Reading

    @property
    def total(self) -> float:
        """Minus ln posterior."""
        return (self.reading.chi2 + float(self.u @ self.u)) / 2


class _Search:
    """Each round moves to the guide's mode, tests the guide on a sample there, and fits it anew."""

    def __init__(
        self, terms: SumOfTerms, rng: np.random.Generator, here: _Point, widths: Array
    ) -> None:
        self.terms, self.rng, self.here, self.widths = terms, rng, here, widths
        reading, self.free = here.reading, widths > 0
        self.by_points = list(reading.of_points)
        self.to_fit = [x for x in reading.half_chi2s if x not in reading.own | reading.of_points]
        self.in_coordinates = {
            name: name not in reading.numbers or len(reading.numbers[name]) > len(here.u)
            for name in self.by_points + self.to_fit
        }
        self.fits: dict[str, Quadratic] = {}
        self.damping = 0.0  # with which the guide last led to a better point
        self.size = 1.0  # of the sample, against the posterior
        self.tolerated = _TOLERATED  # the scatter beyond which the sample shrinks

    @property
    def scatter(self) -> float:
        return math.hypot(*(fit.scatter for fit in self.fits.values()))

    def run(self) -> Guide:
        before = self.here.total
        for _ in range(_MAX_ROUNDS):
            self._move()
            has_arrived, before = before - self.here.total < _ARRIVED, self.here.total
            is_new = any(name not in self.fits for name in self.to_fit)
            is_many = any(self.in_coordinates[name] for name in self.to_fit)
            steps, felt = self._probe_axes() if is_new or is_many else (None, {})
            draws = self._draws(steps if is_new else None)
            sample = list(islice(draws, _TEST_POINTS))
            if len(sample) == _TEST_POINTS:
                if (has_arrived or not self.to_fit) and self._drop_wrong_points(sample):
                    continue
                if not self.damping and self._predicts(sample):
                    self._polish(sample, draws, felt)
                    break
                sample += islice(draws, self._count_points(felt) - len(sample))
            if len(sample) < self._count_points(felt):
                self.size /= 3
                continue
            self._fit(sample, felt)
            self.here = min(self.here, *sample, key=lambda point: point.total)
        return self._guide(lambda _: self.damping)

    def _polish(
        self, sample: list[_Point], draws: Iterator[_Point], felt: Mapping[str, np.ndarray]
    ) -> None:
        """Fit once more on a larger sample, if many curvatures have been left noisy.

        Scatter about a quadratic makes some of them too large, and the sampler's proposals too
        narrow. Warm-up would correct that, but at ten times the cost.
        """
        if self.scatter < _EXACT or not any(self.in_coordinates[name] for name in self.fits):
            return
        sample += islice(draws, _POLISH * self._count_points(felt) - len(sample))
        if len(sample) >= self._count_points(felt):
            for name in self.fits:
                used = felt[name] if self.in_coordinates[name] else True
                self.fits[name] = fit_quadratic(*self._table(sample, name), used)

    def _guide(self, damping: Callable[[Quadratic], float]) -> Guide:
        guide: dict[str, Fitted | None] = dict.fromkeys(self.by_points)
        for name, fit in self.fits.items():
            about = self.here.reading.numbers_of(name, self.in_coordinates[name])
            guide[name] = Fitted(fit.root(about, damping(fit)), self.in_coordinates[name])
        return guide

    def _read(self, u: Array) -> _Point | None:
        reading = self.terms.read(u)
        if reading is None or set(self.by_points) - reading.of_points.keys():
            return None
        return _Point(u, reading)

    def _mode(self, damping: float) -> Array:
        guide, u = self._guide(lambda _: damping), self.here.u
        if not len(end_to_end(self.here.reading.residuals(guide))):
            return u
        return mode_of_residuals(lambda u: self.terms.residuals(u, guide), u, self.widths)

    def _move(self) -> None:
        """Go to the guide's mode, or as far towards it as the true posterior gains."""
        worst = self.here.total + _WRONG + 3 * min(self.scatter, self.tolerated)
        goal, self.damping = self._mode(0.0), 0.0
        point = self._read(goal)
        is_beyond_wall = point is None  # which is no fault of the guide's
        for damping in _DAMPINGS[1:] if self.fits else ():
            if point is not None and point.total < worst:
                break
            point = self._read(self._mode(damping))
            self.damping = 0.0 if is_beyond_wall else damping
        if point is not None and point.total < worst:
            step, self.here = point.u - self.here.u, point
            # Far from the mode, a term that is steeper than a quadratic gets too short a step.
            while further := self._read(self.here.u + step / 2):
                if further.total > self.here.total - _WRONG:
                    break
                self.here = further
        elif is_beyond_wall:
            for share in 0.5 ** np.arange(1, 8):
                point = self._read(self.here.u + share * (goal - self.here.u))
                if point is not None and point.total < self.here.total:
                    self.here = point

    def _linearise(self, guide: Guide) -> tuple[Array, Array, Array]:
        """A guide's residuals here, their Jacobian, and the precision of u with the prior."""
        u, r = self.here.u, end_to_end(self.here.reading.residuals(guide))
        widths = self.widths * bool(len(r))
        jacobian = jacobian_at(lambda u: self.terms.residuals(u, guide), u, r, widths)
        return r, jacobian, jacobian.T @ jacobian + np.eye(len(u))

    def _probe_axes(self) -> tuple[Array, dict[str, np.ndarray]]:
        """How far each coordinate can go before the fitted terms curve by 1; which each feels."""
        (u, reading), precision = self.here, self._linearise(dict.fromkeys(self.by_points))[2]
        reach = np.sqrt(np.linalg.inv(precision).diagonal())
        steps, felt = np.full(len(u), math.inf), np.zeros((len(self.to_fit), len(u)), bool)

        def change(move: Array) -> Array:
            there = self.terms.read(u + move)
            half_chi2s = there.half_chi2s if there else dict.fromkeys(self.to_fit, math.nan)
            return np.array([half_chi2s[name] - reading.half_chi2s[name] for name in self.to_fit])

        for i in np.flatnonzero(self.free):
            move = reach[i] * np.eye(len(u))[i]
            for _ in range(10):
                up, down = change(move), change(-move)
                felt[:, i] |= np.fmax(np.abs(up), np.abs(down)) > _UNFELT * move[i] / reach[i]
                # Beside a wall, twice the change on the open side stands for the rise.
                rise = np.abs(np.where(np.isnan(up + down), 2 * np.fmax(up, down), up + down)).sum()
                if rise <= 3 * _WRONG:
                    steps[i] = move[i] / math.sqrt(rise) if rise else math.inf
                    break
                move *= max(0.01, rise**-0.5) if math.isfinite(rise) else 0.2
                steps[i] = move[i]
        return steps, dict(zip(self.to_fit, felt, strict=True))

    def _draws(self, steps: Array | None) -> Iterator[_Point]:
        """Allowed points around here, as the guide spreads them, and within any `steps`."""
        guide = self._guide(lambda fit: fit.resolution)  # a flat direction widens only so fast
        (r, jacobian, precision), u = self._linearise(guide), self.here.u
        if steps is not None:
            precision += np.diag(steps**-2.0)
        values, axes = np.linalg.eigh(precision)
        root, n_found, n_tries = self.free[:, None] * axes / np.sqrt(values.clip(1)), 0, 0
        gain = root.T @ jacobian.T
        while (n_tries := n_tries + 1) < _TRIES_PER_POINT * (n_found + 5):
            move = self.size * root @ self.rng.standard_normal(len(u))
            aim, point = r + jacobian @ move, self._read(u + move)
            for _ in range(3):  # Newton steps, back to where a curved posterior lies
                if point is None:
                    break
                miss = gain @ (end_to_end(point.reading.residuals(guide)) - aim)
                if np.linalg.norm(miss) < _OFF_RIDGE * self.size:
                    break
                move = point.u - u - root @ miss
                point = self._read(u + move) or point
            if point is not None:
                n_found += 1
                yield point

    def _table(self, sample: list[_Point], name: str) -> tuple[Array, Array]:
        """A term's numbers and its -ln L, at each point."""
        readings = [point.reading for point in sample]
        numbers = [reading.numbers_of(name, self.in_coordinates[name]) for reading in readings]
        return np.array(numbers), np.array([reading.half_chi2s[name] for reading in readings])

    def _drop_wrong_points(self, sample: list[_Point]) -> bool:
        """Fit instead any term that its data points do not describe. Return whether there was."""
        wrong = [
            name
            for name in self.by_points
            if np.std([x.half_chi2s[name] - np.sum(x.of_points[name] ** 2) / 2 for _, x in sample])
            > _WRONG
        ]
        self.by_points = [name for name in self.by_points if name not in wrong]
        self.to_fit += wrong
        return bool(wrong)

    def _predicts(self, sample: list[_Point]) -> bool:
        """Whether the fits do about as well on this sample as on their own, so that it is over."""
        errors = np.zeros(len(sample))
        for name in self.to_fit:
            numbers, half_chi2s = self._table(sample, name)
            errors += half_chi2s - half_chi2s[0]
            if name in self.fits:
                errors -= self.fits[name](numbers)
        is_fair = self.scatter < 2 * self.tolerated
        return bool(errors.std() < max(_EXACT * self.size**2, 1.8 * self.scatter * is_fair))

    def _count_points(self, felt: Mapping[str, np.ndarray]) -> int:
        numbers = self.here.reading.numbers
        sizes = [felt[x].sum() if self.in_coordinates[x] else len(numbers[x]) for x in self.to_fit]
        n_terms = count_terms(max(sizes, default=0))
        return n_terms + max(n_terms // 2, _SPARE_POINTS)

    def _fit(self, sample: list[_Point], felt: Mapping[str, np.ndarray]) -> None:
        """Fit each term, and choose the size of the next sample."""
        for name in self.to_fit:
            numbers, half_chi2s = self._table(sample, name)
            used = felt[name] if self.in_coordinates[name] else True
            self.fits[name] = fit_quadratic(numbers, half_chi2s, used)
        if self.scatter > _TOLERATED / 2:  # no smaller sample would lessen roughness
            self.tolerated = max(_TOLERATED, 0.8 * self.tolerated, 2.5 * self._roughness(sample))
        for name in [name for name in self.fits if not self.in_coordinates[name]]:
            if self.fits[name].scatter > max(
                self.tolerated, 0.7 * self._table(sample, name)[1].std()
            ):
                self.in_coordinates[name] = True  # it depends on more than it has declared
                del self.fits[name]
        change = (0.7 * self.tolerated / max(self.scatter, 1e-9)) ** (1 / 3)
        self.size = min(1.0, self.size * float(np.clip(change, 0.25, 2)))

    def _roughness(self, sample: list[_Point]) -> float:
        """That of the fitted terms, on short lines from a few points of the sample."""
        found = []
        for first, second in pairwise(point.u for point in sample[:4]):
            line = [self.terms.read(first + x * (second - first)) for x in np.linspace(0, 0.3, 8)]
            found.append(roughness([sum(x.half_chi2s[y] for y in self.fits) for x in line if x]))
        return float(np.mean(found))
