"""Setting plain text: numbers, paragraphs and aligned tables."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence

_WIDTH = 100
_DIGITS_ON_DISK = 8
_FORMULA = re.compile(r" (=|<|\+-) |\[\S+, \S+\]")  # which is never split between lines


def fixed(value: float, digits: int, sign: str = "") -> str:
    """A `value` with so many decimals, and no sign if it rounds to zero. `sign` may be "+"."""
    rounded = round(float(value), digits) + 0.0
    return f"{rounded:{sign if rounded else ''}.{digits}f}"


def decimals(width: float, least: int, noise: float = 0) -> int:
    """The `least`, or as many as give two digits of a `width` that is above the `noise`."""
    return max(least, 1 - math.floor(math.log10(width))) if noise < width < math.inf else least


def interval(low: float, high: float, least: int, noise: float, sign: str = "") -> str:
    """The range from `low` to `high`, to its `decimals`; one number if its width is only noise."""
    if high - low <= noise:
        return fixed((low + high) / 2, least, sign)
    digits = decimals(high - low, least)
    return f"[{fixed(low, digits, sign)}, {fixed(high, digits, sign)}]"


def significant(value: float, width: float, least: int) -> str:
    """A `value` to the `least` significant digits, or to as many as give two of a `width`."""
    if value and math.isfinite(value) and 0 < width < math.inf:
        needed = 2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(width))
        least = min(max(least, needed), _DIGITS_ON_DISK)
    return f"{value + 0.0:#.{least}g}".removesuffix(".")


def listed(items: Iterable[object]) -> str:
    """The `items` as in "a, b and c"; empty if there are none."""
    *first, last = [*map(str, items)] or [""]
    return f"{', '.join(first)} and {last}" if first else last


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """The lines of a table of `rows`. The first column is set left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        indent + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def paragraph(text: str, indent: str = "  ", hanging: str = "") -> list[str]:
    """The lines of a `text`, wrapped, with an `indent`; and after the first, `hanging` too."""
    joined, later = _FORMULA.sub(lambda x: x[0].replace(" ", "\0"), text), indent + hanging
    lines = textwrap.wrap(
        joined, _WIDTH, initial_indent=indent, subsequent_indent=later, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def bullets(texts: Iterable[str], indent: str = "  ") -> list[str]:
    """The lines of a list that has one item for each of the `texts`."""
    return [line for text in texts for line in paragraph(f"- {text}", indent, "  ")]


def warning(text: str) -> list[str]:
    """The lines of a warning. What follows its first line is YAML to paste, and is not wrapped."""
    words, *pasted = text.splitlines()
    return [*paragraph(f"WARNING: {words}", ""), *pasted]
