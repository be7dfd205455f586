"""Setting a chain going: from its checkpoint, from its last row, or from scratch."""

import math
from typing import NamedTuple

import numpy as np
from cobaya import mpi

from ..mcmc.evidence import Tally
from ..mcmc.first_fit import fit_at_mode
from ..mcmc.walker import Walker
from ..mcmc.warm_up import first_tuning
from ..numerics import Array
from ..run_files import Checkpoint
from . import resume
from .storage import ChainStore
from .target import ModelTarget


class Options(NamedTuple):
    fitted: bool
    beta: float | None
    max_tries: int


class NoStart(RuntimeError):
    """No point with a finite posterior was found."""


def walker(
    target: ModelTarget,
    rng: np.random.Generator,
    options: Options,
    store: ChainStore,
    saved: Checkpoint | None,
    exact: bool,
) -> Walker:
    """`exact` is whether the stored rows end just where the checkpoint does."""
    tuning, u = resume.latest_tuning(saved, target), None if saved is None else saved["u"]
    if store.n_rows and not exact:
        u, rng = (
            resume.point_of_row(target, store.rows[-1]),
            resume.fresh_stream(rng, store.rows[-1]),
        )
    elif saved is not None and not exact:
        rng = resume.fresh_stream(rng, saved["row"])
    # The main process goes first, and so fills any cache of compiled code alone.
    for its_turn in (mpi.is_main_process(), not mpi.is_main_process()):
        if its_turn and u is None and (u := target.find_start(rng, options.max_tries)) is None:
            raise NoStart
        mpi.sync_processes()
    assert u is not None
    if tuning is None:
        u = _away_from_seams(target, rng, u) if target.periodic else u
        tuning, u = first_tuning(target, rng, u, options.fitted, options.beta, mpi.allgather)
    chain = Walker(
        target, rng, tuning._replace(about_prior=not options.fitted), u, options.max_tries
    )
    if saved is not None and exact:
        resume.restore(chain, saved)
    elif store.n_rows:  # leave the last row, so that it is not written twice
        while not chain.advance(1):
            pass
    return chain


def _away_from_seams(target: ModelTarget, rng: np.random.Generator, u: Array) -> Array:
    """Centre the periodic parameters on the best mode that any chain finds."""
    target.centre_on(values := target.values(u))
    mode = fit_at_mode(target, rng, target.coordinates(values)).point
    found = target.evaluate(mode)[0], target.values(mode)
    target.centre_on(min(mpi.allgather(found))[1])
    return target.coordinates(found[1])


def tally(chain: Walker, saved: Checkpoint | None) -> Tally:
    """The checkpoint's, or else a new one with the constant that all chains use."""
    kept = (saved or {}).get("tally")
    # A checkpoint of release 1.0 has no typical weight, but any constant is right.
    own = [kept["log_c"] if kept else math.nan, chain.tuning.typical, chain.log_weight(chain.state)]
    log_c = next(float(x) for x in np.ravel(mpi.allgather(own), order="F") if not math.isnan(x))
    return Tally(**kept) if kept else Tally(log_c)
