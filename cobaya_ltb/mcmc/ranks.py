"""Rank-normalised R-hat and effective sizes (Vehtari et al. 2021), for one parameter.

`chains` has one row for each chain. ArviZ has the same, but takes longer to import than a run.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ..numerics import Array
from .diagnostics import effective_size

TAILS = (0.025, 0.05, 0.95, 0.975)  # the ends of the 95% bands, and those of Vehtari et al.


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


@lru_cache(maxsize=1)
def _scores_by_twice_the_rank(size: int) -> Array:
    return ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _normal_scores(order: np.ndarray, ordered: Array) -> Array:
    """Of the values that `order` sorts into `ordered`. Ties share their mean rank."""
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf, append=np.inf))
    by_run = _scores_by_twice_the_rank(len(order))[starts[:-1] + starts[1:] + 1]
    scores = np.empty(len(order))
    scores[order] = np.repeat(by_run, np.diff(starts))
    return scores


def _quantiles(ordered: Array, levels: tuple[float, ...]) -> Array:
    """As numpy's, which would partition the values again."""
    below, share = np.divmod(np.multiply(levels, len(ordered) - 1), 1)
    low, high = ordered[below.astype(int)], ordered[below.astype(int) + 1]
    return low + share * (high - low)


class Ranked:
    """The diagnostics of one parameter. Sorting is most of their cost, so they share one sort."""

    def __init__(self, chains: Array) -> None:
        self._chains, self._split = chains, _halves(chains)
        self._order = self._split.argsort(axis=None)
        self._ordered = self._split.ravel()[self._order]

    def tail_size(self, levels: tuple[float, ...] = TAILS) -> float:
        """The least effective size of the share below any of these quantiles."""
        half, odd = divmod(self._chains.shape[1], 2)
        middles = np.sort(self._chains[:, half : half + odd], None)  # which the halves leave out
        ordered = np.insert(self._ordered, self._ordered.searchsorted(middles), middles)
        bounds = _quantiles(ordered, levels)
        return min(effective_size((self._split <= bound).astype(float)) for bound in bounds)

    def bulk_size_and_rhat(self) -> tuple[float, float]:
        """The effective size of the ranks, and R-hat.

        R-hat is the larger of that of the ranks and that of the distances from the median.
        """
        middle, shape = len(self._ordered) // 2, self._split.shape
        distances = np.abs(self._ordered - self._ordered[middle - 1 : middle + 1].mean())
        distances[:middle] = distances[middle - 1 :: -1]  # two rising runs, which merge quickly
        order = np.concatenate([self._order[middle - 1 :: -1], self._order[middle:]])
        merged = distances.argsort(kind="stable")
        scores = _normal_scores(self._order, self._ordered).reshape(shape)
        folded = _normal_scores(order[merged], distances[merged]).reshape(shape)
        ratios = []
        for whole in (scores, folded):
            pieces: Array = whole if len(self._chains) > 1 else _halves(whole)
            between, within = pieces.mean(axis=1).var(ddof=1), pieces.var(axis=1, ddof=1).mean()
            ratios.append(between / within if within > 1e-20 else np.inf if between > 1e-20 else 0)
        return effective_size(scores), float(np.sqrt(max(ratios) + 1 - 1 / pieces.shape[1]))

    def spread_of_bounds(self) -> float:
        """Cobaya's R-1 of the 95% bounds: their scatter between pieces, over the deviation."""
        count = 2 * max(len(self._chains), 2)
        labels = self._order * count // len(self._order)
        bounds = [_quantiles(self._ordered[labels == i], (0.025, 0.975)) for i in range(count)]
        return float(np.std(bounds, axis=0).max() / self._chains.std())
