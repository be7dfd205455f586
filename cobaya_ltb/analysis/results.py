"""Everything that the report shows, evaluated for the posterior, the prior and two models."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Spacetime, flrw, gbh_void
from ..numerics import Array
from .ensemble import Ensemble, Samples
from .verdict import contrast, outer_radius

_N_POINTS = 61


class View(NamedTuple):
    """Quantities along one axis, by ensemble ("posterior", "prior", "lcdm", "void") and name."""

    axis: str
    x: Array
    samples: dict[str, dict[str, Samples]]

    def of(self, quantity: str) -> dict[str, Samples]:
        return {source: named[quantity] for source, named in self.samples.items()}


def comparison_void(z_max: float) -> Spacetime:
    """The default constrained void, shrunk by a fifth so that its D(z) mimics LCDM's."""
    return gbh_void(H0=80, omega_in=0.13, r0=2000, dr=1280, z_max=z_max)


def evaluate_views(posterior: Ensemble, prior: Ensemble, t_star: float | None) -> dict[str, View]:
    """Views of today's cone and slice and, with a t_star, of those at t_star."""
    z_max, outer = posterior.z_max, outer_radius(posterior)
    ensembles = {"posterior": posterior, "prior": prior}
    ensembles |= {"lcdm": Ensemble([flrw(z_max=z_max)]), "void": Ensemble([comparison_void(z_max)])}
    fraction = np.linspace(0, 1, _N_POINTS)
    z, r = z_max * fraction**1.5, outer * fraction**2

    def view(axis: str, x: Array, evaluate: Callable[[Ensemble], dict[str, Samples]]) -> View:
        samples = {}
        for source, ensemble in ensembles.items():
            try:
                samples[source] = evaluate(ensemble)
            except InputError:  # a comparison model need not reach as far as the posterior
                if source == "posterior":
                    raise
        return View(axis, x, samples)

    def today(ensemble: Ensemble) -> dict[str, Samples]:
        return ensemble.cone(z=z) | {
            "t0": ensemble.of(lambda s: s.t0),
            "omlh2": ensemble.of(lambda s: s.omlh2),
        }

    def slice_today(ensemble: Ensemble) -> dict[str, Samples]:
        return ensemble.slice(r=r) | {"contrast": contrast(ensemble, r, outer)}

    views = {"cone_today": view("z", z, today), "slice_today": view("r", r, slice_today)}
    if t_star is not None:
        views["cone_t_star"] = view(
            "v/v_max", fraction, lambda e: e.cone(t_star, fraction=fraction)
        )
        views["slice_t_star"] = view(
            "r/r_max", fraction, lambda e: e.slice(t_star, fraction=fraction)
        )
    return views


def cut_off_line(spacetime: Spacetime, t_star: float) -> Array:
    """The rows r and t along W, as the ends of the cones from today's back to t_star."""
    ends = []
    for w in np.linspace(spacetime.t0, t_star, 7):
        end = spacetime.cone(w, v=spacetime.cone(w, v=0).v_max)
        ends.append((end.r[0], end.t[0]))
    return np.array(ends).T
