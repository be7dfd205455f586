"""Cobaya's own `bao.*`, as sources of data for our BAO likelihood."""

import logging
from functools import cache
from pathlib import Path
from typing import Any

import cobaya
from cobaya.component import get_component_class
from cobaya.log import LoggedError, NoLogging

from ..errors import InputError, choice

BUNDLED_RELEASE = "desi_dr2"
_FOLDER = Path(cobaya.__file__).parent / "likelihoods" / "bao"
# Those that hold growth too, and what gives the same galaxies' distances without it.
_TWINS = {
    "sdss_dr12_consensus_final": "sdss_dr12_consensus_bao",
    "sdss_dr12_consensus_full_shape": "sdss_dr12_consensus_bao",
    "sdss_dr16_baoplus_elg": "sdss_dr16_bao_elg",
    "sdss_dr16_baoplus_lrg": "sdss_dr16_lrg_bao_dmdh, with sdss_dr12_lrg_bao_dmdh below z = 0.6",
    "sdss_dr16_baoplus_qso": "sdss_dr16_qso_bao_dmdh",
}


@cache
def release_names() -> list[str]:
    """Cobaya's BAO likelihoods that hold only distances, by what follows "bao." in their names."""
    paths = (path.relative_to(_FOLDER).with_suffix("") for path in _FOLDER.rglob("*.yaml"))
    names = {".".join(path.parts) for path in paths} - {"generic", *_TWINS}
    return [BUNDLED_RELEASE, *sorted(names)]


def release_name(dataset: Any) -> str:
    """One of `release_names`, from a `dataset` that may start with "bao."; else `InputError`."""
    name = str(dataset or BUNDLED_RELEASE).removeprefix("bao.")
    if name in _TWINS:
        raise InputError(
            f"{name} also measures the growth of structure, which is not predicted here. "
            f"For its distances alone, set 'dataset' to {_TWINS[name]}."
        )
    return choice("dataset", name, release_names())


def release_class(name: str = BUNDLED_RELEASE) -> Any:
    """The class of Cobaya's likelihood "bao.`name`". Any one of them installs the files of all."""
    return get_component_class(f"bao.{name}", "likelihood")


def read_release(name: str, packages_path: str | None) -> Any:
    """Cobaya's likelihood "bao.`name`", once it has read its files from the `packages_path`."""
    fetch = f"cobaya-install bao.{name} --packages-path {packages_path or 'packages'}"
    if not packages_path or not Path(packages_path, "data", "bao_data").is_dir():
        where = f"are not in {packages_path}" if packages_path else "need a packages path"
        raise InputError(
            f"The {name} data {where}. Fetch them with `{fetch}`, and run with that path."
        )
    try:
        with NoLogging(logging.CRITICAL):
            return release_class(name)(packages_path=packages_path)
    except (LoggedError, ValueError, IndexError, AssertionError) as error:
        raise InputError(
            f"The {name} data in {packages_path} are missing, old or damaged ({error}). "
            f"Fetch them with `{fetch} --force`."
        ) from None
