"""The limit on kinetic Sunyaev-Zel'dovich power."""

import math
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np
from cobaya.log import LoggedError
from cobaya.theory import Provider
from scipy.special import log_ndtr

from ..errors import InputError, flag, number, positive
from ..interface.component import logged_errors
from ..interface.data_points import DataPoints
from ..interface.protocols import traced_view
from ..probes.ksz import Z_LIMIT, ksz_and_y, ordinary_ksz_power
from ..probes.recombination import UNPREDICTABLE
from .base import ConeLikelihood
from .mock_file import read_copy

_FACTOR = {"prior": {"min": 0.2, "max": 1.0}, "proposal": 0.1, "latex": r"A_\mathrm{gas}"}


class KSZ(ConeLikelihood):
    """An upper limit on the kSZ power that gas moving against the CMB would make.

    Other sources may add any positive amount, so L = Phi((D3000 - power) / sigma), in micro K^2.
    With `ordinary`, the power includes that of LCDM's own flows. `power_factor` scales all of it,
    and may be "sampled", as `ksz_factor`. The equations are under "kSZ and Compton y" in
    docs/probes.md.
    """

    D3000: float
    sigma: float
    power_factor: float | str
    ordinary: bool

    _points_give_logp = _works_without_cuts = True
    _data_option = "D3000"

    @classmethod
    def _declare(cls, options: Mapping[str, Any], as_given: Mapping[str, Any]) -> dict[str, Any]:
        sampled = {"ksz_factor": deepcopy(_FACTOR)} if options["power_factor"] == "sampled" else {}
        return sampled | {
            "ksz_D3000": {"derived": True, "latex": r"D_{3000}^\mathrm{kSZ}", "min": 0.0},
            "compton_y": {"derived": True, "latex": "y", "min": 0.0},
        }

    def initialize(self) -> None:
        """Check the options."""
        super().initialize()
        with logged_errors(self.log):
            number("D3000", self.D3000), positive("sigma", self.sigma)
            if isinstance(self.power_factor, str) and self.power_factor != "sampled":
                raise InputError(
                    f"'power_factor' is {self.power_factor!r}. Give a number, or 'sampled'."
                )
            if self.power_factor != "sampled":
                number("power_factor", self.power_factor, 0)
            flag("ordinary", self.ordinary)
            if self.mock_file is not None:
                value, factor = read_copy(self.mock_file, None, np.array([self.sigma]))
                self.D3000, self.sigma = value.item(), factor * self.sigma
        self._ordinary_power = ordinary_ksz_power() if self.ordinary else 0.0

    def get_requirements(self) -> dict[str, Any]:
        """The spacetime, which gives the velocity of the gas."""
        return {"spacetime": None}

    def initialize_with_provider(self, provider: Provider) -> None:
        """Refuse the `provider`'s theory if it has a free bang time, or reaches neutral gas."""
        super().initialize_with_provider(provider)
        self._require_simultaneous_bang("kSZ")
        if provider.requirement_providers["spacetime"].z_max > Z_LIMIT:
            raise LoggedError(
                self.log, "The gas is neutral at early times. For kSZ, keep z_max to %g.", Z_LIMIT
            )

    def _power_and_y(self, params: Mapping[str, float]) -> tuple[float, float]:
        factor = params["ksz_factor"] if isinstance(self.power_factor, str) else self.power_factor
        if factor < 0:
            raise LoggedError(self.log, "ksz_factor is %g. Keep its prior to 0 or more.", factor)
        power, y = ksz_and_y(self.provider.get_spacetime(), traced_view(self.provider))
        return factor * (power + self._ordinary_power), y

    def logp(self, _derived: Any = None, **params: float) -> float:
        """ln L at `params`. The power in micro K^2 and Compton's y go into `_derived`."""
        try:
            power, y = self._power_and_y(params)
            logp = float(log_ndtr((self.D3000 - power) / self.sigma))
        except UNPREDICTABLE as error:
            power, y, logp = math.nan, math.nan, self._reject(error)
        if _derived is not None:
            _derived.update(ksz_D3000=power, compton_y=y)
        return logp

    def data_points(self, **params: float) -> DataPoints:
        """The measured power and the one predicted at `params`, for the report's panel."""
        return DataPoints(
            self.D3000,
            self._power_and_y(params)[0],
            self.sigma,
            label="$D_{3000}$",
            unit="\u03bcK\u00b2",
            quantity="kSZ",
            is_upper_limit=True,
            title="kSZ power",
        )
