"""Cobaya records a `pathlib.Path` among the options as `true`, so the run loses its file."""

import os
from collections.abc import Mapping
from typing import Any

from .frames import called_by, merging, workaround


def spell_out(options: Mapping[str, Any]) -> None:
    """Turn each path into text, in every copy of the input that holds a component's `options`."""
    with workaround("paths among the options"):
        if frame := merging(options):
            _as_text(frame.f_locals["input_info"])
            for verb in ("run", "post"):
                _as_text((called_by(frame, f"cobaya.{verb}", verb, "info") or {}).get("info"))


def _as_text(block: Any) -> None:
    if isinstance(block, dict | list):
        for key in block if isinstance(block, dict) else range(len(block)):
            if isinstance(block[key], os.PathLike):
                block[key] = os.fspath(block[key])
            _as_text(block[key])
