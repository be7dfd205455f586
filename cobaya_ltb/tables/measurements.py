"""Data sets, read and checked: users' files and the bundled ones."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics import Array
from .covariance import read_covariance
from .covariance_kinds import KINDS, total_covariance
from .reader import Layout, Table, read_table
from .sheet import listing
from .source import TableError, locate
from .units import IN_WORDS

_LOG = logging.getLogger("cobaya_ltb.tables")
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
        covariance = self.covariance
        if covariance is not None and (factor != 1).any():
            covariance = covariance * factor
            covariance *= factor[:, None]
        return Measurements(self.z, self.value * factor, self.sigma * factor, covariance)


def typical_distance(z: Array) -> Array:
    """A rough D(z) in Mpc, good enough to judge units by."""
    return 4300 * z / (1 + z) ** 1.5


def _around(typical: Array, factor: float) -> tuple[Array, Array]:
    return typical / factor, typical * factor


# Wide of any universe that one would fit, yet narrower than a slip of units.
_PLAUSIBLE: dict[str, Callable[[Array], tuple[Array | float, Array | float]]] = {
    "H": lambda z: _around(70 * (1 + z), 10),
    "D": lambda z: _around(typical_distance(z), 10),
    "rho": lambda z: _around(0.147 * (1 + z) ** 3, 100),
    "mu": lambda z: (5.0, 60.0),
    "drift": lambda z: (-((1 + z) ** 1.5), 1 + z),
}
_SMALLEST_DRIFT = 1e-7  # 1/Gyr; a drift in 1/yr is of order 1e-10


def read_with_errors(
    data_file: object, quantity: str, covariance_file: object, layout: Layout | None
) -> tuple[Table, Measurements]:
    """The table and its measurements. The log says what was read."""
    kind = layout and layout.covariance_kind
    if kind is not None and covariance_file is None:
        raise InputError("'covariance_kind' describes a 'covariance_file'. Set that, or remove it.")
    optional = covariance_file is not None and kind not in ("correlation", "systematics")
    table = read_table(data_file, ("z", quantity, "sigma"), int(optional), layout)
    z, value, sigma = table.columns["z"], table.columns[quantity], table.columns.get("sigma")
    covariance, errors = None, "The errors are independent"
    if covariance_file is not None:
        path, matrix = locate(covariance_file), read_covariance(covariance_file, len(z))
        own = None if sigma is None else sigma / table.scale  # the matrix is in the file's units
        covariance = total_covariance(path, matrix, kind, own, _scatter(z, value / table.scale))
        covariance *= table.scale**2
        sigma = np.sqrt(covariance.diagonal()) if sigma is None else sigma
        errors = f"{path} is taken as {KINDS[str(kind or 'total')]}"
    assert sigma is not None
    name = f"the bundled {table.path.stem}" if table.path.parent == BUNDLED else table.path
    _LOG.info("Read %d rows of %s: %s. %s.", len(z), name, table.description, errors)
    return table, Measurements(z, value, sigma, covariance)


def _scatter(z: Array, value: Array) -> float | None:
    """About a smooth curve, as the typical miss of the line through a value's neighbours."""
    x, first = np.unique(z, return_index=True)
    if len(x) < 8:
        return None
    y, share = value[first], (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return float(1.2 * np.median(np.abs(y[1:-1] - (1 - share) * y[:-2] - share * y[2:])))


def read_measurements(
    data_file: object,
    quantity: str,
    covariance_file: object = None,
    conversion: Callable[[Array], Array | float] = lambda z: 1.0,
    layout: Layout | None = None,
) -> Measurements:
    """Read z, `quantity` and its errors, and multiply them by `conversion(z)`."""
    table, data = read_with_errors(data_file, quantity, covariance_file, layout)
    z, data = data.z, data.scaled(conversion(data.z))
    if quantity == "mu":
        table.refuse(z == 0, "z", "A distance modulus needs z > 0: mend or remove the row.")
    if quantity in _PLAUSIBLE:
        _check_units(table, data, quantity)
    return data


def _check_units(table: Table, data: Measurements, quantity: str) -> None:
    units = "the units that 'units' names" if quantity == "drift" else IN_WORDS[quantity]
    low, high = _PLAUSIBLE[quantity](data.z)
    wrong = (data.value + 3 * data.sigma < low) | (data.value - 3 * data.sigma > high)
    if quantity == "drift":
        wrong |= np.abs(data.value) + data.sigma < _SMALLEST_DRIFT
    if wrong.mean() > 0.5:
        table.refuse(
            wrong,
            quantity,
            f"Most values look to be in the wrong units. Give {units}, or state theirs in the "
            f"header, as in 'D [Gpc]', or in 'column_units'. {listing(table.sheet)}",
        )
    if data.sigma.min() < 1e-100 or max(data.sigma.max(), np.abs(data.value).max()) > 1e100:
        raise TableError(table.path, None, f"values or errors are out of range. Give {units}.")


def bundled_chronometers(
    name: str, covariance_file: object = None, layout: Layout | None = None
) -> Measurements:
    """One of CHRONOMETERS, with its systematic covariance if it has one and none is given."""
    path = BUNDLED / f"{name}.txt"
    data = read_measurements(path, "H", covariance_file, layout=layout)
    if name != "favale2023" or covariance_file is not None:
        return data
    # The quoted errors already hold the systematics, so these only fill the off-diagonal.
    correlated = np.loadtxt(path, usecols=3)
    z, *budget = np.loadtxt(BUNDLED / "moresco2020_systematics.txt", unpack=True)
    shared = np.array([data.value * correlated * np.interp(data.z, z, row) / 100 for row in budget])
    covariance = shared.T @ shared
    np.fill_diagonal(covariance, data.sigma**2)
    _LOG.info("To those are added the correlations of Moresco et al. 2020.")
    return data._replace(covariance=covariance)
