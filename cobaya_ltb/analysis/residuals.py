"""Each data set, and what the posterior predicts for it, less a reference model.

Many points are binned by generalised least squares, so that their correlations count. With B the
matrix of bins and P the inverse covariance, the bins have the covariance (B^T P B)^-1.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ..interface.data_points import CALIBRATORS, DataPoints
from ..numerics import Array
from ..runs.model import RebuiltModel
from .best_fit import Fit
from .ensemble import Band, Samples, at_most
from .same_data import same_points

MANY_POINTS, _N_BINS = 60, 15


class BinnedResiduals(NamedTuple):
    """One likelihood's points or bins, as differences from the reference model.

    Attributes
    ----------
    points
        What the likelihood has offered, with its label.
    kinds, z
        Those of each bin.
    value, sigma
        The data and their errors, in `unit`.
    posterior, truth
        What the posterior and any true model predict, in `unit`.
    fits
        In a comparison, which has neither, what the best fit of each other run predicts.
    """

    points: DataPoints
    kinds: np.ndarray
    z: Array | None
    value: Array
    sigma: Array
    posterior: Band | None
    truth: Array | None
    fits: Mapping[str, Array] = MappingProxyType({})

    @property
    def unit(self) -> str:
        """That of the differences."""
        of_values = self.points.unit or "the table's unit"
        return {"relative": "%", "sigma": "\u03c3"}.get(self.points.scale, of_values)

    @property
    def is_binned(self) -> bool:
        """Whether the points were too many to show one by one."""
        return self.z is not None and len(self.points.value) > MANY_POINTS


class Bins:
    """Takes a difference at the `points` to one for each bin, relative to a `reference` model.

    Attributes
    ----------
    kinds, z, sigma
        Each bin's kind, mean redshift and error.
    """

    def __init__(self, points: DataPoints, reference: Array) -> None:
        kinds = np.array(points.kinds if len(points.kinds) else [""] * len(points.value), str)
        _, first, index = np.unique(_labels(points, kinds), return_index=True, return_inverse=True)
        unit = {"relative": reference / 100, "sigma": points.sigma}.get(points.scale, 1.0)
        design = np.zeros((len(index), len(first)))
        design[np.arange(len(index)), index] = unit
        used = design.any(axis=0)  # D has no per cent at the centre
        design, self.kinds = design[:, used], kinds[first[used]]
        self.z = None
        if points.z is not None:
            self.z = (np.bincount(index, points.z) / np.bincount(index))[used]
        self._whiten, self._white_design = points.whiten, points.whiten(design)
        fisher = self._white_design.T @ self._white_design
        weights, centring = fisher.diagonal() / fisher.trace(), np.eye(len(fisher))
        if fisher.sum() < 1e-8 * fisher.trace():  # a free offset: set the weighted mean to zero
            centring = centring - weights
            fisher = fisher + fisher.trace() * np.outer(weights, weights)
        self._solve = centring @ np.linalg.pinv(fisher, 1e-14, hermitian=True)
        self.sigma = np.sqrt((self._solve @ centring.T).diagonal())

    def __call__(self, difference: Array) -> Array:
        """Bin a `difference` at the points, or columns of them."""
        return self._solve @ (self._white_design.T @ self._whiten(difference))


def _labels(points: DataPoints, kinds: np.ndarray) -> np.ndarray:
    """A number for each point's bin, rising with redshift."""
    if points.z is None:
        return np.arange(len(kinds))
    if len(kinds) <= MANY_POINTS:
        return points.z.argsort(kind="stable").argsort()
    x = np.log(points.z) if points.quantity == "mu" else np.sqrt(points.z)
    in_hubble_flow = kinds != CALIBRATORS
    edges = np.linspace(x[in_hubble_flow].min(), x[in_hubble_flow].max(), _N_BINS + 1)[1:-1]
    series = np.unique(kinds, return_inverse=True)[1]
    return np.where(in_hubble_flow, np.digitize(x, edges), -1) * (series.max() + 1) + series


def residuals_of(
    run: RebuiltModel, reference: Fit, truth: Fit | None = None, n_samples: int = 400
) -> dict[str, BinnedResiduals]:
    """For each likelihood of the `run` that offers its points, from `n_samples` of the chain."""
    chain = run.chain
    rows, weights = at_most(chain.weights, n_samples)
    predicted = []
    for row in chain.rows[rows].tolist() if run.data else ():
        run.evaluate(dict(zip(chain.columns, row, strict=True)))
        predicted.append(run.predictions())
    found = {}
    for name, points in run.data.items():
        base = reference.predictions[name]
        bins = Bins(points, base)
        posterior = bins(np.transpose([each[name] - base for each in predicted])).T
        found[name] = BinnedResiduals(
            points=points,
            kinds=bins.kinds,
            z=bins.z,
            value=bins(points.value - base),
            sigma=bins.sigma,
            posterior=Samples(np.ma.masked_invalid(posterior), weights).band(),
            truth=bins(truth.predictions[name] - base) if truth else None,
        )
    return found


def residuals_of_fits(
    runs: Mapping[str, tuple[Mapping[str, DataPoints], Mapping[str, Array]]], base: str
) -> dict[str, BinnedResiduals]:
    """The data of the run `base`, and the best fits of the other `runs`, less its own best fit.

    Each run is given as its points and its best predictions, by likelihood.
    """
    found = {}
    for name, points in runs[base][0].items():
        reference = runs[base][1][name]
        bins, fits = Bins(points, reference), {}
        for run, (data, predictions) in runs.items():
            for match in (x for x in data if run != base and same_points(points, data[x])):
                prediction = np.empty(len(reference))
                prediction[_order(points)] = predictions[match][_order(data[match])]
                fits[run] = bins(prediction - reference)
        value = bins(points.value - reference)
        found[name] = BinnedResiduals(
            points, bins.kinds, bins.z, value, bins.sigma, None, None, fits
        )
    return found


def _order(points: DataPoints) -> np.ndarray:
    return np.lexsort([points.value, points.value if points.z is None else points.z])
