"""Which errors belong to which value, and which of them is the whole error."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .columns import Column
from .names import LIGHT_CURVE, MEASURED, PARTS, PREFERENCE, SIDES, UNCORRECTED, squash
from .sheet import Sheet, listed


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
