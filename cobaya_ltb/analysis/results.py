"""Everything that the report shows along an axis, for the posterior, the prior and some models."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..geometry import Spacetime, flrw, gbh_void
from ..numerics import Array
from .ensemble import Band, Ensemble, Samples
from .lumpiness import Background
from .verdict import N_REDSHIFTS, contrast, outer_radius, redshifts
from .workers import results_of

PROBED = ("ruler_across", "ruler_along", "velocity", "Ok")
TABULATED = {
    "cone_today": ("D", "H", "rho", "H_perp", "drift", "T1", "T2", *PROBED),
    "cone_t_star": ("z", "D", "H", "rho", "T1", "T2"),
    "slice_t_star": ("r", "X", "R", "rho"),
    "slice_today": ("rho", "contrast", "t_bang"),
}
_N_POINTS = 61
_LEAST_INSIDE = {"posterior": 500, "prior": 250}


@dataclass
class View:
    """Quantities along one axis, by source ("posterior", "prior" or a model) and by name."""

    axis: str
    x: Array
    samples: dict[str, dict[str, Samples]]
    _bands: dict[tuple[str, str], Band] = field(default_factory=dict, repr=False)

    def of(self, quantity: str) -> dict[str, Samples]:
        return {source: named[quantity] for source, named in self.samples.items()}

    def bands(self, quantity: str) -> dict[str, Band]:
        for source, samples in self.of(quantity).items():
            if (source, quantity) not in self._bands:
                self._bands[source, quantity] = samples.band()
        return {source: self._bands[source, quantity] for source in self.samples}

    def for_the_verdict(self, quantity: str) -> tuple[Samples, Samples]:
        """The posterior and prior on today's cone, at every second point: the verdict's."""
        after, before = (self.samples[source][quantity] for source in ("posterior", "prior"))
        return after._replace(values=after.values[:, 2::2]), before._replace(
            values=before.values[:, 2::2]
        )


def comparison_void(z_max: float) -> Spacetime:
    """The default constrained void, shrunk by a fifth so that its D(z) mimics LCDM's."""
    return gbh_void(H0=80, omega_in=0.13, r0=2000, dr=1280, z_max=z_max)


def view(
    axis: str,
    x: Array,
    ensembles: Mapping[str, Ensemble],
    evaluate: Callable[[Ensemble], dict[str, Samples]],
) -> View:
    samples = {}
    for source, ensemble in ensembles.items():
        try:
            samples[source] = evaluate(ensemble)
        except InputError:  # a comparison model need not reach as far as the posterior
            if source == "posterior":
                raise
    return View(axis, x, samples)


def todays_cone(ensembles: Mapping[str, Ensemble]) -> View:
    z = np.append(0, redshifts(min(x.z_max for x in ensembles.values()), 2 * N_REDSHIFTS))

    def evaluate(ensemble: Ensemble) -> dict[str, Samples]:
        scalars = {"t0": ensemble.of(lambda s: s.t0), "omlh2": ensemble.of(lambda s: s.omlh2)}
        return ensemble.cone(z=z, also=PROBED) | scalars

    return view("z", z, ensembles, evaluate)


def todays_contrast(ensembles: Mapping[str, Ensemble], background: Background) -> View:
    r = background.radii()
    return view("r", r, ensembles, lambda x: {"contrast": background.contrast(x, r)})


def view_tasks(
    ensembles: Mapping[str, Ensemble], t_star: float | None, outer: float
) -> dict[str, Callable[[], View]]:
    """What evaluates today's cone, today's slice out to `outer`, and any at t_star.

    Off today's cone a spacetime costs ten times as much, so there a quarter of them are used.
    """
    fewer = {
        source: x.thinned(max(len(x.weights) // 4, _LEAST_INSIDE.get(source, 1)))
        for source, x in ensembles.items()
    }
    fraction = np.linspace(0, 1, _N_POINTS)
    r = outer * fraction**2

    def slice_today(ensemble: Ensemble) -> dict[str, Samples]:
        return ensemble.slice(r=r) | {"contrast": contrast(ensemble, r, outer)}

    tasks = {"cone_today": lambda: todays_cone(ensembles)}
    if t_star is not None:
        tasks["cone_t_star"] = lambda: view(
            "v/v_max", fraction, fewer, lambda x: x.cone(t_star, fraction=fraction)
        )
        tasks["slice_t_star"] = lambda: view(
            "r/r_max", fraction, fewer, lambda x: x.slice(t_star, fraction=fraction)
        )
    return tasks | {"slice_today": lambda: view("r", r, fewer, slice_today)}


def evaluate_views(posterior: Ensemble, prior: Ensemble, t_star: float | None) -> dict[str, View]:
    """With the paper's two models for comparison."""
    models = {"lcdm": flrw(z_max=posterior.z_max), "void": comparison_void(posterior.z_max)}
    ensembles = {"posterior": posterior, "prior": prior}
    ensembles |= {name: Ensemble([model]) for name, model in models.items()}
    return results_of(view_tasks(ensembles, t_star, outer_radius(posterior)))


def cut_off_line(spacetime: Spacetime, t_star: float) -> Array:
    """The rows r and t along W, as the ends of the cones from today's back to t_star."""
    ends = []
    for w in np.linspace(spacetime.t0, t_star, 7):
        end = spacetime.cone(w, v=spacetime.cone(w, v=0).v_max)
        ends.append((end.r[0], end.t[0]))
    return np.array(ends).T
