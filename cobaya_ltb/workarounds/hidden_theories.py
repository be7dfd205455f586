"""A likelihood must declare its parameters and needs before Cobaya shows it the theories.

Nor does `cobaya-install` show it its own options, on which its need for data may depend.
"""

from collections.abc import Mapping
from typing import Any

from ..interface.component import class_of
from .frames import called_by, merging, nearest, workaround

Theories = list[tuple[type, Mapping[str, Any]]]  # each one's class and options

_FAULT = "the hidden theory block"


def theories_beside(options: Mapping[str, Any]) -> Theories:
    """Those of the input whose likelihood has these very options; under `post`, the chain's too."""
    with workaround(_FAULT):
        if frame := merging(options):
            post = called_by(frame, "cobaya.post", "post", "info_in") or {}
            inputs = post.get("info_in") or {}, frame.f_locals["input_info"]
            return [theory for each in inputs for theory in _classes(each.get("theory"))]
    return []


def theories_being_built() -> Theories:
    """Those of the model that Cobaya is now building, if it is."""
    with workaround(_FAULT):
        if frame := nearest("cobaya.model", "Model.__init__", "self"):
            theories = getattr(frame.f_locals["self"], "theory", {}).values()
            return [(type(theory), vars(theory)) for theory in theories]
    return []


def options_being_installed() -> Mapping[str, Any] | None:
    """Those of the component that is being installed from an input file; None if there are none."""
    with workaround("the installer's hidden options"):
        frame = nearest("cobaya.install", "install", "info", "kind")
        return frame.f_locals["info"] if frame and frame.f_locals["kind"] else None


def _classes(block: Mapping[str, Any] | None) -> Theories:
    entries = ((name, x if isinstance(x, Mapping) else {}) for name, x in (block or {}).items())
    found = ((class_of("theory", name, options), options) for name, options in entries)
    return [(cls, options) for cls, options in found if cls is not None]
