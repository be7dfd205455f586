"""A file of any format as a sheet. astropy reads FITS, ECSV, CDS, IPAC and VOTable."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..numerics import Array
from .columns import Request
from .plain import PlainSheet
from .sheet import MOST_NAMES, Sheet
from .source import Unreadable, blocks, encoding_of, quietly, require_within
from .text import is_number, lines_of, tidy, to_floats
from .units import without_latex

NPY, NPZ, FITS = b"\x93NUMPY", b"PK\x03\x04", b"SIMPLE  ="
MAX_ROWS, MAX_TABLE_BYTES, _MAX_LINE = 1_000_000, 2e8, 200_000
# How a text starts, without its blank lines, by astropy's name for its format.
_FORMATS = {
    "ascii.ecsv": r"\A *# %ECSV",
    "ascii.cds": r"(?im)^ *byte-by-byte description",
    "ascii.ipac": r"\A(\\.*\n)*\|.*\n([\\|].*\n)* [^|\n]*(\n|$)",  # keywords, headings, a row
    "votable": r"(?m)^ *(?=<).*<VOTABLE",
}
_ENDS_ROW = re.compile(r"\\\\\*?(?:\[[^\]]{0,40}\])?")
_RULES = re.compile(
    r"\\([hc]line|(top|mid|bottom)rule|noalign|startdata|enddata)\b(\{[^}]{0,80}\}){0,3}"
)


def read_sheet(path: Path, file: io.BufferedReader, request: Request) -> Sheet:
    """The cells of the open `file` at `path`, whose format is known by its content."""
    content = b"".join(blocks(file, MAX_TABLE_BYTES))
    if content.startswith((NPY, NPZ)):
        return _ArraySheet(path, request, read_arrays(content, MAX_TABLE_BYTES))
    if content.startswith(FITS):
        return _ArraySheet(path, request, _by_astropy(io.BytesIO(content), "fits"))
    text = tidy(content.decode(*encoding_of(content)))
    _require_rows(text.count("\n"))
    text = _without_xml(text)
    start = "\n".join(filter(str.strip, text[:100_000].split("\n")))
    for name, pattern in _FORMATS.items():
        if re.search(pattern, start):
            source = io.BytesIO(text.encode()) if name == "votable" else text.rstrip().split("\n")
            return _ArraySheet(path, request, _by_astropy(source, name))
    if re.match(r"(?i)\s*<(\?xml|!doctype|html|table)", start) and start.rstrip().endswith(">"):
        raise Unreadable("this is HTML or XML, and not a VOTable. Save the table as CSV.")
    if re.search(f"(?m)^.{{{_MAX_LINE + 1}}}", text):
        raise Unreadable(f"a line is over the limit of {_MAX_LINE:,} characters. Split the rows.")
    text, delimiter = (as_text(text), "\t") if is_latex(text) else (text, "")
    return PlainSheet(path, request, lines_of(text), delimiter)


def _without_xml(text: str) -> str:
    """The CSV that VizieR wraps in a VOTable, on its own lines. Any other text is unchanged."""
    _, *parts = re.split(r"<CSV\b[^<>]{0,200}>\s*<!\[CDATA\[", text)
    if not parts:
        return text
    if parts[1:] or "]]>" not in parts[0]:
        problem = "several tables" if parts[1:] else "a table that is cut short"
        raise Unreadable(f"this VOTable holds {problem}. Keep only the CSV part of one table.")
    return "\n" * text[: -len(parts[0])].count("\n") + parts[0].partition("]]>")[0]


def _require_rows(count: int) -> None:
    if count > MAX_ROWS + 1000:  # there is room for comments
        raise Unreadable(f"over the limit of {MAX_ROWS:,} rows. Bin the data.")


def _only_part(file: io.BytesIO, kind: str) -> Any:
    """The one "table" or "image" in a FITS file."""
    from astropy.io import fits

    found = [x for x in fits.open(file) if x.size and x.is_image == (kind == "image")]
    if len(found) != 1:
        raise Unreadable(f"it holds {len(found)} {kind}s. Save just one.")
    return found[0]


def _by_astropy(source: Any, name: str) -> dict[str, Any]:
    """The columns of a table in the format that astropy calls `name`."""
    from astropy.table import Table  # slow to import, and few files need it

    with quietly(
        f"not a valid {name.split('.')[-1].upper()} table", "Correct it, or save it as CSV."
    ):
        table = Table.read(_only_part(source, "table") if name == "fits" else source, format=name)
    return {x.name: x for x in table.itercols() if x.ndim == 1}


def read_arrays(content: bytes, max_bytes: float) -> dict[str, np.ndarray]:
    """The arrays of an .npz file by name, or under "" that of an .npy file or a FITS image."""
    file = io.BytesIO(content)
    with quietly("not a text file, nor a valid array", "Save it as CSV, or with numpy.save."):
        loaded = _only_part(file, "image").data if content.startswith(FITS) else np.load(file)
        if not content.startswith(NPZ):
            return {"": loaded}
        require_within(sum(x.file_size for x in loaded.zip.infolist()), max_bytes)
        return {name: np.asarray(x) for name, x in loaded.items()}


class _ArraySheet(Sheet):
    """The table in one of the `arrays` for each column, or in one with fields or a row a point."""

    def __init__(self, path: Path, request: Request, arrays: Mapping[str, Any]) -> None:
        arrays = {name: x for name, x in arrays.items() if x.ndim}
        if len(arrays) == 1 and (whole := next(iter(arrays.values()))).dtype.names:
            arrays = {name: whole[name] for name in whole.dtype.names}
        elif len(arrays) == 1 and whole.ndim == 2 and whole.shape[1] <= MOST_NAMES:
            arrays = {str(i): x for i, x in enumerate(whole.T)}
        lengths = {len(x) if x.ndim == 1 else 0 for x in arrays.values()}
        if len(lengths) != 1 or 0 in lengths:
            raise Unreadable("found no rows, or columns of several lengths. Give a table.")
        _require_rows(max(lengths))
        self._arrays = list(arrays.values())
        super().__init__(path, request, max(lengths))
        if not next(iter(arrays)).isdigit():  # names that count from 0 are no header
            self.headings, self.has_names = list(arrays), True
            self.units = [getattr(x, "unit", None) for x in self._arrays]

    def cells(self, row: int) -> list[str]:
        cells = (x[row] for x in self._arrays)
        return [(x.decode("latin-1") if isinstance(x, bytes) else str(x)).strip() for x in cells]

    def numbers(self, indices: Sequence[int]) -> Iterable[Array]:
        arrays = [self._arrays[i] for i in indices]
        if all(x.dtype.kind in "fiu" for x in arrays):  # a cast would accept True and 3+4j
            return [np.ma.array(x, float).filled(np.nan).view(np.ndarray) for x in arrays]
        rows = [(self.place(k), [self.cells(k)[i] for i in indices]) for k in range(self.count)]
        return to_floats(rows).reshape(-1, len(indices)).T


def is_latex(text: str) -> bool:
    """Whether the rows of numbers are LaTeX's. What a comment or a title holds does not count."""
    lines = [line.text for line in lines_of(text[:20_000]) if not line.comment]
    rows = [x for x in lines if "&" in x and any(map(is_number, _latex_cells(x.split("\\\\")[0])))]
    n_ended = sum("\\\\" in row for row in rows)
    return bool(rows) and (2 * n_ended >= len(rows) or any("\\begin{" in x for x in lines))


def _latex_cells(row: str) -> list[str]:
    row = re.sub(r"\\(tablehead|colhead)\b", "", _RULES.sub("", row)).replace("\t", " ")
    return [without_latex(cell).strip() for cell in re.split(r"(?<!\\)&", row)]


def as_text(text: str) -> str:
    """A row for each line. After a line of several, lines with none are dropped to keep in step.

    astropy's reader needs a whole environment, and loses the line numbers.
    """
    rows: list[str] = []
    for number, line in enumerate(text.split("\n")):
        parts = _ENDS_ROW.split(re.sub(r"(?<!\\)%.*", "", line))
        rows += ["\t".join(cells) for part in parts if len(cells := _latex_cells(part)) > 1]
        if len(rows) <= number:
            rows.append("")
    return "\n".join(rows)
