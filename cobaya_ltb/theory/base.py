"""What the theories share: products, derived parameters, rejections and start-up checks."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider
from cobaya.typing import empty_dict

from ..component import HOUSEKEEPING, logged_errors
from ..derived_inputs import inputs_among, inputs_of, refuse_derived_inputs
from ..errors import InputError, number, positive
from ..geometry import Reason, Rejection, Spacetime, flrw
from ..geometry.grid import Grid
from ..geometry.interior import screen
from ..geometry.observables import contrast
from ..geometry.rejection import require
from ..geometry.units import HUBBLE, LENGTH, TIME, Z_LIMIT
from ..hooks import StatesAssumptions
from ..version import FORMAT_VERSION, __version__
from ..workarounds import repair_post, repaired_input
from ..workarounds.partial_params import users_params
from . import parameters
from .derived import declare_derived, evaluate_columns, parse_columns, parse_radii
from .products import ConeProducts, Solution

_ASSUME_FLRW = {
    "BAO": "BAO likelihoods assume FLRW: one ruler, the same everywhere, stretched by 1 + z along "
    "and across the line of sight. In an inhomogeneous universe they are only approximate.",
    "H0": "H0 likelihoods assume FLRW: the value was fitted over a range of redshifts, and is "
    "applied here to the expansion rate at the centre.",
}


class SpacetimeTheory(ConeProducts):
    """A theory whose parameters define a Lambda-LTB spacetime."""

    t_star: float | None
    derived_at: dict[str, list[float]] | None
    contrast_at: list[float] | None
    format_version: int

    _at_resume_prefer_new = [*HOUSEKEEPING, "params"]  # noqa: RUF012

    @classmethod
    def _declare(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Defaults that depend on the options, `params` among them."""
        raise NotImplementedError

    @classmethod
    def _vacuum_range(cls, ranges: parameters.Ranges) -> tuple[float, float]:
        """Bounds on Lambda that have the right signs, given those of the parameters."""
        return ranges["omlh2"]

    def _solve(self, params: Mapping[str, float]) -> Solution:
        """Today's cone, or a `Rejection`."""
        raise NotImplementedError

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] = empty_dict
    ) -> dict[str, Any]:
        with repaired_input(cls, defaults, input_options):
            options = {**defaults, **input_options}
            if options["format_version"] != FORMAT_VERSION:
                raise InputError(
                    f"'format_version' is {options['format_version']!r}, but this release reads "
                    f"only format {FORMAT_VERSION}. Upgrade cobaya_ltb."
                )
            number("z_max", options["z_max"], 0.01, Z_LIMIT)
            if options["t_star"] is not None:
                positive("t_star", options["t_star"])
            defaults.update(cls._declare(options))
            given = users_params(input_options)
            vacuum = cls._vacuum_range(parameters.Ranges(defaults["params"], given))
            derives_lambda = bool(defaults["params"].get("omlh2", {}).get("derived"))
            defaults["params"].update(declare_derived(options, vacuum, derives_lambda))
            refuse_derived_inputs(defaults["params"], inputs_among(given))
            if parameters.is_record(input_options):
                parameters.reconcile(defaults["params"], input_options["params"], given)
        return defaults

    def initialize(self) -> None:
        with logged_errors(self.log):
            self._t_star = -1.0 if self.t_star is None else self.t_star / TIME
            self._columns = {column.name: column for column in parse_columns(self.derived_at)}
            self._radii = parse_radii(self.contrast_at)
            self._check_radii()
        self._shells = np.array(list(self._radii.values())) / LENGTH
        self._needs = {f"'{name}'": column.z for name, column in self._columns.items()}
        self._derives_lambda = bool(self.params.get("omlh2", {}).get("derived"))
        self._warned: set[str] = set()
        self.rejections: Counter[Reason] = Counter()
        self.n_evaluations, self._n_undefined, self._cuts_lifted = 0, 0, False
        self._stand_in: tuple[Solution, float] | None = None
        repair_post()

    def _check_radii(self) -> None:
        if self._radii and (r := max(self._radii.values())) > (
            reach := flrw(z_max=self.z_max).r_reach
        ):
            raise InputError(
                f"'contrast_at' has {r:g} Mpc, but z_max = {self.z_max:g} reaches only about "
                f"{reach:.0f} Mpc. Raise 'z_max', or drop that radius."
            )

    def get_version(self) -> str:
        return __version__

    def initialize_with_provider(self, provider: Provider) -> None:
        super().initialize_with_provider(provider)
        with logged_errors(self.log):
            refuse_derived_inputs(self.params, inputs_of(provider.model))
        for likelihood in provider.model.likelihood.values():
            if not isinstance(likelihood, StatesAssumptions) or likelihood.assumes_flrw:
                for kind in _ASSUME_FLRW.keys() & set(likelihood.type_list):
                    self._warn_once(_ASSUME_FLRW[kind])

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.mpi_warning("%s", message)

    def _accepted(self, params: Mapping[str, float]) -> tuple[Solution, float]:
        """The solution and its age, if it passes every rejection."""
        solution = self._solve(params)
        scratch = np.empty(len(solution.grid.x))
        t_star = -1.0 if self._cuts_lifted else self._t_star
        status, t0 = screen(solution.fields.rows, solution.omlh2, t_star, scratch)
        require(status)
        return solution, t0

    @contextmanager
    def cuts_lifted(self) -> Iterator[None]:
        """Accept any regular cone with an age, so that a search cannot lodge against a cut."""
        self._cuts_lifted = True
        try:
            yield
        finally:
            self._cuts_lifted = False
            self.must_provide()  # which empties the cache

    @contextmanager
    def standing_in(self, spacetime: Spacetime) -> Iterator[None]:
        """While it lasts, the likelihoods see this spacetime, whatever the parameters say."""
        grid = self._grid_for(spacetime.up_to(self.z_max))
        solution = Solution(grid, spacetime.fields.at(spacetime.grid, grid.x), spacetime.omlh2)
        self._stand_in = solution, spacetime.t0 / TIME
        try:
            yield
        finally:
            self._stand_in = None
            self.must_provide()

    def _grid_for(self, spacetime: Spacetime) -> Grid:
        return spacetime.grid

    def spacetime(self, params: Mapping[str, float]) -> Spacetime:
        """The spacetime for these values of the input parameters, or a `Rejection`."""
        solution, t0 = self._accepted(params)
        return Spacetime.from_fields(*solution, TIME * t0)

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        self.n_evaluations += 1
        try:
            solution, t0 = self._stand_in or self._accepted(params)
            state["solution"], state["age"] = solution, TIME * t0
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
        derived.update(omegak=1 - omegam - omegal)
        if self._derives_lambda:
            derived["omlh2"] = solution.omlh2
        if self._columns:
            spacetime = Spacetime.from_fields(*solution, TIME * t0)
            derived.update(evaluate_columns(self._columns, spacetime))
        if self._radii:
            values = contrast(*solution, self._shells).tolist()
            derived.update(zip(self._radii, values, strict=True))
            if math.isnan(sum(values)):
                self._n_undefined += 1
        return derived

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
        if self._n_undefined:
            self.log.warning(
                "A column of 'contrast_at' was NaN for %d spacetimes, in which the cone does not "
                "reach that radius, or a shell collapses before today. Check the chain for them.",
                self._n_undefined,
            )
