"""Gaussian mixtures: their density, their fit to points, and their map from white noise."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from ..numerics import Array, compiled
from .diagnostics import kish_size, resample

_MOST_COMPONENTS, _MOST_POINTS = 60, 4000
_SWEEPS, _EM_STEPS = 6, 4
_NEGLIGIBLE = 1e-5  # a component's weight
_HALVED_GAUSSIAN = -0.5 * math.log(1 - 2 / math.pi) - math.log(2)  # the gain of a needless split
_EMPTY = np.zeros(0)


class Mixture(NamedTuple):
    """A sum of Gaussians. The default has none, and leaves this layer out of a `Reference`.

    Attributes
    ----------
    weights, means, roots
        Each component's share, its mean, and the lower Cholesky factor of its covariance.
    """

    weights: Array = _EMPTY
    means: Array = _EMPTY
    roots: Array = _EMPTY

    def log_terms(self, points: Array) -> Array:
        """ln of each component's part of the density, times (2 pi)^(d/2), as [point, component]."""
        terms = np.empty((len(self.weights), len(points)))
        for term, mean, inverse in zip(terms, self.means, np.linalg.inv(self.roots), strict=True):
            white = (points - mean) @ inverse.T
            np.einsum("ij,ij->i", white, white, out=term)
        return np.log(self.weights) - np.linalg.slogdet(self.roots)[1] - terms.T / 2

    def log_density(self, points: Array) -> Array:
        """ln of the density at each of the `points`, times (2 pi)^(d/2)."""
        return np.logaddexp.reduce(self.log_terms(points), axis=1)

    def shares(self, points: Array) -> Array:
        """The probability that each point is from each component, as [point, component]."""
        terms = self.log_terms(points)
        terms = np.exp(terms - terms.max(axis=1, keepdims=True))
        return terms / terms.sum(axis=1, keepdims=True)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """So many independent points."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        noise = rng.standard_normal((count, self.means.shape[1]))
        return self.means[chosen] + np.einsum("nij,nj->ni", self.roots[chosen], noise)

    def forward(self, u: Array) -> float:
        """Carry the white noise u to the mixture, in place. Return the log Jacobian.

        Each coordinate in turn keeps its quantile, given those before it (Rosenblatt 1952).
        """
        return _forward(np.log(self.weights), self.means, self.roots, u)

    def inverse(self, u: Array) -> Array:
        """The white noise that `forward` takes to u."""
        white = np.linalg.solve(self.roots, (u - self.means)[..., None])[..., 0]
        steps = -(white**2) / 2 - np.log(self.roots.diagonal(axis1=1, axis2=2))
        logs = np.log(self.weights)[:, None] + steps.cumsum(axis=1) - steps
        logs -= logsumexp(logs, axis=0)
        below, above = (logsumexp(logs + log_ndtr(x), axis=0) for x in (white, -white))
        return np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))


def joined(*parts: tuple[float, Mixture]) -> Mixture:
    """One mixture, of several with their shares."""
    weights = np.concatenate([share * part.weights for share, part in parts])
    means, roots = (np.concatenate([part[i] for _, part in parts]) for i in (1, 2))
    return Mixture(weights / weights.sum(), means, roots)


def fit_mixture(points: Array, weights: Array, start: Mixture | None = None) -> Mixture:
    """Fit by expectation-maximisation, and split components as long as the points call for it.

    Parameters
    ----------
    points, weights
        The points, one a row, and their weights.
    start
        The mixture to begin with; by default one Gaussian. A component with few points keeps most
        of its shape.
    """
    counts = resample(weights, _MOST_POINTS)
    points, weights = points[counts > 0], counts[counts > 0] / _MOST_POINTS
    if start is None:
        mean, covariance = _moments(points, weights)
        covariance += np.diag(1e-10 * covariance.diagonal() + 1e-30)
        start = Mixture(np.ones(1), mean[None], np.linalg.cholesky(covariance)[None])
    for sweep in range(_SWEEPS + 1):
        mixture = _maximised(points, weights, start)
        room = (_MOST_COMPONENTS - len(mixture.weights)) * (sweep < _SWEEPS)
        if (start := _split(points, weights, mixture, room)) is None:
            break
    return mixture


def _moments(points: Array, weights: Array) -> tuple[Array, Array]:
    mean = weights @ points / weights.sum()
    return mean, ((points - mean).T * weights) @ (points - mean) / weights.sum()


def _count_numbers(size: int) -> float:
    """Those that describe one component."""
    return (size + 1) * (size + 2) / 2


def _maximised(points: Array, weights: Array, start: Mixture) -> Mixture:
    size, mixture, before = points.shape[1], start, start.roots @ start.roots.swapaxes(1, 2)
    memory = max(size + 1, _count_numbers(size) / 8)  # the points that the old shape is worth
    for _ in range(_EM_STEPS):
        parts = (mixture.shares(points) * weights[:, None]).T
        kept = parts.sum(axis=1) > _NEGLIGIBLE
        parts, before = parts[kept], before[kept]
        means, covariances = map(np.array, zip(*(_moments(points, x) for x in parts), strict=True))
        trust = np.array([1 / (1 + memory / kish_size(x)) for x in parts])[:, None, None]
        roots = np.linalg.cholesky(trust * covariances + (1 - trust) * before)
        mixture = Mixture(parts.sum(axis=1) / parts.sum(), means, roots)
    return mixture


def _split(points: Array, weights: Array, mixture: Mixture, room: int) -> Mixture | None:
    """Halve those components, up to `room` of them, that gain most by it; None if none gains."""
    found = {}
    for k, shares in enumerate(mixture.shares(points).T if room > 0 else ()):
        own, own_weights = points[shares > 0.02], (shares * weights)[shares > 0.02]
        if len(own) and (best := _best_halves(own, own_weights)):
            found[k] = mixture.weights[k] * best[0], best[1]
    if not (chosen := sorted(found, key=lambda k: -found[k][0])[:room]):
        return None
    kept = Mixture(*(np.delete(field, chosen, axis=0) for field in mixture))
    return joined((1, kept), *((mixture.weights[k], found[k][1]) for k in chosen))


def _best_halves(points: Array, weights: Array) -> tuple[float, Mixture] | None:
    """The cut through the mean, across a coordinate or a principal axis, that gains most."""
    size, count = points.shape[1], kish_size(weights)
    needed = _count_numbers(size) + size + 2
    if count < 3 * needed:
        return None
    mean, covariance = _moments(points, weights)
    best, whole = None, np.linalg.slogdet(covariance)[1]
    for axis in (*np.eye(size), *np.linalg.eigh(covariance)[1].T):
        side = (points - mean) @ axis > 0
        if min(np.count_nonzero(side), np.count_nonzero(~side)) < 2 * size + 4:
            continue
        shares = np.array([weights[side].sum(), weights[~side].sum()]) / weights.sum()
        halves = (_moments(points[x], weights[x]) for x in (side, ~side))
        means, covariances = map(np.array, zip(*halves, strict=True))
        covariances += 1e-6 * covariance
        gain = whole / 2 + shares @ (np.log(shares) - np.linalg.slogdet(covariances)[1] / 2)
        gain -= _HALVED_GAUSSIAN + 0.02 + needed / count
        if gain > (best[0] if best else 0) and np.linalg.eigvalsh(covariances).min() > 0:
            best = float(gain), Mixture(shares, means, np.linalg.cholesky(covariances))
    return best


@compiled
def _quantile(shares: Array, centres: Array, widths: Array, y: float) -> float:
    """That of a 1-d mixture, at the level Phi(y) with y <= 0, by Newton's steps in a bracket."""
    level, alone = math.log(math.erfc(-y / math.sqrt(2))), centres + widths * y
    low, high, x = alone.min(), alone.max(), alone[shares.argmax()]
    for _ in range(200):
        below = density = 1e-300
        for k in range(len(shares)):
            t = (x - centres[k]) / widths[k] / math.sqrt(2)
            below += shares[k] * math.erfc(-t)
            density += shares[k] * math.exp(-t * t) * math.sqrt(2 / math.pi) / widths[k]
        miss = math.log(below) - level
        low, high = (low, x) if miss > 0 else (x, high)
        if abs(miss) < 1e-14 or high - low < 1e-15:
            break
        x -= miss * below / density
        x = x if low < x < high else (low + high) / 2
    return x


@compiled
def _forward(logs: Array, means: Array, roots: Array, u: Array) -> float:
    centres, log_jacobian = means.copy(), 0.0
    for i in range(len(u)):
        shares, sign = np.exp(logs - logs.max()), -1.0 if u[i] > 0 else 1.0
        live = np.flatnonzero(shares > 1e-40)
        widths, log_jacobian = roots[:, i, i], log_jacobian - u[i] ** 2 / 2
        shares = shares[live] / shares.sum()
        u[i] = sign * _quantile(shares, sign * centres[:, i][live], widths[live], sign * u[i])
        for k in range(len(logs)):
            white = (u[i] - centres[k, i]) / widths[k]
            logs[k] -= white * white / 2 + math.log(widths[k])
            for j in range(i + 1, len(u)):
                centres[k, j] += roots[k, j, i] * white
    return log_jacobian - logs.max() - math.log(np.exp(logs - logs.max()).sum())
