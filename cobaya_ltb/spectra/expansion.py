"""Polynomials that stand in for the Boltzmann code, and their file. See docs/spectra.md.

What `Expansion.__call__` makes of the arrays in a file is a file format, which tests/stored pins.
The file is a NumPy archive without pickles. It holds `box`, the `powers` of each term, a `json`
header, and for each spectrum an array such as `Cl.tt.log`: its coefficients by term and by l from
2, in the form of `Tables`. The variables run from -1 to 1 across the box; that of tau is its root.
"""

import io
import itertools
import json
import math
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc, triang

from ..errors import InputError
from ..numerics import Array
from .box import CURVATURE, NAMES, TAU, Box
from .forms import Key, Needs, Tables

FORMAT = 1
_HIGHEST_POWER = 4  # of tau or the curvature alone, on which the spectra depend most sharply
_POINTS_PER_TERM = 1.75
_LARGEST_LOG = 50.0  # far outside the box, the spectra need only stay finite
_TINY = 1e-20


def _warped(numbers: Array) -> Array:
    """With tau replaced by its root, in which the reionisation bump is smoother."""
    warped = np.array(numbers, dtype=float)
    warped[..., TAU] = np.sqrt(np.maximum(warped[..., TAU], 0))
    return warped


def _powers(box: Box, degree: int) -> np.ndarray:
    """The power of each number in each term of the polynomial."""
    free = np.flatnonzero(box.high > box.low).tolist()
    orders = range(degree + 1)
    terms = [x for n in orders for x in itertools.combinations_with_replacement(free, n)]
    higher = range(degree + 1, _HIGHEST_POWER + 1)
    terms += [(i,) * n for i in (TAU, CURVATURE) if i in free for n in higher]
    return np.array([[term.count(i) for i in range(len(NAMES))] for term in terms])


def design(box: Box, degree: int) -> Array:
    """The points at which to run the code: Sobol's, drawn in towards the middle of the box."""
    count = math.ceil(_POINTS_PER_TERM * len(_powers(box, degree)))
    shares = qmc.Sobol(len(NAMES), seed=0).random_base2(count.bit_length())[:count]
    even = shares[:, TAU].copy()  # without polarisation, tau fills its range
    shares = triang.ppf(shares, 0.5)
    shares[:, TAU] = even
    low, high = _warped(box.low), _warped(box.high)
    points = low + shares * (high - low)
    points[:, TAU] **= 2
    return points


class Expansion:
    """Each spectrum, or its logarithm, at each l from 2, as a polynomial in the seven numbers.

    Parameters
    ----------
    box
        Where it was fitted.
    powers
        For each term, the power of each number, which runs from -1 to 1 across the box.
    series
        For each spectrum, whether its logarithm is expanded, and the coefficients by term and l.
    recipe
        What it was made with: `code`, `extra_args` and `degree`.
    """

    def __init__(
        self,
        box: Box,
        powers: np.ndarray,
        series: Mapping[Key, tuple[bool, Array]],
        recipe: Mapping[str, Any],
    ) -> None:
        self.box, self.powers, self.series, self.recipe = box, powers, dict(series), dict(recipe)
        low, high = _warped(box.low), _warped(box.high)
        self._centre = (low + high) / 2
        self._scale = np.divide(2, high - low, out=np.zeros(len(low)), where=high > low)

    @classmethod
    def fit(cls, box: Box, results: Sequence[Tables], recipe: Mapping[str, Any]) -> "Expansion":
        """The least-squares fit to the code's `results` at the points of `design`."""
        fitted = cls(box, _powers(box, recipe["degree"]), {}, recipe)
        inverse = np.linalg.pinv([fitted._terms(x) for x in design(box, recipe["degree"])])
        for key in results[0]:
            values = np.array([tables[key][2:] for tables in results])
            is_log = key[1][0] == key[1][1] and bool((values > 0).all())
            fitted.series[key] = is_log, inverse @ (np.log(values) if is_log else values)
        return fitted

    def _terms(self, numbers: Array) -> Array:
        """Beyond the box each goes on along its tangent, where a polynomial would turn wild."""
        x = (_warped(numbers) - self._centre) * self._scale
        nearest = np.clip(x, -1, 1)
        # A tiny imaginary step gives the derivative towards x.
        terms = ((nearest + 1j * _TINY * (x - nearest)) ** self.powers).prod(axis=1)
        return terms.real + terms.imag / _TINY

    def __call__(self, numbers: Array) -> Tables:
        """The spectra for the `numbers` of `box.NAMES`."""
        terms = self._terms(numbers)
        tables: Tables = {}
        for key, (is_log, coefficients) in self.series.items():
            values = terms @ coefficients
            tables[key] = np.zeros(len(values) + 2)
            tables[key][2:] = np.exp(np.minimum(values, _LARGEST_LOG)) if is_log else values
        return tables

    def reach(self) -> Needs:
        """The largest l of each spectrum that it holds."""
        return {key: coefficients.shape[1] + 1 for key, (_, coefficients) in self.series.items()}

    def covers(self, needs: Needs) -> bool:
        """Whether it holds all that `needs` asks for."""
        reach = self.reach()
        return all(lmax <= reach.get(key, 0) for key, lmax in needs.items())

    def extended_by(self, other: "Expansion") -> "Expansion":
        """These very spectra, and whatever more `other` holds on the same box."""
        series = dict(other.series)
        for key, (is_log, own) in self.series.items():
            if key in series and series[key][0] == is_log:
                series[key] = is_log, np.hstack([own, series[key][1][:, own.shape[1] :]])
            series.setdefault(key, (is_log, own))
        return Expansion(self.box, self.powers, series, self.recipe)

    def packed(self) -> bytes:
        """The content of its file: a NumPy archive."""
        header = json.dumps({"format": FORMAT, "numbers": NAMES, **self.recipe})
        arrays: dict[str, Any] = {
            ".".join([*key, "log" if is_log else "linear"]): coefficients
            for key, (is_log, coefficients) in self.series.items()
        }
        arrays.update(json=np.frombuffer(header.encode(), np.uint8), powers=self.powers)
        np.savez(buffer := io.BytesIO(), box=np.array(self.box), **arrays)
        return buffer.getvalue()

    @classmethod
    def load(cls, path: Path) -> "Expansion":
        """Read the file that holds the result of `packed`."""
        try:
            with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            header = json.loads(arrays.pop("json").tobytes())
            if (version := header["format"]) == FORMAT:
                box, powers, series = Box(*arrays.pop("box")), arrays.pop("powers"), {}
                for name, coefficients in arrays.items():
                    product, pair, kind = name.split(".")
                    series[product, pair] = kind == "log", coefficients
                recipe = {key: header[key] for key in ("code", "extra_args", "degree")}
                return cls(box, powers, series, recipe)
        except (OSError, ValueError, EOFError, KeyError, TypeError, zipfile.BadZipFile):
            problem = "is damaged, or is another kind of file" if path.exists() else "is missing"
            raise InputError(
                f"The expansion of the spectra, {path}, {problem}. Restore the file that its run "
                "wrote, or make that run anew."
            ) from None
        raise InputError(f"{path} has format {version}. Upgrade cobaya_ltb.")
