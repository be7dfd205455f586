"""Reading a chain file. On a long one, NumPy's reader would take a seventh of the report."""

from pathlib import Path

import numpy as np

from ..numerics import Array, compiled
from ..sampler.storage import complete_lines, parse_chain

_WORTH_COMPILING = 10_000_000  # bytes
_SPACE, _NEWLINE, _ZERO, _NINE, _POINT, _PLUS, _MINUS, _EXPONENT = b" \n09.+-e"
# Floats hold these powers exactly, and whole numbers of that many digits. So their product or
# quotient is rounded just once, to the float that any correct reader gives (Clinger 1990).
_POWERS = np.array([float(10**n) for n in range(23)])
_MOST_DIGITS = 15


def read_chain(path: Path) -> tuple[list[str], Array]:
    """The names and the complete rows. A file with anything unusual in it is left to NumPy."""
    content = complete_lines(path)
    if len(content) >= _WORTH_COMPILING:
        start = content.index(b"\n") + 1
        columns, _ = parse_chain(content[:start], path)
        # A cell takes two bytes or more, so more lines than this cannot all be rows.
        if 0 < (count := content.count(b"\n", start)) * len(columns) <= len(content) // 2:
            rows = np.empty((count, len(columns)))
            if _scan(np.frombuffer(content, np.uint8, offset=start), rows):
                return columns, rows
    return parse_chain(content, path)


@compiled
def _scan(text: np.ndarray, rows: Array) -> bool:
    """Fill a row from each line, if all are plain numbers. No loop passes a line's end."""
    at = 0
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            while text[at] == _SPACE:
                at += 1
            negative = text[at] == _MINUS
            whole, digits, at = _digits(text, at + negative, 0)
            places = 0
            if text[at] == _POINT:
                whole, places, at = _digits(text, at + 1, whole)
            power = -places
            if text[at] == _EXPONENT and (text[at + 1] == _PLUS or text[at + 1] == _MINUS):
                sign = 1 if text[at + 1] == _PLUS else -1
                exponent, length, at = _digits(text, at + 2, 0)
                if not 0 < length <= 3:
                    return False
                power += sign * exponent
            ended = text[at] == (_SPACE if j + 1 < rows.shape[1] else _NEWLINE)
            if not (ended and 0 < digits + places <= _MOST_DIGITS and abs(power) < len(_POWERS)):
                return False
            size = whole / _POWERS[-power] if power < 0 else whole * _POWERS[power]
            rows[i, j], at = -size if negative else size, at + 1
    return True


@compiled
def _digits(text: np.ndarray, start: int, whole: int) -> tuple[int, int, int]:
    """Append a run of digits to `whole`. Return that, their count, and where they end."""
    at = start
    while _ZERO <= text[at] <= _NINE:
        whole, at = 10 * whole + (text[at] - _ZERO), at + 1
    return whole, at - start, at
