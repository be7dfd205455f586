"""All that touches Cobaya's private parts: one module for each fault upstream.

A repair changes only objects that belong to the call it repairs, so it ends with that call. On a
Cobaya whose insides differ it does nothing, and says what to watch for. tests/workarounds
reproduces each fault without this package: once such a test fails, its module can go.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from . import (
    empty_params,
    getdist_priors,
    partial_params,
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
    """Goes around `get_modified_defaults`, the first that a component hears of a run."""
    running.repair(options)
    empty_params.repair(options)
    post_options.inherit(cls, defaults, options)
    yield
    partial_params.complete(defaults.get("params") or {}, options)


def repair_post() -> None:
    """Called by `initialize`, which is the last that a component hears before `post` starts."""
    post_weights.align()
    post_lambdas.use_stored_columns()
    post_burn_in.record()
    getdist_priors.repair_posted()
