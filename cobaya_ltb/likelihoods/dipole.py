"""The CMB's dipole."""

from collections.abc import Container
from typing import Any

import numpy as np
from cobaya.theory import Provider

from ..errors import InputError
from ..interface.component import class_of, logged_errors
from ..interface.data_points import DataPoints
from ..interface.protocols import traced_view
from ..numerics import Array
from ..probes.flows import LOCAL_GROUP, group_variance
from ..workarounds import host_run
from .base import ConeLikelihood
from .mock_file import read_copy


class Dipole(ConeLikelihood):
    """The Local Group's velocity against the CMB (Planck 2018 I), with LCDM's flows as its error.

    The model's velocity is that of the dust at the observer, which is 0 at the centre. See "The
    dipole" in docs/off_centre_method.md.

    Attributes
    ----------
    velocity, sigma
        The measured velocity on Galactic axes, and its error along each, in km/s.
    """

    _points_give_logp = _works_without_cuts = True

    def initialize(self) -> None:
        """Take the measured velocity, or that of a mock."""
        super().initialize()
        self.velocity, self.sigma = LOCAL_GROUP, np.full(3, group_variance() ** 0.5)
        if self.mock_file is not None:
            with logged_errors(self.log):
                self.velocity = read_copy(self.mock_file, None, self.sigma)[0]

    def initialize_with_provider(self, provider: Provider) -> None:
        """Under `post`, refuse unless the `provider` also recomputes all data with `flows`."""
        super().initialize_with_provider(provider)
        with logged_errors(self.log):
            refuse_partial_post(provider.model.likelihood)

    def get_requirements(self) -> dict[str, Any]:
        """H at z = 0. The theory that provides it also gives the observer's position."""
        return {"Hubble": {"z": [0.0]}}

    def predict(self) -> Array:
        """The model's velocity on Galactic axes, in km/s."""
        view = traced_view(self.provider, "Hubble")
        return np.zeros(3) if view is None else -view.speed * view.towards_centre

    def residuals(self, **params: float) -> Array:
        """Three numbers whose sum of squares is chi2. It takes no `params`."""
        return (self.predict() - self.velocity) / self.sigma

    def data_points(self, **params: float) -> DataPoints:
        """The three components and their prediction, for the report's panel."""
        return DataPoints(
            self.velocity,
            self.predict(),
            self.sigma,
            label="$v$",
            unit="km/s",
            kinds=("v_x", "v_y", "v_z"),
            quantity="dipole",
            title="CMB dipole",
        )

    def draw_mock(self, factor: float, rng: np.random.Generator | None) -> tuple[Array, Array]:
        """Adopt a mock velocity, with noise from any `rng`. No `factor` shrinks LCDM's flows."""
        self.velocity = self.predict() + (0 if rng is None else self.sigma * rng.standard_normal(3))
        return self.velocity, self.sigma


def refuse_partial_post(rebuilt: Container[str]) -> None:
    """Under `post`, the dipole and all data with `flows` must be among the `rebuilt` names."""
    for name, options in host_run.posted_likelihoods().items():
        is_dipole = issubclass(class_of("likelihood", name, options) or object, Dipole)
        if name not in rebuilt and (is_dipole or (options or {}).get("flows")):
            raise InputError(
                f"These data are correlated with {name}, through LCDM's peculiar velocities. "
                f"Under 'post', list {name} under both 'remove' and 'add'."
            )
