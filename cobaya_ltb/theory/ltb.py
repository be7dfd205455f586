"""The theory with free functions H(z) and rho(z)."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider

from ..component import logged_errors
from ..errors import InputError, choice, number, positive
from ..geometry.cone import ConeSolver
from ..geometry.grid import Grid
from ..geometry.rejection import require
from ..numerics import Array
from ..priors.matern import Waves
from .base import SpacetimeTheory
from .parameters import EDIT_THE_INPUT, is_record
from .products import PRODUCTS, Solution
from .record import MAX_MODES, build_prior, hubble_regression, n_modes_of, prior_record

HYPERPARAMETERS = {
    "H_amplitude": {"value": 0.3, "latex": r"\sigma_{\ln H}"},
    "H_length": {"value": 1.0, "latex": r"\ell_H"},
    "rho_amplitude": {"value": 0.5, "latex": r"\sigma_{\ln\rho}"},
    "rho_length": {"value": 1.0, "latex": r"\ell_\rho"},
}
LATENT_PREFIX = "xi_"

_RADIANS_PER_PANEL = 9.0  # of the shortest wave
_MAX_KERNEL_ERROR = 0.02
_hyperparameters_in = itemgetter(*HYPERPARAMETERS)


def _latent_labels(n_modes: int) -> dict[str, str]:
    return {
        f"{LATENT_PREFIX}{name}_{j}": rf"\xi^{{{latex}}}_{{{j}}}"
        for name, latex in (("H", "H"), ("rho", r"\rho"))
        for j in range(n_modes)
    }


def _lambda_priors(record: Mapping[str, Any] | None) -> dict[str, dict[str, Any]]:
    largest = 0.55
    if record and "H_data" in record:
        hubble = hubble_regression(record)
        upper = hubble.mean()(np.zeros(1))[0] + 2 * hubble.deviation(0)
        largest = round(float(upper / 100) ** 2, 4)
    return {
        "flat": {"min": 0.0, "max": largest},
        "gaussian": {"dist": "norm", "loc": 0.343, "scale": 0.00686},
    }


class LTB(SpacetimeTheory):
    """A spherical dust universe with Lambda, from free H(z) and rho(z) on our past light cone.

    The method is that of Bester, Larena & Bishop (2015).
    """

    function_prior: str
    n_modes: int
    lambda_prior: str
    rho_mean: str | None
    H_data: str
    H0_datum: list[float] | None
    rho_data: str | None
    paper_rho_amplitude: float
    paper_rho_length: float
    accuracy: float
    prior_record: dict[str, Any] | None

    @classmethod
    def _declare(cls, options: dict[str, Any]) -> dict[str, Any]:
        latents = _latent_labels(n_modes_of(options))
        record = prior_record(options, LTB.get_defaults())
        priors = _lambda_priors(record)
        prior = priors.pop(choice("lambda_prior", options["lambda_prior"], priors))
        if is_record(options) and options["params"]["omlh2"].get("prior") in priors.values():
            raise InputError(f"'lambda_prior' has been changed. {EDIT_THE_INPUT}")
        params = {"omlh2": {"prior": prior, "proposal": 0.02, "latex": r"\Omega_\Lambda h^2"}}
        if options["function_prior"] == "lognormal":
            params.update({name: dict(info) for name, info in HYPERPARAMETERS.items()})
        for name, latex in latents.items():
            params[name] = {
                "prior": {"dist": "norm", "loc": 0, "scale": 1},
                "ref": {"dist": "norm", "loc": 0, "scale": 0.1},
                "proposal": 0.1,
                "latex": latex,
            }
        return {"params": params, "prior_record": record}

    def initialize(self) -> None:
        super().initialize()
        with logged_errors(self.log):
            self.prior = build_prior(vars(self))
            self._solver = ConeSolver(self._grid(number("accuracy", self.accuracy, 1, 16)))
        self._functions = self.prior.at(self._solver.z)
        self.latent_names = list(_latent_labels(int(self.n_modes)))
        self._latents_in = itemgetter(*self.latent_names)
        self.hyperparameter_names = list(HYPERPARAMETERS) if self.prior.logarithmic else []
        self._last_scales: tuple[Any, Array] = None, np.ones(0)

    def _grid(self, accuracy: float) -> Grid:
        """Panels even in z, as the waves are, then halved until none spans too much of ln(1+z)."""
        radians = self.prior.waves.frequencies[-1] * self.z_max
        n_panels = math.ceil(accuracy * max(3, radians / _RADIANS_PER_PANEL))
        grid = Grid(np.log1p(np.linspace(0, self.z_max, n_panels + 1)))
        while (wide := grid.widths > 0.5 / accuracy).any():
            grid = grid.split(wide)
        return grid

    def initialize_with_params(self) -> None:
        given = {name for name in self.input_params if name.startswith(LATENT_PREFIX)}
        if given != set(self.latent_names):
            raise LoggedError(
                self.log,
                "The model has %d latents, but n_modes = %d needs %d. Use the chain's 'n_modes'.",
                *(len(given), self.n_modes, len(self.latent_names)),
            )

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        if not self.prior.logarithmic:
            for product, option in (("Hubble", "H_data"), ("density", "rho_data")):
                if product in self._needs and getattr(self, option) is not None:
                    self._warn_once(
                        f"The paper's prior is built from '{option}'. If a likelihood uses the "
                        "same data, they are counted twice. For new work use the lognormal prior."
                    )
            return
        pdfs = dict(zip(provider.model.prior.params, provider.model.prior.pdf, strict=True))
        fixed = provider.model.parameterization.constant_params()
        for name in HYPERPARAMETERS:
            if name in pdfs and pdfs[name].support()[0] < 0:
                raise LoggedError(
                    self.log, "The prior of %s allows negative values. Bound it.", name
                )
            if name.endswith("length") and (name in pdfs or name in fixed):
                ends = pdfs[name].ppf([0.01, 0.99]) if name in pdfs else [fixed[name]]
                with logged_errors(self.log):
                    for length in ends:
                        self._check_basis(name, positive(name, length))

    def _check_basis(self, name: str, length: float) -> None:
        error = self.prior.waves.kernel_error(length)
        if error <= _MAX_KERNEL_ERROR:
            return
        enough = (
            n
            for n in range(self.n_modes + 2, MAX_MODES + 1, 2)
            if Waves(n, self.z_max).kernel_error(length) <= _MAX_KERNEL_ERROR
        )
        n_modes = next(enough, None)
        self._warn_once(
            f"The basis is too short for {name} = {length:.3g}: with n_modes = {self.n_modes} the "
            f"prior's covariance is off by {error:.0%}. "
            + (f"Set 'n_modes' to {n_modes} or more." if n_modes else "Keep lengths nearer to 1.")
        )

    def latent_scales(self, params: Mapping[str, float]) -> Array:
        """The factor on each latent. Hyperparameters enter the model through these alone."""
        values = _hyperparameters_in(params)
        if values != self._last_scales[0]:
            if not min(values) > 0:
                for name, value in zip(HYPERPARAMETERS, values, strict=True):
                    (positive if name.endswith("length") else number)(name, value)
            scales = self.prior.waves.scales
            self._last_scales = values, np.concatenate((scales(*values[:2]), scales(*values[2:])))
        return self._last_scales[1]

    def _solve(self, params: Mapping[str, float]) -> Solution:
        coefficients = np.array(self._latents_in(params), dtype=float)
        if self.hyperparameter_names:
            coefficients *= self.latent_scales(params)
        H, rho = self._functions(coefficients)
        omlh2 = float(params["omlh2"])
        status, fields = self._solver.solve(H, rho, omlh2)
        require(status)
        return Solution(self._solver.grid, fields, omlh2)

    def interpolation(self, product: str, z: Array) -> tuple[Array, Array] | None:
        """See `InterpolatesNodes`. It does not hold once a subclass changes the product."""
        for name in (f"get_{product}", "_interpolate", "_solve"):
            if getattr(getattr(self, name), "__func__", None) is not getattr(LTB, name):
                return None
        factor = np.broadcast_to(PRODUCTS[product][1](z), z.shape)
        return self._solver.grid.interpolation_matrix(np.log1p(z)), factor

    def node_values(self, product: str) -> Array:
        return getattr(self.current_state["solution"].fields, PRODUCTS[product][0])
