"""A table as it was found in its file, before any column is chosen."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ..numerics import Array
from .columns import Column, Entries, Request
from .names import meaning_of, squash
from .quantities import SPEED_OF_LIGHT, is_typical
from .source import Remedy, TableError
from .text import is_number, to_float
from .units import plain_unit, split_unit

SAMPLE_ROWS = 200
MOST_NAMES = 1000  # of a table's columns, that may be known by name
_SUPERNOVA_MAGNITUDE = -19.3
_MOST_LISTED = 60  # columns in a message


def listed(items: Sequence[object]) -> str:
    """Some columns for a message, which shows only the first of very many."""
    return ", ".join(map(str, items[:_MOST_LISTED])) + (", ..." if items[_MOST_LISTED:] else "")


class Sheet:
    """The `count` rows of the table at `path`, in which to find the columns of a `request`.

    Each format says what the `cells` of a row are, and the `numbers` of a column.

    Attributes
    ----------
    rows, sample
        About SAMPLE_ROWS of the rows, the last three among them; and their cells, by column.
    numeric, leading
        The columns of numbers; and those before any reference, which may hold numbers too.
    """

    headings: Sequence[str] = ()  # as written, with any unit
    units: Sequence[object] = ()  # those that are given apart from the headings
    has_names = False  # whether each heading is known to stand over its own column
    header_line: int | None = None
    paired: Collection[int] = ()  # the columns whose cells held a value and its error
    remarks = ""  # titles and comments above the rows

    def __init__(self, path: Path, request: Request, count: int) -> None:
        self.path, self.request, self.count = path, request, count
        self.rows = sorted({*range(0, count, count // SAMPLE_ROWS + 1), *range(count)[-3:]})
        by_row = list(map(self.cells, self.rows))
        self.sample = list(zip_longest(*by_row, fillvalue=""))
        self.narrowest, self.widest = min(map(len, by_row)), len(self.sample)
        self.numeric: list[int] = []
        self.leading: list[int] = []
        for i, cells in enumerate(self.sample):
            if 2 * sum(map(is_number, cells)) >= len(cells):
                self.numeric.append(i)
            elif any(cells) and len(self.numeric) >= len(request.needed):
                self.leading = self.leading or self.numeric.copy()
        self.leading = self.leading or self.numeric

    def cells(self, row: int) -> list[str]:
        """Those of a row, counted from 0."""
        raise NotImplementedError

    def place(self, row: int) -> int | str:
        """A row's line, or its number in words if the format has no lines."""
        return f"row {row + 1}"

    def sampled(self, index: int) -> Array:
        """A column of the sample, with NaN where there is no number."""
        return np.array([to_float(x) if is_number(x) else np.nan for x in self.sample[index]])

    def is_typical(self, z_at: int | None, value_at: int, apparent: bool = True) -> bool:
        """Whether the columns at these positions look like z and the wanted quantity.

        With `apparent`, the magnitudes of supernovae pass for their distance moduli.
        """
        if z_at is None:
            return True
        z, values = self.sampled(z_at), self.sampled(value_at)
        z = z / SPEED_OF_LIGHT if np.median(z) > 30 else z
        offsets = (0, _SUPERNOVA_MAGNITUDE) if apparent else (0,)
        return any(is_typical(self.request.value, z, values, x) for x in offsets)

    def numbers(self, indices: Sequence[int]) -> Iterable[Array]:
        """The columns at these positions. Refuses a cell that is no number."""
        raise NotImplementedError

    @cached_property
    def columns(self) -> list[Column]:
        """Those that the header names."""
        return self.columns_beside("")

    def columns_beside(self, value_name: str) -> list[Column]:
        """The same, if the user has said that the value is the column of this name."""
        columns, numeric, wanted = [], set(self.numeric), self.request.wanted
        for i, heading in enumerate(self.headings):
            name, unit = split_unit(heading)
            meaning = meaning_of(name if i < MOST_NAMES else "", wanted, squash(value_name))
            if meaning.role == "mu" and meaning.subject == "dm" and i in numeric:
                size = np.nanmedian(self.sampled(i))  # it may be the error of m, or a distance
                meaning = meaning_of("dmb", wanted) if size < 5 else meaning
                meaning = replace(meaning, role="other") if size > 60 else meaning
            unit = plain_unit(unit or (self.units[i] if i < len(self.units) else None))
            if wanted[1] == "mu" and meaning.role == "other" and unit == "mag":
                is_distance = meaning_of(name, ("z", "D")).role == "D"
                meaning = meaning_of("distmag", wanted) if is_distance else meaning
            unit = unit or ("fraction" if meaning.has("relative") else "")
            columns.append(Column(i, name, unit, i in numeric, **vars(meaning)))
        return columns

    def column(self, position: int, role: str) -> Column:
        """If the header does not line up, it still gives the unit that goes with the `role`."""
        named = [x for x in self.columns if x.role == role]
        found = self.columns[position:] if self.has_names else named
        return replace(found[0] if found else Column(0), position=position)

    def remedy(self, proposed: Entries, condition: str = "these are the columns to read") -> Remedy:
        """The option `columns`: what the user has given, and the positions that are proposed."""
        names = [x.name for x in self.columns[:MOST_NAMES] if self.has_names]
        unique = {i: name for i, name in enumerate(names) if names.count(name) == 1}
        option = {}
        for role, entries in {**self.request.given, **proposed}.items():
            entries = [unique.get(x) or x for x in entries]
            option[self.request.key(role)] = entries if entries[1:] else entries[0]
        return Remedy(condition, {"columns": option})

    def other_positions(self) -> list[Remedy]:
        """What else the columns may be, if no header lines up with them."""
        if self.headings:
            # A name with a space shifts the columns after it, but not as counted from the end.
            wanted = [x for x in self.columns if x.role in self.request.wanted]
            ends = {str(x.role): [x.position - len(self.headings)] for x in wanted}
            return [self.remedy(ends)] if len(ends) == len(wanted) and not self.has_names else []
        # z is the first that is no index, and then each two neighbours are a value and its error.
        numeric, roles = self.numeric[:9], self.request.needed
        while numeric and all(x.is_integer() for x in self.sampled(numeric[0])):
            del numeric[0]
        layouts = (numeric[:1] + numeric[i:] for i in range(1, len(numeric) - len(roles) + 2))
        likely = (x for x in layouts if self.is_typical(x[0], x[1]))
        return [self.remedy({role: x[k : k + 1] for k, role in enumerate(roles)}) for x in likely]

    def error(self, problem: str, advice: str = "", *remedies: Remedy) -> TableError:
        """An error about the table as a whole, which lists its columns after the problem."""
        names = self.headings or [f"{cell}, ..." for cell in self.cells(0)]
        shown = listed([f"{i} {name[:30]!r}" for i, name in enumerate(names)])
        if self.headings and not self.has_names:
            problem += " A name or a cell may have a space in it, or a number a decimal comma."
        place = self.header_line if self.has_names else self.place(0)
        advice = advice or f"Give the columns {listed(self.request.needed)}, under those names."
        message = f"{problem} Its columns are: {shown}. {advice}"
        return TableError(self.path, place, message, *remedies)

    def row_error(self, row: int, problem: str, *remedies: Remedy) -> TableError:
        """An error about one row, counted from 0."""
        return TableError(self.path, self.place(row), problem, *remedies)
