"""Rank-normalised R-hat and effective sizes (Vehtari et al. 2021), for one parameter.

`chains` has one row for each chain. ArviZ has the same, but takes longer to import than a run.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ..numerics import Array
from .diagnostics import all_lags, autocovariance

TAILS = (0.025, 0.05, 0.95, 0.975)  # the ends of the 95% bands, and those of Vehtari et al.


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


@lru_cache(maxsize=1)
def _scores_by_twice_the_rank(size: int) -> Array:
    return ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _normal_scores(chains: Array) -> Array:
    """Ties share their mean rank."""
    values = chains.ravel()
    order, scores = values.argsort(), np.empty(chains.size)
    starts = np.flatnonzero(np.diff(values[order], prepend=-np.inf, append=np.inf))
    by_run = _scores_by_twice_the_rank(chains.size)[starts[:-1] + starts[1:] + 1]
    scores[order] = np.repeat(by_run, np.diff(starts))
    return scores.reshape(chains.shape)


def _effective_size(chains: Array) -> float:
    """Geyer's initial monotone sequence, with the variance between chains counted in."""
    n = chains.shape[1]
    if np.ptp(chains) == 0:
        return chains.size
    means = chains.mean(axis=1)
    centred = chains - means[:, None]
    for find_lags in (autocovariance, all_lags):  # the variance between chains may prolong the sum
        lags = find_lags(centred)
        rho = 1 - (lags[0] * n / (n - 1) - lags) / (lags[0] + means.var(ddof=1))
        rho[0] = 1
        pairs = rho[: min(len(rho), n - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
        if pairs.min() <= 0 or len(lags) == n:
            break
    end = int(np.argmax(pairs <= 0)) if pairs.min() <= 0 else len(pairs) - 1
    tau = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(rho[2 * end], 0)
    return float(chains.size / max(tau, 1 / np.log10(chains.size)))


def tail_size(chains: Array, levels: tuple[float, ...] = TAILS) -> float:
    """The least effective size of the share below any of these quantiles."""
    return min(
        _effective_size(_halves(chains <= x) * 1.0)
        for x in np.quantile(np.sort(chains, None), levels)
    )


def bulk_size_and_rhat(chains: Array) -> tuple[float, float]:
    """R-hat is the larger of those of the ranks, and of the ranks of distance from the median."""
    split = _halves(chains)
    scores, folded = (
        _normal_scores(split),
        _normal_scores(np.abs(split - np.median(np.sort(split, None)))),
    )
    ratios = []
    for pieces in (scores, folded) if len(chains) > 1 else (_halves(scores), _halves(folded)):
        between, within = pieces.mean(axis=1).var(ddof=1), pieces.var(axis=1, ddof=1).mean()
        ratios.append(between / within if within > 1e-20 else np.inf if between > 1e-20 else 0)
    return _effective_size(scores), float(np.sqrt(max(ratios) + 1 - 1 / pieces.shape[1]))


def spread_of_bounds(chains: Array) -> float:
    """Cobaya's R-1 of the 95% bounds: their scatter between pieces, over the deviation."""
    split = _halves(chains if len(chains) > 1 else _halves(chains))
    return float(
        np.quantile(np.sort(split), (0.025, 0.975), axis=1).std(axis=1).max() / chains.std()
    )
