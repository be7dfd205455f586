"""What the theories with free functions share: latents, hyperparameters and fixed nodes."""

from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider

from ..errors import number, positive
from ..geometry import Spacetime
from ..geometry.cone import ConeSolver
from ..interface.component import declares, logged_errors
from ..numerics import Array
from .base import SpacetimeTheory

LATENT_PREFIX = "xi_"
MAX_MODES = 512
_MAX_KERNEL_ERROR = 0.02


def declare_latents(labels: Mapping[str, str]) -> dict[str, Any]:
    """The `params` entries of latents, given the LaTeX label of each."""
    return {
        name: {
            "prior": {"dist": "norm", "loc": 0, "scale": 1},
            "ref": {"dist": "norm", "loc": 0, "scale": 0.1},
            "proposal": 0.1,
            "latex": latex,
        }
        for name, latex in labels.items()
    }


class LatentTheory(SpacetimeTheory):
    """A theory of free functions, each a sum of waves with random coefficients.

    A *latent* is a parameter with the prior N(0, 1). Times a scale, it is one wave's coefficient.
    The *hyperparameters*, amplitudes and lengths, set those scales; a length's name ends in
    "length". The cone is solved on fixed nodes. See `Hierarchical` and `InterpolatesNodes` in
    interface/protocols.py for what the sampler and the likelihoods make of that.
    """

    n_modes: int
    accuracy: float
    _solver: ConeSolver

    def _scales(self, values: tuple[float, ...]) -> Array:
        """The factor on each latent, given the hyperparameters in their order."""
        raise NotImplementedError

    def _kernel_error(self, n_modes: int, length: float) -> float:
        """How far that many modes miss the prior's covariance."""
        raise NotImplementedError

    def _name_parameters(self, latents: Iterable[str], hyperparameters: Iterable[str]) -> None:
        self.latent_names, self.hyperparameter_names = list(latents), list(hyperparameters)
        self._latents_in: Any = (
            itemgetter(*self.latent_names) if self.latent_names else lambda _: ()
        )
        self._last_scales: tuple[Any, Array] = None, np.ones(0)

    def initialize_with_params(self) -> None:
        """Refuse latents that the options do not call for, as an edited record would have."""
        given = {name for name in self.input_params if name.startswith(LATENT_PREFIX)}
        if given != set(self.latent_names):
            raise LoggedError(
                self.log,
                "The model has %d latents, but its options, with n_modes = %d, need %d. Use the "
                "chain's 'n_modes' and other options.",
                len(given),
                self.n_modes,
                len(self.latent_names),
            )

    def initialize_with_provider(self, provider: Provider) -> None:
        """Check the hyperparameters' priors, and that the waves can follow their lengths."""
        super().initialize_with_provider(provider)
        pdfs = dict(zip(provider.model.prior.params, provider.model.prior.pdf, strict=True))
        fixed = provider.model.parameterization.constant_params()
        for name in self.hyperparameter_names:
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
        if (error := self._kernel_error(int(self.n_modes), length)) <= _MAX_KERNEL_ERROR:
            return
        more = range(int(self.n_modes) + 2, MAX_MODES + 1, 2)
        n_modes = next(
            (n for n in more if self._kernel_error(n, length) <= _MAX_KERNEL_ERROR), None
        )
        self._warn_once(
            f"The basis is too short for {name} = {length:.3g}: with n_modes = {self.n_modes} the "
            f"prior's covariance is off by {error:.0%}. "
            + (f"Set 'n_modes' to {n_modes} or more." if n_modes else "Keep lengths nearer to 1.")
        )

    def latent_scales(self, params: Mapping[str, float]) -> Array:
        """The factor on each latent, given the hyperparameters among `params`."""
        values = tuple(map(params.__getitem__, self.hyperparameter_names))
        if values != self._last_scales[0]:
            if not min(values) > 0:
                for name, value in zip(self.hyperparameter_names, values, strict=True):
                    (positive if name.endswith("length") else number)(name, value)
            self._last_scales = values, self._scales(values)
        return self._last_scales[1]

    def _coefficients(self, params: Mapping[str, float]) -> Array:
        latents = np.array(self._latents_in(params), dtype=float, ndmin=1)
        return latents * self.latent_scales(params) if self.hyperparameter_names else latents

    def _as_if_solved(self, spacetime: Spacetime) -> Spacetime:
        return spacetime.on(self._solver.grid)  # to which likelihoods have reduced their chi2

    def interpolation(self, product: str, z: Array) -> tuple[Array, Array] | None:
        """How `product` at `z` follows from `node_values`; None if a subclass has changed it."""
        factor = self.node_factor(product, z)
        if factor is None or not declares(self, "_has_fixed_nodes", "solve"):
            return None
        return self._solver.grid.interpolation_matrix(np.log1p(z)), factor
