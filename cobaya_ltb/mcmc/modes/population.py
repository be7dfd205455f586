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

from ...numerics import Array
from ..diagnostics import kish_size
from ..mixture import Mixture, fit_mixture, joined
from ..target import Gather, Target
from .peaks import Peak, peak_at

_DRAWS_PER_DIMENSION, _DRAWS_PER_COMPONENT, _MOST_DRAWS = 150, 50, 2500  # in a round
_REMEMBERED = 4  # rounds
# Shares of the proposal: equal for all components, widened, widened twice, and the prior.
_EVEN, _WIDE, _WIDER, _PRIOR = 0.15, 0.12, 0.08, 0.01
_WIDEST = 1.25  # times the prior's width
_SCOUTS, _SCOUT_STEPS = 10, 30  # the chains that look for gaps
_UNCOVERED, _LEAST_SHARE = math.log(8), math.log(5e-5)  # a gap's importance and mass, over Z
_LARGEST_GAP = 0.002  # of Z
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


def _log_posterior(target: Target, points: Array) -> Array:
    return np.array([-target.half_chi2_anywhere(u) - u @ u / 2 for u in points])


def draw(
    target: Target, rng: np.random.Generator, proposal: Mixture, count: int, gather: Gather
) -> Draws:
    """Evaluate the `target` at `count` points of a `proposal`, which the chains share out."""
    points = proposal.draw(rng, math.ceil(count / len(gather(None))))
    posterior = _log_posterior(target, points)
    return Draws(proposal, np.concatenate(gather(points)), np.concatenate(gather(posterior)))


def _defended(mixture: Mixture) -> Mixture:
    """With heavier tails, so that no importance is unbounded and gaps are explored."""
    count, size = mixture.means.shape
    even = mixture._replace(weights=(1 - _EVEN) * mixture.weights + _EVEN / count)
    (axes, widths, _), factor = np.linalg.svd(even.roots), 1 + 1.7 / size**0.5

    def widened(to: Array) -> Mixture:
        """No tail is much heavier than the prior's, but a broad direction may have just that."""
        roots = axes * np.minimum(to, _WIDEST * widths.clip(1))[:, None]
        return even._replace(roots=np.linalg.cholesky(roots @ roots.mT))

    wide, wider = widened(widths * factor), widened(widths * factor**2 * (1 + 8 * widths))
    parts = (_WIDE, wide), (_WIDER, wider), (_PRIOR, prior_mixture(size))
    return joined((1 - _WIDE - _WIDER - _PRIOR, even), *parts)


def _gaps(
    target: Target, rng: np.random.Generator, mixture: Mixture, seen: Draws, count: int
) -> list[tuple[float, Mixture]]:
    """Gaussians for the parts of the posterior that the mixture misses, each with its share of Z.

    Draws seldom land in a gap, or beyond the end of a ridge. So `count` short Metropolis chains
    start from the worst covered of the points `seen`, and sample posterior^2 / proposal.
    """
    proposal, log_Z = _defended(mixture), logsumexp(seen.log_weights())
    excess = seen.posterior - proposal.log_density(seen.points)
    order = np.argsort(-excess - np.minimum(seen.log_weights() - log_Z - _LEAST_SHARE, 0))
    nearest, first = np.unique(mixture.log_terms(seen.points[order]).argmax(1), return_index=True)
    chosen = rng.permutation(np.argsort(first)[:_SCOUTS])[:count]
    roots, starts = mixture.roots[nearest[chosen]], order[first[chosen]]
    points, posterior, excess = seen.points[starts], seen.posterior[starts], excess[starts]
    for _ in range(_SCOUT_STEPS):
        noise = rng.standard_normal(points.shape) * 2 / math.sqrt(points.shape[1])
        trials = points + np.einsum("nij,nj->ni", roots, noise)
        new_excess = (new := _log_posterior(target, trials)) - proposal.log_density(trials)
        go = new + new_excess - posterior - excess > -rng.exponential(size=len(new))
        points[go], posterior[go], excess[go] = trials[go], new[go], new_excess[go]
    gaps = []
    for i in np.flatnonzero(excess > log_Z + _UNCOVERED):
        peak = peak_at(target, points[i], -posterior[i], np.linalg.inv(roots[i] @ roots[i].T))
        if peak.log_mass > log_Z + _LEAST_SHARE:
            gaps.append((math.exp(min(peak.log_mass - log_Z, -2)), about_peaks([peak])))
    return gaps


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
) -> tuple[list[Draws], Mixture]:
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
    The last few rounds, and the proposal for the chain.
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
        say(
            f"Warm-up: fitting a mixture of {len(mixture.weights)} Gaussian(s) to the posterior. "
            f"Efficiency: {history[-1]:.0%}. Calls so far: {spent} of at most {budget}."
        )
        every = pooled([*earlier, *rounds])
        power, weights = gather(_tempered(every.log_weights(), count / 4))[0]
        scouts, before = math.ceil(min(_SCOUTS, count / 100) / len(gather(None))), target.n_calls
        own = _gaps(target, rng, mixture, every, scouts) if len(rounds) > 1 else []
        gaps = [gap for each in gather(own) for gap in each]
        spent += sum(gather(target.n_calls - before))
        is_good = min(history[-2:]) > _GOOD / 2 and history[-1] > _GOOD
        best = max(history[:-3], default=0)
        has_settled = best > 0.1 and best / _WORTH_A_ROUND < history[-1]
        has_settled &= max(history[-3:]) < _WORTH_A_ROUND * best
        is_covered = power == 1 and sum(share for share, _ in gaps) < _LARGEST_GAP
        if gather(is_covered and (is_good or has_settled))[0]:
            mixture = joined((1, mixture), *gaps)
            break
        mixture = joined((1, gather(fit_mixture(every.points, weights, mixture))[0]), *gaps)
    else:
        say("The mixture has used up its calls, and may miss some mass. Raise 'search_calls'.")
    return rounds, _defended(mixture)
