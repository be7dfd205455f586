"""The CMB, compressed to three numbers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..errors import InputError
from ..interface.component import declares, logged_errors
from ..interface.data_points import DataPoints
from ..interface.derived_inputs import RDRAG, inputs_among
from ..interface.protocols import traced_view
from ..numerics import Array
from ..probes import last_scattering
from ..probes.recombination import NEUTRINO, UNPREDICTABLE
from ..workarounds.hidden_theories import theories_being_built, theories_beside
from ..workarounds.partial_params import add_to_input, users_params
from .base import ConeLikelihood
from .boltzmann_codes import code_among
from .mock_file import read_copy


class CMB(ConeLikelihood):
    """The acoustic angle and the densities of the FLRW universe that continues the last shell.

    `mean` and `covariance` are those of theta_star, Omega_b h^2 and Omega_bc h^2. The equations are
    under "The CMB" in docs/probes.md. On CAMB or CLASS, the three numbers are that code's.
    """

    mean: list[float]
    covariance: list[list[float]]

    _points_give_logp = _works_without_cuts = True
    _data_option = "mean"
    compresses_spectra = True  # so cobaya_ltb.Spectra refuses it

    @classmethod
    def _declare(cls, options: Mapping[str, Any], as_given: Mapping[str, Any]) -> dict[str, Any]:
        prior = {"min": 0.02, "max": 0.025}
        baryons = {"prior": prior, "proposal": 1e-4, "latex": r"\Omega_\mathrm{b} h^2"}
        theta = {"thetastar": {"derived": True, "latex": r"100\theta_*"}}
        if (code := code_among(theories_beside(as_given))) is None:
            return {"ombh2": baryons, **theta, "rdrag": dict(RDRAG)}
        given = {*inputs_among(users_params(as_given)), *code.extra_args}
        if given.isdisjoint(code.baryons):
            add_to_input({code.baryons[0]: baryons}, as_given)
        add_to_input({"rdrag": RDRAG, **theta}, as_given)
        return {} if code.derives_theta else theta

    def initialize(self) -> None:
        """Check `mean` and `covariance`."""
        super().initialize()
        self.sum_of_squares = declares(self, "_points_give_logp", "logp", "calculate", "residuals")
        self._code = code_among(theories_being_built())
        with logged_errors(self.log):
            try:
                self._mean = np.array(self.mean, dtype=float).reshape(3)
                matrix = np.array(self.covariance, dtype=float).reshape(3, 3)
                self._whitening = np.linalg.inv(np.linalg.cholesky(matrix))
                usable = np.allclose(matrix, matrix.T, 1e-6, 0) and 0.005 < self._mean[0] < 0.02
            except (ValueError, TypeError):
                usable = False
            if not usable or not np.isfinite(self._mean).all():
                raise InputError(
                    "Give 'mean' as theta_star (not times 100), ombh2 and omega_bc, and "
                    "'covariance' as their symmetric, positive definite 3 x 3 matrix."
                )
            self._covariance = matrix
            if self.mock_file is not None:
                self._mean, factor = read_copy(self.mock_file, None, np.sqrt(matrix.diagonal()))
                self._covariance, self._whitening = matrix * factor**2, self._whitening / factor

    def get_requirements(self) -> dict[str, Any]:
        """The spacetime, whose last shell sets the early universe; or what CAMB or CLASS has."""
        return dict.fromkeys(self._code.requirements if self._code else ["spacetime"])

    def initialize_with_provider(self, provider: Provider) -> None:
        """Warn if the `provider`'s theory leaves the bang time free."""
        super().initialize_with_provider(provider)
        if not self._code and self._bang_may_vary():
            self.mpi_warning(
                "The CMB is fitted by assuming that the universe is FLRW beyond z_max, and was "
                "homogeneous early on, which a free bang time does not ensure."
            )

    def _predict(self, params: Mapping[str, float]) -> tuple[Array, dict[str, float]]:
        """The three numbers, and the derived parameters that no theory gives."""
        if self._code:
            numbers = self._code.compressed(self.provider)
            return numbers, {} if self._code.derives_theta else {"thetastar": 100 * numbers[0]}
        spacetime, view = self.provider.get_spacetime(), traced_view(self.provider)
        early = last_scattering(spacetime, params["ombh2"], view)
        numbers = np.array([early.thetastar / 100, params["ombh2"], early.ommh2 - NEUTRINO])
        return numbers, {"thetastar": early.thetastar, "rdrag": early.rdrag}

    def _compare(self, params: Mapping[str, float]) -> tuple[Array, dict[str, float]]:
        try:
            numbers, derived = self._predict(params)
        except UNPREDICTABLE as error:
            return np.array([self._reject(error)]), {"thetastar": math.nan, "rdrag": math.nan}
        return self._whitening.dot(numbers - self._mean), derived

    def residuals(self, **params: float) -> Array:
        """Three numbers whose sum of squares is chi2, given `ombh2` among `params`."""
        return self._compare(params)[0]

    def logp(self, _derived: Any = None, **params: float) -> float:
        """ln L given `ombh2` among `params`. 100 theta_star, and r_d in Mpc, go into `_derived`."""
        residuals, derived = self._compare(params)
        if _derived is not None:
            _derived.update(derived)
        return -0.5 * float(residuals.dot(residuals))

    def data_points(self, **params: float) -> DataPoints:
        """The three numbers and their prediction at `params`, for the report's panel."""
        return DataPoints(
            self._mean,
            self._predict(params)[0],
            covariance=self._covariance,
            kinds=("thetastar", "ombh2", "ombch2"),
            scale="sigma",
            quantity="CMB",
            title="Compressed CMB",
        )
