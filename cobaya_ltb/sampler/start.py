"""Setting a chain going: from its checkpoint, from its last row, or from scratch."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from cobaya import mpi

from ..interface.run_files import Checkpoint
from ..mcmc.evidence import Tally
from ..mcmc.first_fit import fit_at_mode
from ..mcmc.modes.exploration import first_tuning
from ..mcmc.walker import Walker
from ..numerics import Array
from . import resume
from .checkpoint import from_stored
from .storage import ChainStore
from .target import ModelTarget


class Options(NamedTuple):
    """The sampler's options that shape a chain.

    Attributes
    ----------
    fitted
        Whether to step about the fitted reference, or else about the prior.
    beta
        The step size; None to tune it.
    max_tries
        The most tries for a starting point, and the most rejections in a row.
    search_calls
        The calls to spend on the search for other modes.
    say
        Logs a line.
    """

    fitted: bool
    beta: float | None
    max_tries: int
    search_calls: int
    say: Callable[[str], None]


class NoStart(RuntimeError):
    """No point with a finite posterior was found."""


def make_walker(
    target: ModelTarget,
    rng: np.random.Generator,
    options: Options,
    store: ChainStore,
    saved: Checkpoint | None,
    exact: bool,
) -> Walker:
    """Set this rank's chain going. All ranks must call this.

    Parameters
    ----------
    target
        The posterior.
    rng
        This rank's random numbers, from the run's seed.
    options
        How to step.
    store
        The rows so far, if the run is resumed.
    saved
        This rank's checkpoint, if it has one.
    exact
        Whether the stored rows end just where the checkpoint does.

    Returns
    -------
    The chain, with the saved tuning or else with the first fit.
    """
    tuning = resume.latest_tuning(saved, target)
    u = None if saved is None else saved["u"]
    if store.n_rows and not exact:
        u = resume.point_of_row(target, store.rows[-1])
        rng = resume.fresh_stream(rng, store.rows[-1])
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
        tuning, u = first_tuning(
            target,
            rng,
            u,
            options.fitted,
            options.beta,
            mpi.allgather,
            options.search_calls,
            options.say,
        )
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
    values = target.values(u)
    target.centre_on(values)
    mode = fit_at_mode(target, rng, target.coordinates(values)).point
    half_chi2, own_values = target.evaluate(mode)[0], target.values(mode)
    _, best_values = min(mpi.allgather((half_chi2, own_values)))
    target.centre_on(best_values)
    return target.coordinates(own_values)


def make_tally(chain: Walker, saved: Checkpoint | None) -> Tally:
    """The evidence's sums for `chain`: the checkpoint's, or new ones with the c of all chains."""
    stored = (saved or {}).get("tally")
    kept = from_stored(Tally, stored) if stored else None
    # In order of preference. An older checkpoint may have no median, but any constant is right.
    candidates = [
        kept.log_c if kept else math.nan,
        chain.tuning.median_log_importance,
        chain.log_importance(chain.state),
    ]
    by_preference = np.transpose(mpi.allgather(candidates)).ravel()
    return kept or Tally(log_c=float(by_preference[~np.isnan(by_preference)][0]))
