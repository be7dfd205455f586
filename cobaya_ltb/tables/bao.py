"""BAO measurements in the layout of Cobaya's files: z, value, perhaps an error, and a name."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from .columns import column_role
from .measurements import Measurements
from .reader import MAX_ROWS, MAX_TABLE_BYTES, Table, read_covariance
from .text import Row, TableError, find_delimiter, is_number, locate, read_lines, split, to_floats

_LAYOUT = "Give z, the value, its error unless there is a covariance, and the quantity's name."


def read_bao(
    data_file: object, covariance_file: object, known: Collection[str]
) -> tuple[Table, Measurements, list[str]]:
    """The table, its measurements, and which of the `known` quantities each one is."""
    path = locate(data_file, MAX_TABLE_BYTES)
    lines = [line for line in read_lines(path, MAX_ROWS) if not line.comment]
    delimiter = find_delimiter(lines)
    rows = [Row(line.number, split(line.text, delimiter)) for line in lines]
    spellings = {f"{prefix}{name}".lower(): name for name in known for prefix in ("", "bao_")}

    def is_data(row: Row) -> bool:
        return sum(map(is_number, row.cells)) > 1 or any(x.lower() in spellings for x in row.cells)

    first = next((i for i, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise TableError(path, None, f"found no rows of numbers. {_LAYOUT}")
    header, rows = rows[first - 1] if first else None, rows[first:]
    for line, cells in rows:
        if len(cells) not in (3, 4) or len(cells) != len(rows[0].cells) or is_number(cells[-1]):
            raise TableError(
                path, line, f"the row {' '.join(cells)[:60]!r} does not fit. {_LAYOUT}"
            )
        if cells[-1].lower() not in spellings:
            raise TableError(
                path,
                line,
                f"{cells[-1][:40]!r} is not a distance that BAO measure. Remove the row, with "
                f"its row and column of any covariance, or name one of: {', '.join(known)}.",
            )
    if header and len(header.cells) == len(rows[0].cells):
        _check_order(path, header)
    numbers = np.array(to_floats(path, [Row(line, cells[:-1]) for line, cells in rows])).T
    columns = dict(zip(("z", "value", "sigma"), numbers.copy(), strict=False))
    table = Table(path, [row.line for row in rows], columns)
    for name, values in columns.items():
        table.refuse(~(np.isfinite(values) & (values > 0)), name, "Give a positive number.")
    if covariance_file is None and "sigma" not in columns:
        raise TableError(path, None, "has no errors. Add them, or set 'covariance_file'.")
    covariance = None if covariance_file is None else read_covariance(covariance_file, len(rows))
    sigma = columns.get(
        "sigma", np.sqrt(np.abs(np.diag(covariance))) if covariance is not None else 0
    )
    data = Measurements(columns["z"], columns["value"], np.asarray(sigma), covariance)
    return table, data, [spellings[cells[-1].lower()] for _, cells in rows]


def _check_order(path: Path, header: Row) -> None:
    roles = [column_role(name, "value") for name in header.cells[:-1]]
    if any(
        role not in (None, own) for role, own in zip(roles, ("z", "value", "sigma"), strict=False)
    ):
        raise TableError(path, header.line, f"the columns are in another order. {_LAYOUT}")
