"""Data sets that the same flows move. Each is conditioned on those before it.

Their chi2 then add up to that of the joint covariance: see "Flows" in docs/off_centre_method.md.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from ..numerics import Array
from ..priors.cosmic_variance import SMOOTHING
from ..probes import flows


class Tracers(NamedTuple):
    """The points of one data set, as tracers of LCDM's peculiar velocities.

    Attributes
    ----------
    z, directions
        Each point's redshift, and its unit vector on Galactic axes.
    gain
        How its value changes for each km/s by which it recedes.
    noise
        The covariance of the values without the flows.
    has_free_offset
        Whether an offset that is common to all the values is marginalised.
    """

    z: Array
    directions: Array
    gain: Array
    noise: Array
    has_free_offset: bool = False


OUR_VELOCITY = Tracers(np.zeros(3), np.eye(3), np.ones(3), flows.SMALL_SCALES**2 * np.eye(3))


def velocity_covariance(sets: Sequence[Tracers]) -> Array:
    """That of the radial velocities of all the points in these `sets`, in (km/s)^2."""
    directions = np.vstack([x.directions for x in sets])
    return flows.covariance(np.concatenate([x.z for x in sets]), directions)


def spherical_covariance(sets: Sequence[Tracers]) -> Array:
    """The part of `velocity_covariance` that the theory option `cosmic_variance` samples."""
    return flows.spherical_part(np.concatenate([x.z for x in sets]), SMOOTHING)


def condition_last(sets: Sequence[Tracers], velocities: Array) -> tuple[Array, Array]:
    """What the earlier of these `sets` predict of the flows in the last one.

    `velocities` is the covariance of the radial velocities of all their points.

    Returns
    -------
    The matrix that turns the earlier residuals, end to end, into the expected residuals of the
    last set; and that set's remaining covariance.
    """
    gain = np.concatenate([x.gain for x in sets])
    total = velocities * np.outer(gain, gain)
    total += block_diag(*(x.noise for x in sets))
    if not (n := len(gain) - len(sets[-1].z)):
        return np.zeros((len(gain), 0)), total
    root = cholesky(total[:n, :n], lower=True)
    cross = solve_triangular(root, total[:n, n:], lower=True)
    # A set whose offset is unknown says nothing about flows that would imitate an offset.
    offsets = block_diag(*(np.ones((len(x.z), int(x.has_free_offset))) for x in sets[:-1]))
    unknown = np.linalg.qr(np.linalg.solve(root, offsets))[0]
    cross -= unknown @ (unknown.T @ cross)
    return solve_triangular(root, cross, lower=True, trans="T").T, total[n:, n:] - cross.T @ cross
