"""A table as it was found, before any column is chosen."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from ..numerics import Array


class Header(NamedTuple):
    line: int | None
    names: list[str]  # as written, with any unit
    units: Sequence[str | None] = ()  # those that are given apart from the names


class Sheet(Protocol):
    path: Path
    header: Header | None
    remarks: str  # titles and comments above the rows
    n_rows: int
    numeric: list[int]  # the columns of numbers
    sample: list[list[str]]  # some of the rows, the last few among them

    def place(self, row: int) -> int | str:
        """A row's line, or its number if the format has no lines."""

    def numbers(self, indices: Sequence[int]) -> list[Array]: ...

    def texts(self, index: int) -> list[str]: ...


def listing(sheet: Sheet) -> str:
    """The columns with their positions, for an error message."""
    names = sheet.header.names if sheet.header else []
    cells = [repr(name[:30]) for name in names] or [
        f"({cell[:12]}, ...)" for cell in sheet.sample[0]
    ]
    shown = ", ".join(f"{i} {cell}" for i, cell in enumerate(cells[:60]))
    return f"Its columns are: {shown}{', ...' * (len(cells) > 60)}."
