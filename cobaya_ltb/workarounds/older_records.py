"""Cobaya refuses to resume if a release has added an option or a limit, or renamed a value.

So the old record is brought up to date, in memory, before Cobaya compares it with the input.
"""

from collections.abc import Mapping
from typing import Any

from ..interface.component import class_of, is_ours, same_option
from .getdist_priors import spelled_out


def free_to_change(component: Any) -> set[str]:
    """The options of a component, or of its class, that Cobaya lets change at a resume."""
    return set(getattr(component, "_at_resume_prefer_new", ()))


def upgrade_on_load(output: Any) -> None:
    """Make Cobaya's `output` bring the old record up to date whenever it reads it."""
    dump, load = output.check_and_dump_info, output.get_updated_info
    current: dict[str, Any] = {}

    def noting_the_input(input_info: Any, updated_info: Any, *args: Any, **kwargs: Any) -> Any:
        current.update(updated_info)
        return dump(input_info, updated_info, *args, **kwargs)

    def upgraded(*args: Any, **kwargs: Any) -> Any:
        if isinstance(old := load(*args, **kwargs), dict):
            _upgrade(old, current)
        return old

    output.check_and_dump_info, output.get_updated_info = noting_the_input, upgraded


def _upgrade(old: dict[str, Any], new: Mapping[str, Any]) -> None:
    """Give `old` the defaults of options that it lacks, and the limits that `new` has."""
    for before, now in _shared(old, new, "params").values():
        if spelled_out(before.get("prior")) == spelled_out(now.get("prior")):
            _copy(before, now, "prior")
        if now.get("derived"):
            _copy(before, now, "min", "max")
    for kind in ("theory", "likelihood", "sampler"):
        for name, (before, now) in _shared(old, new, kind).items():
            cls: Any = class_of(kind, name, now)
            if cls and any(map(is_ours, cls.__mro__)):
                defaults = cls.get_defaults()
                before.update({key: defaults[key] for key in (now.keys() & defaults) - set(before)})
                if "external" in now:  # Cobaya then forgets which options may change
                    _copy(before, now, *free_to_change(cls))
                for key, value in now.items():
                    if isinstance(value, str) and same_option(cls, key, value, before.get(key)):
                        before[key] = value
                if "params" in before:
                    _copy(before, now, "params")


def _shared(old: Mapping[str, Any], new: Mapping[str, Any], block: str) -> dict[str, Any]:
    """The old and new entries of each name that a block of both inputs has."""
    before, now = old.get(block) or {}, new.get(block) or {}
    pairs = {name: (before[name], now[name]) for name in before if name in now}
    return {
        name: pair for name, pair in pairs.items() if all(isinstance(entry, dict) for entry in pair)
    }


def _copy(target: dict[str, Any], source: Mapping[str, Any], *keys: str) -> None:
    """Make these keys of `target` as they are in `source`, absence included."""
    for key in keys:
        if key in source:
            target[key] = source[key]
        else:
            target.pop(key, None)
