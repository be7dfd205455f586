"""Finding the local variables of Cobaya's functions, which have no hooks."""

import inspect
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import FrameType
from typing import Any

import cobaya
from cobaya.log import LoggedError, get_logger

Variables = Mapping[str, Any]


class Unrecognised(Exception):
    """Cobaya's insides are not as a workaround expects."""


@contextmanager
def workaround(fault: str) -> Iterator[None]:
    """Stop the run if the repair in the `with`, which is for this `fault`, does not fit Cobaya."""
    try:
        yield
    except (Unrecognised, AttributeError, KeyError, TypeError) as error:
        raise LoggedError(
            get_logger("cobaya_ltb"),
            "The workaround for %s does not fit Cobaya %s (%r), so results or files could be "
            "wrong. Install a version that has been tested: pip install 'cobaya>=3.6.2,<3.7'",
            fault,
            cobaya.__version__,
            error,
        ) from error


def _stack() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        yield frame
        frame = frame.f_back


def _module(frame: FrameType | None) -> str | None:
    return None if frame is None else frame.f_globals.get("__name__")


def nearest(module: str, function: str, *names: str) -> FrameType | None:
    """Find the innermost call of a function of Cobaya that is now under way.

    Parameters
    ----------
    module, function
        Its place, such as "cobaya.model" and "Model.__init__".
    names
        The local variables that it must have. If it lacks one, `Unrecognised` is raised.

    Returns
    -------
    Its frame; None if it is not being called.
    """
    frames = [frame for frame in _stack() if _module(frame) == module]
    if not frames:
        return None
    owner: Any = sys.modules[module]
    for part in function.split("."):
        owner = getattr(owner, part)
    code = inspect.unwrap(owner).__code__
    if missing := set(names) - {*code.co_varnames, *code.co_cellvars}:
        raise Unrecognised(f"{function} has no {', '.join(sorted(missing))}")
    return next((frame for frame in frames if frame.f_code is code), None)


def merging(options: Mapping[str, Any]) -> FrameType | None:
    """The call of `update_info` that is merging these very options with their defaults."""
    frame = nearest("cobaya.input", "update_info", "input_info", "input_block", "block", "name")
    if frame is None:
        return None
    local = frame.f_locals
    return frame if local["input_block"].get(local["name"]) is options else None


def called_by(inner: FrameType | None, module: str, function: str, *names: str) -> Variables | None:
    """The variables of a function of Cobaya, if it made a call itself and not through a user.

    Parameters
    ----------
    inner
        The frame of that call, if there is one.
    module, function, names
        The caller, as for `nearest`.

    Returns
    -------
    Its local variables; None if the call came from elsewhere.
    """
    if inner is None or _module(inner.f_back) != module:
        return None
    outer = nearest(module, function, *names)
    if outer is None or outer is not inner.f_back:
        raise Unrecognised(f"{function} no longer calls {inner.f_code.co_name}")
    return outer.f_locals


def posting(*names: str) -> Variables | None:
    """The variables of `post`, if the model that is being built is its own."""
    return called_by(nearest("cobaya.model", "Model.__init__"), "cobaya.post", "post", *names)


def input_being_merged(options: Mapping[str, Any]) -> dict[str, Any]:
    """Cobaya's working copy of the whole input that holds these options; else an empty one."""
    frame = merging(options)
    return {} if frame is None else frame.f_locals["input_info"]
