"""A mixture that follows the whole posterior, by rounds of importance sampling and refitting.

It starts from the peaks of a survey. While few draws carry the weight, the weights are tempered,
so the mixture moves gradually. See docs/statistics.md, "Several modes".
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from ..numerics import Array
from .diagnostics import kish_size
from .mixture import Mixture, fit_mixture, joined
from .peaks import Peak
from .target import Gather, Target

_DRAWS_PER_DIMENSION, _DRAWS_PER_COMPONENT, _MOST_DRAWS = 150, 60, 3000  # in a round
_REMEMBERED = 4  # rounds
# Shares of the proposal: equal for all components, widened, widened twice, and the prior.
_EVEN, _WIDE, _WIDER, _PRIOR = 0.15, 0.15, 0.04, 0.01
_UNCOVERED, _MOST_ADDED = math.log(8), 6  # ln(importance / Z) that calls for a new component
_LEAST_SHARE = 1e-4  # of Z, in a point that is worth one
_GOOD, _WORTH_A_ROUND = 0.6, 1.07  # Kish's size over the draws; and the factor by which it grows


class Draws(NamedTuple):
    """Independent `points` from a `proposal`, with ln of the unnormalised `posterior` at each."""

    proposal: Mixture
    points: Array
    posterior: Array

    def log_weights(self) -> Array:
        """ln of their importance."""
        return self.posterior - self.proposal.log_density(self.points)


def prior_mixture(size: int) -> Mixture:
    """N(0, I) in `size` dimensions."""
    return Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])


def about_peaks(peaks: list[Peak]) -> Mixture:
    """A Gaussian at each of the `peaks`. Their masses are rough, so the weights are flattened."""
    weights = softmax(np.array([peak.log_mass for peak in peaks]) / 4) + 1e-6
    means, _, roots = map(np.array, zip(*peaks, strict=True))
    return Mixture(weights / weights.sum(), means, roots)


def draw(
    target: Target, rng: np.random.Generator, proposal: Mixture, count: int, gather: Gather
) -> Draws:
    """Evaluate the `target` at `count` points of a `proposal`, which the chains share out."""
    points = proposal.draw(rng, math.ceil(count / len(gather(None))))
    posterior = np.array([-target.misfit_anywhere(u) - u @ u / 2 for u in points])
    return Draws(proposal, np.concatenate(gather(points)), np.concatenate(gather(posterior)))


def _defended(mixture: Mixture) -> Mixture:
    """With heavier tails, so that no importance is unbounded and gaps are explored."""
    count, size = mixture.means.shape
    even = mixture._replace(weights=(1 - _EVEN) * mixture.weights + _EVEN / count)
    wide, wider = (even._replace(roots=even.roots * (1 + 1.7 / size**0.5) ** n) for n in (1, 2))
    parts = (_WIDE, wide), (_WIDER, wider), (_PRIOR, prior_mixture(size))
    return joined((1 - _WIDE - _WIDER - _PRIOR, even), *parts)


def _extended(mixture: Mixture, points: Array, log_weights: Array, posterior: Array) -> Mixture:
    """With a copy of the nearest component at each of the points that it covers worst.

    So it grows along a ridge (Raftery & Bao 2010).
    """
    log_Z, shares = logsumexp(log_weights), softmax(log_weights)
    for _ in range(_MOST_ADDED):
        excess = posterior - _defended(mixture).log_density(points) - log_Z
        if not (uncovered := (excess > _UNCOVERED) & (shares > _LEAST_SHARE)).any():
            break
        points, posterior, shares = points[uncovered], posterior[uncovered], shares[uncovered]
        worst = shares.argmax()
        root = mixture.roots[mixture.log_terms(points[[worst]]).argmax()]
        added = Mixture(np.ones(1), points[[worst]], root[None])
        mixture = joined((1, mixture), (min(shares[worst], 0.1), added))
    return mixture


def pooled(rounds: list[Draws]) -> Draws:
    """The allowed points of several `rounds`, whose importances add up to the estimate of Z."""
    points, posterior = (np.concatenate([each[i] for each in rounds]) for i in (1, 2))
    proposal = joined(*((len(each.points), each.proposal) for each in rounds))
    allowed = np.isfinite(posterior)
    proposal = proposal._replace(weights=proposal.weights * len(points))
    return Draws(proposal, points[allowed], posterior[allowed])


def _tempered(log_weights: Array, least: float) -> tuple[float, Array]:
    """The largest power up to 1 at which the weights have the `least` size, and those weights."""

    def excess(log_power: float) -> float:
        return kish_size(softmax(math.exp(log_power) * log_weights)) - least

    least = min(least, len(log_weights) / 3)
    power = 1.0 if excess(0) >= 0 or excess(-60) <= 0 else math.exp(brentq(excess, -60, 0))
    return power, softmax(power * log_weights)


def adapt(
    target: Target,
    rng: np.random.Generator,
    mixture: Mixture,
    earlier: list[Draws],
    budget: int,
    gather: Gather,
    say: Callable[[str], None],
) -> list[Draws]:
    """Improve a mixture until its draws have even weights, or stop improving.

    Parameters
    ----------
    target, rng, gather
        The posterior, this chain's random numbers, and what shares a value between the chains.
    mixture, earlier
        The first mixture, and any draws that have been made already.
    budget
        The most calls, summed over the chains.
    say
        Logs a line.

    Returns
    -------
    The last few rounds. The proposal of the last one is the result.
    """
    size, rounds, history, spent = mixture.means.shape[1], list[Draws](), [0.0, 0.0], 0
    while spent < budget:
        count = max(_DRAWS_PER_DIMENSION * (size + 1), _DRAWS_PER_COMPONENT * len(mixture.weights))
        spent += (count := min(count, _MOST_DRAWS, max(budget // 3, 50)))
        rounds = [*rounds[1 - _REMEMBERED :], draw(target, rng, _defended(mixture), count, gather)]
        if not np.isfinite(log_weights := rounds[-1].log_weights()).any():
            mixture = mixture._replace(roots=mixture.roots / 3)
            continue
        history.append(kish_size(softmax(log_weights)) / count)
        say(f"Mixture of {len(mixture.weights)}: {spent} calls, {history[-1]:.0%} effective.")
        every = pooled([*earlier, *rounds])
        power, weights = _tempered(log_weights := every.log_weights(), count / 4)
        extended = _extended(mixture, every.points, log_weights, every.posterior)
        is_good = min(history[-2:]) > _GOOD / 2 and history[-1] > _GOOD and extended is mixture
        best = max(history[:-3], default=0)
        has_settled = best > 0.1 and best / _WORTH_A_ROUND < history[-1]
        has_settled &= max(history[-3:]) < _WORTH_A_ROUND * best
        if gather(power == 1 and (is_good or has_settled))[0]:
            break
        mixture = gather(fit_mixture(every.points, weights, extended))[0]
    return rounds
