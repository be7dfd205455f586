"""What a solved cone gives likelihoods, under the names that CAMB and CLASS use in Cobaya."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory
from numpy.typing import ArrayLike

from ..geometry import Spacetime, View
from ..geometry.observables import distance_between, radial_distance
from ..geometry.off_centre.view import IsotropicView, TracedView
from ..geometry.units import C_KM_S, HUBBLE, LENGTH, TIME, Z_LIMIT
from ..interface.component import declares
from ..numerics import Array
from ..workarounds.rival_providers import unclaimed
from .observer import CENTRAL_ONLY

# Each product is a factor, a function of z, times one field of the solved cone.
PRODUCTS: dict[str, tuple[str, Callable[[Array], Array | float]]] = {
    "angular_diameter_distance": ("D_over_x", lambda z: LENGTH * np.log1p(z)),
    "Hubble": ("H", lambda z: HUBBLE),
    "density": ("rho", lambda z: 1.0),
    "redshift_drift": ("A_prime", lambda z: -(1 + z) / (2 * TIME)),
}
SPECTRA_PRODUCTS = ("Cl", "unlensed_Cl", "lensed_scal_Cl")
PERTURBATIONS = (
    "fsigma8",
    "sigma8",
    "sigma8_z",
    "sigma_R",
    *SPECTRA_PRODUCTS,
    "source_Cl",
    "Pk_grid",
    "Pk_interpolator",
)
_RECOMBINATION = (1000, 1150)  # which holds the drag epoch and last scattering
# A theory that derives these from ours keeps them.
_ON_REQUEST = ("angular_diameter_distance_2", "comoving_radial_distance", "luminosity_distance")


def beyond_z_max(theory: "ConeProducts", name: str, z: float) -> str:
    """What to say if `name` is needed at a redshift `z` that a `theory` does not reach."""
    if z <= Z_LIMIT:
        return (
            f"{name} is needed at z = {z}, beyond z_max = {theory.z_max}. Add this to "
            f"the options of {theory.get_name()}:\n"
            f"    z_max: {math.ceil(round(z * 1000, 9)) / 1000}"
        )
    guess = "a velocity in km/s or a distance in Mpc, and not a redshift"
    if _RECOMBINATION[0] < z < _RECOMBINATION[1]:
        guess = "the redshift of recombination, when radiation mattered; this universe has none"
    return (
        f"{name} is needed at z = {z:g}, but no spacetime reaches beyond z = {Z_LIMIT:g}. "
        f"That looks like {guess}."
    )


class ConeProducts(Theory):
    """The getters of a theory that keeps a `Spacetime` in its state.

    Likelihoods call them on their `provider`. Each takes redshifts `z` on today's cone, from 0 to
    `z_max`, and returns an array with one value for each. docs/method.md has the equations. Off
    the centre, each is the mean over the sky.
    """

    z_max: float
    off_centre: bool
    _needs: dict[str, float]  # the largest redshift of each request
    _functions_of_z = (*PRODUCTS, "comoving_radial_distance", "luminosity_distance")
    _has_nodes = True  # each of PRODUCTS is interpolated from the nodes of the spacetime's grid

    def get_can_provide(self) -> list[str]:
        """Growth and spectra, which are offered only so that their refusal can say why."""
        return unclaimed(self, PERTURBATIONS)

    def get_can_provide_methods(self) -> dict[str, Any]:
        """The getters, less any that a second theory derives from ours."""
        left_to_others = set(_ON_REQUEST).difference(unclaimed(self, _ON_REQUEST))
        methods = super().get_can_provide_methods()
        return {name: method for name, method in methods.items() if name not in left_to_others}

    def must_provide(self, **requirements: Any) -> None:
        """Refuse perturbations, and note the largest redshift of each of the `requirements`."""
        super().must_provide(**requirements)
        for name, options in requirements.items():
            if name in PERTURBATIONS and not hasattr(self, f"get_{name}"):
                raise LoggedError(
                    self.log,
                    "A likelihood needs '%s', but this theory solves the background only and has "
                    "no perturbations. %s",
                    name,
                    "For the CMB's spectra, add cobaya_ltb.Spectra to 'theory'."
                    if name in SPECTRA_PRODUCTS
                    else "Remove that likelihood, or use its distance-only version.",
                )
            if self.off_centre and name in CENTRAL_ONLY:
                raise LoggedError(
                    self.log,
                    "A likelihood needs '%s', which is solved only for an observer at the centre. "
                    "Remove that likelihood if you want to use 'off_centre' or the search.",
                    name,
                )
            if not isinstance(options, Mapping):
                continue
            if (z := options.get("z", options.get("z_pairs"))) is not None:
                self._needs[name] = float(np.max(z, initial=self._needs.get(name, 0)))

    def initialize_with_provider(self, provider: Provider) -> None:
        """Refuse data beyond `z_max`, now that all likelihoods have said what they need."""
        super().initialize_with_provider(provider)
        name, needed = max(self._needs.items(), key=lambda item: item[1], default=("", 0))
        if needed > self.z_max:
            raise self._beyond_z_max(name, needed)

    def _beyond_z_max(self, name: str, z: float) -> LoggedError:
        return LoggedError(self.log, "%s", beyond_z_max(self, name, z))

    def _redshifts(self, product: str, redshifts: ArrayLike) -> Array:
        if self.off_centre and product in CENTRAL_ONLY:
            self.must_provide(**{product: None})  # which refuses it
        z = np.array(redshifts, dtype=float, ndmin=1)  # Cobaya's BAO need shape (1,) for a scalar
        low, high = (z.item(),) * 2 if z.size == 1 else (z.min(initial=0), z.max(initial=0))
        if not low >= 0:
            raise LoggedError(self.log, "%s was asked for at z = %s. Use z >= 0.", product, low)
        if high > self.z_max:
            raise self._beyond_z_max(product, high)
        return z

    def _interpolate(self, product: str, redshifts: ArrayLike) -> Array:
        z = self._redshifts(product, redshifts)
        if self.off_centre and (view := self.current_state["view"]) is not None:
            return _sky_mean(view, product, z)
        field, factor = PRODUCTS[product]
        spacetime = self.current_state["spacetime"]
        at_nodes = getattr(spacetime.fields, field)
        values = spacetime.grid.interpolate(at_nodes[None], np.log1p(z.ravel()))
        return factor(z) * values.reshape(z.shape)

    def node_factor(self, product: str, z: Array) -> Array | None:
        """`product` at `z` over the interpolated `node_values`; None if a subclass changed it."""
        methods = f"get_{product}", "_interpolate", "get_spacetime"
        if self.off_centre or not declares(self, "_has_nodes", *methods):
            return None
        return np.broadcast_to(PRODUCTS[product][1](z), z.shape)

    def node_values(self, product: str) -> Array:
        """The smooth function at the spacetime's nodes from which `product` is interpolated."""
        return getattr(self.current_state["spacetime"].fields, PRODUCTS[product][0])

    def get_angular_diameter_distance(self, z: ArrayLike) -> Array:
        """The angular diameter distance D at the redshifts `z`, in Mpc."""
        return self._interpolate("angular_diameter_distance", z)

    def get_luminosity_distance(self, z: ArrayLike) -> Array:
        """The luminosity distance (1 + z)^2 D at the redshifts `z`, in Mpc."""
        z = self._redshifts("luminosity_distance", z)
        return (1 + z) ** 2 * self.get_angular_diameter_distance(z)

    def get_comoving_radial_distance(self, z: ArrayLike) -> Array:
        """The integral of c dz / H out to the redshifts `z`, in Mpc."""
        z = self._redshifts("comoving_radial_distance", z)
        spacetime = self.current_state["spacetime"]
        distance = radial_distance(spacetime.grid, spacetime.fields, np.log1p(z.ravel()))
        return LENGTH * distance.reshape(z.shape)

    def get_angular_diameter_distance_2(self, z_pairs: ArrayLike) -> Array:
        """The angular diameter distance of a source from a lens on the same ray, in Mpc.

        `z_pairs` lists (z_lens, z_source). A source that is nearer than its lens gives 0.
        """
        z = np.atleast_2d(self._redshifts("angular_diameter_distance_2", z_pairs))
        if z.ndim != 2 or z.shape[1] != 2:
            raise LoggedError(self.log, "Give 'z_pairs' as a list of pairs (z_lens, z_source).")
        spacetime = self.current_state["spacetime"]
        near, far = np.log1p(z.T).copy()
        distance = LENGTH * distance_between(spacetime.grid, spacetime.fields, near, far)
        return np.where(z[:, 0] < z[:, 1], distance, 0.0)

    def get_Hubble(self, z: ArrayLike, units: str = "km/s/Mpc") -> Array:
        """The expansion rate along the line of sight at `z`, in `units` of km/s/Mpc or 1/Mpc."""
        if units not in ("km/s/Mpc", "1/Mpc"):
            raise LoggedError(self.log, "Unknown units %r. Use 'km/s/Mpc' or '1/Mpc'.", units)
        H = self._interpolate("Hubble", z)
        return H / C_KM_S if units == "1/Mpc" else H

    def get_density(self, z: ArrayLike) -> Array:
        """The dust density at the redshifts `z`, in units where rho(0) = Omega_m h^2."""
        return self._interpolate("density", z)

    def get_redshift_drift(self, z: ArrayLike) -> Array:
        """The drift dz/dw of the redshifts `z` with the observer's time w, in 1/Gyr."""
        return self._interpolate("redshift_drift", z)

    def get_spacetime(self) -> Spacetime:
        """The whole solution at the present point, for any quantity that has no getter."""
        return self.current_state["spacetime"]

    def get_view(self) -> View:
        """What the observer sees in any direction. Its `towards_centre` is on Galactic axes."""
        spacetime = self.current_state["spacetime"]
        return self.current_state["view"] or IsotropicView(spacetime.grid, spacetime.fields)


def _sky_mean(view: TracedView, product: str, z: Array) -> Array:
    if product == "angular_diameter_distance":
        return view.mean_distance(z)
    seen = view.sight(z)
    return ((HUBBLE * seen.H if product == "Hubble" else seen.rho) @ view.weights).reshape(z.shape)
