"""The Copernican test in words and tables."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ..analysis.copernican import ALARM, CopernicanTest
from ..analysis.hypotheses.omissions import Omissions
from ..analysis.hypotheses.rivals import VOTING, WIDE_AMPLITUDE, WIDE_LENGTH
from ..probes.profile_search import LENGTHS, N_DRAWS
from .text import aligned, bullets, fixed, listed, paragraph, warning

QUESTION = "Do these data prefer a spherical inhomogeneity to a homogeneous universe?"
INCONCLUSIVE = "Inconclusive"
SYSTEMATICS = "A systematic error could imitate this signal."
STRONG = 0.003  # a p of three sigma
_LINEAR = 0.2  # a contrast that the linear model overstates by a tenth of itself
_CLEAR = 2  # errors; nearer to zero than this, even the sign of a contrast may be wrong
_RIVALS = {
    "curvature": "curvature",
    "w0wa": "evolving dark energy (w0-wa)",
    "w0wa+curvature": "w0-wa with curvature",
    "dark_energy": "any smooth dark energy",
    "step": "a magnitude step at z = 0.1",
}
_SIZES = {
    "curvature": "With cosmic variance and no profile, the fitted change of Omega_k is {}.",
    "step": "With cosmic variance and no profile, the fitted magnitude step is {} mag.",
}


def p_value(p: float, name: str = "p", n_draws: int = N_DRAWS) -> str:
    """A `p` to two digits, or the bound that `n_draws` set, after its `name`."""
    return f"{name} < {2 / n_draws:g}" if p < 2 / n_draws else f"{name} = {p:#.2g}"


def _bare(p: float | None) -> str:
    return "-" if p is None else p_value(p, "").strip().removeprefix("= ")


def _null(test: CopernicanTest) -> str:
    return f"FLRW with {listed(_RIVALS[x] for x in test.free)}" if test.free else "LCDM"


def preference(test: CopernicanTest) -> str:
    """The answer to `QUESTION` that a `test` gives, in a few sentences."""
    values = f"{p_value(test.p)} against {_null(test)}."
    if test.counted_rivals:
        count = ("two", "three", "four")[len(test.counted_rivals) - 1]
        values = (
            f"{p_value(test.p_homogeneous, 'p_homogeneous')}. An inhomogeneity is tested against "
            f"{count} homogeneous models, and p_homogeneous is the largest of the {count} "
            f"p-values. Against {_null(test)} alone, {p_value(test.p)}."
        )
    untried = [x for x in test.unasked if x in VOTING]
    if test.p >= ALARM:
        sentences = [f"No: {values}"]
        if together := [x for x, y in test.rivals.items() if y.p_with < STRONG and x != "step"]:
            sentences.append(
                f"But with {_RIVALS[together[0]]} in the null hypothesis, a profile is favoured: "
                f"{p_value(test.rivals[together[0]].p_with)}. That can mean that your data sets "
                "disagree with each other. Check their FLRW chi2, in test.txt or in the report."
            )
    elif test.p_homogeneous >= ALARM:
        enough = [name for name, x in test.counted_rivals.items() if x.p_with >= ALARM]
        rivals = " or ".join(_RIVALS[x] for x in [x for x in enough if "+" not in x] or enough)
        sentences = [
            f"No: {values}",
            f"There is a tension with {_null(test)}, but it is no longer significant once "
            f"{rivals} is allowed.",
        ]
        if test.point is not None and test.p_without_point >= ALARM:
            sentences.append(
                f"The tension also depends on one data point, {test.point}: without it, "
                f"{p_value(test.p_without_point)} against {_null(test)}."
            )
    else:
        word, support = _detection(test)
        word += ", but not every homogeneous rival could be tried" if untried else ""
        sentences = [f"{word}: {values}", *support]
    sentences += [f"The rival {x} could not be tried, since {test.unasked[x]}" for x in untried]
    if test.failed:
        sentences.append(f"These results omit {listed(test.failed)}, which could not be used.")
    return " ".join(sentences)


def decisive_point(omitted: Omissions, n_draws: int = N_DRAWS) -> str:
    """The sentence that says why an answer is `INCONCLUSIVE`, given what was `omitted`."""
    without = p_value(omitted.p_without_point, "p_homogeneous", n_draws)
    return (
        f"This result depends on a single data point, {omitted.point}: without it, {without}. "
        "This does not mean that the point is wrong."
    ) + _also_needed(x for x in _needed(omitted) if x != omitted.likelihood)


def _needed(omitted: Omissions) -> list[str]:
    return [name for name, p in omitted.p_without.items() if p is None or p >= ALARM]


def _also_needed(names: Iterable[str]) -> str:
    return "".join(f" The signal also disappears without {name}." for name in names)


def _detection(test: CopernicanTest) -> tuple[str, list[str]]:
    """The answer when every null hypothesis is rejected, and the sentences that qualify it."""
    omitted = test.robustness or Omissions(None, None, test.p_homogeneous, {})
    if omitted.p_without_point < ALARM:
        return "Yes" if test.p_homogeneous < STRONG else "Mildly", _what_it_is(test, omitted)
    support = [decisive_point(omitted)]
    if (p := omitted.p_without.get(str(omitted.likelihood))) is not None and p < ALARM:
        support.append(
            f"The likelihoods other than {omitted.likelihood} favour a profile on their own "
            f"({p_value(p, 'p_homogeneous')})."
        )
    if test.p_without_point < ALARM:
        support += [
            f"Without that point, the data still disagree with {_null(test)} itself.",
            _sign(test),
        ]
    return INCONCLUSIVE, support


def decisive_likelihoods(omitted: Omissions) -> str:
    """The sentence that says which likelihoods a detection needs, given what was `omitted`."""
    if needed := _needed(omitted):
        return f"The answer would be No without {needed[0]}.{_also_needed(needed[1:])}"
    return f"p_homogeneous stays below {ALARM} whichever single likelihood is dropped."


def _what_it_is(test: CopernicanTest, omitted: Omissions) -> list[str]:
    support = decisive_likelihoods(omitted)
    smooth = test.rivals.get("dark_energy")
    if smooth and smooth.p_with >= ALARM:
        support += f" But if any smooth dark energy is allowed, {p_value(smooth.p_with)}."
    return [support, _sign(test), SYSTEMATICS]


def _sign(test: CopernicanTest) -> str:
    radius, contrast = test.profile.clearest()
    error = float(np.interp(radius, test.profile.r, test.profile.sigma))
    if abs(contrast) < _CLEAR * error:
        return (
            f"The fitted contrast is within {_CLEAR} sigma of zero at each radius, so the profile "
            "may be a void or an overdensity."
        )
    return (
        "The most significant feature of the fitted density is "
        f"an {'over' if contrast > 0 else 'under'}density of "
        f"{abs(100 * contrast):.1f} +- {100 * error:.1f}%, "
        f"averaged over a sphere of radius {float(f'{radius:.2g}'):g} Mpc (the best of many radii)."
    ) + " The test is linear, and overstates so large a contrast." * (abs(contrast) > _LINEAR)


def rivals_table(test: CopernicanTest) -> list[str]:
    """The lines of the table of a `test`'s p against each null hypothesis."""
    base = "LCDM + the --free rivals" if test.free else "LCDM"
    counted = [[base, _bare(test.p)]]
    others: list[list[str]] = []
    for name, x in test.rivals.items():
        if x.n_parameters:
            row = [f"{base} + {_RIVALS[name]}", _bare(x.p_with)]
            (counted if name in test.counted_rivals else others).append(row)
    if len(counted) > 1:
        counted.append(["p_homogeneous, the largest of the above", _bare(test.p_homogeneous)])
    rows = aligned([["null hypothesis", "p"], *counted, *others], "    ")
    if others:
        rows.insert(-len(others), "  These further models are shown for information only:")
    title = "  A small p means that a density profile improves the fit by more than chance would."
    return (
        [title, *rows, "  Each null hypothesis in this table includes LCDM's cosmic variance."]
        if len(rows) > 2
        else []
    )


def answer(test: CopernicanTest) -> list[str]:
    """The lines that `cobaya-ltb test` prints: the warnings, the answer and the rivals."""
    lines = [line for text in (*test.doubts, *test.warnings) for line in (*warning(text), "")]
    lines += [QUESTION, *paragraph(preference(test)), ""]
    if table := rivals_table(test):
        lines += [*table, ""]
    if test.p_homogeneous >= ALARM:
        lines += ["  'No' does not mean that LCDM fits well. test.txt gives each data set's chi2."]
    return lines + left_out(test.left_out)


def left_out(reasons: Mapping[str, str]) -> list[str]:
    """The lines that give the `reasons` why likelihoods are excluded."""
    lines = []
    for name, reason in reasons.items():
        words, *pasted = reason.splitlines()
        lines += [*paragraph(f"{name} is left out: {words}"), *pasted]
    return lines


def details(test: CopernicanTest) -> list[str]:
    """The lines that say what a `test` has assumed, and which data drive it."""
    space = "Omega_k free" if test.omegak is None else f"Omega_k = {test.omegak:g}"
    best = [f"No amplitude and length give a positive ln B against {_null(test)}."]
    if test.statistic > 0.01:
        best = [
            f"The best amplitude is {test.amplitude:.2g}, with the length {test.length:g}. It "
            f"gives ln B = {test.statistic:.2f} against {_null(test)}. Do not quote this ln B, "
            "since it is the largest of all that were tried.",
            *[_sign(test)] * (test.p_homogeneous < ALARM),  # else the feature may be noise
        ]
    reach = "Data with these errors would usually miss a profile, even of amplitude 1."
    if math.isfinite(test.detectable_amplitude):
        reach = (
            f"The detection threshold of these data is an amplitude of "
            f"{test.detectable_amplitude:.2g}. Such a profile, with length 1.5, would give "
            f"p < {ALARM} against {_null(test)} half the time."
        )
    rows = [["likelihood", "points", "FLRW chi2", "p if dropped"]]
    for name, p in test.p_without.items():
        size, chi2 = test.flrw_fit.get(name, (0, 0))
        fit = [str(size), fixed(chi2, 1)] if size else ["-", fixed(test.flrw_chi2[name], 1)]
        rows.append([name, *fit, _bare(p)])
    lines = [f"The Copernican test, starting from the best LCDM model ({space}):"]
    tried = (
        "The test models the profile as a Gaussian process, and tries many amplitudes and three "
        "correlation lengths. The rms density contrast is 0.78 times the amplitude. The lengths "
        f"are {listed(f'{x:g}' for x in LENGTHS)}, roughly in e-folds of distance."
    )
    without = f"Without cosmic variance, the test would give {p_value(test.p_flrw, 'p_flrw')}."
    without += " That version gives too many false alarms, so do not quote it."
    lines += [*bullets([tried, *best, reach, without]), "", *aligned(rows)]
    lines += paragraph(
        f"The last column estimates p against {_null(test)} if that likelihood is dropped. For "
        "an accurate value, run the test without it."
    )
    if test.p < ALARM and (unchecked := [x for x in test.p_without if x not in test.flrw_fit]):
        lines += paragraph(
            f"The result may depend on a single data point in {listed(unchecked)}. To check that, "
            "the test needs a 'data_points' method."
        )
    return lines + _converse(test)


def _converse(test: CopernicanTest) -> list[str]:
    rivals = {name: x for name, x in test.rivals.items() if x.n_parameters}
    rows = [["extension", "LCDM", "LCDM + cosmic variance", "the same + profile"]]
    notes = [
        "A large entry favours the extension. If the entry becomes small in the last column, then "
        "a profile can imitate that extension.",
        f"For this table only, the profile's amplitude is fixed at {WIDE_AMPLITUDE} and its length "
        f"at {WIDE_LENGTH}.",
    ]
    for name, x in rivals.items():
        pairs = zip((x.gain_flrw, x.gain, x.gain_with_profile), x.sigmas(), strict=True)
        gains = (f"{a:.1f} ({b:.1f} sigma)" for a, b in pairs)
        rows.append([_RIVALS[name], *gains])
        if x.size is not None:
            notes.append(_SIZES[name].format(f"{x.size:+.2g} +- {x.error:.2g}"))
    title = (
        "A separate question: do these data need any of the homogeneous extensions of LCDM? Each "
        "entry is the fall in chi2 when the extension on the left is added to the model at the top."
    )
    notes += ["All three models include the --free rivals."] if test.free else []
    return ["", *paragraph(title, ""), *aligned(rows), *bullets(notes)] if rivals else []


def full_text(test: CopernicanTest) -> str:
    """The text of test.txt: a `test`'s answer, its details, and the data that it read."""
    lines = [*answer(test), "", *details(test), ""]
    if test.readings:
        lines += ["The data:", *(line for text in test.readings for line in paragraph(text)), ""]
    return "\n".join(lines)


def write_test(test: CopernicanTest, output: str | os.PathLike[str]) -> Path:
    """Write a Copernican test's text and its figures, as `cobaya-ltb test` does.

    Parameters
    ----------
    test
        What `cobaya_ltb.analysis.copernican_test` has returned.
    output
        The folder for test.txt, and for best_profile as PNG and PDF. If rivals were free, it also
        gets the figure and the table null_tests. It is returned.
    """
    from .contrast_figure import best_profile_figure  # Matplotlib is slow to import
    from .drawing import Drawings, save_all
    from .null_tests_figure import null_tests_figure

    folder = Path(output)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "test.txt").write_text(full_text(test), encoding="utf-8")
    drawings: Drawings = {"best_profile": lambda: best_profile_figure(test.profile)}
    if (null := test.null_tests) is not None:
        title = f"{p_value(test.p)} against {_null(test)}, for all redshifts together"
        drawings["null_tests"] = lambda: null_tests_figure(null, title)
        columns = [part[name] for name in null.mean for part in (null.mean, null.sigma)]
        header = f"The profile's prior has amplitude {null.amplitude:.2g}.\nz " + " ".join(
            f"{name} sigma_{name}" for name in null.mean
        )
        table = np.column_stack([null.z, *columns])
        np.savetxt(folder / "null_tests.txt", table, fmt="%14.6e", header=header)
    save_all(drawings, folder)
    return folder
