"""All that a report says of one chain, as numbers."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError, whole
from ..geometry import Rejection, Spacetime, flrw
from ..geometry.spacetime import LOCAL_GROUP_SPEED
from ..interface.repeated_data import Repeat, repeats
from ..mcmc import convergence
from ..numerics import Array
from ..runs.inputs import UpdatedInput
from ..runs.model import RebuiltModel
from ..runs.rebuilding import PackagesPath
from .best_fit import Fit, best_of_model
from .centres import Centres, SkyResiduals, centres_of, sky_residuals
from .chain import Chain
from .confrontation import Confrontation, confront
from .contrast import NEGLIGIBLE, Background, Limit, cosmic_variance, limits
from .copernican import CopernicanTest, copernican_test
from .ensemble import Band, Ensemble, ProgressBar, Samples, quietly
from .parameters import bands_by_mode, physical_parameters
from .prior_share import (
    Edge,
    PriorBand,
    Support,
    mostly_prior_bands,
    mostly_prior_parameters,
    pressed_edges,
    support,
)
from .ranking import Estimate, Ranking
from .verdict import Verdict, judge
from .views import View, comparison_void, evaluate_views

_PREDICTIONS = 400  # samples whose predictions are compared with the data


class OffCentre(NamedTuple):
    """The posterior of the radius at which the dust first moves faster than we do.

    Attributes
    ----------
    speed
        Ours against the CMB, in km/s.
    share_without
        The share of the posterior in which no shell is that fast.
    radius
        The quantiles of that radius in Mpc, in the rest of the posterior; None if there is no rest.
    """

    speed: float
    share_without: float
    radius: Band | None


@dataclass(frozen=True)
class Findings:
    """What `examine` has found, and `cobaya_ltb.report` writes down.

    Attributes
    ----------
    chain, convergence
        The run, and how well it has converged.
    n_rebuilt
        The number of its spacetimes that the bands rest on.
    constraints
        The posterior of each physical parameter.
    views
        The bands along each cone and slice, and those of the contrast.
    background, limits
        What the contrast is measured against, and its limits at a few radii.
    cosmic_variance
        The half-width of LCDM's own 95% range, along the view "contrast".
    true_contrast
        The truth's, at the radii of `limits`, if there is a truth.
    verdict
        Whether the posterior covers T1 = 0 and T2 = 0.
    prior_bands, prior_parameters
        The bands and parameters that are mostly the prior's.
    edges
        The ends of priors against which the posterior presses.
    data
        What the likelihoods say of the posterior and of FLRW.
    test
        The Copernican test of those data, or the reason why there is none.
    best
        The model's true minimum of chi2, unless a likelihood is lost.
    log_B
        The Bayes factor against an FLRW run, if one was given.
    support
        What the limits depend on.
    off_centre
        How near the centre we must be, if there is a simultaneous big bang.
    centres, on_the_sky
        Where the centre may be, if the run has sampled that; and the residuals with directions.
    modes
        If there are several, the range within each of the parameters that separate them most.
    repeats
        The pairs of likelihoods that share measurements.
    doubts
        Which of the fits have an extrapolated chi2, each with a remedy.
    """

    chain: Chain
    convergence: convergence.ConvergenceCheck
    n_rebuilt: int
    constraints: dict[str, Band]
    views: dict[str, View]
    background: Background
    limits: list[Limit]
    cosmic_variance: Array
    true_contrast: Array | None
    verdict: Verdict
    prior_bands: list[PriorBand]
    prior_parameters: list[str]
    edges: list[Edge]
    data: Confrontation
    test: CopernicanTest | str
    best: Fit | None
    log_B: Estimate | None
    support: Support
    off_centre: OffCentre | None
    centres: dict[str, Centres]
    on_the_sky: dict[str, SkyResiduals]
    modes: dict[str, list[Band]]
    repeats: list[Repeat]
    doubts: list[str]

    @property
    def chi2_over_flrw(self) -> float | None:
        """The model's least chi2, less that of FLRW, if both are known on all the data."""
        if self.best is None or self.data.homogeneous is None or self.data.lost:
            return None
        return self.best.total - self.data.homogeneous.total


def examine(
    chain: Chain,
    n_samples: int = 2000,
    truth: Spacetime | None = None,
    packages_path: PackagesPath = None,
    progress: ProgressBar = quietly,
    flrw_run: Chain | None = None,
) -> Findings:
    """Compute everything that a report shows.

    Parameters
    ----------
    chain
        The run.
    n_samples
        The most spacetimes to rebuild. Half as many are drawn from the prior.
    truth
        A spacetime to show beside them, which must reach the run's z_max.
    packages_path
        Where Cobaya's data are, if not where the run had them.
    progress
        Wraps each long loop, as `ensemble.progress_bars` does.
    flrw_run
        A run of FLRW on the same data, for a Bayes factor.
    """
    z_max = chain.theory.z_max
    if truth is not None and truth.z_max < z_max * (1 - 1e-9):
        raise InputError(f"The truth ends at z = {truth.z_max:g}. Build it with z_max = {z_max:g}.")
    truth = None if truth is None else truth.up_to(z_max)
    log_B = None if flrw_run is None else _against_flrw(chain, flrw_run, packages_path)
    posterior = chain.posterior(whole("samples", n_samples, 1), progress)
    prior = chain.prior(max(n_samples // 2, 20), progress)
    run = RebuiltModel(chain, packages_path)
    best = best_of_model(run) if run.names and not run.lost else None
    data = confront(run, truth, min(n_samples, _PREDICTIONS))
    background = Background.of(posterior, chain.has_one_bang)
    models = _models(chain, data.homogeneous, truth)
    views = evaluate_views(posterior, prior, chain.theory.t_star, models, background)
    found = limits(chain, background, posterior, prior)
    test, true_contrast = _test(run), None
    doubts = [*(best.doubts if best else ()), *data.doubts]
    if truth is not None and found:
        radii = np.array([limit.radius for limit in found])
        true_contrast = background.contrast(Ensemble([truth]), radii).values.filled(np.nan)[0]
    return Findings(
        chain=chain,
        convergence=chain.convergence(),
        n_rebuilt=len(posterior.spacetimes),
        constraints={name: chain[name].band() for name in physical_parameters(chain)},
        views=views,
        background=background,
        limits=found,
        cosmic_variance=cosmic_variance(views["contrast"].x),
        true_contrast=true_contrast,
        verdict=judge(posterior, prior),
        prior_bands=mostly_prior_bands(views),
        prior_parameters=mostly_prior_parameters(chain, prior),
        edges=pressed_edges(chain),
        data=data,
        test=test,
        best=best,
        log_B=log_B,
        support=support(chain, found, background, posterior, n_samples),
        off_centre=off_centre(posterior)
        if chain.has_one_bang and not chain.theory.off_centre
        else None,
        centres=centres_of(chain, posterior, n_samples),
        on_the_sky=sky_residuals(data, best),
        modes=bands_by_mode(chain),
        doubts=doubts + ([] if isinstance(test, str) else test.doubts),
        repeats=repeats(run.data, run.model.likelihood) if run.data else [],
    )


def off_centre(posterior: Ensemble) -> OffCentre | None:
    """That of a `posterior` with a simultaneous big bang; None if no sample has a velocity."""
    radii = np.array([_radius(spacetime) for spacetime in posterior.spacetimes])
    known, finite, weights = ~np.isnan(radii), np.isfinite(radii), posterior.weights
    if not known.any():
        return None
    band = Samples(np.ma.masked_invalid(radii), weights).band() if finite.any() else None
    return OffCentre(LOCAL_GROUP_SPEED, float(weights @ np.isinf(radii) / (weights @ known)), band)


def _radius(spacetime: Spacetime) -> float:
    try:
        return spacetime.radius_of_speed()
    except Rejection:  # the summary's notes count singular spacetimes
        return math.nan


def _test(run: RebuiltModel) -> CopernicanTest | str:
    """On the likelihoods that are still those of the chain."""
    if not run.names:
        return "That cannot be said, since none of the run's data are at hand."
    likelihoods = {name: run.options[name] for name in run.names}
    try:
        test = copernican_test(UpdatedInput(run.info, likelihood=likelihoods), run.packages_path)
    except InputError as error:
        return str(error)
    return replace(test, left_out=run.lost | test.left_out, failed=[*run.lost, *test.failed])


def _against_flrw(chain: Chain, other: Chain, packages_path: PackagesPath) -> Estimate:
    shear = other.posterior(20).cone(z=other.theory.z_max * np.geomspace(0.003, 1, 20))["T1"]
    if np.abs(shear.values).max() > NEGLIGIBLE:
        raise InputError(
            "The run given as FLRW is not homogeneous. Use one with 'n_modes: 0' in "
            "cobaya_ltb.FreeProfile, or set the two side by side with `cobaya-ltb compare`."
        )
    runs = Ranking({"this run": chain, "the FLRW run": other}, packages_path)
    return runs.bayes_factor("this run", "the FLRW run")


def _models(chain: Chain, best: Fit | None, truth: Spacetime | None) -> dict[str, Spacetime]:
    z_max = chain.theory.z_max
    fitted = best and best.spacetime
    models = {"homogeneous": fitted} if fitted else {"lcdm": flrw(z_max=z_max)}
    if truth is not None:
        models["truth"] = truth
    elif not chain.has_one_bang:
        models["void"] = comparison_void(z_max)
    return models
