"""The points behind a likelihood, ours or Cobaya's, in one form that can be drawn and compared."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..likelihoods import BAO, CMB, KSZ, Gaussian, Supernovae, Union21
from ..numerics import Array
from ..probes import ksz_power

CALIBRATORS = "Cepheid hosts"
_JLA_SLOPES = (0.14, 3.1)  # of stretch and colour, at which its errors are taken


def _as_it_is(values: Array) -> Array:
    return values


class DataSet(NamedTuple):
    """chi2 is left(r) . right(r), for r = value - predict(), at the model's present point.

    An offset that is marginalised drops out of that form. Numbers that have no redshift have
    no `z`, and `kinds` names them.
    """

    quantity: str
    z: Array | None
    value: Array
    sigma: Array
    predict: Callable[[], Array]
    left: Callable[[Array], Array]
    right: Callable[[Array], Array] = _as_it_is
    kinds: Sequence[str] = ()

    def is_same_as(self, other: "DataSet") -> bool:
        """In any order of the rows. The errors are compared by the chi2 of some fixed patterns."""

        def marks(data: DataSet) -> Array:
            z = np.zeros(len(data.value)) if data.z is None else data.z
            probes = np.cos(np.outer(z + data.value, [1.3, 7.7, 41, 233]))
            chi2 = (data.left(probes) * data.right(probes)).sum(axis=0)
            return np.concatenate([np.sort(z), np.sort(data.value), chi2])

        alike = (self.quantity, len(self.value), sorted(self.kinds))
        return alike == (other.quantity, len(other.value), sorted(other.kinds)) and np.allclose(
            marks(self), marks(other), rtol=1e-7, atol=0
        )


def data_set_of(likelihood: Any) -> DataSet | None:
    """None for a likelihood whose data we cannot see, such as a formula."""
    if isinstance(likelihood, Gaussian):
        return _table(likelihood)
    if isinstance(likelihood, CMB):
        return _cmb(likelihood)
    if isinstance(likelihood, KSZ):
        return _ksz(likelihood)
    # By name, since importing Cobaya's classes is slow.
    bases = [f"{x.__module__}.{x.__name__}" for x in type(likelihood).__mro__]
    readers = (_COBAYAS.get(x.removeprefix("cobaya.likelihoods.base_classes.")) for x in bases)
    return next((read(likelihood) for read in readers if read), None)


def _params(likelihood: Any) -> dict[str, float]:
    return likelihood.current_state["params"]


def _table(likelihood: Gaussian) -> DataSet:
    quantity = likelihood._quantity
    kinds: Sequence[str] = ()
    if isinstance(likelihood, BAO):
        quantity, kinds = "BAO", likelihood.quantities
    elif isinstance(likelihood, Supernovae):
        kinds = ["" if flows else CALIBRATORS for flows in likelihood._in_hubble_flow]
    elif isinstance(likelihood, Union21) and likelihood.observable == "distances":
        quantity = "D"

    def predict() -> Array:
        return likelihood.predict(**_params(likelihood))

    z, value, sigma, _ = likelihood.data
    return DataSet(quantity, z, value, sigma, predict, likelihood.whiten, likelihood.whiten, kinds)


def _with_covariance(
    quantity: str,
    z: Array | None,
    value: Any,
    covariance: Any,
    predict: Callable[[], Any],
    kinds: Sequence[str] = (),
) -> DataSet:
    matrix, values = np.array(covariance, float, ndmin=2), np.array(value, float, ndmin=1)
    sigma, inverse = np.sqrt(matrix.diagonal()), np.linalg.inv(matrix)
    return DataSet(
        quantity, z, values, sigma, lambda: np.ravel(predict()), inverse.dot, kinds=kinds
    )


def _cmb(cmb: CMB) -> DataSet:
    def predict() -> Array:
        return cmb.mean + np.linalg.cholesky(cmb.covariance) @ cmb.residuals(**_params(cmb))

    kinds = ("thetastar", "ombh2", "ombch2")
    return _with_covariance("CMB", None, cmb.mean, cmb.covariance, predict, kinds)


def _ksz(ksz: KSZ) -> DataSet:
    def predict() -> float:
        return ksz.power_factor * ksz_power(ksz.provider.get_spacetime())

    return _with_covariance("kSZ", None, ksz.D3000, ksz.sigma**2, predict)


def _cobayas_number(name: str) -> Callable[[Any], DataSet]:
    def read(x: Any) -> DataSet:
        mean, sigma = getattr(x, f"{name}_mean"), getattr(x, f"{name}_std")
        return _with_covariance(name, None, mean, sigma**2, lambda: x.provider.get_param(name))

    return read


def _cobayas_bao(bao: Any) -> DataSet:
    """A tabulated likelihood is shown by its mean and covariance."""
    kinds = list(bao.data["observable"])
    if bao.grid_file:
        points, weights = bao.grid_data[:, :-1], bao.grid_data[:, -1]
        z, value = np.full(len(kinds), bao.redshift), np.average(points, 0, weights)
        covariance = np.cov(points.T, aweights=weights, bias=True)
    else:
        z, value = (bao.data[name].to_numpy(float) for name in ("z", "value"))
        covariance = np.diag(bao.data["error"] ** 2) if bao.prob_dist else bao.cov

    def predict() -> Array:
        return np.hstack([bao.theory_fun(*point) for point in zip(z, kinds, strict=True)])

    return _with_covariance("BAO", z, value, covariance, predict, kinds)


def _cobayas_supernovae(sn: Any) -> DataSet:
    z, is_host = sn.zcmb, getattr(sn, "is_calibrator", np.zeros(len(sn.zcmb), bool))
    inverse = sn.inverse_covariance_matrix(*_JLA_SLOPES) if sn.alphabeta_covmat else sn.invcov
    offsets = [sn.A1, sn.A2] if sn.twoscriptmfit else [np.ones(len(z))]
    for offset in [] if sn.use_abs_mag else offsets:
        pull = inverse @ offset
        if pull @ offset > 1e-9 * inverse.trace():  # else Cobaya has marginalised it already
            inverse = inverse - np.outer(pull, pull) / (pull @ offset)

    def predict() -> Array:
        params, D = _params(sn), sn.provider.get_angular_diameter_distance(z)
        modulus = 5 * np.log10((1 + sn.zhel) * (1 + z) * D) + 25
        modulus = np.where(is_host, getattr(sn, "ceph_dist", 0), modulus)
        if sn.alphabeta_covmat:
            names = () if sn.marginalize else sn.alpha_beta_names
            alpha, beta = [params[name] for name in names] or _JLA_SLOPES
            modulus += beta * sn.colour - alpha * sn.stretch
        return modulus + (params["Mb"] if sn.use_abs_mag else 0)

    kinds = [CALIBRATORS if host else "" for host in is_host]
    sigma = np.abs(inverse.diagonal()) ** -0.5
    return DataSet("mu", z, sn.mag, sigma, predict, inverse.dot, kinds=kinds)


_COBAYAS: dict[str, Callable[[Any], DataSet]] = {
    "sn.SN": _cobayas_supernovae,
    "bao.BAO": _cobayas_bao,
    "H0.H0": _cobayas_number("H0"),
    "Mb.Mb": _cobayas_number("Mb"),
}
