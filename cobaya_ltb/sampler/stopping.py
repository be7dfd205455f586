"""When to stop: the rule, and all chains judged against it together."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from cobaya import mpi
from scipy.special import ndtr

from ..mcmc import convergence
from ..mcmc.convergence import ConvergenceCheck, Summary
from ..numerics import Array

_MIXED_ESS, _MIXED_RHAT = 150, 1.05
_TAILS = 1.5  # the means' effective size over the tails'
_SCATTER = 0.6  # of ln shortfall from one check to the next


class Rule(NamedTuple):
    """The three options of `PCN` that must all be met. See docs/statistics.md, "Convergence"."""

    Rminus1_stop: float
    min_ess: float
    Rhat_stop: float

    def shortfall(self, now: ConvergenceCheck) -> float:
        """How many times longer the chains must be, if they go on as they have."""
        ratios = [now.Rminus1 / self.Rminus1_stop if self.Rminus1_stop else math.inf]
        ratios += [self.min_ess / max(now.ess, 1), (now.Rhat - 1) / (self.Rhat_stop - 1)]
        return max(ratio for ratio in ratios if not math.isnan(ratio))

    def smoothed_shortfall(self, history: Sequence[ConvergenceCheck]) -> float:
        """The same from the last few checks, since any one of them is noisy.

        The tails have fewer effective samples than the means, and are not checked until late.
        """
        recent = history[-3:]
        recent = [x._replace(ess=x.ess / _TAILS) if math.isnan(x.Rhat) else x for x in recent]
        return float(np.mean([self.shortfall(x) * x.N for x in recent])) / max(recent[-1].N, 1)

    def passes_cheap_tests(self, now: ConvergenceCheck) -> bool:
        """Whether R-1 and the effective size pass at the check `now`."""
        return now.Rminus1 < self.Rminus1_stop and now.ess >= self.min_ess

    def is_met(self, now: ConvergenceCheck) -> bool:
        """Whether R-hat passes too, so that the run may stop."""
        return self.passes_cheap_tests(now) and now.Rhat < self.Rhat_stop


def expected_end(needed: float, next_check: float) -> float:
    """The mean number of steps at which a run ends, if about `needed` meet the rule.

    It can end only at a check, and each may fail by chance.
    """
    checks = next_check * 1.3 ** np.arange(60)
    fails = np.cumprod(ndtr(np.log(min(max(needed, 1), 1e30) / checks) / _SCATTER))
    return max(needed, next_check + float(fails[:-1] @ np.diff(checks)))


def has_mixed(now: ConvergenceCheck) -> bool:
    """Whether the chains stand for the posterior, at least roughly."""
    return now.ess >= _MIXED_ESS and now.Rhat < _MIXED_RHAT


def judge(
    rule: Rule, weights: Array, values: Array, names: Sequence[str], n_sampled: int, last: bool
) -> tuple[ConvergenceCheck, Sequence[Summary]]:
    """Check all chains together. All ranks must call this.

    Parameters
    ----------
    rule
        The costly rank diagnostics are found only once its other tests pass.
    weights, values
        This rank's rows: sampled parameters, then derived. The last is the chain's present point.
    names
        Those of the columns of `values`.
    n_sampled
        How many of them are sampled.
    last
        Whether the run ends in any case, so that every diagnostic is wanted.

    Returns
    -------
    The check, and each chain's summary.
    """
    own = convergence.summarise(weights, values, n_sampled, mpi.size())
    summaries = mpi.allgather(own._replace(n_rows=own.n_rows - 1))
    now = convergence.judge(summaries, names, datetime.now().isoformat(timespec="seconds"))
    if math.isfinite(now.Rminus1) and (last or rule.passes_cheap_tests(now)):
        own_columns = np.array_split(np.arange(len(names)), mpi.size())[mpi.rank()]
        results = convergence.rank_diagnostics(
            mpi.allgather((weights, values)), own_columns.tolist()
        )
        now = convergence.with_rank_diagnostics(now, np.vstack(mpi.allgather(results)), names)
    return now, summaries
