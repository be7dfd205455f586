"""LaTeX tables as tab-separated text, line for line.

astropy's reader needs a whole environment, loses line numbers, and leaves a value with its error.
"""

import re

from .text import is_number, lines_of
from .units import without_latex

_ENDS_ROW = re.compile(r"\\\\\*?(?:\[[^\]]{0,40}\])?")
_RULES = re.compile(
    r"\\([hc]line|(top|mid|bottom)rule|noalign|startdata|enddata)\b(\{[^}]{0,80}\}){0,3}"
)


def is_latex(text: str) -> bool:
    """Whether the rows of numbers are LaTeX's. What a comment or a title holds does not count."""
    lines = [line.text for line in lines_of(text[:20_000]) if not line.comment]
    rows = [x for x in lines if "&" in x and any(map(is_number, _cells(x.split("\\\\")[0])))]
    n_ended = sum("\\\\" in row for row in rows)
    return bool(rows) and (2 * n_ended >= len(rows) or any("\\begin{" in x for x in lines))


def _cells(row: str) -> list[str]:
    row = re.sub(r"\\(tablehead|colhead)\b", "", _RULES.sub("", row)).replace("\t", " ")
    return [without_latex(cell).strip() for cell in re.split(r"(?<!\\)&", row)]


def as_text(text: str) -> str:
    """A row for each line. After a line of several, lines with none are dropped to keep in step."""
    rows: list[str] = []
    for number, line in enumerate(text.split("\n")):
        parts = _ENDS_ROW.split(re.sub(r"(?<!\\)%.*", "", line))
        rows += ["\t".join(cells) for part in parts if len(cells := _cells(part)) > 1]
        if len(rows) <= number:
            rows.append("")
    return "\n".join(rows)
