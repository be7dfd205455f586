"""The class that every theory extends: from one method, `solve`, to all that Cobaya needs."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider
from cobaya.typing import empty_dict

from ..errors import InputError, flag, number, positive
from ..geometry import Reason, Rejection, Spacetime
from ..geometry.interior import screen
from ..geometry.off_centre.view import TracedView
from ..geometry.rejection import require
from ..geometry.units import TIME, Z_LIMIT
from ..interface.component import HOUSEKEEPING, Component, is_ours, logged_errors
from ..interface.derived_inputs import inputs_among, inputs_of, is_derived, refuse_derived_inputs
from ..interface.protocols import StatesAssumptions
from ..interface.repeated_data import warn_of_repeats
from ..version import FORMAT_VERSION
from ..workarounds import minimize_walls, repair_post, repaired_input
from ..workarounds.partial_params import users_params
from ..workarounds.post_options import chains_options
from . import observer, parameters
from .derived import LADDER, DerivedColumns, declare_derived, reaches_the_ladder
from .products import ConeProducts

_ASSUME_FLRW = {
    "BAO": "BAO likelihoods assume FLRW: one scale, the same everywhere, stretched by 1 + z along "
    "and across the line of sight. In an inhomogeneous universe they are only approximate: "
    "cobaya_ltb.BAO with 'ruler: ltb', its default, takes the same data without that assumption.",
    "H0": "H0 likelihoods assume FLRW: they constrain the expansion rate at z = 0, but a distance "
    "ladder measures it out to z = 0.15. Replace yours by a likelihood of H0_ladder, such as "
    '"lambda H0_ladder: -0.5 * ((H0_ladder - 73.04) / 1.04) ** 2".',
}
_SAME_BANG = 0.01  # Gyr
_SAME_REDSHIFT = 1e-9
_SAME_RATE = 1e-3  # relative, and well below the error of any H0


class SpacetimeTheory(Component, ConeProducts):
    """A theory whose parameters define a Lambda-LTB spacetime.

    Extend it with `params`, `simultaneous_bang` and `solve`. That gives every product, option
    and derived column, and the report. docs/extending.md has a whole example.

    Attributes
    ----------
    params
        The parameters of `solve`, declared as in any Cobaya component.
    simultaneous_bang
        Whether all shells leave the big bang at one time. kSZ needs that, and the contrast is
        then measured against the last shell.
    z_max
        The redshift to which `solve` must reach. Like those below, it is an option in YAML.
    t_star
        In Gyr. A spacetime is rejected unless it is regular back to the light cone of this time.
    derived_at, contrast_at
        Further derived columns: quantities at redshifts, and the contrast inside radii in Mpc.
    off_centre
        Whether the centre's place is sampled too. See docs/off_centre.md.
    """

    t_star: float | None
    derived_at: dict[str, list[float]] | None
    contrast_at: list[float] | None
    format_version: int

    simultaneous_bang = False

    _has_exterior = False  # whether Omega_Lambda is 1 - omegam_out - omegak_out
    _stand_in: Spacetime | None = None
    _stand_in_view: TracedView | None = None
    _at_resume_prefer_new = [*HOUSEKEEPING, "params"]  # noqa: RUF012

    def solve(self, **params: float) -> Spacetime:
        """The spacetime for one point of parameter space. Every theory defines this.

        Parameters
        ----------
        **params
            The value of each parameter in `params` that is not derived.

        Returns
        -------
        A `Spacetime` that reaches `self.z_max`, such as the functions of `cobaya_ltb.geometry`
        return.

        Raises
        ------
        Rejection
            If there is no such spacetime. The point gets zero likelihood, and is counted.
        """
        raise NotImplementedError

    def derived(self, spacetime: Spacetime) -> dict[str, float]:
        """The derived columns of a spacetime, by name.

        They are the centre's `H0` in km/s/Mpc, `age` in Gyr, `omegam`, `omegal` and `omegak`,
        and those that the options ask for. To add one, declare it in `params` with
        `{"derived": True}`, and return it here together with `super().derived(spacetime)`.
        """
        return self._columns.of(spacetime)

    @classmethod
    def defaults_for(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Defaults that depend on the options. Define it if they decide which parameters exist.

        Parameters
        ----------
        options
            Every option of the theory, as the input has set it or by default.

        Returns
        -------
        Entries that replace the class's defaults, such as `{"params": {...}}`.
        """
        return {}

    @classmethod
    def _optional_columns(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        """Which of these a chain has unasked. Released chains resume only with the same ones."""
        return "omlh2", LADDER

    def spacetime(self, params: Mapping[str, float]) -> Spacetime:
        """What `solve` gives, if it also passes the cuts of `t_star`.

        Parameters
        ----------
        params
            Values by name. Those that are not this theory's are ignored.

        Raises
        ------
        Rejection
            If there is no spacetime, or it fails a cut.
        """
        wanted = [*self._inputs, *self.get_can_support_params()]
        return self._accepted({name: params[name] for name in wanted if name in params})

    def trace(self, spacetime: Spacetime, params: Mapping[str, float]) -> TracedView | None:
        """The view of a `spacetime` whose centre is where `params` put it; None if it is isotropic.

        Raises `Rejection` as `Spacetime.seen_from` does.
        """
        if not self.off_centre or not (centre := observer.centre_of(params)).any():
            return None
        view = spacetime.seen_from(float(np.linalg.norm(centre)), observer.TOLERANCE)
        return view.facing(centre) if isinstance(view, TracedView) else None

    def columns(
        self, spacetime: Spacetime, params: Mapping[str, float], view: TracedView | None
    ) -> dict[str, float]:
        """Those of `derived` for a `spacetime`; with `off_centre`, given `params` and a `view`."""
        values = self.derived(spacetime)
        if self.off_centre:
            values |= observer.observers_columns(observer.centre_of(params), view, spacetime.omlh2)
            values |= self._columns.in_view(spacetime, view) if view else {}
        return values

    def _accepted(self, params: dict[str, float]) -> Spacetime:
        params = {name: x if type(x) is float else _plain(x) for name, x in params.items()}
        for name in observer.CENTRE if self.off_centre else ():
            params.pop(name, None)
        spacetime = self._ending_at_z_max(self.solve(**params))
        if self.t_star is not None and not self._cuts_lifted:
            ages = spacetime.t0 / TIME, self.t_star / TIME
            require(screen(spacetime.fields.rows, spacetime.omlh2, *ages))
        return spacetime

    def _ending_at_z_max(self, spacetime: object) -> Spacetime:
        """A shorter one would be extrapolated, and a longer one has another last shell."""
        if not isinstance(spacetime, Spacetime):
            raise LoggedError(
                self.log, "'solve' returned %r. Return a Spacetime, or raise Rejection.", spacetime
            )
        excess = spacetime.z_max / self.z_max - 1
        if excess < -_SAME_REDSHIFT:
            raise LoggedError(
                self.log,
                "'solve' returned a spacetime that ends at z = %g, before z_max = %g. Build it "
                "with z_max=self.z_max.",
                spacetime.z_max,
                self.z_max,
            )
        return spacetime.up_to(self.z_max) if excess > _SAME_REDSHIFT else spacetime

    @contextmanager
    def cuts_lifted(self) -> Iterator[None]:
        """Ignore `t_star` while this lasts, so that a search cannot stall at its cuts."""
        self._cuts_lifted = True
        try:
            yield
        finally:
            self._cuts_lifted = False
            self.must_provide()  # which empties the cache

    @contextmanager
    def standing_in(self, spacetime: Spacetime, view: TracedView | None = None) -> Iterator[None]:
        """While this lasts, the likelihoods see `spacetime`, whatever the parameters say.

        With `off_centre`, they see it from where the parameters put us, or else in this `view`.
        """
        self._stand_in_view = view
        self._stand_in = self._as_if_solved(spacetime.up_to(self.z_max))
        try:
            yield
        finally:
            self._stand_in = self._stand_in_view = None
            self.must_provide()

    def _as_if_solved(self, spacetime: Spacetime) -> Spacetime:
        return spacetime

    def rejection_report(self) -> list[str]:
        """One line for each reason that has rejected a point, commonest first."""
        return [
            f"{reason.name}: {count} of {self.n_evaluations} calls ({reason.cause}; "
            f"if that is most of the calls, {reason.remedy})"
            for reason, count in self.rejections.most_common()
        ]

    # The rest is what Cobaya calls, in the order in which it does.

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] = empty_dict
    ) -> dict[str, Any]:
        """Check the shared options, and declare the parameters that they call for."""
        with repaired_input(cls, defaults, input_options):
            options = {**defaults, **input_options}
            _check_options(options)
            defaults.update(cls.defaults_for(options))
            declared = defaults["params"] = parameters.by_name(defaults.get("params"))
            given = users_params(input_options)
            lambda_range = parameters.lambda_range(declared, given, cls._has_exterior)
            declare_derived(declared, options, lambda_range, cls._optional_columns(options))
            if options["off_centre"]:
                observer.declare_centre(declared)
            if chains_options(cls, input_options) is None:  # under `post` the chain has them
                parameters.refuse_undefined(declared, given)
                refuse_derived_inputs(declared, inputs_among(given))
            if parameters.is_record(input_options):
                parameters.reconcile(declared, input_options["params"], given)
        return defaults

    def initialize(self) -> None:
        """Set up the derived columns. A subclass that defines this must call it."""
        if type(self).solve is SpacetimeTheory.solve:
            raise LoggedError(self.log, "Give this theory a method solve(self, **params).")
        with logged_errors(self.log):
            self._columns = DerivedColumns(self.params, self.derived_at, self.contrast_at)
            self._columns.check_reach(self.z_max)
        self._inputs = [name for name, entry in self.params.items() if not is_derived(entry)]
        self._needs = self._columns.redshifts()
        self._warned: set[str] = set()
        self.rejections: Counter[Reason] = Counter()
        self.n_evaluations = 0
        self._n_accepted = 0
        self._cuts_lifted = False
        repair_post()

    def get_can_provide_params(self) -> Iterable[str]:
        """The declared derived columns, and `H0_ladder` if the cone reaches its redshifts."""
        on_request = [LADDER] if reaches_the_ladder(self.z_max) else []
        return [*super().get_can_provide_params(), *on_request]

    def must_provide(self, **requirements: Any) -> None:
        """Note what the likelihoods will ask for, by Cobaya's names."""
        super().must_provide(**requirements)
        if LADDER in requirements:
            self._columns.has_ladder = True

    def initialize_with_provider(self, provider: Provider) -> None:
        """Refuse values for derived parameters, and warn of likelihoods that assume FLRW."""
        super().initialize_with_provider(provider)
        minimize_walls.repair(provider.model)
        with logged_errors(self.log):
            refuse_derived_inputs(self.params, inputs_of(provider.model))
        warn_of_repeats(provider.model, self.mpi_warning)
        for likelihood in () if self._is_flrw() else provider.model.likelihood.values():
            if not isinstance(likelihood, StatesAssumptions) or likelihood.assumes_flrw:
                for kind in _ASSUME_FLRW.keys() & set(likelihood.type_list):
                    self._warn_once(_ASSUME_FLRW[kind])
        if self.off_centre:
            self.mpi_info("Off the centre, data without directions get the mean over the sky.")
            for name in observer.blind_to_the_offset(provider.model):
                self._warn_once(
                    f"{name} reads the spacetime, whose cone is the centre's and not ours. With "
                    "'off_centre' it should require 'view': see docs/off_centre.md."
                )

    def _is_flrw(self) -> bool:
        """Whether the options allow nothing else."""
        return False

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        """Solve one point, and keep its spacetime in `state`. Return False if it is rejected."""
        self.n_evaluations += 1
        try:
            spacetime = state["spacetime"] = self._stand_in or self._accepted(params)
            view = state["view"] = self._stand_in_view or self.trace(spacetime, params)
            if want_derived:
                state["derived"] = self.columns(spacetime, params, view)
        except Rejection as rejection:
            self.rejections[rejection.reason] += 1
            return False
        except InputError as error:
            raise LoggedError(self.log, "%s Check its value or its prior.", error) from None
        self._n_accepted += 1
        if self._n_accepted.bit_count() == 1:  # ever more rarely, so that it costs nothing
            self._check_claims(state)
            self._check_exterior(spacetime, params)
        return True

    def _check_claims(self, state: Mapping[str, Any]) -> None:
        """Hold a theory to what it has declared."""
        if state["derived"] is not None:
            for name in self.params.keys() & set(self.output_params) - state["derived"].keys():
                raise LoggedError(
                    self.log, "'%s' is declared as derived. Return it from 'derived'.", name
                )
        if self.simultaneous_bang and self._stand_in is None and _bangs_differ(state["spacetime"]):
            self._warn_once(
                "This theory has simultaneous_bang = True, but its bang times differ by over "
                f"{_SAME_BANG} Gyr, which kSZ and the BAO scale do not allow for. Set it to False."
            )

    def _check_exterior(self, spacetime: Spacetime, params: Mapping[str, float]) -> None:
        """Warn if a user's `H0_out` is not the exterior's, as the report takes it to be."""
        if self._stand_in or "H0_out" not in params or is_ours(type(self)):
            return
        with suppress(Rejection):  # a shell is singular by today; another point will tell
            if abs(spacetime.slice(spacetime.t0).H_perp[-1] / params["H0_out"] - 1) > _SAME_RATE:
                self._warn_once(
                    "Today the last shell does not expand at H0_out, so that parameter is "
                    "mislabelled. Give lambda_ltb the exterior's age, as in "
                    "t0=flrw(H0_out, omegam_out).t0, and let the profile die away before z_max."
                )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self.mpi_warning("%s", message)

    def close(self, *args: Any) -> None:
        """Log what was rejected during the run, and why."""
        if self.n_evaluations:
            lines = "".join(f"\n  {line}" for line in self.rejection_report())
            self.log.info("Rejected in this run: %s", lines or f"none of {self.n_evaluations}")
        if self._columns.n_undefined:
            self.log.warning(
                "A column of 'contrast_at' was NaN for %d spacetimes, in which the cone does not "
                "reach that radius, or a shell collapses before today. Check the chain for them.",
                self._columns.n_undefined,
            )


def _plain(value: Any) -> Any:
    """A NumPy number, which a lambda under `params` may return, as Python's own."""
    return value.item() if isinstance(value, np.ndarray | np.generic) and not value.ndim else value


def _bangs_differ(spacetime: Spacetime) -> bool:
    try:
        bang_times = spacetime.slice(spacetime.t0).t_bang_or_minus_inf
    except Rejection:  # a shell is singular by today; another point will tell
        return False
    return bool(np.abs(bang_times).max() > _SAME_BANG)


def _check_options(options: Mapping[str, Any]) -> None:
    if options["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"'format_version' is {options['format_version']!r}, but this release reads "
            f"only format {FORMAT_VERSION}. Upgrade cobaya_ltb."
        )
    number("z_max", options["z_max"], 0.01, Z_LIMIT)
    flag("off_centre", options["off_centre"])
    if options["t_star"] is not None:
        positive("t_star", options["t_star"])
