"""The data that a chain was fitted to, as points on the plots of D, H, rho and drift."""

from collections.abc import Mapping

import numpy as np

from ..geometry import Spacetime
from ..tables.measurements import Measurements
from .best_fit import best_homogeneous
from .chain import Chain
from .data_sets import CALIBRATORS
from .ensemble import Ensemble
from .residuals import Residuals, residuals_of
from .run_model import RunModel

Data = list[tuple[str, Measurements]]

_PER_CENT_PER_MAGNITUDE = 20 * np.log(10)


def on_the_cone(residuals: Mapping[str, Residuals], reference: Spacetime) -> Data:
    """Supernovae become distances, with any free offset set by the reference."""
    data = []
    for each in residuals.values():
        if each.z is None or each.quantity not in ("mu", "D", "H", "rho", "drift"):
            continue
        quantity, kept = each.quantity.replace("mu", "D"), each.kinds != CALIBRATORS
        points = Measurements(each.z[kept], each.value[kept], each.sigma[kept])
        model = getattr(reference.cone(z=points.z), quantity)
        if each.quantity == "mu":
            points = points.scaled(_PER_CENT_PER_MAGNITUDE)
        if quantity != "drift":
            points = points.scaled(model / 100)
        data.append((quantity, points._replace(value=model + points.value)))
    return data


def missing_data(run: RunModel) -> list[str]:
    notes = [f"{name} is not drawn: {why}" for name, why in run.lost.items()]
    return notes + [
        f"{name} shows us no data points, so the figure has only its chi2."
        for name in run.names
        if name not in run.data
    ]


def observed_data(chain: Chain, posterior: Ensemble | None = None) -> tuple[Data, list[str]]:
    """Each data set with its quantity, and a note for each likelihood that cannot be drawn."""
    fit = best_homogeneous(run := RunModel(chain))
    data = on_the_cone(residuals_of(run, fit, n_samples=1), fit.spacetime) if fit else []
    return data, missing_data(run)
