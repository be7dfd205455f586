"""Cobaya tells a component little of the run that it serves: its files, samples or flags."""

import os
import sys
from typing import Any, NamedTuple

from ..interface.run_files import RunFiles
from .frames import called_by, nearest, posting, workaround
from .staged_output import real_files

_FAULT = "finding a component's run"


class Host(NamedTuple):
    """The call of Cobaya for which a model is built.

    Attributes
    ----------
    verb
        "sample", "minimize", "evaluate", "test" or "post".
    earlier
        The files of the chain that it resumes, minimizes or post-processes, if there is one.
    output
        Cobaya's output for the chain that it writes, if it writes one.
    """

    verb: str
    earlier: RunFiles | None
    output: Any


def host() -> Host | None:
    """The `run` or `post` whose model is now being built; None for any other model."""
    with workaround(_FAULT):
        if local := posting("output_in", "output_out"):
            earlier = real_files(local["output_in"]) if local["output_in"] else None
            return Host("post", earlier, local["output_out"] or None)
        building = nearest("cobaya.model", "Model.__init__")
        if local := called_by(building, "cobaya.run", "run", "out", "info", "which_sampler"):
            output, sampler = local["out"] or None, local["which_sampler"].lower()
            files = real_files(output) if output else None
            if sampler == "minimize":
                return Host(sampler, files, None)
            earlier = files if output and output.is_resuming() else None
            if local["info"].get("test"):
                return Host("test", earlier, None)
            return Host("evaluate" if sampler == "evaluate" else "sample", earlier, output)
    return None


def posted_likelihoods() -> dict[str, Any]:
    """All those of the new chain, old and added, if `post` is building its model."""
    with workaround(_FAULT):
        if local := posting("out_combined"):
            return dict(local["out_combined"]["likelihood"])
    return {}


def mpi_is_switched_off() -> bool:
    """Whether the user has asked for no MPI: by COBAYA_NOMPI, --no-mpi, `no_mpi` or `test`."""
    with workaround(_FAULT):
        frame = nearest("cobaya.run", "run", "no_mpi", "test")
        by_argument = frame and (frame.f_locals["no_mpi"] or frame.f_locals["test"])
    return bool(by_argument or os.environ.get("COBAYA_NOMPI") or "--no-mpi" in sys.argv)


def finished_sampler(model: Any) -> Any:
    """The sampler, if `run` is closing this `model` after it has ended without an error."""
    with workaround(_FAULT):
        closing = nearest("cobaya.model", "Model.__exit__", "self", "exception_type")
        local = called_by(closing, "cobaya.run", "run", "model", "sampler")
        if closing and local and local["model"] is model and not closing.f_locals["exception_type"]:
            return local["sampler"]
    return None
