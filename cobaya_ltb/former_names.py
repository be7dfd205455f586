"""Modules that have moved stay importable under the names that earlier releases gave them."""

import sys
from importlib import import_module

MOVED = {
    "geometry.tables": "geometry.splines",
    "likelihoods.columns": "tables.columns",
    "likelihoods.measurements": "tables.measurements",
    "likelihoods.tables": "tables.reader",
    "likelihoods.text": "tables.text",
    "sampler.adaptation": "mcmc.adaptation",
    "sampler.convergence": "mcmc.convergence",
    "sampler.diagnostics": "mcmc.diagnostics",
    "sampler.kernel": "mcmc.kernel",
    "sampler.laplace": "mcmc.laplace",
    "sampler.reference": "mcmc.transport",
    "sampler.walker": "mcmc.walker",
}


def register() -> None:
    for old, new in MOVED.items():
        module = sys.modules[f"{__package__}.{old}"] = import_module(f".{new}", __package__)
        parent, name = old.split(".")
        setattr(import_module(f".{parent}", __package__), name, module)
