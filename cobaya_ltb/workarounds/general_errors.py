"""Cobaya names a parameter that nothing uses or gives, and lets no component add a remedy."""

import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from cobaya.log import LoggedError

from .frames import nearest, posting, workaround

_STEPS = ("_assign_params", "_set_dependencies_and_providers")


def explain_with(theory: Any, advice: Callable[[Any, Collection[str]], list[str]]) -> None:
    """Add advice to the error of the model that is being built, if it cannot place a parameter.

    Parameters
    ----------
    theory
        The one that is being initialised.
    advice
        Gives lines to add, for the model and the parameters that its error names.
    """
    with workaround("unused parameters"):
        frame = nearest("cobaya.model", "Model.__init__", "self")
        if frame is None or posting() is not None:
            return
        model = frame.f_locals["self"]
        if hasattr(model, "theory") or _STEPS[0] in vars(model):
            return  # the theory is another component's own, or the second of ours

        def explained(name: str, step: Callable[..., None], *args: Any, **kwargs: Any) -> None:
            delattr(model, name)
            try:
                step(*args, **kwargs)
            except LoggedError as error:
                known = {*model.input_params, *model.output_params, "rdrag"}
                if lines := advice(model, known & set(re.findall(r"[\w*]+", str(error)))):
                    raise LoggedError(theory.log, "%s", "\n".join([str(error), *lines])) from None
                raise

        for name, step in {name: getattr(model, name) for name in _STEPS}.items():
            setattr(model, name, partial(explained, name, step))
