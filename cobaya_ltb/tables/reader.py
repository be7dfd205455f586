"""The one reader of users' tables."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numerics import Array
from . import formats, latex
from .columns import Request, choose, parse_columns
from .conversion import Converter
from .covariance import read_covariance as read_covariance
from .names import MEASURED, meaning_of
from .plain import PlainSheet
from .sheet import Sheet, listing
from .source import TableError, blocks, encoding_of, locate, opened
from .text import lines_of, tidy

MAX_ROWS = 1_000_000
MAX_TABLE_BYTES, _MAX_LINE = 2e8, 100_000
_ROOM_FOR_COMMENTS = 1000
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median):?", re.I)
_QUANTITY = re.compile(r"(bao_)?(D|H|mu|rho|f_?s|F_AP|rs)\S*", re.I)


class Layout(NamedTuple):
    """What the user says of a table: a likelihood's options, and the value's unit if not ours."""

    columns: Any = None
    column_units: Any = None
    covariance_kind: Any = None
    unit: str | None = None


class Table(NamedTuple):
    """Columns of finite numbers in our units, in the file's order."""

    path: Path
    sheet: Sheet
    columns: dict[str, Array]
    description: str = ""  # of which columns were read, and in which units
    scale: float = 1.0  # what took the value to our units

    @property
    def lines(self) -> list[int | str]:
        return [self.sheet.place(row) for row in range(self.sheet.n_rows)]

    def refuse(self, bad: NDArray[np.bool_], column: str, problem: str) -> None:
        """Raise for the first row that is marked bad."""
        if bad.any():
            row = int(bad.argmax())
            value = self.columns[column][row]
            raise TableError(self.path, self.sheet.place(row), f"{column} is {value:g}. {problem}")


def read_table(
    name: object, wanted: Sequence[str], optional: int = 0, layout: Layout | None = None
) -> Table:
    """Read the columns `wanted`, of which the last `optional` may be absent."""
    options = layout or Layout()
    prefer = "" if "drift" not in wanted else ".*v.*" if "/s/" in (options.unit or "") else "[^v]*"
    columns = parse_columns(options.columns, wanted)
    request = Request(tuple(wanted), len(wanted) - optional, columns, layout is not None, prefer)
    sheet = _open_sheet(locate(name), request)
    if sheet.n_rows > MAX_ROWS + _ROOM_FOR_COMMENTS:
        raise _too_many_rows(sheet.path)
    _refuse_foreign_rows(sheet, request)
    choice = choose(sheet, request, sheet.misfit if isinstance(sheet, PlainSheet) else None)
    converter = Converter(sheet, request, options.column_units, options.unit)
    table = Table(sheet.path, sheet, *converter.read(choice))
    for column, values in table.columns.items():
        table.refuse(~np.isfinite(values), column, "Give a finite number or remove the row.")
    if "z" in table.columns:
        z, value = table.columns["z"], table.columns[request.value]
        table.refuse(z < 0, "z", "A redshift cannot be negative: mend or remove the row.")
        is_sum = len(z) > 3 and all(np.isclose(x[-1], x[:-1].sum(), 1e-3, 0) for x in (z, value))
        if is_sum and not np.allclose(value, z * value[-1] / (z[-1] or 1), 1e-2):
            raise TableError(sheet.path, sheet.place(len(z) - 1), "this row is a total. Remove it.")
    if "sigma" in table.columns:
        if optional and not table.columns["sigma"].any():  # as releases with a covariance leave it
            del table.columns["sigma"]
        else:
            table.refuse(
                table.columns["sigma"] <= 0, "sigma", "Give a positive error or remove the row."
            )
    return table


def _too_many_rows(path: Path) -> TableError:
    return TableError(path, None, f"over the limit of {MAX_ROWS:,} rows. Bin the data.")


def _open_sheet(path: Path, request: Request) -> Sheet:
    with opened(path) as file:
        content = b"".join(blocks(path, file, MAX_TABLE_BYTES))
        if content.startswith(formats.NPY):
            return formats.of_arrays(
                path, {"": formats.read_npy(path, io.BytesIO(content), MAX_TABLE_BYTES)}
            )
        if content.startswith(formats.NPZ):
            return formats.of_arrays(
                path, formats.read_npz(path, io.BytesIO(content), MAX_TABLE_BYTES)
            )
        if content.startswith(formats.FITS):
            return formats.by_astropy(path, content, "fits")
        text = tidy(path, content.decode(*encoding_of(content)))
        del content
        if text.count("\n") > MAX_ROWS + _ROOM_FOR_COMMENTS:
            raise _too_many_rows(path)
        if name := formats.text_format(text):
            return formats.by_astropy(path, text.encode() if name == "votable" else text, name)
        starts = range(0, len(text) - _MAX_LINE, _MAX_LINE)
        if any(text.find("\n", start, start + _MAX_LINE) < 0 for start in starts):
            raise TableError(
                path,
                None,
                f"a line is over the limit of {_MAX_LINE:,} characters. Give one row a line.",
            )
        named = [x for entries in request.columns.values() for x in entries if isinstance(x, str)]
        text, delimiter = (latex.as_text(text), "\t") if latex.is_latex(text) else (text, None)
        return PlainSheet(path, lines_of(text), request.wanted, request.needed, named, delimiter)


def _refuse_foreign_rows(sheet: Sheet, request: Request) -> None:
    """A row that sums the others, or one whose label names another quantity."""
    for back, cells in enumerate(sheet.sample[:-4:-1], 1):
        if sheet.n_rows > 2 and _SUMMARY.fullmatch(cells[0] if cells else ""):
            raise TableError(
                sheet.path,
                sheet.place(sheet.n_rows - back),
                f"the row {cells[0]!r} is a total or a summary. Remove it.",
            )
    if request.value not in MEASURED:
        return

    def role(cell: str) -> str | None:
        return meaning_of(cell, request.wanted).role if _QUANTITY.fullmatch(cell) else None

    for i in set(range(min(map(len, sheet.sample)))) - set(sheet.numeric):
        if all(role(row[i]) in ("other", request.value) for row in sheet.sample):
            for row, cell in enumerate(sheet.texts(i)):
                if role(cell) == "other":
                    raise TableError(
                        sheet.path,
                        sheet.place(row),
                        f"this row holds {cell!r}, another quantity than {request.value}. "
                        f"{listing(sheet)} Keep only the rows of {request.value}; for BAO use "
                        "cobaya_ltb.BAO.",
                    )
