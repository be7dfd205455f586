"""Baryon acoustic oscillations, whose scale is comoving with the dust."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider

from ..errors import InputError, choice, positive
from ..geometry import flrw
from ..geometry.observables import ruler
from ..geometry.units import C_KM_S, LENGTH
from ..interface.component import class_of
from ..interface.derived_inputs import RDRAG, inputs_among, inputs_of
from ..interface.protocols import HasNodes, traced_view
from ..interface.stock_likelihoods import StockBAO
from ..numerics import Array
from ..probes import bao
from ..probes.cmb import sound_horizon
from ..probes.recombination import UNPREDICTABLE
from ..tables.measurements import BUNDLED, Measurements, read_bao
from ..tables.remedies import LOG
from ..tables.source import Remedy
from ..workarounds.hidden_theories import (
    options_being_installed,
    theories_being_built,
    theories_beside,
)
from ..workarounds.partial_params import add_to_input, users_likelihoods, users_params
from .bao_releases import (
    BUNDLED_RELEASE,
    read_release,
    release_class,
    release_name,
)
from .boltzmann_codes import code_among
from .cmb import CMB
from .gaussian import Gaussian

_DISTANCES = ("angular_diameter_distance", "Hubble")
_TYPICAL_RDRAG, _PLAUSIBLE = 147.0, 3.0


def _is_a(cls: type, name: str, options: Any) -> bool:
    options = {"external": options} if isinstance(options, type) else options or {}
    if not isinstance(options, Mapping):
        return False
    return issubclass(class_of("likelihood", name, options) or object, cls)


class BAO(Gaussian):
    """BAO distances, with the BAO scale evolved in the LTB spacetime.

    The `dataset` is DESI DR2, or any of Cobaya's `bao.*` that holds only distances. The sound
    horizon r_d, in Mpc, is derived from `ombh2` or else sampled as `rdrag`; on CAMB or CLASS it is
    that code's.
    The equations are under "The BAO scale" in docs/probes.md, and the options in docs/reference.md.
    """

    dataset: str | None
    rs_fid: float | None
    rs_rescale: float | None
    ruler: str

    _quantity = "BAO"
    _points_give_logp = _is_reducible = _works_without_cuts = True
    _table: StockBAO | None = None  # if the likelihood is tabulated, and not Gaussian

    @classmethod
    def _declare(cls, options: Mapping[str, Any], as_given: Mapping[str, Any]) -> dict[str, Any]:
        """r_d is a theory's or the CMB's, or derived here from ombh2, or else sampled."""
        if code_among(theories_beside(as_given)):
            add_to_input({"rdrag": RDRAG}, as_given)
            return {}
        given, likelihoods = users_params(as_given), users_likelihoods(as_given)
        if given is None or any(_is_a(CMB, *item) for item in likelihoods.items()):
            return {}
        if any(getattr(theory, "derives_rdrag", False) for theory, _ in theories_beside(as_given)):
            return {}
        if "ombh2" not in inputs_among(given):
            return {
                "rdrag": {"prior": {"min": 100, "max": 200}, "proposal": 1, "latex": RDRAG["latex"]}
            }
        first = next(x for name, x in likelihoods.items() if x is as_given or _is_a(BAO, name, x))
        return {"rdrag": dict(RDRAG)} if first is as_given else {}

    def initialize(self) -> None:
        """Read the data, and note whether the likelihood is Gaussian or tabulated."""
        self._code = code_among(theories_being_built())
        super().initialize()
        self.sum_of_squares = self.sum_of_squares and self._table is None

    def load(self) -> Measurements:
        """Read the `dataset` or the `data_file`, and check that it is in units of r_d."""
        self.assumes_flrw = choice("ruler", self.ruler, ("ltb", "flrw")) == "flrw"
        self.assumes_flrw |= (
            self._code is not None
        )  # in FLRW the radial and transverse scales agree
        if self.rs_fid is not None and self.rs_rescale is not None:
            raise InputError("Both 'rs_fid' and 'rs_rescale' are set. Keep one of them.")
        self._rescale = 1.0 if self.rs_fid is None else 1 / positive("rs_fid", self.rs_fid)
        if self.rs_rescale is not None:
            self._rescale = positive("rs_rescale", self.rs_rescale)
        if self.data_file is not None:
            if self.dataset is not None:
                raise InputError("Both 'dataset' and 'data_file' are set. Keep one of them.")
            data = self._read_table(self.data_file, self.covariance_file)
        elif (name := release_name(self.dataset)) == BUNDLED_RELEASE:
            covariance_file = self.covariance_file or BUNDLED / f"{name}_covariance.txt"
            data = self._read_table(BUNDLED / f"{name}.txt", covariance_file)
        else:
            data = self._read_installed(name)
        self._kinds = list(dict.fromkeys(self.quantities))
        self._powers = np.array([bao.OBSERVABLES[kind][:2] for kind in self._kinds], dtype=float)
        return data

    def _read_installed(self, name: str) -> Measurements:
        likelihood = read_release(name, self.packages_path)
        rescaled = self._rescale != 1 and not math.isclose(self._rescale, likelihood.rs_rescale)
        if rescaled or self._has_table_options():
            raise InputError(
                f"{name} comes with its own errors, layout and fiducial r_d. Remove any rs_fid, "
                "rs_rescale, covariance_file, covariance_kind, columns and column_units."
            )
        stock = StockBAO(likelihood)
        for kind in set(stock.kinds) - bao.OBSERVABLES.keys():
            raise InputError(f"{name} holds {kind}, which is no distance. Choose another dataset.")
        self._rescale, self.quantities = likelihood.rs_rescale, stock.kinds
        self._table = stock if stock.is_tabulated and self.mock_file is None else None
        errors = "as a table of the likelihood" if self._table else "with their covariance"
        LOG.info("Read the distances of bao.%s, %s.", name, errors)
        sigma = np.sqrt(stock.covariance.diagonal())
        return Measurements(stock.z, stock.value, sigma, stock.covariance)

    def _read_table(self, data_file: object, covariance_file: object) -> Measurements:
        table, data, self.quantities = read_bao(
            data_file, covariance_file, bao.OBSERVABLES, self.layout()
        )
        typical = flrw(z_max=max(float(data.z.max()), 0.01))
        typical_values = bao.predict(
            typical, self.quantities, data.z, _TYPICAL_RDRAG * self._rescale
        )
        nearest = np.clip(data.value, typical_values / _PLAUSIBLE, typical_values * _PLAUSIBLE)
        table.refuse(
            np.abs(data.value - nearest) > 3 * data.sigma,
            "value",
            "That is not a distance over r_d.",
            Remedy(
                "the values are in Mpc for the fiducial r_d of BOSS DR12 (put another survey's own "
                "in its place)",
                {"rs_fid": 147.78},
            ),
        )
        return data

    def _title(self) -> str:
        name = release_name(self.dataset)
        return "DESI DR2" if name == BUNDLED_RELEASE else name

    def _kind_of_each_point(self) -> Sequence[str]:
        return self.quantities

    def get_requirements(self) -> dict[str, Any]:
        """D and H at the redshifts of the data, and the spacetime or a Boltzmann code's r_d."""
        other = {"rdrag": None} if self._code else {"spacetime": {"z": self.data.z}}
        return {**{name: {"z": self.data.z} for name in _DISTANCES}, **other}

    def get_can_support_params(self) -> list[str]:
        """The sound horizon in Mpc, or the baryon density from which it follows."""
        return [] if self._code else ["rdrag", "ombh2"]

    def initialize_with_provider(self, provider: Provider) -> None:
        """Check that the `provider` has one source of r_d, and warn if the bang time is free."""
        super().initialize_with_provider(provider)
        self._early = "ombh2" in self.input_params
        if self._code:
            return
        if self._early and "rdrag" in inputs_of(provider.model):
            raise LoggedError(self.log, "With ombh2, r_d is derived. Remove rdrag from 'params'.")
        if not self._early and "rdrag" not in self.input_params:
            raise LoggedError(self.log, "Give rdrag or ombh2 a prior, or add cobaya_ltb.CMB.")
        if self._bang_may_vary() and not self.assumes_flrw:
            self.mpi_warning(
                "The LTB BAO scale assumes a homogeneous early universe, which a free bang time "
                "does not ensure. Check in the report that the reconstructed bang time is near 0."
            )

    def _can_reduce(self, theory: object) -> bool:
        providers = self.provider.requirement_providers
        return (
            isinstance(theory, HasNodes)
            and all(providers[name] is theory for name in (*_DISTANCES, "spacetime"))
            and all(theory.node_factor(name, self.data.z) is not None for name in _DISTANCES)
        )

    def _linear_model(self, rows: slice, matrix: Array, factor: Array) -> tuple[Array, Array]:
        """Each quantity is a known function of z times a smooth one, found at the nodes."""
        z, names = self.data.z[rows], self.quantities[rows]
        known = bao.from_distances(names, z, np.log1p(z), np.ones(len(z)))
        blocks = [
            matrix * np.where(np.equal(names, kind), known, 0)[:, None] for kind in self._kinds
        ]
        return np.hstack(blocks), self.data.value[rows]

    def _rdrag(self, params: Mapping[str, float]) -> float:
        if self._code:
            return self.provider.get_param("rdrag")
        if self._early:
            view = traced_view(self.provider)
            return sound_horizon(self.provider.get_spacetime(), params["ombh2"], view)
        return params["rdrag"] if params["rdrag"] > 0 else positive("rdrag", params["rdrag"])

    def _coefficients(self, params: dict[str, float]) -> Array:
        spacetime = self.provider.get_spacetime()
        grid, fields = spacetime.grid, spacetime.fields
        stretch = np.ones((2, len(grid.x))) if self.assumes_flrw else ruler(grid, fields)
        unit = LENGTH / (self._rdrag(params) * self._rescale)
        return bao.at_nodes(self._powers, grid.u, fields.D_over_x, fields.H, stretch, unit)

    def predict(self, **params: float) -> Array:
        """Each row's quantity, such as D_M / r_d, given `rdrag` or `ombh2` among `params`."""
        z, r_d = self.data.z, self._rdrag(params) * self._rescale
        if not self.assumes_flrw and (view := traced_view(self.provider)) is not None:
            seen, unit = view.sight(z), LENGTH / r_d
            D_M, D_H = (1 + z) * ((seen.D / seen.across) @ view.weights), 1 / (seen.H * seen.along)
            return bao.from_distances(self.quantities, z, unit * D_M, unit * D_H @ view.weights)
        D_M = (1 + z) * self.provider.get_angular_diameter_distance(z) / r_d
        D_H = C_KM_S / (self.provider.get_Hubble(z) * r_d)
        if not self.assumes_flrw:
            spacetime = self.provider.get_spacetime()
            grid = spacetime.grid
            across, along = grid.interpolate(ruler(grid, spacetime.fields), np.log1p(z))
            D_M, D_H = D_M / across, D_H / along
        return bao.from_distances(self.quantities, z, D_M, D_H)

    def logp(self, _derived: Any = None, **params: float) -> float:
        """ln L at `params`. Where r_d follows from `ombh2`, it goes into `_derived`."""
        logp = super().logp(**params) if self._table is None else self._tabulated_logp(params)
        if _derived is not None and self.output_params:
            _derived["rdrag"] = self._rdrag(params) if math.isfinite(logp) else math.nan
        return logp

    def _tabulated_logp(self, params: Mapping[str, float]) -> float:
        assert self._table is not None
        try:
            prediction = self.predict(**params)
        except UNPREDICTABLE as error:
            return self._reject(error)
        if (logp := self._table.tabulated_logp(prediction)) == -math.inf:
            self._reject(InputError(f"{self.quantities[0]} = {prediction[0]:.4g}"), "outside_table")
        return logp

    @classmethod
    def is_installed(cls, **options: Any) -> bool:
        """Whether the input's `dataset` is bundled, or in the packages path among the `options`."""
        given = options_being_installed()
        if given is not None and given.get("dataset") in (None, BUNDLED_RELEASE):
            return True
        return release_class().is_installed(**options)

    @classmethod
    def install(cls, **options: Any) -> bool:
        """Download all of Cobaya's BAO data into the packages path among the `options`."""
        return release_class().install(**options)

    @classmethod
    def _cited(cls, dataset: str | None, entries: str) -> str:
        name = release_name(dataset)
        return entries if name == BUNDLED_RELEASE else release_class(name).get_bibtex() or ""
