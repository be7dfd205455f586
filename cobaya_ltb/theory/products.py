"""What a solved cone gives likelihoods, under the names that CAMB and CLASS use in Cobaya."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory
from numpy.typing import ArrayLike

from ..geometry import Spacetime
from ..geometry.cone import Fields
from ..geometry.distances import distance_between, radial_distance
from ..geometry.grid import Grid
from ..geometry.units import C_KM_S, HUBBLE, LENGTH, TIME
from ..numerics import Array
from ..workarounds.rival_providers import unclaimed

# Each product is a factor, a function of z, times one field of the solved cone.
PRODUCTS: dict[str, tuple[str, Callable[[Array], Array | float]]] = {
    "angular_diameter_distance": ("D_over_x", lambda z: LENGTH * np.log1p(z)),
    "Hubble": ("H", lambda z: HUBBLE),
    "density": ("rho", lambda z: 1.0),
    "redshift_drift": ("A_prime", lambda z: -(1 + z) / (2 * TIME)),
}
_PERTURBATIONS = (
    "fsigma8",
    "sigma8",
    "sigma8_z",
    "sigma_R",
    "Cl",
    "unlensed_Cl",
    "source_Cl",
    "Pk_grid",
    "Pk_interpolator",
)
# A theory that derives these from ours keeps them.
_ON_REQUEST = ("angular_diameter_distance_2", "comoving_radial_distance", "luminosity_distance")


class Solution(NamedTuple):
    grid: Grid
    fields: Fields
    omlh2: float


class ConeProducts(Theory):
    """The getters of a theory that keeps a `Solution` in its state."""

    z_max: float
    _needs: dict[str, float]  # the largest redshift of each request

    def get_can_provide(self) -> list[str]:
        return unclaimed(self, _PERTURBATIONS, ())  # offered only so that the refusal can say why

    def get_can_provide_methods(self) -> dict[str, Any]:
        left_to_others = set(_ON_REQUEST).difference(unclaimed(self, _ON_REQUEST, _ON_REQUEST))
        methods = super().get_can_provide_methods()
        return {name: method for name, method in methods.items() if name not in left_to_others}

    def must_provide(self, **requirements: Any) -> None:
        super().must_provide(**requirements)
        for name, options in requirements.items():
            if name in _PERTURBATIONS and not hasattr(self, f"get_{name}"):
                raise LoggedError(
                    self.log,
                    "A likelihood needs '%s', but this theory solves the background only and has "
                    "no perturbations. Remove that likelihood, or use its distance-only version.",
                    name,
                )
            if not isinstance(options, Mapping):
                continue
            if (z := options.get("z", options.get("z_pairs"))) is not None:
                self._needs[name] = float(np.max(z, initial=self._needs.get(name, 0)))

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        name, needed = max(self._needs.items(), key=lambda item: item[1], default=("", 0))
        if needed > self.z_max:
            raise self._beyond_z_max(name, needed)

    def _beyond_z_max(self, name: str, z: float) -> LoggedError:
        return LoggedError(
            self.log,
            "%s is needed at z = %s, beyond z_max = %s. Set 'z_max' of %s to %s or more.",
            *(name, z, self.z_max, self.get_name(), math.ceil(round(z * 1000, 9)) / 1000),
        )

    def _redshifts(self, product: str, redshifts: ArrayLike) -> Array:
        z = np.array(redshifts, dtype=float, ndmin=1)  # Cobaya's BAO need shape (1,) for a scalar
        low, high = (z.item(),) * 2 if z.size == 1 else (z.min(initial=0), z.max(initial=0))
        if not low >= 0:
            raise LoggedError(self.log, "%s was asked for at z = %s. Use z >= 0.", product, low)
        if high > self.z_max:
            raise self._beyond_z_max(product, high)
        return z

    def _interpolate(self, product: str, redshifts: ArrayLike) -> Array:
        z = self._redshifts(product, redshifts)
        (field, factor), (grid, fields, _) = PRODUCTS[product], self.current_state["solution"]
        values = grid.interpolate(getattr(fields, field)[None], np.log1p(z.ravel()))
        return factor(z) * values.reshape(z.shape)

    def get_angular_diameter_distance(self, z: ArrayLike) -> Array:
        """D(z) in Mpc."""
        return self._interpolate("angular_diameter_distance", z)

    def get_luminosity_distance(self, z: ArrayLike) -> Array:
        """(1 + z)^2 D in Mpc."""
        z = self._redshifts("luminosity_distance", z)
        return (1 + z) ** 2 * self.get_angular_diameter_distance(z)

    def get_comoving_radial_distance(self, z: ArrayLike) -> Array:
        """Int c dz / H in Mpc."""
        z = self._redshifts("comoving_radial_distance", z)
        grid, fields, _ = self.current_state["solution"]
        return LENGTH * radial_distance(grid, fields, np.log1p(z.ravel())).reshape(z.shape)

    def get_angular_diameter_distance_2(self, z_pairs: ArrayLike) -> Array:
        """Of each pair's second redshift from its first, in Mpc; 0 if the second is nearer."""
        z = np.atleast_2d(self._redshifts("angular_diameter_distance_2", z_pairs))
        if z.ndim != 2 or z.shape[1] != 2:
            raise LoggedError(self.log, "Give 'z_pairs' as a list of pairs (z_lens, z_source).")
        grid, fields, _ = self.current_state["solution"]
        distance = LENGTH * distance_between(grid, fields, *np.log1p(z.T).copy())
        return np.where(z[:, 0] < z[:, 1], distance, 0.0)

    def get_Hubble(self, z: ArrayLike, units: str = "km/s/Mpc") -> Array:
        """The line-of-sight H(z), in km/s/Mpc or 1/Mpc."""
        if units not in ("km/s/Mpc", "1/Mpc"):
            raise LoggedError(self.log, "Unknown units %r. Use 'km/s/Mpc' or '1/Mpc'.", units)
        H = self._interpolate("Hubble", z)
        return H / C_KM_S if units == "1/Mpc" else H

    def get_density(self, z: ArrayLike) -> Array:
        """rho(z), in units where rho(0) = Omega_m h^2."""
        return self._interpolate("density", z)

    def get_redshift_drift(self, z: ArrayLike) -> Array:
        """dz/dw in 1/Gyr."""
        return self._interpolate("redshift_drift", z)

    def get_spacetime(self) -> Spacetime:
        state = self.current_state
        if "spacetime" not in state:
            grid, fields, omlh2 = state["solution"]
            state["spacetime"] = Spacetime.from_fields(grid, fields, omlh2, state["age"])
        return state["spacetime"]
