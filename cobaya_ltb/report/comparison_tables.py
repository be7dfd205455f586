"""The table of a comparison, as text and as LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from pylatexenc.latexencode import unicode_to_latex

from ..analysis.ranking import Entry, Estimate
from .text import aligned, fixed

_METHOD = (
    "ln B compares each run with the run named under 'against'. It is their difference in "
    "ln(Z / surviving share). A higher ln B is better, but a difference below 1 means little. "
    "ln B depends on the priors of both runs. The errors are one sigma, from sampling alone, and "
    "can be too small for a short chain."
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
            number.format(x.n_parameters),
            number.format(fixed(x.best_chi2, 2)),
            none if x.delta_chi2 is None else number.format(fixed(x.delta_chi2, 2, "+")),
            shown(x.log_Z),
            shown(x.surviving_share, 3),
            number.format(0) if x.against == x.name else shown(x.log_B),
            text(against) if (against := x.against or x.chi2_against) else none,
        ]
        for x in entries
    ]


def _parts(
    entries: Sequence[Entry], text: Callable[[str], str], number: str, none: str
) -> list[list[str]]:
    """Each likelihood's chi2 in each run, and in brackets its difference from the reference's."""
    chi2 = {x.name: x.chi2 for x in entries}

    def cell(entry: Entry, name: str) -> str:
        if name not in entry.chi2:
            return none
        shown, base = fixed(entry.chi2[name], 2), chi2.get(entry.chi2_against or "", {})
        if name in base and entry.chi2_against != entry.name:
            shown += f" ({fixed(entry.chi2[name] - base[name], 2, '+')})"
        return number.format(shown)

    names = dict.fromkeys(name for x in entries for name in x.chi2)
    rows = [[text(name), *(cell(x, name) for x in entries)] for name in names]
    return [["likelihood", *(text(x.name) for x in entries)], *rows]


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
    """The two tables of these `entries`, and the notes below them."""
    header = ["run", "parameters", "best chi2", "difference", "ln Z", "surviving share", "ln B"]
    table = aligned([[*header, "against"], *_rows(entries, str, "{}", "+-", "-")], "")
    parts = ["Each likelihood's chi2 at the best fit, and its difference from the reference run:"]
    parts += aligned(_parts(entries, str, "{}", "-"), "")
    return "\n".join([*table, "", *parts, "", *_notes(entries)]) + "\n"


def _tabular(columns: str, table: Sequence[Sequence[str]]) -> list[str]:
    first, *rows = (" & ".join(row) + r" \\" for row in table)
    begin, line = rf"\begin{{tabular}}{{{columns}}}", r"\hline"
    return [begin, line, first, line, *rows, line, r"\end{tabular}"]


def as_latex(entries: Sequence[Entry]) -> str:
    """Each table as a `tabular` that needs no package, and the notes as comments."""
    header = ["run", "parameters", r"best $\chi^2$", r"$\Delta\chi^2$", r"$\ln Z$"]
    header += ["surviving share", r"$\ln B$", "against"]
    lines = _tabular("lrrrrrrl", [header, *_rows(entries, latex_text, "${}$", r"\pm", "--")])
    lines += ["", *_tabular("l" + "r" * len(entries), _parts(entries, latex_text, "${}$", "--"))]
    return "\n".join([*lines, *(f"% {' '.join(note.split())}" for note in _notes(entries))]) + "\n"
