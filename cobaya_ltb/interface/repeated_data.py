"""Finding what two likelihoods share: the same numbers, or the objects of one survey.

The rule is under "The same data twice" in docs/your_data.md.
"""

import copy
import itertools
import re
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc

from ..numerics import Array
from .component import declares
from .data_points import DataPoints
from .stock_likelihoods import data_points_method

_SAME_Z = (1e-6, 6e-4)  # as copied, and as rounded to three decimals
_SAME_ERROR = 1.3
_NEAR, _CHANCE = 0.1, 0.1  # independent values are this near, in errors, 5.6% of the time at most
_FALSE_ALARM = 1e-6
_IDENTICAL = 2e-3  # in errors
_MOST_PAIRS = 1_000_000

# Objects that several public releases have analysed: a pattern for the classes and datasets of
# those, and how far in redshift a measurement reaches to either side.
_SURVEYS = {
    "DESI's galaxies and quasars": (r"desi_(2024|dr2)|bao\.BAO None", 0.05),
    "BOSS's galaxies": (r"sdss_dr12|sdss_dr16\w*_lrg", 0.05),
    "eBOSS's emission-line galaxies": (r"sdss_dr16\w*_elg", 0.05),
    "eBOSS's quasars": (r"sdss_dr16\w*_qso", 0.05),
    "eBOSS's Lyman-alpha forest": (r"_lyauto|_eboss_bao_lya", 0.05),
    "eBOSS's forest and quasars": (r"_lyxqso|_eboss_bao_lya", 0.05),
    "their supernovae": (r"\.sn\.|\.supernovae\.", 0),
    "the Cepheids of SH0ES": (r"H0\.riess|pantheonplusshoes", 0),
}
_OWN_DATA = ("data_file", "mock_file", "measurements_file", "dataset_file")

_checked: "weakref.WeakSet[Any]" = weakref.WeakSet()


class Repeat(NamedTuple):
    """Two likelihoods, and about how many measurements they share, or else which `objects`."""

    first: str
    second: str
    shared: int
    objects: str = ""

    def __str__(self) -> str:
        what = "a measurement" if self.shared == 1 else f"about {self.shared} measurements"
        what = what if self.shared else f"some of {self.objects}"
        return (
            f"{self.first} and {self.second} share {what}, so the same data are counted twice "
            "and the errors come out too small. Remove one of the two, or the shared rows from one."
        )


class _Sample(NamedTuple):
    """`noise` is about what is left of each error `sigma` once the other points are known."""

    z: Array
    value: Array
    sigma: Array
    noise: Array


def _sample(points: DataPoints, as_moduli: bool) -> _Sample:
    count = len(points.value)
    z = np.full(count, -1.0) if points.z is None else points.z
    pattern = np.random.default_rng(0).choice([-1.0, 1.0], count) * points.sigma
    shrinking = max(1.0, float(np.sum(points.whiten(pattern) ** 2)) / count) ** -0.5
    value, sigma = points.value, points.sigma
    if as_moduli and points.quantity == "D":
        D = value.clip(1e-30)
        value, sigma = 5 * np.log10((1 + z) ** 2 * D) + 25, 5 / np.log(10) * sigma / D
    order = np.argsort(z, kind="stable")
    return _Sample(z[order], value[order], sigma[order], shrinking * sigma[order])


def _pairs(few: _Sample, many: _Sample, same_z: float) -> tuple[Any, Any, int]:
    """The rows of each pair with one redshift and like errors, for every `stride`th of `few`."""
    low, high = many.z.searchsorted(few.z - same_z), many.z.searchsorted(few.z + same_z)
    stride = 1 + int((high - low).sum()) // _MOST_PAIRS
    rows, counts = np.arange(len(few.z))[::stride], (high - low)[::stride]
    i = np.repeat(rows, counts)
    j = low[i] + np.arange(len(i)) - np.repeat(counts.cumsum() - counts, counts)
    alike = np.maximum(few.noise[i] / many.sigma[j], many.noise[j] / few.sigma[i]) < _SAME_ERROR
    return i[alike], j[alike], stride


def shared_points(first: DataPoints, second: DataPoints) -> int:
    """About how many measurements are in both; 0 if chance could explain their agreement."""
    quantities = {first.quantity, second.quantity}
    if len(quantities) > 1 and (first.z is None or second.z is None):
        return 0
    moduli = "mu" in quantities and quantities <= {"mu", "D"}
    few, many = sorted((_sample(x, moduli) for x in (first, second)), key=lambda x: len(x.z))
    found = 0
    for same_z in _SAME_Z:
        i, j, stride = _pairs(few, many, same_z)
        if not len(i):
            continue
        difference, noise = few.value[i] - many.value[j], np.minimum(few.noise[i], many.noise[j])
        same_error = np.isclose(few.sigma[i], many.sigma[j], 0.02, 0)
        if len(set(i[same_error & (abs(difference) < _IDENTICAL * noise)])) == len(few.z):
            return len(few.z)  # identical digits are evidence even for one point
        for offset in (0, np.median(difference)) if moduli else (0,):  # magnitudes, or moduli
            near = abs(difference - offset) < _NEAR * noise
            # This is Poisson's probability of so many or more.
            if near.any() and gammainc(near.sum(), _CHANCE * len(i)) < _FALSE_ALARM:
                found = max(found, stride * min(len(set(i[near])), len(set(j[near]))))
    return min(found, len(few.z))


def _surveys(likelihood: Any) -> list[str]:
    """Which of the _SURVEYS a likelihood analyses. One that is given other files is not known."""
    cls = type(likelihood)
    if not cls.__module__.startswith(("cobaya.", "cobaya_ltb.")):
        return []
    release = f"{cls.__module__}.{cls.__name__} {getattr(likelihood, 'dataset', None)}"
    found = [name for name, (pattern, _) in _SURVEYS.items() if re.search(pattern, release)]
    defaults = cls.get_defaults() if found else {}
    files = ((getattr(likelihood, x), defaults[x]) for x in _OWN_DATA if x in defaults)
    return found if all(str(given).endswith(str(usual)) for given, usual in files) else []


def _overlap(first: DataPoints, second: DataPoints, reach: float) -> bool:
    """Whether two ranges of redshift do. Points with no redshift could lie anywhere."""
    if first.z is None or second.z is None:
        return True
    return max(first.z.min(), second.z.min()) < min(first.z.max(), second.z.max()) + 2 * reach


def repeats(data: Mapping[str, DataPoints], likelihoods: Mapping[str, Any]) -> list[Repeat]:
    """Each pair of `likelihoods` that shares measurements or objects. `data` has their points."""
    surveys, found = {name: _surveys(likelihoods[name]) for name in data}, []
    for a, b in itertools.combinations(data, 2):
        common = [x for x in surveys[a] if x in surveys[b]]
        objects = next((x for x in common if _overlap(data[a], data[b], _SURVEYS[x][1])), "")
        if (count := shared_points(data[a], data[b])) or objects:
            found.append(Repeat(a, b, count, objects))
    return found


class _Ones:
    """A provider from before the first evaluation, when only the data are wanted."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return lambda z, **_: 1.0 if name == "get_param" else np.ones(np.shape(z) or 1)


def _points_unpredicted(likelihood: Any) -> DataPoints | None:
    twin = copy.copy(likelihood)
    twin.provider = _Ones()
    if (method := data_points_method(twin)) is None:
        return None
    if declares(twin, "_points_give_logp", "data_points"):
        twin.predict = lambda **_: 1.0
    points = method(**dict.fromkeys([*twin.input_params, *twin.input_params_extra], 1.0))
    points.whiten(points.value)  # which checks a covariance
    return points


def warn_of_repeats(model: Any, warn: Callable[..., None]) -> None:
    """Have `warn` log the repeats in a `model` that is being built, however many components ask."""
    if len(model.likelihood) < 2 or model in _checked:
        return
    _checked.add(model)
    data = {}
    for name, likelihood in model.likelihood.items():
        # Points that need a real prediction are left to the report, which has one.
        with suppress(Exception), np.errstate(all="ignore"):
            if points := _points_unpredicted(likelihood):
                data[name] = points
    for repeat in repeats(data, model.likelihood):
        warn("%s", repeat)
