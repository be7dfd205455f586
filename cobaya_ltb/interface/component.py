"""What the theories, likelihoods and sampler share as Cobaya components."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from cobaya.component import ComponentNotFoundError, HasDefaults, get_component_class
from cobaya.log import HasLogger, LoggedError
from cobaya.typing import empty_dict

from ..errors import InputError
from ..geometry import Rejection
from ..version import __version__

# What Cobaya keeps among a component's options to find it and to route its parameters.
WIRING = ("params", "input_params", "output_params", "external", "class", "python_path")
# Options of any component that have no bearing on the posterior.
HOUSEKEEPING = ("version", "speed", "stop_at_error")
# Nor have these, which say how a likelihood is drawn.
APPEARANCE = ("label", "unit")
# Parameters that another component declares, or only some options do.
_OPTIONAL_PARAMS = (
    *("ombh2", "rdrag", "tau", "logA", "ns", "sn_offset", "w", "wa", "omegak_out"),
    *("lcdm_amplitude", "centre_x", "centre_y", "centre_z"),
)


@contextmanager
def logged_errors(log: logging.Logger) -> Iterator[None]:
    """Report bad input as Cobaya does. It would take a ValueError for a zero likelihood."""
    try:
        yield
    except InputError as error:
        raise LoggedError(log, "%s", error) from None


def declares(component: Any, ability: str, *methods: str) -> bool:
    """Whether a component's class sets `ability` to True, for the `methods` that it now has.

    A declaration is about the code of the class that makes it. A subclass that replaces one of
    those methods therefore loses the ability, unless it declares it again.
    """
    owner = next((cls for cls in type(component).__mro__ if ability in vars(cls)), None)
    return bool(owner and getattr(owner, ability)) and all(
        getattr(getattr(component, name, None), "__func__", None) is getattr(owner, name, None)
        for name in methods
    )


def is_ours(cls: type | None) -> bool:
    """Whether this package ships the class. That decides how options are read, and no number."""
    return cls is not None and cls.__module__.startswith("cobaya_ltb.")


def first_spelling(component: Any, option: str, value: Any) -> Any:
    """An option's value as it was first released, so that renaming it does not change a model.

    A component, or its class, lists any (option, value, first spelling) in `_first_spellings`.
    """
    for key, present, first in getattr(component, "_first_spellings", ()):
        if (key, present) == (option, value):
            return first
    return value


def same_option(component: Any, option: str, one: Any, other: Any) -> bool:
    """Whether two values of a component's option are the same but for their spelling."""
    return bool(first_spelling(component, option, one) == first_spelling(component, option, other))


def refuse_params_as_options(
    cls: type, defaults: Mapping[str, Any], options: Mapping[str, Any]
) -> None:
    """Raise `InputError` if a user's `options` hold a parameter that the `defaults` declare."""
    for name in sorted(options.keys() - defaults.keys()):
        if name in (*(defaults.get("params") or ()), *_OPTIONAL_PARAMS):
            raise InputError(
                f"'{name}' is a parameter, and not an option of {cls.__name__}. Move it to the "
                f"block 'params':\nparams:\n  {name}: {options[name]}"
            )


class Component(HasDefaults):
    """How our theories and likelihoods present themselves to Cobaya."""

    @classmethod
    def get_class_options(cls, input_options: Mapping[str, Any] = empty_dict) -> dict[str, Any]:
        """Our classes keep their options in YAML. A user's may be attributes, as in Cobaya."""
        return {} if is_ours(cls) else super().get_class_options(input_options)

    @classmethod
    def _get_desc(cls, info: Any = None) -> str:
        """What cobaya-bib prints: the docstring's first paragraph, without its list of options."""
        return " ".join((cls.__doc__ or "").split("\n\n")[0].split())

    def get_version(self) -> str:
        """The release of cobaya_ltb, which Cobaya records with the output."""
        return __version__


class CountsRejections(HasLogger):
    """A component that gives zero likelihood where it has no prediction, and says why."""

    @cached_property
    def _rejections(self) -> dict[str, tuple[int, Exception]]:
        return {}

    def _reject(self, error: Exception, kind: str = "outside_fit") -> float:
        """Count a rejection, by the `error`'s own reason or else by `kind`, and return -inf."""
        kind = error.reason.name if isinstance(error, Rejection) else kind
        self._rejections[kind] = self._rejections.get(kind, (0, error))[0] + 1, error
        return -math.inf

    def rejection_report(self) -> list[str]:
        """One line for each reason for which a point had no prediction, commonest first."""
        return [
            f"{kind}: {count} in {self.get_name()} (for example: {last})"
            for kind, (count, last) in sorted(self._rejections.items(), key=lambda x: -x[1][0])
        ]

    def close(self, *args: Any) -> None:
        """Log those reasons at the end of a run. Cobaya's `args` are not used."""
        for line in self.rejection_report():
            self.log.info("Some trial points got zero likelihood, as is usual. %s", line)


def class_of(kind: str, name: str, options: Mapping[str, Any]) -> type | None:
    """The class of a component in an input, if it has one and that can be found."""
    if (external := options.get("external")) is not None:
        return external if isinstance(external, type) else None
    try:
        return get_component_class(name, kind, options.get("python_path"), options.get("class"))
    except ComponentNotFoundError:
        return None
