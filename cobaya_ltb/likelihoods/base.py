"""What all our likelihoods share as Cobaya components."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.theory import Provider
from cobaya.typing import empty_dict

from ..interface.component import (
    HOUSEKEEPING,
    Component,
    CountsRejections,
    declares,
    is_ours,
    logged_errors,
)
from ..interface.derived_inputs import inputs_among, inputs_of, refuse_derived_inputs
from ..interface.protocols import DeclaresBangTime
from ..interface.repeated_data import warn_of_repeats
from ..numerics import Array
from ..workarounds import repair_post, repaired_input
from ..workarounds.partial_params import users_params

# `cobaya-bib` passes an input's options to `get_desc`, and then calls `get_bibtex` without them.
_being_cited: dict[type, Mapping[str, Any] | None] = {}


class ConeLikelihood(Component, CountsRejections, Likelihood):
    """A likelihood that declares its own parameters, and counts the points that it forbids."""

    mock_file: str | None
    residuals: Callable[..., Array]

    _at_resume_prefer_new = list(HOUSEKEEPING)  # noqa: RUF012
    _data_option = "data_file"  # with this option set, the data are the user's own

    @classmethod
    def _get_desc(cls, info: Any = None) -> str:
        _being_cited[cls] = info if is_ours(cls) else None
        return super()._get_desc(info)

    @classmethod
    def get_bibtex(cls) -> str | None:
        """The papers of the data in the input that is being cited; without an input, of all."""
        options, entries = _being_cited.pop(cls, None), super().get_bibtex()
        if options is None:
            return entries
        if options.get(cls._data_option) is not None:
            return None
        return cls._cited(options.get("dataset"), entries or "")

    @classmethod
    def _cited(cls, dataset: str | None, entries: str) -> str:
        """Those of the class's BibTeX `entries` that belong to a `dataset`.

        Where there are several data sets, an entry's `keywords` name its own, or "default".
        """
        found = re.findall(r"(?ms)^@.*?^}\n", entries)
        own = rf"keywords = .*\b{re.escape(dataset or 'default')}\b"
        return "".join(x for x in found if "keywords" not in x or re.search(own, x))

    @classmethod
    def get_modified_defaults(
        cls, defaults: dict[str, Any], input_options: Mapping[str, Any] = empty_dict
    ) -> dict[str, Any]:
        """Add to the `defaults` the parameters that the `input_options` call for."""
        with repaired_input(cls, defaults, input_options):
            if params := cls._declare({**defaults, **input_options}, input_options):
                defaults["params"] = (defaults.get("params") or {}) | params
                refuse_derived_inputs(params, inputs_among(users_params(input_options)))
        return defaults

    @classmethod
    def _declare(cls, options: Mapping[str, Any], as_given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that the options call for. `as_given` leads to the rest of the input."""
        return {}

    def initialize(self) -> None:
        """Set up from the options. A subclass that defines this must call it."""
        self.sum_of_squares = declares(self, "_points_give_logp", "logp", "calculate")
        repair_post()

    def initialize_with_provider(self, provider: Provider) -> None:
        """Check the `provider`'s model for priors on derived parameters, and for repeated data."""
        super().initialize_with_provider(provider)
        warn_of_repeats(provider.model, self.mpi_warning)
        if is_ours(type(self)):
            with logged_errors(self.log):
                refuse_derived_inputs(
                    getattr(self, "params", None) or {}, inputs_of(provider.model)
                )

    def logp(self, _derived: Any = None, **params: float) -> float:
        """ln L = -chi2 / 2 at the present point, given this likelihood's own `params`.

        `_derived` is Cobaya's dictionary for derived parameters.
        """
        residuals = self.residuals(**params)
        return -0.5 * float(residuals.dot(residuals))

    def _bang_may_vary(self) -> bool:
        theory = self.provider.requirement_providers.get("spacetime")
        return not (isinstance(theory, DeclaresBangTime) and theory.simultaneous_bang)

    def _require_simultaneous_bang(self, probe: str) -> None:
        if self._bang_may_vary():
            raise LoggedError(
                self.log,
                f"{probe} needs a simultaneous big bang, but this theory's bang time is free. "
                "Use cobaya_ltb.FreeProfile or ParametricVoid, or remove this likelihood.",
            )
