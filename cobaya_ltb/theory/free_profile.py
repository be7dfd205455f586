"""The theory with a simultaneous big bang and a free curvature profile."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..errors import InputError, number, positive, whole
from ..geometry import Spacetime
from ..geometry.cone import ConeSolver
from ..geometry.grid import Grid
from ..geometry.traced import free_curvature
from ..geometry.units import HUBBLE, Z_LIMIT
from ..interface.component import logged_errors
from ..numerics import Array
from ..priors.cosmic_variance import N_LCDM_MODES, lcdm_coefficients
from ..priors.profile import CORE, ProfileWaves
from ..probes.ladder import Z_RANGE
from ..probes.variance import linear_bands
from .latent import LATENT_PREFIX, MAX_MODES, LatentTheory, declare_latents
from .void import EXTERIOR, declare_exterior_curvature, declare_flat

_FIXED = {
    **declare_exterior_curvature(),
    "profile_amplitude": {"value": 0.2, "latex": r"\sigma_f"},
    "profile_length": {"value": 1.5, "latex": r"\ell_f"},
}
_LCDM_AMPLITUDE = {"lcdm_amplitude": {"value": 1.0, "latex": r"A_{\Lambda\mathrm{CDM}}"}}
_CENTRAL_H0 = (
    "With cosmic variance, nearby structure scatters H0 (the rate at z = 0) by about 4 km/s/Mpc. "
    "So H0 means little: quote H0_out or H0_ladder."
)
_H0_LIKELIHOOD = (
    "An H0 likelihood is too easily satisfied in a model with cosmic variance, since nearby "
    "structure can shift the rate at z = 0 by about 4 km/s/Mpc."
)
_RADIANS_PER_PANEL, _WIDEST_PANEL = 9.3, 0.72  # of the shortest wave, and in s


def _latent_labels(n_modes: int, has_variance: bool) -> dict[str, str]:
    return {f"{LATENT_PREFIX}f_{j}": rf"\xi^f_{{{j}}}" for j in range(n_modes)} | {
        f"{LATENT_PREFIX}lcdm_{j}": rf"\xi^\mathrm{{lcdm}}_{{{j}}}"
        for j in range(N_LCDM_MODES * has_variance)
    }


@lru_cache(maxsize=8)
def _lcdm_coefficients(z_max: float) -> Array:
    return lcdm_coefficients(z_max, *linear_bands())


class FreeProfile(LatentTheory):
    """A free curvature profile in FLRW, for dust and Lambda with a simultaneous big bang.

    The shell that is seen at z has the curvature K_out - (5/3) omega_m f(z), so that f is about
    the linear density contrast inside it. With `cosmic_variance`, f includes cosmic variance. Its
    options are in docs/reference.md, and its equations under "Simultaneous big bang" in
    docs/method.md.
    """

    cosmic_variance: bool

    simultaneous_bang = _has_exterior = True
    _has_fixed_nodes = True

    @classmethod
    def defaults_for(cls, options: dict[str, Any]) -> dict[str, Any]:
        """The exterior, the hyperparameters, and as many latents as the `options` ask for."""
        number("z_max", options["z_max"], Z_RANGE[1], Z_LIMIT)
        if not isinstance(has_variance := options["cosmic_variance"], bool):
            raise InputError(
                f"'cosmic_variance' is {has_variance!r}. Use true or false; the parameter "
                "lcdm_amplitude scales it."
            )
        fixed = _FIXED | _LCDM_AMPLITUDE if has_variance else _FIXED
        params = declare_flat(EXTERIOR) | {name: dict(entry) for name, entry in fixed.items()}
        params |= declare_latents(
            _latent_labels(whole("n_modes", options["n_modes"], 0, MAX_MODES), has_variance)
        )
        return {"params": params}

    def initialize(self) -> None:
        """Lay out the solver's nodes, and tabulate the profile's waves on them."""
        super().initialize()
        n_modes, has_variance = int(self.n_modes), self.cosmic_variance
        hyperparameters = (list(_FIXED)[1:] if n_modes else []) + (
            list(_LCDM_AMPLITUDE) if has_variance else []
        )
        self._name_parameters(_latent_labels(n_modes, has_variance), hyperparameters)
        self.waves = ProfileWaves(n_modes, self.z_max)
        with logged_errors(self.log):
            accuracy = number("accuracy", self.accuracy, 1, 16)
        n_waves = max(n_modes, N_LCDM_MODES * has_variance)
        least = max(np.pi * n_waves / _RADIANS_PER_PANEL - 0.5, self.waves.s_max / _WIDEST_PANEL)
        s = np.linspace(0, self.waves.s_max, math.ceil(accuracy * math.ceil(least)) + 1)
        self._solver = ConeSolver(Grid(np.log1p(np.append(CORE * np.sinh(s[:-1]), self.z_max))))
        z = self._solver.z
        basis = self.waves(z)
        if has_variance:
            of_lcdm = ProfileWaves(N_LCDM_MODES, self.z_max)(z) @ _lcdm_coefficients(self.z_max)
            basis = np.concatenate((basis, of_lcdm), axis=-1)
        self._basis = basis.reshape(2 * len(z), len(self.latent_names))

    def initialize_with_provider(self, provider: Provider) -> None:
        """Say what cosmic variance does to H0; as a warning, if a likelihood measures it."""
        super().initialize_with_provider(provider)
        if not self.cosmic_variance:
            return
        if any("H0" in each.type_list for each in provider.model.likelihood.values()):
            self._warn_once(_H0_LIKELIHOOD)
        else:
            self.mpi_info("%s", _CENTRAL_H0)

    def _is_flrw(self) -> bool:
        return not self.latent_names

    def _scales(self, values: tuple[float, ...]) -> Array:
        if not self.cosmic_variance:
            return self.waves.scales(*values)
        scales = np.full(len(self.latent_names), float(values[-1]))
        if self.n_modes:
            scales[:-N_LCDM_MODES] = self.waves.scales(*values[:-1])
        return scales

    def _kernel_error(self, n_modes: int, length: float) -> float:
        return ProfileWaves(n_modes, self.z_max).kernel_error(length)

    def solve(self, **params: float) -> Spacetime:
        """The spacetime for an exterior, the latents `xi_f_*` and `xi_lcdm_*`, and hyperparameters.

        The exterior is the FLRW universe with `H0_out` in km/s/Mpc, `omegam_out` and `omegak_out`.
        """
        H0, omegam, omegak = params["H0_out"], params["omegam_out"], params["omegak_out"]
        if not (H0 > 0 and omegam > 0):
            positive("H0_out", H0), positive("omegam_out", omegam)
        h2 = (H0 / HUBBLE) ** 2
        m, K_out, L = omegam * h2, omegak * h2, (1 - omegam - omegak) * h2
        K = self._basis.dot(self._coefficients(params) * (-5 / 3 * m)).reshape(2, -1)
        K[0] += K_out
        fields = free_curvature(self._solver, m, K_out, L, K)
        return Spacetime.from_fields(self._solver.grid, fields, L)
