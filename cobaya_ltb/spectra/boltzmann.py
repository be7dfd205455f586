"""CAMB or CLASS, in a Cobaya model of its own, where its H0 and r_d cannot collide with ours."""

import logging
import math
import shlex
import sys
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from cobaya.component import ComponentNotInstalledError
from cobaya.input import update_info
from cobaya.log import NoLogging
from cobaya.model import Model

from ..errors import InputError
from ..numerics import Array
from ..probes.cmb import flrw_hubble
from ..probes.recombination import NEUTRINO, early_scales
from .box import CURVATURE, NAMES, NEGLIGIBLE, Box
from .forms import PAIRS, Needs, Tables


class _Dialect(NamedTuple):
    """A code's names for H0, ombh2, omch2, Omega_k, tau, A_s, n_s and r_d, and its settings."""

    title: str
    inputs: tuple[str, ...]
    rdrag: str
    defaults: dict[str, Any]
    if_curved: dict[str, Any]


CODES = {
    "camb": _Dialect(
        "CAMB",
        ("H0", "ombh2", "omch2", "omk", "tau", "As", "ns"),
        "rdrag",
        {"mnu": 0.06, "num_massive_neutrinos": 1, "nnu": 3.044, "lens_potential_accuracy": 1},
        # Or else its sum over k jumps as the curvature changes, by 0.2 rms in Planck's chi2.
        {"Accuracy.IntkAccuracyBoost": 2},
    ),
    "classy": _Dialect(
        "CLASS",
        ("H0", "omega_b", "omega_cdm", "Omega_k", "tau_reio", "A_s", "n_s"),
        "rs_drag",
        {"m_ncdm": 0.06, "N_ncdm": 1, "N_ur": 2.0308}
        # Our theta_* and r_d are RECFAST's. CLASS's usual step in l costs 0.3 in Planck's chi2.
        | {"recombination": "RECFAST", "l_linstep": 25},
        {},
    ),
}
_SAME_SCALE = 5e-4  # relative: how far the code's r_d and H may be from ours
_SAME_ANGLE = 1e-4  # and its theta_*: a third of Planck's error
_EARLY = np.linspace(1000, 1200, 11)  # redshifts around last scattering


class NoSpectra(InputError):
    """A point at which the code fails."""


class Boltzmann:
    """The spectra of an FLRW model, from the code itself.

    Parameters
    ----------
    code, extra_args, path
        The options of `Spectra`.
    packages_path
        Where Cobaya may have installed the code.
    needs
        The spectra to compute.
    """

    def __init__(
        self,
        code: str,
        extra_args: Mapping[str, Any],
        path: str | None,
        packages_path: str | None,
        needs: Needs,
    ) -> None:
        self._dialect = dialect = CODES[code]
        self._has_worked = False
        for name in extra_args.keys() & set(dialect.inputs):
            raise InputError(f"'{name}' comes from the parameters. Remove it from 'extra_args'.")
        # Without tensors, which CLASS would need `modes` for, its total is the scalars'.
        scalars = "Cl" if code == "classy" and "modes" not in extra_args else "lensed_scal_Cl"
        self._sources = {
            product: scalars if product == "lensed_scal_Cl" else product for product, _ in needs
        }
        self._lmax = max(needs.values())
        self._requests: dict[str, Any] = {"Hubble": {"z": [1.0]}}
        self._requests["angular_diameter_distance"] = {"z": _EARLY}
        for product, pair in needs:
            # Cobaya's CAMB takes the lensing potential from Cl, whichever lensed product is wanted.
            for name in {self._sources[product], product.replace("lensed_scal_", "")}:
                self._requests.setdefault(name, {})[pair] = self._lmax
        self._code, self._extra_args = code, dict(extra_args)
        self._path, self._packages_path = path, packages_path
        self._model_for = cache(self._build)
        self._model = self._model_for(False)

    def _build(self, is_curved: bool) -> Model:
        code, dialect, path = self._code, self._dialect, self._path
        defaults = dialect.defaults | (dialect.if_curved if is_curved else {})
        options = {"extra_args": defaults | self._extra_args, "path": path}
        params: dict[str, Any] = {name: {"prior": {"min": 0, "max": 1}} for name in dialect.inputs}
        params[dialect.rdrag] = {"derived": True}
        try:
            with NoLogging(logging.CRITICAL):
                given: Any = {"theory": {code: options | {"output_params": [dialect.rdrag]}}}
                info = update_info(given | {"likelihood": {"one": None}, "params": params})
                model = Model(
                    info["params"],
                    info["likelihood"],
                    info_theory=info["theory"],
                    packages_path=self._packages_path,
                    stop_at_error=True,
                )
                model.add_requirements(self._requests)
        except ComponentNotInstalledError:
            raise InputError(
                f"The spectra need {dialect.title}, which "
                + (f"is not at '{path}'. Remove 'path', and" if path else "is missing. So")
                + f" install it:\n  {shlex.quote(sys.executable)} -m pip install {code}"
            ) from None
        except Exception as error:
            raise self._refusal(error) from None
        for theory in model.theory.values():
            theory.set_cache_size(1)  # each state holds all the transfer functions
        return model

    def __call__(self, numbers: Array) -> Tables:
        """The spectra for the `numbers` of `box.NAMES`. Raises `NoSpectra` if the code fails."""
        try:
            return self._compute(numbers)
        except NoSpectra as error:
            if not self._has_worked:  # then the options may be at fault, and not the point
                try:
                    self._compute(Box.of({}).centre)
                except NoSpectra:
                    raise self._refusal(error) from None
            where = ", ".join(f"{name} = {x:.5g}" for name, x in zip(NAMES, numbers, strict=True))
            raise NoSpectra(f"{self._dialect.title} fails at {where}: {error}") from None

    def _refusal(self, error: Exception) -> InputError:
        return InputError(f"{self._dialect.title} does not run. Check 'extra_args'. ({error})")

    def _compute(self, numbers: Array) -> Tables:
        thetastar, ombh2, omch2, tau, amplitude, ns, omkh2 = numbers.tolist()
        omkh2 *= abs(omkh2) > NEGLIGIBLE[CURVATURE]  # flat space is far quicker
        self._model = self._model_for(bool(omkh2))
        ommh2 = ombh2 + omch2 + NEUTRINO
        try:
            H0 = flrw_hubble(thetastar, ommh2, ombh2, omkh2)
            As = 1e-10 * math.exp(amplitude + 2 * tau)
            point = [H0, ombh2, omch2, omkh2 * (100 / H0) ** 2, tau, As, ns]
            with NoLogging(logging.CRITICAL):
                (loglike,), (rdrag,) = self._model.loglikes(point, cached=False)
        except Exception as error:  # each code has errors of its own
            raise NoSpectra(" ".join(str(error).split())) from None
        tables = self._tables() if loglike == 0 else {}
        if not tables or not all(np.isfinite(table).all() for table in tables.values()):
            raise NoSpectra("it gives no finite spectra")
        if not self._has_worked:
            r_star, u_star, r_drag = early_scales(ommh2, ombh2, omkh2)
            self._check("r_d", rdrag, r_drag)
            hubble = math.sqrt(H0**2 + 100**2 * (7 * ommh2 + 3 * omkh2))
            self._check("H(z = 1)", self._model.provider.get_Hubble(1.0).item(), hubble)
            # The codes define theta_* differently, so it is found from their r_d and distances.
            D = self._model.provider.get_angular_diameter_distance(_EARLY)
            angle = 100 * r_star * rdrag / r_drag / np.interp(u_star - 1, _EARLY, (1 + _EARLY) * D)
            self._check("100 theta_*", angle, thetastar, _SAME_ANGLE)
            self._has_worked = True
        return tables

    def _tables(self) -> Tables:
        tables = {}
        for product, source in self._sources.items():
            spectra = getattr(self._model.provider, f"get_{source}")(ell_factor=True, units="1")
            for pair in PAIRS:
                if pair in spectra and not (product == "unlensed_Cl" and "p" in pair):
                    tables[product, pair] = spectra[pair][: self._lmax + 1].copy()
        return tables

    def _check(self, name: str, theirs: float, ours: float, tolerance: float = _SAME_SCALE) -> None:
        """The spacetime's r_d and theta_* assume a background, which the code must share."""
        if not abs(theirs / ours - 1) < tolerance:
            raise InputError(
                f"{self._dialect.title} has {name} = {theirs:.6g}, where {ours:.6g} is assumed. "
                "Remove from 'extra_args' whatever changes the expansion or recombination: they "
                "are standard here, with one neutrino of 0.06 eV."
            )
