"""The homogeneous models that could explain data which prefer a profile to LCDM."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri

from ...probes.profile_search import LENGTHS, Whitening, gain_in_chi2
from .null import NullHypothesis

# Those that count in p_homogeneous. A free step could absorb a real void nearby, so it does not.
VOTING = ("curvature", "w0wa", "w0wa+curvature")
WIDE_AMPLITUDE, WIDE_LENGTH = 0.2, 1.5  # the default prior of FreeProfile


class Rival(NamedTuple):
    """A homogeneous alternative to LCDM, as a few more fitted parameters.

    Attributes
    ----------
    gain
        How far it lowers chi2, with LCDM's cosmic variance in the noise.
    p_with
        The p of the profile, once this rival is fitted too.
    n_parameters
        How many of its parameters the data measure, besides those that are fitted already.
    gain_flrw, gain_with_profile
        Its gain without cosmic variance; and with that and a free profile of amplitude 0.2 and
        length 1.5. Those say whether the evidence for the rival survives inhomogeneity.
    size, error
        For "curvature" the change of Omega_k, and for "step" the nearby supernovae's excess in
        magnitude, with its error. Otherwise None.
    """

    gain: float
    p_with: float
    n_parameters: int
    gain_flrw: float
    gain_with_profile: float
    size: float | None = None
    error: float | None = None

    def sigmas(self) -> list[float]:
        """`gain_flrw`, `gain` and `gain_with_profile`, as two-sided Gaussian significances."""
        gains = self.gain_flrw, self.gain, self.gain_with_profile
        chances = chdtrc(max(self.n_parameters, 1), gains)
        return np.sqrt(np.minimum(chdtri(1, chances), gains)).tolist()


def rivals_of(null: NullHypothesis, seed: int) -> dict[str, Rival]:
    """Each rival that can be tried, on top of those that the `null` has already."""
    linear, response = null.linear, null.response
    wide = WIDE_AMPLITUDE * linear.scales[LENGTHS.index(WIDE_LENGTH)]
    scatters = (
        None,
        response.cosmic_variance,
        np.hstack([response.cosmic_variance, response.profile * wide]),
    )
    rivals = {}
    for name in (*VOTING, "dark_energy", "step"):
        if linear.unasked.keys() & (parts := name.split("+")):
            continue
        (flrw, _), (gain, count), (with_profile, _) = (
            gain_in_chi2(response, linear.directions(parts), scatter) for scatter in scatters
        )
        wider = null.allowing(name)
        rivals[name] = Rival(gain, wider.search.p(seed), count, flrw, with_profile)
        near = wider.linear
        others, own = near.response.freeing(near.directions(null.rivals)), near.directions(parts)
        if count == own.shape[1] == 1:
            whiten = Whitening(others.fitted, others.cosmic_variance)
            origin, unit = near.size_of(name)
            white = whiten(own[:, 0]) / unit
            error = float(1 / np.linalg.norm(white))
            size = origin - float(white @ whiten(others.residuals)) * error**2
            rivals[name] = rivals[name]._replace(size=size, error=error)
    return rivals
