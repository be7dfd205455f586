"""What the theories share: products, derived parameters, rejections and start-up checks."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider, Theory
from cobaya.typing import empty_dict
from numpy.typing import ArrayLike

from ..component import logged_errors
from ..errors import InputError, number, positive
from ..geometry import Reason, Rejection, Spacetime
from ..geometry.cone import Fields
from ..geometry.grid import Grid
from ..geometry.interior import screen
from ..geometry.rejection import require
from ..geometry.units import C_KM_S, HUBBLE, LENGTH, TIME, Z_LIMIT
from ..numerics import Array
from ..version import FORMAT_VERSION, __version__
from . import post
from .derived import CENTRAL_LABELS, evaluate_columns, parse_columns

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
_ASSUME_FLRW = {
    "BAO": "BAO likelihoods assume FLRW: one ruler, the same everywhere, stretched by 1 + z along "
    "and across the line of sight. In an inhomogeneous universe they are only approximate.",
    "H0": "H0 likelihoods assume FLRW: the value was fitted over a range of redshifts, and is "
    "applied here to the expansion rate at the centre.",
}
# Options that do not change which spacetime a row of a chain stands for.
_BOOKKEEPING = {
    "derived_at",
    "speed",
    "stop_at_error",
    "version",
    "params",
    "python_path",
    "input_params",
    "output_params",
}


class Solution(NamedTuple):
    grid: Grid
    fields: Fields
    omlh2: float


class SpacetimeTheory(Theory):
    """A theory whose parameters define a Lambda-LTB spacetime."""

    z_max: float
    t_star: float | None
    derived_at: dict[str, list[float]] | None
    format_version: int

    _at_resume_prefer_new = ["version", "speed", "stop_at_error"]  # noqa: RUF012

    @classmethod
    def _declare(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Defaults that depend on the options, `params` among them."""
        raise NotImplementedError

    def _solve(self, params: Mapping[str, float]) -> Solution:
        """Today's cone, or a `Rejection`."""
        raise NotImplementedError

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] = empty_dict
    ) -> dict[str, Any]:
        if (original := post.options_of_posted_chain(cls.__name__)) is not None:
            for key, value in input_options.items():
                if key in original and key not in _BOOKKEEPING and value != original[key]:
                    raise InputError(
                        f"'{key}' is {value!r}, but the chain was run with {original[key]!r}. "
                        "Post-processing cannot change the model: leave the option out."
                    )
            defaults.update({key: original[key] for key in defaults if key in original})
        options = {**defaults, **input_options}
        if options["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"'format_version' is {options['format_version']!r}, but this release reads only "
                f"format {FORMAT_VERSION}. Upgrade cobaya_ltb."
            )
        number("z_max", options["z_max"], 0.01, Z_LIMIT)
        defaults.update(cls._declare(options))
        labels = CENTRAL_LABELS | {c.name: c.latex for c in parse_columns(options["derived_at"])}
        for name, latex in labels.items():
            defaults["params"][name] = {"derived": True, "latex": latex}
        return defaults

    def initialize(self) -> None:
        with logged_errors(self.log):
            self._t_star = -1.0 if self.t_star is None else positive("t_star", self.t_star) / TIME
            self._columns = {column.name: column for column in parse_columns(self.derived_at)}
        self._needs = {f"'{name}'": column.z for name, column in self._columns.items()}
        self._warned: set[str] = set()
        self.rejections: Counter[Reason] = Counter()
        self.n_evaluations, self._cuts_lifted = 0, False
        post.align_posted_weights()

    def get_version(self) -> str:
        return __version__

    def get_can_provide(self) -> tuple[str, ...]:
        return _PERTURBATIONS  # offered only so that the refusal can say why

    def must_provide(self, **requirements: Any) -> None:
        super().must_provide(**requirements)
        for name, options in requirements.items():
            if name in _PERTURBATIONS:
                raise LoggedError(
                    self.log,
                    "A likelihood needs '%s', but this theory solves the background only and has "
                    "no perturbations. Remove that likelihood, or use its distance-only version.",
                    name,
                )
            if isinstance(options, Mapping) and (z := options.get("z")) is not None:
                self._needs[name] = float(np.max(z, initial=self._needs.get(name, 0)))

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        name, needed = max(self._needs.items(), key=lambda item: item[1], default=("", 0))
        if needed > self.z_max:
            raise self._beyond_z_max(name, needed)
        for likelihood in provider.model.likelihood.values():
            for kind in _ASSUME_FLRW.keys() & set(likelihood.type_list):
                self._warn_once(_ASSUME_FLRW[kind])

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.mpi_warning("%s", message)

    def _beyond_z_max(self, name: str, z: float) -> LoggedError:
        return LoggedError(
            self.log,
            "%s is needed at z = %s, beyond z_max = %s. Set 'z_max' of %s to %s or more.",
            *(name, z, self.z_max, self.get_name(), math.ceil(round(z * 1000, 9)) / 1000),
        )

    def _accepted(self, params: Mapping[str, float]) -> tuple[Solution, float]:
        """The solution and its age, if it passes every rejection."""
        solution = self._solve(params)
        scratch = np.empty(len(solution.grid.x))
        status, t0 = screen(solution.fields.rows, solution.omlh2, self._t_star, scratch)
        if not self._cuts_lifted:
            require(status)
        return solution, t0

    @contextmanager
    def cuts_lifted(self) -> Iterator[None]:
        """Accept any regular cone, so that a search for the mode cannot lodge against a cut."""
        self._cuts_lifted = True
        try:
            yield
        finally:
            self._cuts_lifted = False
            self._states.clear()

    def spacetime(self, params: Mapping[str, float]) -> Spacetime:
        """The spacetime for these values of the input parameters, or a `Rejection`."""
        return Spacetime.from_fields(*self._accepted(params)[0])

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        self.n_evaluations += 1
        try:
            solution, t0 = self._accepted(params)
            state["solution"] = solution
            if want_derived:
                state["derived"] = self._derived(solution, t0)
        except Rejection as rejection:
            self.rejections[rejection.reason] += 1
            return False
        except InputError as error:
            raise LoggedError(self.log, "%s Check its value or its prior.", error) from None
        return True

    def derived(self, spacetime: Spacetime) -> dict[str, float]:
        """The derived parameters of a spacetime."""
        solution = Solution(spacetime.grid, spacetime.fields, spacetime.omlh2)
        return self._derived(solution, spacetime.t0 / TIME)

    def _derived(self, solution: Solution, t0: float) -> dict[str, float]:
        h, rho = solution.fields.H.item(0), solution.fields.rho.item(0)
        omegam, omegal = rho / (h * h), solution.omlh2 / (h * h)
        derived = {"H0": HUBBLE * h, "age": TIME * t0, "omegam": omegam, "omegal": omegal}
        derived["omegak"] = 1 - omegam - omegal
        if self._columns:
            derived.update(evaluate_columns(self._columns, Spacetime.from_fields(*solution)))
        return derived

    def _interpolate(self, product: str, redshifts: ArrayLike) -> Array:
        z = np.array(redshifts, dtype=float, ndmin=1)  # Cobaya's BAO need shape (1,) for a scalar
        low, high = (z.item(),) * 2 if z.size == 1 else (z.min(initial=0), z.max(initial=0))
        if not low >= 0:
            raise LoggedError(self.log, "%s was asked for at z = %s. Use z >= 0.", product, low)
        if high > self.z_max:
            raise self._beyond_z_max(product, high)
        (field, factor), (grid, fields, _) = PRODUCTS[product], self.current_state["solution"]
        values = grid.interpolate(getattr(fields, field)[None], np.log1p(z.ravel()))
        return factor(z) * values.reshape(z.shape)

    def get_angular_diameter_distance(self, z: ArrayLike) -> Array:
        """D(z) in Mpc."""
        return self._interpolate("angular_diameter_distance", z)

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
        return Spacetime.from_fields(*self.current_state["solution"])

    def rejection_report(self) -> list[str]:
        """One line for each reason that has rejected a point, commonest first."""
        return [
            f"{reason.name}: {count} of {self.n_evaluations} ({reason.cause}; "
            f"if too many, {reason.remedy})"
            for reason, count in self.rejections.most_common()
        ]

    def close(self, *args: Any) -> None:
        if self.n_evaluations:
            lines = "".join(f"\n  {line}" for line in self.rejection_report())
            self.log.info("Rejected spacetimes: %s", lines or f"none of {self.n_evaluations}")
