"""Refusing a derived parameter as an input, for theories and likelihoods alike."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from cobaya.model import Model
from cobaya.parameterization import expand_info_param

from ..errors import InputError

RDRAG = {"derived": True, "latex": r"r_\mathrm{d}", "min": 0.0}


def is_derived(entry: Any) -> bool:
    """Whether a component declares this parameter as one that it computes."""
    return isinstance(entry, Mapping) and bool(entry.get("derived")) and not is_input(entry)


def is_input(entry: Any) -> bool:
    """Whether an entry of a `params` block has a prior or a value."""
    return bool(expand_info_param(entry).keys() & {"prior", "value"})


def refuse_derived_inputs(declared: Mapping[str, Any], inputs: Iterable[str]) -> None:
    """Cobaya would hand such a value to the likelihoods, and the spacetime would never see it."""
    for name in inputs:
        if is_derived(declared.get(name)):
            raise InputError(
                f"'{name}' is derived from the spacetime, so it cannot have a prior or a value. "
                "Remove it from 'params'; likelihoods that need it still get it. "
                + constraint_on(name)
            )


def constraint_on(name: str) -> str:
    """Advice on how to constrain a derived parameter."""
    mean, sigma = {"H0": (73.2, 1.3), "omegak": (0, 0.01)}.get(name, ("MEAN", "SIGMA"))
    return (
        "To constrain it, write\n  likelihood:\n"
        f"    {name}_constraint:\n"
        f"      external: \"lambda _self: -0.5 * ((_self.provider.get_param('{name}') - "
        f'{mean}) / {sigma}) ** 2"\n'
        f"      requires: [{name}]\n"
    )


def inputs_among(params: Mapping[str, Any] | None) -> list[str]:
    """The names in a `params` block that have a prior or a value."""
    return [name for name, entry in (params or {}).items() if is_input(entry)]


def inputs_of(model: Model) -> list[str]:
    """A model's input parameters, without the old columns that `post` makes constant NaNs."""
    constants = model.parameterization.constant_params()
    return [p for p in model.parameterization.input_params() if not math.isnan(constants.get(p, 0))]
