"""BAO measurements as in Cobaya's files: z, value, perhaps an error, and the quantity's name."""

from collections.abc import Collection

from .checks import check_redshifts
from .measurements import Measurements, read_with_errors
from .reader import Layout, Table
from .sheet import Sheet

_LAYOUT = "z value sigma quantity\n0.51 13.6 0.2 DM_over_rs\n0.51 21.9 0.4 DH_over_rs"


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

    def find_labels(sheet: Sheet) -> int:
        rows, names = sheet.sample.values(), ", ".join(known)
        found = ([i for i, x in enumerate(row) if x.lower() in spellings] for row in rows)
        if len(columns := next(filter(None, found), [])) != 1:
            problem = f"one column must name each row's quantity: {names}."
            raise sheet.error(problem, f"Give one row for each measurement, as in:\n{_LAYOUT}")
        for row, label in enumerate(sheet.texts(columns[0])):
            if label and label.lower() not in spellings:  # a short row is refused later
                problem = f"{label[:40]!r} is not a distance that BAO measure. Remove the row, "
                problem += f"with its row and column of any covariance, or name one of: {names}."
                raise sheet.row_error(row, problem)
        return columns[0]

    layout = (layout or Layout())._replace(find_labels=find_labels)
    table, data = read_with_errors(data_file, "value", covariance_file, layout)
    if "" in table.labels:
        raise table.sheet.row_error(table.labels.index(""), "name this row's quantity.")
    for name in ("z", "value"):
        table.refuse(table.columns[name] <= 0, name, "Give a positive number.")
    check_redshifts(table)
    return table, data, [spellings[label] for label in table.labels]
