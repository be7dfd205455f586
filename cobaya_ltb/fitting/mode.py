"""The mode of a posterior, and its residuals' Jacobian, in coordinates u with the prior N(0, I)."""

from collections.abc import Callable

import numpy as np

from ..numerics import Array
from .jacobian import ResidualFunction, differences
from .least_squares import Minimum, Objective, Value, minimise

_STEP = 1e-4


def jacobian_at(residuals: ResidualFunction, u: Array, r: Array, widths: Array) -> Array:
    """That of the `residuals`, which are `r` at u, in a call for each coordinate.

    `widths` has the scale of each coordinate. A width of 0 holds that coordinate fixed.
    """
    return differences(residuals, u, _STEP * widths, r, central=False)


def find_mode(
    chi2: Objective,
    u: Array,
    widths: Array,
    rough: float,
    is_pointless: Callable[[Array], bool] = lambda _: False,
) -> Minimum:
    """The least `chi2` + |u|^2 near an allowed u, with the point and the precision for all of u.

    `widths` is as for `jacobian_at`, and the last two are as for `minimise`.
    """
    basis = np.diag(widths * 1.0)[:, widths > 0]

    def with_prior(x: Array) -> Value | None:
        value = chi2(moved := u + basis @ x)
        return value and Value(np.append(value.residuals, moved), value.rest)

    found = minimise(
        with_prior,
        np.zeros(basis.shape[1]),
        rough=rough,
        is_pointless=lambda x: is_pointless(u + basis @ x),
    )
    inverse = np.linalg.pinv(basis)
    precision = inverse.T @ found.precision @ inverse + np.diag(widths == 0)
    return found._replace(point=u + basis @ found.point, precision=precision)


def mode_of_residuals(residuals: ResidualFunction, u: Array, widths: Array) -> Array:
    """The point that `find_mode` gives for the sum of squares of the `residuals`."""

    def chi2(x: Array) -> Value | None:
        return None if (r := residuals(x)) is None else Value(r, 0)

    return find_mode(chi2, u, widths, rough=1.0).point
