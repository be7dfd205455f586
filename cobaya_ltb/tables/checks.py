"""What was read, against what it can be. A failure says what the numbers look like."""

import re
from typing import Any

import numpy as np

from ..numerics import Array
from .conversion import Table, drift_remedies
from .names import ANY_VALUE, MEASURED, PRECISE, meaning_of
from .sheet import MOST_NAMES, Sheet
from .source import Remedy
from .units import UNITS, factor

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median):?", re.I)
_BAND = re.compile(r"[a-z]|[-+.\d].*")  # r and h are bands, and no number is a label
_HIGHEST_REDSHIFT, _HIGHEST_USUAL_REDSHIFT = 2000, 30
_SMALLEST_DRIFT = 1e-7  # 1/Gyr; a drift in 1/yr is of order 1e-10
_LARGEST_MAGNITUDE_ERROR = 5
_OTHER_UNITS = {"H": ("1/Gyr", "1/s"), "D": ("Gpc", "kpc"), "rho": ("kg/m3", "g/cm3")}


def typical_distance(z: Array) -> Array:
    """A rough angular diameter distance in Mpc at redshifts z, good enough to judge units by."""
    return 4300 * z / (1 + z) ** 1.5


def _range(quantity: str, z: Array) -> Any:
    """The least and the most that a quantity can be at z. The usual size is their geometric mean.

    They are wide of any universe that one would fit, yet within a slip of units.
    """
    return {
        "H": np.outer([7, 700], 1 + z),
        "D": np.outer([0.1, 10], typical_distance(z)),
        "mu": (5, 60),
        "rho": np.outer([0.00147, 14.7], (1 + z) ** 3),
        "drift": (-((1 + z) ** 1.5), 1 + z),
    }[quantity]


def _lookalikes(z: Array) -> dict[str, Any]:
    """What a column that is out of range may hold, with its usual size at z."""
    return {
        "H over H0, which must be multiplied by H0": 1 + z,
        "H over c in 1/Mpc": (1 + z) / 4300,
        "distance moduli, for cobaya_ltb.Union21": 40,
        "BAO distances, for cobaya_ltb.BAO": typical_distance(z) / 120,
        "distances in Mpc": typical_distance(z) * (1 + z) ** 2,
    }


def _mostly(condition: np.ndarray) -> bool:
    return bool(np.mean(condition) > 0.5)


def _are_redshifts(column: Array, z: Array) -> bool:
    """As those of another frame are."""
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
    table.refuse(too_high, "z", "No survey reaches so far: mend or remove the row.")


def check_measurements(table: Table, value: Array, sigma: Array) -> None:
    """Refuse the `table` if its values and errors, now in our units, cannot be its quantity."""
    sheet, z = table.sheet, table.columns["z"]
    if (quantity := sheet.request.value) not in MEASURED:
        return check_redshifts(table, value_fits=True)
    least, most = _range(quantity, z)
    # An error excuses a value, but not a slip of units.
    slack = 0 if quantity == "mu" else 3 * np.minimum(sigma, abs(value))
    wrong = (value + slack < least) | (value - slack > most)
    if quantity == "drift":
        wrong |= abs(value) + sigma < _SMALLEST_DRIFT
    check_redshifts(table, value_fits=~wrong & (quantity in _OTHER_UNITS))
    if quantity == "mu":
        table.refuse(z == 0, "z", "A distance modulus needs z > 0: mend or remove the row.")
    if _mostly(wrong):
        looks, remedies = _explain(table, value, sigma, np.sqrt(abs(least * most)))
        problem = f"{table.choice[quantity][0]} is in the wrong units, or is another quantity"
        problem += f"{looks}. Give {quantity} in {sheet.request.unit or UNITS[quantity]}."
        table.refuse(wrong, quantity, problem, *remedies, *sheet.other_positions())
    is_extreme = (sigma < 1e-100) | (np.maximum(sigma, abs(value)) > 1e100)
    table.refuse(is_extreme, quantity, "It or its error is out of range. Check their units.")
    # A column that is only taken for the error must look like one. A density may be mere noise.
    for x in table.choice.get("sigma", [])[:1] if quantity in PRECISE else ():
        largest = _LARGEST_MAGNITUDE_ERROR if quantity == "mu" else value
        looks = "too large for errors" if _mostly(sigma > largest) and np.ptp(sigma) else ""
        if not x.is_error and (looks := "like redshifts" if _are_redshifts(sigma, z) else looks):
            problem = f"{x} would be sigma, but its numbers look {looks}."
            raise sheet.error(problem, "", *sheet.other_positions())


def _explain(table: Table, value: Array, sigma: Array, usual: Any) -> tuple[str, list[Remedy]]:
    """What values that are far from their `usual` size look like, and options that may help."""
    quantity, z = table.sheet.request.value, table.columns["z"]

    def resembles(size: Array) -> bool:
        return _mostly((value > size / 2) & (value < size * 2))

    if quantity == "drift":
        return "", drift_remedies()
    if _are_redshifts(value, z):
        return ": it looks like a second redshift", []
    if _mostly(sigma > 10 * abs(value)):
        return ": it is far below its error, as if a name stood over the wrong column", []
    for unit in _OTHER_UNITS.get(quantity, ()):
        if resembles(usual / factor(unit, UNITS[quantity])):
            remedy = Remedy("that is so", {"column_units": {"value": unit}})
            return f": it looks like {quantity} in {unit}", [remedy]
    return next((f": it looks like {x}" for x, y in _lookalikes(z).items() if resembles(y)), ""), []


def check_rows(sheet: Sheet) -> None:
    """Refuse a row that is labelled as a total, or as another quantity than the wanted one."""
    for row, label in list(zip(sheet.rows, sheet.sample[0], strict=True))[2:][-3:]:
        if _SUMMARY.fullmatch(label):
            raise sheet.row_error(row, f"the row {label!r} is a total or a summary. Remove it.")
    value, wanted = sheet.request.value, sheet.request.wanted
    is_named = any(x.role == value and x.subject not in ANY_VALUE for x in sheet.columns)
    for i, labels in enumerate(sheet.sample[:MOST_NAMES] if value in MEASURED else ()):
        roles = [None if _BAND.fullmatch(x) else meaning_of(x, wanted).role for x in labels]
        # Alone, "DA" is as likely the method of differential ages, and "H" a band.
        is_plain = max(map(len, labels)) > (1 if value == "D" else 2) and not is_named
        is_plain |= "".join(sheet.headings[i : i + 1]).lower() in ("quantity", "observable")
        if set(roles) == {"other", value} or (set(roles) == {"other"} and is_plain):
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
        table.refuse(z < 0, "z", "A redshift cannot be negative: mend or remove the row.")
        is_sum = len(z) > 3 and all(np.isclose(x[-1], x[:-1].sum(), 1e-3, 0) for x in (z, value))
        if is_sum and not np.allclose(value, z * value[-1] / (z[-1] or 1), 1e-2):
            raise table.sheet.row_error(len(z) - 1, "this row is a total. Remove it.")
    if (sigma := table.columns.get("sigma")) is not None:
        table.refuse(sigma <= 0, "sigma", "Give a positive error or remove the row.")
