"""What a result depends on. It is *mostly the prior's* if the data have not halved it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from ..runs.rebuilding import likelihood_names
from ..theory.derived import parse_radii
from ..theory.latent import LATENT_PREFIX
from .chain import Chain
from .contrast import Background, Limit
from .ensemble import Band, Ensemble, Samples, at_most
from .parameters import physical_parameters
from .views import PROBED, View

HALVED = 2.0
_FIXED = 1e-3  # a prior band this narrow is the model's own doing, as T1 = 0 is at the centre
_DIED_AWAY = 0.1  # of a profile's peak
_SHORTEST_SPAN = 3  # points
_NEAR_END = 0.09  # of a 95% interval: its gap to a prior that cuts a Gaussian at two sigma
_BANDS = {
    "contrast": ("contrast",),
    "cone_today": ("D", "H", "rho", "drift", "T1", "T2", *PROBED),
    "slice_today": ("rho", "t_bang"),
    "cone_t_star": ("T1", "T2"),
    "slice_t_star": ("X", "R", "rho"),
}


class PriorBand(NamedTuple):
    """A band that is mostly the prior's.

    Attributes
    ----------
    view, quantity
        Which band it is.
    spans
        The ranges of the view's axis in which it is; None if it is so throughout.
    """

    view: str
    quantity: str
    spans: list[tuple[float, float]] | None


def mostly_prior_bands(views: Mapping[str, View]) -> list[PriorBand]:
    """Those of the `views` that the figures show."""
    found = (
        PriorBand(name, quantity, _spans(views[name], quantity))
        for name, quantities in _BANDS.items()
        if name in views and "prior" in views[name].sources
        for quantity in quantities
    )
    return [band for band in found if band.spans != []]


def _width(band: Band) -> Array:
    with np.errstate(invalid="ignore"):  # a shell with no bang has an infinite band
        return np.ma.filled(band.high95 - band.low95, np.nan)


def _spans(view: View, quantity: str) -> list[tuple[float, float]] | None:
    bands = view.bands(quantity)
    before, after = _width(bands["prior"]), _width(bands["posterior"])
    free = before > _FIXED
    x, mostly = view.x[free], (before < HALVED * after)[free]
    if len(x) and mostly.mean() > 0.9:
        return None
    ends = np.flatnonzero(np.diff(mostly, prepend=False, append=False)).reshape(-1, 2)
    return [(x[start], x[stop - 1]) for start, stop in ends if stop - start >= _SHORTEST_SPAN]


def mostly_prior_parameters(chain: Chain, prior: Ensemble) -> list[str]:
    """Those whose 95% interval holds over half as much of the prior as the prior's own does."""
    derived = [chain.theory.derived(spacetime) for spacetime in prior.spacetimes]

    def is_the_priors(name: str) -> bool:
        low, high = chain[name].quantiles([0.025, 0.975])
        if name in chain.pdfs:
            return HALVED * (chain.pdfs[name].cdf(high) - chain.pdfs[name].cdf(low)) > 0.95
        if name not in derived[0]:
            return False
        draws = Samples(np.ma.masked_invalid([x[name] for x in derived]), prior.weights)
        return np.ptp(draws.quantiles([0.025, 0.975])) < HALVED * (high - low)

    return [name for name in physical_parameters(chain) if is_the_priors(name)]


class Edge(NamedTuple):
    """The `side`, "lower" or "upper", of a parameter's prior, and the `value` at which it ends."""

    parameter: str
    side: str
    value: float


def pressed_edges(chain: Chain) -> list[Edge]:
    """The ends of priors that cut a posterior short, on one side only.

    One that reaches both ends is mostly the prior's, and a periodic one has none.
    """
    edges = []
    for name in physical_parameters(chain):
        if name not in chain.pdfs or chain.info["params"][name].get("periodic"):
            continue
        pdf = chain.pdfs[name]
        low, high = pdf.cdf(chain[name].quantiles([0.025, 0.975]))
        ends = zip(("lower", "upper"), map(float, pdf.support()), (low, 1 - high), strict=True)
        near = [Edge(name, side, end) for side, end, gap in ends if gap < _NEAR_END * (high - low)]
        edges += [edge for edge in near if len(near) == 1 and math.isfinite(edge.value)]
    return edges


class Support(NamedTuple):
    """What the limits on the contrast rest on.

    Attributes
    ----------
    leaders
        By radius in Mpc, the likelihood that gives most of the precision, and any that give over
        half as much; None stands for the prior. The list is empty if the chain cannot tell.
    amplitudes
        The 95% upper limit of each amplitude of the prior that was sampled.
    set_by_amplitude
        The radii at which the data have not halved the range that those amplitudes alone allow.
    set_by_shape
        Those at which the fixed shape of a model without latents has died away.
    """

    leaders: dict[float, list[str | None]]
    amplitudes: dict[str, float]
    set_by_amplitude: list[float]
    set_by_shape: list[float]


def support(
    chain: Chain, limits: Sequence[Limit], background: Background, posterior: Ensemble, n: int
) -> Support:
    """For the `limits` of a `chain`, whose `posterior` was rebuilt from at most `n` rows."""
    amplitudes = {name: float(chain[name].quantiles(0.95)) for name in _sampled_amplitudes(chain)}
    if not (free := [limit for limit in limits if not limit.is_fixed]):
        return Support({}, amplitudes, [], [])
    r = np.array([limit.radius for limit in free])
    rebuilt, rows = background.contrast(posterior, r), at_most(chain.weights, n)[0]
    columns = {radius: name for name, radius in parse_radii(chain.theory.contrast_at).items()}
    names = likelihood_names(chain.info)
    chi2 = chain.rows[:, [chain.columns.index(f"chi2__{name}") for name in names]]
    chi2 = np.column_stack([chi2, 2 * chain.rows[:, chain.columns.index("minuslogprior")]])
    leaders: dict[float, list[str | None]] = {}
    for radius, values in zip(r.tolist(), rebuilt.values.T, strict=True):
        if background.is_last_shell and columns.get(radius) in chain.columns:
            shares, errors = precision_shares(chain[columns[radius]], chi2)
        else:
            shares, errors = precision_shares(Samples(values, rebuilt.weights), chi2[rows])
        leads = shares > np.maximum(shares.max() / 2, 2 * errors)
        leaders[radius] = [[*names, None][i] for i in np.argsort(-shares) if leads[i]]
    has_latents = any(name.startswith(LATENT_PREFIX) for name in chain.sampled)
    by_shape = [] if has_latents else died_away(background, posterior, r)
    if not amplitudes:
        return Support(leaders, {}, [], by_shape)
    at_those = chain.prior(max(n // 4, 100), as_fitted=list(amplitudes))
    widths = np.ptp(background.contrast(at_those, r).quantiles([0.025, 0.975]).data, axis=0)
    pairs = zip(free, widths, strict=True)
    by_amplitude = [x.radius for x, width in pairs if width < HALVED * (x.high - x.low)]
    return Support(leaders, amplitudes, by_amplitude, by_shape)


def died_away(background: Background, posterior: Ensemble, r: Array) -> list[float]:
    """The radii `r` at which 95% of the `posterior` has under a tenth of its own peak contrast."""
    everywhere = np.append(r, np.geomspace(1, background.radii()[-1], 40))
    contrast, weights = background.contrast(posterior, everywhere)
    shares = abs(contrast[:, : len(r)]) / abs(contrast).max(axis=1, keepdims=True)
    return r[Samples(shares, weights).quantiles(0.95).filled(1) < _DIED_AWAY].tolist()


def _sampled_amplitudes(chain: Chain) -> list[str]:
    amplitudes = {x for x in chain.hyperparameters if x.endswith("amplitude")}
    feeds = chain.parameterization.sampled_input_dependence()
    return [name for name in chain.sampled if amplitudes & {name, *(feeds.get(name) or ())}]


def precision_shares(samples: Samples, chi2: Array) -> tuple[Array, Array]:
    """The share of a number's precision that each likelihood or prior gives, and its error.

    A share is how fast the variance falls as that part is given more weight: the covariance
    of half its chi2, a column of `chi2`, with the squared deviation of the `samples` in sigmas.
    For a normal posterior the shares sum to 1. The errors are those of independent samples.
    """
    known = ~np.ma.getmaskarray(samples.values)
    weights = samples.weights[known] / samples.weights[known].sum()
    values, halves = samples.values.data[known], chi2[known] / 2
    squares = (values - weights @ values) ** 2
    terms = (squares / (weights @ squares + 1e-300) - 1)[:, None] * (halves - weights @ halves)
    shares = weights @ terms
    return shares, np.sqrt(weights**2 @ (terms - shares) ** 2)
