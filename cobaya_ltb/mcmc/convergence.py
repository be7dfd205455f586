"""Judging chains together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from . import ranks
from .diagnostics import (
    ChainTooShort,
    Moments,
    effective_sizes,
    rminus1,
    split_moments,
)


class Summary(NamedTuple):
    """What one chain contributes to a check."""

    n_rows: int
    n_steps: int
    pieces: list[Moments]
    sizes: Array


class Progress(NamedTuple):
    """One line of the .progress file; the first columns are those of Cobaya's mcmc."""

    N: int
    timestamp: str
    acceptance_rate: float
    Rminus1: float
    ess: float
    worst: str
    # These cost more, so they are found only when the others pass.
    Rminus1_cl: float = math.nan
    Rhat: float = math.nan


def _idle(values: Array) -> np.ndarray:
    """A column that is constant to the digits on disk, or not finite, has nothing to mix."""
    with np.errstate(invalid="ignore"):
        return ~(np.ptp(values, axis=0) > 1e-7 * np.abs(values).max(axis=0))


def _by_step(weights: Array, values: Array) -> Array:
    """A row for each of the columns, with an entry for each step."""
    return np.ascontiguousarray(values[np.repeat(np.arange(len(weights)), weights.astype(int))].T)


def summarise(weights: Array, values: Array, n_sampled: int, n_chains: int) -> Summary:
    """Summarise rows whose first `n_sampled` columns are sampled and whose others are derived."""
    steps = _by_step(weights, values).T
    try:
        pieces = split_moments(steps[:, :n_sampled], n_chains)
    except ChainTooShort:
        return Summary(len(weights), len(steps), [], np.zeros(values.shape[1]))
    # A long stay counts against every parameter, even one that it happens to leave at its mean.
    sizes = np.minimum(effective_sizes(steps), weights.sum() ** 2 / (weights @ weights))
    idle = _idle(values)
    idle[:n_sampled] = False
    return Summary(len(weights), len(steps), pieces, np.where(idle, np.inf, sizes))


def judge(summaries: Sequence[Summary], names: Sequence[str], timestamp: str) -> Progress:
    n_rows, n_steps = sum(s.n_rows for s in summaries), sum(s.n_steps for s in summaries)
    sizes = np.sum([summary.sizes for summary in summaries], axis=0)
    pieces = [piece for summary in summaries for piece in summary.pieces]
    spread = rminus1(pieces) if all(summary.pieces for summary in summaries) else np.inf
    worst = int(sizes.argmin())
    acceptance = n_rows / max(n_steps, 1)
    return Progress(n_rows, timestamp, acceptance, spread, float(sizes[worst]), names[worst])


def scrutinise(chains: Sequence[tuple[Array, Array]], columns: Sequence[int]) -> Array:
    """For each column, its effective size in bulk and tails, R-1 of its bounds, and R-hat.

    Each chain is given as its weights and values.
    """
    n_steps, results = int(min(weights.sum() for weights, _ in chains)), []
    for i in columns:
        steps = np.array(
            [np.repeat(x[:, i], weights.astype(int))[-n_steps:] for weights, x in chains]
        )
        if _idle(steps.ravel()):
            results.append((math.inf, 0.0, 0.0))
        else:
            ranked = ranks.Ranked(steps)
            bulk, rhat = ranked.bulk_size_and_rhat()
            results.append((min(bulk, ranked.tail_size()), ranked.spread_of_bounds(), rhat))
    return np.reshape(results, (-1, 3))


def with_scrutiny(now: Progress, results: Array, names: Sequence[str]) -> Progress:
    sizes, bounds, rhats = results.T
    if sizes.min() < now.ess:
        now = now._replace(ess=float(sizes.min()), worst=names[sizes.argmin()])
    return now._replace(Rminus1_cl=float(bounds.max()), Rhat=float(rhats.max()))
