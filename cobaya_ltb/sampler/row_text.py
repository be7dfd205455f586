"""Rows as Cobaya prints them, with "%15.8g". Python's own formatting takes a tenth of a step."""

from collections.abc import Sequence

import numpy as np

from ..numerics import Array, compiled

_DIGITS = 8
_POWERS = 10.0 ** np.arange(13)
_ZERO, _POINT, _MINUS = b"0.-"


def row_text(rows: Array, widths: Sequence[int]) -> bytes:
    """Each number to eight digits, set right in its width of 15 or more."""
    ends = np.cumsum(np.add(widths, 1)) - 1
    text = np.full((len(rows), ends[-1] + 1), ord(" "), np.uint8)
    text[:, -1] = ord("\n")
    left = np.zeros(rows.shape, bool)
    _print(np.ascontiguousarray(rows), ends, text, left)
    i, j = left.nonzero()
    rest = "%15.8g" * len(i) % tuple(rows[i, j].tolist())
    cells = np.frombuffer(rest.encode(), np.uint8).reshape(-1, 15)
    text[i[:, None], ends[j, None] + np.arange(-15, 0)] = cells
    return text.tobytes()


@compiled
def _print(rows: Array, ends: np.ndarray, text: np.ndarray, left: np.ndarray) -> None:
    """Mark as `left` the numbers that need an exponent, or whose rounding is too close to call."""
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            size, places = abs(rows[i, j]), 0
            while places < 11 and size * _POWERS[places] < _POWERS[_DIGITS - 1]:
                places += 1
            scaled = size * _POWERS[places]
            if not 1e7 <= scaled < 1e8 - 1 or abs(scaled % 1 - 0.5) < 1e-6:
                left[i, j] = True
                continue
            whole, at = int(scaled + 0.5), ends[j]
            while places and whole % 10 == 0:
                whole, places = whole // 10, places - 1
            while whole or places >= 0:
                at, places = at - 1, places - 1
                text[i, at], whole = _ZERO + whole % 10, whole // 10
                if places == 0:
                    at -= 1
                    text[i, at] = _POINT
            if rows[i, j] < 0:
                text[i, at - 1] = _MINUS
