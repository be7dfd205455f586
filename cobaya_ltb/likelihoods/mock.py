"""A mock copy of a likelihood that is not ours."""

from collections.abc import Mapping
from copy import copy
from typing import Any

from cobaya.component import get_component_class
from cobaya.input import get_default_info
from cobaya.theory import Provider

from ..errors import InputError
from ..interface.component import logged_errors
from ..interface.data_points import DataPoints
from ..interface.stock_likelihoods import data_points_method
from ..numerics import Array
from .base import ConeLikelihood
from .mock_file import read_copy

_KEPT = ("z", "label", "unit", "kinds", "scale", "quantity", "title")


def _class_and_options(original: object) -> tuple[Any, dict[str, Any]]:
    if not isinstance(original, Mapping) or "class" not in original:
        raise InputError("Give 'original' the options of a likelihood, with its 'class'.")
    options = dict(original)
    name, path = options.pop("class"), options.pop("python_path", None)
    return get_component_class(name, "likelihood", path), options


class Mock(ConeLikelihood):
    """Mock values for any likelihood that has data points, as `cobaya-ltb mock` writes them.

    The `original` gives the predictions and the covariance. The `mock_file` gives the values, and
    the factor on the errors. The likelihood is Gaussian in them. See docs/forecasts.md.
    """

    original: dict[str, Any] | None

    _points_give_logp = True

    @classmethod
    def _declare(cls, options: Mapping[str, Any], as_given: Mapping[str, Any]) -> dict[str, Any]:
        if options["original"] is None:
            return {}
        original, own = _class_and_options(options["original"])
        params = get_default_info(original, "likelihood", input_options=own).get("params") or {}
        return dict(params) if isinstance(params, Mapping) else dict.fromkeys(params)

    def initialize(self) -> None:
        """Build the `original`."""
        super().initialize()
        with logged_errors(self.log):
            original, options = _class_and_options(self.original)
            self._original = original(options, self.get_name(), packages_path=self.packages_path)
            if (method := data_points_method(self._original)) is None:
                raise InputError("The 'original' has no data points. Give it `data_points`.")
        self._method = method
        self._points: DataPoints | None = None

    def initialize_with_params(self) -> None:
        """Hand the original its parameters."""
        self._original.input_params = self.input_params
        self._original.output_params = self.output_params
        self._original.initialize_with_params()

    def initialize_with_provider(self, provider: Provider) -> None:
        """Hand the original the `provider`."""
        super().initialize_with_provider(provider)
        self._original.initialize_with_provider(provider)

    def get_requirements(self) -> Any:
        """The original's."""
        return self._original.get_requirements()

    def get_can_support_params(self) -> Any:
        """The original's."""
        return self._original.get_can_support_params()

    def data_points(self, **params: float) -> DataPoints:
        """The mock values, and the original's prediction at `params`."""
        real = self._method(**params)
        if self._points is None:  # the original's points are known only once it is evaluated
            with logged_errors(self.log):
                value, factor = read_copy(self.mock_file, real.z, real.sigma)
            self._points = DataPoints(
                value,
                real.prediction,
                factor * real.sigma,
                whiten=lambda differences: real.whiten(differences) / factor,
                **{key: getattr(real, key) for key in _KEPT},
            )
        points = copy(self._points)
        points.prediction = real.prediction
        return points

    def residuals(self, **params: float) -> Array:
        """A vector whose sum of squares is chi2 at `params`."""
        return self.data_points(**params).residuals()

    def logp(self, _derived: Any = None, **params: float) -> float:
        """ln L = -chi2 / 2 at `params`. The original's derived parameters go into `_derived`."""
        if _derived is not None and self.output_params:
            self._original.logp(_derived=_derived, **params)
        return super().logp(**params)
