"""Cobaya takes `omlh2: {ref: 0.34}` for a derived parameter, and drops the default prior.

It fails on `params: {}`, which `cobaya-grid-create` writes. And it hides the rest of the input from
a component, whose defaults may depend on it.
"""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from .frames import input_being_merged, merging, workaround


def users_params(options: Mapping[str, Any]) -> dict[str, Any] | None:
    """Cobaya's working copy of the `params` block beside these options; None if it is unknown."""
    with workaround("the hidden params block"):
        if merging(options) is not None:
            return input_being_merged(options).get("params") or {}
    return None


def users_likelihoods(options: Mapping[str, Any]) -> dict[str, Any]:
    """The `likelihood` block beside these options, if it is known."""
    with workaround("the hidden likelihood block"):
        return input_being_merged(options).get("likelihood") or {}


def is_partial(entry: Any) -> bool:
    """Whether an entry leaves open what the parameter is. A grid adds `derived: true` to those."""
    return entry is None or (
        isinstance(entry, Mapping)
        and not entry.keys() & {"prior", "value"}
        and entry.get("derived", True) is True
    )


def complete(declared: Mapping[str, Any], options: Mapping[str, Any]) -> None:
    """Give each of the user's partial entries the prior or value that its component declares.

    Parameters
    ----------
    declared
        The component's default `params`.
    options
        The user's options for it, by which the input is found.
    """
    with workaround("entries such as {ref: 0.34}"):
        info = input_being_merged(options)
        if (given := info.get("params", {})) is None:
            given = info["params"] = {}
        for name in given.keys() & declared.keys():
            if is_partial(given[name]) and isinstance(default := declared[name], Mapping):
                role = {key: deepcopy(default[key]) for key in default.keys() & {"prior", "value"}}
                if role:
                    given[name] = role | (given[name] or {})
                    given[name].pop("derived", None)
            prior = given[name].get("prior") if isinstance(given[name], dict) else None
            if isinstance(prior, dict) and prior.keys() == {"dist", "scale"}:
                prior["loc"] = 0  # or else Cobaya's normal prior fails


def add_to_input(entries: Mapping[str, Mapping[str, Any]], options: Mapping[str, Any]) -> None:
    """Give the input default parameters that belong to another component.

    A component that declared them would keep them from CLASS, which gets only what none claims.

    Parameters
    ----------
    entries
        The parameters. What the user has said of one prevails.
    options
        The user's options for the component, by which the input is found.
    """
    with workaround("defaults for CAMB and CLASS"):
        info = input_being_merged(options)
        given = info["params"] = info.get("params") or {}
        complete(entries, options)
        given.update({name: deepcopy(x) for name, x in entries.items() if name not in given})
