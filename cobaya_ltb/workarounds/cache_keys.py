"""`Model.loglikes` copies each component's inputs for its cache, even when told not to use it.

With fifty parameters that is a tenth of a call. This runs the same components in the same order.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

from cobaya.model import Model

from .frames import workaround

Outcome = tuple[list[float], Sequence[float]]  # the loglikes and the derived parameters


def uncached_loglikes(model: Model) -> Callable[[list[float]], Outcome]:
    """As `model.loglikes(values, cached=False)`. After a failure, no parameter is derived."""
    usual = partial(_usual, model)
    with workaround("needless cache keys", "Each call takes a little longer."):
        order, sums = list(model._component_order.items()), list(model._chi2_names)
        return usual if model.is_debug() else _direct(model, order, sums)
    return usual


def _usual(model: Any, values: list[float]) -> Outcome:
    loglikes, derived = model.loglikes(values, cached=False)
    return loglikes.tolist(), derived


def _direct(model: Any, order: list[Any], sums: list[Any]) -> Callable[[list[float]], Outcome]:
    parameterization, count = model.parameterization, len(model.likelihood)
    steps = [(component, index, picker(component.input_params)) for component, index in order]

    def direct(values: list[float]) -> Outcome:
        inputs, outputs, loglikes = parameterization.to_input(values), {}, [0.0] * count
        model.provider.set_current_input_params(inputs)
        for component, index, pick in steps:
            if not component.check_cache_and_compute(pick(inputs), None, True, False):
                return [-math.inf] * count, ()
            outputs.update(component.current_derived)
            if index is not None:
                try:
                    loglikes[index] = float(component.current_logp)
                except TypeError:  # not a number: Cobaya decides what that means
                    return _usual(model, values)
        for name, indices in sums:
            outputs[name] = -2 * sum([loglikes[i] for i in indices])
        return loglikes, list(parameterization.to_derived(outputs).values())

    return direct


def picker(names: Sequence[str]) -> Callable[[dict[str, float]], dict[str, float]]:
    """A function that takes these parameters from the inputs, into a dictionary of its own."""
    if len(names) < 2:
        return lambda inputs: {name: inputs[name] for name in names}
    order, getter = tuple(names), itemgetter(*names)

    def pick(inputs: dict[str, float]) -> dict[str, float]:
        if tuple(inputs) == order:
            return inputs.copy()
        return dict(zip(order, getter(inputs), strict=True))

    return pick
