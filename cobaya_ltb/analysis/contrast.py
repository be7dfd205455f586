"""Limits on today's density contrast, against the prior's and against LCDM's own scatter.

`Spacetime.contrast` defines the contrast, and `Background` chooses what it is measured against.
"""

from typing import NamedTuple

import numpy as np

from ..numerics import Array
from ..probes import variance
from ..theory.derived import parse_radii
from .chain import Chain
from .ensemble import Ensemble, Samples

RADII = (100.0, 200.0, 300.0, 500.0, 1000.0, 2000.0, 3000.0)  # Mpc
SIGMAS_95 = 1.96
NEGLIGIBLE = 1e-5  # a prior that is narrower has fixed the contrast
_OUTER_RADIUS = 3000.0
_USEFUL = 0.75  # of the background's radius, towards which the contrast vanishes by definition


def contrast(ensemble: Ensemble, r: Array, outer: float | None = None) -> Samples:
    """The contrast inside each r in Mpc, against the sphere `outer` or else the last shell."""
    return ensemble.of(lambda spacetime: spacetime.contrast(r, outer))


def outer_radius(posterior: Ensemble) -> float:
    """3,000 Mpc, or the largest sphere that all the spacetimes of the `posterior` reach."""
    return min(_OUTER_RADIUS, *(np.floor(s.r_reach / 10) * 10 for s in posterior.spacetimes))


class Background(NamedTuple):
    """The sphere whose mean density a contrast refers to.

    With a simultaneous big bang it is the last shell, which has joined the exterior. With a free
    bang time that shell is poorly known, so the sphere of `outer_radius` stands in.

    Attributes
    ----------
    radius
        In Mpc. For the last shell, the least of any spacetime.
    is_last_shell
        Whether each spacetime's own last shell is used.
    """

    radius: float
    is_last_shell: bool

    @classmethod
    def of(cls, posterior: Ensemble, one_bang: bool) -> "Background":
        """The background for a `posterior` whose theory has `one_bang`, or has not."""
        if one_bang:
            return cls(min(spacetime.r_reach for spacetime in posterior.spacetimes), True)
        return cls(outer_radius(posterior), False)

    def __str__(self) -> str:
        return "the last shell" if self.is_last_shell else f"{self.radius:.0f} Mpc"

    def contrast(self, ensemble: Ensemble, r: Array) -> Samples:
        """The contrast of each spacetime of the `ensemble` inside each r in Mpc."""
        return contrast(ensemble, r, None if self.is_last_shell else self.radius)

    def radii(self) -> Array:
        """Radii in Mpc for a logarithmic axis, out to where the contrast still means something."""
        end = _USEFUL * self.radius
        r = np.geomspace(min(50, end / 10), end, 48)
        return np.union1d(r, [x for x in RADII if r[0] < x < end])


def cosmic_variance(r: Array) -> Array:
    """The half-width of LCDM's own 95% range at each r in Mpc; NaN where it is not tabulated."""
    known = (r >= variance.RADII[0]) & (r <= variance.RADII[1])
    return np.where(known, SIGMAS_95 * variance.lcdm_rms(r.clip(*variance.RADII)), np.nan)


class Limit(NamedTuple):
    """What a run says of the contrast inside one radius.

    Attributes
    ----------
    radius
        In Mpc.
    low, median, high
        The posterior's median and central 95%.
    prior_low, prior_high
        The prior's central 95%.
    rms
        LCDM's own scatter.
    """

    radius: float
    low: float
    median: float
    high: float
    prior_low: float
    prior_high: float
    rms: float

    @property
    def narrowing(self) -> float:
        """The prior's width over the posterior's."""
        return (self.prior_high - self.prior_low) / max(self.high - self.low, 1e-300)

    @property
    def ratio(self) -> float:
        """The interval's width over that of LCDM's own 95% range."""
        return (self.high - self.low) / (2 * SIGMAS_95 * self.rms)

    @property
    def is_fixed(self) -> bool:
        """Whether the model leaves the contrast no freedom, as FLRW does."""
        return self.prior_high - self.prior_low < NEGLIGIBLE

    @property
    def exceeds_lcdm(self) -> bool:
        """Whether the whole interval lies outside LCDM's own 95% range."""
        return max(self.low, -self.high) > SIGMAS_95 * self.rms


def limits(
    chain: Chain, background: Background, posterior: Ensemble, prior: Ensemble
) -> list[Limit]:
    """At RADII and the run's own `contrast_at`. A stored column outranks the rebuilt samples."""
    own = {r: name for name, r in parse_radii(chain.theory.contrast_at).items()}
    radii = {r for r in RADII if r < _USEFUL * background.radius}
    radii |= {r for r in own if variance.RADII[0] <= r < min(background.radius, variance.RADII[1])}
    if not len(r := np.array(sorted(radii))):
        return []
    levels = (0.025, 0.5, 0.975)
    after, before = (background.contrast(x, r).quantiles(levels) for x in (posterior, prior))
    for i, radius in enumerate(r):
        if background.is_last_shell and own.get(radius) in chain.columns:
            after[:, i] = chain[own[radius]].quantiles(levels)
    table = np.ma.column_stack([r, *after, before[0], before[2], variance.lcdm_rms(r)])
    return [Limit(*row.tolist()) for row in table if not np.ma.is_masked(row)]
