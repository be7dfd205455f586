"""`post` resets a theory's options to their defaults if the theory is named again under `add`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..interface.component import HOUSEKEEPING, WIRING, class_of, same_option
from .frames import called_by, merging, workaround

_COLUMNS = ("derived_at", "contrast_at")  # these add columns, and leave the spacetimes as they are


def chains_options(cls: type, options: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """The theory's options in the chain, if `post` is adding it again with `options`."""
    with workaround("post's reset of options"):
        frame = merging(options)
        if frame is None or frame.f_locals["block"] != "theory":
            return None
        local = called_by(frame, "cobaya.post", "post", "info_in")
        if local and "info_in" in local:  # else `post` is still reading the chain's own input
            theories = local["info_in"].get("theory") or {}
            alike = (
                entry for name, entry in theories.items() if class_of("theory", name, entry) is cls
            )
            return theories.get(frame.f_locals["name"]) or next(alike, None)
    return None


def inherit(cls: type, defaults: dict[str, Any], options: Mapping[str, Any]) -> None:
    """Under `post`, make the chain's options the defaults, and refuse any that change its model.

    Parameters
    ----------
    cls
        The theory's class.
    defaults
        Its default options, which are changed in place.
    options
        Those under `add`. Their `derived_at` and `contrast_at` gain the chain's own.
    """
    if (original := chains_options(cls, options)) is None:
        return
    for key, value in options.items():
        may_change = key in (*WIRING, *HOUSEKEEPING, *_COLUMNS)
        if not may_change and not same_option(cls, key, value, original.get(key, value)):
            raise InputError(
                f"'{key}' is {value!r}, but the chain was run with {original[key]!r}. "
                "Post-processing cannot change the model: leave the option out."
            )
    defaults.update({key: original[key] for key in defaults if key in original})
    if isinstance(options, dict) and isinstance(added := options.get("derived_at"), Mapping):
        # The chain keeps its old columns, so its record must too.
        old = original.get("derived_at") or {}
        options["derived_at"] = {
            quantity: [*_listed(old.get(quantity, [])), *_listed(added.get(quantity, []))]
            for quantity in {**old, **added}
        }
    if isinstance(options, dict) and options.get("contrast_at") is not None:
        radii = [*_listed(original.get("contrast_at") or []), *_listed(options["contrast_at"])]
        options["contrast_at"] = radii


def _listed(values: Any) -> list[Any]:
    return np.ravel(values).tolist()
