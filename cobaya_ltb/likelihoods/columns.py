"""Which column of a table holds which quantity."""

import re
from collections.abc import Sequence
from pathlib import Path

from .text import Line, Row, TableError, is_number, split

# Spellings, once case, units and punctuation are gone.
_SPELLINGS = {
    "z": {"z", "redshift", "redshifts", "zcmb", "zhd", "zeff"},
    "H": {"h", "hz", "hubble", "hubblerate", "hubbleparameter", "hobs"},
    "D": {"d", "dz", "da", "distance", "angulardiameterdistance"},
    "mu": {"mu", "muz", "\u03bc", "\u00b5", "modulus", "distancemodulus", "mag", "magnitude", "mb"},
    "rho": {"rho", "rhoz", "\u03c1", "density"},
    "drift": {"drift", "redshiftdrift", "dzdw", "dzdt", "zdot", "vdot", "dvdt"},
    "value": {"value", "val", "y", "mean", "data", "measurement"},
    "r": {"r", "radius"},
    "curvature": {"curvature", "omkh2"},
    "t_bang": {"tbang", "tb", "bangtime"},
    "luminosity distance": {"dl", "luminositydistance"},
    "variance": {"var", "variance", "weight", "ivar"},
}
_MEASURED = ("H", "D", "mu", "rho", "drift")
_ERROR = re.compile("sigma|sig|\u03c3|error|err|uncertainty|unc|stddev|std|sd|delta|^e|^s|^d")
_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)|\bkm/s/Mpc\b", re.I)
_LABEL = re.compile(r"^\s*(columns?|fields?)\s*:", re.I)


def _role(name: str, value: str) -> str | None:
    """What a column's name says it holds, in a table of the quantity `value`."""
    word = re.sub(r"[\W_]", "", name.casefold())
    for role, spellings in _SPELLINGS.items():
        if word in spellings:
            return value if role == "value" else role
    subject = _ERROR.sub("", word)
    if subject != word and (
        not subject or subject in _SPELLINGS.get(value, set()) | {"value", "y"}
    ):
        return "sigma"
    return None


def _names(line: Line, delimiter: str) -> list[str]:
    text = _BRACKETS.sub("", _LABEL.sub("", line.text))
    if delimiter != " " and delimiter in text:
        return split(text, delimiter)
    # A comment need not use the delimiter of the rows.
    return split(text, next((mark for mark in ";," if mark in text), " "))


def find_columns(
    path: Path, preamble: Sequence[Line], rows: Sequence[Row], delimiter: str, wanted: Sequence[str]
) -> list[int]:
    """The index of each wanted column: by name if there is a header, and else by position."""
    width = min(len(row.cells) for row in rows)
    numeric = _numeric_run(rows, len(wanted))
    value = next((role for role in wanted if role in _MEASURED), "value")
    # An uncommented header outranks any comment; otherwise the nearest line wins.
    for line in sorted(preamble, key=lambda line: (line.comment, -line.number)):
        roles = [_role(name, value) for name in _names(line, delimiter)]
        known = [role for role in roles if role]
        complete = all(role in roles for role in wanted)
        fits = width <= len(roles) <= max(len(row.cells) for row in rows)
        # Rows may end in a reference of several words, or lack a column at the end.
        fits |= complete and max(map(roles.index, wanted)) < width and not line.comment
        if fits and (wanted[0] in roles or (known and not line.comment)):
            return _by_name(path, line, roles, numeric, wanted)
        if complete and [role for role in known if role in wanted] != list(wanted):
            if len(known) == len(roles) or not line.comment:
                raise TableError(
                    path,
                    line.number,
                    f"the header has {len(roles)} names and the rows have {width} cells. "
                    "Give each column one name without spaces.",
                )
    return _by_position(path, rows[0].line, numeric, wanted)


def _numeric_run(rows: Sequence[Row], shortest: int) -> list[int]:
    """The columns of numbers, up to the first text that follows enough of them."""
    sample = rows[:: len(rows) // 200 + 1]
    numeric: list[int] = []
    for i in range(max(len(row.cells) for row in sample)):
        filled = [row.cells[i] for row in sample if i < len(row.cells) and row.cells[i]]
        if filled and 2 * sum(map(is_number, filled)) >= len(filled):
            numeric.append(i)
        elif filled and len(numeric) >= shortest:
            break
    return numeric


def _by_name(
    path: Path, header: Line, roles: list[str | None], numeric: list[int], wanted: Sequence[str]
) -> list[int]:
    for role in wanted:
        if roles.count(role) > 1:
            raise TableError(path, header.number, f"two columns could be '{role}'. Keep one.")
    if all(role in roles for role in wanted):
        return [roles.index(role) for role in wanted]
    # Unknown names are read by position, if the known ones stand where that would put them.
    if len(numeric) == len(wanted) and all(
        i >= len(roles) or roles[i] in (None, role) for i, role in zip(numeric, wanted, strict=True)
    ):
        return numeric
    missing = ", ".join(f"'{role}'" for role in wanted if role not in roles)
    raise TableError(
        path, header.number, f"no column is named {missing}. Name the columns {', '.join(wanted)}."
    )


def _by_position(path: Path, line: int, numeric: list[int], wanted: Sequence[str]) -> list[int]:
    # The published Union 2.1 table has no header, and a host probability after the error.
    spare = 1 if tuple(wanted) == ("z", "mu", "sigma") else 0
    if not len(wanted) <= len(numeric) <= len(wanted) + spare:
        raise TableError(
            path,
            line,
            f"found {len(numeric)} columns of numbers and no header. "
            f"Keep just the columns {', '.join(wanted)}, or name them in a header.",
        )
    return numeric[: len(wanted)]
