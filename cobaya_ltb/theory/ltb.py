"""The theory with free functions H(z) and rho(z)."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..errors import InputError, choice, number
from ..geometry import Spacetime, flrw
from ..geometry.cone import ConeSolver, Fields
from ..geometry.grid import Grid
from ..geometry.interior import clearances
from ..geometry.rejection import require
from ..geometry.units import TIME
from ..interface.component import logged_errors
from ..numerics import Array
from ..priors.matern import Waves
from .latent import LATENT_PREFIX, LatentTheory, declare_latents
from .parameters import EDIT_THE_INPUT, is_record
from .record import build_prior, hubble_regression, n_modes_of, prior_record

HYPERPARAMETERS = {
    "H_amplitude": {"value": 0.3, "latex": r"\sigma_{\ln H}"},
    "H_length": {"value": 1.0, "latex": r"\ell_H"},
    "rho_amplitude": {"value": 0.5, "latex": r"\sigma_{\ln\rho}"},
    "rho_length": {"value": 1.0, "latex": r"\ell_\rho"},
}

_RADIANS_PER_PANEL = 9.0  # of the shortest wave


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


class LTB(LatentTheory):
    """A spherical dust universe with Lambda, from free H(z) and rho(z) on our past light cone.

    The method is that of Bester, Larena & Bishop (2015). It samples `omlh2` and the latents of
    both functions. Its options are in docs/reference.md, and its priors in docs/method.md.
    """

    function_prior: str
    lambda_prior: str
    rho_mean: str | None
    H_data: str
    H0_datum: list[float] | None
    rho_data: str | None
    paper_rho_amplitude: float
    paper_rho_length: float
    prior_record: dict[str, Any] | None

    simultaneous_bang = False
    _has_fixed_nodes = True

    @classmethod
    def _optional_columns(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        return ()

    @classmethod
    def defaults_for(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The parameters that the `options` call for, and the record of the prior's tables."""
        latents = _latent_labels(n_modes_of(options))
        record = prior_record(options, LTB.get_defaults())
        priors = _lambda_priors(record)
        prior = priors.pop(choice("lambda_prior", options["lambda_prior"], priors))
        if is_record(options) and options["params"]["omlh2"].get("prior") in priors.values():
            raise InputError(f"'lambda_prior' has been changed. {EDIT_THE_INPUT}")
        params = {"omlh2": {"prior": prior, "proposal": 0.02, "latex": r"\Omega_\Lambda h^2"}}
        if options["function_prior"] == "lognormal":
            params.update({name: dict(info) for name, info in HYPERPARAMETERS.items()})
        params.update(declare_latents(latents))
        return {"params": params, "prior_record": record}

    def initialize(self) -> None:
        """Build the prior, and tabulate it on the solver's nodes."""
        super().initialize()
        with logged_errors(self.log):
            self.prior = build_prior(vars(self))
            self._solver = ConeSolver(self._grid(number("accuracy", self.accuracy, 1, 16)))
        self._functions = self.prior.at(self._solver.z)
        hyperparameters = HYPERPARAMETERS if self.prior.logarithmic else ()
        self._name_parameters(_latent_labels(int(self.n_modes)), hyperparameters)

    def _grid(self, accuracy: float) -> Grid:
        """Panels even in z, as the waves are, then halved until none spans too much of ln(1+z)."""
        radians = self.prior.waves.frequencies[-1] * self.z_max
        n_panels = math.ceil(accuracy * max(3, radians / _RADIANS_PER_PANEL))
        grid = Grid(np.log1p(np.linspace(0, self.z_max, n_panels + 1)))
        while (wide := grid.widths > 0.5 / accuracy).any():
            grid = grid.split(wide)
        return grid

    def initialize_with_provider(self, provider: Provider) -> None:
        """Warn if data that have shaped the paper's prior may be counted again."""
        super().initialize_with_provider(provider)
        if not self.prior.logarithmic:
            for product, option in (("Hubble", "H_data"), ("density", "rho_data")):
                if product in self._needs and getattr(self, option) is not None:
                    self._warn_once(
                        f"The paper's prior is built from '{option}'. If a likelihood uses the "
                        "same data, they are counted twice. For new work use the lognormal prior."
                    )

    def _kernel_error(self, n_modes: int, length: float) -> float:
        return Waves(n_modes, self.z_max).kernel_error(length)

    def _scales(self, values: tuple[float, ...]) -> Array:
        scales = self.prior.waves.scales
        return np.concatenate((scales(*values[:2]), scales(*values[2:])))

    def solve(self, **params: float) -> Spacetime:
        """The spacetime for `omlh2`, the latents `xi_H_*` and `xi_rho_*`, and hyperparameters."""
        functions, omlh2 = self._functions(self._coefficients(params)), float(params["omlh2"])
        status, fields = self._solver.solve(H=functions[0], rho=functions[1], L=omlh2)
        require(status)
        return Spacetime.from_fields(self._solver.grid, fields, omlh2)

    def strain(self) -> Array:
        """Residuals that grow without limit as the cone that was last solved nears a rejection.

        They are the logarithms of rho, H and D at the nodes, each divided by LCDM's. Further ones
        are the logarithms of the margins by which the spacetime passes the checks at `t_star`.
        """
        spacetime, lcdm = self.get_spacetime(), self._lcdm
        fields = spacetime.fields
        ratios: list[Array] = [fields.rho / lcdm.rho, fields.H / lcdm.H]
        ratios.append(fields.D_over_x / lcdm.D_over_x)
        if self.t_star is not None:
            ages = spacetime.t0 / TIME, self.t_star / TIME
            ratios.append(clearances(fields.rows, spacetime.omlh2, *ages))
        return np.log(np.concatenate(ratios).clip(1e-300))

    @cached_property
    def _lcdm(self) -> Fields:
        return self._as_if_solved(flrw(z_max=self.z_max)).fields
