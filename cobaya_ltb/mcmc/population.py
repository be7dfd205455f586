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

_DRAWS_PER_DIMENSION, _MOST_DRAWS = 150, 2000  # in a round
_REMEMBERED = 4  # rounds
_EVEN, _WIDE, _PRIOR = 0.1, 0.15, 0.02  # shares: equal for all components, widened, and the prior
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
    wide = even._replace(roots=even.roots * (1 + 2 / math.sqrt(size)))
    return joined((1 - _WIDE - _PRIOR, even), (_WIDE, wide), (_PRIOR, prior_mixture(size)))


def pooled(rounds: list[Draws]) -> tuple[Array, Array]:
    """The allowed points of several `rounds`, and ln of their importance against all proposals."""
    points, posterior = (np.concatenate([each[i] for each in rounds]) for i in (1, 2))
    proposal = joined(*((len(each.points), each.proposal) for each in rounds))
    allowed = np.isfinite(posterior)
    return points[allowed], posterior[allowed] - proposal.log_density(points[allowed])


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
    size, rounds, history = mixture.means.shape[1], list[Draws](), [0.0, 0.0]
    count = min(_DRAWS_PER_DIMENSION * (size + 1), _MOST_DRAWS, max(budget // 3, 50))
    for spent in range(count, max(budget, count) + 1, count):
        rounds = [*rounds[1 - _REMEMBERED :], draw(target, rng, _defended(mixture), count, gather)]
        log_weights = rounds[-1].log_weights()
        if not np.isfinite(log_weights).any():
            mixture = mixture._replace(roots=mixture.roots / 3)
            continue
        history.append(kish_size(np.exp(log_weights - logsumexp(log_weights))) / count)
        say(
            f"Mixture: {len(mixture.weights)} Gaussians, {spent} calls, {history[-1]:.0%} effective."
        )
        points, log_weights = pooled([*earlier, *rounds])
        power, weights = _tempered(log_weights, count / 4)
        is_good = min(history[-2:]) > _GOOD / 2 and history[-1] > _GOOD
        has_settled = 0.1 < max(history[:-2], default=0) <= _WORTH_A_ROUND * history[-1]
        has_settled &= max(history[-2:]) < _WORTH_A_ROUND * max(history[:-2], default=0)
        if gather(power == 1 and (is_good or has_settled))[0]:
            break
        mixture = gather(fit_mixture(points, weights, mixture))[0]
    return rounds
