"""The three questions that open a summary, each answered in a few plain sentences."""

from collections.abc import Iterable, Sequence

from ..analysis.contrast import NEGLIGIBLE, Limit
from ..analysis.findings import Findings
from ..analysis.prior_share import HALVED, Edge
from ..theory.latent import LATENT_PREFIX
from .copernican import QUESTION, preference
from .text import bullets, fixed, interval, listed, paragraph

QUESTIONS = (
    QUESTION,
    "Does this run's model fit better or worse than FLRW with a constant Lambda?",
    "What are the limits, and what do they depend on most?",
)
_ALIKE = 1.0  # a difference of chi2, or of ln Z, that is not worth a word
_FAR_OUT = 4.0  # a latent that no chain would hold
_END_ERROR = 0.02  # twice the Monte Carlo error of an interval's end, over its width
_QUOTED = (300, 1000, 2000)  # Mpc


def three_questions(found: Findings) -> list[str]:
    """The lines that open the summary of these findings."""
    test = found.test if isinstance(found.test, str) else preference(found.test)
    limits, *remarks = _limits(found) + _edges(found.edges)
    lines = []
    for i, answer in enumerate((test, _goodness(found) + _evidence(found), limits)):
        lines += [f"{i + 1}. {QUESTIONS[i]}", *paragraph(answer, "   ")]
    return lines + bullets(remarks, "   ")


def fits_worse(found: Findings) -> bool:
    """Whether the run's model fits so much worse than FLRW that its limits mean little."""
    return found.chi2_over_flrw is not None and found.chi2_over_flrw > _ALIKE


def _goodness(found: Findings) -> str:
    own, flrw, excess = found.best, found.data.homogeneous, found.chi2_over_flrw
    if own is None or flrw is None or excess is None:
        lost = list(found.data.lost)
        cause = f"{listed(lost)} could not be evaluated for both this model and FLRW"
        return f"That cannot be said, since {cause if lost else 'the run has no data'}."
    least = f"{fixed(own.total, 1)} against {fixed(flrw.total, 1)}"
    if excess > _ALIKE:
        text = f"Worse, by {excess:.1f} in chi2 ({least}), so this model is disfavoured. "
        text += "Answer 1 does not use this model."
    elif excess >= -_ALIKE:
        text = f"About equally well, judging by the minimum chi2 ({least})."
    else:
        text = f"Better, by {-excess:.1f} in chi2 ({least})"
        if (extra := own.n_free - flrw.n_free) > 0:
            text += f", with {extra} more free parameter{'s' if extra > 1 else ''}"
        text += "."
        if extra > 0:
            text += " Extra parameters always lower chi2, so this gain alone is not evidence."
        latents = [x for name, x in own.parameters.items() if name.startswith(LATENT_PREFIX)]
        if any(abs(x) > _FAR_OUT for x in latents):
            text += " The best fit ignores the profile's prior, and so follows the noise."
    if not own.is_settled:
        text += " The minimiser stopped before it converged, so the minimum may be lower."
    return text


def _evidence(found: Findings) -> str:
    if found.log_B is None:
        is_flrw = all(limit.is_fixed for limit in found.limits)
        advice = (
            " For a Bayes factor, run FLRW on the same data, and add --flrw with that run's prefix."
        )
        return "" if is_flrw or found.best is None else advice
    value, error = found.log_B
    text = (
        " Unlike chi2, the Bayes factor penalises extra parameters. It is "
        f"ln B = {fixed(value, 2, '+')} +- {max(error, 0.01):.2f} against the FLRW run"
    )
    if abs(value) < _ALIKE:
        return f"{text}. That favours neither."
    return f"{text}. With these priors, that favours {'this model' if value > 0 else 'FLRW'}."


def _at_radii(limits: Iterable[Limit], among: Sequence[Limit]) -> str:
    """As a range, if they are many and leave out none of the radii `among` which they lie."""
    radii = [limit.radius for limit in limits]
    if len(radii) > 3 and sum(radii[0] <= x.radius <= radii[-1] for x in among) == len(radii):
        return f"At radii from {radii[0]:g} to {radii[-1]:g} Mpc"
    return f"At {listed(f'{radius:g}' for radius in radii)} Mpc"


def _per_cent(limit: Limit) -> str:
    digits = 1 if limit.high - limit.low > 0.02 else 2
    return interval(100 * limit.low, 100 * limit.high, digits, 100 * NEGLIGIBLE, "+") + "%"


def _limits(found: Findings) -> list[str]:
    if not (free := [limit for limit in found.limits if not limit.is_fixed]):
        return ["There are none: this model fixes the density contrast, or its z_max is too low."]
    shaped = [limit for limit in free if limit.radius in found.support.set_by_shape]
    free = [limit for limit in free if limit not in shaped]
    quoted = [limit for limit in free if limit.radius in _QUOTED] or free[-1:]
    ranges = listed(f"{_per_cent(limit)} inside {limit.radius:g} Mpc" for limit in quoted)
    sentences = [f"Today's density contrast is {ranges} (95%)."] if quoted else []
    if quoted and all(x.prior_low * x.prior_high >= 0 for x in quoted):
        kind = "overdensity" if quoted[0].prior_high > 0 else "underdensity"
        sentences.append(f"The sign is not a measurement, since the prior assumes an {kind}.")
    if shaped:
        sentences.append(
            f"{_at_radii(shaped, found.limits)} the model's fixed shape forces the contrast to "
            "nearly zero, so the report's limits there are not measurements."
        )
    sentences += against_lcdm(free) if free and not fits_worse(found) else []
    sentences += [*_amplitudes(found, free), *_support(found, free, quoted)]
    if fits_worse(found):
        sentences.append("This model fits badly, so do not quote these limits.")
    return sentences


def _edges(edges: Sequence[Edge]) -> list[str]:
    ends = listed(f"{x.parameter} ({x.side} end, {x.value:g})" for x in edges)
    text = (
        f"The posterior reaches the edge of the prior of {ends}. The results "
        "may depend on that edge. If a wider prior is plausible, run again with it."
    )
    return [text] if edges else []


def against_lcdm(limits: Sequence[Limit]) -> list[str]:
    """Sentences that set these `limits` beside LCDM's own 95% range."""
    sentences = []
    if over := [limit for limit in limits if limit.exceeds_lcdm]:
        sentences.append(
            f"{_at_radii(over, limits)} the interval lies outside LCDM's own 95% range. The prior "
            "alone could cause that, so use the first answer as the test."
        )
    clear = [x for x in limits if max(x.low, -x.high) > _END_ERROR * (x.high - x.low)]
    if off := [x for x in clear if x not in over]:
        sentences.append(
            f"{_at_radii(off, limits)} the interval leaves out zero, but overlaps LCDM's own 95% "
            "range, so this is not a detection."
        )
    if (loosest := max(limits, key=lambda limit: limit.ratio)).ratio > 1:
        sentences.append(
            f"At {loosest.radius:g} Mpc the limits are {loosest.ratio:.3g} times as wide as LCDM's "
            "cosmic variance. That is the largest ratio in the table below."
        )
    tight = f"{_at_radii(limits, limits)} the limits are as tight as LCDM's cosmic variance."
    return sentences or [tight]


def _amplitudes(found: Findings, limits: Sequence[Limit]) -> list[str]:
    sentences = [
        f"The sampled {name} is below {bound:.2g} (95%)"
        + (". That limit is dominated by the prior." if name in found.prior_parameters else ".")
        for name, bound in found.support.amplitudes.items()
    ]
    if set_by_them := [x for x in limits if x.radius in found.support.set_by_amplitude]:
        sentences.append(
            f"{_at_radii(set_by_them, found.limits)} the limits follow from the sampled amplitude, "
            "which all radii share. They say little about those radii in particular."
        )
    return sentences


def _support(found: Findings, limits: Sequence[Limit], quoted: Sequence[Limit]) -> list[str]:
    unexplained = [x for x in limits if x.radius not in found.support.set_by_amplitude]
    sentences = []
    if priors := [limit for limit in unexplained if limit.narrowing < HALVED]:
        sentences.append(
            f"{_at_radii(priors, found.limits)} the limits are dominated by the prior: the data "
            "have not halved its range."
        )
    leaders: dict[tuple[str | None, ...], list[Limit]] = {}
    for limit in quoted:
        if limit in unexplained and limit not in priors and found.support.leaders[limit.radius]:
            names = tuple(found.support.leaders[limit.radius])
            names = next((x for x in leaders if set(x) == set(names)), names)
            leaders.setdefault(names, []).append(limit)
    for names, group in leaders.items():
        shown = listed(name or "the model's prior" for name in names)
        sentences.append(f"{_at_radii(group, found.limits)} the limits depend most on {shown}.")
    named = {name for names in leaders for name in names}
    if any(x.points.quantity == "kSZ" for name, x in found.data.residuals.items() if name in named):
        sentences.append("The kSZ constraint would be weaker if gas were smoother than assumed.")
    return sentences
