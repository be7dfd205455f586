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
_LEAST_SHARE = 0.45
_FEWEST_TRIPLES = 6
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
    if is_unit and len(diagonal) > 1:
        looks = "total" if sigma is not None and np.allclose(sigma, 1, atol=0.05) else "correlation"
    else:
        looks = _beside_values(matrix, table) if sigma is None else _beside_errors(diagonal, sigma)
    is_false = (kind is None and looks != "total") or (kind == "correlation" and not is_unit)
    if kind == "inverse" and sigma is not None:
        is_false = _e_folds(diagonal * sigma**2) > 2 + 2 * _e_folds(diagonal / sigma**2)
    if is_false:
        beside = "the size and scatter of the values, with no sigma column"
        beside = beside if sigma is None else f"a sigma^2 of about {np.median(sigma**2):.3g}"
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
    variances, squares = total.diagonal().clip(1e-300), sigma**2
    ratios = variances / squares
    if np.median((variances - _shared(total)) / squares) > _MOST_RATIO:
        return (
            f"its diagonal is about {np.median(ratios):.2g} times sigma^2, so the data have "
            "little weight. It is taken to be in the unit of the table's values: check that."
        )
    # Systematics only add to sigma^2, and in the right order sigma tells something of the total.
    if ratios.min() < _LESS_THAN_SIGMA and np.log(ratios).std() > np.log(variances).std() + 0.05:
        return (
            f"its diagonal is from {ratios.min():.2g} to {ratios.max():.2g} times sigma^2, and "
            "does not follow it. Check that its rows are in the order of the table's."
        )
    return None


def _shared(matrix: Array) -> float:
    """The variance that all the values share, as a free offset's. It may be of any size."""
    return max(float(matrix.min()), 0.0) if len(matrix) > 1 else 0.0


def _e_folds(ratios: Array) -> float:
    """How far their median is from 1."""
    return abs(np.log(np.median(ratios) + 1e-300))


def _beside_errors(diagonal: Array, sigma: Array) -> str:
    """The kind that a matrix with this diagonal looks like, given the table's errors."""
    ratios = diagonal / sigma**2
    too_small = np.median(ratios) < _LEAST_SHARE or np.quantile(ratios, 0.25) < _LEAST_SHARE / 2
    as_inverse = _e_folds(diagonal * sigma**2)
    if (too_small or np.median(ratios) > 2) and as_inverse < min(2, _e_folds(ratios) / 2):
        return "inverse"
    return "systematics" if too_small else "total"


def _beside_values(matrix: Array, table: Table) -> str:
    """The kind that a matrix looks like, given the scatter of the values or else their size."""
    value = table.columns[table.sheet.request.value] / table.scale
    diagonal = np.maximum(matrix.diagonal(), 1e-300)
    rows, weights = _triples(table.columns["z"], np.array(table.labels or [""] * len(value)))
    misses = (weights * value[rows]).sum(axis=1)
    # Noise alternates in sign. The bend of a smooth curve does not, and says nothing of errors.
    if len(misses) >= _FEWEST_TRIPLES and np.mean(misses[1:] * misses[:-1] < 0) >= 0.4:
        blocks = matrix[rows[:, :, None], rows[:, None, :]]
        expected = np.maximum(np.einsum("ni,nij,nj->n", weights, blocks, weights), 1e-300)
        squares = misses**2 / 0.455  # the median of chi2 with one degree of freedom
        as_total = _e_folds(squares / expected)
        as_inverse = _e_folds(squares / (weights**2 / diagonal[rows]).sum(axis=1))
        if as_total > 4 and as_inverse < min(2.5, as_total / 2):
            return "inverse"
        if np.median(squares / expected) > 400:
            return "systematics"
        if as_total < min(2, as_inverse):
            return "total"
    least, most = table.precision

    def share_unlikely(sigma: Array) -> float:
        return float(np.mean((sigma < least * np.abs(value)) | (sigma / most > np.abs(value))))

    as_total = share_unlikely(np.sqrt(np.maximum(diagonal - _shared(matrix), 0)))
    return "inverse" if as_total >= 1 / 3 and share_unlikely(diagonal**-0.5) < 0.1 else "total"


def _triples(z: Array, labels: np.ndarray) -> tuple[np.ndarray, Array]:
    """Each three neighbouring rows of one quantity, and weights for their values.

    The weighted sum is how far the middle value lies from the line through the other two.
    """
    order = np.unique(np.rec.fromarrays([labels, z]), return_index=True)[1]
    rows = np.column_stack([order[:-2], order[1:-1], order[2:]])
    rows = rows[labels[rows[:, 0]] == labels[rows[:, 2]]]
    before, middle, after = z[rows].T
    share = (middle - before) / (after - before)
    return rows, np.column_stack([share - 1, np.ones(len(rows)), -share])


def inverted(path: Path, matrix: Array) -> Array:
    """The inverse of the symmetric `matrix` from the file at `path`, made in its memory."""
    factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    if failed:
        raise TableError(path, None, "the inverse is not positive definite. Give more digits.")
    inverse = lapack.dpotri(factor, overwrite_c=True)[0]
    for i in range(len(inverse)):
        inverse[i:, i] = inverse[i, i:]
    return inverse.T
