"""The report in words and numbers."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np

from ..mcmc.convergence import Progress
from ..sampler.reports import evidence_line
from . import prior_share
from .ensemble import Ensemble
from .findings import Findings
from .lumpiness import Limit
from .parameters import parameter_unit, physical_parameters
from .results import PROBED
from .verdict import Consistency, consistency

_WIDTH = 100
_ALARM = 0.05
_REDSHIFTS = (0.05, 0.15, 0.5, 1.0, 2.0)


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """The first column is set left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        indent + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]


def _paragraph(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="  ")


def is_trusted(state: Progress) -> bool:
    return state.Rminus1 < 0.1 and state.ess > 200


def summary(root: str, found: Findings, figures: Sequence[str]) -> str:
    today = found.views["cone_today"]
    tests = {name: consistency(*today.for_the_verdict(name)) for name in ("T1", "T2")}
    sections = [
        [f"Chain: {root}", *_convergence(found)],
        _lumpiness(found, [name for name, test in tests.items() if test.p < _ALARM]),
        _copernican_tests(tests, len(found.posterior.spacetimes)),
        prior_share.in_words(found),
        _probes(found),
        _fit(found),
        _constraints(found),
        [f"Figures, as PNG and PDF: {', '.join(figures)}."],
        [f"Note: {note}" for note in _notes(found)],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _convergence(found: Findings) -> list[str]:
    chain, state = found.chain, found.convergence
    lines = [
        f"{len(chain.rows)} rows in {len(chain.parts)} chain(s), "
        f"after dropping {chain.burn_in:.0%} as burn-in.",
        f"Split R-1 = {state.Rminus1:.4f}; {state.ess:.0f} effective samples "
        f"in the worst parameter, {state.worst}.",
        f"{len(found.posterior.spacetimes)} spacetimes were rebuilt; "
        "all reproduce their stored columns.",
    ]
    if not is_trusted(state):
        lines.append("WARNING: the chain has not converged. Do not quote these numbers.")
    return lines


def _radii(limits: Sequence[Limit]) -> str:
    return f"{', '.join(f'{limit.radius:g}' for limit in limits)} Mpc"


def answer(limits: Sequence[Limit], rejecting: Sequence[str] = ()) -> str:
    """Whether the universe around us is more lumpy than LCDM allows, given the tests that fail."""
    if not (free := [limit for limit in limits if not limit.is_fixed]):
        return "This run cannot say: its model fixes the contrast, or its cone is too short."
    if over := [limit for limit in free if limit.exceeds_lcdm]:
        text = (
            f"Possibly: inside {_radii(over)} the 95% interval lies outside LCDM's own 95% range. "
            "That does not allow for looking at several radii; the p for T1 below does."
        )
    elif rejecting:
        text = "Each 95% interval overlaps LCDM's own 95% range, but that is no sign of FLRW."
    else:
        text = "Not that these data show: each 95% interval overlaps LCDM's own 95% range."
    if rejecting:
        text += f" Homogeneity is disfavoured by {' and '.join(rejecting)}, at p < {_ALARM}."
    if tight := [limit for limit in free if limit.ratio <= 1]:
        text += f" Inside {_radii(tight)} the limits are as tight as that range."
    if loose := [limit for limit in free if limit.ratio > 1]:
        ends = dict.fromkeys(f"{end(x.ratio for x in loose):.3g}" for end in (min, max))
        text += (
            f" Inside {_radii(loose)} the limits are {' to '.join(ends)} times as wide, "
            "so a smaller excess would go unseen."
        )
    if priors := [limit for limit in free if limit.narrowing < prior_share.HALVED]:
        text += f" Inside {_radii(priors)} the limits are mostly the prior's."
    return text


def _lumpiness(found: Findings, rejecting: Sequence[str]) -> list[str]:
    lines = ["Is the universe around us more lumpy than LCDM allows?"]
    lines += _paragraph(answer(found.limits, rejecting))
    if all(limit.is_fixed for limit in found.limits):
        return lines
    rows = [["", "median", "limit (95%)", "prior (95%)", "narrowed", "LCDM rms", "ratio"]]
    for x in found.limits:
        rows.append(
            [f"inside {x.radius:4g} Mpc", f"{x.median:+.4f}", f"[{x.low:+.4f}, {x.high:+.4f}]"]
        )
        rows[-1].append(f"[{x.prior_low:+.3f}, {x.prior_high:+.3f}]")
        rows[-1] += ["fixed" if x.is_fixed else f"{x.narrowing:.1f}", f"{x.rms:.3g}"]
        rows[-1].append("-" if x.is_fixed else f"{x.ratio:.2f}")
    if found.truth is not None:
        radii = np.array([limit.radius for limit in found.limits])
        true = found.background.contrast(Ensemble([found.truth]), radii).values[0]
        for row, cell in zip(rows, ["truth", *(f"{x:+.4f}" for x in true)], strict=True):
            row.append(cell)
    lines += ["", f"Today's density contrast, against the mean inside {found.background}:"]
    return [
        *lines,
        *aligned(rows),
        *_paragraph(
            "'narrowed' is the prior's width over the limit's. 'ratio' is the limit's width over "
            "that of LCDM's cosmic variance, whose 95% range is 1.96 rms either way."
        ),
    ]


def _copernican_tests(tests: Mapping[str, Consistency], n_samples: int) -> list[str]:
    lines = ["Copernican tests over the whole of today's cone (a small p disfavours homogeneity):"]
    for name, (p, narrowing) in tests.items():
        shown = f"p = {p:.3f}" if p else f"p < {1 / n_samples:.1g}"
        lines.append(f"  {name} = 0: {shown}; the prior's band is {narrowing:.2f} times as wide.")
    return lines


def _probes(found: Findings) -> list[str]:
    today = found.views["cone_today"]
    rows = [["z", "ruler_across", "ruler_along", "velocity [km/s]", "Ok"]]
    for z in [z for z in _REDSHIFTS if z < today.x[-1]] or [today.x[-1] / 2]:
        rows.append([f"{z:g}"])
        for quantity, digits in zip(PROBED, (3, 3, 0, 2), strict=True):
            band = today.bands(quantity)["posterior"]
            ends = (
                np.interp(z, today.x, np.ma.filled(x, np.nan)) for x in (band.low95, band.high95)
            )
            low, high = (f"{round(end, digits) + 0:.{digits}f}" for end in ends)
            rows[-1].append("singular" if "nan" in low + high else f"[{low}, {high}]")
    title = (
        "On today's cone (95%). In FLRW the BAO rulers are 1, the velocity is 0 and Ok is Omega_k:"
    )
    return [title, *aligned(rows)]


def _fit(found: Findings) -> list[str]:
    best, (fit, residuals, _, fitted, _) = found.chain.best, found.data
    rows = [["likelihood", "points", "best chi2", "best FLRW"]]
    names = [name for name in found.chain.info["likelihood"] if name != "one"]
    for name in names:
        points = str(residuals[name].n_points) if name in residuals else "-"
        theirs = f"{fit.chi2[name]:.2f}" if fit and name in fit.chi2 else "-"
        rows.append([name, points, f"{best[f'chi2__{name}'] + 0:.2f}", theirs])
    total = f"{sum(fit.chi2.values()):.2f}" if fit and len(fit.chi2) == len(names) else "-"
    rows.append(["total", "", f"{best['chi2']:.2f}", total])
    lines = ["The chain's row of least total chi2, and the best homogeneous model:", *aligned(rows)]
    if fit is not None:
        shown = ["H0", "omegam", "omegak", *fitted]
        values = {name: f"{round(fit.parameters[name], 6) + 0:.5g}" for name in shown}
        values["omegak"] += " (fixed)" * ("omegak" not in fitted)
        lines += _paragraph(f"That model has {', '.join(f'{k} = {x}' for k, x in values.items())}.")
    return [*lines, evidence_line(found.chain.evidence)]


def _constraints(found: Findings) -> list[str]:
    chain, views = found.chain, found.views
    bands = {x: (chain[x].band(), parameter_unit(chain, x)) for x in physical_parameters(chain)}
    for view, end in (("cone_t_star", "z"), ("cone_t_star", "v"), ("slice_t_star", "r")):
        if view in views:
            band = views[view].samples["posterior"][f"{end}_max"].band()
            bands[f"{end}_max(t_star)"] = band, "Mpc" * (end != "z")
    rows = [["", "median", "68%", "95%", ""]]
    for name, (band, unit) in bands.items():
        low95, low68, median, high68, high95 = (f"{value:9.4g}" for value in band[:5])
        rows.append([name, median, f"[{low68}, {high68}]", f"[{low95}, {high95}]", unit])
    return aligned(rows, "")


def _notes(found: Findings) -> list[str]:
    notes = list(found.data.notes)
    if not found.chain.has_one_bang:
        notes.append("the rulers and the velocity assume one bang. Check that t_bang is near 0.")
    for name, view in found.views.items():
        share = view.bands("contrast" if name == "contrast" else "rho")["posterior"].coverage.min()
        if share < 0.9995:
            notes.append(
                f"{1 - share:.1%} of the posterior is singular or out of reach on part of {name}."
            )
    return notes
