"""Runs of a nested sampler, such as PolyChord: how to know one, and where Cobaya puts its ln Z."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cobaya.yaml import InputSyntaxError, yaml_load_file

from ..errors import number
from ..interface.run_files import RunFiles
from ..mcmc.evidence import Evidence


def is_nested(info: Mapping[str, Any], files: RunFiles | None = None) -> bool:
    """Whether a nested sampler made the run of this updated input, or the one that `post` read."""
    for name, options in (info.get("sampler") or {}).items():
        options = options or {}
        is_polychord = "polychord" in str(options.get("class") or name).lower()
        return is_polychord or options.get("sampler_type") == "nested"
    if files is None or ".post." not in files.prefix:
        return False
    path = files._replace(prefix=files.prefix.partition(".post.")[0]).path("updated.yaml")
    with suppress(OSError, InputSyntaxError):
        return is_nested(yaml_load_file(str(path)))
    return False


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
    if ".post." in files.prefix:
        return Evidence(None, None, None, None, "'post' has changed the chain")
    if not path.exists():
        return Evidence(None, None, None, None, f"there is no {path.name}. Let the run finish")
    found = None
    with suppress(InputSyntaxError, ValueError):
        found = yaml_load_file(str(path))
    return nested_evidence(found, path.name)
