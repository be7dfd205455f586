"""All that touches Cobaya's private parts: one module for each fault upstream.

A repair changes only objects that belong to the call it repairs, so it ends with that call. On a
Cobaya whose insides differ, it stops the run. Cobaya 3.6 has no public way to do any of these.
Without them:

post_weights, post_options, post_lambdas   `post` gives wrong weights, another model, NaN, or fails
post_burn_in                               a report keeps burn-in, or drops good rows
staged_output                              a chain is lost to a refused run, or to a full disk
older_records                              the chain of an earlier release cannot be resumed
path_options                               a run loses a data file that was given as a Path
getdist_priors                             GetDist cannot open a chain
partial_params                             a grid, or an entry such as {ref: 0.34}, fails
minimize_walls                             `minimize` ends "successfully" where it began
rival_providers                            our theories cannot stand beside CAMB or CLASS
hidden_theories                            our BAO and CMB cannot run on CAMB or CLASS
host_run                                   the spectra's expansion is neither stored nor checked

`frames` finds the calls to repair, and `running` installs those repairs that last for a run.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from cobaya.likelihood import Likelihood

from ..interface.component import refuse_params_as_options
from . import (
    getdist_priors,
    partial_params,
    path_options,
    post_burn_in,
    post_lambdas,
    post_options,
    post_weights,
    running,
)


@contextmanager
def repaired_input(
    cls: type, defaults: dict[str, Any], options: Mapping[str, Any]
) -> Iterator[None]:
    """Repair the input around `get_modified_defaults`, the first that a component hears of a run.

    Parameters
    ----------
    cls
        The component's class.
    defaults
        Its default options. Under `post` they become the chain's. The `params` that the body of the
        `with` leaves in them complete the user's partial entries.
    options
        The very mapping of the user's options that Cobaya passed, by which the input is found.
    """
    path_options.spell_out(options)
    running.repair(options, guards_files=not issubclass(cls, Likelihood))
    post_options.inherit(cls, defaults, options)
    yield
    refuse_params_as_options(cls, defaults, options)
    partial_params.complete(defaults.get("params") or {}, options)


def repair_post() -> None:
    """Called by `initialize`, which is the last that a component hears before `post` starts."""
    post_weights.align()
    post_lambdas.use_stored_columns()
    post_lambdas.hide_removed_columns()
    post_burn_in.record()
    getdist_priors.repair_posted()
