"""The theory that gives the CMB's spectra to Cobaya's likelihoods."""

from collections.abc import Mapping
from typing import Any

from cobaya.theory import Provider, Theory
from cobaya.typing import empty_dict

from ..errors import InputError, choice, whole
from ..interface.component import HOUSEKEEPING, Component, CountsRejections, class_of, logged_errors
from ..interface.derived_inputs import RDRAG, inputs_among, inputs_of, refuse_derived_inputs
from ..interface.protocols import DeclaresBangTime, traced_view
from ..interface.run_files import SPECTRA, RunFiles
from ..numerics import Array
from ..probes.recombination import UNPREDICTABLE
from ..workarounds import host_run, repair_post, repaired_input
from ..workarounds.partial_params import users_likelihoods, users_params
from .boltzmann import CODES, Boltzmann, NoSpectra
from .box import CURVATURE, NAMES, NEGLIGIBLE, Box, numbers_of
from .forms import PRODUCTS, Needs, as_cobayas, joined, needs_of
from .source import SpectraSource

_SPEED_OF_THE_CODE = 0.5  # calls a second
_DERIVED = {
    "omch2": {"derived": True, "latex": r"\Omega_\mathrm{c} h^2"},
    "thetastar": {"derived": True, "latex": r"100\theta_*"},
    "rdrag": RDRAG,
}
# The ends of the flat prior, the start and its scatter, and the label.
_SAMPLED = {
    "ombh2": (0.02, 0.025, 0.0224, 1e-4, r"\Omega_\mathrm{b} h^2"),
    "tau": (0.01, 0.15, 0.056, 0.005, r"\tau"),
    "logA": (2.8, 3.3, 3.045, 0.01, r"\ln(10^{10} A_\mathrm{s})"),
    "ns": (0.9, 1.05, 0.967, 0.003, r"n_\mathrm{s}"),
}


def _default_params() -> dict[str, Any]:
    sampled = {
        name: {
            "prior": {"min": low, "max": high},
            "ref": {"dist": "norm", "loc": start, "scale": scatter},
            "proposal": scatter,
            "latex": latex,
        }
        for name, (low, high, start, scatter, latex) in _SAMPLED.items()
    }
    return sampled | {name: dict(entry) for name, entry in _DERIVED.items()}


def _refuse_compressed_cmb(likelihoods: Mapping[str, Any]) -> None:
    for name, options in likelihoods.items():
        given = options if isinstance(options, Mapping) else {"external": options}
        if getattr(class_of("likelihood", name, given), "compresses_spectra", False):
            raise InputError(
                f"'{name}' is Planck's spectra, compressed, so beside cobaya_ltb.Spectra it would "
                "count the CMB twice. Remove it; or remove Spectra and the likelihoods of spectra."
            )


class Spectra(Component, CountsRejections, Theory):
    """The CMB's power spectra of a spacetime with a homogeneous early universe, by CAMB or CLASS.

    They are those of the FLRW model that has the exterior's densities and curvature, and the
    spacetime's acoustic angle. Name it in an input's `theory` block, beside a `SpacetimeTheory`.
    It samples `ombh2`, `tau`, `logA` and `ns`, and derives `omch2`, `thetastar` and `rdrag`. The
    method is in docs/spectra.md.

    Parameters
    ----------
    code, extra_args, path
        The Boltzmann code, "camb" or "classy"; its settings; and where it is.
    expansion, degree
        Whether to sample with polynomials that are fitted to the code, and their degree.
    box
        The ranges in which they are first fitted, by name.
    expansion_file
        Another run's stored expansion, to start from.
    """

    code: str
    extra_args: dict[str, Any] | None
    path: str | None
    expansion: bool
    degree: int
    box: dict[str, list[float]] | None
    expansion_file: Any
    speed: float

    derives_rdrag = True  # so cobaya_ltb.BAO neither samples nor derives it
    _works_without_cuts = True

    _at_resume_prefer_new = [*HOUSEKEEPING, "params", "path", "expansion_file"]  # noqa: RUF012

    def get_Cl(self, ell_factor: bool = False, units: str = "FIRASmuK2") -> dict[str, Array]:
        """The lensed spectra and the lensing potential's, by names such as "tt", from l = 0.

        Parameters
        ----------
        ell_factor
            Whether to multiply by l (l + 1) / 2 pi, and by sqrt(l (l + 1)) for each "p".
        units
            "FIRASmuK2", "muK2", "FIRASK2", "K2", or "1" for relative temperatures.
        """
        return self._product("Cl", ell_factor, units)

    def get_unlensed_Cl(
        self, ell_factor: bool = False, units: str = "FIRASmuK2"
    ) -> dict[str, Array]:
        """The spectra without lensing. `ell_factor` and `units` are as for `get_Cl`."""
        return self._product("unlensed_Cl", ell_factor, units)

    def get_lensed_scal_Cl(
        self, ell_factor: bool = False, units: str = "FIRASmuK2"
    ) -> dict[str, Array]:
        """The lensed spectra without tensors. `ell_factor` and `units` are as for `get_Cl`."""
        return self._product("lensed_scal_Cl", ell_factor, units)

    def _product(self, product: str, ell_factor: bool, units: str) -> dict[str, Array]:
        with logged_errors(self.log):
            return as_cobayas(self.current_state["spectra"], product, ell_factor, units)

    # What samplers and the report call, by the protocols of interface/protocols.py.

    def reduced_parameters(self) -> Array:
        """The seven numbers of docs/spectra.md that decide the spectra, at the present point."""
        numbers = self.current_state["numbers"].copy()
        # In flat space the curvature is only the solver's error, which no fit should follow.
        numbers[CURVATURE] *= abs(numbers[CURVATURE]) > NEGLIGIBLE[CURVATURE]
        return numbers

    def follow(self, points: Array, weights: Array) -> bool:
        """Refit the expansion if it is poor at `points` with `weights`. Return whether it was."""
        return self._source.follow(points, weights)

    def confirm(self, points: Array, weights: Array) -> None:
        """Log the expansion's error on `points` with `weights`, or raise `InputError`."""
        self._source.confirm(points, weights)

    def extrapolate(self) -> None:
        """From now on, use the expansion outside its box too, instead of running the code."""
        self._source.extrapolates, self._source.is_unwatched = True, False
        self.must_provide()  # which empties the cache

    def doubt(self) -> str | None:
        """If the present point's spectra are extrapolated, a sentence on that and the remedy."""
        return self._source.doubt(self.reduced_parameters()) if self._source.needs else None

    def hold(self) -> None:
        """Never refit the expansion. This is for a model rebuilt from a finished run."""
        self._source.is_held = self._source.extrapolates = True

    @classmethod
    def stored_options(cls, options: Mapping[str, Any], files: RunFiles) -> dict[str, Any]:
        """What to add to the `options` of the run with these `files`, to build it again."""
        return (
            {"expansion_file": str(files.path(SPECTRA).absolute())} if options["expansion"] else {}
        )

    def present_options(self) -> dict[str, Any]:
        """What to add to this theory's options, to build it again as it now is."""
        return {"expansion_file": self._source.expansion}

    # The rest is what Cobaya calls, in the order in which it does.

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] = empty_dict
    ) -> dict[str, Any]:
        """Declare the parameters, and refuse the compressed CMB."""
        with repaired_input(cls, defaults, input_options):
            defaults["params"] = _default_params() | (defaults.get("params") or {})
            _refuse_compressed_cmb(users_likelihoods(input_options))
            refuse_derived_inputs(_DERIVED, inputs_among(users_params(input_options)))
        return defaults

    def initialize(self) -> None:
        """Check the options, and take up any expansion that is stored."""
        with logged_errors(self.log):
            _refuse_compressed_cmb(host_run.posted_likelihoods())
            self._check_options()
            recipe = {"code": self.code, "extra_args": self.extra_args or {}, "degree": self.degree}
            self._source = SpectraSource(self._boltzmann, recipe, self.box, self.expansion, self)
            self._source.take_up(host_run.host(), self.expansion_file)
        if not self.expansion:  # samplers plan by it
            self.speed = min(self.speed, _SPEED_OF_THE_CODE)
        repair_post()

    def _check_options(self) -> None:
        choice("code", self.code, CODES)
        self.degree = whole("degree", self.degree, 2, 3)
        Box.of({} if self.box is None else self.box)
        if not isinstance(self.extra_args or {}, Mapping):
            raise InputError("Give 'extra_args' as settings by name, such as {lmax: 3000}.")
        if not self.expansion and (self.box or self.expansion_file):
            raise InputError("'box' and 'expansion_file' need 'expansion: true'. Remove them.")

    def _boltzmann(self, needs: Needs) -> Any:
        return Boltzmann(self.code, self.extra_args or {}, self.path, self.packages_path, needs)

    def get_requirements(self) -> dict[str, Any]:
        """The spacetime, whose last shell sets the early universe."""
        return {"spacetime": None}

    def must_provide(self, **requirements: Any) -> None:
        """Note which spectra the likelihoods will ask for, and to what l."""
        super().must_provide(**requirements)
        with logged_errors(self.log):
            for product in PRODUCTS:
                if product in requirements:
                    asked = needs_of(product, requirements[product])
                    self._source.need(joined(self._source.needs, asked))

    def initialize_with_provider(self, provider: Provider) -> None:
        """Warn if the bang time is free. In a run, build the expansion on all its processes."""
        super().initialize_with_provider(provider)
        theory = provider.requirement_providers["spacetime"]
        if not (isinstance(theory, DeclaresBangTime) and theory.simultaneous_bang):
            self.mpi_warning(
                "The spectra assume that the universe is FLRW beyond z_max, and was homogeneous "
                "early on, which a free bang time does not ensure."
            )
        with logged_errors(self.log):
            refuse_derived_inputs(_DERIVED, inputs_of(provider.model))
            self._source.serve(provider.model)

    def calculate(self, state: dict[str, Any], want_derived: bool = True, **params: float) -> bool:
        """Keep one point's spectra in `state`. Return False if it has none."""
        with logged_errors(self.log):
            try:
                spacetime, view = self.provider.get_spacetime(), traced_view(self.provider)
                numbers, rdrag = numbers_of(spacetime, params, view)
                state["numbers"], state["spectra"] = numbers, self._source(numbers)
            except (*UNPREDICTABLE, NoSpectra) as error:
                self._reject(error, "no_spectra")
                return False
        if want_derived:
            state["derived"] = {x: numbers.item(NAMES.index(x)) for x in ("omch2", "thetastar")}
            state["derived"]["rdrag"] = rdrag
        return True

    def close(self, *args: Any) -> None:
        """Check the expansion on the run's samples, unless the sampler has done so."""
        super().close()
        if self.provider and (sampler := host_run.finished_sampler(self.provider.model)):
            with logged_errors(self.log):
                self._source.confirm_sampler(sampler)
