"""Taking up a stored chain: the checks before, and the walker after."""

import numpy as np
from cobaya import mpi

from ..errors import InputError
from ..interface.run_files import CHAINS, Checkpoint, RunFiles, load_checkpoint
from ..mcmc.kernel import State
from ..mcmc.transport import Reference
from ..mcmc.walker import Tuning, Walker
from ..numerics import Array
from ..version import __version__
from . import identity
from .checkpoint import from_stored, guide_in, spot_checks_in
from .storage import ChainStore, columns_changed
from .target import ModelTarget

_EXACT, _AS_PRINTED = 1e-8, 1e-4  # tolerances: for a checkpoint, and for a row of eight digits


def ridge_correction_is_stale(saved: Checkpoint | None, target: ModelTarget) -> bool:
    """Whether any rank's white noise no longer leads to its point. All ranks must call this.

    A reduced likelihood's residuals are fixed only up to a rotation, which depends on rounding and
    so on the machine and its libraries. The ridge correction was fitted to them as they were.

    Parameters
    ----------
    saved
        This rank's checkpoint, if it has one.
    target
        The posterior as it is computed now.
    """
    miss = 0.0
    if saved is not None and (reference := from_stored(Reference, saved)).has_residuals:
        r = target.residuals(saved["u"])
        if r is not None and len(r) != reference.error_model.projection.shape[1]:
            # Another release has reduced them otherwise. Warm-up may yet add a correction.
            miss = np.inf if reference.corrects_to_ridge or not saved["frozen"] else 0.0
        elif reference.corrects_to_ridge:
            u, _ = reference.forward(saved["y"], target.hierarchy, target.residuals)
            miss = np.abs(u - saved["u"]).max()
    return any(mpi.allgather(miss > _AS_PRINTED))


def latest_tuning(saved: Checkpoint | None, target: ModelTarget) -> Tuning | None:
    """The most advanced tuning of any rank, since a kill can leave them a round apart.

    Parameters
    ----------
    saved
        This rank's checkpoint, if it has one.
    target
        The posterior, whose periodic parameters and guide are set as that tuning had them.

    Returns
    -------
    The tuning; None if no rank has a checkpoint.
    """
    own = None
    if saved is not None:
        own = from_stored(Tuning, saved), target.turns, guide_in(saved)
    if not (found := [each for each in mpi.allgather(own) if each is not None]):
        return None
    tuning, turns, target.guide = max(found, key=lambda each: each[0].rounds)
    target.turn(turns)
    return tuning


def restore(walker: Walker, saved: Checkpoint) -> None:
    """Put a walker, built at the checkpoint's point, exactly where it was."""
    walker.rng.bit_generator.state = saved["rng"]
    if from_stored(Tuning, saved).rounds == walker.tuning.rounds:
        walker.state = State(saved["y"], saved["potential"], walker.state.payload)
        walker.weight = saved["weight"]


def fresh_stream(rng: np.random.Generator, row: Array) -> np.random.Generator:
    """Random numbers for a chain whose own are lost: seeded still, yet unlike the old ones.

    Parameters
    ----------
    rng
        The generator that the run's seed gave, which the old chain began with too.
    row
        The chain's last row, which is mixed into the new seed.
    """
    entropy = [*rng.integers(2**32, size=4), *np.frombuffer(row.tobytes(), np.uint32)]
    return np.random.default_rng([int(word) for word in entropy])


def checked_checkpoint(
    files: RunFiles, target: ModelTarget, store: ChainStore
) -> Checkpoint | None:
    """Load this rank's checkpoint, and refuse a changed posterior or number of ranks.

    Parameters
    ----------
    files
        The run that is resumed.
    target
        The posterior of the new input.
    store
        This rank's chain, whose last row is checked if there is no checkpoint.

    Returns
    -------
    The checkpoint; None if it is missing or damaged.
    """
    saved = load_checkpoint(files.path(f"{mpi.rank() + 1}.state"))
    first = saved or load_checkpoint(files.path("1.state"))
    before = first["n_chains"] if first else len(files.find(CHAINS)) or mpi.size()
    if before != mpi.size():
        raise InputError(
            f"Cannot resume: the run had {before} MPI process(es), and now has {mpi.size()}. "
            f"Resume with the same number of ranks, {before}."
        )
    if saved is not None:
        identity.check_same_options(saved["fingerprint"], identity.fingerprint(target.model))
        if saved["columns"] != target.columns:
            raise columns_changed(saved["columns"], target.columns)
        target.turn(saved.get("turns", target.turns))
        target.guide = guide_in(saved)
        # Another release may solve the same spacetime with other rounding.
        tolerance = _EXACT if saved.get("version") == __version__ else _AS_PRINTED
        _check_point(target, saved["u"], saved["row"], tolerance)
        if (spot_checks := spot_checks_in(saved)) is not None:
            identity.repeat_spot_checks(target, spot_checks)
    elif len(rows := store.rows_on_disk()):
        point_of_row(target, rows[-1])
    return saved


def point_of_row(target: ModelTarget, row: Array) -> Array:
    """The coordinates of a row of the chain file, which must still fit the model."""
    u = target.coordinates(row[2 : 2 + len(target.names)].tolist())
    _check_point(target, u, row, _AS_PRINTED)
    return u


def _check_point(target: ModelTarget, u: Array, row: Array, tolerance: float) -> None:
    """Compare each chi2 and prior at one point, which shows any change in the data."""
    record = target.evaluate(u)[1]
    if record is None:
        raise InputError(
            "Cannot resume: the model now rejects the chain's last point "
            f"({'; '.join(target.rejection_report())}). Restore the input and its data files."
        )
    components = {"chi2": target.model.likelihood, "minuslogprior": target.model.prior}
    for name, before, now in zip(target.columns, row, target.rows([(1, record)])[0], strict=True):
        kind, _, component = name.partition("__")
        of_component = component in components.get(kind, ())
        if of_component and not abs(now - before) <= tolerance * (1 + abs(before)):
            raise InputError(
                f"Cannot resume: {name} is {now:.10g} at the chain's last point, but was "
                f"{before:.10g}. A data file or the definition of '{component}' has changed. "
                "Restore it, or use a new output prefix."
            )
