"""LaTeX tables as tab-separated text, line for line.

astropy's reader needs a whole environment, loses line numbers, and leaves a value with its error.
"""

import re

_ENDS_ROW = re.compile(r"\\\\\*?(?:\[[^\]]*\])?")
_RULES = re.compile(r"\\([hc]line|(top|mid|bottom)rule|noalign|startdata|enddata)\b(\{[^}]*\})*")
_PLUS_MINUS = re.compile(r"\\pm(?![a-zA-Z])|\u00b1")
_HEAD = re.compile(r"\\(tablehead|colhead)\b")


def is_latex(text: str) -> bool:
    rows = [line for line in text[:20_000].split("\n") if "&" in line]
    return bool(rows) and (
        2 * sum("\\\\" in row for row in rows) >= len(rows) or "\\begin{" in text[:20_000]
    )


def _rows(text: str) -> list[list[str]]:
    """One for each line. After a line of several, lines with none are dropped to keep in step."""
    rows: list[list[str]] = []
    for number, line in enumerate(text.split("\n")):
        parts = _ENDS_ROW.split(re.sub(r"(?<!\\)%.*", "", line))
        found = [cells for part in parts if len(cells := _cells(part)) > 1]
        rows += found or [[]] * (len(rows) <= number)
    return rows


def _cells(row: str) -> list[str]:
    cells = re.split(r"(?<!\\)&", _HEAD.sub("", _RULES.sub("", row)).replace("\t", " "))
    return [
        re.sub(r"[${}]|\\[,;! ]|~", lambda x: " " * (x[0] not in "${}"), cell).strip()
        for cell in cells
    ]


def as_text(text: str) -> str:
    """A cell with an error becomes two, and the header gains a name for the second."""
    rows = _rows(text)
    with_error = {i for row in rows for i, cell in enumerate(row) if _PLUS_MINUS.search(cell)}
    lines = []
    for row in rows:
        cells = []
        for i, cell in enumerate(row):
            parts = [part.strip() for part in _PLUS_MINUS.split(cell)]
            if i in with_error and len(parts) == 1:
                is_name = re.match(r"[^\d.+\-\[(]", cell) and not re.match(r"km|[MG]pc|mag", cell)
                parts.append("sigma" if is_name else "")
            cells += parts
        lines.append("\t".join(cells))
    return "\n".join(lines)
