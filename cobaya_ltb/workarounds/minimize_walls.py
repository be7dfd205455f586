"""`minimize` gives a forbidden point ln P = -1.8e308, and then ends "successfully" where it began.

SciPy's first step is as long as the gradient, which takes it to a corner of the prior, where the
spacetime is rejected. Its line search interpolates towards that value, finds a step of 0, and takes
that for convergence. The value also passes for finite, so a search may start at a forbidden point.

BOBYQA, the default, stops at steps of a twentieth of each `proposal`. Those of our theories suit
`mcmc` on weak data, and are tens of times what BAO and the CMB leave.
"""

import math
from collections.abc import Callable
from typing import Any

from .frames import called_by, nearest, workaround

_MINIMIZE = "cobaya.samplers.minimize.minimize"
_LAST_STEP = 1e-3
_FAULT = "the minimizer's forbidden points"


def repair(model: Any) -> None:
    """If `cobaya.run` builds `model` for the minimizer, lower its walls and the last step."""
    with workaround(_FAULT):
        building = nearest("cobaya.model", "Model.__init__")
        local = called_by(building, "cobaya.run", "run", "sampler_class", "info", "updated_info")
        if local and local["sampler_class"].__module__ == _MINIMIZE:
            for name in {"logpost", "loglike"} - vars(model).keys():
                setattr(model, name, _with_low_walls(getattr(model, name)))
            ((name, options),) = local["updated_info"]["sampler"].items()
            if "override_bobyqa" not in (local["info"]["sampler"][name] or {}):
                options["override_bobyqa"] = {"rhoend": _LAST_STEP}


def _with_low_walls(logp: Callable[..., Any]) -> Callable[..., Any]:
    """To a search, a forbidden point is just worse than any other that it has seen."""
    lowest = math.inf

    def repaired(*args: Any, make_finite: bool = False, **kwargs: Any) -> Any:
        nonlocal lowest
        value = logp(*args, **kwargs)
        if make_finite and isinstance(value, float):
            if math.isfinite(value):
                lowest = min(lowest, value)
                return value
            with workaround(_FAULT):
                if nearest(_MINIMIZE, "Minimize.initialize"):  # which then draws another start
                    return value
                if nearest(_MINIMIZE, "Minimize.run") and lowest < math.inf:
                    return lowest - 1
        return logp(*args, make_finite=True, **kwargs) if make_finite else value

    return repaired
