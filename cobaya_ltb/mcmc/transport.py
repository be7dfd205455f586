"""The fitted reference, as a map from white noise y to the coordinates u of the prior.

The prior is N(0, I) in u. Steps are pCN in y, and the map's Jacobian enters the potential, so the
chain is exact whatever the map; a good one only makes it fast. In order, the map

1. thickens the tails of the first `n_fitted` coordinates, so that the chain cannot stick there;
2. shifts and stretches;
3. if hyperparameters scale other parameters, gives the first their marginal under a linear model,
   and conditions the second on the data at those scales;
4. shears: it moves the stiff directions to where the true model puts them, given the soft ones.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..numerics import Array, compiled
from .linear_model import Stiff, condition, stiff_directions, uncondition
from .marginal import reshape
from .target import Hierarchy, Residuals

# The tails start this far beyond sqrt(n_fitted), and widen at this rate. Checkpoints rely on both.
_BULK, _TAIL = 0.4, 1.0
# Another Newton step pays only after one of this many standard deviations.
_MAX_NEWTON, _LONG_STEP = 4, 5.0


def _nothing() -> Array:
    return np.zeros(0)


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
    # The hyperparameters' marginal, if it is tabulated.
    nodes: Array = field(default_factory=_nothing)
    table: Array = field(default_factory=_nothing)

    @classmethod
    def prior(cls, size: int) -> "Reference":
        return cls(np.zeros(size), np.eye(size), 0, np.zeros((0, size)), np.zeros(0))

    @cached_property
    def log_volume(self) -> float:
        """The constant that `forward` leaves out: a point's weight is exp(this - potential)."""
        return float(np.linalg.slogdet(self.stretch)[1])

    @cached_property
    def _fixed_stiff(self) -> Stiff:
        return stiff_directions(self.design, 1.0, self.threshold)

    def thickened(self, y: Array) -> tuple[Array, float]:
        """Step 1, and its log Jacobian."""
        thick = y.copy()
        return thick, _thicken(thick, self.n_fitted)

    def forward(
        self, y: Array, hierarchy: Hierarchy | None, residuals: Residuals | None = None
    ) -> tuple[Array, float]:
        """u, and the part of the potential that is not the misfit."""
        thick, log_jacobian = self.thickened(y)
        u, scales = self.stretch.dot(thick) + self.shift, None
        if hierarchy is not None and len(self.target):
            if self.table.size:
                u[hierarchy.indices], more = reshape(self.nodes, self.table, u[hierarchy.indices])
                log_jacobian += more
            scales = hierarchy.scales(u)
            log_jacobian += condition(self.design, self.target, scales, u)
        if residuals is not None and self.threshold < math.inf:
            u += self._shear(u, scales, residuals)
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
        scales = hierarchy.scales(u) if hierarchy is not None and len(self.target) else None
        if residuals is not None and self.threshold < math.inf:
            u = u - self._shear(u, scales, residuals)
        if scales is not None:
            u = uncondition(self.design, self.target, scales, u)
        if hierarchy is not None and self.table.size:
            u[hierarchy.indices] = reshape(self.nodes, self.table, u[hierarchy.indices], True)[0]
        return self._unstretch.dot(u - self.shift)

    @cached_property
    def _unstretch(self) -> Array:
        return np.linalg.inv(self.stretch)

    def _shear(self, u: Array, scales: Array | None, residuals: Residuals) -> Array | float:
        """Newton steps along the stiff directions, from where they are at their mean.

        It depends on the soft coordinates alone and leaves them be, so its Jacobian is 1.
        """
        if scales is None:
            axes, gain, precisions = self._fixed_stiff
        else:
            axes, gain, precisions = stiff_directions(self.design, scales, self.threshold)
        if not len(axes):
            return 0.0
        soft = u + (gain.dot(self.target) - axes.dot(u)).dot(axes)
        point, shift = soft, np.zeros(len(axes))
        for _ in range(_MAX_NEWTON):
            if (r := residuals(point)) is None:
                break
            c = point if scales is None else scales * point
            step = gain.dot(self.slope.dot(c) + self.intercept - self.basis.dot(r)) - shift
            shift += step
            if precisions.dot(step * step) < _LONG_STEP**2:
                break
            point = soft + shift.dot(axes)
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
