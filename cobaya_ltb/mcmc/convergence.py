"""Judging chains together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array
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


def summarise(weights: Array, values: Array, n_sampled: int, n_chains: int) -> Summary:
    """Summarise rows whose first `n_sampled` columns are sampled and whose others are derived."""
    steps = np.repeat(values.T, weights.astype(int), axis=1).T
    try:
        pieces = split_moments(steps[:, :n_sampled], n_chains)
    except ChainTooShort:
        return Summary(len(weights), len(steps), [], np.zeros(values.shape[1]))
    sizes = effective_sizes(steps)
    # A derived column that is constant to the digits on disk, or not finite, has nothing to mix.
    idle = ~(np.ptp(values, axis=0) > 1e-7 * np.abs(values).max(axis=0))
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
