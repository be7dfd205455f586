"""The modern supernova samples, from the folder where `cobaya-install` puts them."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from getdist import IniFile
from numpy.typing import NDArray

from ..errors import InputError, number
from ..numerics import Array
from .covariance import read_covariance
from .covariance_kinds import inverted
from .measurements import Measurements
from .reader import Angles


class _Release(NamedTuple):
    title: str
    dataset_file: str
    z: str
    magnitude: str
    z_heliocentric: str = "zhel"
    z_min: float = 0.01
    separator: str = r"\s+"
    calibrators: bool = False
    added_error: str | None = None  # if the matrix holds only the systematics
    redshifts: tuple[str, ...] = ("zHD", "zCMB", "zHEL")  # to choose from, if its table has them


_PANTHEON = _Release("Pantheon+", "PantheonPlus/config.dataset", "zHD", "m_b_corr")
RELEASES = {
    "pantheonplus": _PANTHEON,
    "pantheonplusshoes": _PANTHEON._replace(title="Pantheon+SH0ES", calibrators=True),
    "desdovekie": _Release("DES-Dovekie", "DES-Dovekie/config.dataset", "zHD", "mu", separator=","),
    "desy5": _Release(
        "DES Y5", "DESY5/config.dataset", "zHD", "mu", "zhel", 0, ",", added_error="muerr_final"
    ),
    "union3": _Release(
        "Union3", "Union3/full_long.dataset", "zCMB", "mb", "zcmb", 0, redshifts=("zCMB",)
    ),
}


class Release(NamedTuple):
    """A supernova sample, after its cuts.

    Attributes
    ----------
    data
        Magnitudes that follow 5 log10[(1 + z)^2 D]. A calibrator's is less its Cepheid distance
        modulus, and so does not depend on the model.
    in_hubble_flow
        Which of them are not calibrators.
    angles
        Where they are on the sky, if the release says.
    """

    data: Measurements
    in_hubble_flow: NDArray[np.bool_]
    angles: Angles | None


class _Sample(NamedTuple):
    columns: dict[str, Array]  # by name, in lower case
    covariance: Array


def read_release(
    name: str, packages_path: str | None, redshift: str | None = None, z_range: Any = None
) -> Release:
    """Read a supernova sample, and cut it and its covariance.

    Parameters
    ----------
    name
        One of RELEASES.
    packages_path
        Cobaya's folder of installed data.
    redshift
        Which of zHD, zCMB and zHEL is z; by default the release's own.
    z_range
        The lowest and highest z, both included. None, for both or for one, is the release's own
        cut. Calibrators are kept wherever they lie.
    """
    release = RELEASES[name]
    low, high = _limits(z_range)
    columns, covariance = _installed(name, packages_path)
    offered = {x.lower(): x for x in release.redshifts if x.lower() in columns}
    if (key := str(redshift or release.z).lower()) not in offered:
        raise InputError(
            f"{name} has no redshift {redshift!r}. Set 'redshift' to one that it has: "
            f"{', '.join(offered.values())}."
        )
    z, magnitude = columns[key], columns[release.magnitude]
    value = magnitude - 5 * np.log10((1 + columns[release.z_heliocentric]) / (1 + z))
    calibrator = np.zeros(len(z), bool)
    if release.calibrators:
        calibrator = columns["is_calibrator"] > 0
        value[calibrator] = (magnitude - columns["ceph_dist"])[calibrator]
    in_range = (z > release.z_min if low is None else (z >= low) & (z > 0)) & (z <= high)
    if (count := (in_range & ~calibrator).sum()) < 2:
        raise InputError(
            f"'z_range' leaves {count} of the supernovae of {name}, whose {offered[key]} runs "
            f"from {z.min():g} to {z.max():g}. Widen it."
        )
    used = in_range | calibrator
    covariance = covariance[np.ix_(used, used)]  # never its inverse, which would fix the others
    data = Measurements(z[used], value[used], np.sqrt(covariance.diagonal()), covariance)
    angles = Angles(columns["ra"][used], columns["dec"][used], True) if "ra" in columns else None
    return Release(data, ~calibrator[used], angles)


def _limits(z_range: Any) -> tuple[float | None, float]:
    ends = (None, None) if z_range is None else z_range
    if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
        raise InputError(
            f"'z_range' is {z_range!r}. Set it to two redshifts, as in [0.023, 0.15], or "
            "[0.023, null] for no upper limit."
        )
    low = None if ends[0] is None else number("z_range", ends[0], 0)
    high = math.inf if ends[1] in (None, math.inf) else number("z_range", ends[1], 0)
    if low is not None and low >= high:
        raise InputError(f"'z_range' is {z_range!r}. Give the lower redshift first.")
    return low, high


def _installed(name: str, packages_path: str | None) -> _Sample:
    release, folder = RELEASES[name], Path(packages_path or "", "data", "sn_data")
    fetch = f"cobaya-install sn.{name} --packages-path {packages_path or 'packages'}"
    if not packages_path or not (folder / release.dataset_file).is_file():
        where = f"are not in {folder}" if packages_path else "need a packages path"
        raise InputError(
            f"The {name} data {where}. Fetch them with `{fetch}`, and run with that path."
        )
    try:
        return _read(release, folder)
    except (OSError, ValueError, KeyError, IndexError) as error:
        raise InputError(
            f"The {name} data in {folder} are damaged ({error}). Fetch them with `{fetch} --force`."
        ) from None


def _read(release: _Release, folder: Path) -> _Sample:
    files = IniFile(str(folder / release.dataset_file)).params
    with open(folder / files["data_file"], encoding="utf-8") as file:
        names = re.split(release.separator, file.readline().lstrip("# ").strip().lower())
        table = pd.read_csv(file, sep=release.separator, header=None)
    needed = [release.z.lower(), release.z_heliocentric, release.magnitude, release.added_error]
    needed += ["is_calibrator", "ceph_dist"] if release.calibrators else []
    needed += [x.lower() for x in (*release.redshifts, "ra", "dec") if x.lower() in names]
    columns = {x: table[names.index(x)].to_numpy(dtype=float) for x in needed if x}
    covariance = _covariance(folder / files["mag_covmat_file"], len(table))
    if release.added_error:
        covariance[np.diag_indices(len(table))] += columns[release.added_error] ** 2
    if not np.isfinite([*columns.values(), covariance.diagonal()]).all():
        raise ValueError("they hold a NaN")
    return _Sample(columns, covariance)


def _covariance(path: Path, size: int) -> Array:
    matrix = read_covariance(path, size)
    return inverted(path, matrix) if path.suffix == ".npz" else matrix  # as DES gives it
