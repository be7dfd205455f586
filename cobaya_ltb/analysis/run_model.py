"""A run's likelihoods, built again, so that any spacetime can be put before its data."""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np
from cobaya.log import NoLogging
from cobaya.model import Model

from ..errors import InputError
from ..geometry import Spacetime
from ..interface.data_points import DataPoints
from ..interface.stock_likelihoods import PointsMethod, data_points_method
from ..numerics import Array
from ..theory import SpacetimeTheory
from .chain import Chain
from .rebuilding import PackagesPath, as_many_as_work, build_model, likelihood_names, reason_of

_PATIENCE = 300  # seconds


class RunModel:
    """The Cobaya model of a chain, with those of its likelihoods that still give its chi2.

    Parameters
    ----------
    chain
        The run.
    packages_path
        Where Cobaya's data are, if not where the run had them.
    only
        The likelihoods to build; by default all.

    Attributes
    ----------
    names
        The likelihoods that were built. If there are none, there is no `model` either.
    lost
        For each of the others, the reason.
    data
        The points of each likelihood that offers them, with its prediction at the chain's best row.
    undrawn
        For each likelihood whose `data_points` has failed, the reason.
    """

    def __init__(
        self, chain: Chain, packages_path: PackagesPath = None, only: Sequence[str] | None = None
    ) -> None:
        self.chain, self.best, self.packages_path = chain, chain.best, packages_path
        wanted = likelihood_names(chain.info) if only is None else only
        self.options = {name: chain.info["likelihood"][name] for name in wanted}
        self.data: dict[str, DataPoints] = {}
        self.undrawn: dict[str, str] = {}
        self._methods: dict[str, PointsMethod] = {}
        with NoLogging(logging.CRITICAL):  # the run has said it all, and errors go into `lost`
            model, self.lost = as_many_as_work(wanted, self._checked_model)
            self.names = [name for name in wanted if name not in self.lost]
            if model is not None:
                self.model = model
                self._find_data()

    @cached_property
    def theory(self) -> SpacetimeTheory:
        """The one in `model` that solves the spacetime. Raises `InputError` if there is none."""
        solvers = (x for x in self.model.theory.values() if isinstance(x, SpacetimeTheory))
        return next(solvers, None) or self.chain.theory

    def can_afford(self, n_calls: int) -> bool:
        """Whether so many calls take under five minutes, as with a full Boltzmann code they do not.

        A run with spacetimes is taken to be quick, so that its results never depend on the machine.
        """
        if self.chain.spacetime_theory:
            return True
        start = time.process_time()
        self.evaluate(self.best)
        return n_calls * (time.process_time() - start) < _PATIENCE

    def _checked_model(self, names: list[str]) -> Model:
        model = build_model(self.chain.info, names, self.packages_path)
        chi2 = _evaluate(model, self.best)[0]
        for name in names:
            if not math.isclose(chi2[name], self.best[f"chi2__{name}"], rel_tol=1e-5, abs_tol=1e-2):
                raise InputError("its data have changed since the run")
        return model

    def _find_data(self) -> None:
        for name in self.names:
            try:
                if method := data_points_method(self.model.likelihood[name]):
                    self._methods[name] = method
                    self.data[name] = self._points_of(name)
                    self.data[name].whiten(self.data[name].value)  # which checks a covariance
            except Exception as error:
                self._give_up_drawing(name, error)

    def _points_of(self, name: str) -> DataPoints:
        points = self._methods[name](**self.model.likelihood[name].current_state["params"])
        if not isinstance(points, DataPoints):
            raise InputError("its method data_points must return a cobaya_ltb.DataPoints.")
        if not np.isfinite(points.prediction).all():
            raise InputError("its method data_points gave a prediction that is not finite.")
        if name in self.data and len(points.value) != len(self.data[name].value):
            raise InputError("its method data_points must give the same points at every call.")
        return points

    def _give_up_drawing(self, name: str, error: Exception) -> None:
        self.undrawn[name] = reason_of(error)
        self.data.pop(name, None)

    def evaluate(
        self, values: Mapping[str, float], spacetime: Spacetime | None = None
    ) -> tuple[dict[str, float], dict[str, float]]:
        """Each chi2 and the derived parameters, at these `values` of the sampled parameters.

        A `spacetime` takes the place of the theory's own.
        """
        with nullcontext() if spacetime is None else self.theory.standing_in(spacetime):
            return _evaluate(self.model, values)

    def predictions(self) -> dict[str, Array]:
        """For each of `data`, at the point that was last evaluated."""
        predictions = {}
        for name in list(self.data):
            try:
                predictions[name] = self._points_of(name).prediction
            except Exception as error:
                self._give_up_drawing(name, error)
        return predictions


def _evaluate(
    model: Model, values: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    point = [values[name] for name in model.parameterization.sampled_params()]
    result: Any = model.loglikes(point, as_dict=True, cached=False)
    loglikes, derived = result
    return {name: -2 * float(x) for name, x in loglikes.items() if name != "one"}, dict(derived)
