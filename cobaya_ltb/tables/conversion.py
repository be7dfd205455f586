"""The chosen columns in our units. A stated unit is converted or refused, never ignored."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics import Array
from . import units
from .columns import Choice, Column
from .quantities import DRIFT_UNITS, PRECISE, QUANTITIES, SPEED_OF_LIGHT, UNITS, VELOCITY_DRIFT
from .sheet import Sheet
from .source import Remedy

_MPC_OVER_H = re.compile(r"Mpc\s{0,3}/\s{0,3}h\b|\bh\W{0,3}-1\W{0,3}Mpc")


class Table(NamedTuple):
    """Columns of finite numbers in our units, in the file's order."""

    path: Path
    sheet: Sheet
    choice: Choice
    columns: dict[str, Array]  # by role, such as "z"
    description: str  # which columns were read, and in which units
    scale: float  # what took the value to our units
    labels: Sequence[str] = ()  # each row's quantity, in a table of several

    @property
    def lines(self) -> list[int | str]:
        """Where in the file each row is."""
        return [self.sheet.place(row) for row in range(self.sheet.count)]

    @property
    def precision(self) -> tuple[float, float]:
        """The least and greatest plausible ratio of an error to its value."""
        quantity = QUANTITIES.get("BAO" if self.labels else self.sheet.request.value)
        return (quantity and quantity.precision) or (0, np.inf)

    def refuse(self, bad: np.ndarray, column: str, problem: str, *remedies: Remedy) -> None:
        """Raise `TableError` for the first row that is marked `bad`, showing its `column`."""
        for row in np.flatnonzero(bad)[:1]:
            message = f"{column} is {self.columns[column][row]:g}. {problem}"
            raise self.sheet.row_error(row, message, *remedies)


def convert(sheet: Sheet, choice: Choice, column_units: Any = None) -> Table:
    """Read the chosen columns, and add the parts of an error in quadrature.

    `column_units`, the user's option, overrides the units in the header.
    """
    request, value, stated = sheet.request, sheet.request.value, column_units or {}
    if not isinstance(stated, Mapping) or not set(stated) <= {*map(request.key, request.wanted)}:
        raise InputError(f"'column_units' is {stated!r}. Write it as {{value: UNIT, sigma: UNIT}}.")
    numbers: dict[str, Any] = {}
    scales: dict[str, float] = {}
    ours, notes = UNITS | ({value: request.unit} if request.unit else {}), []
    read = iter(sheet.numbers([x.position for columns in choice.values() for x in columns]))
    for role, columns in choice.items():
        parts, is_stated = [], request.key(role) in stated
        for column in columns:
            unit = units.plain_unit(stated.get(request.key(role), column.unit))
            # A user's own quantity stays in the unit of its column.
            target = ours.setdefault(value if role == "sigma" else role, unit)
            if role == "sigma" and value != "mu" and (share := units.RELATIVE.get(unit.lower())):
                scale, note = share * abs(numbers[value]), f" as {unit} of {value}"
            elif role == "sigma" and not (unit and target):
                scale, note = scales[value], ""
            else:
                scale = scales[role] = _scale(sheet, choice, role, column, unit, target, is_stated)
                note = f" in {unit or target}" if unit or target else ""
            parts.append(next(read) * scale)
            notes.append(f"{role} from {column}{note}")
        least = np.min(parts, axis=0)  # a negative part must not hide in the sum
        numbers[role] = np.where(least < 0, least, np.hypot.reduce(parts))
    return Table(sheet.path, sheet, choice, numbers, ", ".join(notes), scales.get(value, 1.0))


def drift_remedies() -> list[Remedy]:
    """The values that the option `units` of a drift can have."""
    return [Remedy(f"they are in {x}", {"units": x}) for x in reversed(DRIFT_UNITS)]


def _scale(
    sheet: Sheet, choice: Choice, role: str, column: Column, unit: str, ours: str, is_stated: bool
) -> float:
    """What takes a column from its `unit`, which the user may have stated, to the unit `ours`."""
    option = {"column_units": {sheet.request.key(role): ours or "-"}}
    remedies = [Remedy(f"{column} is in fact in {ours or 'no unit'}", option)]
    if not unit and not is_stated:
        if role == "D" and _MPC_OVER_H.search(sheet.remarks):
            problem = "a remark says that lengths are in Mpc/h, not Mpc."
            raise sheet.error(problem, "Convert them, and change the remark.", *remedies)
        if role == "drift" and column.subject in VELOCITY_DRIFT and "/s/" not in ours:
            unit = "cm/s/yr"  # or the like, which `units` must then say
    if scale := units.factor(unit or ours, ours):
        return scale
    if role == "z" and (scale := units.factor(unit, "km/s")):
        return scale / SPEED_OF_LIGHT
    if role == "drift":
        remedies = drift_remedies() + remedies
    # Overriding a unit that means something, such as Mpc/h or 95%, would only hide the fault.
    if re.search(r"\bh\b|h_?\d|pch|hMpc|%|sig|\u03c3|fraction|per ?cent|pct", unit):
        remedies = []
    elif role in PRECISE and "z" in choice and units.is_unit(unit):
        # A unit of another quantity may be a slip, as km/s for H is, only if the values say so.
        remedies = remedies if sheet.is_typical(choice["z"][0].position, column.position) else []
    problem = f"{column} is in {unit!r}, which cannot be converted to {ours or 'a pure number'}."
    raise sheet.error(problem, "Convert the column, and change its heading.", *remedies)
