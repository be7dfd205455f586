"""The separate modes among the samples of a posterior."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from ...numerics import Array
from ..diagnostics import MIN_STEPS, effective_sizes, kish_size, resample
from ..mixture import fit_mixture

_TOUCHING = 0.004  # the overlap of two equal Gaussians that are about six widths apart
_END_TO_END = 14.0  # squared distance over summed variance; 6 for pieces of one thin ridge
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
    """The modes of a chain, heaviest first: the groups of overlapping Gaussians that fit it.

    Parameters
    ----------
    columns
        For each parameter: its values in the chain's order, its prior, and whether it is periodic.
    weights
        Those of the rows.
    """
    places = [np.zeros(len(weights))]
    for values, pdf, is_periodic in columns:
        share = pdf.cdf(values).clip(1e-12, 1 - 1e-12)
        if is_periodic:  # cut open where it is emptiest
            counts = np.histogram(share, 16, (0, 1), weights=weights)[0]
            places.append((share - (counts.argmin() + 0.5) / 16) % 1)
        else:
            places.append(ndtri(share))
    points = np.transpose(places)
    points = points[:, np.ptp(points, axis=0) > 0]
    if not points.size or kish_size(weights) < MIN_STEPS:
        return [Mode(1.0, 0.0, np.ones(len(weights), bool))]
    weights = weights / weights.sum()
    shares = (mixture := fit_mixture(points, weights)).shares(points)
    totals = weights @ shares
    overlaps = (shares.T * weights) @ shares > _TOUCHING * np.minimum.outer(totals, totals)
    steps, spreads = mixture.means - mixture.means[:, None], mixture.roots @ mixture.roots.mT
    white = np.linalg.solve(spreads + spreads[:, None], steps[..., None])[..., 0]
    count, groups = connected_components(overlaps | ((white * steps).sum(axis=2) < _END_TO_END))
    shares = shares @ (groups[:, None] == np.arange(count))
    matters = (weights @ shares > _LEAST_WEIGHT) & (shares.sum(axis=0) > _FEWEST_POINTS)
    labels, modes = shares[:, matters].argmax(axis=1), []
    counts = resample(weights, 2 * len(weights))
    for rows in (labels == label for label in np.unique(labels)):
        weight = min(float(weights @ rows), 1.0)
        size = min(effective_sizes(np.repeat(1.0 * rows, counts)[:, None])[0], kish_size(weights))
        modes.append(Mode(weight, math.sqrt(weight * (1 - weight) / max(size, 1)), rows))
    return sorted(modes, key=lambda mode: -mode.weight)
