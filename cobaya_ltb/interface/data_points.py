"""The points behind a likelihood and the model's values for them, in one form for all."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ..errors import InputError, choice
from ..numerics import Array

CALIBRATORS = "Cepheid hosts"  # the kind of supernova whose distance is known, and not predicted
SCALES = ("absolute", "relative", "sigma")


class DataPoints:
    """What a likelihood's method `data_points` returns, so that the report can draw it.

    Only `value`, `prediction` and one of `sigma` and `covariance` are needed.
    docs/extending.md has an example.

    Parameters
    ----------
    value
        The measurements, as a list of numbers or as one number.
    prediction
        The model's values for them, at the point that Cobaya has just evaluated.
    sigma
        Their errors, in the same unit.
    covariance
        Their covariance matrix, in place of `sigma`.
    z
        Their redshifts. Without these they are drawn side by side.
    label
        The name of the quantity on the panel's axis. Mathematics goes between dollar signs.
    unit
        The unit of `value`, as text.
    kinds
        A name for each point, where they are of several kinds. Each kind gets its own marker.
    scale
        How differences from the reference model are shown: "absolute", in `unit`; "relative", in
        per cent; or "sigma", in units of each error.
    quantity
        A short name for tables. "D", "H", "rho", "drift" and "mu", in the units of
        docs/method.md, also put the points on the figures of those quantities.
    is_upper_limit
        Whether the likelihood only forbids predictions above `value`.
    whiten
        For errors that are more than a covariance, as with a marginalised offset: a linear
        function of differences (a vector, or columns of them) whose sum of squares is chi2.
    title
        The name of the data set. It titles the panel, unless the input names the likelihood.

    Raises
    ------
    InputError
        If the sizes disagree, or a value or an error is not finite.
    """

    directions: Array | None = None  # unit vectors on Galactic axes, if the model uses them
    measured: Callable[[], "DataPoints"] | None = None  # the same without LCDM's flows, if added

    def __init__(
        self,
        value: ArrayLike,
        prediction: ArrayLike,
        sigma: ArrayLike | None = None,
        *,
        covariance: ArrayLike | None = None,
        z: ArrayLike | None = None,
        label: str = "",
        unit: str = "",
        kinds: Sequence[str] = (),
        scale: str = "absolute",
        quantity: str = "value",
        is_upper_limit: bool = False,
        whiten: Callable[[Array], Array] | None = None,
        title: str = "",
    ) -> None:
        self.value = np.ravel(np.asarray(value, dtype=float))
        self.prediction = self._for_each("prediction", prediction)
        self.z = None if z is None else self._for_each("z", z)
        if (sigma is None) == (covariance is None):
            raise InputError("Give DataPoints one of 'sigma' and 'covariance'.")
        self._covariance = None
        if sigma is None:
            self._covariance = np.atleast_2d(np.asarray(covariance, dtype=float))
            if self._covariance.shape != (len(self.value),) * 2:
                raise InputError("Give DataPoints a 'covariance' with a row for each value.")
            sigma = np.sqrt(self._covariance.diagonal().clip(0))
        self.sigma = self._for_each("sigma", sigma)
        if not (len(self.value) and np.isfinite(self.value + self.sigma).all()):
            raise InputError("Give DataPoints finite values with finite errors.")
        if self.sigma.min() <= 0 or not (self.z is None or (self.z >= 0).all()):
            raise InputError("Give DataPoints errors above 0, and redshifts of 0 or more.")
        if len(kinds) not in (0, len(self.value)):
            raise InputError("Give DataPoints one of 'kinds' for each value, or none.")
        self.label, self.unit, self.kinds = str(label), str(unit), kinds
        self.scale = choice("scale", scale, SCALES)
        self.quantity, self.is_upper_limit = quantity, is_upper_limit
        self._whiten, self.title = whiten, str(title)

    def _for_each(self, name: str, values: ArrayLike) -> Array:
        array = np.ravel(np.asarray(values, dtype=float))
        if len(array) not in (1, len(self.value)):
            raise InputError(
                f"DataPoints has {len(self.value)} values, but {len(array)} of '{name}'. "
                "Give one for each value."
            )
        return array if len(array) == len(self.value) else np.repeat(array, len(self.value))

    @cached_property
    def _factor(self) -> Array:
        try:
            return cholesky(self._covariance, lower=True)
        except (LinAlgError, ValueError):
            raise InputError("Give DataPoints a positive definite 'covariance'.") from None

    def residuals(self) -> Array:
        """The prediction less the values, whitened: a vector whose sum of squares is chi2."""
        return self.whiten(self.prediction - self.value)

    def whiten(self, differences: Array) -> Array:
        """Turn `differences` at the points, or columns of them, into residuals of variance 1."""
        if self._whiten is not None:
            return self._whiten(differences)
        if self._covariance is None:
            return (differences.T / self.sigma).T
        return solve_triangular(self._factor, differences, lower=True, check_finite=False)
