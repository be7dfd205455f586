"""Data sets, read and checked: users' files and the bundled ones."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics import Array
from .checks import check_measurements, check_redshifts
from .columns import Column
from .covariance import read_covariance
from .covariance_kinds import KINDS, mismatch, total_covariance
from .quantities import typical_distance as typical_distance
from .reader import Layout, Table, direction_columns, read_table
from .remedies import LOG
from .sheet import Sheet, listed
from .source import locate
from .text import is_number

BUNDLED = Path(__file__).parent / "data"
CHRONOMETERS = ("moresco2012", "favale2023")
_ON_THE_SKY = ("mu", "D", "v")  # the quantities whose likelihoods can use directions
_BAO_ADVICE = """Remove any row of another quantity, with its row and column of any covariance. \
Give one row for each measurement, as in:
z value sigma quantity
0.51 13.6 0.2 DM_over_rs
0.51 21.9 0.4 DH_over_rs"""


class Measurements(NamedTuple):
    """Values of one quantity at redshifts.

    Attributes
    ----------
    z, value, sigma
        The redshifts, the values, and their standard deviations in the same unit.
    covariance
        The total covariance, which takes the place of sigma in chi2; None for independent errors.
    """

    z: Array
    value: Array
    sigma: Array
    covariance: Array | None = None

    def scaled(self, factor: Array | float) -> "Measurements":
        """The same in another unit: values and errors times `factor`, which may differ by row."""
        factor = np.broadcast_to(factor, self.z.shape)
        covariance = self.covariance
        if covariance is not None and (factor != 1).any():
            covariance = covariance * factor
            covariance *= factor[:, None]
        return Measurements(self.z, self.value * factor, self.sigma * factor, covariance)


def read_measurements(
    data_file: object,
    quantity: str,
    covariance_file: object = None,
    conversion: Callable[[Array], Array | float] = lambda z: 1.0,
    layout: Layout | None = None,
) -> Measurements:
    """Read a table of z, a quantity and its error. See "Tables" in docs/your_data.md.

    Parameters
    ----------
    data_file
        The table.
    quantity
        "H" (km/s/Mpc), "D" (Mpc), "mu" (mag), "rho" (Omega_m h^2 today) or "drift" (1/Gyr), which
        come in those units and are checked; or another name, for numbers that come as they are.
    covariance_file
        A matrix in the order and the units of the table, which then needs no errors.
    conversion
        A function of z that multiplies the values and errors, before they are checked.
    layout
        What the user says of the table.

    Raises
    ------
    TableError
        If reading would take a guess, or the numbers cannot be the quantity.
    """
    table, data = read_with_errors(data_file, quantity, covariance_file, layout)
    data = data.scaled(conversion(data.z))
    check_measurements(table, data.value, data.sigma)
    return data


def read_with_errors(
    data_file: object, quantity: str, covariance_file: object, layout: Layout | None
) -> tuple[Table, Measurements]:
    """A table and its measurements, not yet checked against their quantity. Logs what was read.

    The arguments are those of `read_measurements`.
    """
    kind = layout.covariance_kind if layout else None
    if kind is not None and covariance_file is None:
        raise InputError("'covariance_kind' describes a 'covariance_file'. Set that, or remove it.")
    needs_sigma = covariance_file is None or kind in ("correlation", "systematics")
    table = read_table(data_file, ("z", quantity, "sigma"), 0 if needs_sigma else 1, layout)
    z, value, covariance = table.columns["z"], table.columns[quantity], None
    errors = "" if table.path.parent == BUNDLED else " No covariance file is used."
    if covariance_file is not None:
        path = locate(covariance_file)
        covariance = total_covariance(path, read_covariance(path, len(z)), kind, table)
        covariance *= table.scale**2
        sigma = table.columns.setdefault("sigma", np.sqrt(covariance.diagonal()))
        if kind in (None, "inverse") and (problem := mismatch(covariance, sigma)):
            LOG.warning("%s: %s", path, problem)
        name = "The bundled matrix" if path.parent == BUNDLED else path
        errors = f" {name} is taken as {KINDS[str(kind or 'total')]}."
    _log(table, errors)
    return table, Measurements(z, value, table.columns["sigma"], covariance)


def _log(table: Table, errors: str) -> None:
    """Say what was read, what was ignored, and what was a guess."""
    name = f"the bundled {table.path.stem}" if table.path.parent == BUNDLED else table.path
    sheet, description = table.sheet, table.description
    used = {x.position % sheet.widest for columns in table.choice.values() for x in columns}
    used |= {i for i, x in enumerate(sheet.cells(0)) if x in table.labels[:1]}
    if sheet.request.value in _ON_THE_SKY and (angles := direction_columns(sheet)):
        description += f", and directions, if needed, from {listed(angles)}"
        used |= {x.position for x in angles}
    columns = sheet.columns if sheet.has_names else map(Column, range(sheet.narrowest))
    ignored = [x for x in columns if x.position not in used]
    if ignored and table.path.parent != BUNDLED:
        description += f". Ignored: {listed(ignored)}"
    LOG.info("Read %d rows of %s: %s.%s", sheet.count, name, description, errors)
    for x in table.choice.get("sigma", []):
        if x.name and not x.is_error and "sigma" not in sheet.request.given:
            LOG.warning("%s: %s is taken as sigma, though its name leaves that open.", name, x)


def bundled_chronometers(
    name: str, covariance_file: object = None, layout: Layout | None = None
) -> Measurements:
    """H(z) in km/s/Mpc from a bundled compilation of cosmic chronometers.

    Parameters
    ----------
    name
        One of CHRONOMETERS.
    covariance_file, layout
        As for `read_measurements`. A file takes the place of the compilation's own covariance.
    """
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
    LOG.info("The covariance of favale2023 is built from the systematics of Moresco et al. 2020.")
    return data._replace(covariance=covariance)


def read_bao(
    data_file: object, covariance_file: object, known: Collection[str], layout: Layout | None = None
) -> tuple[Table, Measurements, list[str]]:
    """Read a table like Cobaya's BAO files: z, value, perhaps an error, and the quantity's name.

    Parameters
    ----------
    data_file, covariance_file, layout
        As for `read_measurements`.
    known
        The names that a row may have, such as "DM_over_rs".

    Returns
    -------
    The table, its measurements, and which of the `known` quantities each one is.
    """
    spellings = {f"{prefix}{name}".lower(): name for name in known for prefix in ("", "bao_")}

    def label_of(sheet: Sheet, row: int) -> str:
        cells = sheet.cells(row)
        if len(found := [x for x in cells if x.lower() in spellings]) != 1:
            problem = f"one column must name each row's quantity: {', '.join(known)}."
            if not found and len(words := [x for x in cells if x and not is_number(x)]) == 1:
                problem = f"{words[0][:40]!r} is not a distance that BAO measure, and {problem}"
            raise sheet.row_error(row, f"{problem} {_BAO_ADVICE}")
        return found[0]

    layout = (layout or Layout())._replace(label_of=label_of)
    table, data = read_with_errors(data_file, "value", covariance_file, layout)
    for name in ("z", "value"):
        table.refuse(table.columns[name] <= 0, name, "Give a positive number.")
    check_redshifts(table)
    return table, data, [spellings[label.lower()] for label in table.labels]
