"""Runs of a nested sampler, such as PolyChord: how to know one, and where Cobaya puts its ln Z."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cobaya.yaml import InputSyntaxError, yaml_load_file

from ..errors import number
from ..interface.run_files import RunFiles
from ..mcmc.diagnostics import kish_size
from ..mcmc.evidence import Evidence
from ..numerics import Array

_FEWEST = 30  # effective samples; PolyChord's defaults give about 90 for a single parameter
_LAST_WEIGHT = 0.05  # of the largest; PolyChord's default precision leaves under 0.01


def is_nested(info: Mapping[str, Any], files: RunFiles | None = None) -> bool:
    """Whether a nested sampler made the run of this updated input, or the one that `post` read."""
    for name, options in (info.get("sampler") or {}).items():
        options = options or {}
        is_polychord = "polychord" in str(options.get("class") or name).lower()
        return is_polychord or options.get("sampler_type") == "nested"
    if files is None or not files.parents():
        return False
    path = files.parents()[-1].path("updated.yaml")
    with suppress(OSError, InputSyntaxError):
        return is_nested(yaml_load_file(str(path)))
    return False


def why_unfinished(info: Mapping[str, Any], weights: Array, chi2: Array) -> str | None:
    """Why nested samples, with their `weights` and `chi2`, miss the posterior; None if they do not.

    PolyChord writes its rows and ln Z even if it has stopped at `max_ndead`. A finished run has
    passed the bulk of the posterior, so that its point of highest likelihood has little weight.
    """
    options = next(iter((info.get("sampler") or {}).values()), None) or {}
    if (limit := options.get("max_ndead", -1)) not in (-1, math.inf, None):
        is_at_limit = isinstance(limit, int | float) and len(weights) >= limit
        if is_at_limit or weights[chi2.argmin()] > _LAST_WEIGHT * weights.max():
            return f"it stopped at max_ndead = {limit}. Raise that, and resume the run"
    if (size := kish_size(weights)) < _FEWEST:
        return (
            f"its samples are worth only {size:.0f} equal ones. Let it run until its precision "
            "criterion is met, or give it more live points"
        )
    return None


def nested_evidence(found: Any, source: str) -> Evidence:
    """The `logZ` and `logZstd` that were `found` in a `source`, such as ROOT.logZ.

    Cobaya has counted each rejection in them as zero likelihood, just as `PCN` does. It does not
    keep the surviving share.
    """
    try:
        log_Z, error = number("logZ", found["logZ"]), number("logZstd", found["logZstd"], 0)
    except (ValueError, TypeError, KeyError):
        return Evidence(None, None, None, None, f"{source} has no sound logZ. Resume the run")
    return Evidence(log_Z, error, None, None, None)


def read_nested_evidence(files: RunFiles) -> Evidence:
    """That of a run's ROOT.logZ. Where there is no number, `doubt` says why."""
    path = files.path("logZ")
    if files.parents():
        return Evidence(None, None, None, None, "'post' has changed the chain")
    if not path.exists():
        return Evidence(None, None, None, None, f"there is no {path.name}. Let the run finish")
    found = None
    with suppress(InputSyntaxError, ValueError):
        found = yaml_load_file(str(path))
    return nested_evidence(found, path.name)
