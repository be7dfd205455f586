"""Which column of a table holds which quantity: as the user says, by position, or by name."""

from typing import Any

import numpy as np

from . import names
from .columns import Choice, Column
from .pairing import best_of, errors_of, whole_error
from .sheet import Sheet
from .source import TableError


def choose(sheet: Sheet) -> Choice:
    """The columns to read. Raises `TableError` where that would take a guess."""
    request = sheet.request
    chosen = {role: [_given(sheet, role, x) for x in xs] for role, xs in request.given.items()}
    if not chosen and (placed := _by_position(sheet)):
        return placed
    if sheet.has_names:
        _add_named(sheet, chosen)
    for role in (request.value, *request.needed):
        if role not in chosen:
            raise _not_found(sheet, role, chosen)
    used = [column.position for columns in chosen.values() for column in columns]
    if len(set(used)) < len(used):
        raise sheet.error("one column is chosen twice.", "Mend the option 'columns'.")
    return {role: chosen[role] for role in request.wanted if role in chosen}


def _given(sheet: Sheet, role: str, entry: str | int) -> Column:
    if type(entry) is int:  # and no bool, as YAML makes of an unquoted name such as no
        if not -sheet.widest <= entry < sheet.widest:
            raise sheet.error(f"there is no column {entry}.", "Count them from 0.")
        return sheet.column(entry if sheet.narrowest < sheet.widest else entry % sheet.widest, role)
    plain = [column.name for column in sheet.columns]
    bare = [name.partition("(")[0].strip() for name in plain]
    for spellings in (sheet.headings, plain, [x.casefold() for x in plain], bare):
        if sheet.has_names and spellings.count(entry) == 1:
            return sheet.columns[spellings.index(entry)]
    raise sheet.error(f"there is no one column {entry!r} in a header that fits the rows.")


def _by_position(sheet: Sheet) -> Choice:
    """Only if there are just enough columns of numbers, and names neither suffice nor disagree."""
    request, leading = sheet.request, sheet.leading
    roles = request.wanted if len(leading) >= len(request.wanted) else request.needed
    placed = {role: sheet.column(i, role) for role, i in zip(roles, leading, strict=False)}
    # The published Union 2.1 table has no header, and a host probability after the error.
    spare = tuple(placed) == ("z", "mu", "sigma")
    if sheet.has_names:
        unknown = {role for role, x in placed.items() if x.role != role or x.tag or x.has("model")}
        spare = spare and placed["sigma"].role == "sigma" and unknown != {"sigma"}
        fits = not unknown.isdisjoint(request.needed) and _names_allow(sheet, placed)
    else:
        fits = _loose_names_allow(sheet, roles)
    spare |= list(sheet.paired) == leading[1:2]
    if not (fits and 0 <= len(leading) - len(roles) <= spare):
        return {}
    return {role: [x] for role, x in placed.items()}


def _names_allow(sheet: Sheet, placed: dict[str, Column]) -> bool:
    """Whether each `placed` column may be its role, and no other is named for one of those."""
    value = sheet.request.value
    others = {x for x in _usable(sheet.columns) if not x.has("model")} - {*placed.values()}
    has_rival = any(x.role in placed and x.about in ("", x.role, value) for x in others)
    return not has_rival and all(_may_be(role, x, value) for role, x in placed.items())


def _loose_names_allow(sheet: Sheet, roles: tuple[str, ...]) -> bool:
    """Whether a header that does not line up, if there is one, has the `roles` in their order."""
    value = sheet.request.value
    said = tuple(x.role for x in sheet.columns if x.role in (*sheet.request.wanted, "other"))
    # A header may leave the error without a name. Its numbers are checked in any case.
    lacks_error = said == roles[:2] and value in names.MEASURED
    is_title = said == (value, "z") and value in names.PRECISE
    return said in ((), roles) or lacks_error or is_title


def _usable(columns: list[Column]) -> list[Column]:
    """A column of text, such as "sys" for a photometric system, yields to one of numbers."""
    taken = {None, "other", *(x.role for x in columns if x.is_numeric)}
    return [x for x in columns if x.is_numeric or x.role not in taken]


def _may_be(role: str, x: Column, value: str) -> bool:
    """Whether the name of a column lets it stand for a role."""
    is_own = value not in (*names.MEASURED, "contrast")  # a user's quantity can have any name
    if role == value and is_own:
        return (x.role != "z" or x.subject.startswith("v")) and not x.is_error
    if role != "sigma":
        return (x.role != "sigma" and x.about == role) or not (x.role or x.about)
    if x.has("systematic", "confidence", *names.SIDES):
        return False
    if is_own:  # as in "z vpec vpec_err"; and in "z x y", if y is not what was asked for
        is_letter = x.subject == "y" and value not in ("value", "y")
        return x.role in (None, role) or x.has("error") or is_letter
    return x.role in (None, role) and x.about in ("", value)


def _add_named(sheet: Sheet, chosen: Choice) -> None:
    """Add to the `chosen` columns those that the header names."""
    request, value = sheet.request, sheet.request.value
    given = [x for x in chosen.get(value, []) if x.name]
    # The name that the user chose is known from here on, so that X_err is X's error.
    every = sheet.columns_beside(given[0].name) if given else sheet.columns
    # In ragged rows, a position from the end may lie before the first name.
    columns, given = _usable(every), [every[max(x.position, -len(every))] for x in given]
    errors: dict[Column, list[Column]] = {}

    def rank(x: Column) -> tuple[Any, ...]:
        is_other_drift = (x.subject in names.VELOCITY_DRIFT) != ("/s/" in (request.unit or ""))
        is_uncorrected, is_vague = x.subject in names.UNCORRECTED, x.subject in names.ANY_VALUE
        faults = x not in given, x.has("model"), is_other_drift, is_uncorrected, is_vague
        # A value with no error yields to one that has, if that is only less preferred.
        lacks_error = x not in errors and "sigma" in request.needed
        preference = names.PREFERENCE.get(x.subject, 0)
        return faults, lacks_error, preference, x not in errors, x.has("observed")

    if values := sorted(given + [x for x in columns if x.role == value], key=rank):
        errors = errors_of(columns, values, value)
    for role in request.wanted:
        if role in chosen:
            continue
        if role == "sigma":
            found = whole_error(sheet, errors.get(min(values, key=rank), []) if values else [])
        else:
            found = best_of(sheet, [x for x in columns if x.role == role], rank)
        if found:
            chosen[role] = [found]
            if role == "mu" and found.subject in names.UNCORRECTED:
                _require_standardised(sheet, found)


def _require_standardised(sheet: Sheet, magnitude: Column) -> None:
    for x in sheet.columns:
        if x.name.lower() in names.LIGHT_CURVE and np.nan_to_num(sheet.sampled(x.position)).any():
            problem = f"{magnitude} is not standardised, since {x} is not zero."
            raise sheet.error(problem, "Give corrected magnitudes, or use Cobaya's sn.jla.")


def _not_found(sheet: Sheet, role: str, chosen: Choice) -> TableError:
    if not sheet.has_names:
        problem = f"found {len(sheet.leading)} columns of numbers and no header that fits them."
        return sheet.error(problem, "", *sheet.other_positions())
    value, problem = sheet.request.value, f"no column is named '{role}'"
    for x in sheet.columns if role in names.MEASURED else ():
        if (what := names.OTHER_OF.get(x.subject or x.name.lower())) or x.role == "other":
            problem += f": {x} is {what or 'another quantity'}."
            return sheet.error(problem, f"Convert it to {role}.")
    if role == "sigma":
        sheet.numbers([chosen[value][0].position])  # its cells may hold the errors too
        return sheet.error(f"{problem}, or is known as the error of {chosen[value][0]}.")
    free = [x for x in sheet.columns if x.is_numeric and x.role != "sigma"]
    likely = [x for x in free if x.about == role]
    if role == value:
        likely = [x for x in likely if not x.role] or [x for x in free if not (x.role or x.about)]
    elif likely[1:]:  # almost any small number would pass for a redshift
        likely = []
    return sheet.error(f"{problem}.", "", *(sheet.remedy({role: [x.position]}) for x in likely[:5]))
