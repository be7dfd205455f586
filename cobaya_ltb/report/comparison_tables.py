"""The table of a comparison, as text and as LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from pylatexenc.latexencode import unicode_to_latex

from ..analysis.ranking import Entry, Estimate
from .text import aligned, fixed

_METHOD = (
    "ln B is the difference of ln Z less ln(surviving share), against the best run on the same "
    "data. It counts a wide prior against a run. Errors are one sigma, from sampling alone."
)
_COMMANDS = {
    "\\": "backslash",
    "~": "asciitilde",
    "^": "asciicircum",
    "<": "less",
    ">": "greater",
    "|": "bar",
}


def latex_text(text: str) -> str:
    """What prints as this text. Braces keep dashes apart, and a first [ or * from the last row."""

    def escaped(match: re.Match[str]) -> str:
        mark = match[0]
        if not mark.isascii():  # pdfLaTeX sets accents, but stops at Greek and at mathematics
            known = unicode_to_latex(mark, unknown_char_warning=False)
            return known if known.isalpha() or known.startswith(r"\ensuremath") else mark
        if mark in _COMMANDS:
            return rf"\text{_COMMANDS[mark]}{{}}"
        return f"\\{mark}" if mark in "&%$#_{}" else f"{{{mark}}}"

    special = r"[\\~^<>|&%$#_{}\[\]*`\"]|-(?=-)|'(?=')|[^\0-~]"
    return re.sub(special, escaped, " ".join(unicodedata.normalize("NFC", text).split()))


def _rows(
    entries: Sequence[Entry], text: Callable[[str], str], number: str, plus_minus: str, none: str
) -> list[list[str]]:
    def shown(estimate: Estimate | None, digits: int = 2) -> str:
        if estimate is None:
            return none
        error = max(estimate.error, 10**-digits)
        return number.format(f"{fixed(estimate.value, digits)} {plus_minus} {error:.{digits}f}")

    return [
        [
            text(x.name),
            number.format(fixed(x.best_chi2, 2)),
            shown(x.log_Z),
            shown(x.surviving_share, 3),
            number.format(0) if x.against == x.name else shown(x.log_B),
            none if x.against is None else text(x.against),
        ]
        for x in entries
    ]


def _notes(entries: Sequence[Entry]) -> list[str]:
    notes = [_METHOD] if any(x.log_B for x in entries) else []
    notes += [f"No Bayes factor for {x.name}, since {x.why_not}." for x in entries if x.why_not]
    notes += [
        f"The best chi2 of {x.name} is only an upper bound on its minimum."
        for x in entries
        if not x.is_minimum
    ]
    notes += [remark for x in entries for remark in x.remarks]
    return notes + [
        f"WARNING: {x.name} has not converged. Do not quote it." for x in entries if not x.converged
    ]


def as_text(entries: Sequence[Entry]) -> str:
    """The table of these `entries`, and the notes below it."""
    header = ["run", "best chi2", "ln Z", "surviving share", "ln B", "against"]
    table = aligned([header, *_rows(entries, str, "{}", "+-", "-")], "")
    return "\n".join([*table, "", *_notes(entries)]) + "\n"


def as_latex(entries: Sequence[Entry]) -> str:
    """A `tabular` that needs no package, and the notes as comments."""
    header = ["run", r"best $\chi^2$", r"$\ln Z$", "surviving share", r"$\ln B$", "against"]
    first, *rows = (
        " & ".join(row) + r" \\"
        for row in [header, *_rows(entries, latex_text, "${}$", r"\pm", "--")]
    )
    lines = [r"\begin{tabular}{lrrrrl}", r"\hline", first, r"\hline", *rows, r"\hline"]
    notes = [f"% {' '.join(note.split())}" for note in _notes(entries)]
    return "\n".join([*lines, r"\end{tabular}", *notes]) + "\n"
