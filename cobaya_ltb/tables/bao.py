"""BAO measurements as in Cobaya's files: z, value, perhaps an error, and the quantity's name."""

from collections.abc import Collection

from .measurements import Measurements, read_with_errors
from .reader import Layout, Table
from .sheet import listing
from .source import TableError


def read_bao(
    data_file: object, covariance_file: object, known: Collection[str], layout: Layout | None = None
) -> tuple[Table, Measurements, list[str]]:
    """The table, its measurements, and which of the `known` quantities each one is."""
    table, data = read_with_errors(data_file, "value", covariance_file, layout)
    for name in ("z", "value"):
        table.refuse(table.columns[name] <= 0, name, "Give a positive number.")
    sheet, names = table.sheet, ", ".join(known)
    spellings = {f"{prefix}{name}".lower(): name for name in known for prefix in ("", "bao_")}
    labels = {i for row in sheet.sample for i, cell in enumerate(row) if cell.lower() in spellings}
    if len(labels) != 1:
        raise TableError(
            table.path, None, f"one column must name each row's quantity: {names}. {listing(sheet)}"
        )
    cells = sheet.texts(labels.pop())
    for row, cell in enumerate(cells):
        if cell.lower() not in spellings:
            raise TableError(
                table.path,
                sheet.place(row),
                f"{cell[:40]!r} is not a distance that BAO measure. Remove the row, with its row "
                f"and column of any covariance, or name one of: {names}.",
            )
    return table, data, [spellings[cell.lower()] for cell in cells]
