"""Parts of a model, evaluated to shape proposals. They do not affect what is accepted.

Where it can, this lifts the theories' cuts, so that a search cannot stall at one. Code that
asks for what the cuts guard is called only while they hold, unless it declares that it copes.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import Any, Protocol

from cobaya.model import Model

from ..fitting.guide import Guide, Reading, end_to_end
from ..interface.component import declares
from ..interface.model_terms import ModelTerms, requirements_of
from ..interface.protocols import HasCuts
from ..numerics import Array

_GUARDED_BY_CUTS = ("spacetime", "age")  # all else lies on today's cone, which no cut concerns


class _Posterior(Protocol):
    """The methods of `ModelTarget` that are used here."""

    model: Model
    periodic: list[int]

    def values(self, u: Array) -> list[float]: ...
    def smooth_values(self, u: Array) -> Array: ...
    def count_call(self) -> None: ...
    def evaluate(self, u: Array) -> tuple[float, Any]: ...
    def tolerantly(self, evaluate: Callable[[], object]) -> None: ...


def _copes_without_cuts(component: Any) -> bool:
    methods = "calculate", "logp", "predict", "residuals", "data_points"
    return (
        isinstance(component, HasCuts)
        or declares(component, "_works_without_cuts", *methods)
        or dict(requirements_of(component)).keys().isdisjoint(_GUARDED_BY_CUTS)
    )


class ModelParts:
    """The terms of a `target`'s -ln L, as `fitting.guide.SumOfTerms` describes them.

    Attributes
    ----------
    needs_guide
        Whether any term lacks residuals of its own.
    """

    def __init__(self, target: _Posterior) -> None:
        self._target, model = target, target.model
        self._terms = ModelTerms(model)
        self.needs_guide = bool(self._terms.others)
        self._with_cuts = [each for each in model.components if isinstance(each, HasCuts)]
        solvers: list[Any] = [each for each in model.theory.values() if isinstance(each, HasCuts)]
        sources = list(model.provider.requirement_providers.values())
        # In the order in which they run: spacetime, any spectra, and likelihoods that give r_d.
        self._sources = solvers + [each for each in model.theory.values() if each not in solvers]
        self._sources += [each for each in model.likelihood.values() if each in sources]
        self._can_lift_cuts = len(solvers) == 1 and all(map(_copes_without_cuts, self._sources))
        self._needing_cuts = {
            name for name, like in model.likelihood.items() if not _copes_without_cuts(like)
        }
        self._wants_derived = len(self._sources) > 1 or any(
            like.input_params_extra or name not in self._terms.own
            for name, like in model.likelihood.items()
        )

    @contextmanager
    def _cuts_lifted(self) -> Iterator[None]:
        with ExitStack() as stack:
            for component in self._with_cuts:
                stack.enter_context(component.cuts_lifted())
            yield

    def read(self, u: Array) -> Reading | None:
        """Every term at u; None if one is not finite, or the model raises an error there."""
        target, found = self._target, list[Reading | None]([None])
        target.count_call()
        read = partial(self._terms.read, target.values(u), target.smooth_values(u))
        may_lift = self._can_lift_cuts and not self._needing_cuts
        with self._cuts_lifted() if may_lift else nullcontext():
            target.tolerantly(lambda: found.append(read()))
        if (reading := found[-1]) is not None and target.periodic:
            return reading._replace(numbers={})  # they may jump where a parameter's ends meet
        return reading

    def residuals(self, u: Array, guide: Guide) -> Array | None:
        """Those of the likelihoods and of `guide`, end to end; None if the model fails at u."""
        target, model = self._target, self._target.model
        called = [*self._terms.own, *(name for name in guide if guide[name] is None)]
        inputs = model.parameterization.to_input(target.values(u))
        if self._terms.needs_theories(guide):
            if self._can_lift_cuts and self._needing_cuts.isdisjoint(called):
                if not self._run_sources_without_cuts(inputs):
                    return None
            elif not math.isfinite(target.evaluate(u)[0]):
                return None
        coordinates = partial(target.smooth_values, u)
        stacked = end_to_end(self._terms.residuals(guide, inputs, coordinates))
        return stacked if math.isfinite(stacked.dot(stacked)) else None

    def _run_sources_without_cuts(self, inputs: dict[str, float]) -> bool:
        """Return whether all succeeded."""
        self._target.count_call()
        self._target.model.provider.set_current_input_params(inputs)
        with self._cuts_lifted():
            return all(
                component.check_cache_and_compute(
                    {name: inputs[name] for name in component.input_params},
                    want_derived=self._wants_derived,
                    cached=False,
                )
                for component in self._sources
            )
