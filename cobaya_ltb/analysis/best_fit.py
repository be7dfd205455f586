"""True minima of chi2: of a run's own model, of FLRW on its data, and of a given spacetime."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from scipy.stats import qmc

from ..errors import InputError
from ..fitting.guide import Reading
from ..fitting.least_squares import Minimum
from ..fitting.search import Range, Values, search
from ..geometry import Rejection, Spacetime, flrw
from ..interface.component import declares
from ..numerics import Array
from ..runs.model import RebuiltModel
from ..runs.null_model import FLRW_RANGES, FLRW_START, fixed_curvature, flrw_starts
from ..runs.rebuilding import voice_doubts
from ..theory import LTB
from .ensemble import at_most

_FEW_PARAMETERS, _N_STARTS = 10, 4  # such a model may have several minima, and is quick to search
_N_PRIOR_STARTS = 16
_USUAL_ROUNDS, _TRIALS_A_ROUND = 8, 26  # of a search, besides the calls for its slopes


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
        False if the search gave up, usually among forbidden points. A lower chi2 may then exist.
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


def best_of_model(run: RebuiltModel, what: str = "the best fit") -> Fit:
    """The least chi2 of a run's own model, within its priors' ranges and its rejections.

    Any doubt calls it `what`.
    """
    for name, why in run.lost.items():
        raise InputError(f"There is no best fit without {name}, which cannot be built: {why}")
    if not run.names:
        raise InputError("There is no best fit, since the run has no data. Add a likelihood.")
    chain = run.chain
    ranges = {
        name: Range.of(pdf) if name in run.nuisance else Range.likely(pdf, chain.column(name))
        for name, pdf in run.pdfs.items()
    }
    best_rows = (chain.rows[x.rows][chain.column("chi2")[x.rows].argmin()] for x in chain.modes())
    starts, penalty = [dict(zip(chain.columns, x.tolist(), strict=True)) for x in best_rows], None
    if not run.can_afford(len(starts) * _USUAL_ROUNDS * (2 * len(ranges) + _TRIALS_A_ROUND)):
        raise InputError("The theory is too slow to search here. Use Cobaya's sampler 'minimize'.")
    if chain.spacetime_theory and len(ranges) <= _FEW_PARAMETERS:
        rows = chain.rows[at_most(chain.weights, _N_STARTS)[0]].tolist()
        starts += [dict(zip(chain.columns, row, strict=True)) for row in rows]
        starts += _across_the_prior(run)
    elif chain.spacetime_theory and isinstance(run.theory, LTB):
        penalty = run.theory.strain if declares(run.theory, "_has_fixed_nodes", "solve") else None
    found = [search(run.terms, {x: each[x] for x in ranges}, ranges, penalty) for each in starts]
    if not any(found):
        raise InputError("The model now forbids the chain's best row. Restore the run's files.")
    values, minimum = min(filter(None, found), key=lambda each: each[1].chi2)
    chi2, derived = run.evaluate(values)
    spacetime = run.theory.get_spacetime() if chain.spacetime_theory else None
    return _fit(run, what, spacetime, chi2, values | derived, minimum)


def _across_the_prior(run: RebuiltModel) -> list[Values]:
    """Starts for a minimum that is too narrow for the chain to visit, as a small deep void's is."""
    names = [name for name in run.pdfs if name not in run.nuisance]
    points = qmc.Sobol(len(names), seed=0).random(_N_PRIOR_STARTS) if names else []
    return [
        run.start
        | {x: float(run.pdfs[x].ppf(share)) for x, share in zip(names, point, strict=True)}
        for point in points
    ]


def best_homogeneous(run: RebuiltModel) -> Fit | None:
    """FLRW with the least chi2, over H0, Omega_m, the curvature and any nuisance parameters.

    The curvature is fixed if the run's exterior has a fixed one, so that the models are nested.
    What the data leave free stays near (70, 0.3, 0). None if every start is forbidden.
    """
    curvature, z_max = fixed_curvature(run.info["params"]), run.chain.theory.z_max
    ranges, start = dict(FLRW_RANGES), dict(FLRW_START)
    if curvature is not None:
        del ranges["omegak_out"]
        start["omegak_out"] = curvature

    def spacetime_of(values: Values) -> Spacetime:
        H0, omegam, omegak = (values[name] for name in FLRW_START)
        return flrw(H0, omegam, 1 - omegam - omegak, z_max)

    return _fit_stand_in(run, "the best fit of FLRW", spacetime_of, start, ranges)


def fit_nuisance(run: RebuiltModel, spacetime: Spacetime) -> Fit | None:
    """The least chi2 of a true `spacetime`, over the nuisance parameters; None if forbidden."""
    return _fit_stand_in(run, "the truth", lambda _: spacetime, {}, {})


def _fit_stand_in(
    run: RebuiltModel,
    what: str,
    spacetime_of: Callable[[Values], Spacetime],
    start: Values,
    ranges: Mapping[str, Range],
) -> Fit | None:
    if not run.names:
        return None
    start = start | {name: run.start[name] for name in run.nuisance}
    ranges = {**ranges, **{name: Range.of(run.pdfs[name]) for name in run.nuisance}}

    def evaluate(values: Values) -> Reading | None:
        try:
            spacetime = spacetime_of(values)
        except Rejection:
            return None
        with run.theory.standing_in(spacetime):
            return run.terms(run.start | values | {"omlh2": spacetime.omlh2})

    searches = (search(evaluate, each, ranges) for each in flrw_starts(start, ranges))
    if (found := next(filter(None, searches), None)) is None:
        return None
    values, minimum = found
    spacetime = spacetime_of(values)
    values["omlh2"] = spacetime.omlh2
    chi2, derived = run.evaluate(run.start | values, spacetime)
    return _fit(run, what, spacetime, chi2, derived | values, minimum)


def _fit(
    run: RebuiltModel,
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
