"""Where a chain with `off_centre` puts the centre, for voids and for overdensities apart."""

from typing import NamedTuple

import numpy as np

from ..numerics import Array
from ..theory.observer import CENTRE, centre_of
from .chain import Chain
from .ensemble import Band, Ensemble, Samples, at_most


class Centres(NamedTuple):
    """The samples of one sign of the mean contrast inside the observer's shell.

    Attributes
    ----------
    share
        Theirs of the posterior.
    places, weights
        The centre of each, in Mpc on Galactic axes, and its weight.
    """

    share: float
    places: Array
    weights: Array

    @property
    def mean(self) -> Array:
        """The mean place, in Mpc."""
        return np.average(self.places, axis=0, weights=self.weights)

    @property
    def offsets(self) -> Array:
        """The distance of each centre from us, in Mpc."""
        return np.linalg.norm(self.places, axis=1)

    def offset_band(self) -> Band:
        """The quantiles of `offsets`."""
        return Samples(np.ma.array(self.offsets), self.weights).band()


def centres_of(chain: Chain, posterior: Ensemble, n_samples: int) -> dict[str, Centres]:
    """Under "void" and "overdensity", given `chain.posterior(n_samples)`; none if it is fixed."""
    if not chain.theory.off_centre or not set(CENTRE) & set(chain.sampled):
        return {}
    rows, weights = at_most(chain.weights, n_samples)
    places = np.array([centre_of(chain.inputs(row)) for row in chain.rows[rows]])
    pairs = zip(posterior.spacetimes, np.linalg.norm(places, axis=1), strict=True)
    contrast = np.array([spacetime.contrast([offset]).item() for spacetime, offset in pairs])
    kinds = {"void": contrast < 0, "overdensity": contrast > 0}
    return {
        kind: Centres(float(weights @ own / weights.sum()), places[own], weights[own])
        for kind, own in kinds.items()
        if own.any()
    }
