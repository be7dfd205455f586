"""From the matrix that a user has to the total covariance, checked against what it claims to be."""

from pathlib import Path

import numpy as np
from scipy.linalg import lapack

from ..errors import choice
from ..numerics import Array
from .source import TableError

KINDS = {
    "total": "the total covariance",
    "inverse": "the inverse of the covariance",
    "correlation": "a correlation matrix",
    "systematics": "systematics alone, to which sigma^2 is added",
}
# Pantheon+ quotes errors whose squares are twice its covariance's diagonal.
_LEAST_SHARE = 0.45


def suggestion(path: object, problem: str, kind: str) -> TableError:
    return TableError(
        Path(str(path)),
        None,
        f"{problem} If it is {KINDS[kind]}, write:\n  covariance_kind: {kind}\n"
        f"The other kinds are: {', '.join(x for x in KINDS if x != kind)}.",
    )


def total_covariance(
    path: Path, matrix: Array, kind: object, sigma: Array | None, scatter: float | None
) -> Array:
    """Made in place. `scatter` is that of the data about a smooth curve, if there are enough."""
    diagonal = matrix.diagonal().copy()
    kind = None if kind is None else choice("covariance_kind", kind, KINDS)
    if kind in ("correlation", "systematics") and sigma is None:
        raise TableError(path, None, f"as {KINDS[kind]}, it needs a table with a sigma column.")
    if diagonal.min() < 0 or not _bounded(matrix, np.sqrt(diagonal)):
        raise TableError(path, None, "the matrix is not positive definite. Check its numbers.")
    looks = _looks_like(diagonal, sigma, scatter)
    if kind is None and looks != "total":
        typical = f"{np.median(diagonal):.3g}"
        beside = "" if sigma is None else f", where sigma^2 is about {np.median(sigma**2):.3g}"
        raise suggestion(
            path,
            f"not like a total covariance: its diagonal is about {typical}{beside}.",
            looks,
        )
    if kind == "correlation" and not np.allclose(diagonal, 1, atol=1e-3):
        raise suggestion(path, "a correlation matrix has ones on its diagonal.", looks)
    if (
        kind == "inverse"
        and sigma is not None
        and looks != "inverse"
        and _distance(diagonal * sigma**2) > 2 * _distance(diagonal / sigma**2) + 2
    ):
        raise suggestion(path, "its diagonal is not that of an inverse.", looks)
    if kind == "inverse":
        return inverted(path, matrix)
    if kind == "correlation" and sigma is not None:
        matrix *= sigma
        matrix *= sigma[:, None]
    elif kind == "systematics" and sigma is not None:
        np.fill_diagonal(matrix, diagonal + sigma**2)
    return matrix


def _bounded(matrix: Array, scale: Array) -> bool:
    return all(
        (np.abs(row) <= 1.01 * own * scale).all() for row, own in zip(matrix, scale, strict=True)
    )


def _distance(ratios: Array | float) -> float:
    """From 1, in e-folds."""
    return abs(np.log(np.median(ratios) + 1e-300))


def _looks_like(diagonal: Array, sigma: Array | None, scatter: float | None) -> str:
    if len(diagonal) > 1 and np.allclose(diagonal, 1, atol=1e-3):
        return "total" if sigma is not None and np.allclose(sigma, 1, atol=0.05) else "correlation"
    if sigma is None:
        if not scatter:
            return "total"
        as_is, as_inverse = _distance(diagonal / scatter**2), _distance(diagonal * scatter**2)
        return "inverse" if as_is > 4 and as_inverse < min(2.5, as_is / 2) else "total"
    ratios = diagonal / sigma**2
    too_small = np.median(ratios) < _LEAST_SHARE or np.quantile(ratios, 0.25) < _LEAST_SHARE / 2
    as_inverse = _distance(diagonal * sigma**2)
    if (too_small or np.median(ratios) > 2) and as_inverse < min(2, _distance(ratios) / 2):
        return "inverse"
    return "systematics" if too_small else "total"


def inverted(path: Path, matrix: Array) -> Array:
    factor, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    if failed:
        raise TableError(
            path, None, "the inverse is not positive definite. Give it with more digits."
        )
    inverse = lapack.dpotri(factor, overwrite_c=True)[0]
    for i in range(len(inverse)):
        inverse[i:, i] = inverse[i, i:]
    return inverse.T
