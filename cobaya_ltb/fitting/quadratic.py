"""A quadratic fitted to values that may be rough, and its root, which is a set of residuals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from ..numerics import Array

_ROUNDING = 1e-11, 1e-14  # relative and absolute: a number that varies by less is constant
_DEPENDENT = 1e-7  # a combination of the numbers that varies this much less than they do
_FAINTEST = 1e-10  # curvature, in units of the sample
_ALWAYS_KEPT = 0.3  # curvature, however noisy the fit
BARE_SLOPE = 1e3  # the residual that stands for a slope with no curvature


class Root(NamedTuple):
    """The residuals matrix @ numbers + offset. Half their sum of squares is a quadratic."""

    matrix: Array
    offset: Array

    def __call__(self, numbers: Array) -> Array:
        """The residuals at these `numbers`."""
        return self.matrix.dot(numbers) + self.offset


class Quadratic(NamedTuple):
    """The sum of slopes * z + curvatures * z^2 / 2, with z = axes @ (numbers - centre).

    The sample of points that it was fitted to has unit variance in each z.

    Attributes
    ----------
    scatter
        The rms of what it leaves unexplained at a point.
    error
        The standard error of a slope.
    """

    centre: Array
    axes: Array
    slopes: Array
    curvatures: Array
    scatter: float
    error: float

    def __call__(self, numbers: Array) -> Array:
        """Its value at each row of `numbers`."""
        z = (numbers - self.centre) @ self.axes.T
        return z @ self.slopes + z**2 @ self.curvatures / 2

    @property
    def resolution(self) -> float:
        """The largest curvature that the scatter alone would give (Wigner's semicircle)."""
        return min(max(2 * math.sqrt(len(self.slopes)) * self.error, _FAINTEST), _ALWAYS_KEPT)

    def root(self, about: Array, damping: float = 0.0) -> Root:
        """Residuals with its slope at the numbers `about`, and its curvature where that is upward.

        What the scatter could have caused is left out. Any `damping` is added to each curvature,
        and so holds a minimum near `about`.
        """
        is_curved = self.curvatures > self.resolution
        curvatures = self.curvatures * is_curved
        slopes = self.slopes + curvatures * (self.axes @ (about - self.centre))
        slopes *= is_curved | (np.abs(slopes) > 2 * self.error + _FAINTEST)
        curvatures = np.where(is_curved, curvatures, (slopes / BARE_SLOPE) ** 2) + damping
        kept = curvatures > 0
        roots = np.sqrt(curvatures[kept])
        matrix = roots[:, None] * self.axes[kept]
        return Root(matrix, slopes[kept] / roots - matrix @ about)

    def tangent(self, about: Array, faint: float) -> Root:
        """As `root`, for a smooth function. A curvature below `faint` counts as none.

        A prediction that is not linear in the numbers, such as a ratio, turns the axes away from
        those of the true residuals. That leaves part of the slope on an axis that curves downwards.
        As a bare slope, it would let chi2 fall without end, so it is given back to the residuals.
        """
        slopes = self.slopes + self.curvatures * (self.axes @ (about - self.centre))
        is_curved = self.curvatures > max(faint, self.resolution)
        chi2 = np.sum(slopes[is_curved] ** 2 / self.curvatures[is_curved])
        # For a ratio, slope^2 = -chi2 * curvature. A true bare slope has no curvature to match.
        is_turned = ~is_curved & (slopes**2 < 4 * chi2 * np.maximum(-self.curvatures, faint))
        curvatures, own = self.curvatures * is_curved, slopes * ~is_turned
        root = self._replace(centre=about, slopes=own, curvatures=curvatures).root(about)
        if not is_turned.any():
            return root
        residuals = root(about) * (np.abs(root(about)) < BARE_SLOPE / 2)
        turn = np.outer(residuals / chi2, (slopes - own) @ self.axes)
        return Root(root.matrix + turn, root.offset - turn @ about)


def count_terms(size: int) -> int:
    """The coefficients of a quadratic in `size` numbers."""
    return (size + 1) * (size + 2) // 2


def fit_quadratic(numbers: Array, values: Array, used: np.ndarray | bool = True) -> Quadratic:
    """Fit a quadratic by least squares.

    Parameters
    ----------
    numbers
        A sample of points, one a row. It should have about twice `count_terms` of them.
    values
        The function at each.
    used
        A mask of the columns on which it may depend; all by default.
    """
    centre, whitening = _whitening(numbers, used)
    z, size = (numbers - centre) @ whitening.T, len(whitening)
    identity = np.eye(size)

    # These terms are orthonormal on a Gaussian sample, so few iterations are needed. The design
    # itself is never formed: for a hundred numbers it would take 400 MB.
    def predict(coefficients: Array) -> Array:
        matrix = coefficients[1 + size :].reshape(size, size) / math.sqrt(2)
        square = ((z @ matrix) * z).sum(axis=1) - matrix.trace()
        return coefficients[0] + z @ coefficients[1 : 1 + size] + square

    def project(errors: Array) -> Array:
        matrix = ((z.T * errors) @ z - errors.sum() * identity) / math.sqrt(2)
        return np.concatenate([[errors.sum()], errors @ z, matrix.ravel()])

    design = LinearOperator((len(z), 1 + size + size**2), predict, project, dtype=float)
    values = values - np.median(values)
    coefficients = lsqr(design, values, atol=1e-14, btol=1e-14, iter_lim=400)[0]
    spare = max(len(z) - count_terms(size), 1)
    scatter = float(np.linalg.norm(values - predict(coefficients))) / math.sqrt(spare)
    curvatures, turn = np.linalg.eigh(math.sqrt(2) * coefficients[1 + size :].reshape(size, size))
    slopes = coefficients[1 : 1 + size] @ turn
    error = scatter / math.sqrt(spare)
    return Quadratic(centre, turn.T @ whitening, slopes, curvatures, scatter, error)


def roughness(values: Sequence[float], order: int = 4) -> float:
    """The rms noise in `values` at close and even steps, from their differences of this `order`."""
    differences = np.diff(values, order)
    gain = math.comb(2 * order, order)
    return math.sqrt(differences @ differences / (gain * max(len(differences), 1)))


def _whitening(numbers: Array, used: np.ndarray | bool) -> tuple[Array, Array]:
    """The mean, and the matrix that gives the sample unit variance wherever it has any."""
    centre, spread = numbers.mean(axis=0), numbers.std(axis=0)
    varies = used & (spread > _ROUNDING[0] * np.abs(centre) + _ROUNDING[1])
    scales = np.divide(1, spread, out=np.zeros(len(centre)), where=varies)
    _, widths, axes = np.linalg.svd((numbers - centre) * scales, full_matrices=False)
    widths /= math.sqrt(len(numbers))
    kept = widths > _DEPENDENT
    return centre, axes[kept] * scales / widths[kept, None]
