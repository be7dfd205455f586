"""What a checkpoint holds, and under which keys. The keys are a file format: never change one.

A checkpoint is a flat mapping, which `run_files` packs into ROOT.1.state and so on. It holds
`Reference`, `Tuning`, `Tally` and `SpotChecks` under the keys of `STORED_KEYS`, and these:

key                         meaning
--------------------------  ------------------------------------------------------------------------
u, y, potential, weight     the chain's point, its white noise and potential, and its steps there
rng                         the state of the chain's random numbers
tally                       the `Tally`, as a mapping of its own; None during warm-up
turns                       how far each periodic parameter's seam was moved (`ModelTarget.turn`)
guide                       by the name of each term that was given residuals: None, or its
                            matrix, offset and `in_coordinates`. Left out if there is no such term
next_check, history         the step of the next convergence check, and each check so far
columns, row                the chain's column names, and the row of its point, to check a resume
fingerprint                 the priors and options as text (`identity.fingerprint`), for the same
n_chains                    the number of MPI ranks
version, format_version     of the release that wrote it, and of the file format
offset, pending, head       the chain file's size in bytes, the text that is about to be appended to
                            it, and a digest of its first two lines (see `storage`)
file_input, file_updated,   copies of the files that describe the run (`run_files.RECORD`). Only the
dump_file_updated           first chain keeps these, and the spot checks
"""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from cobaya import mpi

from ..fitting.guide import Fitted, Guide
from ..fitting.quadratic import Root
from ..interface.run_files import Checkpoint
from ..mcmc.evidence import Tally
from ..mcmc.layers import (
    Bend,
    BoundedParameters,
    ErrorModel,
    Followers,
    MarginalTable,
    RidgeCorrection,
    Slices,
)
from ..mcmc.mixture import Mixture
from ..mcmc.transport import Reference
from ..mcmc.walker import Tuning, Walker
from ..version import __version__
from .identity import SpotChecks
from .target import ModelTarget

Stored = TypeVar("Stored")

# For each class, the key of each field; or its class, for a field that has fields of its own.
STORED_KEYS: dict[type, dict[str, str | type]] = {
    Tuning: {
        "reference": Reference,
        "beta": "beta",
        "independent_first": "leaps",
        "rounds": "rounds",
        "steps": "steps",
        "efficiency": "efficiency",
        "frozen": "frozen",
        "about_prior": "about_prior",
        "median_log_importance": "typical",
        "retry_above": "sticky",
        "extra_steps_above": "trapping",
    },
    Reference: {
        "shift": "shift",
        "stretch": "stretch",
        "n_fitted": "n_fitted",
        "design": "design",
        "data": "target",
        "error_model": ErrorModel,
        "marginal": MarginalTable,
        "bounded": BoundedParameters,
        "bend": Bend,
        "followers": Followers,
        "ridge": RidgeCorrection,
        "slices": Slices,
        "mixture": Mixture,
    },
    Mixture: {"weights": "mixture_weights", "means": "mixture_means", "roots": "mixture_roots"},
    ErrorModel: {"projection": "basis", "slope": "slope", "intercept": "intercept"},
    MarginalTable: {"nodes": "nodes", "density": "table"},
    BoundedParameters: {"indices": "bounded", "fitted_at": "anchors"},
    Bend: {"standardisation": "gauge", "slope_terms": "twist", "value_terms": "sag"},
    Followers: {"indices": "followers", "fitted_at": "followers_fitted_at"},
    RidgeCorrection: {"stiff_above": "threshold", "second_pass_above": "stiffest"},
    Slices: {
        "parameter": "slice_parameter",
        "shares": "slice_shares",
        "density": "slice_density",
        "means": "slice_means",
        "roots": "slice_roots",
    },
    Tally: {
        "log_c": "log_c",
        "n_steps": "n_steps",
        "batch_length": "batch_length",
        "batches": "batches",
        "n_prior": "n_prior",
        "n_surviving": "n_surviving",
        "unreached_draws": "strays",
    },
    SpotChecks: {"points": "survey_points", "log_terms": "survey_terms"},
}


def to_stored(state: Any) -> Checkpoint:
    """The fields of an instance of a class in `STORED_KEYS`, flat and under their stored keys."""
    stored: Checkpoint = {}
    for field, key in STORED_KEYS[type(state)].items():
        value = getattr(state, field)
        stored |= {key: value} if isinstance(key, str) else to_stored(value)
    return stored


def from_stored(cls: type[Stored], stored: Mapping[str, Any]) -> Stored:
    """The inverse of `to_stored`. What an earlier release did not save takes its default."""
    fields: dict[str, Any] = {}
    for field, key in STORED_KEYS[cls].items():
        if not isinstance(key, str):
            fields[field] = from_stored(key, stored)
        elif key in stored:
            fields[field] = stored[key]
    return cls(**fields)


def spot_checks_in(saved: Checkpoint | None) -> SpotChecks | None:
    """Those of a checkpoint; None if there is no checkpoint, or it has none."""
    if saved is None or STORED_KEYS[SpotChecks]["points"] not in saved:
        return None
    return from_stored(SpotChecks, saved)


def guide_in(saved: Checkpoint) -> Guide:
    """That of a checkpoint. Earlier releases had none, and their maps use no such residuals."""
    guide: dict[str, Fitted | None] = {}
    for name, fit in saved.get("guide", {}).items():
        guide[name] = fit and Fitted(
            Root(np.reshape(fit["matrix"], fit["shape"]), np.array(fit["offset"])),
            fit["in_coordinates"],
        )
    return guide


def _stored_fit(fitted: Fitted) -> dict[str, Any]:
    (matrix, offset), in_coordinates = fitted
    arrays = {"matrix": matrix.tolist(), "shape": matrix.shape, "offset": offset.tolist()}
    return arrays | {"in_coordinates": in_coordinates}


def snapshot(walker: Walker, target: ModelTarget) -> Checkpoint:
    """The part of a checkpoint that lets `walker`, a chain on `target`, go on exactly."""
    guide = {name: fitted and _stored_fit(fitted) for name, fitted in target.guide.items()}
    return {
        **to_stored(walker.tuning),
        **({"guide": guide} if guide else {}),
        "turns": target.turns,
        "tally": None if walker.tally is None else to_stored(walker.tally),
        "u": walker.u,
        "y": walker.state.position,
        "potential": float(walker.state.potential),
        "weight": walker.weight,
        "rng": walker.rng.bit_generator.state,
        "columns": target.columns,
        "row": target.rows([(1, walker.point.record)])[0],
        "n_chains": mpi.size(),
        "version": __version__,
    }
