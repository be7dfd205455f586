"""A walker to and from its checkpoint."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics import Array
from . import guard
from .kernel import State
from .reference import Reference
from .target import ModelTarget
from .walker import Tuning, Walker

_EXACT, _AS_PRINTED = 1e-8, 1e-4


def snapshot(walker: Walker, target: ModelTarget) -> dict[str, Any]:
    tuning = walker.tuning._asdict()
    return {
        **tuning.pop("reference")._asdict(),
        **tuning,
        "u": walker.u,
        "y": walker.state.position,
        "potential": float(walker.state.potential),
        "weight": walker.weight,
        "rng": walker.rng.bit_generator.state,
        "columns": target.columns,
        "row": target.rows([(1, walker.state.payload[1])])[0],
    }


def tuning_in(checkpoint: dict[str, Any]) -> Tuning:
    reference = Reference(*(checkpoint[key] for key in Reference._fields))
    return Tuning(reference, *(checkpoint[key] for key in Tuning._fields[1:]))


def restore(walker: Walker, checkpoint: dict[str, Any]) -> None:
    """Put a walker, built at the checkpoint's point and tuning, exactly where it was."""
    walker.state = State(checkpoint["y"], checkpoint["potential"], walker.state.payload)
    walker.weight = checkpoint["weight"]
    walker.rng.bit_generator.state = checkpoint["rng"]


def fresh_stream(rng: np.random.Generator, last_row: Array) -> np.random.Generator:
    """A stream for a chain whose own is lost: seeded still, yet sharing nothing with the old."""
    entropy = [*rng.integers(2**32, size=4), *np.frombuffer(last_row.tobytes(), np.uint32)]
    return np.random.default_rng([int(word) for word in entropy])


def check_checkpoint(target: ModelTarget, checkpoint: dict[str, Any], n_chains: int) -> None:
    """Refuse to go on with a different posterior or number of chains."""
    check_chain_count(checkpoint["n_chains"], n_chains)
    guard.check_same_model(checkpoint["fingerprint"], guard.fingerprint(target.model))
    if checkpoint["columns"] != target.columns:
        changed = ", ".join(sorted(set(checkpoint["columns"]) ^ set(target.columns)))
        raise InputError(
            f"Cannot resume: the parameters or likelihoods have changed ({changed or 'their order'})."
            " Restore the input, or use a new output prefix."
        )
    _check_point(target, checkpoint["u"], checkpoint["row"], _EXACT)


def check_chain_count(before: int, now: int) -> None:
    if before != now:
        raise InputError(
            f"Cannot resume: the run had {before} MPI process(es), and now has {now}. "
            f"Resume with the same number of ranks, {before}."
        )


def point_of_row(target: ModelTarget, row: Array) -> Array:
    """The coordinates of a row of the chain file, which must still fit the model."""
    u = target.coordinates(row[2 : 2 + len(target.names)].tolist())
    _check_point(target, u, row, _AS_PRINTED)
    return u


def _check_point(target: ModelTarget, u: Array, row: Array, tolerance: float) -> None:
    record = target.evaluate(u)[1]
    if record is None:
        raise InputError(
            "Cannot resume: the model now rejects the chain's last point "
            f"({'; '.join(target.rejection_report())}). Restore the input and its data files."
        )
    guard.check_same_values(target.columns, row, target.rows([(1, record)])[0], tolerance)
