"""GetDist cannot open a chain with a prior that has none of min, max, loc and scale.

So each prior is recorded with those that scipy and Cobaya take for granted.
"""

from collections.abc import Mapping
from typing import Any

from .frames import posting, workaround


def spelled_out(prior: Any) -> Any:
    """The same prior, in a form whose range GetDist reads."""
    if not isinstance(prior, Mapping) or not prior:
        return prior
    if prior.keys() & {"min", "max"}:
        return {"min": 0.0, "max": 1.0, **prior} if prior.get("dist") != "truncnorm" else prior
    return prior if prior.keys() & {"loc", "scale"} else {**prior, "loc": 0}


def spell_out_all(params: Mapping[str, Any] | None) -> None:
    """Apply `spelled_out` to each prior in a `params` block, in place."""
    for entry in (params or {}).values():
        if isinstance(entry, dict) and spelled_out(entry.get("prior")) != entry.get("prior"):
            entry["prior"] = spelled_out(entry["prior"])


def repair_on_dump(output: Any) -> None:
    """Spell out the priors just before a run first records them, when all have been merged."""
    dump = output.check_and_dump_info

    def spelled_out_first(input_info: Any, updated_info: Any, *args: Any, **kwargs: Any) -> Any:
        spell_out_all(updated_info.get("params"))
        return dump(input_info, updated_info, *args, **kwargs)

    output.check_and_dump_info = spelled_out_first


def repair_posted() -> None:
    """Spell out the priors that `post` will record, if it is `post` that is building a model."""
    with workaround("GetDist's priors"):
        if local := posting("out_combined"):
            spell_out_all(local["out_combined"]["params"])
