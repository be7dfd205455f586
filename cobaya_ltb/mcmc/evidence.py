"""The evidence by bridge sampling (Meng & Wong 1996), from sums that a chain keeps as it goes.

With w the importance, the unnormalised posterior over the reference, and any constant c,

    Z = c <w / (w + c)>_reference / <c / (w + c)>_posterior

Both terms lie between 0 and 1, so unlike a mean of w they have no tails to go wrong.
See docs/statistics.md, "The evidence".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

_MAX_BATCHES = 48
_LEAST_OVERLAP = 30.0  # the number of draws, on each side, that the other would find typical
_LARGEST_ERROR = 0.3
_MAX_UNREACHED = 20
_UNREACHED = math.log(100)  # ln(w / c) from which the reference hardly reaches a point
_LARGEST_MISSED = 0.05  # the share of Z that may lie where the chain has not been


def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(min(-x, 700.0)))


@dataclass
class Tally:
    """One chain's sums, in batches that double in length so that their number stays small.

    Attributes
    ----------
    log_c
        ln of the constant c, the same for all chains. Any is right; the median w is the most
        precise.
    n_steps
        The steps taken since warm-up.
    batch_length
        The draws from the reference in a full batch.
    batches
        For each batch: its number of draws, the sum of w / (w + c) over them, and the sum of c / (w
        + c) over the chain's points at those steps.
    n_prior, n_surviving
        The draws from the prior, and those of them that were not forbidden.
    unreached_draws
        ln likelihood and ln w of the best draws from the prior that the reference hardly reaches.
        They are the sign of a missed mode.
    """

    log_c: float
    n_steps: int = 0
    batch_length: int = 1
    batches: list[list[float]] = field(default_factory=list)
    n_prior: int = 0
    n_surviving: int = 0
    unreached_draws: list[list[float]] = field(default_factory=list)

    def add(self, log_w_drawn: float, log_w_chain: float) -> None:
        """Count one step, given ln w of a draw from the reference and of the chain's point."""
        if not self.batches or self.batches[-1][0] == self.batch_length:
            if len(self.batches) == _MAX_BATCHES:
                self.batches = np.reshape(self.batches, (-1, 2, 3)).sum(axis=1).tolist()
                self.batch_length *= 2
            self.batches.append([0.0, 0.0, 0.0])
        batch = self.batches[-1]
        batch[0] += 1
        batch[1] += _logistic(log_w_drawn - self.log_c)
        batch[2] += _logistic(self.log_c - log_w_chain)

    def add_prior_draw(
        self, log_like: float, log_w: Callable[[], float], survives_anyway: bool = False
    ) -> None:
        """Count a draw from the prior, and keep it if it fits where the reference does not reach.

        Parameters
        ----------
        log_like
            Its ln likelihood; -inf if it is forbidden.
        log_w
            Computes its ln w, which costs calls and is seldom needed.
        survives_anyway
            Whether it counts as surviving, although it is forbidden.
        """
        self.n_prior += 1
        self.n_surviving += survives_anyway or log_like > -math.inf
        if log_like > self.log_c and (log_importance := log_w()) > self.log_c + _UNREACHED:
            self.unreached_draws = sorted([*self.unreached_draws, [log_like, log_importance]])[
                -_MAX_UNREACHED:
            ]


class Evidence(NamedTuple):
    """A run's evidence Z, over the 1-d priors and with each rejection as zero likelihood.

    Attributes
    ----------
    logZ, logZstd
        ln Z and its standard error; None if they cannot be trusted.
    surviving_share, surviving_share_std
        The share of the prior that is not forbidden, and its standard error; None without draws.
    doubt
        Why there is no ln Z, with a remedy; None if there is one.
    missed_mode
        Whether draws from the prior show a mode that the chain has not visited.
    """

    logZ: float | None
    logZstd: float | None
    surviving_share: float | None
    surviving_share_std: float | None
    doubt: str | None
    missed_mode: bool = False


def estimate(tallies: Sequence[Tally], mixed: bool) -> Evidence:
    """Pool the chains' sums into ln Z and the surviving share.

    Parameters
    ----------
    tallies
        One for each chain, all with the same c.
    mixed
        Whether the chains can stand for the posterior.

    Returns
    -------
    The evidence, or the reason why it cannot be given.
    """
    n_prior = sum(tally.n_prior for tally in tallies)
    n_surviving = sum(tally.n_surviving for tally in tallies)
    share, share_error = None, None
    if n_prior:
        share, smoothed = n_surviving / n_prior, (n_surviving + 0.5) / (n_prior + 1)
        share_error = math.sqrt(smoothed * (1 - smoothed) / n_prior)

    def doubtful(reason: str) -> Evidence:
        return Evidence(None, None, share, share_error, reason)

    batches = [batch for tally in tallies for batch in tally.batches]
    counts, drawn, chain = np.reshape(batches, (-1, 3)).T
    if not mixed:
        return doubtful("the chain has not mixed well enough. Resume it with a tighter rule")
    if min(drawn.sum(), chain.sum()) < _LEAST_OVERLAP:
        return doubtful("too few independent proposals fell in the posterior. Raise 'min_ess'")
    log_Z = tallies[0].log_c + math.log(drawn.sum() / chain.sum())
    # Batches hold the chain's memory, and its correlation with the draws that it took.
    scatter = drawn / drawn.sum() - chain / chain.sum()
    error = math.sqrt(scatter @ scatter * len(counts) / (len(counts) - 1))
    out_of_reach = log_Z + math.log(10 * counts.sum())
    missed = [
        log_like
        for tally in tallies
        for log_like, log_w in tally.unreached_draws
        if log_w > out_of_reach
    ]
    if missed and np.logaddexp.reduce(missed) > log_Z + math.log(_LARGEST_MISSED * n_prior):
        return doubtful(
            "draws from the prior fit the data where the chain has not been, so it has missed a "
            "mode. Raise 'search_calls', and run again"
        )._replace(missed_mode=True)
    if error > _LARGEST_ERROR:
        return doubtful(f"its error is above {_LARGEST_ERROR}. Raise 'min_ess'")
    return Evidence(log_Z, error, share, share_error, None)
