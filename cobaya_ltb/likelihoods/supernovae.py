"""Type Ia supernovae."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from cobaya.component import get_component_class
from cobaya.log import LoggedError
from cobaya.theory import Provider

from ..errors import InputError, choice
from ..geometry import flrw
from ..interface.data_points import CALIBRATORS
from ..numerics import Array
from ..tables.measurements import BUNDLED, Measurements, read_measurements
from ..tables.quantities import modulus as modulus
from ..tables.quantities import typical_distance
from ..tables.reader import Angles
from ..tables.remedies import LOG
from ..tables.source import Remedy, TableError, locate
from ..tables.supernova_releases import RELEASES, read_release
from .sky import OnTheSky

_MAGNITUDES_PER_E_FOLD = 5 / np.log(10)
_LARGEST_OFFSET = 3.0  # magnitudes
_H0_MARGIN = 0.15  # magnitudes: what a change of 7% in H0 absorbs
_SHARED_OFFSET = "sn_offset"


def _offset_parameter(offset: object) -> str | None:
    """The parameter that the option `offset` samples, if any."""
    if isinstance(offset, str) and offset.startswith(_SHARED_OFFSET) and offset.isidentifier():
        return offset
    return _SHARED_OFFSET if offset == "sampled" else None


def as_distances(moduli: Measurements) -> Measurements:
    """The `moduli` as distances in Mpc, as in the paper: errors scale with the observed value."""
    D = 10 ** (moduli.value / 5 - 5) / (1 + moduli.z) ** 2
    return moduli.scaled(D / _MAGNITUDES_PER_E_FOLD)._replace(value=D)


class _Moduli(OnTheSky):
    """Distance moduli, whose common offset is fixed, sampled or marginalised."""

    _quantity = "mu"
    _offset: str

    @cached_property
    def _shift(self) -> Array:
        """The direction in which an offset moves the residuals."""
        shift = super().whiten(np.ones(len(self.data.z)))
        return shift / np.linalg.norm(shift)

    def _adopt(self, weights: Array, covariance: Array) -> None:
        super()._adopt(weights, covariance)
        self.__dict__.pop("_shift", None)

    def _table_quantity(self) -> str:
        return "mu"

    def _per_velocity(self, z: Array, value: Array) -> Array:
        in_magnitudes = np.full(len(z), _MAGNITUDES_PER_E_FOLD)
        return super()._per_velocity(z, in_magnitudes if self._quantity == "mu" else value)

    def _has_free_offset(self) -> bool:
        return self._offset == "marginalised"

    def whiten(self, residuals: Array) -> Array:
        """As in `Gaussian`, less the direction in which a marginalised offset moves `residuals`."""
        white = super().whiten(residuals)
        if self._offset == "marginalised":
            white = white - np.multiply.outer(self._shift, self._shift @ white)
        return white


class Union21(_Moduli):
    """Supernova distance moduli; by default the 580 of Union 2.1 (Suzuki et al. 2012).

    The `observable` is magnitudes, or the paper's distances. Their `offset` is marginalised, fixed
    at 0, or sampled in magnitudes: as `sn_offset`, or under a name that starts with `sn_offset_`.
    """

    observable: str
    offset: str | None

    _is_reducible = True

    @classmethod
    def _declare(cls, options: Mapping[str, Any], as_given: Mapping[str, Any]) -> dict[str, Any]:
        if (name := _offset_parameter(options["offset"])) is None:
            return {}
        prior = {"min": -1.0, "max": 1.0}
        suffix = " ".join(name.split("_")[2:])
        latex = r"\Delta\mu" + (rf"_\mathrm{{{suffix}}}" if suffix else "")
        return {name: {"prior": prior, "proposal": 0.01, "latex": latex}}

    def initialize_with_params(self) -> None:
        """Refuse `sn_offset` without `offset: sampled`, and the reverse."""
        if [x for x in self.input_params if _offset_parameter(x) == x] != self._sampled:
            raise LoggedError(
                self.log,
                "'offset: sampled' and the parameter sn_offset go together. If you have edited "
                "'offset' in an updated YAML, edit a copy of ROOT.input.yaml in its place.",
            )

    def initialize_with_provider(self, provider: Provider) -> None:
        """Warn if the `provider`'s model shares a sampled offset, or excludes its best value."""
        super().initialize_with_provider(provider)
        for name in self._sampled:
            users = [
                x for x, each in provider.model.likelihood.items() if name in each.input_params
            ]
            if self.offset == "sampled" and self.get_name() in users[1:]:
                own = f"{name}_{users.index(self.get_name()) + 1}"
                self.mpi_warning(
                    f"{' and '.join(users)} share the parameter {name}, and so one zero point. "
                    f"To give this sample its own, write 'offset: {own}'."
                )
            self._check_prior(name, provider.model)

    def _check_prior(self, name: str, model: Any) -> None:
        if name in model.prior.params:
            low, high = model.prior.pdf[model.prior.params.index(name)].interval(1 - 1e-6)
        else:
            low = high = model.parameterization.constant_params().get(name, np.nan)
        z, value = self.data.z, self.data.value
        best = np.median(value - modulus(z, flrw(z_max=max(float(z.max()), 0.01)).cone(z=z).D))
        if best < low - _H0_MARGIN or best > high + _H0_MARGIN:
            self.mpi_warning(
                f"For H0 = 70 these data need {name} = {best:.2f}, which is outside its prior, "
                f"{low:.3g} to {high:.3g}. Give it a prior around that value under 'params', or "
                "write 'offset: marginalised'."
            )

    def load(self) -> Measurements:
        """Read the moduli, and turn them into distances in Mpc if those are the `observable`."""
        self._magnitudes = (
            choice("observable", self.observable, ("magnitudes", "distances")) != "distances"
        )
        offset = self.offset or ("marginalised" if self._magnitudes else "fixed")
        offset = "marginalised" if offset == "marginalized" else offset
        self._sampled = [name] if (name := _offset_parameter(offset)) else []
        offset = "sampled" if name else offset
        self._offset = choice("offset", offset, ("marginalised", "fixed", "sampled"))
        if not self._magnitudes and offset != "fixed":
            raise InputError("Distances have a fixed offset. Drop 'offset', or use magnitudes.")
        source = BUNDLED / "union21.txt" if self.data_file is None else self.data_file
        data = read_measurements(source, "mu", self.covariance_file, layout=self.layout())
        typical = modulus(data.z, typical_distance(data.z))
        if offset == "fixed" and abs(np.median(data.value - typical)) > _LARGEST_OFFSET:
            options = {"observable": "magnitudes", "offset": "marginalised"}
            problem = "these are not distance moduli, or are in the wrong units."
            remedy = Remedy("they are apparent magnitudes", options)
            raise TableError(locate(source), None, problem, remedy)
        if self._magnitudes:
            return data
        self._set_quantity("D")
        return as_distances(data)

    def predict(self, **params: float) -> Array:
        """The moduli, plus any sampled offset among `params`; or the distances in Mpc."""
        D = super().predict()
        offset = sum(params.get(name, 0) for name in self._sampled)
        return modulus(self.data.z, D) + offset if self._magnitudes else D

    def _title(self) -> str:
        return "Union 2.1"

    def _linear_model(self, rows: slice, matrix: Array, factor: Array) -> tuple[Array, Array]:
        if not self._magnitudes:
            return super()._linear_model(rows, matrix, factor)
        design = _MAGNITUDES_PER_E_FOLD * matrix
        return design, self.data.value[rows] - modulus(self.data.z[rows], factor)

    def _coefficients(self, params: dict[str, float]) -> Array:
        values = super()._coefficients(params)
        if not self._magnitudes:
            return values
        # Interpolation carries a constant through unchanged.
        return np.log(values) + sum(params[x] for x in self._sampled) / _MAGNITUDES_PER_E_FOLD


class Supernovae(_Moduli):
    """The modern supernova samples, with the chi2 of Cobaya's own likelihoods at a fixed cost.

    The `dataset` is read from Cobaya's packages path. The absolute magnitude is marginalised, or
    with `use_abs_mag` is the parameter `Mb`. `redshift` chooses among the release's redshifts, and
    `z_range` cuts on that one: see "Which supernova redshift" in docs/probes.md.
    """

    dataset: str
    redshift: str | None
    z_range: Sequence[float | None] | None
    use_abs_mag: bool

    _is_reducible = True

    def load(self) -> Measurements:
        """Read the installed `dataset` and its covariance, at the `redshift`, in the `z_range`."""
        if self.data_file or self._has_table_options():
            raise InputError(
                "This reads only installed samples. For a table, use cobaya_ltb.Union21."
            )
        self._offset = "sampled" if self.use_abs_mag else "marginalised"
        name = choice("dataset", self.dataset, RELEASES)
        data, self._in_hubble_flow, self._angles = read_release(
            name, self.packages_path, self.redshift, self.z_range
        )
        z = data.z[self._in_hubble_flow]
        LOG.info(
            "Read %d supernovae of %s, with its covariance: %d calibrators, and %s from %g to %g.",
            *(len(data.z), name, len(data.z) - len(z)),
            *(self.redshift or RELEASES[name].z, z.min(), z.max()),
        )
        return data

    def read_angles(self) -> Angles | None:
        """Where the supernovae are on the sky. Only Pantheon+ gives positions."""
        return self._angles

    def _redshift_name(self) -> str:
        return self.redshift or RELEASES[self.dataset].z

    def _moving(self) -> np.ndarray:
        return self._in_hubble_flow

    def _title(self) -> str:
        return RELEASES[self.dataset].title

    def get_can_support_params(self) -> list[str]:
        """The absolute magnitude `Mb`, if it is not marginalised."""
        return ["Mb"] if self.use_abs_mag else []

    def initialize_with_params(self) -> None:
        """Refuse `use_abs_mag` without `Mb`."""
        if self.use_abs_mag and "Mb" not in self.input_params:
            raise LoggedError(self.log, "'use_abs_mag' needs Mb. Give it a prior under 'params'.")

    def predict(self, **params: float) -> Array:
        """The magnitudes, given any `Mb` among `params`. A calibrator's modulus is in its datum."""
        moduli = np.where(self._in_hubble_flow, modulus(self.data.z, super().predict()), 0)
        return moduli + params.get("Mb", 0)

    def _kind_of_each_point(self) -> Sequence[str]:
        return np.where(self._in_hubble_flow, "", CALIBRATORS).tolist()

    def _linear_model(self, rows: slice, matrix: Array, factor: Array) -> tuple[Array, Array]:
        design = np.where(self._in_hubble_flow[rows, None], _MAGNITUDES_PER_E_FOLD * matrix, 0)
        if self.use_abs_mag:
            design = np.column_stack([design, np.ones(len(design))])
        known = np.where(self._in_hubble_flow[rows], modulus(self.data.z[rows], factor), 0)
        return design, self.data.value[rows] - known

    def _coefficients(self, params: dict[str, float]) -> Array:
        logs = np.log(super()._coefficients(params))
        return np.append(logs, params["Mb"]) if self.use_abs_mag else logs

    # `cobaya-install` fetches all the samples at once, through any of its own likelihoods.

    @classmethod
    def is_installed(cls, **options: Any) -> bool:
        """Whether the samples are in the packages path among the `options`."""
        return get_component_class("sn.union3", "likelihood").is_installed(**options)

    @classmethod
    def install(cls, **options: Any) -> bool:
        """Download the samples into the packages path among the `options`."""
        return get_component_class("sn.union3", "likelihood").install(**options)
