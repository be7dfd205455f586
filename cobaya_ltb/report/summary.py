"""The report in words and numbers."""

from collections.abc import Sequence

import numpy as np

from ..analysis.contrast import NEGLIGIBLE
from ..analysis.findings import Findings
from ..analysis.parameters import parameter_unit
from ..analysis.prior_share import PriorBand
from ..analysis.views import PROBED
from ..runs.null_model import FLRW_START
from ..runs.rebuilding import likelihood_names
from ..sampler.reports import evidence_line
from .answers import three_questions
from .copernican import left_out, rivals_table
from .sky.words import centres_table
from .text import aligned, decimals, fixed, interval, paragraph, significant, warning

_REDSHIFTS = (0.05, 0.15, 0.5, 1.0, 2.0)
# For each of PROBED: the least decimals, and a width that is only the solver's error.
_PROBE_ROUNDING = ((3, 1e-5), (3, 1e-5), (0, 0.1), (2, 1e-3))
_ONE_NUMBER = "An interval that is narrower than the solver's error is shown as one number."
_PLACES = {
    "contrast": "today",
    "cone_today": "on today's cone",
    "slice_today": "today",
    "cone_t_star": "on the cone at t_star",
    "slice_t_star": "on the slice at t_star",
}
_NEARLY_ALL = 0.99  # of the samples; the rest are then too few for an interval


def summary(root: str, found: Findings, figures: Sequence[str]) -> str:
    """The text of summary.txt for the run `root`, whose report has these `figures`."""
    title = [f"Chain: {root}"]
    if not found.chain.is_converged:
        title.append("WARNING: the chain has not converged. Do not quote its limits.")
    on_data = [] if isinstance(found.test, str) else found.test.warnings
    for text in dict.fromkeys([*map(str, found.repeats), *found.doubts, *on_data]):
        title += warning(text)
    sections = [
        title,
        _modes(found),
        centres_table(found.centres),
        three_questions(found),
        _test(found),
        _fit(found),
        _contrast(found),
        _covers_zero(found),
        _prior_share(found),
        _probes(found),
        _off_centre(found),
        _constraints(found),
        _convergence(found),
        [f"Figures, as PNG and PDF: {', '.join(figures)}."],
        [f"Note: {note}" for note in _notes(found)],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _test(found: Findings) -> list[str]:
    if isinstance(found.test, str):
        return []
    title = "The first answer is from the Copernican test, whose details are in test.txt."
    return [title, *rivals_table(found.test), *left_out(found.test.left_out)]


def _modes(found: Findings) -> list[str]:
    if not found.modes:
        return []
    rows, modes = [["mode", "weight", *found.modes]], found.chain.modes()
    for i, mode in enumerate(modes):
        rows.append([str(i + 1), f"{mode.weight:.1%} +- {mode.error:.1%}"])
        rows[-1] += [f"[{x[i].low95:.4g}, {x[i].high95:.4g}]" for x in found.modes.values()]
    text = (
        f"The posterior has {len(modes)} separate modes. The medians and intervals below mix them, "
        "and may span the gaps between them. These are the 95% ranges within each:"
    )
    return [*paragraph(text, ""), *aligned(rows)]


def _convergence(found: Findings) -> list[str]:
    chain, state = found.chain, found.convergence
    rebuilt = f"{found.n_rebuilt} distinct samples were recomputed, and they match the chain."
    if chain.is_nested:
        return [f"{state.N} rows of nested sampling; {state.ess:.0f} effective samples.", rebuilt]
    return [
        f"{len(chain.rows)} rows in {len(chain.parts)} chain(s), "
        f"after dropping {chain.burn_in:.0%} as burn-in.",
        f"Split R-1 = {state.Rminus1:.4f}; {state.ess:.0f} effective samples "
        f"(worst: {state.worst}).",
        rebuilt,
    ]


def _contrast(found: Findings) -> list[str]:
    if all(limit.is_fixed for limit in found.limits):
        return []
    rows = [["", "median", "limit (95%)", "prior (95%)", "narrowed", "LCDM rms", "ratio"]]
    digits = []
    for x in found.limits:
        digits.append(decimals(x.high - x.low, 4, NEGLIGIBLE))
        rows.append([f"inside {x.radius:4g} Mpc", fixed(x.median, digits[-1], "+")])
        rows[-1].append(interval(x.low, x.high, 4, NEGLIGIBLE, "+"))
        rows[-1].append(interval(x.prior_low, x.prior_high, 3, NEGLIGIBLE, "+"))
        if x.is_fixed or x.radius in found.support.set_by_shape:
            rows[-1] += ["fixed" if x.is_fixed else "shape", f"{x.rms:.3g}", "-"]
        else:
            rows[-1] += [f"{x.narrowing:.1f}", f"{x.rms:.3g}", f"{x.ratio:.2f}"]
    if (true := found.true_contrast) is not None:
        cells = (fixed(x, n, "+") for x, n in zip(true, digits, strict=True))
        for row, cell in zip(rows, ["truth", *cells], strict=True):
            row.append(cell)
    caveat = ""
    if found.support.set_by_amplitude:
        caveat = " Much of the narrowing arises because the data limit the sampled amplitude."
    if found.support.set_by_shape:
        caveat += (
            " 'shape' marks a radius at which the model's formula forces the contrast to zero."
        )
    if any(x.high - x.low <= NEGLIGIBLE for x in found.limits):
        caveat += f" {_ONE_NUMBER}"
    return [
        "Today's density contrast (0.01 means 1% denser than far away):",
        *aligned(rows),
        *paragraph(
            f"The density far away is the mean inside {found.background}"
            f"{', at z_max' * found.background.is_last_shell}. "
            "'narrowed' is the factor by which the data have narrowed the prior. 'ratio' is the "
            "limit's width divided by LCDM's own 95% range, which is +-1.96 rms." + caveat
        ),
    ]


def _covers_zero(found: Findings) -> list[str]:
    lines = paragraph(
        "The shear T1 and the curvature diagnostic T2 are both 0 in FLRW. Below, a small p means "
        "that 0 lies in the tail of the posterior. These p-values depend on the prior, so do not "
        "quote them as evidence.",
        "",
    )
    for name, (p, narrowing) in (("T1", found.verdict.T1), ("T2", found.verdict.T2)):
        shown = f"p = {p:.3f}" if p else f"p < {1 / found.n_rebuilt:.1g}"
        width = f"the prior is {narrowing:.2f} times as wide as the posterior"
        lines.append(f"  {name} = 0: {shown}; {width}.")
    return lines


def _where(band: PriorBand, axis: str) -> str:
    """The band's name, and where it is mostly the prior's unless that is everywhere."""

    def span(*ends: float) -> str:
        rounded = ([float(f"{end:.{digits}g}") for end in ends] for digits in range(2, 7))
        start, end = next((pair for pair in rounded if pair[0] != pair[1]), ends)
        return f"{start:g} to {end:g}"

    if band.spans is None:
        return band.quantity
    unit = " Mpc" if axis == "r" else ""
    return f"{band.quantity} ({axis} from {', '.join(span(*x) for x in band.spans)}{unit})"


def _prior_share(found: Findings) -> list[str]:
    groups = {"parameters": found.prior_parameters} if found.prior_parameters else {}
    for band in found.prior_bands:
        groups.setdefault(f"quantities {_PLACES[band.view]}", []).append(
            _where(band, found.views[band.view].axis)
        )
    lines = ["For every plotted quantity, the data have at least halved the prior's 95% range."]
    if groups:
        lines = ["These are dominated by the prior, since the data do not halve their 95% range:"]
    for place, names in groups.items():
        lines += paragraph(f"- {place}: {'; '.join(names)}.", hanging="  ")
        if any("v/v_max" in name for name in names):
            lines.append(
                "    (v/v_max is the affine distance, as a fraction of that cone's length.)"
            )
    return lines


def _probes(found: Findings) -> list[str]:
    today = found.views["cone_today"]
    rows = [["z", "ruler_across", "ruler_along", "velocity [km/s]", "Ok"]]
    for z in [z for z in _REDSHIFTS if z < today.x[-1]] or [today.x[-1] / 2]:
        rows.append([f"{z:g}"])
        for quantity, rounding in zip(PROBED, _PROBE_ROUNDING, strict=True):
            band = today.bands(quantity)["posterior"]
            low, high = (
                np.interp(z, today.x, np.ma.filled(x, np.nan)) for x in (band.low95, band.high95)
            )
            rows[-1].append("singular" if np.isnan(high - low) else interval(low, high, *rounding))
    title = (
        "On today's cone (95%). The rulers are the BAO scale across and along the line of sight, "
        "which are 1 in FLRW. The velocity is the matter's, against the CMB. Ok is Omega_k(z)."
    )
    lines = [*paragraph(title, ""), *aligned(rows)]
    if any(cell[-1].isdigit() for row in rows[1:] for cell in row[1:]):
        lines.append(f"  {_ONE_NUMBER}")
    return lines


def _off_centre(found: Findings) -> list[str]:
    if found.off_centre is None or all(limit.is_fixed for limit in found.limits):
        return []
    speed, share, radius = found.off_centre
    if radius is None or share > _NEARLY_ALL:
        few = "No" if radius is None else "Almost no"
        answer = f"{few} sample reaches that speed, so the dipole does not limit our offset."
    else:
        digits = decimals(float(radius.high95 - radius.low95), 0)
        low, _, median, _, high = (fixed(float(x), digits) for x in radius[:5])
        furthest = f"the largest allowed offset has a median of {median} Mpc (95%: {low} to {high})"
        answer = f"So {furthest}."
        if share:
            answer = (
                f"In {share:.1%} of the samples, nothing reaches that speed, so any offset is "
                f"allowed. In the rest, {furthest}."
            )
    text = (
        "Away from the centre, matter moves relative to the CMB. We must be where its speed is "
        f"below the Local Group's {speed:g} km/s. {answer}"
    )
    return ["How near the centre must we be?", *paragraph(text)]


def _fit(found: Findings) -> list[str]:
    own, fit, residuals = found.best, found.data.homogeneous, found.data.residuals
    names = likelihood_names(found.chain.info)
    rows = [["likelihood", "points", "best chi2", "best FLRW"]]
    best = own.chi2 if own else {name: found.chain.best[f"chi2__{name}"] for name in names}
    for name in names:
        points = str(len(residuals[name].points.value)) if name in residuals else "-"
        theirs = fixed(fit.chi2[name], 2) if fit and name in fit.chi2 else "-"
        rows.append([name, points, fixed(best[name], 2), theirs])
    if any(each and each.prior_chi2 for each in (own, fit)):
        priors = (fixed(each.prior_chi2, 2) if each else "-" for each in (own, fit))
        rows.append(["nuisance priors", "", *priors])
    total = fixed(fit.total, 2) if fit and len(fit.chi2) == len(names) else "-"
    rows.append(["total", "", fixed(own.total if own else sum(best.values()), 2), total])
    first = "this model's best fit" if own else "the chain's best row"
    lines = [f"The chi2 of {first}, and of the best homogeneous model:", *aligned(rows)]
    if fit is not None:
        shown = ["H0", "omegam", "omegak", *found.data.fitted]
        values = {name: f"{round(fit.parameters[name], 6) + 0:.5g}" for name in shown}
        if "omegak" not in found.data.fitted:
            values["omegak"] += " (fixed)"
        listed = ", ".join(f"{name} = {x}" for name, x in values.items())
        is_at_start = abs(fit.parameters["H0"] - FLRW_START["H0_out"]) < 0.01
        remark = " That H0 is the minimiser's starting value, so the data may not constrain it."
        lines += paragraph(f"The best FLRW has {listed}.{remark if is_at_start else ''}")
    return [*lines, evidence_line(found.chain.evidence)]


def _constraints(found: Findings) -> list[str]:
    bands = {x: (band, parameter_unit(found.chain, x)) for x, band in found.constraints.items()}
    for view, end, unit in (
        ("cone_t_star", "z_max", ""),
        ("cone_t_star", "v_max", "Mpc"),
        ("slice_t_star", "r_max", "Mpc"),
    ):
        if view in found.views:
            bands[f"{end}(t_star)"] = found.views[view].numbers[end].posterior, unit
    rows = [["", "median", "68%", "95%", ""]]
    for name, (band, unit) in bands.items():
        width = float(band.high68 - band.low68 or band.high95 - band.low95)
        texts = (significant(float(value), width, 4).rjust(9) for value in band[:5])
        low95, low68, median, high68, high95 = texts
        rows.append([name, median, f"[{low68}, {high68}]", f"[{low95}, {high95}]", unit])
    title = "The parameters. H0, age, omegam, omegal and omegak are the local values, where we are:"
    note = paragraph(
        "The last three rows are for comparison with Bester et al. (2015), and measure how much "
        "of the past the data determine. See 'Inside the cone' in docs/method.md."
    )
    return [title, *aligned(rows, ""), *note * ("z_max(t_star)" in bands)]


def _notes(found: Findings) -> list[str]:
    data = found.data
    notes = [f"{name} is not drawn: {why}" for name, why in data.lost.items()]
    for name, why in data.undrawn.items():
        if why:
            notes.append(
                f"{name} is not drawn: {why.rstrip('.')}, so the figure has only its chi2."
            )
    if hidden := [name for name, why in data.undrawn.items() if not why]:
        verb, whose = ("gives", "its") if len(hidden) == 1 else ("give", "their")
        notes.append(
            f"{', '.join(hidden)} {verb} no data points, so 'residuals' has only {whose} chi2."
        )
    if data.lost and data.homogeneous is not None:
        notes.append(f"the best homogeneous model was fitted without {', '.join(data.lost)}.")
    if not found.chain.has_one_bang:
        notes.append(
            "the BAO scales and the velocity assume a simultaneous big bang, and this model does "
            "not. The figure 'beyond' shows how far its bang times are from 0."
        )
    for name, view in found.views.items():
        share = view.bands("contrast" if name == "contrast" else "rho")["posterior"].coverage.min()
        if share < 0.9995:
            notes.append(
                f"{1 - share:.1%} of the posterior has no value on part of {name}, because those "
                "samples are singular there or do not extend so far."
            )
    return notes
