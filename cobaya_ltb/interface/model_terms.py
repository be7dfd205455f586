"""The one place that decides what a likelihood's residuals are, for the sampler and the analysis.

They are its own; or else those of its data points; or else the root of a quadratic, which
`fitting.guide` fits in the few numbers that the likelihood depends on.
"""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from inspect import signature
from operator import is_
from typing import Any

import numpy as np
from cobaya.log import LoggedError, NoLogging
from cobaya.model import Model
from cobaya.theories.cosmo import BoltzmannBase
from cobaya.theory import Theory

from ..fitting.guide import Guide, Reading
from ..numerics import Array
from .protocols import Approximates, HasReducedParameters, SumOfSquares
from .stock_likelihoods import PointsMethod, data_points_method

Inputs = Mapping[str, float]


def has_own_residuals(likelihood: Any) -> bool:
    """Whether a likelihood's method `residuals` gives its whole chi2."""
    return isinstance(likelihood, SumOfSquares) and likelihood.sum_of_squares


def prior_term(name: str) -> str:
    """The name that an entry of the `prior` block has among the terms."""
    return f"the prior {name}"


class ModelTerms:
    """The likelihoods and external priors of a Cobaya model, as the terms of -ln L.

    Only `read` computes the theories. The other methods describe the point of their last run.

    Parameters
    ----------
    model
        The model.
    likelihoods, priors
        The names of those that count; all by default.

    Attributes
    ----------
    own, others
        The names of the terms that have residuals of their own, and of the rest.
    """

    def __init__(
        self,
        model: Model,
        likelihoods: Iterable[str] | None = None,
        priors: Iterable[str] | None = None,
    ) -> None:
        self._model = model
        names = [x for x in model.likelihood if x != "one"] if likelihoods is None else likelihoods
        self._likelihoods = {name: model.likelihood[name] for name in names}
        self._priors = {
            prior_term(name): model.prior.external[name].params
            for name in (model.prior.external if priors is None else priors)
        }
        self.own = [name for name, like in self._likelihoods.items() if has_own_residuals(like)]
        self.others = [name for name in self._likelihoods | self._priors if name not in self.own]
        self._getters = {
            name: _getters(model, like)
            for name, like in self._likelihoods.items()
            if name not in self.own
        }
        self._points: dict[str, PointsMethod | None] = {}
        self._upper_limits: set[str] = set()

    def read(self, values: Sequence[float], coordinates: Array) -> Reading | None:
        """Evaluate the model for all that `fitting.guide` asks; None if a term is not finite.

        Parameters
        ----------
        values
            The sampled parameters, in the model's order.
        coordinates
            Numbers that decide the whole model, for terms of which no fewer are known.
        """
        model = self._model
        inputs = model.parameterization.to_input(values)
        priors = zip(model.prior.external, model.prior.logps_external(inputs), strict=True)
        half_chi2s = {prior_term(name): -logp for name, logp in priors}
        if not math.isfinite(sum(half_chi2s.values())):
            return None
        loglikes: Any = model.loglikes(values, return_derived=False, cached=False)
        half_chi2s.update(zip(model.likelihood, (-loglikes).tolist(), strict=True))
        half_chi2s = {name: half_chi2s[name] for name in (*self._likelihoods, *self._priors)}
        if not math.isfinite(sum(half_chi2s.values())):
            return None
        of_points = {name: self._of_points(name, inputs) for name in self._getters}
        known = [name for name in self.others if self._getters.get(name, ()) is not None]
        return Reading(
            half_chi2s,
            self._own(inputs),
            {name: r for name, r in of_points.items() if np.isfinite(r).all()},
            {name: self._numbers(name, inputs) for name in known},
            coordinates,
        )

    def residuals(
        self, guide: Guide, inputs: Inputs, coordinates: Callable[[], Array]
    ) -> dict[str, Array]:
        """As `read(...).residuals(guide)`, but computing only what that needs."""
        residuals = self._own(inputs)
        for name, fitted in guide.items():
            if fitted is None:
                residuals[name] = self._of_points(name, inputs)
            elif fitted.in_coordinates:
                residuals[name] = fitted.root(coordinates())
            else:
                residuals[name] = fitted.root(self._numbers(name, inputs))
        return residuals

    def needs_theories(self, guide: Guide) -> bool:
        """Whether `residuals` needs more than the parameters, with this `guide`."""
        return bool(self.own) or any(
            fitted is None or (not fitted.in_coordinates and self._getters.get(name))
            for name, fitted in guide.items()
        )

    def points_method(self, name: str) -> PointsMethod | None:
        """That of a likelihood, made once. If making it raises an error, it is None afterwards."""
        if name not in self._points:
            self._points[name] = None
            self._points[name] = data_points_method(self._likelihoods[name])
        return self._points[name]

    def _params(self, name: str, inputs: Inputs) -> dict[str, float]:
        like = self._likelihoods[name]
        params = {each: inputs[each] for each in like.input_params}
        for each in like.input_params_extra:
            params[each] = self._model.provider.get_param(each)
        return params

    def _own(self, inputs: Inputs) -> dict[str, Array]:
        return {x: self._likelihoods[x].residuals(**self._params(x, inputs)) for x in self.own}

    def _of_points(self, name: str, inputs: Inputs) -> Array:
        """NaN if it has no points here, or they are an upper limit."""
        with suppress(Exception):  # the report names a method that fails
            if name not in self._upper_limits and (method := self.points_method(name)) is not None:
                points = method(**self._params(name, inputs))
                if not points.is_upper_limit:
                    return points.residuals()
                self._upper_limits.add(name)
        return np.array([np.nan])

    def _numbers(self, name: str, inputs: Inputs) -> Array:
        if name in self._priors:
            return np.array([inputs[each] for each in self._priors[name]], dtype=float)
        params = [inputs[each] for each in self._likelihoods[name].input_params]
        return np.hstack([params, *(get() for get in self._getters[name] or ())]).astype(float)


def model_allows(model: Model, values: Sequence[float]) -> bool:
    """Whether the `prior` block and the theories allow a point, whatever the data say of it.

    Only such rejections count in the surviving share. The end of a likelihood's table, or of the
    range of an approximation, is a bad fit, which a wide prior must pay for.
    """
    theories = [each for each in model.theory.values() if not isinstance(each, Approximates)]
    before, prior_allows = list(map(_last_state, theories)), False
    # Users' code may raise at a draw from the prior. The theories that ran have then allowed it.
    with suppress(Exception), NoLogging(logging.CRITICAL), np.errstate(all="ignore"):
        if prior_allows := bool(np.isfinite(model.logprior(values))):
            model.loglikes(values, cached=False)
    return prior_allows and not any(map(is_, before, map(_last_state, theories)))


def _last_state(theory: Theory) -> object:
    """Cobaya gives a theory a new state only when its calculation succeeds."""
    try:
        with NoLogging(logging.CRITICAL):
            return theory.current_state
    except LoggedError:
        return None


def requirements_of(likelihood: Any) -> list[tuple[str, Any]]:
    """Each name with its options; sorted, since a fit must mean the same in another process."""
    required = likelihood.get_requirements() or {}
    if isinstance(required, str):
        required = [required]
    if not isinstance(required, Mapping):
        required = dict((x, None) if isinstance(x, str) else x for x in required)
    return sorted((dict.fromkeys(likelihood.input_params_extra) | dict(required)).items())


def _getters(model: Model, likelihood: Any) -> list[Callable[[], Any]] | None:
    """What gives the numbers that a likelihood requires; None if it requires more than numbers."""
    provider = model.provider
    getters: dict[Any, Callable[[], Any]] = {}
    for name, options in requirements_of(likelihood):
        source = provider.requirement_providers.get(name)
        if name in likelihood.input_params:
            continue
        if source is None or not (options or hasattr(source, f"get_{name}")):
            getters[name] = partial(provider.get_param, name)
        elif isinstance(source, HasReducedParameters):
            getters[id(source)] = source.reduced_parameters
        elif options and _is_function_of_z(source, name, options):
            getters[name] = partial(getattr(provider, f"get_{name}"), np.unique(options["z"]))
        else:
            return None
    return list(getters.values())


def _is_function_of_z(source: Any, name: str, options: Any) -> bool:
    """Whether Cobaya's interface, or the theory itself, defines it as one number for each z."""
    if not (isinstance(source, BoltzmannBase) or name in getattr(source, "_functions_of_z", ())):
        return False
    getter = getattr(source, f"get_{name}", None)
    only_z = isinstance(options, Mapping) and set(options) == {"z"}
    return only_z and callable(getter) and "z" in signature(getter).parameters
