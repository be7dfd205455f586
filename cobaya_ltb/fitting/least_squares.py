"""The minimum of a chi2 that is mostly a sum of squares, within bounds and among forbidden points.

Each round takes the Jacobian of the residuals, and tries Gauss-Newton steps of every length, from
tiny to unlimited. The curvature of the rest of chi2 is learnt from its slopes, as in BFGS. Bounds
are planes that no step may cross, and so is each wall of forbidden points once it has been met.
Coordinates should be scaled so that a step of 1 is a large one.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..numerics import Array

_DAMPINGS = np.logspace(4, -8, 13)
_HEAVY_DAMPINGS = np.logspace(12, 5, 8)  # for a steep rest, whose curvature is not yet known
_STEP = 0.02  # of a difference, in units of the width that the data leave each coordinate
_SETTLED, _SMALL = 1e-4, 0.01  # gains in chi2: one that ends the search, and one worth a new wall
_MAX_ROUNDS, _MAX_WALLS = 150, 40
_HALVINGS = 13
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
    """

    point: Array
    chi2: float
    widths: Array
    is_settled: bool


def differences(function: Callable[[Array], Array | None], x: Array, steps: Array) -> Array:
    """The Jacobian of a `function` at x: central, one-sided beside a wall, or else zero."""
    centre = function(x)
    assert centre is not None
    jacobian = np.zeros((len(centre), len(x)))
    for i, move in enumerate(np.diag(steps)):
        sides = [(side, function(x + side * move)) for side in (1, -1)]
        slopes = [
            (there - centre) / (side * steps[i]) for side, there in sides if there is not None
        ]
        if slopes:
            jacobian[:, i] = np.mean(slopes, axis=0)
    return jacobian


def minimise(
    objective: Objective, start: Array, lower: Array, upper: Array, learns_walls: bool = True
) -> Minimum:
    """Search from an allowed `start`, between `lower` and `upper` bounds that may be infinite.

    Without `learns_walls` it is a first stage: it ends early, and suits an objective that itself
    rises towards the forbidden points.
    """
    return _Search(objective, start, lower, upper, learns_walls).run()


class _Search:
    def __init__(
        self, objective: Objective, start: Array, lower: Array, upper: Array, learns_walls: bool
    ) -> None:
        self._learns_walls = learns_walls
        self._objective, self._lower, self._upper = objective, lower, upper
        value = objective(start)
        assert value is not None
        self.x, self.value, size = start, value, len(start)
        self._start = start
        self.widths = np.full(size, 1e-2)
        self._rest_curvature = np.zeros((size, size))
        self._last: tuple[Array, Array] | None = None  # a point, and the slope of the rest there
        # Each plane is (normal, offset), and allows normal . x <= offset.
        normals, offsets = np.vstack([np.eye(size), -np.eye(size)]), np.append(upper, -lower)
        self._bounds = [(n, x) for n, x in zip(normals, offsets, strict=True) if math.isfinite(x)]
        self._walls: list[tuple[Array, float]] = []
        self._n_walls = 0

    def evaluate(self, x: Array) -> Value | None:
        return self._objective(x) if ((self._lower <= x) & (x <= self._upper)).all() else None

    def run(self) -> Minimum:
        is_settled = not len(self.x) or self._descend()
        # A wall need not be flat, so planes that were learnt far away may now be in the way.
        while is_settled and self._walls:
            before, self._walls = self.value.chi2, []
            is_settled = self._descend()
            if before - self.value.chi2 < _SMALL:
                break
        return Minimum(self.x, self.value.chi2, self.widths, is_settled)

    def _descend(self) -> bool:
        """Return whether nothing more is to be gained, and not because the effort has run out."""
        quiet_rounds, at_walls = 0, []  # chi2 as each wall was met
        patience = math.ceil(_FRUITLESS_CALLS / (_HALVINGS * len(self.x)))
        for _ in range(_MAX_ROUNDS):
            before = self.value.chi2
            self._linearise()
            blocked = self._best_step(_DAMPINGS)
            if self.value.chi2 == before and self._rest_slope.any():
                self._best_step(_HEAVY_DAMPINGS)
            gain = before - self.value.chi2
            if not self._learns_walls and gain < _SMALL:
                return True
            quiet_rounds = quiet_rounds + 1 if gain < _SETTLED else 0
            if blocked is not None and gain < 3 * _SMALL:
                at_walls.append(self.value.chi2)
                is_stalled = at_walls[patience:] and at_walls[-patience - 1] - at_walls[-1] < _SMALL
                if is_stalled or self._n_walls == _MAX_WALLS:
                    return False
                self._learn_wall(blocked)
                quiet_rounds = 0
            if quiet_rounds == 2:
                return True
        return False

    def _linearise(self) -> None:
        def stacked(x: Array) -> Array | None:
            value = self.evaluate(x)
            return None if value is None else np.append(value.residuals, value.rest / 2)

        slopes = differences(stacked, self.x, _STEP * self.widths)
        self._jacobian, self._rest_slope = slopes[:-1], slopes[-1]
        if self._last is not None:
            move, change = self.x - self._last[0], self._rest_slope - self._last[1]
            if move @ change > 1e-6 * np.linalg.norm(move) * np.linalg.norm(change) > 0:
                expected = self._rest_curvature @ move
                self._rest_curvature += np.outer(change, change) / (move @ change)
                self._rest_curvature -= np.outer(expected, expected) / (move @ expected + 1e-300)
        self._last = self.x, self._rest_slope
        hessian = self._jacobian.T @ self._jacobian + self._rest_curvature
        self.widths = (1 + hessian.diagonal().clip(0)) ** -0.5
        curvatures, self._axes = np.linalg.eigh(hessian)
        self._curvatures = curvatures.clip(0)

    def _step_from(self, x: Array, value: Value, damping: float) -> Array:
        """The point that the damped quadratic model prefers, on the near side of each plane."""
        root = self._axes / np.sqrt(self._curvatures + damping)
        rest_slope = self._rest_slope + self._rest_curvature @ (x - self.x)
        goal = x - root @ (root.T @ (self._jacobian.T @ value.residuals + rest_slope))
        if planes := self._bounds + self._walls:
            normals, offsets = map(np.array, zip(*planes, strict=True))
            goal += root @ _shortest_move(normals @ root, offsets - normals @ goal)
        return goal.clip(self._lower, self._upper)

    def _best_step(self, dampings: Array) -> Array | None:
        """Move to the best trial. Return the first forbidden one that promised more, if any."""
        best, best_value, blocked, is_model_good = self.x, self.value, None, True
        for damping in dampings:
            trial = self._step_from(self.x, self.value, damping)
            if (value := self.evaluate(trial)) is None:
                if blocked is None and self._promise(trial) < best_value.chi2 - _SMALL:
                    blocked = trial
                continue
            # A second step on the same Jacobian leads back into a curved valley.
            corrected = self._step_from(trial, value, max(100 * damping, 1))
            for x, there in ((trial, value), (corrected, self.evaluate(corrected))):
                if there is not None and there.chi2 < best_value.chi2:
                    best, best_value = x, there
            if value.chi2 > self.value.chi2 + 1e4:  # longer steps will be no better
                break
            if blocked is None and best_value.chi2 + 1 < value.chi2:
                is_model_good = False  # it fails before any wall is met
        self.x, self.value = best, best_value
        return blocked if is_model_good else None

    def _promise(self, x: Array) -> float:
        move = x - self.x
        rest = self.value.rest + move @ (2 * self._rest_slope + self._rest_curvature @ move)
        return Value(self.value.residuals + self._jacobian @ move, rest).chi2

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
        self._walls.append((normal, offset))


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
