"""Tables of plain text: where the rows start, and which line names their columns."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from statistics import mode

import numpy as np

from ..numerics import Array
from .columns import Request
from .names import meaning_of
from .quantities import PRECISE
from .sheet import MOST_NAMES, SAMPLE_ROWS, Sheet
from .source import Unreadable
from .text import PLUS_MINUS, Line, Row, find_delimiter, is_number, split, to_floats
from .units import BRACKETS, HUBBLE_UNIT, LOOKS_LIKE_UNIT, RELATIVE, is_unit, plain_unit, split_unit

_PROSE = re.compile(r"\b(vs|versus|against|and|in|of|by|at|for|from|the|with)\b", re.I)
_LABEL = re.compile(r"^\s*(columns?|fields?) {0,9}:", re.I)
_UNSPLIT = re.compile(f"{BRACKETS.pattern}|{HUBBLE_UNIT}", re.I)
_BEFORE_UNIT = re.compile(r"(?<=\S)\s+(?=\x02|[MG]pc(/h)?(\s|$))", re.I)
_NO_ENTRY = ("", "-", "--", "---", "...", "?", "na", "n/a", "none", "null")
_NEAR = 1000  # lines that are searched for a header
_HIGHEST_REDSHIFT = 20  # only to tell two readings of a header apart


def _headings(line: Line, delimiter: str) -> list[str]:
    """The cells of a line if it is a header, each with the brackets or unit that follow it."""
    # While the line is split, \2 stands for brackets or a unit, and \1 for the space before a unit.
    kept = iter(_UNSPLIT.findall(line.text))
    text = _UNSPLIT.sub("\2", _LABEL.sub("", line.text))
    if delimiter not in text or delimiter == " ":  # a comment need not use the rows' delimiter
        delimiter = next((mark for mark in ";," if mark in text), " ")
    cells = split(_BEFORE_UNIT.sub("\1", text) if delimiter == " " else text, delimiter)
    return [re.sub("\2", lambda _: next(kept, ""), x.replace("\1", " ")) for x in cells]


def _is_filled(cell: str) -> bool:
    return bool(cell.strip("-[]() "))


def _is_our_unit(cell: str) -> bool:
    """Whether a cell holds only a unit that a value or an error of ours might have."""
    is_bare = split_unit(cell)[0] in ("", cell, "km/s", "h^-1", "h-1")
    return bool(LOOKS_LIKE_UNIT.search(cell) and is_bare) or cell.strip("[]()").lower() in RELATIVE


class PlainSheet(Sheet):
    """The table in some `lines` of text. Its header is known by the columns of the `request`.

    An empty `delimiter` is found from the lines.
    """

    def __init__(self, path: Path, request: Request, lines: list[Line], delimiter: str) -> None:
        # Where there are only comments, an empty line stands in for the rows, and is refused.
        self.request, body = request, [x for x in lines if not x.comment] or [Line(0, "", False)]
        self._given = {x for given in request.given.values() for x in given if isinstance(x, str)}
        self.delimiter = delimiter or find_delimiter(body)
        has_pairs = not request.given and re.search(r"\d ?(\u00b1|\+/-)", body[-1].text)
        if delimiter or (has_pairs and self.delimiter != " "):
            lines, self.delimiter = list(self._errors_apart(lines)), "\t"
            body = [x for x in lines if not x.comment]
        self._lines = body[self._first_row(lines, body) :]
        super().__init__(path, request, len(self._lines))
        preamble = [x for x in lines if x.number < self._lines[0].number][-_NEAR:]
        self.remarks = "\n".join(line.text for line in preamble)
        self._find_header(preamble)

    def _errors_apart(self, lines: list[Line]) -> Iterator[Line]:
        """The lines with tabs, and with two columns for each that holds a value and its error."""
        rows = [split(line.text, self.delimiter) for line in lines]
        self.paired = {i for row in rows for i, x in enumerate(row) if PLUS_MINUS.search(x)}
        for line, row in zip(lines, rows, strict=True):
            for i in self.paired.intersection(range(len(row))):
                is_name = re.match(r"(?!km|[MG]pc|mag)[^\d.+\-\[(]", row[i])
                parts = [*PLUS_MINUS.split(row[i]), f"error {row[i]}" if is_name else ""]
                row[i] = "\t".join(parts[:2])
            yield line._replace(text="\t".join(row))

    def cells(self, row: int) -> list[str]:
        return split(self._lines[row].text, self.delimiter)

    def place(self, row: int) -> int:
        return self._lines[row].number

    def numbers(self, indices: Sequence[int]) -> Iterable[Array]:
        texts, mark = [line.text for line in self._lines], self.delimiter.strip(" ") or None
        with suppress(ValueError, IndexError):  # quickly, if they are all as programs write them
            return np.loadtxt(texts, comments=None, delimiter=mark, ndmin=2).T[list(indices)]
        return to_floats(list(self._chosen(indices))).reshape(-1, len(indices)).T

    def _chosen(self, indices: Sequence[int]) -> Iterator[Row]:
        """Refuses a row whose numbers may have slipped into other columns."""
        least, from_end = max(max(indices) + 1, -min(indices)), min(indices) < 0
        # Other delimiters keep a gap in its place, and never cut a number in two.
        can_slip = self.delimiter in " ," and not from_end

        def further_numbers(cells: list[str], marks: Collection[str]) -> int:
            return len(list(takewhile(lambda x: is_number(x) or x.lower() in marks, cells[least:])))

        # A mark such as -- may stand for a word or for a number.
        sample = list(map(self.cells, self.rows))
        usual = {x: mode(further_numbers(cells, x) for cells in sample) for x in ((), _NO_ENTRY)}
        widths = {len(split(self._lines[i].text, self.delimiter, True)) for i in self.rows}
        for number, text, _ in self._lines:
            cells = split(text, self.delimiter, keep_empty=not from_end)
            is_odd = can_slip and widths != {len(cells)}
            has_slipped = is_odd and all(further_numbers(cells, x) != n for x, n in usual.items())
            if len(cells) < least or has_slipped:
                problem = f"the row {' '.join(cells)[:60]!r} has other columns than the rest."
                raise Unreadable(f"{problem} Fill each gap, as with nan, or remove it.", number)
            yield number, [cells[i] for i in indices]

    def _roles(self, cells: Sequence[str]) -> list[str | None]:
        return [meaning_of(split_unit(x)[0], self.request.wanted).role for x in cells[:MOST_NAMES]]

    def _missing(self, cells: Sequence[str]) -> set[str]:
        """Of the columns that the user gave, or else that are needed, those not named here."""
        if self._given:
            return self._given - {*cells, *(split_unit(cell)[0] for cell in cells)}
        return set(self.request.needed).difference(self._roles(cells))

    def _first_row(self, lines: list[Line], body: list[Line]) -> int:
        worded = [x for x in lines[:_NEAR] if not x.text.strip()[:1].isdigit()][:SAMPLE_ROWS]
        headers = (x.number for x in worded if not self._missing(_headings(x, self.delimiter)))
        header, least = next(headers, 0), len(self.request.needed)
        width = len(split(body[-1].text, self.delimiter))
        for first, line in enumerate(body[: 100 * _NEAR]):
            cells = split(line.text, self.delimiter)
            numbers = [is_number(x) for x in cells if x]
            count, size = sum(numbers), len(numbers)
            if line.number < header:  # only a plain row of data is no title here
                is_row = count >= least and 2 * count > size
            else:  # a damaged first row must fail as a row, and not pass for a title
                is_like_rows = count > 1 and (2 * count >= size or len(cells) == width)
                is_row = count >= least or is_like_rows or (1 < size <= least + 1 and numbers[0])
            if is_row:
                return first
        problem = f"found no rows of numbers. Give {', '.join(self.request.needed)}."
        raise Unreadable(problem, body[-1].number)

    def _find_header(self, preamble: list[Line]) -> None:
        candidates = [(line, _headings(line, self.delimiter)) for line in reversed(preamble)]
        # An uncommented line outranks a comment, and then a full set of names; then the nearest.
        candidates.sort(key=lambda x: (x[0].comment, any(self._missing(x[1]))))
        for line, cells in candidates:
            known = [role for role in self._roles(cells) if role not in (None, "unrelated")]
            is_full = self._missing(cells) <= {"sigma"}
            if _PROSE.search(BRACKETS.sub("", line.text)):  # "H vs z" is no header
                may_be_header = is_full and ("sigma" in known or self._given)
                headings = self._lined_up(cells) if may_be_header else []
            elif is_full:
                self.headings = self.headings or cells  # until one fits
                is_exact = self.narrowest == len(cells) == self.widest
                headings = cells if is_exact else self._lined_up(cells)
            else:
                fits = self.narrowest <= len(cells) <= self.widest and len(known) > line.comment
                are_units = all(map(_is_our_unit, filter(_is_filled, cells)))
                headings = cells if fits and not (self.headings or are_units) else []
            if headings:
                self.headings, self.has_names = headings[: self.widest], True
                below = (self._units(x, headings) for x in preamble if x.number > line.number)
                self.header_line, self.units = line.number, next(filter(None, below), [])
                return

    def _lined_up(self, cells: list[str]) -> list[str]:
        """The cells of a header that is not as wide as the rows, if they fit them in just one way.

        Rows may end in a reference of several words, but not in numbers that have no name.
        """
        readings, surplus = [cells], len(cells) - self.widest
        if self.delimiter == " " and surplus > 0:  # a name too many could be at either end
            readings.append(cells[surplus:])
        # pandas and R leave their count of the rows without a name.
        is_counted = len(set(self.sampled(0) - self.rows)) == 1 and self.count > 2
        if surplus == -1 and is_counted and len(cells) > 2 and self.request.value in PRECISE:
            readings.append(["", *cells])
        fitting = []
        for names in readings:
            roles = self._roles(names[: self.widest])
            over_numbers = [names[i] for i in self.numeric if i < len(names)]
            z = self.sampled(roles.index("z")) if readings[1:] and "z" in roles else 0
            is_whole = self._missing(over_numbers) == self._missing(cells)
            if is_whole and np.all(z < _HIGHEST_REDSHIFT) and self.leading[-1] < len(names):
                fitting.append(names)
        return fitting[0] if len(fitting) == 1 else []

    def _units(self, line: Line, headings: list[str]) -> list[str]:
        """The unit of each column, if this line under the `headings` is a row of units."""
        is_spaced = self.delimiter == " " or self.delimiter not in line.text
        cells = split(line.text, self.delimiter)
        if is_spaced:
            cells = re.findall(rf"(?:{BRACKETS.pattern}|\S)+", line.text.replace("per cent", "%"))
        if not any(map(_is_our_unit, cells)):
            return []
        roles = self._roles(headings)
        wanted = [i for i, role in enumerate(roles) if role in self.request.wanted]
        is_aligned = not is_spaced or len(cells) == len(headings)
        units = [x[1:-1] if BRACKETS.fullmatch(x) else x.strip('"') for x in cells]
        unknown = [i for i, x in enumerate(cells) if _is_filled(x) and not _is_our_unit(x)]
        # A remark may mention a unit too. Its other words are no units, and lie under any column.
        words = {i for i in unknown if plain_unit(units[i]) and not is_unit(units[i])}
        if words and is_spaced and _PROSE.search(BRACKETS.sub("", line.text)):
            return []
        if line.comment and words.intersection(wanted if is_aligned else words):
            return []
        if is_aligned:
            return units
        # Between spaces, empty cells are lost: our units go to the last of the wanted columns.
        units = [x for i, x in enumerate(units) if i not in unknown]
        places = [i for i in wanted if roles[i] != "z" or "km/s" in units]
        if len(units) > len(places):
            places = list(range(len(headings)))
        placed = dict(zip(reversed(places), reversed(units), strict=False))
        return [placed.get(i, "") for i in range(len(headings))]
