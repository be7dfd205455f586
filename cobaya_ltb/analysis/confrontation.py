"""A run's data, compared with the best homogeneous model, the posterior and any truth."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..geometry import Spacetime
from ..interface.data_points import CALIBRATORS
from ..runs.model import RebuiltModel
from ..runs.null_model import fixed_curvature
from ..runs.rebuilding import as_many_as_work
from ..runs.stored import StoredRun
from ..tables.measurements import Measurements
from .best_fit import Fit, best_homogeneous, fit_nuisance
from .chain import Chain
from .ensemble import Band, Ensemble, Samples
from .residuals import BinnedResiduals, residuals_of

ConeData = list[tuple[str, Measurements]]  # data sets, each with its quantity

_PER_CENT_PER_MAGNITUDE = 20 * np.log(10)


@dataclass(frozen=True)
class Confrontation:
    """The part of a report that needs the run's likelihoods.

    Attributes
    ----------
    lost
        The likelihoods that are excluded from `homogeneous`, each with the reason.
    undrawn
        Those that are included but have no `residuals`, with the reason; None if one offers no
        points.
    homogeneous
        The FLRW model of least chi2, if any likelihood is left.
    fitted
        The parameters in which that model was free.
    residuals
        Each likelihood's points, less that model.
    chi2_excess
        The posterior of each likelihood's chi2, less that model's.
    on_cone
        The same points as values of D, H, rho or the drift.
    marks
        The parameters of the "homogeneous" model, and of the "truth" if there is one.
    doubts
        Why the chi2 of either is not to be trusted, with a remedy.
    """

    lost: dict[str, str]
    undrawn: dict[str, str | None] = field(default_factory=dict)
    homogeneous: Fit | None = None
    fitted: list[str] = field(default_factory=list)
    residuals: dict[str, BinnedResiduals] = field(default_factory=dict)
    chi2_excess: dict[str, Band] = field(default_factory=dict)
    on_cone: ConeData = field(default_factory=list)
    marks: dict[str, dict[str, float]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)


def confront(whole: RebuiltModel, truth: Spacetime | None, n_samples: int) -> Confrontation:
    """Fit FLRW to a run's data, and put `n_samples` of its chain and any `truth` before them."""

    def fit_flrw(names: list[str]) -> tuple[RebuiltModel, Fit]:
        run = (
            whole
            if names == whole.names
            else RebuiltModel(whole.source, whole.packages_path, names)
        )
        if (fit := best_homogeneous(run)) is None:
            raise InputError("it forbids every homogeneous model that was tried.")
        return run, fit

    found, forbidding = as_many_as_work(whole.names, fit_flrw)
    if found is None:
        return Confrontation(whole.lost | forbidding)
    run, best = found
    assert best.spacetime is not None
    nuisance, marks = run.nuisance, {"homogeneous": best.parameters}
    true = None if truth is None else fit_nuisance(run, truth)
    if true is not None:
        marks["truth"] = {name: x for name, x in true.parameters.items() if name not in nuisance}
    residuals = residuals_of(run, best, true, n_samples)
    curvature = ["omegak"] if fixed_curvature(run.chain.info["params"]) is None else []
    return Confrontation(
        lost=whole.lost | forbidding,
        undrawn={name: run.undrawn.get(name) for name in run.names if name not in residuals},
        homogeneous=best,
        fitted=["H0", "omegam", *curvature, *nuisance],
        residuals=residuals,
        chi2_excess={name: _excess(run.chain, name, chi2) for name, chi2 in best.chi2.items()},
        on_cone=on_the_cone(residuals, best.spacetime),
        marks=marks,
        doubts=[*best.doubts, *(true.doubts if true else ())],
    )


def _excess(chain: StoredRun, likelihood: str, reference: float) -> Band:
    chi2 = chain.column(f"chi2__{likelihood}")
    return Samples(np.ma.masked_invalid(chi2) - reference, chain.weights).band()


def on_the_cone(residuals: Mapping[str, BinnedResiduals], reference: Spacetime) -> ConeData:
    """Add the `reference` back to `residuals`. Supernovae become distances, with its offset."""
    data = []
    for each in residuals.values():
        quantity = each.points.quantity
        if each.z is None or quantity not in ("mu", "D", "H", "rho", "drift"):
            continue
        kept = each.kinds != CALIBRATORS
        points = Measurements(each.z[kept], each.value[kept], each.sigma[kept])
        if quantity == "mu":
            quantity, points = "D", points.scaled(_PER_CENT_PER_MAGNITUDE)
        model = getattr(reference.cone(z=points.z), quantity)
        if each.points.quantity == "mu" or each.points.scale == "relative":
            points = points.scaled(model / 100)
        data.append((quantity, points._replace(value=model + points.value)))
    return data


def observed_data(chain: Chain, posterior: Ensemble | None = None) -> tuple[ConeData, list[str]]:
    """A `chain`'s data on the cone, and what cannot be drawn. The `posterior` is not needed."""
    found = confront(RebuiltModel(chain), None, n_samples=1)
    missing = (found.lost | found.undrawn).items()
    return found.on_cone, [f"{name}: {why or 'it offers no points'}" for name, why in missing]
