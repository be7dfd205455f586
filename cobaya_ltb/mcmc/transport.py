"""The fitted reference, as a map from white noise y to the coordinates u of the prior.

The prior is N(0, I) in u. Steps are pCN in y, and the map's Jacobian enters the potential, so the
chain is exact whatever the map; a good one only makes it fast. In order, the map

1. thickens the tails of the first `n_fitted` coordinates, so that the chain cannot stick there;
2. shifts and stretches;
3. gives the outer parameters their marginal under a linear model, and conditions the rest on the
   data at those values. They are any hyperparameters, and bounded ones that feel their bounds or
   that bend the model;
4. shears: it moves the stiff directions to where the true model puts them, given the soft ones.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..numerics import Array, compiled
from .linear_model import Stiff, condition, stiff_directions, uncondition
from .marginal import reshape
from .target import Hierarchy, Residuals

# The tails start this far beyond sqrt(n_fitted), and widen at this rate. Checkpoints rely on both.
_BULK, _TAIL = 0.4, 1.0
# Another Newton step pays only after one of this many standard deviations.
_MAX_NEWTON, _LONG_STEP = 4, 5.0
_BEND_REACH = 4.0  # standard deviations


def _nothing() -> Array:
    return np.zeros(0)


class Given(NamedTuple):
    scales: Array
    target: Array
    intercept: Array


class Local(NamedTuple):
    """`Given`, and the matrices that only a bend changes."""

    scales: Array
    target: Array
    intercept: Array
    design: Array
    slope: Array


@dataclass(frozen=True, eq=False)
class Reference:
    shift: Array
    stretch: Array
    n_fitted: int
    # The linear model takes the misfit as |design @ c - target|^2 / 2, with c = scales * u.
    design: Array
    target: Array
    # Its error, given the true residuals r, is basis @ r - slope @ c - intercept.
    basis: Array = field(default_factory=_nothing)
    slope: Array = field(default_factory=_nothing)
    intercept: Array = field(default_factory=_nothing)
    threshold: float = math.inf  # the singular value above which a direction is stiff
    stiffest: float = math.inf  # and that above which it is placed again, given all the others
    # The outer parameters' marginal, if it is tabulated.
    nodes: Array = field(default_factory=_nothing)
    table: Array = field(default_factory=_nothing)
    # The model is linear in the values of these, not in their u. It was fitted at the anchors.
    bounded: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    anchors: Array = field(default_factory=_nothing)
    # They may bend it: with x = gauged(u), its slope gains x @ twist and its value cubic(x) @ sag.
    gauge: Array = field(default_factory=_nothing)
    twist: Array = field(default_factory=_nothing)
    sag: Array = field(default_factory=_nothing)

    @classmethod
    def prior(cls, size: int) -> "Reference":
        return cls(np.zeros(size), np.eye(size), 0, np.zeros((0, size)), np.zeros(0))

    @cached_property
    def log_volume(self) -> float:
        """The constant that `forward` leaves out: a point's weight is exp(this - potential)."""
        return float(np.linalg.slogdet(self.stretch)[1])

    def outer(self, hierarchy: Hierarchy | None) -> np.ndarray:
        return (
            self.bounded if hierarchy is None else np.concatenate((hierarchy.indices, self.bounded))
        )

    @cached_property
    def _inner(self) -> Array:
        return np.where(np.isin(np.arange(len(self.shift)), self.bounded), 0.0, 1.0)

    @cached_property
    def _fixed_stiff(self) -> Stiff:
        return stiff_directions(self.design, self._inner, self.threshold)

    @cached_property
    def _tangents(self) -> tuple[Array, Array]:
        """The line in Phi(u) that touches u at each anchor."""
        slopes = math.sqrt(2 * math.pi) * np.exp(self.anchors**2 / 2)
        return self.anchors - slopes * ndtr(self.anchors), slopes

    def linearised(self, u: Array) -> Array:
        """The bounded parameters' values, on those lines."""
        return self._tangents[0] + self._tangents[1] * ndtr(u[self.bounded])

    def linearised_rates(self, u: Array) -> Array:
        """The derivatives of those values by their u."""
        return np.exp((self.anchors**2 - u[self.bounded] ** 2) / 2)

    def gauged(self, u: Array) -> Array:
        """1, then the bounded parameters' values, whitened, and held within the bend's reach."""
        x = self.gauge[:, 0] + self.gauge[:, 1:].dot(ndtr(u[self.bounded]))
        return np.minimum(np.maximum(x, -_BEND_REACH), _BEND_REACH)

    def given(self, u: Array, hierarchy: Hierarchy | None) -> Given:
        """The straight linear model of the other parameters, at the outer ones in u."""
        scales = self._inner if hierarchy is None else hierarchy.scales(u)
        if not self.bounded.size:
            return Given(scales, self.target, self.intercept)
        c = np.zeros(len(u))
        c[self.bounded] = self.linearised(u)
        target, intercept = self.target - self.design.dot(c), self.intercept + self.slope.dot(c)
        return Given(scales * self._inner, target, intercept)

    def local(self, u: Array, hierarchy: Hierarchy | None) -> Local:
        """That model, with any bend."""
        scales, target, intercept = self.given(u, hierarchy)
        if not self.gauge.size:
            return Local(scales, target, intercept, self.design, self.slope)
        x = self.gauged(u)
        twist, sag = x.dot(self.twist).reshape(self.design.shape), cubic(x).dot(self.sag)
        return Local(scales, target - sag, intercept + sag, self.design + twist, self.slope + twist)

    def error(self, u: Array, local: Local, residuals: Array) -> Array:
        """By how much the linear model exceeds the true one, whose residuals these are."""
        return local.slope.dot(local.scales * u) + local.intercept - self.basis.dot(residuals)

    def _conditions(self, hierarchy: Hierarchy | None) -> bool:
        return bool(len(self.target) and (hierarchy is not None or self.bounded.size))

    def thickened(self, y: Array) -> tuple[Array, float]:
        """Step 1, and its log Jacobian."""
        thick = y.copy()
        return thick, _thicken(thick, self.n_fitted)

    def forward(
        self, y: Array, hierarchy: Hierarchy | None, residuals: Residuals | None = None
    ) -> tuple[Array, float]:
        """u, and the part of the potential that is not the misfit."""
        thick, log_jacobian = self.thickened(y)
        u = self.stretch.dot(thick) + self.shift
        if self.table.size:
            outer = self.outer(hierarchy)
            u[outer], more = reshape(self.nodes, self.table, u[outer])
            log_jacobian += more
        local = self.local(u, hierarchy)
        if self._conditions(hierarchy):
            log_jacobian += condition(local.design, local.target, local.scales, u)
        if residuals is not None and self.threshold < math.inf:
            u += self._shear(u, local, hierarchy, residuals)
        return u, 0.5 * (u.dot(u) - y.dot(y)) - log_jacobian

    def inverse(
        self, u: Array, hierarchy: Hierarchy | None, residuals: Residuals | None = None
    ) -> Array:
        y = self.whitened(u, hierarchy, residuals)
        radius, edge = np.linalg.norm(y[: self.n_fitted]), math.sqrt(self.n_fitted) + _BULK
        if radius > edge:
            excess = (math.sqrt(1 + 4 * _TAIL * (radius - edge)) - 1) / (2 * _TAIL)
            y[: self.n_fitted] *= (edge + excess) / radius
        return y

    def whitened(
        self, u: Array, hierarchy: Hierarchy | None, residuals: Residuals | None = None
    ) -> Array:
        """Undo steps 4, 3 and 2."""
        local = self.local(u, hierarchy)
        if residuals is not None and self.threshold < math.inf:
            u = u - self._shear(u, local, hierarchy, residuals, undoing=True)
        if self._conditions(hierarchy):
            u = uncondition(local.design, local.target, local.scales, u)
        if self.table.size:
            outer = self.outer(hierarchy)
            u[outer] = reshape(self.nodes, self.table, u[outer], inverse=True)[0]
        return self._unstretch.dot(u - self.shift)

    @cached_property
    def _unstretch(self) -> Array:
        return np.linalg.inv(self.stretch)

    def _shear(
        self,
        u: Array,
        local: Local,
        hierarchy: Hierarchy | None,
        residuals: Residuals,
        undoing: bool = False,
    ) -> Array | float:
        """Newton steps along the stiff directions, from where they are at their mean.

        They depend on the soft coordinates alone and leave them be, so their Jacobian is 1. The
        same holds for a second pass on the stiffest, which takes the other stiff ones as they are.
        """
        if hierarchy is None and not self.gauge.size:
            axes, gain, precisions = self._fixed_stiff
        else:
            axes, gain, precisions = stiff_directions(local.design, local.scales, self.threshold)
        if not len(axes):
            return 0.0
        noise, shift = axes.dot(u) - gain.dot(local.target), np.zeros(len(axes))

        def settle(first: int, last: int) -> None:
            """Move the directions from `first` on, until those before `last` are in place."""
            for _ in range(_MAX_NEWTON):
                point = u + (shift - noise).dot(axes)
                if (r := residuals(point)) is None:
                    return
                step = gain[first:].dot(self.error(point, local, r)) - shift[first:]
                shift[first:] += step
                if precisions[first:last].dot(step[: last - first] ** 2) < _LONG_STEP**2:
                    return

        first = int(precisions.searchsorted(1 + self.stiffest**2))
        settle(0, first or len(axes))
        if 0 < first < len(axes):
            noise[:first] = shift[:first] if undoing else 0.0
            settle(first, len(axes))
        return shift.dot(axes)


@compiled
def _thicken(y: Array, count: int) -> float:
    """Move y[:count] from the radius r to r + c (r - edge)^2, if r is beyond the Gaussian's bulk.

    Return the log Jacobian.
    """
    square = 0.0
    for i in range(count):
        square += y[i] * y[i]
    radius = math.sqrt(square)
    excess = radius - math.sqrt(count) - _BULK
    if excess <= 0:
        return 0.0
    growth = 1 + _TAIL * excess * excess / radius
    for i in range(count):
        y[i] *= growth
    return (count - 1) * math.log(growth) + math.log(1 + 2 * _TAIL * excess)


@compiled
def cubic(x: Array) -> Array:
    """Every product of three of the x."""
    n, count = len(x), 0
    products = np.empty(n * (n + 1) * (n + 2) // 6)
    for i in range(n):
        for j in range(i + 1):
            for k in range(j + 1):
                products[count] = x[i] * x[j] * x[k]
                count += 1
    return products
