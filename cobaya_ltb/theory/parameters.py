"""A theory's parameters as it declares them, against what the input makes of them."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from cobaya.parameterization import expand_info_param
from cobaya.tools import get_scipy_1d_pdf

from ..errors import InputError
from ..interface.derived_inputs import is_derived, is_input
from ..workarounds.partial_params import is_partial

Params = dict[str, Any]

EDIT_THE_INPUT = (
    "An updated YAML also holds the parameters that its options gave, so this edit would have no "
    "effect. Make it in a copy of the input file, ROOT.input.yaml."
)


def by_name(declared: Any) -> Params:
    """A theory's `params` as a dictionary; Cobaya also takes a list of names."""
    return dict(declared) if isinstance(declared, Mapping) else dict.fromkeys(declared or ())


def refuse_undefined(declared: Params, given: Params | None) -> None:
    """Refuse a parameter that a theory leaves to the input, if the input leaves it out too."""
    for name, entry in declared.items():
        is_open = not (is_input(entry) or is_derived(entry))
        if is_open and given is not None and not is_input(given.get(name)):
            raise InputError(
                f"'{name}' has neither a prior nor a value. Give it one under 'params', as in "
                f"{name}: {{prior: {{min: 0, max: 1}}}}"
            )


def lambda_range(declared: Params, given: Params | None, has_exterior: bool) -> tuple[float, float]:
    """Bounds on Lambda that have the right signs, as far as the input shows them."""
    if given is None:
        return -math.inf, math.inf
    entries = declared | {name: entry for name, entry in given.items() if not is_partial(entry)}
    if not has_exterior:
        return _range_of(entries.get("omlh2"))
    matter = _range_of(entries.get("omegam_out"))
    curvature = _range_of(entries.get("omegak_out", 0))
    return 1 - matter[1] - curvature[1], 1 - matter[0] - curvature[0]


def _range_of(entry: Any) -> tuple[float, float]:
    entry = expand_info_param(entry)
    if isinstance(value := entry.get("value"), Real):
        return float(value), float(value)
    try:
        return get_scipy_1d_pdf(entry.get("prior")).support()
    except ValueError:  # a function of others, or a bad prior that Cobaya will name
        return -math.inf, math.inf


def is_record(options: Mapping[str, Any]) -> bool:
    """Whether a theory's options come from an updated YAML, and not from a user's input."""
    return bool(options.get("params")) and "format_version" in options


def reconcile(declared: Params, recorded: Params, given: Params | None) -> None:
    """Refuse a record whose options no longer give its parameters; renew its derived limits."""
    if changed := sorted(declared.keys() ^ recorded.keys()):
        raise InputError(f"The options no longer agree with '{changed[0]}'. {EDIT_THE_INPUT}")
    for name, entry in declared.items():
        if not is_derived(entry) or given is None:
            continue
        for key in ("min", "max"):
            copies = [recorded[name], given.get(name) or {}]
            if copies[0].get(key) == copies[1].get(key):  # else the user has set it
                for copy in copies:
                    copy.pop(key, None)
                    copy.update({key: entry[key]} if key in entry else {})
