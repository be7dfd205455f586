"""Building a run's components again from its updated input, and doing without those that fail."""

import logging
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any, TypeVar

import numpy as np
from cobaya.input import update_info
from cobaya.log import LoggedError, NoLogging, get_logger
from cobaya.model import Model
from cobaya.theories.cosmo import BoltzmannBase
from cobaya.tools import resolve_packages_path

from ..interface.component import WIRING, class_of, is_ours
from ..interface.derived_inputs import is_input
from ..interface.protocols import Approximates
from ..interface.run_files import RunFiles

Result = TypeVar("Result")
PackagesPath = str | os.PathLike[str] | None

_ROUTES = ("params", "input_params", "output_params")


def as_declared(cls: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Recorded options, with the arrays and tuples of a class's defaults that YAML made lists."""
    restored = dict(options)
    for name, value in options.items():
        default = getattr(cls, name, None)
        if isinstance(value, list) and isinstance(default, np.ndarray):
            restored[name] = np.array(value)
        elif isinstance(value, list) and isinstance(default, tuple):
            restored[name] = tuple(value)
    return restored


def build_components(block: Mapping[str, Any] | None, kind: str, base: type) -> Iterator[Any]:
    """The name, class and options of each component in an input's `block` that extends `base`."""
    for name, options in (block or {}).items():
        cls = class_of(kind, name, options or {})
        if cls is not None and issubclass(cls, base):
            own = {key: value for key, value in (options or {}).items() if key not in WIRING}
            yield name, cls, as_declared(cls, own)


def likelihood_names(info: Mapping[str, Any]) -> list[str]:
    """Those of an input, without Cobaya's `one`, which has no data."""
    return [name for name in info.get("likelihood") or () if name != "one"]


def build_model(
    info: Mapping[str, Any], names: Sequence[str], packages_path: PackagesPath = None
) -> Model:
    """The model of an updated input, with only the likelihoods in `names`.

    Parameters that none of them uses stay in it, and any error in an evaluation is raised.
    """
    likelihoods = {name: info["likelihood"][name] for name in names}
    merged = update_info(
        {
            "theory": _as_input("theory", info.get("theory") or {}),
            "likelihood": _as_input("likelihood", likelihoods) | {"one": None},
            "params": {name: entry for name, entry in info["params"].items() if is_input(entry)},
        }
    )
    packages = packages_path or info.get("packages_path") or resolve_packages_path()
    model = Model(
        merged["params"],
        merged["likelihood"],
        info_prior=info.get("prior"),
        info_theory=merged.get("theory"),
        packages_path=packages and os.fspath(packages),
        stop_at_error=True,
        skip_unused_theories=True,
    )
    for theory in model.theory.values():
        if isinstance(theory, Approximates):
            theory.hold()
        elif isinstance(theory, BoltzmannBase):  # whose errors mean a point out of range
            theory.stop_at_error = False
    return model


def voice_doubts(model: Model, what: str) -> list[str]:
    """Log and return where a `model` extrapolated at its last point, which is `what` it found."""
    found = (x.doubt() for x in model.theory.values() if isinstance(x, Approximates))
    doubts = [f"At {what}, {doubt}" for doubt in found if doubt]
    for doubt in doubts:
        get_logger("cobaya_ltb").warning("%s", doubt)
    return doubts


def with_stored_options(info: Mapping[str, Any], files: RunFiles) -> dict[str, Any]:
    """An updated input, whose theories are told of whatever they have kept among these `files`."""
    theories = dict(info.get("theory") or {})
    for name, options in theories.items():
        try:
            with NoLogging(logging.CRITICAL):
                cls = class_of("theory", name, options or {})
        except (LoggedError, ImportError):  # whoever builds it will say so
            continue
        if cls and issubclass(cls, Approximates):
            theories[name] = options | cls.stored_options(options, files)
    return {**info, "theory": theories} if theories else dict(info)


def with_present_options(info: Mapping[str, Any], model: Model) -> dict[str, Any]:
    """The updated input of a `model`, whose theories will be built again as they are in it."""
    theories = dict(info.get("theory") or {})
    for name, theory in model.theory.items():
        if isinstance(theory, Approximates):
            theories[name] = theories[name] | theory.present_options()
    return {**info, "theory": theories} if theories else dict(info)


def _as_input(kind: str, block: Mapping[str, Any]) -> dict[str, Any]:
    """Our components declare their parameters anew, to suit whichever others are left."""
    inputs = {}
    for name, options in block.items():
        cls = class_of(kind, name, options)
        dropped = _ROUTES if is_ours(cls) else ()
        inputs[name] = as_declared(cls, {k: v for k, v in options.items() if k not in dropped})
    return inputs


def reason_of(error: Exception) -> str:
    """An error's message, or else its type; on one line, unless it has indented YAML to paste."""
    message = str(error).strip()
    return message if "\n  " in message else " ".join(message.split()) or repr(error)


@contextmanager
def held_log() -> Iterator[list[logging.LogRecord]]:
    """While this lasts, what is logged from INFO up goes into the list given, and is not shown."""
    root, holder = logging.getLogger(), BufferingHandler(sys.maxsize)
    shown, root.handlers = (root.handlers, root.level), [holder]
    root.setLevel(logging.INFO)
    try:
        yield holder.buffer
    finally:
        root.handlers = shown[0]
        root.setLevel(shown[1])


def as_many_as_work(
    names: Sequence[str], attempt: Callable[[list[str]], Result]
) -> tuple[Result | None, dict[str, str]]:
    """Make an `attempt` with all the likelihoods in `names`, or else with as many as allow it.

    Returns
    -------
    The attempt's result, or None if it works with no likelihood; and for each one that is left
    out, the error that it causes. Users' code may raise anything, so every error counts.
    """
    try:
        return attempt(list(names)), {}
    except Exception as error:
        failures = dict.fromkeys(names, reason_of(error))
    result, progress = None, len(names) > 1
    while progress:  # one may need another that comes later, as BAO needs the CMB's r_d
        progress = False
        for name in list(failures):
            try:
                result = attempt([x for x in names if x == name or x not in failures])
            except Exception as error:
                failures[name] = reason_of(error)
            else:
                del failures[name]
                progress = True
    return result, failures
