"""The one reader of users' tables: open the file, choose the columns, convert them, check them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..numerics import Array
from . import checks
from .choice import choose
from .columns import Column, Request, parse_columns
from .conversion import Table, convert
from .covariance import read_covariance as read_covariance
from .formats import MAX_ROWS as MAX_ROWS
from .formats import read_sheet
from .names import squash
from .sheet import Sheet
from .source import locate, opened

# The names of longitude and latitude: equatorial, and then Galactic.
_NAMES = (
    ("ra radeg raj2000 raicrs rightascension", "dec decdeg dedeg decj2000 dej2000 deicrs decl"),
    ("l ldeg glon gall lgal", "b bdeg glat galb bgal"),
)
_FEWEST_TO_JUDGE = 4  # rows, from which longitudes that are all below 24 are taken for hours


class Layout(NamedTuple):
    """What the user says of a table. The first three are the likelihood's options of those names.

    See "Tables" in docs/your_data.md. `unit` is that in which to return the value, if it is not
    the usual one of its quantity. In a table of several quantities, `label_of` names that of
    a row.
    """

    columns: Any = None
    column_units: Any = None
    covariance_kind: Any = None
    unit: str | None = None
    label_of: Callable[[Sheet, int], str] | None = None


def read_table(
    name: object, wanted: Sequence[str], optional: int = 0, layout: Layout | None = None
) -> Table:
    """Read some columns of a table in any format. See "Tables" in docs/your_data.md.

    Parameters
    ----------
    name
        The file.
    wanted
        The roles of the columns, such as ("z", "H", "sigma"). The second is the value.
    optional
        How many of the last of those may be absent.
    layout
        What the user says of the table.

    Raises
    ------
    TableError
        If reading would take a guess.
    """
    layout, wanted = layout or Layout(), tuple(wanted)
    given = parse_columns(layout.columns, wanted)
    request = Request(wanted, wanted[: len(wanted) - optional], given, layout.unit)
    with opened(path := locate(name)) as file:
        sheet = read_sheet(path, file, request)
        checks.check_rows(sheet)
        labels = [layout.label_of(sheet, i) for i in range(sheet.count)] if layout.label_of else []
        table = convert(sheet, choose(sheet), layout.column_units)
    table = table._replace(labels=labels)
    if optional and "sigma" in table.columns and _has_placeholders(table):
        del table.columns["sigma"], table.choice["sigma"]
        table = table._replace(description=table.description.partition(", sigma from")[0])
    checks.check_numbers(table)
    return table


def _has_placeholders(table: Table) -> bool:
    """Whether all the errors are one impossible number, as in releases that have a covariance."""
    sigma, size = table.columns["sigma"], abs(table.columns[table.sheet.request.value])
    least, most = table.precision
    is_possible = (sigma > least * size) & (sigma / most <= size if most < np.inf else True)
    return len(np.unique(sigma)) == 1 and not is_possible.any()


class Angles(NamedTuple):
    """Longitudes and latitudes in degrees, and whether they are equatorial or else Galactic."""

    longitude: Array
    latitude: Array
    equatorial: bool


def read_angles(name: object, quantity: str, layout: Layout) -> Angles | None:
    """The columns `ra` and `dec`, or `l` and `b`, of a table of a `quantity`; None if it has none.

    `name` and `layout` are as for `read_table`. Raises `TableError` unless they are in degrees.
    """
    wanted = ("z", quantity, "sigma")
    request = Request(wanted, wanted[:2], parse_columns(layout.columns, wanted), layout.unit)
    with opened(path := locate(name)) as file:
        sheet = read_sheet(path, file, request)
        if not (columns := direction_columns(sheet)):
            return None
        longitude, latitude = _in_degrees(sheet, *columns)
        return Angles(longitude, latitude, squash(columns[0].name) in _NAMES[0][0].split())


def direction_columns(sheet: Sheet) -> list[Column]:
    """The columns of longitude and latitude in a `sheet`, if it has both."""
    for pair in _NAMES if sheet.has_names else ():
        found = [[x for x in sheet.columns if squash(x.name) in y.split()] for y in pair]
        if all(found):
            return [x[0] for x in found]
    return []


def _in_degrees(sheet: Sheet, *columns: Column) -> list[Array]:
    for x in columns:
        if not x.is_numeric or not (x.unit or "deg").lower().startswith(("deg", "\u00b0")):
            raise sheet.error(
                f"{x} is not in decimal degrees.",
                "Convert it: an hour is 15 degrees, and a radian 57.2958.",
            )
    angles = list(sheet.numbers([x.position for x in columns]))
    for x, values, (low, high) in zip(columns, angles, ((-180, 360), (-90, 90)), strict=True):
        for row in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
            problem = f"{x} is {values[row]:g}. Give it in degrees, from {low} to {high}."
            raise sheet.row_error(row, problem)
    is_stated = columns[0].unit or squash(columns[0].name).endswith("deg")
    if sheet.count >= _FEWEST_TO_JUDGE and 0 < np.abs(angles[0]).max() <= 24 and not is_stated:
        raise sheet.error(
            f"{columns[0]} is never above 24, as if it were in hours or radians.",
            f"Convert it to degrees. If it is in degrees, name it {columns[0].name}_deg.",
        )
    return angles
