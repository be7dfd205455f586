"""Limits on today's density contrast, against the prior's and against LCDM's own scatter."""

from typing import NamedTuple

import numpy as np

from ..geometry import Spacetime, observables
from ..geometry.units import LENGTH
from ..numerics import Array
from ..probes import variance
from ..theory.derived import parse_radii
from .chain import Chain
from .ensemble import Ensemble, Samples
from .verdict import contrast, outer_radius

RADII = (100.0, 200.0, 300.0, 500.0, 1000.0, 2000.0, 3000.0)  # Mpc
SIGMAS_95 = 1.96
NEGLIGIBLE = 1e-5  # a prior that is narrower has fixed the contrast
_USEFUL = 0.75  # of the background's radius, towards which the contrast vanishes by definition


class Background(NamedTuple):
    """The sphere that contrasts refer to: the last shell if there is one bang, else `radius`."""

    radius: float
    is_last_shell: bool

    @classmethod
    def of(cls, posterior: Ensemble, one_bang: bool) -> "Background":
        if one_bang:
            return cls(min(spacetime.r_reach for spacetime in posterior.spacetimes), True)
        return cls(outer_radius(posterior), False)

    def __str__(self) -> str:
        return "the last shell" if self.is_last_shell else f"{self.radius:.0f} Mpc"

    def contrast(self, ensemble: Ensemble, r: Array) -> Samples:
        def as_in_the_chain(s: Spacetime) -> Array:
            return observables.contrast(s.grid, s.fields, s.omlh2, r / LENGTH)

        if self.is_last_shell:
            return ensemble.of(as_in_the_chain)
        return contrast(ensemble, r, self.radius)

    def radii(self) -> Array:
        """For a logarithmic axis."""
        end = _USEFUL * self.radius
        r = np.geomspace(min(50, end / 10), end, 48)
        return np.union1d(r, [x for x in RADII if r[0] < x < end])


class Limit(NamedTuple):
    """The median and the central 95% of the contrast inside a radius."""

    radius: float
    low: float
    median: float
    high: float
    prior_low: float
    prior_high: float
    rms: float  # LCDM's

    @property
    def narrowing(self) -> float:
        return (self.prior_high - self.prior_low) / max(self.high - self.low, 1e-300)

    @property
    def ratio(self) -> float:
        """The interval's width over that of LCDM's own 95% range."""
        return (self.high - self.low) / (2 * SIGMAS_95 * self.rms)

    @property
    def is_fixed(self) -> bool:
        return self.prior_high - self.prior_low < NEGLIGIBLE

    @property
    def exceeds_lcdm(self) -> bool:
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
