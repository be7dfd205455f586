"""Which errors belong to which value, and which of them is the whole error."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .columns import Choice, Column
from .names import LIGHT_CURVE, MEASURED, PREFERENCE, UNCORRECTED, squash
from .sheet import Sheet, listed

SIDES, PARTS = ("lower", "upper"), ("statistical", "systematic")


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
    best, names = values[0], {squash(x.name) for x in columns}
    is_fit = not names.isdisjoint({*LIGHT_CURVE, "mberr"})  # whose magnitudes' errors are raw
    errors: dict[Column, list[Column]] = {}
    last, doubtful = Column(-1, role="z"), []  # a bare error belongs to the last quantity
    for before, x in pairwise([last, *columns]):
        is_rival = x.role in (role, "other") or (x.role == "z" and x.position < best.position)
        last = x if x == best or (is_rival and not x.has("model")) else last
        # sigma_AV beside AV is another column's.
        if x.role != "sigma" or x.about not in ("", role) or (x.tag and x.tag in names):
            continue
        named = [y for y in values if y.subject == x.subject and y.has("model") == x.has("model")]
        if named:
            owner = min(named, key=lambda y: y.has("observed") != x.has("observed"))
        elif x.has("model") and not best.has("model"):
            continue
        elif x.subject:
            owner = x if x.subject in UNCORRECTED else best
        else:
            owner = x if x.tag and role in MEASURED and not x.has("systematic") else last
        # dmb and sigma_SALT2 may be the value's; T_err and sigma_v are those of some T and v.
        is_qualified = x.name.lower().startswith(("sig", "err")) and x.tag not in PREFERENCE
        is_loose = owner == x and (not is_fit if x.subject else is_qualified)
        # So may the sigma of "z sigma H" and of "z H DA sigma".
        is_astray = owner != x and (owner.role == "z" or owner.position > best.position)
        is_next = x.subject or before == owner or before.role in ("sigma", "z")
        if owner in values:  # in "H age err", the error may be the age's
            errors.setdefault(owner, []).append(replace(x, is_sure=bool(is_next)))
        elif is_loose or is_astray:
            doubtful.append(replace(x, is_sure=owner.role == "z"))
    return errors if any(x.has("model") == best.has("model") for x in errors) else {best: doubtful}


def first_of(sheet: Sheet, ranked: list[Column], rank: Callable[[Column], object]) -> Column:
    """The first of some columns for one role. Refuses a tie in `rank`."""
    first = ranked[0]
    if ranked[1:] and rank(first) == rank(ranked[1]):
        problem = f"two columns could be '{first.role}': {first} and {ranked[1]}."
        remedy = sheet.remedy({str(first.role): [first.position]}, f"{first} is the one to read")
        raise sheet.error(problem, "Keep one.", remedy)
    return first


def _drawbacks(error: Column) -> tuple[bool, ...]:
    """Of one value's errors, that with the lowest is likeliest to be the whole error."""
    kinds = not error.has("total"), error.tag != "", error.has(*PARTS), error.has("relative")
    return *kinds, error.subject == "", not error.is_sure


def whole_error(sheet: Sheet, errors: list[Column]) -> Choice:
    """The one of a value's `errors` to read, if any. Refuses one that leaves a part out."""
    if len(errors) == 1 and errors[0].name.lower().endswith("err2"):  # with no err1, it is no side
        return {"sigma": [replace(errors[0], is_sure=False)]}
    wholes = sorted((x for x in errors if not x.has("systematic", *SIDES)), key=_drawbacks)
    if "sigma" in sheet.request.needed:  # else it only checks a covariance
        sides = {side for side in SIDES for x in errors if x.has(side)}
        has_mean = len(sides) == 2 and wholes and not wholes[0].has(*PARTS)
        # VizieR's two sides are e_X and E_X.
        if (sides and not has_mean) or {"e_", "E_"} <= {x.name[:2] for x in errors}:
            problem = "its errors are asymmetric, but the likelihood is Gaussian."
            raise sheet.error(problem, "Give one sigma in their place, such as their mean.")
        if wholes and (parts := _left_out(sheet, wholes[0], errors)):
            problem = f"the error in {listed(parts)} would be left out."
            if wholes[0].has(*PARTS) or not any(x.has("statistical") for x in parts):
                parts.insert(0, wholes[0])
            remedy = sheet.remedy({"sigma": [x.position for x in parts]}, "they add in quadrature")
            raise sheet.error(problem, "Give the total, and name it sigma_total.", remedy)
        wholes = wholes and [first_of(sheet, wholes, _drawbacks)]
    return {"sigma": wholes[:1]} if wholes else {}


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
