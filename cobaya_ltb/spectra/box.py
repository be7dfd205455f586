"""The seven numbers that decide the spectra, and the ranges in which they are expanded."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..errors import InputError, choice, number
from ..geometry import Spacetime, View
from ..numerics import Array
from ..probes.cmb import exterior, last_scattering
from ..probes.recombination import NEUTRINO, OMBH2

# About five of Planck's deviations to each side. `amplitude` is logA - 2 tau, which the peaks fix.
DEFAULT = {
    "thetastar": (1.0396, 1.0426),
    "ombh2": (0.02165, 0.02315),
    "omch2": (0.113, 0.125),
    "tau": (0.02, 0.1),
    "amplitude": (2.9, 2.966),
    "ns": (0.947, 0.987),
    "omkh2": (-0.01, 0.01),
}
NAMES = tuple(DEFAULT)
TAU, CURVATURE = NAMES.index("tau"), NAMES.index("omkh2")
LEAST_TAU = 0.005  # below it, hydrogen would hardly be ionised by today
# Differences that no spectrum shows.
NEGLIGIBLE = 5e-4 * np.ptp(list(DEFAULT.values()), axis=1)
_POSSIBLE = {"thetastar": (0.5, 2.0), "ombh2": OMBH2, "omch2": (0.02, 0.55), "tau": (LEAST_TAU, 1)}
_ROUNDING = 1e-12  # of the curvature, which a flat exterior should have exactly
_REACH = 2.5  # of a new box, in half-widths of the central 95%: about five deviations


def numbers_of(
    spacetime: Spacetime, params: Mapping[str, float], view: View | None = None
) -> tuple[Array, float]:
    """The numbers in `NAMES`, and r_d in Mpc, given `ombh2`, `tau`, `logA`, `ns` and any `view`."""
    ombh2, tau = params["ombh2"], params["tau"]
    early = last_scattering(spacetime, ombh2, view)
    omch2, amplitude = early.ommh2 - ombh2 - NEUTRINO, params["logA"] - 2 * tau
    omkh2 = exterior(spacetime, view)[1]
    omkh2 *= abs(omkh2) > _ROUNDING
    numbers = early.thetastar, ombh2, omch2, tau, amplitude, params["ns"], omkh2
    return np.array(numbers), early.rdrag


class Box(NamedTuple):
    """The lowest and highest value of each of `NAMES`. Where they are equal, it is fixed."""

    low: Array
    high: Array

    @classmethod
    def of(cls, ranges: object, default: "Box | None" = None) -> "Box":
        """A box with the `ranges` that a user gave, by name, and otherwise those of `default`."""
        if not isinstance(ranges, Mapping):
            raise InputError("Give 'box' as ranges by name, such as {tau: [0.01, 0.15]}.")
        ends = np.array(list(DEFAULT.values())) if default is None else np.transpose(default)
        for name, given in ranges.items():
            place = NAMES.index(choice("box", name, NAMES))
            if not isinstance(given, list | tuple) or len(given) != 2:
                raise InputError(f"'{name}' of 'box' is {given!r}. Give it as [lowest, highest].")
            least, most = _POSSIBLE.get(name, (-np.inf, np.inf))
            low = number(f"box: {name}", given[0], least, most)
            ends[place] = low, number(f"box: {name}", given[1], low, most)
        return cls(*ends.T.copy())

    @classmethod
    def around(cls, samples: Array) -> "Box":
        """A box that holds the posterior of these `samples`."""
        low, median, high = np.quantile(samples, [0.025, 0.5, 0.975], axis=0)
        ends = median + _REACH * (np.array([low, high]) - median)
        return cls(*np.where(high - low > NEGLIGIBLE, ends, np.round(median, 8)))

    def within(self, limits: "Box") -> "Box":
        """This box, cut to a prior's `limits` and to where the codes work."""
        possible = np.transpose([_POSSIBLE.get(name, (-np.inf, np.inf)) for name in NAMES])
        return Box(*np.clip(np.clip(np.array(self), *limits), *possible))

    @property
    def centre(self) -> Array:
        """The middle of each range."""
        return (self.low + self.high) / 2

    def outside(self, numbers: Array) -> np.ndarray:
        """For each of the `numbers`, or of their rows, whether it is beyond its range."""
        return (numbers < self.low - NEGLIGIBLE) | (numbers > self.high + NEGLIGIBLE)

    def as_option(self) -> str:
        """The YAML that gives this box to `Spectra`."""
        # With a point and no exponent, so that any YAML reader takes them for numbers.
        low, high = (
            [np.format_float_positional(x + 0.0, 7, trim="0") for x in end] for end in self
        )
        ranges = ", ".join(f"{name}: [{low[i]}, {high[i]}]" for i, name in enumerate(NAMES))
        return f"box: {{{ranges}}}"
