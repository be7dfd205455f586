"""Directions on the sky, as unit vectors on Galactic axes: x to l = 0, and z to b = 90 degrees."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics import Array

# From J2000 equatorial axes: ESA 1997, The Hipparcos and Tycho Catalogues, volume 1, section 1.5.3.
_FROM_EQUATORIAL = np.array(
    [
        [-0.0548755604, -0.8734370902, -0.4838350155],
        [0.4941094279, -0.4448296300, 0.7469822445],
        [-0.8676661490, -0.1980763734, 0.4559837762],
    ]
)


def unit_vectors(longitude: ArrayLike, latitude: ArrayLike, equatorial: bool = False) -> Array:
    """Directions on Galactic axes, with x, y and z along a new last axis.

    Parameters
    ----------
    longitude, latitude
        Galactic l and b in degrees; or with `equatorial`, J2000 right ascension and declination.
    equatorial
        Which of those they are.
    """
    lon, lat = np.radians(longitude), np.radians(latitude)
    vectors = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
    return vectors @ _FROM_EQUATORIAL.T if equatorial else vectors


def angles_of(vectors: Array) -> tuple[Array, Array]:
    """The Galactic l, from 0 to 360, and b of `vectors` of any length, in degrees."""
    x, y, z = vectors.T
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def even_directions(count: int) -> Array:
    """So many unit vectors, spread evenly on a Fibonacci spiral."""
    steps = np.arange(count) + 0.5
    return unit_vectors(180 * (1 + 5**0.5) * steps, np.degrees(np.arcsin(1 - 2 * steps / count)))
