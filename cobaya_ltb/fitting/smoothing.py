"""The parts of a chi2 as residuals, with a fitted quadratic for any part that has none."""

import math
from collections.abc import Callable, Mapping
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from .guide import Fitted, Guide, Reading, end_to_end, fit_guide
from .jacobian import differences
from .least_squares import Value
from .quadratic import BARE_SLOPE, Root, count_terms, fit_quadratic, roughness

# A curvature, against the largest, that cannot be told from none: in a part's own few numbers, and
# in all the coordinates, where the model's own bending adds to it.
_FAINT_IN_NUMBERS, _FAINT_IN_COORDINATES = 1e-8, 1e-4
_SMALL_RISE = 2.5e-3  # in chi2, from one step: that of a twentieth of a deviation
_ROUGH = 4e-3  # noise in chi2 that would mislead a difference
# Of the lines on which it is sought, where 1 is a large step. On any one of them, a regular ripple
# has an even chance to pass for a curve.
_LINE_STEPS = (1e-3, 2e-3, 5e-3, 1e-2, 2e-2, 5e-2)


class Smoothed:
    """Parts of chi2, with any rough one replaced by the quadratic that `fitting.guide` fits to it.

    Parameters
    ----------
    at
        The parts at coordinates x, in which 0 is allowed and 1 is a large step.
    lower, upper
        The bounds of x.

    Attributes
    ----------
    rough
        The names of the parts that have no residuals, and are too rough for differences.
    guide, best
        If there are any, residuals for all parts that had none, and a good x. Else nothing, and 0.
    """

    def __init__(self, at: Callable[[Array], Reading | None], lower: Array, upper: Array) -> None:
        self._at, self._lower, self._upper = at, lower, upper
        self._last: tuple[bytes, Reading | None] = b"", None
        self.guide: Guide = {}
        self.best, rng = np.zeros(len(lower)), np.random.default_rng(0)
        self.rough = self._find_rough(rng) if len(lower) else []
        if self.rough:
            self.guide, best = fit_guide(self, rng, self.best, np.ones(len(lower)))
            self.best = best.clip(lower, upper)
            self.rough = [name for name in self.rough if name in self.guide]

    def _find_rough(self, rng: np.random.Generator) -> list[str]:
        centre = self._at(self.best)
        assert centre is not None
        names, rough = [name for name in centre.half_chi2s if name not in centre.own], set()
        for step in _LINE_STEPS if names else ():
            move = step * rng.standard_normal(len(self.best)) / len(self.best) ** 0.5
            # Turned away from any bound, which would put a kink in the line.
            move *= np.where(np.abs(np.where(move > 0, self._upper, self._lower)) < 1, -1, 1)
            line = list(takewhile(bool, (self.read(i * move) for i in range(16))))
            for name in names:
                chi2 = [2 * reading.half_chi2s[name] for reading in line if reading]
                # Noise is the same in differences of any order, where a curve fades.
                if roughness(chi2, 6) > max(_ROUGH, roughness(chi2, 4) / 2):
                    rough.add(name)
        return [name for name in names if name in rough]

    def read(self, u: Array) -> Reading | None:
        """The parts at the coordinates `u`, held within their bounds."""
        x = u.clip(self._lower, self._upper)
        if x.tobytes() != self._last[0] or not len(x):
            terms = self._at(x)
            self._last = x.tobytes(), terms and terms._replace(coordinates=x)
        return self._last[1]

    def residuals(self, u: Array, guide: Guide) -> Array | None:
        """Those of all parts at the coordinates `u`, with a `guide`, end to end."""
        reading = self.read(u)
        return None if reading is None else end_to_end(reading.residuals(guide))

    def value(self, x: Array) -> Value | None:
        """The smoothed chi2 at x, up to a constant if a part is rough."""
        if (reading := self.read(x)) is None:
            return None
        residuals = reading.residuals(self.guide)
        rest = sum(
            2 * half_chi2 - np.sum(residuals.get(name, 0) ** 2)
            for name, half_chi2 in reading.half_chi2s.items()
            if name not in self.rough
        )
        return Value(end_to_end(residuals), float(rest))


class Linear(NamedTuple):
    """One part of chi2 near a point, as the sum of squares of `residuals` + `jacobian` @ move.

    If it has no residuals of its own, they come from the quadratic that is `fitted`.
    """

    residuals: Array
    jacobian: Array
    fitted: Fitted | None


def linearise(
    evaluate: Callable[[dict[str, float]], Reading | None],
    values: Mapping[str, float],
    steps: Mapping[str, float],
    scales: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]],
) -> dict[str, Linear]:
    """Every part that `evaluate` gives, near allowed `values`, in the parameters with `steps`.

    A part with no residuals gets those of a quadratic: fitted within a few `steps` or, if it is
    rough, on a sample as wide as the data allow, up to `scales`. It has none if there is no
    direction in which it curves upwards. No parameter is taken beyond any `bounds` that it has, so
    at a bound its slopes are all too small, by one factor.
    """
    small, large, start = (np.array([x[name] for name in steps]) for x in (steps, scales, values))
    lower, upper = np.reshape([bounds.get(x, (-math.inf, math.inf)) for x in steps], (-1, 2)).T

    def at(x: Array) -> Reading | None:
        moved = np.clip(start + large * x, lower, upper)
        return evaluate({**values, **dict(zip(steps, moved.tolist(), strict=True))})

    origin = np.zeros(len(steps))
    parts = Smoothed(at, (lower - start) / large, (upper - start) / large)
    centre = parts.read(origin)
    assert centre is not None
    guide = {name: parts.guide[name] for name in parts.rough}
    if smooth := [name for name in centre.half_chi2s if name not in {*centre.own, *guide}]:
        guide |= _tangent_guide(parts, centre, smooth, small / large)
    guide = {name: _if_curved(fitted, centre, name) for name, fitted in guide.items()}
    residuals = centre.residuals(guide)
    slopes = differences(lambda x: parts.residuals(x, guide), origin, small / large) / large
    blocks = np.split(slopes, np.cumsum([len(r) for r in residuals.values()], dtype=int))
    linear = dict(
        zip(
            residuals,
            map(Linear, residuals.values(), blocks, map(guide.get, residuals)),
            strict=False,
        )
    )
    return {name: linear[name] for name in centre.half_chi2s}


def _tangent_guide(parts: Smoothed, centre: Reading, names: list[str], steps: Array) -> Guide:
    """Residuals with the slope and curvature of these smooth parts, from small random steps."""
    in_coordinates = {x: len(centre.numbers.get(x, [0, *steps])) > len(steps) for x in names}
    about = {name: centre.numbers_of(name, in_coordinates[name]) for name in names}
    steps = steps * [_shortening(parts, centre, names, move) for move in np.diag(steps)]
    n_pairs = count_terms(max(map(len, about.values()))) + 20
    # In opposite pairs, so that cubic terms cannot pass for curvature.
    moves = steps / 2 * np.random.default_rng(0).standard_normal((n_pairs, len(steps)))
    sample = [centre, *filter(None, map(parts.read, np.vstack([moves, -moves])))]
    guide = {}
    for name in names:
        numbers = np.array([reading.numbers_of(name, in_coordinates[name]) for reading in sample])
        fit = fit_quadratic(numbers, np.array([reading.half_chi2s[name] for reading in sample]))
        share = _FAINT_IN_COORDINATES if in_coordinates[name] else _FAINT_IN_NUMBERS
        faint = share * np.abs(fit.curvatures).max(initial=0)
        guide[name] = Fitted(fit.tangent(about[name], faint), in_coordinates[name])
    return guide


def _shortening(parts: Smoothed, centre: Reading, names: list[str], move: Array) -> float:
    """The factor that makes a `move` small for these parts.

    A step that is small for the solver may be ten of Planck's deviations in theta_*, and would then
    hide the curvature in every other direction.
    """
    sides = [reading for side in (move, -move) if (reading := parts.read(side))]
    rise = max(abs(sum(side.half_chi2s[x] - centre.half_chi2s[x] for side in sides)) for x in names)
    return math.sqrt(_SMALL_RISE / max(rise, _SMALL_RISE))


def _if_curved(fitted: Fitted | None, centre: Reading, name: str) -> Fitted:
    """With no residuals if all of them stand for a bare slope, which alone is no measurement."""
    assert fitted is not None
    residuals = fitted.root(centre.numbers_of(name, fitted.in_coordinates))
    if (np.abs(residuals) < BARE_SLOPE / 2).any():
        return fitted
    return fitted._replace(root=Root(*(array[:0] for array in fitted.root)))
