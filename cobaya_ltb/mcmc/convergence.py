"""Judging chains together. See docs/statistics.md, "Convergence"."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from . import ranks
from .diagnostics import ChainTooShort, Moments, effective_sizes, kish_size, rminus1, split_moments

ROUNDING = 1e-6  # the solver's, in a quantity that is zero in FLRW


class Summary(NamedTuple):
    """What one chain contributes to a check.

    Attributes
    ----------
    n_rows, n_steps
        Its distinct points, and the sum of their weights.
    pieces
        The sampled parameters' moments in each piece of the chain; none if it is too short.
    sizes
        The effective sample size of each column's mean; inf for a constant derived one.
    """

    n_rows: int
    n_steps: int
    pieces: list[Moments]
    sizes: Array


class ConvergenceCheck(NamedTuple):
    """One check of all chains, and one line of the .progress file.

    Attributes
    ----------
    N
        The rows, summed over the chains.
    timestamp
        The time of the check, in ISO format.
    acceptance_rate
        Rows over steps.
    Rminus1
        Cobaya's R-1 of the means, between pieces of the chains; inf if they are too short.
    ess, worst
        The smallest effective sample size of any parameter, and that parameter's name.
    Rminus1_cl, Rhat
        Cobaya's R-1 of the 95% bounds and the rank-normalised R-hat, each for the worst parameter.
        They cost more, so they are NaN until the others pass or the run ends.
    """

    N: int
    timestamp: str
    acceptance_rate: float
    Rminus1: float
    ess: float
    worst: str
    Rminus1_cl: float = math.nan
    Rhat: float = math.nan


def _is_constant(values: Array) -> np.ndarray:
    """A column that is constant to the digits on disk, or not finite, has nothing to mix."""
    with np.errstate(invalid="ignore"):
        return ~(np.ptp(values, axis=0) > 1e-7 * np.abs(values).max(axis=0))


def without_rounding(values: Array, is_solved: Sequence[bool]) -> Array:
    """The rows, with 0 for each column that `is_solved` and varies only by the solver's rounding.

    Such a column, as omegak is in flat FLRW, has nothing to mix either.
    """
    with np.errstate(invalid="ignore"):
        return np.where(np.array(is_solved) & (np.ptp(values, axis=0) < ROUNDING), 0.0, values)


def _by_step(weights: Array, values: Array) -> Array:
    """A row for each of the columns, with an entry for each step."""
    return np.ascontiguousarray(values[np.repeat(np.arange(len(weights)), weights.astype(int))].T)


def summarise(weights: Array, values: Array, n_sampled: int, n_chains: int) -> Summary:
    """Reduce one chain to what `judge` needs.

    Parameters
    ----------
    weights
        The whole number of steps at each row.
    values
        The rows: the sampled parameters, then any derived ones.
    n_sampled
        How many columns are sampled.
    n_chains
        How many chains are judged together, which sets the number of pieces.

    Returns
    -------
    Its length, moments and effective sizes.
    """
    steps = _by_step(weights, values).T
    try:
        pieces = split_moments(steps[:, :n_sampled], n_chains)
    except ChainTooShort:
        return Summary(len(weights), len(steps), [], np.zeros(values.shape[1]))
    # A long stay counts against every parameter, even one that it happens to leave at its mean.
    sizes = np.minimum(effective_sizes(steps), kish_size(weights))
    constant = _is_constant(values)
    constant[:n_sampled] = False
    return Summary(len(weights), len(steps), pieces, np.where(constant, np.inf, sizes))


def judge(summaries: Sequence[Summary], names: Sequence[str], timestamp: str) -> ConvergenceCheck:
    """Compare the chains' means, and add up their effective sizes.

    Parameters
    ----------
    summaries
        One for each chain.
    names
        Those of the columns that were summarised.
    timestamp
        The time to record.

    Returns
    -------
    The check, without the diagnostics of `rank_diagnostics`.
    """
    n_rows = sum(summary.n_rows for summary in summaries)
    n_steps = sum(summary.n_steps for summary in summaries)
    sizes = np.sum([summary.sizes for summary in summaries], axis=0)
    pieces = [piece for summary in summaries for piece in summary.pieces]
    spread = rminus1(pieces) if all(summary.pieces for summary in summaries) else np.inf
    worst = int(sizes.argmin())
    acceptance = n_rows / max(n_steps, 1)
    return ConvergenceCheck(
        n_rows, timestamp, acceptance, spread, float(sizes[worst]), names[worst]
    )


def rank_diagnostics(chains: Sequence[tuple[Array, Array]], columns: Sequence[int]) -> Array:
    """Check the bulk and the tails of some parameters, over all chains.

    Parameters
    ----------
    chains
        Each chain's weights and values. Longer chains lose their first steps.
    columns
        Which columns of the values to check.

    Returns
    -------
    A row for each: its least effective size in bulk and tails, R-1 of its bounds, and R-hat.
    """
    n_steps, results = int(min(weights.sum() for weights, _ in chains)), []
    for i in columns:
        steps = np.array(
            [np.repeat(values[:, i], weights.astype(int))[-n_steps:] for weights, values in chains]
        )
        if _is_constant(steps.ravel()):
            results.append((math.inf, 0.0, 0.0))
        else:
            ranked = ranks.Ranked(steps)
            bulk, rhat = ranked.bulk_size_and_rhat()
            results.append((min(bulk, ranked.tail_size()), ranked.spread_of_bounds(), rhat))
    return np.reshape(results, (-1, 3))


def with_rank_diagnostics(
    now: ConvergenceCheck, results: Array, names: Sequence[str]
) -> ConvergenceCheck:
    """The check `now`, with the worst of the `rank_diagnostics` of the columns called `names`."""
    sizes, bounds, rhats = results.T
    if sizes.min() < now.ess:
        now = now._replace(ess=float(sizes.min()), worst=names[sizes.argmin()])
    return now._replace(Rminus1_cl=float(bounds.max()), Rhat=float(rhats.max()))
