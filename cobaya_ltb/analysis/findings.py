"""All that a report says of one chain, before any of it is written down."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..errors import InputError, whole
from ..geometry import Spacetime, flrw
from ..mcmc import convergence
from .best_fit import Fit, best_homogeneous, fit_nuisance, fixed_curvature
from .chain import Chain
from .ensemble import Ensemble, Progress, quietly
from .lumpiness import Background, Limit, limits
from .observed import missing_data
from .residuals import Residuals, residuals_of
from .results import TABULATED, View, comparison_void, todays_contrast, view_tasks
from .run_model import RunModel
from .verdict import outer_radius
from .workers import meanwhile, results_of

_PREDICTIONS = 400  # samples that are put before the data


class Confrontation(NamedTuple):
    """What the run's likelihoods say of the homogeneous model, the posterior and any truth."""

    homogeneous: Fit | None
    residuals: dict[str, Residuals]
    marks: dict[str, dict[str, float]]  # the parameters of the two models
    fitted: list[str]  # those that the homogeneous one was free in
    notes: list[str]


class Findings(NamedTuple):
    chain: Chain
    convergence: convergence.Progress
    posterior: Ensemble
    prior: Ensemble
    truth: Spacetime | None
    views: dict[str, View]
    background: Background
    limits: list[Limit]
    data: Confrontation


def confront(run: RunModel, truth: Spacetime | None, n_samples: int) -> Confrontation:
    nuisance, notes = run.nuisance_parameters() if run.names else [], missing_data(run)
    if (best := best_homogeneous(run)) is None:
        notes += ["the likelihoods forbid every homogeneous model that was tried."] * bool(
            run.names
        )
        return Confrontation(None, {}, {}, [], notes)
    if run.lost:
        notes.append("the best homogeneous model is that of the other likelihoods alone.")
    marks = {"homogeneous": best.parameters}
    if true := None if truth is None else fit_nuisance(run, truth):
        marks["truth"] = {name: x for name, x in true.parameters.items() if name not in nuisance}
    fitted = ["H0", "omegam", *["omegak"] * (fixed_curvature(run) is None), *nuisance]
    return Confrontation(best, residuals_of(run, best, true, n_samples), marks, fitted, notes)


def examine(
    chain: Chain,
    n_samples: int = 2000,
    truth: Spacetime | None = None,
    packages_path: str | os.PathLike[str] | None = None,
    progress: Progress = quietly,
    workers: int = 1,
) -> Findings:
    z_max, t_star = chain.theory.z_max, chain.theory.t_star
    if truth is not None and truth.z_max < z_max * (1 - 1e-9):
        raise InputError(f"The truth ends at z = {truth.z_max:g}. Build it with z_max = {z_max:g}.")
    truth = truth and truth.up_to(z_max)
    count = min(whole("samples", n_samples, 1), _PREDICTIONS)  # checked before the fit starts

    def views_of(ensembles: dict[str, Ensemble]) -> dict[str, Callable[[], Any]]:
        tasks = view_tasks(ensembles, t_star, outer)
        tasks["contrast"] = lambda: todays_contrast(ensembles, background)
        return {name: partial(_with_bands, name, task) for name, task in tasks.items()}

    with meanwhile(lambda: confront(RunModel(chain, packages_path), truth, count), workers) as fit:
        posterior = chain.posterior(n_samples, progress)
        prior = chain.prior(max(n_samples // 2, 20), progress)
        if workers > 1:  # whose bars would overwrite each other
            posterior, prior = (Ensemble(x.spacetimes, x.weights) for x in (posterior, prior))
        background, outer = Background.of(posterior, chain.has_one_bang), outer_radius(posterior)
        tasks: dict[str, Callable[[], Any]] = {
            **views_of({"posterior": posterior, "prior": prior}),
            "convergence": chain.convergence,
            "limits": lambda: limits(chain, background, posterior, prior),
        }
        views, data = results_of(tasks, workers), fit()
    state, found = views.pop("convergence"), views.pop("limits")
    for name, view in results_of(views_of(_models(chain, data.homogeneous, truth))).items():
        views[name].samples |= view.samples
    return Findings(chain, state, posterior, prior, truth, views, background, found, data)


def _with_bands(name: str, evaluate: Callable[[], View]) -> View:
    """Or else each process that shows a band would compute it."""
    view = evaluate()
    for quantity in TABULATED.get(name, (name,)):
        view.bands(quantity)
    return view


def _models(chain: Chain, best: Fit | None, truth: Spacetime | None) -> dict[str, Ensemble]:
    z_max = chain.theory.z_max
    models = {"homogeneous": best.spacetime} if best else {"lcdm": flrw(z_max=z_max)}
    if truth is not None:
        models["truth"] = truth
    elif not chain.has_one_bang:
        models["void"] = comparison_void(z_max)
    return {name: Ensemble([model]) for name, model in models.items()}
