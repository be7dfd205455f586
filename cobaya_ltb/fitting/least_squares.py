"""The minimum of a chi2 that is mostly a sum of squares, within bounds and among forbidden points.

Each round takes the Jacobian of the residuals, and a Gauss-Newton step whose damping starts from
the last round's. If that gains little, steps of every greater length are tried. The curvature of
the rest of chi2 is learnt from its slopes, as in BFGS. That is too slow for a steep limit, so a
long search also measures it now and then. Bounds are planes that no step may cross, and so is each
wall of forbidden points once it has been met. Coordinates should be scaled so that a step of 1 is a
large one.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..numerics import Array
from .jacobian import convex_curvature, differences

_DAMPINGS, _FIRST_RUNG = np.logspace(12, -8, 21), 12
# Of a difference, one-sided and central, in units of the width that the data leave a coordinate.
_STEPS = (0.002, 0.02)
_SETTLED, _SMALL = 1e-5, 0.01  # gains in chi2: one that ends the search, and one worth a new wall
_MAX_ROUNDS, _MAX_WALLS, _MAX_CORRECTIONS = 150, 40, 8
_LONGEST_ROUGH_STEP = 2.0  # a longer one may land far out, where a flat prior has no slope
_HALVINGS = 13
_USUAL_ROUNDS = 12  # after which a search is a long one
_FRUITLESS_CALLS = 8000  # that may be spent on learning walls, for a gain below _SMALL
_MARGIN = 1e-3  # of the way from the start to a wall, by which its plane stands before it


class Value(NamedTuple):
    """chi2 at one point: the sum of squares of the `residuals`, and the `rest`."""

    residuals: Array
    rest: float

    @property
    def chi2(self) -> float:
        """The total."""
        return float(self.residuals @ self.residuals) + self.rest


Objective = Callable[[Array], Value | None]  # None at a forbidden point


class Minimum(NamedTuple):
    """Where a search has ended.

    Attributes
    ----------
    point, chi2
        The best coordinates that were found, and their chi2.
    widths
        How far each coordinate alone can move before chi2 rises by 1; at most 1.
    is_settled
        Whether the search ended because nothing more was to be gained.
    precision
        Half the Hessian of chi2, as the last round has estimated it.
    is_rough
        Whether a part of chi2 was too noisy for differences, and was replaced by a quadratic.
    """

    point: Array
    chi2: float
    widths: Array
    is_settled: bool
    precision: Array
    is_rough: bool = False


def minimise(
    objective: Objective,
    start: Array,
    lower: Array | float = -math.inf,
    upper: Array | float = math.inf,
    rough: float = 0.0,
    is_pointless: Callable[[Array], bool] = lambda _: False,
) -> Minimum:
    """Search for a minimum.

    Parameters
    ----------
    objective, start
        The chi2, and a point that it allows.
    lower, upper
        The bounds, which may be infinite.
    rough
        If above 0, the search ends once a round gains less than this. It then learns no walls,
        and takes no very long steps.
    is_pointless
        The search is given up at any point for which this is true.
    """
    search = _Search(objective, start, lower + 0 * start, upper + 0 * start, rough)
    is_settled = not len(start) or search.descend(is_pointless)
    # A wall need not be flat, so planes that were learnt far away may now be in the way.
    while is_settled and search.walls:
        before, search.walls = search.value.chi2, []
        is_settled = search.descend(is_pointless)
        if before - search.value.chi2 < _SMALL:
            break
    return Minimum(search.x, search.value.chi2, search.widths, is_settled, search.precision)


class _Search:
    def __init__(
        self, objective: Objective, start: Array, lower: Array, upper: Array, rough: float
    ) -> None:
        self._objective, self._lower, self._upper, self._rough = objective, lower, upper, rough
        value = objective(start)
        assert value is not None
        self.x, self.value, size = start, value, len(start)
        self._start, self._origin = start, (start, value)  # the origin is that of the Jacobian
        self.widths, self.precision = np.full(size, 1e-2), np.zeros((size, size))
        self._rest_curvature: Array = np.zeros((size, size))
        self._rest_slope: Array = np.zeros(size)
        # Each plane is (normal, offset), and allows normal . x <= offset.
        normals, offsets = np.vstack([np.eye(size), -np.eye(size)]), np.append(upper, -lower)
        self._bounds = [(n, x) for n, x in zip(normals, offsets, strict=True) if math.isfinite(x)]
        self.walls: list[tuple[Array, float]] = []
        self._n_walls, self._rung = 0, _FIRST_RUNG

    def evaluate(self, x: Array) -> Value | None:
        return self._objective(x) if ((self._lower <= x) & (x <= self._upper)).all() else None

    def descend(self, is_pointless: Callable[[Array], bool]) -> bool:
        """Return whether nothing more is to be gained, and not because the effort has run out."""
        rough, gain, at_walls = self._rough, math.inf, []  # chi2 as each wall was met
        patience = math.ceil(_FRUITLESS_CALLS / (_HALVINGS * len(self.x)))
        period = max(len(self.x) // 2, _USUAL_ROUNDS)  # so measuring at most doubles the calls
        for round_ in range(1, _MAX_ROUNDS + 1):
            before, is_central, blocked = self.value.chi2, gain < _SMALL, None
            self._linearise(bool(is_central), measure_rest=round_ % period == 0)
            self._step()
            if before - self.value.chi2 < (rough or _SMALL):
                blocked = self._try_longer_steps()
            if (gain := before - self.value.chi2) < rough:
                return True
            if is_pointless(self.x):
                break
            if blocked is not None and gain < _SMALL and not rough:
                at_walls.append(self.value.chi2)
                is_stalled = at_walls[patience:] and at_walls[-patience - 1] - at_walls[-1] < _SMALL
                if is_stalled or self._n_walls == _MAX_WALLS:
                    break
                self._learn_wall(blocked)
                gain = math.inf
            elif is_central and gain < _SETTLED:
                return True
        return False

    def _linearise(self, central: bool, measure_rest: bool) -> None:
        def stacked(value: Value | None) -> Array | None:
            return None if value is None else np.append(value.residuals, value.rest / 2)

        steps, centre = _STEPS[central] * self.widths, stacked(self.value)
        slopes = differences(lambda x: stacked(self.evaluate(x)), self.x, steps, centre, central)
        move, change = self.x - self._origin[0], slopes[-1] - self._rest_slope
        if move @ change > 1e-6 * np.linalg.norm(move) * np.linalg.norm(change) > 0:
            expected = self._rest_curvature @ move
            self._rest_curvature += np.outer(change, change) / (move @ change)
            self._rest_curvature -= np.outer(expected, expected) / (move @ expected + 1e-300)
        self._jacobian, self._rest_slope = slopes[:-1], slopes[-1]
        if measure_rest and np.abs(self._rest_slope * self.widths).max() > _SETTLED:
            self._measure_rest()
        self._origin = self.x, self.value
        self.precision = self._jacobian.T @ self._jacobian + self._rest_curvature
        self.widths = (1 + self.precision.diagonal().clip(0)) ** -0.5
        curvatures, self._axes = np.linalg.eigh(self.precision)
        self._curvatures = curvatures.clip(0)

    def _measure_rest(self) -> None:
        def half_rest(x: Array) -> float:
            return value.rest / 2 if (value := self.evaluate(x)) else math.nan

        if (found := convex_curvature(half_rest, self.x, _STEPS[1] * self.widths)) is not None:
            self._rest_curvature = found

    def _step_from(self, x: Array, value: Value, damping: float) -> Array:
        """The point that the damped quadratic model prefers, on the near side of each plane."""
        root = self._axes / np.sqrt(self._curvatures + damping)
        rest_slope = self._rest_slope + self._rest_curvature @ (x - self._origin[0])
        goal = x - root @ (root.T @ (self._jacobian.T @ value.residuals + rest_slope))
        if planes := self._bounds + self.walls:
            normals, offsets = map(np.array, zip(*planes, strict=True))
            goal += root @ _shortest_move(normals @ root, offsets - normals @ goal)
        if self._rough:
            goal = x + (goal - x) / max(np.abs(goal - x).max() / _LONGEST_ROUGH_STEP, 1)
        return goal.clip(self._lower, self._upper)

    def _trials(self, rungs: range) -> Iterator[tuple[Array, float]]:
        """Yield the step of each damping and its chi2, and move there if it is the best yet."""
        (origin, before), last = self._origin, self.x
        for rung in rungs:
            trial = self._step_from(origin, before, _DAMPINGS[rung])
            if np.linalg.norm(trial - last) <= 0.03 * np.linalg.norm(trial - origin):
                continue
            last, value = trial, self.evaluate(trial)
            if value is not None:
                x, there = self._corrected(trial, value, max(100 * _DAMPINGS[rung], 1))
                if there.chi2 < self.value.chi2:
                    self.x, self.value, self._rung = x, there, rung
            yield trial, value.chi2 if value else math.inf

    def _corrected(self, x: Array, value: Value, damping: float) -> tuple[Array, Value]:
        """Further steps on the same Jacobian, which lead back into a curved valley."""
        promised = self._promise(x)
        for _ in range(_MAX_CORRECTIONS):
            if value.chi2 - promised < min(abs(self._origin[1].chi2 - value.chi2) / 10, 1):
                break
            there = self.evaluate(moved := self._step_from(x, value, damping))
            if there is None or there.chi2 >= value.chi2:
                break
            is_slow, x, value = there.chi2 - promised > (value.chi2 - promised) / 2, moved, there
            if is_slow:
                break
        return x, value

    def _step(self) -> None:
        """Shorten the step until it gains, and then lengthen it for as long as it gains more."""
        best = self.value
        for trial, _ in self._trials(range(self._rung, -1, -1)):
            if self.value is not best or self._promise(trial) > best.chi2 - _SETTLED:
                break
        best = self.value
        for _ in self._trials(range(self._rung + 1, len(_DAMPINGS))):
            if best is (best := self.value):
                break

    def _try_longer_steps(self) -> Array | None:
        """Return the first that is forbidden and promised more, if the model held until then."""
        blocked, is_model_good = None, True
        for trial, chi2 in self._trials(range(min(self._rung, _FIRST_RUNG), len(_DAMPINGS))):
            if chi2 == math.inf:
                if blocked is None and self._promise(trial) < self.value.chi2 - _SMALL:
                    blocked = trial
            elif chi2 > self.value.chi2 + 1e4:  # longer steps will be no better
                break
            elif blocked is None and chi2 > self.value.chi2 + 1:
                is_model_good = False
        return blocked if is_model_good else None

    def _promise(self, x: Array) -> float:
        move, value = x - self._origin[0], self._origin[1]
        rest = value.rest + move @ (2 * self._rest_slope + self._rest_curvature @ move)
        return Value(value.residuals + self._jacobian @ move, float(rest)).chi2

    def _learn_wall(self, forbidden: Array) -> None:
        """Add the plane that touches the wall, where the ray from the start to `forbidden` does."""
        self._n_walls += 1

        def reach(ray: Array, low: float, high: float, halvings: int) -> float:
            for _ in range(halvings):
                middle = (low + high) / 2
                x = (self._start + middle * ray).clip(self._lower, self._upper)
                low, high = (low, middle) if self._objective(x) is None else (middle, high)
            return low

        ray = forbidden - self._start
        ray *= reach(ray, 0, 1, _HALVINGS + 6)
        if not (step := 1e-3 * np.linalg.norm(ray)):
            return
        # How much sooner each slightly turned ray meets the wall gives its normal.
        turns = step * np.eye(len(ray))
        normal = np.array([1 - reach(ray + turn, 0.97, 1.03, _HALVINGS) for turn in turns]) / step
        offset = normal @ (self._start + (1 - _MARGIN) * ray)
        self.walls.append((normal, offset))


def _shortest_move(normals: Array, room: Array) -> Array:
    """The least y with normals @ y <= room (Lawson & Hanson's least-distance problem)."""
    if (room >= 0).all():
        return np.zeros(normals.shape[1])
    lengths = np.linalg.norm(normals, axis=1)
    scale = np.max(-room / lengths)
    matrix = -np.vstack([normals.T, room / scale]) / lengths
    target = np.append(np.zeros(normals.shape[1]), 1)
    miss = matrix @ nnls(matrix, target, maxiter=50 * matrix.shape[1])[0] - target
    return -scale * miss[:-1] / min(miss[-1], -1e-12)
