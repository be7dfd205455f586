"""From the matrix that a user has to the total covariance, checked against the table."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..errors import choice
from ..numerics import Array
from .conversion import Table
from .source import Remedy, TableError

KINDS = {
    "total": "the total covariance",
    "inverse": "the inverse of the covariance",
    "correlation": "a correlation matrix",
    "systematics": "systematics alone, to which sigma^2 is added",
}
# Pantheon+ quotes errors whose squares are twice its covariance's diagonal.
_LEAST_SHARE, _DOUBT = 0.45, 0.7
# The least and the most that an error is of its value, in any survey or forecast.
_PRECISION = {"H": (2e-3, 1.0), "D": (1e-4, 1.0), "mu": (0.0, 0.05), "BAO": (2e-4, 0.12)}
_FEWEST = 8  # redshifts, to judge a scatter by
_MEDIAN_MISS = 0.75  # its square, for values of unit variance
_LESS_THAN_SIGMA, _MOST_RATIO = 0.7, 100  # of the total variance to sigma^2


def suggestion(path: object, problem: str, kind: str) -> TableError:
    """The error for a matrix at `path` with a `problem` that another of the KINDS may explain."""
    remedy = Remedy(f"it is {KINDS[kind].partition(',')[0]}", {"covariance_kind": kind})
    return TableError(Path(str(path)), None, problem, remedy)


def total_covariance(path: Path, matrix: Array, kind: object, table: Table) -> Array:
    """Turn a matrix into the total covariance, in place. See "Covariances" in docs/your_data.md.

    Parameters
    ----------
    path
        The matrix's file.
    matrix
        In the units of the table's file, as the result is.
    kind
        One of KINDS. If it is None, the matrix must look like the total.
    table
        The data that it belongs to, with errors if the kind needs them.
    """
    diagonal = matrix.diagonal().copy()
    sigma: Any = table.columns["sigma"] / table.scale if "sigma" in table.columns else None
    kind = None if kind is None else choice("covariance_kind", kind, KINDS)
    is_unit = np.allclose(diagonal, 1, atol=1e-3)
    is_false = kind == "correlation" and not is_unit
    if sigma is None:
        looks, beside = _beside_values(matrix, table), "the size and scatter of the values"
    else:
        looks = _beside(diagonal, diagonal, sigma**2, _DOUBT, _LEAST_SHARE) or "total"
        beside = f"a sigma^2 of about {np.median(sigma**2):.3g}"
        is_false |= kind == "inverse" and (
            _e_folds(diagonal * sigma**2) > 2 + 2 * _e_folds(diagonal / sigma**2)
        )
    if is_unit and len(diagonal) > 1:
        looks = (
            "total"
            if np.allclose(table.columns.get("sigma", 0), table.scale, 0.05)
            else "correlation"
        )
    if is_false or (kind is None and looks != "total"):
        problem = f"its diagonal, about {np.median(diagonal):.3g}, does not suit {beside}. "
        problem += f"It looks like {KINDS[looks]}. 'covariance_kind' can be: {', '.join(KINDS)}."
        raise suggestion(path, problem, looks)
    if kind == "inverse":
        return inverted(path, matrix)
    if kind == "correlation":
        matrix *= sigma
        matrix *= sigma[:, None]
    if kind == "systematics":
        np.fill_diagonal(matrix, diagonal + sigma**2)
    return matrix


def mismatch(total: Array, sigma: Array) -> str | None:
    """How a `total` covariance is at odds with the table's errors `sigma`, if it plainly is."""
    variances = total.diagonal().clip(1e-300)
    ratios = variances / sigma**2
    if np.median(_unshared(total) / sigma**2) > _MOST_RATIO:
        return (
            f"its diagonal is about {np.median(ratios):.2g} times sigma^2, so the data hardly "
            "count. It is taken to be in the unit of the table's values: check that."
        )
    # Systematics only add to sigma^2, and in the right order sigma tells something of the total.
    if ratios.min() < _LESS_THAN_SIGMA and np.log(ratios).std() > np.log(variances).std() + 0.05:
        return (
            f"its diagonal is from {ratios.min():.2g} to {ratios.max():.2g} times sigma^2, and "
            "does not follow it. Check that its rows are in the order of the table's."
        )
    return None


def _e_folds(ratios: Array) -> float:
    """How far their median is from 1."""
    return abs(np.log(np.median(ratios) + 1e-300))


def _beside(variances: Any, diagonal: Array, expected: Any, doubt: float, least: float) -> str:
    """The kind of a matrix whose `variances` should be as `expected`; empty if that is open.

    They may be off by `doubt` e-folds, and may be as small as the share `least`.
    """
    ratios = variances / expected
    as_total, as_inverse = _e_folds(ratios), _e_folds(diagonal * expected)
    if as_total > doubt and as_inverse < min(2, as_total / 2):
        return "inverse"
    if np.median(ratios) < least or np.quantile(ratios, 0.25) < least / 2:
        return "systematics"
    return "total" if as_total < min(2, as_inverse) else ""


def _beside_scatter(matrix: Array, z: Array, value: Array) -> str:
    """The same, where the scatter of the values says what to expect."""
    z, rows = np.unique(z, return_index=True)
    steps = np.diff(z)
    # How far each value lies from the line through its two neighbours.
    misses = np.diff(np.diff(value[rows]) / steps) / (1 / steps[1:] + 1 / steps[:-1])
    # Noise alternates in sign. The bend of a smooth curve does not, and says nothing of errors.
    if len(z) < _FEWEST or np.mean(misses[1:] * misses[:-1] < 0) < 0.4:
        return ""
    # What a value shares with its neighbour does not scatter it.
    own = abs(np.median(matrix[rows[1:], rows[1:]] - matrix[rows[1:], rows[:-1]]))
    return _beside(own, matrix.diagonal(), np.median(misses**2) / _MEDIAN_MISS, 4, 1 / 400)


@np.errstate(all="ignore")
def _beside_values(matrix: Array, table: Table) -> str:
    """The kind that a matrix looks like, given the scatter of the values or else their size."""
    quantity = table.sheet.request.value
    value = table.columns[quantity] / table.scale
    if len(set(table.labels)) < 2 and (kind := _beside_scatter(matrix, table.columns["z"], value)):
        return kind
    least, most = _PRECISION.get("BAO" if table.labels else quantity, (0, np.inf))
    precisions = np.sqrt([_unshared(matrix), 1 / matrix.diagonal()]) / abs(value)
    unlikely, as_inverse = np.mean((precisions < least) | (precisions > most), axis=1)
    return "inverse" if unlikely >= 1 / 3 and as_inverse < 0.1 else "total"


def _unshared(matrix: Array) -> Array:
    """The variances, less any error that all the values share, such as a free offset's."""
    return matrix.diagonal() - max(matrix.min(), 0) * (len(matrix) > 1)


def inverted(path: Path, matrix: Array) -> Array:
    """The inverse of the symmetric `matrix` from the file at `path`, made in its memory."""
    factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    if failed:
        raise TableError(path, None, "the inverse is not positive definite. Give more digits.")
    inverse = lapack.dpotri(factor, overwrite_c=True)[0]
    for i in range(len(inverse)):
        inverse[i:, i] = inverse[i, i:]
    return inverse.T
