"""True minima of chi2: of a run's own model, of FLRW on its data, and of a given spacetime."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from ..errors import InputError
from ..fitting.least_squares import Minimum, Value, minimise
from ..geometry import Rejection, Spacetime, flrw
from ..interface.component import declares
from ..numerics import Array
from ..theory import LTB
from .ensemble import ProgressBar, at_most, quietly
from .misfit import Chi2Terms, Misfit, Smoothed
from .rebuilding import voice_doubts
from .run_model import RunModel

_N_TRIES = 100  # for a start, in case a likelihood has a hard cut
_FEW_PARAMETERS, _N_STARTS = 10, 4  # such a model may have several minima, and is quick to search
_N_PRIOR_STARTS = 16
_TAIL = 2.5e-7  # of a prior with no end, beyond 5 sigma; Cobaya's `minimize` stops there too
_TETHER_WEIGHTS = (1, 0.1, 0.01, 1e-3, 1e-4)
_USUAL_ROUNDS, _TRIALS_A_ROUND = 8, 26  # of a search, besides the calls for its slopes

Values = dict[str, float]


class Range(NamedTuple):
    """Where a fit may take a parameter: from `lower` to `upper`, with `scale` a large step.

    Such a step from the start costs `pull` in the search, but not in the chi2 of its result.
    """

    lower: float
    upper: float
    scale: float
    pull: float = 0.0

    @classmethod
    def of(cls, pdf: Any) -> "Range":
        """All that a prior allows."""
        lower, upper = map(float, pdf.support())
        return cls(lower, upper, float(np.ptp(pdf.ppf([0.16, 0.84]))) / 2)

    @classmethod
    def likely(cls, pdf: Any, samples: Array) -> "Range":
        """The same, but an infinite end is at 5 sigma, unless the chain's `samples` go further.

        Without such ends there may be no minimum: latents run to thousands of sigma.
        """
        lower, upper, scale, _ = cls.of(pdf)
        low, high = map(float, pdf.ppf([_TAIL, 1 - _TAIL]))
        if math.isinf(lower) and low < samples.min():
            lower = low
        if math.isinf(upper) and samples.max() < high:
            upper = high
        return cls(lower, upper, scale)


FLRW_START = {"H0_out": 70.0, "omegam_out": 0.3, "omegak_out": 0.0}
_STAY = 0.005  # so that what the data leave free does not follow the solver's rounding
FLRW_RANGES = {
    "H0_out": Range(20, 200, 10, _STAY),
    "omegam_out": Range(0.02, 3, 0.1, _STAY),
    "omegak_out": Range(-2, 2, 0.1, _STAY),
}


class Fit(NamedTuple):
    """A minimum of chi2.

    Attributes
    ----------
    spacetime
        The best one; None if the run has none of our theories.
    chi2
        That of each likelihood there, by name.
    parameters
        The sampled and derived parameters that mean something for this model, by name.
    predictions
        What each likelihood that offers its points predicts for them.
    prior_chi2
        What the priors of nuisance parameters add, since they count as data. 0 if they are flat.
    n_free
        The number of parameters that were varied.
    is_settled
        False if the search ended against forbidden points, so that a lower chi2 may exist.
    doubts
        Why its chi2 is not to be trusted, each with a remedy. Usually there are none.
    """

    spacetime: Spacetime | None
    chi2: dict[str, float]
    parameters: dict[str, float]
    predictions: dict[str, Array]
    prior_chi2: float = 0.0
    n_free: int = 0
    is_settled: bool = True
    doubts: Sequence[str] = ()

    @property
    def total(self) -> float:
        """The number that was minimised: the sum of `chi2`, and `prior_chi2`."""
        return sum(self.chi2.values()) + self.prior_chi2


def search(
    evaluate: Callable[[Values], Chi2Terms | None],
    start: Values,
    ranges: Mapping[str, Range],
    tether: Callable[[], Array] | None = None,
    progress: ProgressBar = quietly,
) -> tuple[Values, Minimum] | None:
    """Minimise from `start` over the parameters that have `ranges`; None if it is forbidden.

    A `tether` gives further residuals at the point last evaluated, which grow towards forbidden
    points. Their weight falls by stages to 0, so that every start is led along one path, and none
    lodges against a wall on the way.
    """
    lower, upper, scale, pull = np.reshape(list(ranges.values()), (-1, 4)).T
    origin = np.clip([start[name] for name in ranges], lower, upper)

    def values_at(x: Array) -> Values:
        moved = np.clip(origin + scale * x, lower, upper)
        return start | dict(zip(ranges, moved.tolist(), strict=True))

    def at(x: Array) -> Chi2Terms | None:
        return evaluate(values_at(x))

    def true_chi2(x: Array) -> float:
        terms = at(x)
        return math.inf if terms is None else sum(terms.chi2.values())

    if at(np.zeros(len(origin))) is None:
        return None
    bounds = (lower - origin) / scale, (upper - origin) / scale
    parts = Smoothed(at, *bounds)

    def objective(weight: float, x: Array) -> Value | None:
        if (value := parts.value(x)) is None:
            return None
        tethers = weight**0.5 * tether() if tether and weight else ()
        residuals = value.residuals, (pull**0.5 * x)[pull > 0], tethers
        return value._replace(residuals=np.concatenate(residuals))

    point: Array = parts.best
    for weight in progress((*_TETHER_WEIGHTS, 0) if tether else (0,), "best fit"):
        point = point if weight else min(point, parts.best, key=true_chi2)
        minimum = minimise(partial(objective, weight), point, *bounds, learns_walls=not weight)
        point = minimum.point
    if parts.rough:  # its quadratic may not hold so far from where it was fitted
        point = min(point, parts.best, key=lambda x: true_chi2(x) + (x is parts.best))
    return values_at(point), minimum._replace(point=point, chi2=true_chi2(point))


def flrw_starts(start: Values, free: Iterable[str]) -> Iterable[Values]:
    """The usual LCDM, and then others around it, with the `free` parameters moved."""
    yield start
    rng, moved = np.random.default_rng(0), [name for name in free if name in FLRW_RANGES]
    for _ in range(_N_TRIES if moved else 0):
        yield start | {x: start[x] + FLRW_RANGES[x].scale * rng.standard_normal() for x in moved}


def fixed_curvature(params: Mapping[str, Any]) -> float | None:
    """Omega_k of the exterior, if an updated input's `params` fix it; else None."""
    if "omegak_out" in params:
        value = params["omegak_out"].get("value")
        return float(value) if isinstance(value, int | float) else None
    return 0.0 if "omegam_out" in params else None


def best_of_model(
    run: RunModel, what: str = "the best fit", progress: ProgressBar = quietly
) -> Fit:
    """The least chi2 of a run's own model, within its priors' ranges and its rejections.

    Any doubt calls it `what`. `progress` wraps the stages of a tethered search, which is slow.
    """
    for name, why in run.lost.items():
        raise InputError(f"There is no best fit without {name}, which cannot be built: {why}")
    if not run.names:
        raise InputError("There is no best fit, since the run has no data. Add a likelihood.")
    chain, misfit = run.chain, Misfit(run.model, run.names)
    ranges = {
        name: Range.of(pdf) if name in misfit.nuisance else Range.likely(pdf, chain[name].values)
        for name, pdf in misfit.pdfs.items()
    }
    starts, tether = [chain.best], None
    if not run.can_afford(_USUAL_ROUNDS * (2 * len(ranges) + _TRIALS_A_ROUND)):
        raise InputError("The theory is too slow to search here. Use Cobaya's sampler 'minimize'.")
    if chain.spacetime_theory and len(ranges) <= _FEW_PARAMETERS:
        rows = chain.rows[at_most(chain.weights, _N_STARTS)[0]].tolist()
        starts += [dict(zip(chain.columns, row, strict=True)) for row in rows]
        starts += _across_the_prior(chain.best, misfit)
    elif chain.spacetime_theory and isinstance(run.theory, LTB):
        tether = run.theory.strain if declares(run.theory, "_has_fixed_nodes", "solve") else None
    found = [
        search(misfit, {x: start[x] for x in ranges}, ranges, tether, progress) for start in starts
    ]
    if not any(found):
        raise InputError("The model now forbids the chain's best row. Restore the run's files.")
    values, minimum = min(filter(None, found), key=lambda each: each[1].chi2)
    chi2, derived = run.evaluate(values)
    spacetime = run.theory.get_spacetime() if chain.spacetime_theory else None
    return _fit(run, what, spacetime, chi2, values | derived, minimum)


def _across_the_prior(best: Values, misfit: Misfit) -> list[Values]:
    """Starts for a minimum that is too narrow for the chain to visit, as a small deep void's is."""
    names = [name for name in misfit.pdfs if name not in misfit.nuisance]
    points = qmc.Sobol(len(names), seed=0).random(_N_PRIOR_STARTS) if names else []
    return [
        best | {x: float(misfit.pdfs[x].ppf(share)) for x, share in zip(names, point, strict=True)}
        for point in points
    ]


def best_homogeneous(run: RunModel) -> Fit | None:
    """FLRW with the least chi2, over H0, Omega_m, the curvature and any nuisance parameters.

    The curvature is fixed if the run's exterior has a fixed one, so that the models are nested.
    What the data leave free stays near (70, 0.3, 0). None if every start is forbidden.
    """
    curvature, z_max = fixed_curvature(run.chain.info["params"]), run.chain.theory.z_max
    ranges, start = dict(FLRW_RANGES), dict(FLRW_START)
    if curvature is not None:
        del ranges["omegak_out"]
        start["omegak_out"] = curvature

    def spacetime_of(values: Values) -> Spacetime:
        H0, omegam, omegak = (values[name] for name in FLRW_START)
        return flrw(H0, omegam, 1 - omegam - omegak, z_max)

    return _fit_stand_in(run, "the best fit of FLRW", spacetime_of, start, ranges)


def fit_nuisance(run: RunModel, spacetime: Spacetime) -> Fit | None:
    """The least chi2 of a true `spacetime`, over the nuisance parameters; None if forbidden."""
    return _fit_stand_in(run, "the truth", lambda _: spacetime, {}, {})


def _fit_stand_in(
    run: RunModel,
    what: str,
    spacetime_of: Callable[[Values], Spacetime],
    start: Values,
    ranges: Mapping[str, Range],
) -> Fit | None:
    if not run.names:
        return None
    misfit = Misfit(run.model, run.names)
    start = start | {name: run.best[name] for name in misfit.nuisance}
    ranges = {**ranges, **{name: Range.of(misfit.pdfs[name]) for name in misfit.nuisance}}

    def evaluate(values: Values) -> Chi2Terms | None:
        try:
            spacetime = spacetime_of(values)
        except Rejection:
            return None
        with run.theory.standing_in(spacetime):
            return misfit(run.best | values | {"omlh2": spacetime.omlh2})

    searches = (search(evaluate, each, ranges) for each in flrw_starts(start, ranges))
    if (found := next(filter(None, searches), None)) is None:
        return None
    values, minimum = found
    spacetime = spacetime_of(values)
    values["omlh2"] = spacetime.omlh2
    chi2, derived = run.evaluate(run.best | values, spacetime)
    return _fit(run, what, spacetime, chi2, derived | values, minimum)


def _fit(
    run: RunModel,
    what: str,
    spacetime: Spacetime | None,
    chi2: Values,
    values: Values,
    end: Minimum,
) -> Fit:
    """That of the point at which the `run` was last evaluated, which is `what` a search found."""
    priors = end.chi2 - sum(chi2.values())
    priors = 0.0 if math.isclose(priors, 0, abs_tol=1e-6) else priors
    doubts, predictions = voice_doubts(run.model, what), run.predictions()
    return Fit(spacetime, chi2, values, predictions, priors, len(end.point), end.is_settled, doubts)
