"""Protect an existing run from `--test`, from reruns and from resuming with another model.

Cobaya rewrites a run's YAML files before a sampler sees them. Checkpoints therefore keep a copy.
"""

import atexit
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from cobaya import mpi
from cobaya.model import Model
from cobaya.output import Output
from cobaya.yaml import yaml_dump

from ..errors import InputError
from .storage import load_checkpoint, replace_file

_INFO_FILES = ("file_input", "file_updated", "dump_file_updated")
_NOT_THE_MODEL = {"params", "input_params", "output_params", "python_path", "speed", "external"}


def run_file(output: Output, suffix: str) -> Path:
    return Path(output.add_suffix(suffix, separator="."))


def run_patterns(output: Output, minimal: bool) -> list[re.Pattern[str]]:
    """This run's files. Cobaya's own patterns for `run` would also match run_2.txt."""
    endings = [r"\d+\.txt", r"\d+\.state"]
    if not minimal:
        endings += ["checkpoint", "progress", "covmat"]
        endings += [ending + r"\.tmp" for ending in endings]
    prefix = re.escape(output.prefix + "." if output.prefix else "")
    return [re.compile(f"{prefix}{ending}$") for ending in endings]


def _files(output: Output, pattern: re.Pattern[str]) -> list[Path]:
    return sorted(path for path in Path(output.folder).iterdir() if pattern.match(path.name))


def chain_files(output: Output) -> list[Path]:
    return _files(output, run_patterns(output, minimal=True)[0])


def protect_existing_run(output: Output) -> None:
    """Undo what Cobaya has done to a run that is neither being replaced nor continued."""
    if any(_files(output, pattern) for pattern in run_patterns(output, minimal=True)):
        if _is_dry_run(output):
            _divert_dry_run(output)
        elif output.is_resuming():
            # Cobaya fails on a cut-off summary, which is written anew in any case.
            summary = run_file(output, "checkpoint")
            if summary.exists() and not re.search(
                rb"format_version: \d+\s*$", summary.read_bytes()
            ):
                summary.unlink()
        elif not output.force:
            restore_info_files(output)


def refuse_unconnected_ranks() -> None:
    """Under a launcher but without MPI, each process would write over the same chain."""
    launched = max(int(os.environ.get(name) or 1) for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE"))
    on_purpose = os.environ.get("COBAYA_NOMPI") or "--no-mpi" in sys.argv
    if launched > mpi.size() == 1 and not on_purpose:
        raise InputError(
            f"This is one of {launched} launched processes, but MPI does not connect them. Install "
            "mpi4py for the launcher's MPI; or, for separate runs, set COBAYA_NOMPI=1."
        )


def copy_info_files(output: Output) -> dict[str, Any]:
    paths = {key: Path(getattr(output, key)) for key in _INFO_FILES}
    return {key: np.fromfile(path, np.uint8) for key, path in paths.items() if path.exists()}


def restore_info_files(output: Output) -> None:
    """Put back the YAML files that describe the chain on disk."""
    checkpoint = load_checkpoint(run_file(output, "1.state"))
    if checkpoint is None:
        return
    for key in _INFO_FILES:
        if key in checkpoint:
            replace_file(Path(getattr(output, key)), checkpoint[key].tobytes())
        else:
            Path(getattr(output, key)).unlink(missing_ok=True)


def _is_dry_run(output: Output) -> bool:
    """Whether Cobaya is running with --test, which it tells samplers only through this file."""
    path = Path(output.file_updated)
    return path.exists() and re.search(rb"^test: true", path.read_bytes(), re.M) is not None


def _divert_dry_run(output: Output) -> None:
    """Send all that a --test run would still write or delete to a temporary folder."""
    restore_info_files(output)
    folder = tempfile.mkdtemp(prefix="cobaya_ltb_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for key in _INFO_FILES:
        setattr(output, key, str(Path(folder, Path(getattr(output, key)).name)))
    if not output.is_resuming():
        output.folder = folder


def fingerprint(model: Model) -> dict[str, str]:
    """All that defines the posterior, short of the data, by a name that users will know."""
    info, marks = model.info(), {}
    for name, options in info["params"].items():
        for key in ("prior", "value"):
            if not callable(options.get(key)):
                marks[f"the {key} of '{name}'"] = yaml_dump({key: options.get(key)})
    for kind, components in (("theory", model.theory), ("likelihood", model.likelihood)):
        for name, options in (info.get(kind) or {}).items():
            ignored = _NOT_THE_MODEL.union(getattr(components[name], "_at_resume_prefer_new", ()))
            for key, value in options.items():
                if key not in ignored and isinstance(value, str | int | float | list | dict | None):
                    marks[f"the option '{key}' of {name}"] = yaml_dump({key: value})
    return marks


def check_same_model(old: dict[str, str], new: dict[str, str]) -> None:
    # Options that only one side has were added by a later release, with neutral defaults.
    if changed := [name for name in old if name in new and old[name] != new[name]]:
        raise InputError(
            f"Cannot resume: {', '.join(changed[:5])} changed since the chain was run. "
            "Restore the input, or use a new output prefix."
        )
