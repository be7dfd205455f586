"""Convergence of chains, given as arrays with one row a step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..numerics import Array

MIN_STEPS = 100
_DIRECT_LAGS = 32


class ChainTooShort(ValueError):
    """There are too few steps for a diagnostic to mean anything."""


class Moments(NamedTuple):
    """The length of a piece of a chain, and its parameters' mean and covariance."""

    n_steps: int
    mean: Array
    covariance: Array


def _require_length(steps: Array) -> None:
    if len(steps) < MIN_STEPS:
        raise ChainTooShort(f"{len(steps)} steps are too few to judge. Run {MIN_STEPS} or more.")


def _first_lags(centred: Array) -> Array:
    """The mean autocovariance of rows with zero mean, as far as a good chain needs it."""
    n_steps, lags = centred.shape[1], list[float]()
    for lag in range(min(_DIRECT_LAGS, n_steps)):
        lags.append(sum(row[: n_steps - lag].dot(row[lag:]) for row in centred))
        if lag % 2 and lags[-1] + lags[-2] < 0:
            break
    return np.array(lags) / centred.size


def _all_lags(centred: Array) -> Array:
    n_steps = centred.shape[1]
    padded = fft.next_fast_len(2 * n_steps, real=True)
    spectra = fft.rfft(centred, padded)
    return fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0), padded)[:n_steps] / n_steps


def effective_size(chains: Array) -> float:
    """That of one parameter, with a row for each of its `chains`, as in Vehtari et al. (2021).

    It is Geyer's (1992) initial monotone sequence, with the variance between chains counted in.
    """
    n_steps = chains.shape[1]
    if np.ptp(chains) == 0:
        return chains.size
    means = chains.mean(axis=1)
    centred, between = chains - means[:, None], means.var(ddof=1) if len(means) > 1 else 0
    for find_lags in (_first_lags, _all_lags):  # the variance between chains may prolong the sum
        lags = find_lags(centred)
        within, overall = lags[0] * n_steps / (n_steps - 1), lags[0] + between
        correlations = 1 - (within - lags) / overall
        correlations[0] = 1
        n_pairs = min(len(correlations), n_steps - 1) // 2
        pairs = correlations[: 2 * n_pairs].reshape(-1, 2).sum(axis=1)
        if pairs.min() <= 0 or len(lags) == n_steps:
            break
    end = int(np.argmax(pairs <= 0)) if pairs.min() <= 0 else len(pairs) - 1
    monotone = np.minimum.accumulate(pairs[:end])
    correlation_time = 2 * monotone.sum() - 1 + max(correlations[2 * end], 0)
    return float(chains.size / max(correlation_time, 1 / np.log10(chains.size)))


def effective_sizes(steps: Array) -> Array:
    """The `effective_size` of each column of `steps`, up to their number; 0 if it never changes.

    Fewer than `MIN_STEPS` raise `ChainTooShort`.
    """
    _require_length(steps)
    sizes = [effective_size(column[None]) if np.ptp(column) > 0 else 0.0 for column in steps.T]
    return np.minimum(sizes, len(steps))


def kish_size(weights: Array) -> float:
    """The number of equal `weights` that these are worth, if the samples are independent."""
    return float(weights.sum() ** 2 / (weights @ weights))


def split_moments(steps: Array, n_chains: int) -> list[Moments]:
    """What R-1 compares: the halves of `steps`, or their quarters if `n_chains` is 1."""
    _require_length(steps)
    pieces = np.array_split(steps, 4 if n_chains == 1 else 2)
    return [
        Moments(len(piece), piece.mean(axis=0), np.atleast_2d(np.cov(piece.T))) for piece in pieces
    ]


def mean_covariance(pieces: Sequence[Moments]) -> Array:
    """The covariance within the pieces, averaged by their lengths."""
    return np.average(
        [piece.covariance for piece in pieces], axis=0, weights=[piece.n_steps for piece in pieces]
    )


def rminus1(pieces: Sequence[Moments]) -> float:
    """The variance between the pieces' means over that within them, in the worst direction."""
    within, means = mean_covariance(pieces), np.array([piece.mean for piece in pieces])
    try:
        spread = np.linalg.solve(np.linalg.cholesky(within), (means - means.mean(axis=0)).T)
    except np.linalg.LinAlgError:  # some direction has not moved yet
        return np.inf
    return float(np.linalg.norm(spread, 2) ** 2 / (len(pieces) - 1))


def resample(weights: Array, total: int) -> np.ndarray:
    """Whole weights that sum to `total`, by systematic resampling, which keeps the order."""
    ends = np.floor(np.cumsum(weights) / weights.sum() * total + 0.5)
    return np.diff(ends, prepend=0).astype(int)
