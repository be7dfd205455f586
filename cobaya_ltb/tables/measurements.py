"""Data sets, read and checked: users' files and the bundled ones."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from .reader import Table, read_covariance, read_table
from .text import TableError

BUNDLED = Path(__file__).parent / "data"
CHRONOMETERS = ("moresco2012", "favale2023")


class Measurements(NamedTuple):
    """Values at redshifts. If there is a covariance, it takes the place of sigma in chi2."""

    z: Array
    value: Array
    sigma: Array
    covariance: Array | None = None

    def scaled(self, factor: Array | float) -> "Measurements":
        factor = np.broadcast_to(factor, self.z.shape)
        covariance = None if self.covariance is None else self.covariance * np.outer(factor, factor)
        return Measurements(self.z, self.value * factor, self.sigma * factor, covariance)


class _Plausible(NamedTuple):
    units: str
    bounds: Callable[[Array], tuple[Array | float, Array | float]]


def typical_distance(z: Array) -> Array:
    """A rough D(z) in Mpc, good enough to judge units by."""
    return 4300 * z / (1 + z) ** 1.5


def _around(typical: Array, factor: float) -> tuple[Array, Array]:
    return typical / factor, typical * factor


# Wide of any universe that one would fit, yet narrower than a slip of units.
_PLAUSIBLE = {
    "H": _Plausible("km/s/Mpc", lambda z: _around(70 * (1 + z), 10)),
    "D": _Plausible("Mpc", lambda z: _around(typical_distance(z), 10)),
    "rho": _Plausible(
        "units where rho(0) = Omega_m h^2", lambda z: _around(0.147 * (1 + z) ** 3, 100)
    ),
    "mu": _Plausible("magnitudes", lambda z: (5.0, 60.0)),
    "drift": _Plausible("the units that 'units' names", lambda z: (-((1 + z) ** 1.5), 1 + z)),
}
_SMALLEST_DRIFT = 1e-7  # 1/Gyr; a drift in 1/yr is of order 1e-10


def read_measurements(
    data_file: object,
    quantity: str,
    covariance_file: object = None,
    conversion: Callable[[Array], Array | float] = lambda z: 1.0,
) -> Measurements:
    """Read z, `quantity` and its errors, and multiply them by `conversion(z)`."""
    table = read_table(
        data_file, ("z", quantity, "sigma"), optional=int(covariance_file is not None)
    )
    z, value = table.columns["z"], table.columns[quantity]
    if covariance_file is None:
        data = Measurements(z, value, table.columns["sigma"])
    else:
        covariance = read_covariance(covariance_file, len(z))
        sigma = table.columns.get("sigma", np.sqrt(np.abs(np.diag(covariance))))
        data = Measurements(z, value, sigma, covariance)
    data = data.scaled(conversion(z))
    if quantity == "mu":
        table.refuse(z == 0, "z", "A distance modulus needs z > 0: mend or remove the row.")
    if quantity in _PLAUSIBLE:
        _check_units(table, data, quantity)
    return data


def _check_units(table: Table, data: Measurements, quantity: str) -> None:
    units, bounds = _PLAUSIBLE[quantity]
    low, high = bounds(data.z)
    wrong = (data.value + 3 * data.sigma < low) | (data.value - 3 * data.sigma > high)
    if quantity == "drift":
        wrong |= np.abs(data.value) + data.sigma < _SMALLEST_DRIFT
    if wrong.mean() > 0.5:
        table.refuse(wrong, quantity, f"Most values look to be in the wrong units. Give {units}.")
    if data.sigma.min() < 1e-100 or max(data.sigma.max(), np.abs(data.value).max()) > 1e100:
        raise TableError(table.path, None, f"values or errors are out of range. Give {units}.")


def bundled_chronometers(name: str) -> Measurements:
    """One of CHRONOMETERS, with its systematic covariance if it has one."""
    path = BUNDLED / f"{name}.txt"
    data = read_measurements(path, "H")
    if name != "favale2023":
        return data
    # The quoted errors already hold the systematics, so these only fill the off-diagonal.
    correlated = np.loadtxt(path, usecols=3)
    z, *budget = np.loadtxt(BUNDLED / "moresco2020_systematics.txt", unpack=True)
    shared = np.array([data.value * correlated * np.interp(data.z, z, row) / 100 for row in budget])
    covariance = shared.T @ shared
    np.fill_diagonal(covariance, data.sigma**2)
    return data._replace(covariance=covariance)
