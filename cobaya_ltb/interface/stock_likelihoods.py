"""The method `data_points` for Cobaya's own likelihoods, which lack it.

Only their public attributes are read. Their classes are known by name, as importing them is slow.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import cholesky
from scipy.special import chdtri

from ..numerics import Array
from .data_points import CALIBRATORS, DataPoints
from .protocols import OffersDataPoints

PointsMethod = Callable[..., DataPoints]

_JLA_SLOPES = (0.14, 3.1)  # of stretch and colour, at which its errors are taken


def data_points_method(likelihood: Any) -> PointsMethod | None:
    """A likelihood's own `data_points`, or one for it if it is Cobaya's; None if there is none."""
    if isinstance(likelihood, OffersDataPoints):
        return likelihood.data_points
    adapter = _adapter_for(type(likelihood))
    return adapter(likelihood) if adapter else None


def has_data_points(cls: type | None) -> bool:
    """Whether `data_points_method` has one for this class, which need not be built to tell."""
    return cls is not None and (hasattr(cls, "data_points") or _adapter_for(cls) is not None)


def _adapter_for(cls: type) -> Callable[[Any], PointsMethod] | None:
    for base in cls.__mro__:
        name = f"{base.__module__}.{base.__name__}".removeprefix("cobaya.likelihoods.base_classes.")
        if name in _ADAPTERS:
            return _ADAPTERS[name]
    return None


def _one_number(name: str, label: str, unit: str, likelihood: Any) -> PointsMethod:
    mean, sigma = getattr(likelihood, f"{name}_mean"), getattr(likelihood, f"{name}_std")

    def data_points(**params: float) -> DataPoints:
        prediction = likelihood.provider.get_param(name)
        return DataPoints(mean, prediction, sigma, label=label, unit=unit, quantity=name)

    return data_points


def gaussian_at_peak(points: Array, likelihood: Array) -> tuple[Array, Array]:
    """The mean and covariance of a Gaussian fitted to the 68% region of a tabulated likelihood.

    Published errors describe that region. The table's own moments include its far tails.

    Parameters
    ----------
    points
        Evenly spaced points, one a row.
    likelihood
        Its value at each.
    """
    size, peak = points.shape[1], points[likelihood.argmax()]
    chi2 = -2 * np.log((likelihood / likelihood.max()).clip(1e-300))
    near = np.argsort(chi2)[: max((chi2 <= chdtri(size, 0.3173)).sum(), 4**size)]
    x, (i, j) = points[near] - peak, np.triu_indices(size)
    design = np.column_stack([np.ones(len(x)), x, x[:, i] * x[:, j]])
    fit = np.linalg.lstsq(design, chi2[near], rcond=None)[0]
    precision = np.zeros((size, size))
    precision[i, j] = fit[1 + size :] / 2
    precision += precision.T
    if np.linalg.eigvalsh(precision).min() * np.ptp(points, axis=0).max() ** 2 < 1:  # a flat top
        covariance = np.cov(points.T, aweights=likelihood, bias=True)
        return np.average(points, 0, likelihood), np.atleast_2d(covariance)
    covariance = np.linalg.inv(precision)
    return peak - covariance @ fit[1 : 1 + size] / 2, covariance


class StockBAO:
    """What one of Cobaya's `bao.*` holds. For a tabulated likelihood, a Gaussian fit to its peak.

    Attributes
    ----------
    z, kinds, value, covariance
        Each measurement's redshift, its name, such as "DM_over_rs", and their values and errors.
        In those, r_d stands for r_d times the likelihood's `rs_rescale`.
    is_tabulated
        Whether the likelihood is a table, and not a Gaussian.
    """

    def __init__(self, bao: Any) -> None:
        self._bao, self.kinds = bao, list(bao.data["observable"])
        self.is_tabulated = bool(bao.grid_file or bao.prob_dist)
        self.z = np.full(len(self.kinds), bao.redshift if bao.grid_file else bao.data["z"], float)
        if self.is_tabulated:
            self.value, self.covariance = gaussian_at_peak(*self._table())
        else:
            self.value, self.covariance = bao.data["value"].to_numpy(float), np.atleast_2d(bao.cov)

    def _table(self) -> tuple[Array, Array]:
        """Evenly spaced points, one a row, and the likelihood at each."""
        if self._bao.grid_file:
            return self._bao.grid_data[:, :-1], self._bao.grid_data[:, -1]
        # Beside such a table, the `data` are in other units, and Cobaya does not use them.
        low, high = self._bao.prob_dist_bounds
        points = np.linspace(low, high, 400)[:, None]
        return points, np.exp([self._bao.logpdf(point) for point in points])

    def tabulated_logp(self, prediction: Array) -> float:
        """ln L of a `prediction` for a table of one or two distances, as Cobaya finds it.

        Beyond a table of one it is -inf. Beyond a table of two it is that of the nearest edge.
        """
        bao = self._bao
        if bao.prob_dist:
            return float(bao.logpdf(prediction))
        if len(prediction) == 1 and not (
            bao.grid_data[0, 0] <= prediction[0] <= bao.grid_data[-1, 0]
        ):
            return -np.inf
        return bao.interpolator(*prediction).item()

    def __call__(self, **params: float) -> DataPoints:
        """The points, and their prediction at the point that was last evaluated."""
        points = zip(self.z, self.kinds, strict=True)
        return DataPoints(
            self.value,
            np.hstack([self._bao.theory_fun(*point) for point in points]),
            covariance=self.covariance,
            z=self.z,
            kinds=self.kinds,
            scale="relative",
            quantity="BAO",
        )


class _Supernovae:
    """Any of Cobaya's `sn.*`, with the offsets that it marginalises."""

    def __init__(self, sn: Any) -> None:
        self._sn = sn
        self._is_host = getattr(sn, "is_calibrator", np.zeros(len(sn.zcmb), bool))
        self._kinds = [CALIBRATORS if is_host else "" for is_host in self._is_host]
        inverse = sn.inverse_covariance_matrix(*_JLA_SLOPES) if sn.alphabeta_covmat else sn.invcov
        offsets = [sn.A1, sn.A2] if sn.twoscriptmfit else [np.ones(len(sn.zcmb))]
        self._root = _whitening(inverse, [] if sn.use_abs_mag else offsets)
        self._sigma = (self._root**2).sum(axis=0) ** -0.5

    def __call__(self, **params: float) -> DataPoints:
        sn = self._sn
        D = sn.provider.get_angular_diameter_distance(sn.zcmb)
        modulus = 5 * np.log10((1 + sn.zhel) * (1 + sn.zcmb) * D) + 25
        modulus = np.where(self._is_host, getattr(sn, "ceph_dist", 0), modulus)
        if sn.alphabeta_covmat:
            names = () if sn.marginalize else sn.alpha_beta_names
            alpha, beta = [params[name] for name in names] or _JLA_SLOPES
            modulus += beta * sn.colour - alpha * sn.stretch
        return DataPoints(
            sn.mag,
            modulus + (params["Mb"] if sn.use_abs_mag else 0),
            self._sigma,
            z=sn.zcmb,
            label=r"$\mu$",
            unit="mag",
            kinds=self._kinds,
            quantity="mu",
            whiten=self._root.dot,
        )


def _whitening(inverse: Array, offsets: list[Array]) -> Array:
    """W such that W^T W is the inverse covariance, once the `offsets` are marginalised."""
    for offset in offsets:
        if offset @ inverse @ offset < 1e-9 * inverse.trace():
            # Cobaya has marginalised it already. Any weight put back on it is taken out below.
            inverse = inverse + np.outer(offset, offset) * inverse.trace() / len(offset) ** 2
    root = cholesky(inverse)
    for offset in offsets:
        shift = root @ offset
        root -= np.outer(shift, shift @ root / (shift @ shift))
    return root


_ADAPTERS: dict[str, Callable[[Any], PointsMethod]] = {
    "sn.SN": _Supernovae,
    "bao.BAO": StockBAO,
    "H0.H0": partial(_one_number, "H0", "$H_0$", "km/s/Mpc"),
    "Mb.Mb": partial(_one_number, "Mb", "$M_B$", "mag"),
}
