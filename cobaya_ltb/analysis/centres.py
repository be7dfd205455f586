"""A chain on the sky: where it puts the centre, and the residuals of data with directions."""

from typing import NamedTuple

import numpy as np

from ..interface.data_points import CALIBRATORS, DataPoints
from ..numerics import Array
from ..theory.observer import CENTRE, centre_of
from .best_fit import Fit
from .chain import Chain
from .confrontation import Confrontation
from .ensemble import Band, Ensemble, Samples, at_most

NEARBY = 0.1  # the redshift to which residuals are mapped
_KERNEL = 30.0  # a von Mises-Fisher concentration, which smooths over about 10 degrees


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

    def offset_shares(self, edges: Array) -> Array:
        """The share of the whole posterior between each two `edges` of the offset."""
        counts = np.histogram(self.offsets, edges, weights=self.weights)[0]
        return self.share * counts / self.weights.sum()

    def credible_levels(self, pixels: Array) -> Array:
        """At `pixels`, unit vectors on a grid of l and b: the share in likelier directions."""
        units = self.places / self.offsets[:, None]
        density = np.array([np.exp(_KERNEL * (row @ units.T - 1)) @ self.weights for row in pixels])
        order, inside = np.argsort(-density, axis=None), np.empty(density.size)
        inside[order] = (density * np.hypot(*pixels.T[:2]).T).ravel()[order].cumsum()
        return inside.reshape(density.shape) / inside.max()


class SkyResiduals(NamedTuple):
    """The nearest of one likelihood's `points`, to the redshift `reach`, along their `directions`.

    `values` has the "data" and the "best fit", less the best FLRW model; `ends` their typical size.
    """

    points: DataPoints
    reach: float
    directions: Array
    values: dict[str, Array]
    ends: dict[str, float]


def sky_residuals(data: Confrontation, best: Fit | None) -> dict[str, SkyResiduals]:
    """For each likelihood of the `data` whose directions were read, given the `best` fit."""
    found = {}
    for name, (points, *_) in data.residuals.items():
        if points.directions is None or points.z is None or not (best and data.homogeneous):
            continue
        kept = np.not_equal(points.kinds, CALIBRATORS) if len(points.kinds) else points.z > 0
        reach, values = max(NEARBY, float(np.quantile(points.z[kept], 0.25))), {}
        near = kept & (points.z <= reach)
        for what, each in (("data", points.value), ("best fit", best.predictions[name])):
            excess = each - data.homogeneous.predictions[name]
            if points.quantity == "mu":  # whose offset is free, or fitted with H0
                excess = excess - np.average(excess, weights=kept / points.sigma**2)
            values[what] = excess[near]
        ends = {what: max(float(np.quantile(abs(x), 0.9)), 1e-6) for what, x in values.items()}
        found[name] = SkyResiduals(points, reach, points.directions[near], values, ends)
    return found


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
