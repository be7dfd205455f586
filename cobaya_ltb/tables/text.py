"""From the bytes that people save to lines, cells and numbers."""

import codecs
import csv
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the example inputs inside the package; a checkout, beside it.
EXAMPLES = next(
    (folder for folder in [_PACKAGE / "input_yamls"] if folder.is_dir()),
    _PACKAGE.parent / "input_yamls",
)

_ROOM_FOR_COMMENTS = 1000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")
)
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# A spreadsheet's error value, such as #DIV/0! or #N/A, is a bad cell and opens no comment.
_HASH = r"#(?![A-Z/0]+[!?]|N/A\b|NV\b|#+[,;\t] *[-+.\d])#*"
_COMMENT = re.compile(rf'\s*"?({_HASH}|%+|!|//)')
_TRAILING_COMMENT = re.compile(rf"\s{_HASH}.*")


class Line(NamedTuple):
    number: int
    text: str
    comment: bool


class Row(NamedTuple):
    line: int
    cells: list[str]


class TableError(InputError):
    """A file that cannot be read without guessing."""

    def __init__(self, path: Path, line: int | None, problem: str) -> None:
        super().__init__(f"{path}{f', line {line}' if line else ''}: {problem}")


def locate(name: object, max_bytes: float) -> Path:
    """The file that an option names. `{examples}` stands for the bundled input folder."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"{name!r} is not a file name. Give the path of a file.")
    path = Path(os.path.expanduser(os.fspath(name).replace("{examples}", str(EXAMPLES))))
    if not os.path.isfile(path):
        raise TableError(
            path, None, f"no such file. Check the path; a relative one starts from {Path.cwd()}."
        )
    if path.stat().st_size > max_bytes:
        raise TableError(path, None, f"over the limit of {max_bytes / 1e6:g} MB. Bin the data.")
    return path


def read_lines(path: Path, max_rows: float = math.inf) -> list[Line]:
    """The lines that hold anything, with comment marks taken off."""
    try:
        text = _decode(path.read_bytes())
    except OSError as error:
        raise TableError(path, None, f"{error.strerror}. Make the file readable.") from None
    except UnicodeDecodeError:
        raise TableError(path, None, "its encoding is damaged. Save it again as UTF-8.") from None
    if "\0" in text:
        raise TableError(path, None, "not a text file. Save it as CSV or plain text.")
    if not text.isascii() or "\x1a" in text:
        text = text.translate(_LOOKALIKES)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > max_rows + _ROOM_FOR_COMMENTS:
        raise TableError(path, None, f"over the limit of {max_rows:,} rows. Bin the data.")
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if mark := _COMMENT.match(line):
            lines.append(Line(number, line[mark.end() :], True))
        elif line.strip(' \t,;"|'):
            lines.append(
                Line(number, _TRAILING_COMMENT.sub("", line) if "#" in line else line, False)
            )
    return lines


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    if head.count(0) > len(head) / 3:  # UTF-16 with no mark
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:  # only the numbers matter, and legacy code pages agree on those
        return data.decode("cp1252", errors="replace")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def split(text: str, delimiter: str) -> list[str]:
    """The cells of a line; a space as the delimiter stands for any run of white space."""
    if delimiter == " ":
        cells = re.findall(r'"[^"]*"|\S+', text) if '"' in text else text.split()
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_delimiter(lines: Sequence[Line]) -> str:
    """The delimiter that leaves the least unread among the numbers of a sample of the lines."""
    sample = [line.text[:2000] for line in lines[:: len(lines) // 50 + 1]]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [[cell for cell in split(text, delimiter) if is_number(cell)] for text in sample]
        # "0,1;69,5" splits into numbers at its commas too, so count the digits that are explained.
        digits = sum(c.isdigit() for row in rows if len(row) > 1 for cell in row for c in cell)
        return digits, sum(map(len, rows)) if delimiter != "," else 0

    return max(";|\t ,", key=score)


def to_floats(path: Path, rows: Sequence[Row]) -> list[list[float]]:
    """Read cells that must all be numbers, with one decimal mark throughout."""
    with_comma, with_point, surely_decimal = None, None, False
    for line, cells in rows:
        for cell in cells:
            if not is_number(cell):
                shown = repr(cell[:40]) if cell else "an empty cell"
                raise TableError(path, line, f"{shown} is not a number. Mend or remove the row.")
            if "," in cell:
                with_comma = with_comma or (line, cell)
                surely_decimal = surely_decimal or not _GROUPED.fullmatch(cell)
            elif "." in cell:
                with_point = with_point or (line, cell)
    if with_comma and (with_point or not surely_decimal):
        line, cell = with_comma
        other = f" (line {with_point[0]} has {with_point[1]!r})" if with_point else ""
        raise TableError(
            path,
            line,
            f"the comma in {cell!r} could mark decimals or thousands{other}. "
            "Use decimal points throughout, and no thousands separator.",
        )
    to_python = str.maketrans(",dD", ".ee")
    return [[float(cell.translate(to_python)) for cell in row.cells] for row in rows]
