"""Which columns to read: those that the user names, or else by position, or by their headings."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .columns import Choice, Column
from .names import ANY_VALUE, LIGHT_CURVE, OTHER_OF, PARTS, PREFERENCE, SIDES, squash
from .quantities import MEASURED, PRECISE, QUANTITIES, UNCORRECTED, VELOCITY_DRIFT
from .sheet import Sheet, listed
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
        raise sheet.error("one column is chosen twice.", "Correct the option 'columns'.")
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
    lacks_error = said == roles[:2] and value in MEASURED
    is_title = said == (value, "z") and value in PRECISE
    return said in ((), roles) or lacks_error or is_title


def _usable(columns: list[Column]) -> list[Column]:
    """A column of text, such as "sys" for a photometric system, yields to one of numbers."""
    taken = {None, "other", *(x.role for x in columns if x.is_numeric)}
    return [x for x in columns if x.is_numeric or x.role not in taken]


def _may_be(role: str, x: Column, value: str) -> bool:
    """Whether the name of a column lets it stand for a role."""
    is_own = value not in (*MEASURED, "contrast")  # a user's quantity can have any name
    if role == value and is_own:
        return (x.role != "z" or x.subject.startswith("v")) and not x.is_error
    if role != "sigma":
        return (x.role != "sigma" and x.about == role) or not (x.role or x.about)
    if x.has("systematic", "confidence", *SIDES):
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
        is_other_drift = (x.subject in VELOCITY_DRIFT) != ("/s/" in (request.unit or ""))
        is_uncorrected, is_vague = x.subject in UNCORRECTED, x.subject in ANY_VALUE
        faults = x not in given, x.has("model"), is_other_drift, is_uncorrected, is_vague
        # A value with no error yields to one that has, if that is only less preferred.
        lacks_error = x not in errors and "sigma" in request.needed
        preference = PREFERENCE.get(x.subject, 0)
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
            if role == "mu" and found.subject in UNCORRECTED:
                _require_standardised(sheet, found)


def _require_standardised(sheet: Sheet, magnitude: Column) -> None:
    for x in sheet.columns:
        if x.name.lower() in LIGHT_CURVE and np.nan_to_num(sheet.sampled(x.position)).any():
            problem = f"{magnitude} is not standardised, since {x} is not zero."
            raise sheet.error(problem, "Give corrected magnitudes, or use Cobaya's sn.jla.")


def _described(column: Column) -> str:
    """Which other quantity a column holds, if its name says."""
    return OTHER_OF.get(column.subject or column.name.lower(), "")


def _not_found(sheet: Sheet, role: str, chosen: Choice) -> TableError:
    if not sheet.has_names:
        problem = f"found {len(sheet.leading)} columns of numbers and no header that fits them."
        return sheet.error(problem, "", *sheet.other_positions())
    value, problem = sheet.request.value, f"no column is named '{role}'"
    z = chosen["z"][0].position if "z" in chosen else None
    others = [x for x in sheet.columns if x.role == "other" or _described(x)]
    if role in MEASURED and others:
        is_distance = others[0].subject in QUANTITIES["D"].spellings[0].split()
        what = _described(others[0]) or ("a distance" if is_distance else "another quantity")
        formula = QUANTITIES[role].formulae.get(what)
        # Whatever their name, moduli are known by their values. D_L and D are not.
        moduli = [x for x in others if role == "mu" and sheet.is_typical(z, x.position, False)]
        return sheet.error(
            f"{problem}: {others[0]} is {what}.",
            f"Convert it to {role}: {formula}." if formula else f"Convert it to {role}.",
            *(sheet.remedy({role: [x.position]}, f"{x} holds distance moduli") for x in moduli),
        )
    if role == "sigma":
        sheet.numbers([chosen[value][0].position])  # its cells may hold the errors too
        return sheet.error(f"{problem}, or is known as the error of {chosen[value][0]}.")
    free = [x for x in sheet.columns if x.is_numeric and x.role != "sigma"]
    likely = [x for x in free if x.about == role]
    if role == value:
        unknown = [x for x in free if not (x.role or x.about)]
        likely = [x for x in likely if not x.role]
        likely = likely or [x for x in unknown if x.unit or sheet.is_typical(z, x.position)]
    elif likely[1:]:  # almost any small number would pass for a redshift
        likely = []
    return sheet.error(f"{problem}.", "", *(sheet.remedy({role: [x.position]}) for x in likely[:5]))


def errors_of(columns: list[Column], values: list[Column], role: str) -> dict[Column, list[Column]]:
    """The errors among the `columns`, by the value that each belongs to.

    If no value has one by name, the best value gets those that may be its own.

    Parameters
    ----------
    columns
        All that may be read, from left to right.
    values
        Those that could be the measured quantity, the best first.
    role
        That of the measured quantity.
    """
    best, names = values[0], {squash(x.name) for x in columns if x.role != role}
    is_fit = names & {*LIGHT_CURVE, "mberr"}  # whose magnitudes' errors are raw
    errors: dict[Column, list[Column]] = defaultdict(list)
    last, doubtful = Column(-1, role="z"), []  # the last quantity so far
    for before, x in pairwise([last, *columns]):
        if x.has("model") > best.has("model"):
            continue
        if x == best or x.role in (role, "other") or (x.role == "z" and x.position < best.position):
            last = x
        # sigma_AV is the error of a column AV, and mu_B_err of mu_B.
        is_anothers = x.about not in ("", role) or (x.tag and {x.tag, x.subject + x.tag} & names)
        is_stretch = x.name == "s" and names & {"es", "serr", "sigmas"}
        if x.role != "sigma" or is_anothers or is_stretch:
            continue
        named = [y for y in values if y.subject == x.subject and y.has("model") == x.has("model")]
        if named:  # MUERR is MU's
            errors[min(named, key=lambda y: len(x.modifiers ^ y.modifiers))].append(x)
        elif x.subject in UNCORRECTED:  # dmb may be the error of mu
            if not is_fit:
                doubtful.append(replace(x, is_sure=False))
        elif x.subject:  # H_err is the error of Hz
            errors[best].append(x)
        elif x.tag and role in MEASURED and not x.has("systematic"):
            # sigma_SALT2 may be the value's; T_err and sigma_v are those of some T and v.
            if x.name.lower().startswith(("sig", "err")) and x.tag not in PREFERENCE:
                doubtful.append(x)
        elif last in values:  # a bare sigma; in "H age sigma", it may be the age's
            errors[last].append(replace(x, is_sure=before == last or before.role in ("sigma", "z")))
        elif last.role == "z" or last.position > best.position:  # "z sigma H", "z H DA sigma"
            doubtful.append(replace(x, is_sure=last.role == "z"))
    return errors or {best: doubtful}


def best_of(sheet: Sheet, columns: list[Column], rank: Callable[[Column], Any]) -> Column | None:
    """Of any `columns` for one role, that with the lowest `rank`. Refuses a tie."""
    first = min(columns, key=rank, default=None)
    if first and (tied := [x for x in columns if x != first and rank(x) == rank(first)]):
        problem = f"two columns could be '{first.role}': {first} and {tied[0]}."
        remedy = sheet.remedy({str(first.role): [first.position]}, f"{first} is the one to read")
        raise sheet.error(problem, "Keep one.", remedy)
    return first


def _drawbacks(error: Column) -> tuple[bool, ...]:
    """Of one value's errors, that with the lowest is likeliest to be the whole error."""
    kinds = not error.has("total"), error.tag != "", error.has(*PARTS), error.has("relative")
    return *kinds, error.subject == "", not error.is_sure


def whole_error(sheet: Sheet, errors: list[Column]) -> Column | None:
    """The one of a value's `errors` to read, if any. Refuses one that leaves a part out."""
    # Alone, err2 may be a square or one side.
    if len(errors) == 1 and errors[0].name.lower().endswith("err2"):
        return replace(errors[0], is_sure=False)
    wholes = [x for x in errors if not x.has("systematic", *SIDES)]
    best = min(wholes, key=_drawbacks, default=None)
    if "sigma" not in sheet.request.needed:  # it only checks a covariance
        return best
    sides = {side for side in SIDES for x in errors if x.has(side)}
    has_mean = len(sides) == 2 and best and not best.has(*PARTS)
    # VizieR's two sides are e_X and E_X, and NASA's are Xerr1 and Xerr2.
    marks = {x.name[:2] for x in errors} | {x.name[-4:].lower() for x in errors}
    if (sides and not has_mean) or {"e_", "E_"} <= marks or {"err1", "err2"} <= marks:
        problem = "its errors are asymmetric, but the likelihood is Gaussian."
        raise sheet.error(problem, "Give one sigma in their place, such as their mean.")
    if best and (parts := _left_out(sheet, best, errors)):
        problem = f"the error in {listed(parts)} would be left out."
        if best.has(*PARTS) or not any(x.has("statistical") for x in parts):
            parts.insert(0, best)
        remedy = sheet.remedy({"sigma": [x.position for x in parts]}, "they add in quadrature")
        raise sheet.error(problem, "Give the total, and name it sigma_total.", remedy)
    return best_of(sheet, wholes, _drawbacks)


def _left_out(sheet: Sheet, error: Column, errors: list[Column]) -> list[Column]:
    """The parts among a value's `errors`, unless names or numbers show that `error` holds them."""
    parts = [x for x in errors if x != error and (x.has(*PARTS) or error.has(*PARTS))]
    # SNANA's MUERR is whole: its MUERR_SYS belongs with the covariance.
    is_snana = error.name == "MUERR" and all(x.name.startswith("MUERR_") for x in parts)
    if not parts or is_snana or error.has("total"):
        return []
    whole = sheet.sampled(error.position)
    together = np.linalg.norm([sheet.sampled(x.position) for x in parts], axis=0)
    if any(x.has("systematic") for x in parts):
        is_held = len(parts) > 1 and np.allclose(together, whole, rtol=0.05)
    else:
        is_status = [x.name.lower() for x in parts] == ["stat"] and not (together % 1).any()
        is_held = is_status or not (together > 1.05 * whole).any()
    return [] if is_held and not error.has(*PARTS) else parts
