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
_ERROR_WORD = re.compile("sigma|sig|\u03c3|errors?|err|uncertainty|unc|stddev|std|sd|delta")
_ERROR_INITIAL = re.compile("^[eds]")  # as in eH, dH or sH
_PROSE = re.compile(r"\b(vs|versus|against|and|in|of|by|at|for|from|the|with)\b", re.I)
_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)|\bkm/s/Mpc\b", re.I)
_LABEL = re.compile(r"^\s*(columns?|fields?)\s*:", re.I)


def column_role(name: str, value: str) -> str | None:
    """What a column's name says it holds, in a table of the quantity `value`."""
    word = re.sub(r"[\W_]", "", name.casefold())
    for role, spellings in _SPELLINGS.items():
        if word in spellings:
            return value if role == "value" else role
    subjects = {"", "value", "y", *_SPELLINGS.get(value, ())}
    for marker in (_ERROR_WORD, _ERROR_INITIAL):
        if marker.search(word) and marker.sub("", word) in subjects:
            return "sigma"
    return None


def _roles(line: Line, delimiter: str, wanted: Sequence[str]) -> list[str | None]:
    value = next((role for role in wanted if role in _MEASURED), "value")
    return [column_role(name, value) for name in _names(line, delimiter)]


def is_header(line: Line, delimiter: str, wanted: Sequence[str]) -> bool:
    return set(wanted) <= set(_roles(line, delimiter, wanted))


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
    widest = max(len(row.cells) for row in rows)
    # An uncommented header outranks any comment; otherwise the nearest line wins.
    for line in sorted(preamble, key=lambda line: (line.comment, -line.number)):
        roles = _roles(line, delimiter, wanted)
        known = [role for role in roles if role]
        complete, prose = set(wanted) <= set(known), _PROSE.search(line.text)
        if complete:
            # Rows may end in a reference of several words, but not in numbers that have no name.
            named = {roles.index(role) for role in wanted}
            # With spaces between them, one name too many could be at either end.
            surplus = delimiter == " " and len(roles) > widest
            aligned = named <= set(numeric) and numeric[-1] < len(roles) and not surplus
            if aligned or (width == len(roles) == widest and not prose):
                return _by_name(path, line, roles, numeric, wanted)
            if not prose and [role for role in known if role in wanted] != list(wanted):
                raise TableError(
                    path,
                    line.number,
                    "the header's names do not line up with the columns of numbers. "
                    "Give each column one name without spaces, and fill it.",
                )
        elif width <= len(roles) <= widest and len(known) > line.comment and not prose:
            return _by_name(path, line, roles, numeric, wanted)
    return _by_position(path, rows[0].line, numeric, wanted)


def _numeric_run(rows: Sequence[Row], shortest: int) -> list[int]:
    """The columns of numbers, up to the first text that follows enough of them."""
    sample = rows[:: len(rows) // 200 + 1]
    numeric: list[int] = []
    for i in range(max(len(row.cells) for row in sample)):
        filled = [row.cells[i] for row in sample if i < len(row.cells) and row.cells[i]]
        if 2 * sum(map(is_number, filled)) >= len(sample):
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
            f"found {len(numeric)} columns of numbers and no header that fits them. "
            f"Keep just the columns {', '.join(wanted)}, or name them in a header.",
        )
    return numeric[: len(wanted)]
