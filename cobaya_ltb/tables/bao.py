"""BAO measurements as in Cobaya's files: z, value, perhaps an error, and the quantity's name."""

from collections.abc import Collection

from .checks import check_redshifts
from .measurements import Measurements, read_with_errors
from .reader import Layout, Table
from .sheet import Sheet
from .text import is_number

_ADVICE = """Remove any row of another quantity, with its row and column of any covariance. \
Give one row for each measurement, as in:
z value sigma quantity
0.51 13.6 0.2 DM_over_rs
0.51 21.9 0.4 DH_over_rs"""


def read_bao(
    data_file: object, covariance_file: object, known: Collection[str], layout: Layout | None = None
) -> tuple[Table, Measurements, list[str]]:
    """Read a table in which each row names the distance that it measures.

    Parameters
    ----------
    data_file, covariance_file, layout
        As for `read_measurements`.
    known
        The names that a row may have, such as "DM_over_rs".

    Returns
    -------
    The table, its measurements, and which of the `known` quantities each one is.
    """
    spellings = {f"{prefix}{name}".lower(): name for name in known for prefix in ("", "bao_")}

    def label_of(sheet: Sheet, row: int) -> str:
        cells = sheet.cells(row)
        if len(found := [x for x in cells if x.lower() in spellings]) != 1:
            problem = f"one column must name each row's quantity: {', '.join(known)}."
            if not found and len(words := [x for x in cells if x and not is_number(x)]) == 1:
                problem = f"{words[0][:40]!r} is not a distance that BAO measure, and {problem}"
            raise sheet.row_error(row, f"{problem} {_ADVICE}")
        return found[0]

    layout = (layout or Layout())._replace(label_of=label_of)
    table, data = read_with_errors(data_file, "value", covariance_file, layout)
    for name in ("z", "value"):
        table.refuse(table.columns[name] <= 0, name, "Give a positive number.")
    check_redshifts(table)
    return table, data, [spellings[label.lower()] for label in table.labels]
