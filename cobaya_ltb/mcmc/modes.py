"""The separate modes among the samples of a posterior."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from ..numerics import Array
from .diagnostics import MIN_STEPS, effective_sizes, kish_size, resample
from .mixture import fit_mixture

_TOUCHING = 0.004  # the overlap of two equal Gaussians that are about six widths apart
_LEAST_WEIGHT, _FEWEST_POINTS = 0.003, 8


class Mode(NamedTuple):
    """A part of a posterior that a gap separates from the rest.

    Attributes
    ----------
    weight, error
        Its share of the posterior, and the standard error of that.
    rows
        Which of the samples lie in it, as a mask.
    """

    weight: float
    error: float
    rows: np.ndarray


def modes_of(columns: Sequence[tuple[Array, Any, bool]], weights: Array) -> list[Mode]:
    """As `find_modes`, for parameters that each come as values, a prior, and whether it wraps."""
    points = [np.zeros(len(weights))]
    for values, pdf, is_periodic in columns:
        share = pdf.cdf(values).clip(1e-12, 1 - 1e-12)
        if is_periodic:  # cut open at the widest gap
            ends = np.sort(share)
            gaps = np.diff(ends, append=ends[0] + 1)
            points.append((share - ends[gaps.argmax()] - gaps.max() / 2) % 1)
        else:
            points.append(ndtri(share))
    return find_modes(np.transpose(points), weights)


def find_modes(points: Array, weights: Array) -> list[Mode]:
    """The modes of a chain, heaviest first: the groups of overlapping Gaussians that fit it.

    Parameters
    ----------
    points, weights
        Its rows in their order, and their weights.
    """
    points = points[:, np.ptp(points, axis=0) > 0]
    if not points.size or kish_size(weights) < MIN_STEPS:
        return [Mode(1.0, 0.0, np.ones(len(weights), bool))]
    weights = weights / weights.sum()
    shares = fit_mixture(points, weights).shares(points)
    totals = weights @ shares
    overlaps = (shares.T * weights) @ shares > _TOUCHING * np.minimum.outer(totals, totals)
    count, groups = connected_components(overlaps)
    shares = shares @ (groups[:, None] == np.arange(count))
    matters = (weights @ shares > _LEAST_WEIGHT) & (shares.sum(axis=0) > _FEWEST_POINTS)
    labels, modes = shares[:, matters].argmax(axis=1), []
    steps = resample(weights, 2 * len(weights))
    for rows in (labels == label for label in np.unique(labels)):
        weight = min(float(weights @ rows), 1.0)
        size = min(effective_sizes(np.repeat(1.0 * rows, steps)[:, None])[0], kish_size(weights))
        modes.append(Mode(weight, math.sqrt(weight * (1 - weight) / max(size, 1)), rows))
    return sorted(modes, key=lambda mode: -mode.weight)
