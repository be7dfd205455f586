"""A linear model that changes with a few flat-prior parameters, where no one model serves.

Along a degeneracy such as that of density and curvature, the data's response to everything else
changes. A shear follows the ridge, but not its changing width or direction.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from ..numerics import Array
from . import gauss_newton, outer_fit
from .linear_model import condition
from .target import Target, free_coordinates, positive_scales
from .transport import Reference, cubic

_MOST = 3  # parameters; a table in more is too coarse for their degeneracy
_WORTH_BENDING, _WORTH_ADDING = 0.5, 0.03  # in the variance that the model's errors add
_SPREAD = 1.5  # of the points that are fitted, in standard deviations
_POINTS_PER_TERM = 5
_EDGE = 1e-3  # the share of a prior, at each end, that those points keep clear of


class _Forbidden(Exception):
    """The model has no residuals where the fit needs them."""


class _Tangent(NamedTuple):
    """To the true residuals, in the linear model's terms."""

    u: Array
    coordinates: Array
    value: Array
    slope: Array


class _Move(NamedTuple):
    """Along the ridge, by one standard deviation of one parameter."""

    variance: float  # that the errors of the tangent at its start add
    step: Array
    end: _Tangent
    root: Array  # of the covariance that is left, given that parameter


def bent(target: Target, reference: Reference) -> Reference | None:
    """None if no parameter changes the linear model enough, or if a wall is in the way."""
    bender, hierarchy = _Bender(target, reference), target.hierarchy
    try:
        moves = bender.choose()
        if sum(move.variance for move in moves.values()) < _WORTH_BENDING:
            return None
        reference = bender.bend(moves)
    except _Forbidden:
        return None
    return outer_fit.tabulated(outer_fit.conditional(reference, hierarchy), hierarchy)


class _Bender:
    """It works about the reference's centre, and holds any hyperparameters there."""

    def __init__(self, target: Target, reference: Reference) -> None:
        self.target, self.reference, hierarchy = target, reference, target.hierarchy
        self.centre = reference.forward(np.zeros(len(reference.shift)), hierarchy)[0]
        self.scales = positive_scales(hierarchy, self.centre)
        self.free = free_coordinates(hierarchy, len(self.centre))
        self.room = min(_MOST, outer_fit.MOST_OUTER - int(np.sum(~self.free)))

    def choose(self) -> dict[int, _Move]:
        """The bounded parameters that are outer already, then those that matter most, in turn."""
        outer = self.reference.bounded.tolist()
        if not len(self.target.bounded) or max(len(outer), 1) > self.room:
            return {}
        G = self.reference.design * self.scales
        root = np.linalg.inv(np.linalg.qr(np.vstack([G, np.eye(G.shape[1])]), mode="r"))
        here, chosen = self._tangent(self.centre), dict[int, _Move]()
        while len(chosen) < min(self.room, len(self.target.bounded)):
            rivals = outer[len(chosen) :][:1] or set(self.target.bounded.tolist()) - set(chosen)
            moves = {i: self._move(i, here, root) for i in sorted(rivals)}
            best = max(moves, key=lambda i: moves[i].variance)
            if best not in outer and moves[best].variance < _WORTH_ADDING:
                break
            chosen[best] = moves[best]
            here, root = moves[best].end, moves[best].root  # from there, a product of two shows
        return chosen

    def _move(self, i: int, start: _Tangent, root: Array) -> _Move:
        direction = root[i] / np.linalg.norm(root[i])
        step = root @ direction
        end, root = self._tangent(start.u + step), root - np.outer(step, direction)
        sag = end.value - start.value - start.slope @ (end.coordinates - start.coordinates)
        twist = (end.slope - start.slope) * self.scales @ root
        log_volume = np.sum(twist * (start.slope * self.scales @ root))
        return _Move(float(sag @ sag + np.sum(twist**2) + log_volume**2), step, end, root)

    def _tangent(self, u: Array) -> _Tangent:
        if (r := self.target.residuals(u)) is None:
            raise _Forbidden
        jacobian = gauss_newton.linearise(self.target.residuals, u, r, self.free).jacobian
        coordinates, rates, old = self.scales * u, self.scales.copy(), self.reference
        coordinates[old.bounded], rates[old.bounded] = old.linearised(u), old.linearised_rates(u)
        return _Tangent(u, coordinates, old.basis @ r, old.basis @ jacobian / rates)

    def bend(self, moves: dict[int, _Move]) -> Reference:
        """Fit the twist to a few tangents, which are dear, and then the sag to many values."""
        old, chosen, count = self.reference, np.array(list(moves)), len(moves)
        middle, hierarchy = self.centre[chosen], self.target.hierarchy
        density = np.exp(-middle * middle / 2) / np.sqrt(2 * np.pi)
        axes = np.array([density * move.step[chosen] for move in moves.values()])
        to_shares = block_diag(1.0, axes.T)
        to_shares[1:, 0] = ndtr(middle)
        straight = replace(
            old,
            nodes=np.zeros(0),
            table=np.zeros(0),
            bounded=chosen,
            anchors=np.append(old.anchors, middle[len(old.anchors) :]),
        )

        def on_ridge(x: Array) -> Array:
            u = self.centre * ~self.free
            u[chosen] = ndtri(np.clip(ndtr(middle) + _SPREAD * x @ axes, _EDGE, 1 - _EDGE))
            given = straight.given(u, hierarchy)
            condition(straight.design, given.target, given.scales, u)
            return u

        sag = np.zeros((len(cubic(np.ones(count + 1))), len(old.target)))
        new = replace(straight, gauge=np.linalg.inv(to_shares), sag=sag)
        tangents = [self._tangent(on_ridge(x)) for x in np.vstack([np.eye(count), -np.eye(count)])]
        changes = [(new.gauged(x.u), (x.slope - old.slope).ravel()) for x in tangents]
        new = replace(new, twist=_regress(changes))
        draws = np.random.default_rng(0).standard_normal((_POINTS_PER_TERM * len(sag), count))
        errors = [
            (cubic(new.gauged(u)), new.error(u, new.local(u, hierarchy), r))
            for u in map(on_ridge, draws)
            if (r := self.target.residuals(u)) is not None
        ]
        if 2 * len(errors) < len(draws):
            raise _Forbidden
        return replace(new, sag=-_regress(errors))


def _regress(pairs: Sequence[tuple[Array, Array]]) -> Array:
    terms, values = map(np.array, zip(*pairs, strict=True))
    return np.ascontiguousarray(np.linalg.lstsq(terms, values, rcond=None)[0])
