"""`post` does not record which sampler made a chain, and so whether it still holds burn-in."""

from collections.abc import Mapping
from typing import Any

from cobaya.yaml import yaml_load_file

from ..interface.run_files import RunFiles
from .frames import posting, workaround

_KEY = "has_burn_in"


def has_burn_in(info: Mapping[str, Any], files: RunFiles | None) -> bool:
    """Whether a chain came from Cobaya's mcmc, and no `post` has skipped its first rows.

    Parameters
    ----------
    info
        The chain's updated input.
    files
        Its files, if it has any. They lead to the chain that `post` began with.
    """
    if _KEY in info:
        return bool(info[_KEY])
    if "sampler" not in info and files and files.path("input.yaml").exists():
        info = yaml_load_file(str(files.path("input.yaml")))
    if (info.get("post") or {}).get("skip"):
        return False
    if info.get("sampler") or files is None:
        return "mcmc" in (info.get("sampler") or ["mcmc"])
    if parents := files.parents():
        return has_burn_in({}, parents[0])
    return files.own_checkpoint() is None


def record() -> None:
    """Note `has_burn_in` in the record of the new chain, if `post` is building a model."""
    with workaround("post's lost sampler"):
        if local := posting("info_in", "info_post", "output_in", "out_combined"):
            output = local["output_in"]
            files = RunFiles(output.folder, output.prefix) if output else None
            skipped = local["info_post"].get("skip")
            local["out_combined"][_KEY] = not skipped and has_burn_in(local["info_in"], files)
