"""What an input's likelihoods would have measured in a known spacetime.

Each is known only by its `DataPoints`, so all are copied in one way.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..errors import InputError
from ..geometry import Spacetime
from ..interface.component import class_of
from ..interface.data_points import DataPoints
from ..interface.stock_likelihoods import has_data_points
from ..numerics import Array
from ..runs.inputs import UpdatedInput, updated_input
from ..runs.model import RebuiltModel
from ..runs.null_model import null_model, runs_curvature
from ..runs.rebuilding import build_components, likelihood_names
from ..theory import SpacetimeTheory

_FINE = 4  # a theory's `accuracy`, so that a truth with narrow features is not smoothed
_NO_POINTS = "it has no data points whose values could be replaced (see docs/extending.md)."
_SLIGHT_WEIGHT = 1e-11


def model_to_copy(source: Mapping[str, Any]) -> RebuiltModel:
    """Those likelihoods of an input that have data points. The others are among its `lost`.

    The theory is the input's; or `FreeProfile`, in place of one that solves no spacetime.
    """
    info, blocks = UpdatedInput(updated_input(source)), {}
    lost = dict.fromkeys(likelihood_names(info), _NO_POINTS)
    for name in list(lost):
        if has_data_points(class_of("likelihood", name, info["likelihood"][name])):
            blocks[name] = info["likelihood"][name]
            del lost[name]
    ours = list(build_components(info.get("theory"), "theory", SpacetimeTheory))
    for name, _, options in ours:
        if isinstance(options.get("accuracy"), int | float):
            finer = info["theory"][name] | {"accuracy": max(options["accuracy"], _FINE)}
            info["theory"] = info["theory"] | {name: finer}
    if ours:
        model = RebuiltModel(info, only=list(blocks))
    else:
        model = null_model(UpdatedInput(info, likelihood=blocks), runs_curvature(info), None)
    model.lost = lost | model.lost
    if not model.names:
        raise nothing_to_copy(model.lost)
    return model


def at_truth(
    model: RebuiltModel, truth: Spacetime, values: Mapping[str, float]
) -> dict[str, float]:
    """Evaluate a `model` on the `truth`, with these `values` of sampled parameters.

    Returns
    -------
    Every input and derived parameter, and each likelihood's chi2 as chi2__NAME.
    """
    values = model.start | {"omlh2": truth.omlh2} | dict(values)
    chi2, derived = model.evaluate(values, truth)
    if not derived:
        parts = (model.theory, *model.model.likelihood.values())
        reasons = [f"{x}." for part in parts for x in getattr(part, "rejection_report", list)()]
        raise InputError(
            "The input's theory or likelihoods can predict nothing for this truth. "
            f"{' '.join(reasons)} Choose a milder one."
        )
    inputs = model.model.parameterization.to_input([values[name] for name in model.pdfs])
    return dict(inputs) | derived | {f"chi2__{name}": x for name, x in chi2.items()}


def nothing_to_copy(left_out: Mapping[str, str]) -> InputError:
    """The error for an input whose likelihoods are all `left_out`."""
    reasons = "".join(f" {name}: {why}" for name, why in left_out.items())
    return InputError(f"None of the input's likelihoods can be copied.{reasons}")


def draw_noise(points: DataPoints, rng: np.random.Generator) -> Array:
    """Errors with the covariance of the `points`, less any direction that is marginalised.

    With W their whitening and g unit noise, that is the least-squares solution of W x = g.
    """
    sigma = points.sigma
    unit = rng.standard_normal(len(sigma))
    once = points.whiten(sigma * unit)
    if once.shape == unit.shape and np.allclose(points.whiten(sigma * once), once, 0, 1e-9):
        return sigma * unit  # independent errors, which may be too many for a matrix
    root = points.whiten(np.diag(sigma))
    precision = root.T @ root
    precision[np.diag_indices(len(sigma))] += _SLIGHT_WEIGHT * precision.diagonal().max()
    return sigma * cho_solve(cho_factor(precision), root.T @ rng.standard_normal(len(root)))


def mock_values(points: DataPoints, factor: float, rng: np.random.Generator | None) -> Array:
    """The `points`' prediction, plus their noise times `factor`. With no `rng` there is no noise.

    An upper limit measures other sources too. They stay as they are today, unless the truth needs
    more room.
    """
    value = points.prediction
    if points.is_upper_limit:
        value = np.maximum(value, points.value)
    return value if rng is None else value + factor * draw_noise(points, rng)
