"""The table of a planned survey: its redshifts and its errors."""

from typing import NamedTuple

import numpy as np

from ..tables import checks, units
from ..tables.columns import Column, Request
from ..tables.conversion import Table, convert
from ..tables.formats import read_sheet
from ..tables.sheet import Sheet
from ..tables.source import locate, opened

_ADVICE = "Give the columns z and sigma, under those names; or 'sigma (%)' for relative errors."


class Plan(NamedTuple):
    """The redshifts and errors of a survey.

    Attributes
    ----------
    table
        Its columns are "z" and "sigma". Relative errors are fractions; others are in our units.
    is_relative, has_unit
        What the heading of sigma says.
    """

    table: Table
    is_relative: bool
    has_unit: bool


def read_plan(name: object, quantity: str) -> Plan:
    """Read the file `name`, of z and the error of a `quantity`, such as "H", in any format."""
    request = Request(("z", quantity, "sigma"), ("z", "sigma"), {})
    with opened(path := locate(name)) as file:
        sheet = read_sheet(path, file, request)
        checks.check_rows(sheet)
        z, error = _columns(sheet, request)
        share = units.RELATIVE.get(error.unit.lower())
        # An absolute error has the unit of the value, so it is converted as that would be.
        role, column = ("share", Column(error.position)) if share else (quantity, error)
        table = convert(sheet, {"z": [z], role: [column]})
    columns = {"z": table.columns["z"], "sigma": table.columns[role] * (share or 1)}
    table = table._replace(columns=columns)
    for role, values in columns.items():
        table.refuse(~(np.isfinite(values) & (values > 0)), role, "Give a positive number.")
    checks.check_redshifts(table)
    return Plan(table, share is not None, error.unit != "")


def _columns(sheet: Sheet, request: Request) -> tuple[Column, Column]:
    if not sheet.headings and len(sheet.numeric) == 2 and sheet.widest == 2:
        return Column(0), Column(1)
    if not sheet.has_names:
        raise sheet.error("no header fits the rows.", _ADVICE)
    columns, found = sheet.columns, []
    for role in request.needed:
        named = [x for x in columns if x.role == role]
        if len(named) != 1:
            raise sheet.error(f"{len(named) or 'no'} columns could be '{role}'.", _ADVICE)
        found += named
    z, error = found
    if not _is_whole_error(error, request):
        raise sheet.error(f"{error} may not be the whole error of {request.value}.", _ADVICE)
    return z, error


def _is_whole_error(error: Column, request: Request) -> bool:
    is_own = error.about in ("", request.value)
    return error.is_error and is_own and not error.has("systematic", "lower", "upper")
