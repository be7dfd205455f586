"""The one reader of users' tables and covariances."""

import re
from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numerics import Array
from .columns import find_columns, is_header
from .text import (
    Line,
    Row,
    TableError,
    find_delimiter,
    is_number,
    locate,
    read_lines,
    split,
    to_floats,
)

MAX_ROWS = 1_000_000
MAX_COVARIANCE_ROWS = 20_000
MAX_TABLE_BYTES = 2e8
_MAX_COVARIANCE_BYTES = 4e9


class Table(NamedTuple):
    """Columns of finite numbers, in the file's order, with the line that each row came from."""

    path: Path
    lines: list[int]
    columns: dict[str, Array]

    def refuse(self, bad: NDArray[np.bool_], column: str, problem: str) -> None:
        """Raise for the first row that is marked bad."""
        if bad.any():
            row = int(bad.argmax())
            value = self.columns[column][row]
            raise TableError(self.path, self.lines[row], f"{column} is {value:g}. {problem}")


def read_table(name: object, wanted: Sequence[str], optional: int = 0) -> Table:
    """Read the columns `wanted`, of which the last `optional` may be absent."""
    path = locate(name, MAX_TABLE_BYTES)
    lines = read_lines(path, MAX_ROWS)
    preamble, rows, delimiter = _split_off_preamble(path, lines, wanted[: len(wanted) - optional])
    if max(sum(map(is_number, row.cells)) for row in rows[:100]) < len(wanted):
        wanted = wanted[: len(wanted) - optional]
    indices = find_columns(path, preamble, rows, delimiter, wanted)
    _check_alignment(path, rows, indices, delimiter)
    numbers = to_floats(path, [Row(line, [cells[i] for i in indices]) for line, cells in rows])
    columns = dict(zip(wanted, np.array(numbers).T.copy(), strict=True))
    table = Table(path, [row.line for row in rows], columns)
    for column, values in columns.items():
        table.refuse(~np.isfinite(values), column, "Give a finite number or remove the row.")
    if "z" in columns:
        table.refuse(
            columns["z"] < 0, "z", "A redshift cannot be negative: mend or remove the row."
        )
    if "sigma" in columns:
        table.refuse(columns["sigma"] <= 0, "sigma", "Give a positive error or remove the row.")
    return table


def _split_off_preamble(
    path: Path, lines: list[Line], wanted: Sequence[str]
) -> tuple[list[Line], list[Row], str]:
    """Titles, headers and comments above the first row of numbers; the rows; their delimiter."""
    body = [line for line in lines if not line.comment]
    delimiter = find_delimiter(body)
    header = next((x.number for x in lines[:50] if is_header(x, delimiter, wanted)), 0)
    for first, line in enumerate(body):
        cells = [cell for cell in split(line.text, delimiter) if cell]
        count = sum(map(is_number, cells))
        if line.number < header:  # only a plain row of data is no title here
            is_row = count >= len(wanted) and 2 * count > len(cells)
        else:  # a damaged first row must fail as a row, and not pass for a title
            is_row = count >= len(wanted) or (count >= 2 and 2 * count >= len(cells))
            is_row |= 1 < len(cells) <= len(wanted) + 1 and is_number(cells[0])
        if is_row:
            rows = [Row(each.number, split(each.text, delimiter)) for each in body[first:]]
            return [each for each in lines if each.number < line.number], rows, delimiter
    raise TableError(
        path,
        body[-1].number if body else None,
        f"found no rows of numbers. Give the columns {', '.join(wanted)}.",
    )


def _check_alignment(path: Path, rows: Sequence[Row], indices: list[int], delimiter: str) -> None:
    """Refuse a row whose numbers may have slipped into other columns."""

    def shape(cells: list[str]) -> int:
        if delimiter not in " ,":  # these keep a gap in its place, and never cut a number in two
            return 0
        end = max(indices) + 1
        while end < len(cells) and is_number(cells[end]):
            end += 1
        return end

    shapes = [shape(row.cells) for row in rows]
    usual = int(np.bincount(shapes).argmax())
    for row, own in zip(rows, shapes, strict=True):
        if len(row.cells) <= max(indices) or own != usual:
            raise TableError(
                path,
                row.line,
                f"the row {' '.join(row.cells)[:60]!r} does not have the same columns as the "
                "others. Mend it, or start it with '#' if it is a comment.",
            )


def read_covariance(name: object, size: int) -> Array:
    """A symmetric matrix for `size` rows of data: as text, as its size and values, or as .npy."""
    path = locate(name, _MAX_COVARIANCE_BYTES)
    if size > MAX_COVARIANCE_ROWS:
        raise TableError(
            path, None, f"a covariance is limited to {MAX_COVARIANCE_ROWS:,} rows. Bin the data."
        )
    matrix = _load_npy(path) if path.suffix.lower() == ".npy" else _load_text(path, size)
    if matrix.shape != (size, size):
        raise TableError(
            path,
            None,
            f"the covariance has the size {' x '.join(map(str, matrix.shape))}, but the data have "
            f"{size} rows. Give a {size} x {size} matrix in the order of the data.",
        )
    if not np.isfinite(matrix).all():
        row = np.argwhere(~np.isfinite(matrix))[0, 0] + 1
        raise TableError(path, None, f"row {row} holds a NaN or inf. Give finite numbers.")
    scale = np.sqrt(np.abs(np.diag(matrix)))
    if (asymmetric := np.abs(matrix - matrix.T) > 1e-4 * np.outer(scale, scale)).any():
        i, j = np.argwhere(asymmetric)[0] + 1
        raise TableError(
            path, None, f"not symmetric in row {i}, column {j}. Give the whole symmetric matrix."
        )
    return (matrix + matrix.T) / 2


def _load_npy(path: Path) -> Array:
    try:
        return np.load(path, allow_pickle=False).astype(float, casting="same_kind")
    except (ValueError, TypeError, OSError, EOFError, AttributeError):
        raise TableError(path, None, "not an array of real numbers. Use numpy.save.") from None


def _is_title(line: Line) -> bool:
    words = re.findall(r'[^\s,;"]+', line.text[:1000])
    return 2 * sum(map(is_number, words)) <= len(words)


def _numbers_by_line(path: Path, lines: list[Line], size: int) -> list[Array]:
    try:  # large matrices are written by programs, and need none of the care below
        return [np.array(line.text.split(), dtype=float) for line in lines]
    except ValueError:
        one_a_line = len(lines) >= size * size > 1
        delimiter = ";" if one_a_line else find_delimiter(lines)
        rows = [Row(line.number, split(line.text.rstrip(", "), delimiter)) for line in lines]
        return [np.array(row) for row in to_floats(path, rows)]


def _load_text(path: Path, size: int) -> Array:
    lines = list(dropwhile(_is_title, (line for line in read_lines(path) if not line.comment)))
    if not lines:
        raise TableError(path, None, "found no numbers. Give the covariance matrix.")
    rows = _numbers_by_line(path, lines, size)
    numbers = np.concatenate(rows)
    if not np.isfinite(numbers).all():
        bad = next(
            line for line, row in zip(lines, rows, strict=True) if not np.isfinite(row).all()
        )
        raise TableError(path, bad.number, "holds a NaN or inf. Give finite numbers.")
    side = int(np.sqrt(len(numbers)))
    for prefix in (0, 1, 2):  # nothing, Cobaya's "n", or "n n"
        if len(numbers) == side * side + prefix and (numbers[:prefix] == side).all():
            return numbers[prefix:].reshape(side, side)
    raise TableError(
        path,
        lines[0].number,
        f"the {len(numbers)} numbers from here on are the wrong size for a covariance. "
        f"Give a {size} x {size} matrix, or the size and then its values.",
    )
