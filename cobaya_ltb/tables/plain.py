"""Tables of plain text: where the rows start, and which line names their columns."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from ..numerics import Array
from .names import meaning_of, split_unit
from .sheet import Header
from .source import TableError
from .text import Line, Row, find_delimiter, is_number, plain_floats, split, to_floats

_PROSE = re.compile(r"\b(vs|versus|against|and|in|of|by|at|for|from|the|with)\b", re.I)
_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_UNIT_WORD = re.compile(r"\0|km/s/Mpc$|[MG]pc(/h)?$", re.I)
_LABEL = re.compile(r"^\s*(columns?|fields?)\s*:", re.I)
_UNIT_CELL = re.compile(r"km|pc\b|\bmag\b|yr\b|%|\bk?g\b", re.I)
_CHUNK, _SAMPLE, _NEAR = 50_000, 200, 1000
_HIGHEST_REDSHIFT = 20  # only to tell two readings of a header apart


def _cells(line: Line, delimiter: str) -> list[str]:
    """The cells of a header, each with the brackets that follow it."""
    kept = _BRACKETS.findall(line.text)
    text = _BRACKETS.sub("\0", _LABEL.sub("", line.text))
    if delimiter == " " or delimiter not in text:  # a comment need not use the rows' delimiter
        delimiter = next((mark for mark in ";," if mark in text), " ")
    cells: list[str] = []
    for cell in split(text, delimiter):
        if delimiter == " " and cells and _UNIT_WORD.match(cell):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    return [re.sub("\0", lambda _: kept.pop(0), cell) for cell in cells]


class PlainSheet:
    """`named` holds any names that the user has given, by which the header is also known."""

    def __init__(
        self,
        path: Path,
        lines: list[Line],
        wanted: tuple[str, ...],
        needed: int,
        named: Collection[str],
        delimiter: str | None = None,
    ) -> None:
        self.path, self._wanted, self._named = path, wanted, set(named)
        self._needed = set(wanted[:needed])
        body = [line for line in lines if not line.comment]
        self._delimiter = delimiter or find_delimiter(body)
        self._body = body[self._first_row(lines, body) :]
        self.n_rows = len(self._body)
        preamble = [x for x in lines[: len(lines) - self.n_rows] if x.number < self._body[0].number]
        self.remarks = "\n".join(line.text for line in preamble[-_NEAR:])
        chosen = dict.fromkeys([*self._body[:: self.n_rows // _SAMPLE + 1], *self._body[-3:]])
        self.sample = [split(line.text, self._delimiter) for line in sorted(chosen)]
        self.numeric = self._numeric_columns()
        self.misfit: int | None = None  # the line of a header that does not fit the rows
        self.header = self._find_header(preamble[-_NEAR:])

    def place(self, row: int) -> int:
        return self._body[row].number

    def _roles(self, cells: Sequence[str]) -> list[str | None]:
        return [meaning_of(split_unit(cell)[0], self._wanted).role for cell in cells[:500]]

    def _is_complete(self, cells: Sequence[str]) -> bool:
        if self._named:
            return self._named <= {*cells, *(split_unit(cell)[0] for cell in cells)}
        return self._needed - {"sigma"} <= set(self._roles(cells))

    def _first_row(self, lines: list[Line], body: list[Line]) -> int:
        near = (x for x in lines[:_NEAR] if not is_number(x.text.strip()[:1]))
        header = next((x.number for x in islice(near, 200) if self._names_all(x)), 0)
        least = len(self._needed)
        for first, line in enumerate(body[: 100 * _NEAR]):
            cells = [cell for cell in split(line.text, self._delimiter) if cell]
            count = sum(map(is_number, cells))
            if line.number < header:  # only a plain row of data is no title here
                is_row = count >= least and 2 * count > len(cells)
            else:  # a damaged first row must fail as a row, and not pass for a title
                is_row = count >= least or (count >= 2 and 2 * count >= len(cells))
                is_row |= 1 < len(cells) <= least + 1 and is_number(cells[0])
            if is_row:
                return first
        raise TableError(
            self.path,
            body[-1].number if body else None,
            f"found no rows of numbers. Give the columns {', '.join(self._wanted[:least])}.",
        )

    def _names_all(self, line: Line) -> bool:
        cells = _cells(line, self._delimiter)
        return self._is_complete(cells) and bool(
            self._named or self._needed <= set(self._roles(cells))
        )

    def _numeric_columns(self) -> list[int]:
        """Up to the first text that follows enough of them, after which a reference may come."""
        numeric: list[int] = []
        for i in range(max(map(len, self.sample))):
            filled = [row[i] for row in self.sample if i < len(row) and row[i]]
            if 2 * sum(map(is_number, filled)) >= len(self.sample):
                numeric.append(i)
            elif filled and len(numeric) >= len(self._needed):
                break
        return numeric

    def _find_header(self, preamble: list[Line]) -> Header | None:
        width, widest = min(map(len, self.sample)), max(map(len, self.sample))
        # An uncommented header outranks any comment; otherwise the nearest line wins.
        for line in sorted(preamble, key=lambda line: (line.comment, -line.number)):
            cells = _cells(line, self._delimiter)
            known, prose = [role for role in self._roles(cells) if role], _PROSE.search(line.text)
            fits = width <= len(cells) <= widest
            if prose and "sigma" not in known and not self._named:  # such as "H vs z"
                continue
            if self._is_complete(cells):
                names = (
                    cells if width == len(cells) == widest and not prose else self._lined_up(cells)
                )
                if names is not None:
                    return Header(line.number, names, self._units_below(line, preamble, len(names)))
                if not prose:
                    self.misfit = line.number
                    return Header(line.number, cells)
            elif fits and len(known) > line.comment and not prose and not self._is_units(cells):
                return Header(line.number, cells, self._units_below(line, preamble, len(cells)))
        return None

    def _lined_up(self, cells: list[str]) -> list[str] | None:
        """Rows may end in a reference of several words, but not in numbers that have no name."""
        surplus = len(cells) - max(map(len, self.sample))
        # With spaces between them, a name too many could be at either end.
        readings = [cells, cells[surplus:]] if self._delimiter == " " and surplus > 0 else [cells]
        fitting = []
        for names in readings:
            roles = self._roles(names)
            needed = [
                i for i, role in enumerate(roles) if role in self._needed or names[i] in self._named
            ]
            if not (self._is_complete(names) and set(needed) <= set(self.numeric)):
                continue
            if len(readings) > 1 and "z" in roles and not self._holds_redshifts(roles.index("z")):
                continue
            if self.numeric and self.numeric[-1] < len(names):
                fitting.append(names)
        return fitting[0] if len(fitting) == 1 else None

    def _holds_redshifts(self, index: int) -> bool:
        cells = [row[index].replace(",", ".") for row in self.sample if index < len(row)]
        values = plain_floats(cells)
        return values is not None and len(values) > 0 and float(values.max()) < _HIGHEST_REDSHIFT

    @staticmethod
    def _is_units(cells: Sequence[str]) -> bool:
        named = [cell for cell in cells if cell.strip("-[]() ")]
        return bool(named) and all(
            _UNIT_CELL.search(cell) and split_unit(cell)[0] in ("", cell, "km/s", "h^-1", "h-1")
            for cell in named
        )

    def _units_below(self, header: Line, preamble: list[Line], count: int) -> list[str | None]:
        for line in preamble:
            if line.number > header.number:
                delimiter = self._delimiter if self._delimiter in line.text else " "
                cells = (
                    re.findall(r"\[[^\]]*\]|\S+", line.text)
                    if delimiter == " "
                    else split(line.text, delimiter)
                )
                if self._is_units(cells):
                    if delimiter == " ":  # blanks belong to the first columns
                        cells = [""] * (count - len(cells)) + cells
                    return [cell.strip("[]() ") or None for cell in cells]
        return []

    def texts(self, index: int) -> list[str]:
        rows = (split(line.text, self._delimiter) for line in self._body)
        return [row[index] if index < len(row) else "" for row in rows]

    def numbers(self, indices: Sequence[int]) -> list[Array]:
        if self.numeric == list(range(len(self.sample[0]))):  # as programs write them
            texts, delimiter = [line.text for line in self._body], self._delimiter.strip(" ")
            with suppress(ValueError, IndexError):
                whole = np.loadtxt(texts, comments=None, delimiter=delimiter or None, ndmin=2)
                return [whole[:, i].copy() for i in indices]
        parts, usual = [], self._usual_shape(indices)
        for start in range(0, self.n_rows, _CHUNK):
            lines = self._body[start : start + _CHUNK]
            rows = [split(line.text, self._delimiter) for line in lines]
            self._check_alignment(lines, rows, indices, usual)
            parts.append(plain_floats([row[i] for row in rows for i in indices]))
        if any(part is None for part in parts):
            rows = [split(line.text, self._delimiter) for line in self._body]
            chosen = [
                Row(x.number, [row[i] for i in indices])
                for x, row in zip(self._body, rows, strict=True)
            ]
            return list(np.array(to_floats(self.path, chosen)).T.copy())
        return list(np.concatenate(parts).reshape(-1, len(indices)).T.copy())  # type: ignore[arg-type]

    def _shape(self, cells: list[str], indices: Sequence[int]) -> int:
        """Where the run of numbers that holds the chosen ones ends."""
        if self._delimiter not in " ," or min(indices) < 0:  # a gap stays in its place
            return 0
        end = max(indices) + 1
        while end < len(cells) and is_number(cells[end]):
            end += 1
        return end

    def _usual_shape(self, indices: Sequence[int]) -> int:
        return int(np.bincount([self._shape(row, indices) for row in self.sample]).argmax())

    def _check_alignment(
        self, lines: list[Line], rows: list[list[str]], indices: Sequence[int], usual: int
    ) -> None:
        """Refuse a row whose numbers may have slipped into other columns."""
        least = max(max(indices) + 1, -min(indices))
        for line, cells in zip(lines, rows, strict=True):
            if len(cells) < least or self._shape(cells, indices) != usual:
                raise TableError(
                    self.path,
                    line.number,
                    f"the row {' '.join(cells)[:60]!r} does not have the same columns as the "
                    "others. Mend it, or start it with '#' if it is a comment.",
                )
