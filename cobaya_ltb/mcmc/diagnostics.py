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


def autocovariance(centred: Array) -> Array:
    """The mean autocovariance of the rows of `centred`, each a series with zero mean.

    It runs from lag 0 until at least the first pair of lags with a negative sum.
    """
    n_steps = centred.shape[1]
    lags: list[float] = []
    for lag in range(min(_DIRECT_LAGS, n_steps)):  # a good chain needs only these
        lags.append(sum(row[: n_steps - lag].dot(row[lag:]) for row in centred))
        if lag % 2 and lags[-1] + lags[-2] < 0:
            return np.array(lags) / centred.size
    return all_lags(centred)


def all_lags(centred: Array) -> Array:
    """As `autocovariance`, but at every lag, by a Fourier transform."""
    n_steps = centred.shape[1]
    padded = fft.next_fast_len(2 * n_steps, real=True)
    spectra = fft.rfft(centred, padded)
    return fft.irfft((spectra.real**2 + spectra.imag**2).mean(axis=0), padded)[:n_steps] / n_steps


def effective_sizes(steps: Array) -> Array:
    """Each column's effective sample size, by Geyer's (1992) initial monotone sequence.

    Parameters
    ----------
    steps
        One row for each step. Fewer than `MIN_STEPS` raise `ChainTooShort`.

    Returns
    -------
    The sizes. A column that never changes has none, and gives 0.
    """
    _require_length(steps)
    sizes = np.zeros(steps.shape[1])
    for i, column in enumerate(steps.T):
        if np.ptp(column) > 0:
            lags = autocovariance((column - column.mean())[None])[: len(steps) // 4 * 2]
            pairs = np.minimum.accumulate(lags[::2] + lags[1::2]) / lags[0]
            sizes[i] = len(steps) / max(1.0, 2 * pairs[pairs > 0].sum() - 1)
    return sizes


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
