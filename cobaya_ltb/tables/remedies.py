"""A message offers options to write only after they have been tried, and seen to work."""

import logging
import traceback
from collections.abc import Callable, Mapping
from itertools import islice
from typing import Any

import yaml

from ..errors import InputError
from .source import Remedy, TableError

LOG = logging.getLogger("cobaya_ltb.tables")
_MOST_TRIALS = 10  # each reads the files again


def with_remedy(
    error: TableError, options: Mapping[str, Any], attempt: Callable[[dict[str, Any]], object]
) -> InputError:
    """The error, with the first of its remedies that works, as lines of YAML.

    A remedy that uncovers a second fault is joined to a remedy for that one.

    Parameters
    ----------
    error
        What went wrong with the user's options.
    options
        Those options, by name.
    attempt
        Reads the data with some options changed, and raises `InputError` if that fails.
    """
    traceback.clear_frames(error.__traceback__)  # they may hold a large matrix
    waiting, was_disabled, LOG.disabled = list(error.remedies), LOG.disabled, True
    try:
        for remedy in islice(waiting, _MOST_TRIALS):  # the list grows, so the simplest come first
            try:
                attempt(changed := _merged(options, remedy.options))
            except InputError as failure:
                joined = (_joined(remedy, x) for x in getattr(failure, "remedies", ()))
                waiting += [x for x in joined if x.options != remedy.options]
            else:
                lines = "".join(f"\n  {_as_yaml(*option)}" for option in changed.items())
                return InputError(f"{error} If {remedy.condition}, write:{lines}")
    finally:
        LOG.disabled = was_disabled
    return error


def _merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """The `new` options. Each replaces a whole line, so it keeps the other entries of the `old`."""
    return {k: {**old[k], **x} if isinstance(old.get(k), Mapping) else x for k, x in new.items()}


def _joined(first: Remedy, second: Remedy) -> Remedy:
    """The second cannot take back what the first one said."""
    condition = ", and ".join(dict.fromkeys([first.condition, second.condition]))
    return Remedy(condition, second.options | _merged(second.options, first.options))


def _as_yaml(name: str, value: Any) -> str:
    style: Any = {"default_flow_style": True, "sort_keys": False, "allow_unicode": True}
    return yaml.safe_dump({name: value}, width=10_000, **style).strip()[1:-1]
