"""The paper's iteration of the density prior's mean to the posterior median (section 4.1.3)."""

import copy
import logging
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import cobaya
import numpy as np
from cobaya.input import update_info

from ..errors import InputError
from ..geometry import Spacetime
from ..numerics import Array
from ..runs.rebuilding import build_components
from ..theory import LTB
from .chain import Chain

_N_ROWS = 25
_ESS = 4000


class Pass(NamedTuple):
    """The new mean, and its largest step in units of the posterior's 68% half-width."""

    z: Array
    rho: Array
    shift: float


def ltb_options(info: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The name of the LTB theory in an input, and all its options."""
    for name, _, options in build_components(update_info(dict(info)).get("theory"), "theory", LTB):
        return name, options
    raise InputError("The input has no cobaya_ltb.LTB theory, so there is no density prior.")


def recentre(
    info: Mapping[str, Any], start: Spacetime, table: Path, seed: int = 0
) -> Iterator[Pass]:
    """Fit again and again, each time about the last median, and yield each pass.

    Parameters
    ----------
    info
        A Cobaya input with the theory `LTB`.
    start
        The spacetime whose density is the first mean.
    table
        The file in which the latest mean is kept.
    seed
        Of the first fit; each further one takes the next.
    """
    name, options = ltb_options(info)
    run: Any = {
        key: copy.deepcopy(value)
        for key, value in info.items()
        if key not in ("output", "resume", "force")
    }
    theory = run["theory"][name] = {**(run["theory"][name] or {}), "rho_mean": str(table)}
    theory.pop("prior_record", None)
    z = np.expm1(np.linspace(0, np.log1p(options["z_max"]), _N_ROWS))
    z[-1] = options["z_max"]
    rho = start.cone(z=z).rho
    _write(table, z, rho)
    while True:
        run["sampler"] = {"cobaya_ltb.PCN": {"min_ess": _ESS, "Rminus1_stop": 0.05, "seed": seed}}
        chain = Chain.from_run(*cobaya.run(run, debug=logging.ERROR))
        low, median, high = chain.posterior(_ESS).cone(z=z)["rho"].quantiles([0.16, 0.5, 0.84]).data
        shift, rho, seed = float(np.max(2 * np.abs(median - rho) / (high - low))), median, seed + 1
        _write(table, z, rho)
        yield Pass(z, rho, shift)


def _write(table: Path, z: Array, rho: Array) -> None:
    header = "The mean of the density prior: give this file as 'rho_mean'.\nz rho"
    table.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(table, np.column_stack([z, rho]), "%.10g", header=header)
