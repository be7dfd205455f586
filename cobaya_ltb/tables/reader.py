"""The one reader of users' tables: open the file, choose the columns, convert them, check them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import checks
from .choice import choose
from .columns import Request, parse_columns
from .conversion import Table, convert
from .covariance import read_covariance as read_covariance
from .formats import MAX_ROWS as MAX_ROWS
from .formats import read_sheet
from .sheet import Sheet
from .source import locate, opened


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
