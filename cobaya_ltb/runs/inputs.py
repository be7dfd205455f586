"""A Cobaya input with all its defaults, from a dictionary, a file, a run's prefix or a chain."""

import logging
import os
from collections.abc import Mapping
from typing import Any

from cobaya.input import load_input_dict, update_info
from cobaya.log import NoLogging

from ..errors import InputError
from ..interface.run_files import RunFiles
from .rebuilding import likelihood_names, with_stored_options
from .stored import StoredRun

InputOrRun = Mapping[str, Any] | str | os.PathLike[str] | StoredRun


class UpdatedInput(dict[str, Any]):
    """An input that has its defaults already."""


def is_prefix(path: str | os.PathLike[str]) -> bool:
    """Whether a `path` is the prefix of a run, or else an input file. It must be one of them."""
    if os.path.isfile(path):
        return False
    if not os.path.isfile(f"{os.fspath(path)}.updated.yaml"):
        raise InputError(f"There is no {path}. Give a Cobaya input file, or a run's prefix.")
    return True


def load_input(source: Mapping[str, Any] | str | os.PathLike[str]) -> dict[str, Any]:
    """A dictionary or an input file as it is written, or the updated input of a run's prefix."""
    if not isinstance(source, Mapping):
        is_prefix(source)
    info: Any = load_input_dict(source)  # type: ignore[arg-type]
    if not likelihood_names(info):
        raise InputError("The input has no data. Give it a 'likelihood' block.")
    return info


def updated_input(source: InputOrRun) -> UpdatedInput:
    """The input of a chain, a dictionary, a file or a run's prefix, with all its defaults."""
    if isinstance(source, UpdatedInput):
        return source
    if isinstance(source, StoredRun):
        return UpdatedInput(source.info)
    info: Any = load_input(source)
    blocks = ("theory", "likelihood", "prior", "params", "packages_path")
    with NoLogging(logging.CRITICAL):
        info = update_info({key: info[key] for key in blocks if info.get(key)})
    if not isinstance(source, Mapping) and is_prefix(source):
        folder, prefix = os.path.split(source)
        info = with_stored_options(info, RunFiles(folder or ".", prefix))
    return UpdatedInput(info)
