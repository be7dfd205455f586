"""The fitted reference, as a map from white noise y to the coordinates u of the prior.

The prior is N(0, I) in u. Steps are pCN in y, and the map's Jacobian enters the potential, so the
chain is exact whatever the map; a good one only makes it fast. In order, the map

1. thickens the tails of the first `n_fitted` coordinates, so that the chain cannot stick there;
2. shifts and stretches;
3. gives the outer parameters their marginal under a linear model, and conditions the rest on the
   data at those values. They are any hyperparameters, and bounded ones that feel their bounds or
   that bend the model;
4. corrects to the ridge: it moves the stiff directions to where the true model puts them, given
   the soft ones.

A `Mixture`, or in an older checkpoint `Slices`, may take the place of steps 3 and 4.

See docs/statistics.md, "The sampler". Checkpoints hold a position y, so this map is a file format.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..fitting.jacobian import ResidualFunction
from ..numerics import Array, compiled
from .layers import (
    Bend,
    BoundedParameters,
    ErrorModel,
    Followers,
    MarginalTable,
    RidgeCorrection,
    Slices,
)
from .linear_model import Stiff, condition, stiff_directions, uncondition
from .marginal import map_to_table
from .mixture import Mixture
from .target import Hierarchy

# The tails start this far beyond sqrt(n_fitted), and widen at this rate. Checkpoints rely on both.
_BULK, _TAIL = 0.4, 1.0
# Another Newton step pays only after one of this many standard deviations.
_MAX_NEWTON, _LONG_STEP = 4, 5.0
_BEND_REACH = 4.0  # standard deviations


class LinearModel(NamedTuple):
    """The linear model of the inner parameters, at given values of the outer ones.

    Attributes
    ----------
    scales
        The factors that take u to the scaled coordinates c; 0 for the bounded outer parameters.
    design, data
        -ln L is taken as |design @ c - data|^2 / 2.
    slope, intercept
        As in `ErrorModel`.
    """

    scales: Array
    design: Array
    data: Array
    slope: Array
    intercept: Array


@dataclass(frozen=True, eq=False)
class Reference:
    """A distribution close to the posterior, given as the map that draws from it.

    Attributes
    ----------
    shift, stretch
        Step 2 is stretch @ y + shift. Alone, it gives a Gaussian with the mean `shift` and the
        covariance stretch @ stretch.T.
    n_fitted
        How many of the first coordinates of y the data inform. The rest keep the prior.
    design, data
        The linear model takes -ln L as |design @ c - data|^2 / 2, where c = scales * u holds
        the latents times the factors that the hyperparameters give them. It has one row for each
        direction that the data inform.
    error_model
        How to compare the linear model with the true residuals.
    marginal
        For step 3, the outer parameters' marginal. Without it, they keep the Gaussian of step 2.
    bounded
        For step 3, the outer parameters other than the hyperparameters.
    bend
        How the linear model changes with those.
    followers
        With a bend, the inner parameters for which the model is taken anew at each draw.
    ridge
        For step 4, the directions that are corrected.
    slices
        In place of steps 3 and 4, a Gaussian at each value of one parameter.
    mixture
        In their place too, a sum of Gaussians, for a posterior that no single fit covers.
    """

    shift: Array
    stretch: Array
    n_fitted: int
    design: Array
    data: Array
    error_model: ErrorModel = field(default_factory=ErrorModel)
    marginal: MarginalTable = field(default_factory=MarginalTable)
    bounded: BoundedParameters = field(default_factory=BoundedParameters)
    bend: Bend = field(default_factory=Bend)
    followers: Followers = field(default_factory=Followers)
    ridge: RidgeCorrection = field(default_factory=RidgeCorrection)
    slices: Slices = field(default_factory=Slices)
    mixture: Mixture = field(default_factory=Mixture)

    @classmethod
    def prior(cls, size: int) -> "Reference":
        """The map u = y in `size` dimensions, which draws from the prior."""
        return cls(np.zeros(size), np.eye(size), 0, np.zeros((0, size)), np.zeros(0))

    @property
    def has_residuals(self) -> bool:
        """Whether it was fitted to residuals, as a bend and a ridge correction need."""
        return bool(self.error_model.projection.size)

    @property
    def is_bent(self) -> bool:
        """Whether the linear model changes with the bounded parameters."""
        return bool(self.bend.standardisation.size)

    @property
    def corrects_to_ridge(self) -> bool:
        """Whether it has step 4."""
        return self.ridge.stiff_above < math.inf

    @cached_property
    def log_volume(self) -> float:
        """The constant that `forward` leaves out: ln importance is this minus the potential."""
        return float(np.linalg.slogdet(self.stretch)[1])

    def forward(
        self, y: Array, hierarchy: Hierarchy | None, residuals: ResidualFunction | None = None
    ) -> tuple[Array, float]:
        """Carry white noise to a point of the parameter space.

        Parameters
        ----------
        y
            The white noise.
        hierarchy
            The target's hyperparameters, if it has any.
        residuals
            The target's residuals as a function of u. Without them, step 4 is left out.

        Returns
        -------
        The point u, and what must be added to -ln L there to give the potential.
        """
        thick, log_jacobian = self.thickened(y)
        u = self.stretch.dot(thick) + self.shift
        if self.mixture.weights.size:
            log_jacobian += self.mixture.forward(u)
        if self.slices.density.size:
            log_jacobian += self._onto_slices(u)
        if self.marginal.density.size:
            outer = self.outer(hierarchy)
            u[outer], of_table = map_to_table(self.marginal.nodes, self.marginal.density, u[outer])
            log_jacobian += of_table
        model = self.linear_model(u, hierarchy)
        if self._conditions(hierarchy):
            log_jacobian += condition(model.design, model.data, model.scales, u)
        if residuals is not None and self.corrects_to_ridge:
            u += self._move_to_ridge(u, model, hierarchy, residuals)
        return u, 0.5 * (u.dot(u) - y.dot(y)) - log_jacobian

    def inverse(
        self, u: Array, hierarchy: Hierarchy | None, residuals: ResidualFunction | None = None
    ) -> Array:
        """The white noise y that `forward` takes to u, given the same hierarchy and residuals."""
        y = self.whitened(u, hierarchy, residuals)
        radius, edge = np.linalg.norm(y[: self.n_fitted]), math.sqrt(self.n_fitted) + _BULK
        if radius > edge:
            excess = (math.sqrt(1 + 4 * _TAIL * (radius - edge)) - 1) / (2 * _TAIL)
            y[: self.n_fitted] *= (edge + excess) / radius
        return y

    def thickened(self, y: Array) -> tuple[Array, float]:
        """y after step 1, and the log Jacobian of that step."""
        thick = y.copy()
        return thick, _thicken(thick, self.n_fitted)

    def whitened(
        self, u: Array, hierarchy: Hierarchy | None, residuals: ResidualFunction | None = None
    ) -> Array:
        """As `inverse`, but undoing only steps 4, 3 and 2: a perfect fit gives N(0, I)."""
        model = self.linear_model(u, hierarchy)
        if residuals is not None and self.corrects_to_ridge:
            u = u - self._move_to_ridge(u, model, hierarchy, residuals, undoing=True)
        if self._conditions(hierarchy):
            u = uncondition(model.design, model.data, model.scales, u)
        if self.marginal.density.size:
            outer, (nodes, density) = self.outer(hierarchy), self.marginal
            u[outer] = map_to_table(nodes, density, u[outer], inverse=True)[0]
        if self.slices.density.size:
            u = self._off_slices(u)
        if self.mixture.weights.size:
            u = self.mixture.inverse(u)
        return self._inverse_stretch.dot(u - self.shift)

    def outer(self, hierarchy: Hierarchy | None) -> np.ndarray:
        """The places in u of the outer parameters: the hierarchy's, then the bounded ones."""
        if hierarchy is None:
            return self.bounded.indices
        return np.concatenate((hierarchy.indices, self.bounded.indices))

    def bend_coordinates(self, u: Array) -> Array:
        """The x of `Bend` at u, held within the range over which the bend is trusted."""
        matrix = self.bend.standardisation
        x = matrix[:, 0] + matrix[:, 1:].dot(ndtr(u[self.bounded.indices]))
        return np.minimum(np.maximum(x, -_BEND_REACH), _BEND_REACH)

    def straight_model(self, u: Array, hierarchy: Hierarchy | None) -> LinearModel:
        """The linear model at the outer parameters in u, without any bend."""
        scales = self._inner_mask if hierarchy is None else hierarchy.scales(u)
        data, (_, slope, intercept) = self.data, self.error_model
        if self.bounded.indices.size:  # their part of the model is now a constant
            c = np.zeros(len(u))
            c[self.bounded.indices] = self.bounded.values(u)
            data, intercept = data - self.design.dot(c), intercept + slope.dot(c)
            scales = scales * self._inner_mask
        return LinearModel(scales, self.design, data, slope, intercept)

    def linear_model(self, u: Array, hierarchy: Hierarchy | None) -> LinearModel:
        """The linear model in u at the outer parameters in u, with any bend and followers."""
        model, followers = self.bent_model(u, hierarchy), self.followers
        if not followers.indices.size:
            return model
        # Their c is linear in u only nearby, so take its tangent where the data put them.
        mean = np.zeros(len(u))
        condition(model.design, model.data, model.scales, mean)
        there, scales, offset = followers.placed(mean), model.scales.copy(), np.zeros(len(u))
        scales[followers.indices] = slopes = followers.derivatives(there)
        offset[followers.indices] = followers.values(there) - slopes * there[followers.indices]
        return model._replace(
            scales=scales,
            data=model.data - model.design.dot(offset),
            intercept=model.intercept + model.slope.dot(offset),
        )

    def bent_model(self, u: Array, hierarchy: Hierarchy | None) -> LinearModel:
        """The same, but in the followers' c, and not their u."""
        model = self.straight_model(u, hierarchy)
        if not self.is_bent:
            return model
        x = self.bend_coordinates(u)
        extra_slope = x.dot(self.bend.slope_terms).reshape(self.design.shape)
        extra_value = cubic(x).dot(self.bend.value_terms)
        return LinearModel(
            scales=model.scales,
            design=model.design + extra_slope,
            data=model.data - extra_value,
            slope=model.slope + extra_slope,
            intercept=model.intercept + extra_value,
        )

    def error(self, u: Array, model: LinearModel, residuals: Array) -> Array:
        """By how much `model` exceeds the true model at u, where that has these residuals."""
        predicted = model.slope.dot(model.scales * u) + model.intercept
        return predicted - self.error_model.projection.dot(residuals)

    def _onto_slices(self, u: Array) -> float:
        """Give one parameter its marginal, and the rest their slice. Return the log Jacobian."""
        i, shares, density = self.slices[:3]
        u[i : i + 1], log_jacobian = map_to_table(shares[None], density, u[i : i + 1])
        mean, root = self.slices.at(ndtr(u[i]))
        u[:] = mean + root.dot(u)
        return log_jacobian + float(np.log(root.diagonal()).sum())

    def _off_slices(self, u: Array) -> Array:
        i, shares, density = self.slices[:3]
        mean, root = self.slices.at(ndtr(u[i]))
        u = np.linalg.solve(root, u - mean)
        u[i : i + 1] = map_to_table(shares[None], density, u[i : i + 1], inverse=True)[0]
        return u

    def _conditions(self, hierarchy: Hierarchy | None) -> bool:
        """Whether it has step 3. Without outer parameters, step 2 already fits the data."""
        return bool(len(self.data) and (hierarchy is not None or self.bounded.indices.size))

    @cached_property
    def _inner_mask(self) -> Array:
        return np.where(np.isin(np.arange(len(self.shift)), self.bounded.indices), 0.0, 1.0)

    @cached_property
    def _fixed_stiff(self) -> Stiff:
        return stiff_directions(self.design, self._inner_mask, self.ridge.stiff_above)

    @cached_property
    def _inverse_stretch(self) -> Array:
        return np.linalg.inv(self.stretch)

    def _move_to_ridge(
        self,
        u: Array,
        model: LinearModel,
        hierarchy: Hierarchy | None,
        residuals: ResidualFunction,
        undoing: bool = False,
    ) -> Array | float:
        """What step 4 adds to u: Newton steps along the stiff directions, from their mean.

        They depend on the soft coordinates alone and leave them be, so their Jacobian is 1. The
        same holds for a second pass on the stiffest, which takes the other stiff ones as they are.
        """
        if hierarchy is None and not self.is_bent:
            stiff = self._fixed_stiff
        else:
            stiff = stiff_directions(model.design, model.scales, self.ridge.stiff_above)
        axes, gain, precisions = stiff
        if not len(axes):
            return 0.0
        from_mean, move = axes.dot(u) - gain.dot(model.data), np.zeros(len(axes))

        def settle(first: int, last: int) -> None:
            """Move the directions from `first` on, until those before `last` are in place."""
            for _ in range(_MAX_NEWTON):
                point = u + (move - from_mean).dot(axes)
                if (r := residuals(point)) is None:
                    return
                step = gain[first:].dot(self.error(point, model, r)) - move[first:]
                move[first:] += step
                if precisions[first:last].dot(step[: last - first] ** 2) < _LONG_STEP**2:
                    return

        n_first_pass = int(precisions.searchsorted(1 + self.ridge.second_pass_above**2))
        settle(0, n_first_pass or len(axes))
        if 0 < n_first_pass < len(axes):
            from_mean[:n_first_pass] = move[:n_first_pass] if undoing else 0.0
            settle(n_first_pass, len(axes))
        return move.dot(axes)


@compiled
def _thicken(y: Array, count: int) -> float:
    """Add _TAIL * excess^2 to the radius of y[:count], if that exceeds the Gaussian's bulk.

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
    """Every product of three entries of x. With x[0] = 1, those are all the terms of a cubic."""
    size, count = len(x), 0
    products = np.empty(size * (size + 1) * (size + 2) // 6)
    for i in range(size):
        for j in range(i + 1):
            for k in range(j + 1):
                products[count] = x[i] * x[j] * x[k]
                count += 1
    return products
