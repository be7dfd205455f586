"""The Copernican test in words, and the figure of the profile that the data like best."""

import math
import os
from pathlib import Path

from ..analysis.copernican import ALARM, CopernicanTest
from ..probes.profile_search import LENGTHS
from .answers import QUESTIONS, p_value, preference
from .text import aligned, fixed, paragraph, warning


def details(test: CopernicanTest) -> list[str]:
    """The lines that say what a `test` has assumed, and which data drive it."""
    space = "Omega_k free" if test.omegak is None else f"Omega_k = {test.omegak:g}"
    if test.statistic > 0.01:
        best = (
            f"The data like best the profiles of amplitude {test.amplitude:.2g} and length "
            f"{test.length:g}, by ln B = {test.statistic:.2f}."
        )
    else:
        best = "The data like no smooth profile better than none."
    if math.isfinite(test.detectable_amplitude):
        reach = f"of amplitude {test.detectable_amplitude:.2g} (length 1.5) half the time"
    else:
        reach = "less than half the time, even at amplitude 1"
    rows = [["likelihood", "points", "FLRW chi2", "gain in chi2", "p without it"]]
    for name, gain in test.gain.items():
        p = test.p_without[name]
        shown = "-" if p is None else p_value(p, "").strip().removeprefix("= ")
        size, chi2 = test.flrw_fit.get(name, (0, 0))
        fit = [str(size), fixed(chi2, 1)] if size else ["-", "-"]
        rows.append([name, *fit, fixed(gain, 1), shown])
    lines = [f"The Copernican test, about the best FLRW model with {space}:"]
    lines += paragraph(f"{best} Such data would detect, at p < {ALARM}, a profile {reach}.")
    lines += paragraph(
        "An amplitude is about the rms density contrast. A length is in ln z: at 1.5, shells that "
        "are 4.5 times as far still move together. The lengths that are tried are "
        f"{', '.join(f'{length:g}' for length in LENGTHS)}."
    )
    lines += aligned(rows)
    lines += paragraph(
        "The gain is over FLRW, for the likeliest such profile with LCDM's lumps. Its prior "
        "holds it back, so it is no least chi2."
    )
    for name, why in test.left_out.items():
        words, *pasted = why.splitlines()
        lines += [*paragraph(f"{name} is left out: {words}"), *pasted]
    return lines


def write_test(test: CopernicanTest, output: str | os.PathLike[str]) -> Path:
    """Write a Copernican test's text and its figure, as `cobaya-ltb test` does.

    Parameters
    ----------
    test
        What `cobaya_ltb.analysis.copernican_test` has returned.
    output
        The folder for test.txt, and for best_profile as PNG and PDF. It is returned.
    """
    from .contrast_figure import best_profile_figure  # Matplotlib is slow to import
    from .drawing import save_all

    folder = Path(output)
    folder.mkdir(parents=True, exist_ok=True)
    lines = [line for text in (*test.doubts, *test.warnings) for line in (*warning(text), "")]
    lines += [QUESTIONS[0], *paragraph(preference(test)), "", *details(test), ""]
    if test.readings:
        lines += ["The data:", *(line for text in test.readings for line in paragraph(text)), ""]
    (folder / "test.txt").write_text("\n".join(lines), encoding="utf-8")
    save_all({"best_profile": lambda: best_profile_figure(test.profile)}, folder)
    return folder
