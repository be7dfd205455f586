"""Each data set, and what the posterior predicts for it, less a reference model.

Many points are binned by generalised least squares, so that their correlations count. With B the
matrix of bins and P the inverse covariance, the bins have the covariance (B^T P B)^-1.
"""

from typing import NamedTuple

import numpy as np

from ..numerics import Array
from ..tables.units import UNITS
from .best_fit import Fit
from .data_sets import CALIBRATORS, DataSet
from .ensemble import Band, Samples, at_most
from .run_model import RunModel

IN_PER_CENT = ("D", "H", "rho", "BAO")
_UNITS = UNITS | {"CMB": "\u03c3", "kSZ": "\u03bcK\u00b2", "H0": UNITS["H"], "Mb": UNITS["mu"]}
MANY_POINTS, _N_BINS = 60, 15


class Residuals(NamedTuple):
    quantity: str
    n_points: int
    kinds: np.ndarray
    z: Array | None
    value: Array
    sigma: Array
    posterior: Band
    truth: Array | None

    @property
    def unit(self) -> str:
        return (
            "%" if self.quantity in IN_PER_CENT else _UNITS.get(self.quantity, "the table's unit")
        )


class Bins:
    """Takes a difference at the points to one for each bin."""

    def __init__(self, data: DataSet, reference: Array) -> None:
        kinds = np.array(data.kinds or [""] * len(data.value))
        _, first, index = np.unique(_labels(data, kinds), return_index=True, return_inverse=True)
        unit: Array | float = data.sigma if data.quantity == "CMB" else 1.0
        design = np.zeros((len(index), len(first)))
        design[np.arange(len(index)), index] = (
            reference / 100 if data.quantity in IN_PER_CENT else unit
        )
        used = design.any(axis=0)  # D has no per cent at the centre
        design, self.kinds = design[:, used], kinds[first[used]]
        self.z = None if data.z is None else (np.bincount(index, data.z) / np.bincount(index))[used]
        self._left, self._right = data.left(design), data.right
        fisher = self._left.T @ data.right(design)
        weights, gauge = fisher.diagonal() / fisher.trace(), np.eye(len(fisher))
        if fisher.sum() < 1e-8 * fisher.trace():  # a free offset: set the weighted mean to zero
            gauge, fisher = gauge - weights, fisher + fisher.trace() * np.outer(weights, weights)
        self._solve = gauge @ np.linalg.inv(fisher)
        self.sigma = np.sqrt((self._solve @ gauge.T).diagonal())

    def __call__(self, difference: Array) -> Array:
        return self._solve @ (self._left.T @ self._right(difference))


def _labels(data: DataSet, kinds: np.ndarray) -> np.ndarray:
    """A number for each point's bin, rising with redshift."""
    if data.z is None:
        return np.arange(len(kinds))
    if len(kinds) <= MANY_POINTS:
        return data.z.argsort(kind="stable").argsort()
    x = np.log(data.z) if data.quantity == "mu" else np.sqrt(data.z)
    flows = kinds != CALIBRATORS
    edges = np.linspace(x[flows].min(), x[flows].max(), _N_BINS + 1)[1:-1]
    series = np.unique(kinds, return_inverse=True)[1]
    return np.where(flows, np.digitize(x, edges), -1) * (series.max() + 1) + series


def residuals_of(
    run: RunModel, reference: Fit, truth: Fit | None = None, n_samples: int = 400
) -> dict[str, Residuals]:
    """For each likelihood whose data are known."""
    chain, base = run.chain, reference.predictions
    bins = {name: Bins(data, base[name]) for name, data in run.data.items()}
    rows, weights = at_most(chain.weights, n_samples)
    predicted: dict[str, list[Array]] = {name: [] for name in bins}
    for row in chain.rows[rows].tolist() if bins else ():
        for name, values in run.predictions(dict(zip(chain.columns, row, strict=True))).items():
            predicted[name].append(bins[name](values - base[name]))
    return {
        name: Residuals(
            quantity=data.quantity,
            n_points=len(data.value),
            kinds=bins[name].kinds,
            z=bins[name].z,
            value=bins[name](data.value - base[name]),
            sigma=bins[name].sigma,
            posterior=Samples(np.ma.masked_invalid(predicted[name]), weights).band(),
            truth=bins[name](truth.predictions[name] - base[name]) if truth else None,
        )
        for name, data in run.data.items()
    }
