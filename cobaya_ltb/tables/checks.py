"""Checks that the numbers are possible. A refusal says what they look like."""

import re
from typing import Any

import numpy as np

from ..numerics import Array
from .conversion import Table, drift_remedies
from .names import ANY_VALUE, meaning_of
from .quantities import MEASURED, PRECISE, QUANTITIES, UNITS
from .sheet import MOST_NAMES, Sheet
from .source import Remedy
from .units import factor

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median):?", re.I)
_BAND = re.compile(r"[a-z]|[-+.\d].*")  # r and h are bands, and no number is a label
_HIGHEST_REDSHIFT, _HIGHEST_USUAL_REDSHIFT = 2000, 30
_SMALLEST_DRIFT = 1e-7  # 1/Gyr; a drift in 1/yr is of order 1e-10
_LARGEST_MAGNITUDE_ERROR = 5


def _mostly(condition: np.ndarray) -> bool:
    return bool(np.mean(condition) > 0.5)


def _are_redshifts(column: Array, z: Array) -> bool:
    """Whether a column is close to z, as redshifts in another frame are."""
    return len(z) > 2 and float(np.ptp(z)) > 0.02 and np.allclose(column, z, rtol=0.01, atol=0.005)


def check_redshifts(table: Table, value_fits: np.ndarray | bool = False) -> None:
    """Refuse redshifts that no survey reaches.

    `value_fits` marks the rows whose value suits a z above 30, as in a forecast for the dark ages.
    """
    z, sheet = table.columns["z"], table.sheet
    too_high = z > np.where(value_fits, _HIGHEST_REDSHIFT, _HIGHEST_USUAL_REDSHIFT)
    if _mostly(too_high):
        problem = f"z is about {np.median(z):g}. These look like velocities cz in km/s."
        remedy = Remedy("they are velocities", {"column_units": {"z": "km/s"}})
        raise sheet.error(problem, "Divide them by c.", remedy, *sheet.other_positions())
    table.refuse(too_high, "z", "No survey reaches so far: correct or remove the row.")


def check_measurements(table: Table, value: Array, sigma: Array) -> None:
    """Refuse the `table` if its values and errors, now in our units, cannot be its quantity."""
    quantity, z = table.sheet.request.value, table.columns["z"]
    if quantity not in QUANTITIES or (limits := QUANTITIES[quantity].limits) is None:
        return check_redshifts(table, value_fits=True)
    # A value may be out of range by three errors, unless the column of errors is a guess or far
    # exceeds the values. A density or a drift may be that noisy.
    errors = table.choice.get("sigma", [])
    doubtful = [x for x in errors[:1] if quantity in PRECISE and not x.is_error]
    is_dwarfed = quantity in ("H", "D") and _mostly(sigma > 10 * abs(value))
    slack = 0 if doubtful or is_dwarfed or quantity == "mu" else 3 * sigma
    least, most = limits(z)
    wrong = (value + slack < least) | (value - slack > most)
    if quantity == "drift":
        wrong |= abs(value) + sigma < _SMALLEST_DRIFT
    check_redshifts(table, value_fits=~wrong & bool(QUANTITIES[quantity].other_units))
    if quantity == "mu":
        table.refuse(z == 0, "z", "A distance modulus needs z > 0: correct or remove the row.")
    if _mostly(wrong):
        if is_dwarfed and not doubtful:
            problem = "It is out of range, and far below its error."
            table.refuse(wrong, quantity, f"{problem} Put each name over its own column.")
        _refuse_values(table, value, wrong, np.sqrt(abs(least * most)))
    # One row is refused only if neither noise nor a peculiar velocity could explain it.
    is_blank = (value + 10 * sigma < least) | (value - 10 * sigma > most)
    is_blank &= (quantity == "mu") | (value < -10 * sigma)
    table.refuse(is_blank, quantity, "If that marks a missing value, remove the row.")
    is_extreme = (sigma < 1e-100) | (np.maximum(sigma, abs(value)) > 1e100)
    table.refuse(is_extreme, quantity, "It or its error is out of range. Check their units.")
    largest = _LARGEST_MAGNITUDE_ERROR if quantity == "mu" else value
    if doubtful and (_are_redshifts(sigma, z) or (_mostly(sigma > largest) and np.ptp(sigma) > 0)):
        looks = "like redshifts" if _are_redshifts(sigma, z) else "too large for errors"
        problem = f"{doubtful[0]} would be sigma, but its numbers look {looks}."
        raise table.sheet.error(problem, "", *table.sheet.other_positions())


def _refuse_values(table: Table, value: Array, wrong: np.ndarray, usual: Any) -> None:
    request, z = table.sheet.request, table.columns["z"]
    quantity, remedies = request.value, drift_remedies() if request.value == "drift" else []

    def resembles(typical: Array) -> bool:
        return _mostly((value > typical / 2) & (value < typical * 2))

    looks = [words for words, size in QUANTITIES[quantity].lookalikes.items() if resembles(size(z))]
    for unit in QUANTITIES[quantity].other_units:
        if resembles(usual / factor(unit, UNITS[quantity])):
            looks = [f"{quantity} in {unit}"]
            remedies = [Remedy("that is so", {"column_units": {"value": unit}})]
    looks = ["a second redshift"] if _are_redshifts(value, z) else looks
    problem = f"{table.choice[quantity][0]} is in the wrong units, or is another quantity"
    problem += f": it looks like {looks[0]}" if looks else ""
    problem += f". Give {quantity} in {request.unit or UNITS[quantity]}."
    table.refuse(wrong, quantity, problem, *remedies, *table.sheet.other_positions())


def check_rows(sheet: Sheet) -> None:
    """Refuse a row that is labelled as a total, or as another quantity than the wanted one."""
    for row in sheet.rows[-3:] if sheet.count > 2 else ():
        if _SUMMARY.fullmatch(label := "".join(sheet.cells(row)[:1])):
            raise sheet.row_error(row, f"the row {label!r} is a total or a summary. Remove it.")
    value, wanted = sheet.request.value, sheet.request.wanted
    is_named = any(x.role == value and x.subject not in ANY_VALUE for x in sheet.columns)
    headed = {x.position for x in sheet.columns if x.name.lower() in ("quantity", "observable")}
    for i, labels in enumerate(sheet.sample[:MOST_NAMES] if value in MEASURED else ()):
        roles = [None if _BAND.fullmatch(x) else meaning_of(x, wanted).role for x in labels]
        # Alone, "DA" is as likely the method of differential ages, and "H" a band.
        is_plain = max(map(len, labels)) > (1 if value == "D" else 2) and not is_named
        if set(roles) == {"other", value} or (
            set(roles) == {"other"} and (is_plain or i in headed)
        ):
            first = roles.index("other")
            problem = f"this row holds {labels[first]!r}, which is not {value}. Keep only the rows"
            raise sheet.row_error(
                sheet.rows[first], f"{problem} of {value}; for BAO use cobaya_ltb.BAO."
            )


def check_numbers(table: Table) -> None:
    """Refuse a NaN, a negative redshift, an error that is not positive, or a last row of sums."""
    for role, numbers in table.columns.items():
        table.refuse(~np.isfinite(numbers), role, "Give a finite number or remove the row.")
    if "z" in table.columns:
        z, value = table.columns["z"], table.columns[table.sheet.request.value]
        table.refuse(z < 0, "z", "A redshift cannot be negative: correct or remove the row.")
        is_sum = len(z) > 3 and all(np.isclose(x[-1], x[:-1].sum(), 1e-3, 0) for x in (z, value))
        if is_sum and not np.allclose(value, z * value[-1] / (z[-1] or 1), 1e-2):
            raise table.sheet.row_error(len(z) - 1, "this row is a total. Remove it.")
    if (sigma := table.columns.get("sigma")) is not None:
        table.refuse(sigma <= 0, "sigma", "Give a positive error or remove the row.")
