"""Which column of a table holds which quantity: as the user says, by name, or by position."""

import numpy as np

from . import names
from .columns import Choice, Column
from .pairing import SIDES, errors_of, first_of, whole_error
from .sheet import Sheet
from .source import TableError


def choose(sheet: Sheet) -> Choice:
    """The columns to read. Raises `TableError` where that would take a guess."""
    request = sheet.request
    chosen = {role: [_given(sheet, role, x) for x in xs] for role, xs in request.given.items()}
    if sheet.has_names:
        _add_named(sheet, chosen)
    if not set(request.needed) <= set(chosen):
        if request.given or not (positions := _by_position(sheet, chosen)):
            raise _not_found(sheet, chosen)
        chosen = positions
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
            return sheet.column(spellings.index(entry))
    raise sheet.error(f"there is no one column {entry!r} in a header that fits the rows.")


def _add_named(sheet: Sheet, chosen: Choice) -> None:
    """Add to the `chosen` columns those that the header names."""
    request, value = sheet.request, sheet.request.value
    given = [x for x in chosen.get(value, []) if x.name]
    # The name that the user chose is known from here on, so that X_err is X's error.
    columns = sheet.columns_beside(names.squash(given[0].name)) if given else sheet.columns
    # A column of text, such as "sys" for a photometric system, yields to one of numbers.
    numeric = set(sheet.numeric)
    taken = {None, "other", *(x.role for x in columns if x.position in numeric)}
    usable = [x for x in columns if x.position in numeric or x.role not in taken]

    def rank(x: Column) -> tuple[tuple[bool, ...], int, bool]:
        is_other_drift = (x.subject in names.VELOCITY_DRIFT) != ("/s/" in (request.unit or ""))
        is_uncorrected, is_vague = x.subject in names.UNCORRECTED, x.subject in names.ANY_VALUE
        faults = x.has("model"), is_other_drift, is_uncorrected, is_vague
        return faults, names.PREFERENCE.get(x.subject, 0), x.has("observed")

    ranked = sorted(usable, key=rank)
    found = {role: [x for x in ranked if x.role == role] for role in request.wanted}
    for role in request.wanted:
        if role not in (value, "sigma", *chosen) and found[role]:
            chosen[role] = [first_of(sheet, found[role], rank)]
    if not (values := [columns[x.position] for x in given] + found[value]):
        return
    errors = errors_of(usable, values, value)
    if value not in chosen:
        is_third = sheet.leading[2:] == [values[0].position] and not request.given
        if _is_mere_letter(values[0], value) and is_third and not any(errors.values()):
            return
        # A value with no error yields to one that has, if that is only less preferred.
        depth = 1 if "sigma" in request.needed else 2
        peers = [x for x in values if rank(x)[:depth] == rank(values[0])[:depth]]
        values = [x for x in peers if x in errors] or peers
        chosen[value] = [first_of(sheet, values, rank)]
        if values[0].subject in names.UNCORRECTED:
            _require_standardised(sheet, values[0])
    is_open = "sigma" in request.wanted and "sigma" not in chosen
    if is_open and (error := whole_error(sheet, errors.get(values[0], []))):
        chosen["sigma"] = [error]


def _is_mere_letter(x: Column, value: str) -> bool:
    """Where a user has given the quantity a name, the y of "z x y" need not be its value."""
    return x.subject == "y" and value not in (*names.QUANTITIES, "value", "y")


def _require_standardised(sheet: Sheet, magnitude: Column) -> None:
    for x in sheet.columns:
        if x.name.lower() in names.LIGHT_CURVE and np.nan_to_num(sheet.sampled(x.position)).any():
            problem = f"{magnitude} is not standardised, since {x} is not zero."
            raise sheet.error(problem, "Give corrected magnitudes, or use Cobaya's sn.jla.")


def _by_position(sheet: Sheet, named: Choice) -> Choice:
    """Only if there are just enough columns of numbers, and no name says otherwise."""
    request, leading = sheet.request, sheet.leading
    roles = request.wanted if len(leading) >= len(request.wanted) else request.needed
    chosen = {role: sheet.column(i, role) for role, i in zip(roles, leading, strict=False)}
    # The published Union 2.1 table has no header, and a host probability after the error.
    spare = roles == ("z", "mu", "sigma") or list(sheet.paired) == leading[1:2]
    if sheet.has_names:
        # The true error may stand in the spare column, or after a column of text.
        errors = [x for x in sheet.columns if x.role == "sigma" and x.position in sheet.numeric]
        errors = [x for x in errors if _may_be("sigma", x, request.value)]
        spare &= errors != [] and (request.value not in named or "sigma" in named)
        fits = errors in ([], [chosen.get("sigma")])
        fits &= all(_may_be(role, x, request.value) for role, x in chosen.items())
    else:
        # A header may leave the error without a name. Its numbers are checked in any case.
        said = tuple(x.role for x in sheet.columns if x.role in (*request.wanted, "other"))
        fits = said in ((), roles) or (request.value in names.MEASURED and said == roles[:2])
        fits |= said == (request.value, "z") and request.value in names.PRECISE  # a title
    fits &= len(roles) <= len(leading) <= len(roles) + spare
    return {role: [x] for role, x in chosen.items() if fits}


def _may_be(role: str, x: Column, value: str) -> bool:
    """Whether the name of a column lets it stand for a role."""
    is_own = value not in (*names.MEASURED, "contrast")  # a user's quantity can have any name
    if role == value and is_own:
        return (x.role != "z" or x.subject.startswith("v")) and not x.is_error
    if role != "sigma":
        return x.role == role or (x.role != "sigma" and x.about == role) or not (x.role or x.about)
    if x.has("systematic", *SIDES):
        return False
    if not is_own:
        return x.role in (None, role) and x.about in ("", value) and x.name.casefold() != "mberr"
    if x.role == "unrelated":  # as vpec_err is
        return x.has("error") and not x.has("confidence")
    return x.role in (None, role) or _is_mere_letter(x, value)


def _not_found(sheet: Sheet, chosen: Choice) -> TableError:
    if not sheet.has_names:
        problem = f"found {len(sheet.leading)} columns of numbers and no header that fits them."
        return sheet.error(problem, "", *sheet.other_positions())
    value, columns = sheet.request.value, sheet.columns
    role = next(role for role in (value, *sheet.request.needed) if role not in chosen)
    problem = f"no column is named '{role}'"
    for x in columns if role in names.MEASURED else ():
        if x.role == "other" or x.name.lower() in names.OTHER_OF:
            what = names.OTHER_OF.get(x.name.lower()) or names.OTHER_OF.get(x.subject)
            problem += f": {x} is {what or 'another quantity'}."
            return sheet.error(problem, f"Convert it to {role}.")
    if role == "sigma":
        sheet.numbers([chosen[value][0].position])  # its cells may hold the errors too
        return sheet.error(f"{problem}, or is known as the error of {chosen[value][0]}.")
    # Almost any small number would pass for a redshift, so one name alone must say that it is one.
    spelt_out = [x for x in columns if role == "z" and "redshift" in x.name.lower()]
    free = [x for x in columns if (x.about == role or x in spelt_out) and x.role != "sigma"]
    if role == value:
        free = [x for x in free if not x.role] or [x for x in columns if not (x.role or x.about)]
    free = [x for x in free if x.position in sheet.numeric and (role == value or len(free) == 1)]
    return sheet.error(f"{problem}.", "", *(sheet.remedy({role: [x.position]}) for x in free[:5]))
