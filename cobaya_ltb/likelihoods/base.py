"""What all our likelihoods share as Cobaya components."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from cobaya.likelihood import Likelihood
from cobaya.theory import Provider
from cobaya.typing import empty_dict

from ..geometry import Rejection
from ..interface.component import HOUSEKEEPING, Component, is_ours, logged_errors
from ..interface.derived_inputs import inputs_among, inputs_of, refuse_derived_inputs
from ..interface.protocols import DeclaresBangTime
from ..interface.repeated_data import warn_of_repeats
from ..probes.recombination import OutsideFit
from ..version import __version__
from ..workarounds import repair_post, repaired_input
from ..workarounds.partial_params import users_params

# A spacetime that the theory accepts, but for which a probe has no prediction.
UNPREDICTABLE = (Rejection, OutsideFit)


class ConeLikelihood(Component, Likelihood):
    """A likelihood that declares its own parameters, and counts the points that it forbids."""

    mock_file: str | None

    _at_resume_prefer_new = list(HOUSEKEEPING)  # noqa: RUF012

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

    def set_instance_defaults(self) -> None:
        """Start the count of rejections."""
        super().set_instance_defaults()
        self._rejections: Counter[str] = Counter()
        self._last_rejection: dict[str, Exception] = {}

    def initialize(self) -> None:
        """Set up from the options. A subclass that defines this must call it."""
        repair_post()

    def initialize_with_provider(self, provider: Provider) -> None:
        """Refuse a prior or a value for a derived parameter, and warn of data counted twice."""
        super().initialize_with_provider(provider)
        warn_of_repeats(provider.model, self.mpi_warning)
        if is_ours(type(self)):
            with logged_errors(self.log):
                refuse_derived_inputs(
                    getattr(self, "params", None) or {}, inputs_of(provider.model)
                )

    def get_version(self) -> str:
        """The release of cobaya_ltb, which Cobaya records with the output."""
        return __version__

    def _bang_may_vary(self) -> bool:
        theory = self.provider.requirement_providers.get("spacetime")
        return not (isinstance(theory, DeclaresBangTime) and theory.simultaneous_bang)

    def _reject(self, error: Exception, kind: str = "outside_fit") -> float:
        """Count it, by its own reason or else by `kind`, and give the logp of a rejection."""
        kind = error.reason.name if isinstance(error, Rejection) else kind
        self._rejections[kind] += 1
        self._last_rejection[kind] = error
        return -math.inf

    def rejection_report(self) -> list[str]:
        """One line for each reason for which a point had no prediction, commonest first."""
        return [
            f"{kind}: {count} in {self.get_name()} (the last: {self._last_rejection[kind]})"
            for kind, count in self._rejections.most_common()
        ]

    def close(self, *args: Any) -> None:
        """Log those reasons at the end of a run."""
        for line in self.rejection_report():
            self.log.info("Given zero likelihood, %s", line)
