"""From the text that people save to lines, cells and numbers."""

import csv
import re
from collections.abc import Sequence
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from .source import EXAMPLES as EXAMPLES
from .source import TableError as TableError
from .source import Unreadable

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")
)
_NUMBER = re.compile(r"[+-]?((\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_TO_PYTHON = str.maketrans(",dD", ".ee")
PLUS_MINUS = re.compile(r"\\pm(?![a-zA-Z])|\u00b1|\+/-")
# In cells that are joined by tabs: an empty one, or one with a number as a word of its own. It does
# not match "Abell 161", "MS 1137.5+6625", or a reference that ends the row in "arXiv 1201.3609".
_SEVERAL_CELLS = re.compile(r"(^|\t)(\t|[-+\d.,]+ )| [-+]?\d*[.,]\d+([eE][-+]?\d+)?\s")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's error value, such as #DIV/0! or #N/A, is a bad cell and opens no comment.
_HASH = r"#(?![A-Z/0]+[!?]|N/A\b|NV\b|#+[,;\t] *[-+.\d])#*"
_COMMENT = re.compile(rf'\s*"?({_HASH}|%+|!|//)')
_TRAILING_COMMENT = re.compile(rf"\s{_HASH}.*")


class Line(NamedTuple):
    """A line of a file, counted from 1, without any comment mark."""

    number: int
    text: str
    comment: bool


Row = tuple[int | str, list[str]]  # where some cells are in the file, and the cells


def tidy(text: str) -> str:
    """The text of a file, with plain spaces, minus signs and line ends."""
    if "\0" in text:
        raise Unreadable("not a text file. Save it as CSV, plain text or FITS.")
    return text.translate(_LOOKALIKES).replace("\r\n", "\n").replace("\r", "\n")


def lines_of(text: str, first: int = 1) -> list[Line]:
    """The lines of a text that hold anything. `first` is the number of its first line."""
    lines = []
    for number, line in enumerate(text.split("\n"), first):
        if not line[:1].isdigit() and (mark := _COMMENT.match(line)):
            lines.append(Line(number, line[mark.end() :], True))
        elif line.strip(' \t,;"|'):
            text = _TRAILING_COMMENT.sub("", line) if "#" in line else line
            lines.append(Line(number, text, False))
    return lines


def is_number(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a decimal comma or Fortran's D."""
    return _NUMBER.fullmatch(cell) is not None


def to_float(cell: str) -> float:
    """The value of a cell that `is_number`."""
    return float(cell.translate(_TO_PYTHON))


def split(text: str, delimiter: str, keep_empty: bool = False) -> list[str]:
    """The cells of a line, without the empty ones at its end unless `keep_empty` is set.

    A space as the delimiter stands for any run of white space. Its empty cells, "", all stay.
    """
    if delimiter == " " and '"' not in text and "'" not in text:
        return text.split()
    if delimiter == " ":
        cells = re.findall(r'"[^"]*"|\S+', text)
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1] and not keep_empty and delimiter != " ":
        cells.pop()
    return cells


def find_delimiter(lines: Sequence[Line]) -> str:
    """The delimiter that leaves the least unread among the numbers of a sample of the lines."""
    sample = [line.text[:2000] for line in lines[:: len(lines) // 50 + 1]]
    cells = {mark: [split(PLUS_MINUS.sub(mark, x), mark) for x in sample] for mark in ";|\t ,"}
    numbers = {mark: [[x for x in row if is_number(x)] for row in cells[mark]] for mark in cells}

    def score(mark: str) -> tuple[int, int]:
        # "0,1;69,5" splits into numbers at its commas too, so count the digits that are explained.
        digits = sum(c.isdigit() for row in numbers[mark] if row[1:] for c in "".join(row))
        return digits, sum(map(len, numbers[mark])) if mark != "," else 0

    def keeps_names_whole(mark: str) -> bool:
        is_sound = not any(_SEVERAL_CELLS.search("\t".join(row)) for row in cells[mark] if row[1:])
        return is_sound and 2 * sum(len(row) > 1 for row in numbers[mark]) >= len(sample) > 0

    best = max(cells, key=score)
    # Spaces explain more digits than tabs do if a name is "Abell 161".
    return next(filter(keeps_names_whole, ";|\t"), best) if best == " " else best


def to_floats(rows: Sequence[Row]) -> Array:
    """Read cells that must all be numbers, with one decimal mark throughout, into a flat array."""
    cells = [cell for _, row in rows for cell in row]
    if (numbers := plain_floats(cells)) is not None:
        return numbers

    lines = {cell: line for line, row in reversed(rows) for cell in row}
    for cell in filterfalse(is_number, cells):
        shown = repr(cell[:40]) if cell else "an empty cell"
        raise Unreadable(f"{shown} is not a number. Correct or remove the row.", lines[cell])
    commas = [x for x in cells if "," in x]
    if commas and ("." in "".join(cells) or all(map(_THOUSANDS.fullmatch, commas))):
        problem = f"the comma in {commas[0]!r} could mark decimals or thousands."
        raise Unreadable(f"{problem} Use only decimal points.", lines[commas[0]])
    return np.fromiter(map(to_float, cells), float)


def plain_floats(cells: Sequence[str]) -> Array | None:
    """The cells as numbers, quickly, if they are as programs write them; else None."""
    joined = "".join(cells)
    if not joined.isascii() or "_" in joined:  # which Python would accept
        return None
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None
