"""In words, which bands and intervals are mostly the prior's: the data have not halved them."""

import numpy as np

from ..numerics import Array
from .ensemble import Band, Samples
from .findings import Findings
from .parameters import physical_parameters
from .results import PROBED, View

HALVED = 2.0
_FIXED = 1e-3  # a prior band this narrow is the model's own doing, as T1 = 0 is at the centre
_BANDS = {
    "contrast": ("today", ("contrast",)),
    "cone_today": ("on today's cone", ("D", "H", "rho", "drift", "T1", "T2", *PROBED)),
    "slice_today": ("today", ("rho", "t_bang")),
    "cone_t_star": ("on the cone at t_star", ("T1", "T2")),
    "slice_t_star": ("on the slice at t_star", ("X", "R", "rho")),
}


def _width(band: Band) -> Array:
    with np.errstate(invalid="ignore"):  # a shell with no bang has an infinite band
        return np.ma.filled(band.high95 - band.low95, np.nan)


def where_mostly_prior(view: View, quantity: str) -> str | None:
    bands = view.bands(quantity)
    if "prior" not in bands:
        return None
    before, after = _width(bands["prior"]), _width(bands["posterior"])
    free = before > _FIXED
    x, mostly = view.x[free], (before < HALVED * after)[free]
    if len(x) and mostly.mean() > 0.9:
        return "throughout"
    ends = np.flatnonzero(np.diff(mostly, prepend=False, append=False)).reshape(-1, 2)
    unit = " Mpc" * (view.axis == "r")
    spans = [f"{_round(x[i])} to {_round(x[j - 1])}{unit}" for i, j in ends if j - i >= 3]
    return f"for {view.axis} from {' and '.join(spans)}" if spans else None


def _round(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def mostly_prior_parameters(found: Findings) -> list[str]:
    """Those whose 95% interval holds over half as much of the prior as the prior's own does."""
    chain, prior = found.chain, found.prior
    derived = [chain.theory.derived(spacetime) for spacetime in prior.spacetimes]
    names = []
    for name in physical_parameters(chain):
        low, high = chain[name].quantiles([0.025, 0.975])
        if name in chain.pdfs:
            share = chain.pdfs[name].cdf(high) - chain.pdfs[name].cdf(low)
            is_priors = HALVED * share > 0.95
        elif name in derived[0]:
            draws = Samples(np.ma.masked_invalid([x[name] for x in derived]), prior.weights)
            is_priors = np.ptp(draws.quantiles([0.025, 0.975])) < HALVED * (high - low)
        else:
            continue
        names += [name] if is_priors else []
    return names


def in_words(found: Findings) -> list[str]:
    lines = [
        f"  {quantity} {place} is mostly the prior's {where}."
        for name, (place, quantities) in _BANDS.items()
        for quantity in (quantities if name in found.views else ())
        if (where := where_mostly_prior(found.views[name], quantity))
    ]
    if names := mostly_prior_parameters(found):
        lines.append(f"  These parameters are mostly the prior's: {', '.join(names)}.")
    if not lines:
        return ["The data have narrowed every band to less than half of the prior's."]
    return ["Quote these with their prior, since the data have not halved its 95% range:", *lines]
