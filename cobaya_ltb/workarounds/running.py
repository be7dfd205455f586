"""The repairs to one call of `cobaya.run`, all made on its `Output` and undone when it ends."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

from . import getdist_priors, older_records, staged_output
from .frames import called_by, merging, workaround

_WRAPPED = ("clear_lock", "check_and_dump_info", "get_updated_info")
_GUARDED = "_cobaya_ltb_guarded"


def repair(options: Mapping[str, Any], guards_files: bool) -> None:
    """Install each repair once, if `cobaya.run` is merging a component's `options` with output.

    Parameters
    ----------
    options
        The user's options for the component, by which the run is found.
    guards_files
        Whether to protect the run's files. A likelihood needs only that its old chains resume.
    """
    with workaround("a run's output files"):
        local = called_by(merging(options), "cobaya.run", "run", "out", "info")
        if (
            not local
            or not (output := local["out"])
            or not (guards_files or local["info"].get("resume"))
        ):
            return
        if "clear_lock" not in vars(output):
            older_records.upgrade_on_load(output)
            _until_the_end(output).callback(_unwrap, output)
        if guards_files and not hasattr(output, _GUARDED):
            setattr(output, _GUARDED, True)
            staged_output.guard(output, local["info"], _until_the_end(output))
            getdist_priors.repair_on_dump(output)


def _unwrap(output: Any) -> None:
    for name in (*_WRAPPED, _GUARDED):
        vars(output).pop(name, None)


def _until_the_end(output: Any) -> ExitStack:
    """A stack that is closed by `clear_lock`, which `run` calls last, however it ends."""
    stack = ExitStack()
    stack.callback(output.clear_lock)
    output.clear_lock = stack.close
    return stack
