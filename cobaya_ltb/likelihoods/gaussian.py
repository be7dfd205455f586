"""The Gaussian likelihood that all the others extend."""

from typing import Any

import numpy as np
from cobaya.theory import Provider
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from ..component import HOUSEKEEPING, defined_in, logged_errors
from ..errors import InputError
from ..hooks import InterpolatesNodes
from ..numerics import Array
from ..tables.measurements import Measurements, read_measurements
from .base import ConeLikelihood


class Gaussian(ConeLikelihood):
    """Gaussian errors on a quantity measured along today's light cone.

    chi2 = r^T C^-1 r, with no normalisation. A subclass names its column in `_quantity` and the
    theory's product in `_product`, and may override `load` and `predict`.
    """

    data_file: str | None
    covariance_file: str | None

    _quantity = "value"
    _product = ""
    # A moved file may resume: the sampler checks that it still gives the same likelihood.
    _at_resume_prefer_new = [*HOUSEKEEPING, "data_file", "covariance_file"]  # noqa: RUF012

    def initialize(self) -> None:
        super().initialize()
        own = defined_in(self.logp, "cobaya_ltb") and defined_in(self.calculate, "cobaya")
        self.sum_of_squares = own
        self._reduced: Array | None = None
        with logged_errors(self.log):
            self.data = self.load()
            self._cholesky = self._factorise()

    def load(self) -> Measurements:
        """The data, in the units that `predict` returns."""
        return read_measurements(self._required_file(), self._quantity, self.covariance_file)

    def predict(self, **params: float) -> Array:
        """The theory's values at the redshifts of the data."""
        return getattr(self.provider, f"get_{self._product}")(self.data.z)

    def _required_file(self) -> str:
        if self.data_file is None:
            raise InputError(f"Set 'data_file' to a table of z, {self._quantity} and sigma.")
        return self.data_file

    def _factorise(self) -> Array | None:
        if self.data.covariance is None:
            return None
        if np.median(self.data.covariance.diagonal() / self.data.sigma**2) < 0.5:
            self.mpi_warning(
                "The covariance gives smaller errors than the sigma column, which it replaces. "
                "Check that it is the total covariance, in the units of the data."
            )
        try:
            return cholesky(self.data.covariance, lower=True, check_finite=False)
        except LinAlgError:
            raise InputError(
                f"{self.covariance_file}: the covariance is not positive definite. Give the "
                "total covariance, statistical errors included, with enough digits."
            ) from None

    def whiten(self, residuals: Array) -> Array:
        """Residuals, or columns of them, transformed so that chi2 is their sum of squares."""
        if self._cholesky is None:
            return (residuals.T / self.data.sigma).T
        return solve_triangular(self._cholesky, residuals, lower=True, check_finite=False)

    def get_requirements(self) -> dict[str, Any]:
        return {self._product: {"z": self.data.z}}

    def initialize_with_provider(self, provider: Provider) -> None:
        """Reduce chi2 once, so that its cost does not grow with the data, if the theory allows.

        One with free functions interpolates from fixed nodes, so the residuals are a fixed matrix
        times (node values, 1), and only the triangular factor of that matrix matters.
        """
        super().initialize_with_provider(provider)
        theory = provider.requirement_providers.get(self._product)
        if self._reduced is not None or not defined_in(type(self).predict, "cobaya_ltb"):
            return
        if isinstance(theory, InterpolatesNodes) and (
            interpolation := theory.interpolation(self._product, self.data.z)
        ):
            self._theory = theory
            self._reduce(*self._linear_model(*interpolation))

    def _reduce(self, design: Array, target: Array) -> None:
        triangle: Any = np.linalg.qr(self.whiten(np.column_stack([design, target])), mode="r")
        self._reduced, self._target = triangle[:, :-1].copy(), triangle[:, -1].copy()

    def _linear_model(self, matrix: Array, factor: Array) -> tuple[Array, Array]:
        """The design and target, given that the product is factor * (matrix @ node values)."""
        return matrix * factor[:, None], self.data.value

    def _coefficients(self, params: dict[str, float]) -> Array:
        """The vector that the design multiplies."""
        return self._theory.node_values(self._product)

    def residuals(self, **params: float) -> Array:
        """A vector whose sum of squares is chi2."""
        if self._reduced is None:
            return self.whiten(self.predict(**params) - self.data.value)
        return self._reduced.dot(self._coefficients(params)) - self._target

    def logp(self, _derived: Any = None, **params: float) -> float:
        residuals = self.residuals(**params)
        return -0.5 * float(residuals.dot(residuals))
