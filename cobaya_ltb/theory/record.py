"""The prior's record: every table and trained number that it rests on, for the updated YAML.

With it a chain means the same spacetimes wherever it goes, whatever becomes of the files.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, choice, positive, whole
from ..priors.functions import (
    FunctionPrior,
    lcdm_density,
    lognormal_prior,
    paper_prior,
    tabulated_density,
)
from ..priors.regression import Observations, Regression, train
from ..tables.measurements import CHRONOMETERS, bundled_chronometers, read_measurements
from ..tables.reader import read_table
from .latent import MAX_MODES
from .parameters import EDIT_THE_INPUT

_MAX_ROWS = 2000  # regression costs their cube
_PAPER_ONLY = ("H_data", "H0_datum", "rho_data", "paper_rho_amplitude", "paper_rho_length")
_SOURCES = ("function_prior", "H_data", "H0_datum", "rho_data", "rho_mean")


def prior_record(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any] | None:
    """The record that came with the options, or a new one from the files that they name."""
    paper = choice("function_prior", options["function_prior"], ("lognormal", "paper")) == "paper"
    for name in _PAPER_ONLY:
        if not paper and options[name] != defaults[name]:
            raise InputError(f"'{name}' shapes only 'function_prior: paper'. Remove it.")
    sources = {name: str(options[name]) for name in _SOURCES}
    if record := options["prior_record"]:
        for name, source in sources.items():
            if record["sources"][name] != source:
                raise InputError(f"'{name}' differs from that of 'prior_record'. {EDIT_THE_INPUT}")
        return record
    record = {}
    if options["rho_mean"] is not None:
        record["rho_mean"] = _mean_table(options["rho_mean"])
    if paper:
        hubble = _hubble_data(options["H_data"], options["H0_datum"])
        record["H_data"] = _as_lists("H_data", *hubble)
        record["H_amplitude"], record["H_length"] = train(hubble)
        if options["rho_data"] is not None:
            record["rho_data"] = _as_lists(
                "rho_data", *read_measurements(options["rho_data"], "rho")[:3]
            )
    return {"sources": sources, **record} if record else None


def _as_lists(option: str, *columns: Any) -> list[list[float]]:
    if len(columns[0]) > _MAX_ROWS:
        raise InputError(f"'{option}' is limited to {_MAX_ROWS} rows. Bin the table.")
    return [column.tolist() for column in columns]


def _mean_table(name: object) -> list[list[float]]:
    table = read_table(name, ("z", "rho"))
    z, rho = table.columns.values()
    table.refuse(rho <= 0, "rho", "A mean density must be positive.")
    _, first = np.unique(z, return_index=True)
    table.refuse(~np.isin(np.arange(len(z)), first), "z", "Give each redshift once.")
    return _as_lists("rho_mean", z[first], rho[first])


def _hubble_data(source: object, H0_datum: Any) -> Observations:
    bundled = isinstance(source, str) and source in CHRONOMETERS
    data = bundled_chronometers(str(source)) if bundled else read_measurements(source, "H")
    columns = np.array(data[:3])
    _as_lists("H_data", *columns)
    if H0_datum is not None:
        if np.shape(H0_datum) != (2,):
            raise InputError("Give 'H0_datum' as [value, sigma] in km/s/Mpc, or as null.")
        columns = np.column_stack([[0, *(positive("H0_datum", x) for x in H0_datum)], columns])
    return Observations(*columns)


def hubble_regression(record: Mapping[str, Any]) -> Regression:
    data = Observations(*np.array(record["H_data"]))
    return Regression(data, record["H_amplitude"], record["H_length"])


def n_modes_of(options: Mapping[str, Any]) -> int:
    n_modes = whole("n_modes", options["n_modes"], 2, MAX_MODES)
    if n_modes % 2:
        raise InputError(f"'n_modes' is {n_modes}. Modes come in pairs: use an even number.")
    return n_modes


def build_prior(options: Mapping[str, Any]) -> FunctionPrior:
    """The map from latents to functions, from options that hold their record."""
    record, z_max, n_modes = options["prior_record"] or {}, options["z_max"], n_modes_of(options)
    rho_data = Observations(*np.array(record["rho_data"])) if "rho_data" in record else None
    rho_mean: Any = lcdm_density
    if "rho_mean" in record:
        z, rho = np.array(record["rho_mean"])
        needed = z_max if rho_data is None else max(z_max, rho_data.z.max())
        if z[0] > 0 or z[-1] < needed * (1 - 1e-9):
            raise InputError(
                f"'rho_mean' covers z = {z[0]:g} to {z[-1]:g}. Extend it from 0 to {needed:g}."
            )
        rho_mean = tabulated_density(z, rho)
    if options["function_prior"] == "lognormal":
        return lognormal_prior(n_modes, z_max, rho_mean)
    amplitude = positive("paper_rho_amplitude", options["paper_rho_amplitude"])
    length = positive("paper_rho_length", options["paper_rho_length"])
    hubble = hubble_regression(record)
    return paper_prior(n_modes, z_max, hubble, amplitude, length, rho_mean, rho_data)
