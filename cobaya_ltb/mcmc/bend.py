"""A linear model that changes with a few flat-prior parameters, where no one model serves.

Along a degeneracy such as that of density and curvature, the data's response to everything else
changes. The ridge correction follows the ridge, but not its changing width or direction.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from ..fitting.mode import jacobian_at
from ..numerics import Array
from . import outer_fit
from .layers import EDGE, Bend, BoundedParameters, Followers, MarginalTable
from .linear_model import condition
from .target import Target, free_coordinates, positive_scales
from .transport import Reference, cubic

_MAX_PARAMETERS = 3  # parameters; a table in more is too coarse for their degeneracy
_WORTH_BENDING, _WORTH_ADDING = 0.5, 0.03  # in the variance that the model's errors add
_SPREAD = 1.5  # of the points that are fitted, in standard deviations
_POINTS_PER_TERM = 5
_FOLLOWS = 0.3  # how far in u a parameter must be carried, for its bounds to count


class _Forbidden(Exception):
    """The model has no residuals where the fit needs them."""


class _Tangent(NamedTuple):
    """To the true residuals, in the linear model's terms."""

    u: Array
    coordinates: Array  # the scaled coordinates c
    value: Array  # the projected residuals
    slope: Array  # their derivatives by c


class _Move(NamedTuple):
    """Along the ridge, by one standard deviation of one parameter."""

    variance: float  # that the errors of the tangent at its start add
    step: Array  # in u
    end: _Tangent
    covariance_root: Array  # of the covariance that is left, given that parameter


def bent(target: Target, reference: Reference) -> Reference | None:
    """Let a reference's linear model change with up to three bounded parameters.

    Parameters
    ----------
    target
        The posterior, whose residuals are computed a few hundred times.
    reference
        The fit at the mode, without a bend.

    Returns
    -------
    The bent reference; None if no parameter changes the model enough, or a cut is in the way.
    """
    fitter, hierarchy = _BendFitter(target, reference), target.hierarchy
    try:
        moves = fitter.choose()
        if sum(move.variance for move in moves.values()) < _WORTH_BENDING:
            return None
        reference = fitter.bend(moves)
    except _Forbidden:
        return None
    return outer_fit.tabulated(outer_fit.conditional(reference, hierarchy), hierarchy)


class _BendFitter:
    """It works about the reference's centre, and holds any hyperparameters there."""

    def __init__(self, target: Target, reference: Reference) -> None:
        self.target, self.reference, hierarchy = target, reference, target.hierarchy
        self.centre = reference.forward(np.zeros(len(reference.shift)), hierarchy)[0]
        self.scales = positive_scales(hierarchy, self.centre)
        self.free = free_coordinates(hierarchy, len(self.centre))
        self.followers = Followers()
        n_hyperparameters = int(np.sum(~self.free))
        self.room = min(_MAX_PARAMETERS, outer_fit.MOST_OUTER - n_hyperparameters)

    def choose(self) -> dict[int, _Move]:
        """The bounded parameters that are outer already, then those that matter most, in turn."""
        outer = self.reference.bounded.indices.tolist()
        if not len(self.target.bounded) or max(len(outer), 1) > self.room:
            return {}
        G = self.reference.design * self.scales
        covariance_root = np.linalg.inv(np.linalg.qr(np.vstack([G, np.eye(G.shape[1])]), mode="r"))
        tied = outer_fit.TIED * np.linalg.norm(covariance_root, axis=1)
        here, chosen = self._tangent(self.centre), dict[int, _Move]()
        while len(chosen) < min(self.room, len(self.target.bounded)):
            if len(chosen) < len(outer):
                candidates = [outer[len(chosen)]]
            else:
                is_loose = np.linalg.norm(covariance_root, axis=1) > tied
                candidates = [i for i in self.target.bounded.tolist() if is_loose[i]]
            if not (moves := {i: self._move(i, here, covariance_root) for i in candidates}):
                break
            best = max(moves, key=lambda i: moves[i].variance)
            if best not in outer and moves[best].variance < _WORTH_ADDING:
                break
            chosen[best] = moves[best]
            # Go on from its end, where a product of two parameters shows.
            here, covariance_root = moves[best].end, moves[best].covariance_root
        return chosen

    def _move(self, i: int, start: _Tangent, covariance_root: Array) -> _Move:
        direction = covariance_root[i] / np.linalg.norm(covariance_root[i])
        step = covariance_root @ direction
        end = self._tangent(start.u + step)
        covariance_root = covariance_root - np.outer(step, direction)
        value_error = end.value - start.value - start.slope @ (end.coordinates - start.coordinates)
        slope_error = (end.slope - start.slope) * self.scales @ covariance_root
        log_volume = np.sum(slope_error * (start.slope * self.scales @ covariance_root))
        variance = value_error @ value_error + np.sum(slope_error**2) + log_volume**2
        return _Move(float(variance), step, end, covariance_root)

    def _tangent(self, u: Array) -> _Tangent:
        if (r := self.target.residuals(u)) is None:
            raise _Forbidden
        jacobian = jacobian_at(self.target.residuals, u, r, self.free)
        reference, projection = self.reference, self.reference.error_model.projection
        coordinates, derivatives = self.scales * u, self.scales.copy()
        for flat in (reference.bounded, self.followers):
            coordinates[flat.indices], derivatives[flat.indices] = (
                flat.values(u),
                flat.derivatives(u),
            )
        return _Tangent(u, coordinates, projection @ r, projection @ jacobian / derivatives)

    def bend(self, moves: dict[int, _Move]) -> Reference:
        """Fit the slope's terms to a few tangents, which are dear, then the value's to many."""
        old, hierarchy = self.reference, self.target.hierarchy
        chosen, count = np.array(list(moves)), len(moves)
        middle = self.centre[chosen]
        density = np.exp(-middle * middle / 2) / np.sqrt(2 * np.pi)
        axes = np.array([density * move.step[chosen] for move in moves.values()])  # in Phi(u)
        to_shares = block_diag(1.0, axes.T)
        to_shares[1:, 0] = ndtr(middle)
        fitted_at = np.append(old.bounded.fitted_at, middle[len(old.bounded.fitted_at) :])
        inner = np.setdiff1d(self.target.bounded, chosen)
        carried = np.linalg.norm([move.step[inner] for move in moves.values()], axis=0) > _FOLLOWS
        self.followers = Followers(inner[carried], self.centre[inner[carried]])
        bounded = BoundedParameters(chosen, fitted_at)
        straight = replace(old, marginal=MarginalTable(), bounded=bounded, followers=self.followers)

        def on_ridge(x: Array) -> Array:
            u = self.centre * ~self.free
            u[chosen] = ndtri(np.clip(ndtr(middle) + _SPREAD * x @ axes, EDGE, 1 - EDGE))
            model = straight.straight_model(u, hierarchy)
            condition(model.design, model.data, model.scales, u)
            return self.followers.placed(u)

        def error(u: Array, residuals: Array) -> Array:
            point = u.copy()
            point[self.followers.indices] = self.followers.values(u)
            return new.error(point, new.bent_model(u, hierarchy), residuals)

        n_terms = len(cubic(np.ones(count + 1)))
        bend = Bend(np.linalg.inv(to_shares), value_terms=np.zeros((n_terms, len(old.data))))
        new = replace(straight, bend=bend)
        tangents = [self._tangent(on_ridge(x)) for x in np.vstack([np.eye(count), -np.eye(count)])]
        slope_changes = [
            (new.bend_coordinates(tangent.u), (tangent.slope - old.error_model.slope).ravel())
            for tangent in tangents
        ]
        bend = bend._replace(slope_terms=_regress(slope_changes))
        new = replace(straight, bend=bend)
        draws = np.random.default_rng(0).standard_normal((_POINTS_PER_TERM * n_terms, count))
        errors = [
            (cubic(new.bend_coordinates(u)), error(u, r))
            for u in map(on_ridge, draws)
            if (r := self.target.residuals(u)) is not None
        ]
        if 2 * len(errors) < len(draws):
            raise _Forbidden
        return replace(straight, bend=bend._replace(value_terms=-_regress(errors)))


def _regress(pairs: Sequence[tuple[Array, Array]]) -> Array:
    """The least-squares matrix that takes the first of each pair to the second."""
    terms, values = np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])
    return np.ascontiguousarray(np.linalg.lstsq(terms, values, rcond=None)[0])
