"""All that a report says of one chain, before any of it is written down."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple

from ..errors import InputError
from ..geometry import Spacetime, flrw
from .best_fit import Fit, best_homogeneous, fit_nuisance
from .chain import Chain
from .ensemble import Ensemble, Progress, quietly
from .lumpiness import Background, Limit, limits
from .residuals import Residuals, residuals_of
from .results import View, comparison_void, todays_contrast, view_tasks
from .run_model import RunModel
from .workers import results_of

_PREDICTIONS = 400  # samples that are put before the data


class Findings(NamedTuple):
    chain: Chain
    posterior: Ensemble
    prior: Ensemble
    views: dict[str, View]
    background: Background
    limits: list[Limit]
    run: RunModel
    homogeneous: Fit | None
    residuals: dict[str, Residuals]
    truth: Spacetime | None
    marks: dict[str, dict[str, float]]  # the parameters of those two models


def examine(
    chain: Chain,
    n_samples: int = 2000,
    truth: Spacetime | None = None,
    packages_path: str | os.PathLike[str] | None = None,
    progress: Progress = quietly,
    workers: int = 1,
) -> Findings:
    z_max = chain.theory.z_max
    if truth is not None and truth.z_max < z_max * (1 - 1e-9):
        raise InputError(f"The truth ends at z = {truth.z_max:g}. Build it with z_max = {z_max:g}.")
    posterior = chain.posterior(n_samples, progress)
    prior = chain.prior(max(n_samples // 2, 20), progress)
    if workers > 1:  # whose bars would overwrite each other
        posterior, prior = (Ensemble(x.spacetimes, x.weights) for x in (posterior, prior))
    best = best_homogeneous(run := RunModel(chain, packages_path))
    models = {"homogeneous": best.spacetime} if best else {"lcdm": flrw(z_max=z_max)}
    marks, fitted_truth = {"homogeneous": best.parameters} if best else {}, None
    if truth is not None:
        models["truth"] = truth = truth.up_to(z_max)
        if fitted_truth := fit_nuisance(run, truth):
            true = fitted_truth.parameters.keys() - run.nuisance_parameters()
            marks["truth"] = {name: fitted_truth.parameters[name] for name in true}
    elif not chain.has_one_bang:
        models["void"] = comparison_void(z_max)
    background = Background.of(posterior, chain.has_one_bang)
    ensembles = {"posterior": posterior, "prior": prior}
    ensembles |= {name: Ensemble([model]) for name, model in models.items()}
    count = min(n_samples, _PREDICTIONS)
    tasks: dict[str, Callable[[], Any]] = {
        **view_tasks(ensembles, chain.theory.t_star),
        "residuals": lambda: residuals_of(run, best, fitted_truth, count) if best else {},
        "contrast": lambda: todays_contrast(ensembles, background),
        "limits": lambda: limits(chain, background, posterior, prior),
    }
    views = results_of(tasks, workers)
    residuals, found = views.pop("residuals"), views.pop("limits")
    return Findings(
        chain, posterior, prior, views, background, found, run, best, residuals, truth, marks
    )
