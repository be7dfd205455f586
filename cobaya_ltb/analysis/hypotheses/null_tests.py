"""The functions of redshift that are constant in LCDM, reconstructed from the data."""

from typing import NamedTuple

import numpy as np

from ...geometry import Spacetime
from ...numerics import Array
from ...probes.profile_search import LENGTHS, smooth_function
from .null import NullHypothesis
from .rivals import WIDE_AMPLITUDE, WIDE_LENGTH

_NEAREST = 0.1  # the redshift below which Omega_k(z) is all noise


class NullTests(NamedTuple):
    """Three functions that are constant in LCDM, as the data reconstruct them.

    Attributes
    ----------
    z
        The redshifts.
    mean, sigma
        Their values and errors, by name: "C" of Clarkson, Bassett & Lu (2008), which is 0 in any
        FLRW model; "Ok", which is Omega_k in any; and "Om", which is Omega_m in flat LCDM.
    reference
        Their values in the best FLRW model with Lambda.
    amplitude
        That of the profile's prior, at the length 1.5. The bands depend on it, and p does not.
    """

    z: Array
    mean: dict[str, Array]
    sigma: dict[str, Array]
    reference: dict[str, Array]
    amplitude: float


def null_tests(null: NullHypothesis) -> NullTests:
    """With the rivals of the `null`, a smooth profile, and cosmic variance as noise."""
    linear = null.linear
    last = [points.z.max() for points in linear.points.values() if points.z is not None]
    z = np.linspace(_NEAREST, np.clip(max(last, default=2), 3 * _NEAREST, 3), 60)

    def functions(spacetime: Spacetime) -> Array:
        cone = spacetime.cone(z=z)
        return np.concatenate([cone.T2, cone.Ok, cone.Om])

    amplitude = max(WIDE_AMPLITUDE, null.search.amplitude)
    slopes = linear.slopes(functions, null.rivals)
    scales = amplitude * linear.scales[LENGTHS.index(WIDE_LENGTH)]
    found = smooth_function(null.response, slopes, scales)
    mean, sigma, reference = (
        dict(zip(("C", "Ok", "Om"), np.split(values, 3), strict=True))
        for values in (*found, slopes.residuals)
    )
    return NullTests(z, mean, sigma, reference, amplitude)
