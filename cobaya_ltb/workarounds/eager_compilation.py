"""Importing any of Cobaya's own likelihoods compiles unrelated functions, which takes seconds."""

import warnings
from collections.abc import Iterable
from importlib import import_module
from typing import Any

import numba


def import_lazily(likelihoods: Iterable[str]) -> None:
    """If any of these names is Cobaya's, import them so that each compiles at its first call."""
    if not any(name.startswith(("sn.", "bao.", "H0.")) for name in likelihoods):
        return
    njit = numba.njit

    def without_signature(*args: Any, **options: Any) -> Any:
        return njit(*(x for x in args if not isinstance(x, str)), **options)

    numba.njit = without_signature
    try:
        import_module("cobaya.likelihoods.base_classes")
    finally:
        numba.njit = njit
    # Cobaya hides this while it compiles, which now comes later.
    warnings.filterwarnings("ignore", r".*np\.dot\(\) is faster", module=".*cobaya.functions")
