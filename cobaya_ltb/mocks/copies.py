"""What an input's likelihoods would have measured in a known spacetime.

Each is known only by its `DataPoints`, so all are copied in one way.
"""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
from cobaya.log import NoLogging
from cobaya.model import Model
from scipy.linalg import cho_factor, cho_solve

from ..analysis.null_model import null_model, runs_curvature, typical_value, updated_input
from ..analysis.rebuilding import as_many_as_work, build_components, build_model, likelihood_names
from ..errors import InputError
from ..geometry import Spacetime
from ..interface.component import class_of
from ..interface.data_points import DataPoints
from ..interface.stock_likelihoods import data_points_method, has_data_points
from ..numerics import Array
from ..theory import SpacetimeTheory

_FINE = 4  # a theory's `accuracy`, so that a truth with narrow features is not smoothed
_NO_POINTS = "it has no data points whose values could be replaced (see docs/extending.md)."
_SLIGHT_WEIGHT = 1e-11


class Stage:
    """An input's likelihoods, built so that any spacetime can be put before them.

    Parameters
    ----------
    info
        The input.

    Attributes
    ----------
    model
        Its theory is the input's; or `FreeProfile`, in place of a Boltzmann code.
    names, left_out
        The likelihoods that have data points and were built; and the others, each with the reason.
    typical
        The middle of each sampled parameter's `ref` or prior.
    """

    def __init__(self, info: Mapping[str, Any]) -> None:
        self.info = updated = dict(updated_input(info))
        with NoLogging(logging.CRITICAL):  # errors go into `left_out`
            self.left_out = {
                name: _NO_POINTS
                for name in likelihood_names(updated)
                if not has_data_points(class_of("likelihood", name, updated["likelihood"][name]))
            }
            wanted = [x for x in likelihood_names(updated) if x not in self.left_out]
            model, failed = self._build(wanted) if wanted else (None, {})
        self.left_out |= failed
        self.names = [name for name in wanted if name not in failed]
        if model is None:
            raise nothing_to_copy(self.left_out)
        self.model, prior = model, model.prior
        self.theory = next(x for x in model.theory.values() if isinstance(x, SpacetimeTheory))
        middles = map(typical_value, prior.ref_pdf, prior.pdf)
        self.typical = dict(zip(prior.params, middles, strict=True))

    def _build(self, names: list[str]) -> tuple[Model | None, dict[str, str]]:
        info = self.info
        if not (ours := list(build_components(info.get("theory"), "theory", SpacetimeTheory))):
            only = info | {"likelihood": {name: info["likelihood"][name] for name in names}}
            model, _, failed, _ = null_model(only, runs_curvature(info), None)
            return model, failed
        name, _, options = ours[0]
        if isinstance(options.get("accuracy"), int | float):
            finer = info["theory"][name] | {"accuracy": max(options["accuracy"], _FINE)}
            info = info | {"theory": info["theory"] | {name: finer}}
        return as_many_as_work(names, lambda some: build_model(info, some))

    def evaluate(self, truth: Spacetime, values: Mapping[str, float]) -> dict[str, float]:
        """Put the `truth` before the likelihoods, with these `values` of sampled parameters.

        Returns
        -------
        Every input and derived parameter, and each likelihood's chi2 as chi2__NAME.
        """
        values = self.typical | {"omlh2": truth.omlh2} | dict(values)
        point = [values[name] for name in self.typical]
        with self.theory.standing_in(truth), NoLogging(logging.CRITICAL):
            result: Any = self.model.loglikes(point, as_dict=True, cached=False)
        if not result[1]:
            raise InputError(
                "The input's theory or likelihoods can predict nothing for this truth. "
                f"{' '.join(self._rejections())} Choose a milder one."
            )
        chi2 = {f"chi2__{name}": -2 * float(x) for name, x in result[0].items()}
        return dict(self.model.parameterization.to_input(point)) | result[1] | chi2

    def _rejections(self) -> list[str]:
        parts = (self.theory, *self.model.likelihood.values())
        return [f"{x}." for part in parts for x in getattr(part, "rejection_report", list)()]

    def points(self, name: str) -> DataPoints:
        """Those of a likelihood, with its prediction for what was last evaluated."""
        likelihood = self.model.likelihood[name]
        method = data_points_method(likelihood)
        assert method is not None
        points = method(**likelihood.current_state["params"])
        if not np.isfinite(points.prediction).all():
            raise InputError("its prediction for the truth is not finite.")
        return points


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
