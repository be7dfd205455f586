"""The evidence by bridge sampling (Meng & Wong 1996), from sums that a chain keeps as it goes.

With w the unnormalised posterior over the reference, and any constant c,

    Z = c <w / (w + c)>_reference / <c / (w + c)>_posterior

Both terms lie between 0 and 1, so unlike a mean of w they have no tails to go wrong.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

_MAX_BATCHES = 48
_LEAST_OVERLAP = 30.0  # the number of draws, on each side, that the other would find typical
_LARGEST_ERROR = 0.3
_MAX_STRAYS, _STRAY = 20, math.log(100)
_LARGEST_MISSED = 0.05


def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(min(-x, 700.0)))


@dataclass
class Tally:
    """One chain's sums, in batches that double in length so that their number stays small."""

    log_c: float
    n_steps: int = 0
    batch_length: int = 1
    batches: list[list[float]] = field(default_factory=list)  # count, and the sums of both terms
    n_prior: int = 0
    n_surviving: int = 0
    strays: list[list[float]] = field(default_factory=list)  # prior draws: ln likelihood and ln w

    def add(self, log_w_drawn: float, log_w_chain: float) -> None:
        if not self.batches or self.batches[-1][0] == self.batch_length:
            if len(self.batches) == _MAX_BATCHES:
                self.batches = np.reshape(self.batches, (-1, 2, 3)).sum(axis=1).tolist()
                self.batch_length *= 2
            self.batches.append([0.0, 0.0, 0.0])
        batch = self.batches[-1]
        batch[0] += 1
        batch[1] += _logistic(log_w_drawn - self.log_c)
        batch[2] += _logistic(self.log_c - log_w_chain)

    def add_prior_draw(self, log_like: float, log_w: Callable[[], float]) -> None:
        """Count it, and keep it if it fits the data where the reference does not reach."""
        self.n_prior += 1
        self.n_surviving += log_like > -math.inf
        if log_like > self.log_c and (weight := log_w()) > self.log_c + _STRAY:
            self.strays = sorted([*self.strays, [log_like, weight]])[-_MAX_STRAYS:]


class Evidence(NamedTuple):
    """ln Z and its error are None if they cannot be trusted, and `doubt` then says why."""

    logZ: float | None
    logZstd: float | None
    surviving_share: float | None
    surviving_share_std: float | None
    doubt: str | None
    missed_mode: bool = False


def estimate(tallies: Sequence[Tally], mixed: bool) -> Evidence:
    """Pool chains that have the same c. `mixed` is whether they can stand for the posterior."""
    n_prior, n_surviving = sum(x.n_prior for x in tallies), sum(x.n_surviving for x in tallies)
    share, share_error = None, None
    if n_prior:
        share, smoothed = n_surviving / n_prior, (n_surviving + 0.5) / (n_prior + 1)
        share_error = math.sqrt(smoothed * (1 - smoothed) / n_prior)

    def doubtful(reason: str) -> Evidence:
        return Evidence(None, None, share, share_error, reason)

    counts, drawn, chain = np.reshape([b for x in tallies for b in x.batches], (-1, 3)).T
    if not mixed:
        return doubtful("the chain has not mixed well enough. Resume it with a tighter rule")
    if min(drawn.sum(), chain.sum()) < _LEAST_OVERLAP:
        return doubtful("too few independent proposals fell in the posterior. Raise 'min_ess'")
    log_Z = tallies[0].log_c + math.log(drawn.sum() / chain.sum())
    # Batches hold the chain's memory, and its correlation with the draws that it took.
    scatter = drawn / drawn.sum() - chain / chain.sum()
    error = math.sqrt(scatter @ scatter * len(counts) / (len(counts) - 1))
    out_of_reach = log_Z + math.log(10 * counts.sum())
    missed = [log_like for x in tallies for log_like, log_w in x.strays if log_w > out_of_reach]
    if missed and np.logaddexp.reduce(missed) > log_Z + math.log(_LARGEST_MISSED * n_prior):
        return doubtful(
            "draws from the prior fit the data where the chain has not been, so it has missed a "
            "mode. Run each mode under a prior of its own, or use a nested sampler"
        )._replace(missed_mode=True)
    if error > _LARGEST_ERROR:
        return doubtful(f"its error is above {_LARGEST_ERROR}. Raise 'min_ess'")
    return Evidence(log_Z, error, share, share_error, None)
