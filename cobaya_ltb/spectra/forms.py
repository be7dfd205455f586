"""The spectra as they are kept here, and in the forms and units of Cobaya's interface."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from ..errors import InputError, choice, whole
from ..numerics import Array

PRODUCTS = ("Cl", "unlensed_Cl", "lensed_scal_Cl")
T_CMB = 2.7255  # K. The model's temperature is FIRAS's, so their units are the same.
_UNITS = {"1": 1.0, "muK2": 1e6 * T_CMB, "K2": T_CMB, "FIRASmuK2": 1e6 * T_CMB, "FIRASK2": T_CMB}
_UNLENSED = ("tt", "ee", "bb", "te")
_ODD = ("eb", "be", "tb", "bt")  # zero by parity, and given the length of te
PAIRS = (*_UNLENSED, "pp", "tp", "ep")

Key = tuple[str, str]  # a product and a pair of fields, such as ("Cl", "te")
Needs = dict[Key, int]  # the largest l of each
Tables = dict[Key, Array]  # from l = 0; dimensionless, and with Cobaya's `ell_factor`


def needs_of(product: str, request: object) -> Needs:
    """What a likelihood's `request` for a `product`, such as {"TT": 2508}, asks for."""
    if not isinstance(request, Mapping) or not request:
        raise InputError(f"Ask for '{product}' with the largest l of each, as in {{tt: 2500}}.")
    known = _UNLENSED if product == "unlensed_Cl" else PAIRS
    needs: Needs = {}
    for name, lmax in request.items():
        pair = "te" if str(name).lower() in _ODD else str(name).lower()
        pair = choice(product, pair[::-1] if pair[::-1] in known else pair, known)
        needs = joined(needs, {(product, pair): whole(f"{product}: {name}", lmax, 2)})
    return needs


def joined(one: Needs, other: Needs) -> Needs:
    """All that either asks for."""
    return {key: max(one.get(key, 0), other.get(key, 0)) for key in one | other}


@cache
def _without_ell_factor(length: int, n_potentials: int) -> Array:
    ell = np.maximum(np.arange(length), 1.0)
    return 2 * math.pi / (ell * (ell + 1)) ** (1 + n_potentials / 2)


def as_cobayas(tables: Tables, product: str, ell_factor: bool, units: object) -> dict[str, Array]:
    """One `product` of the `tables`, as Cobaya's `get_Cl(ell_factor, units)` gives it."""
    temperature = _UNITS[choice("units", str(units), _UNITS)]
    spectra = {}
    for (name, pair), table in tables.items():
        if name == product:
            n_potentials = pair.count("p")
            values = table * temperature ** (2 - n_potentials)
            if not ell_factor:
                values *= _without_ell_factor(len(table), n_potentials)
            spectra[pair] = spectra[pair[::-1]] = values
    if not spectra:
        raise InputError(f"No likelihood has asked for '{product}'. Add it to the requirements.")
    if "te" in spectra:
        spectra |= {pair: np.zeros_like(spectra["te"]) for pair in _ODD}
    ell: Any = np.arange(max(map(len, spectra.values())))
    return {"ell": ell, **spectra}
