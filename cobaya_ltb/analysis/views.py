"""Quantities along the report's axes, as bands for the posterior and the prior, and for models.

A *source* is "posterior", "prior" or the name of one model: "homogeneous", "lcdm", "void", "truth".
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry import Spacetime, flrw, gbh_void
from ..numerics import Array
from .contrast import Background, contrast, outer_radius
from .ensemble import PROBED, Band, Ensemble, Samples

TABULATED = {
    "cone_today": ("D", "H", "rho", "H_perp", "drift", "T1", "T2", *PROBED),
    "cone_t_star": ("z", "D", "H", "rho", "T1", "T2"),
    "slice_t_star": ("r", "X", "R", "rho"),
    "slice_today": ("rho", "contrast", "t_bang"),
}
_N_POINTS = 61
_LEAST_INSIDE = {"posterior": 500, "prior": 250}
_LEAST_RANGE = 1e-3  # of a histogram, so that the solver's rounding is not blown up


class Distribution(NamedTuple):
    """One number of each spacetime, such as its age.

    Attributes
    ----------
    posterior
        Its quantiles.
    edges, shares
        Bins that hold the posterior, and the weight in each of the posterior and any prior.
    models
        Its value in each model.
    """

    posterior: Band
    edges: Array
    shares: dict[str, Array]
    models: dict[str, float]


class Diagram(NamedTuple):
    """Curves for a spacetime diagram, each as the rows r in Mpc and t in Gyr.

    Attributes
    ----------
    cones
        Today's cone in a few samples of the posterior.
    typical
        That of the sample nearest to the median.
    earlier, cut_off, slice
        That sample's cone at t_star, its cut-off W, and its slice at t_star; or None.
    """

    cones: list[Array]
    typical: Array
    earlier: Array | None = None
    cut_off: Array | None = None
    slice: Array | None = None


@dataclass(frozen=True)
class View:
    """One cone or slice.

    Attributes
    ----------
    axis, x
        The name of the coordinate along it, and its values.
    sources
        Those that reach it.
    curves
        The bands of each quantity along it, by source.
    numbers
        The distribution of each quantity that has one value for the whole, such as r_max.
    diagram
        For today's cone, the spacetime diagram.
    """

    axis: str
    x: Array
    sources: list[str]
    curves: dict[str, dict[str, Band]]
    numbers: dict[str, Distribution]
    diagram: Diagram | None = None

    def bands(self, quantity: str) -> dict[str, Band]:
        """The band of this `quantity` for each source."""
        return self.curves[quantity]


def comparison_void(z_max: float) -> Spacetime:
    """The default constrained void to `z_max`, shrunk by a fifth so that it mimics LCDM's D(z)."""
    return gbh_void(H0=80, omega_in=0.13, r0=2000, dr=1280, z_max=z_max)


def _view(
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
    curves, numbers = {}, {}
    for quantity, posterior in samples["posterior"].items():
        by_source = {source: named[quantity] for source, named in samples.items()}
        if posterior.values.ndim == 1:
            numbers[quantity] = _distribution(by_source)
        else:
            curves[quantity] = {source: each.band() for source, each in by_source.items()}
    return View(axis, x, list(samples), curves, numbers)


def _distribution(samples: Mapping[str, Samples]) -> Distribution:
    low, high = samples["posterior"].quantiles([0.002, 0.998])
    models = {s: x.values[0] for s, x in samples.items() if s not in ("posterior", "prior")}
    # The bins reach out to each model, unless it is the paper's void and lies far away.
    near = [
        value
        for model, value in models.items()
        if model != "void" or abs(2 * value - low - high) < 3 * (high - low)
    ]
    margin = 0.1 * (high - low) + _LEAST_RANGE * abs(high) + 1e-6
    start, end = min([low, *near]) - margin, max([high, *near]) + margin
    edges = np.linspace(start, end, int(min(20 * (end - start) / (high - low + margin), 200)) + 2)
    shares = {
        source: np.histogram(values.filled(np.inf), edges, weights=weights / weights.sum())[0]
        for source, (values, weights) in samples.items()
        if source not in models
    }
    return Distribution(samples["posterior"].band(), edges, shares, models)


def todays_cone(ensembles: Mapping[str, Ensemble]) -> View:
    """Today's cone for each source of `ensembles`, with the age, H0 and Lambda."""
    z = min(ensembles.values(), key=lambda x: x.z_max).todays_redshifts()

    def evaluate(ensemble: Ensemble) -> dict[str, Samples]:
        is_own = math.isclose(ensemble.z_max, z[-1])
        cone = dict(ensemble.today) if is_own else ensemble.cone(z=z, also=PROBED)
        cone["H0"] = cone["H"]._replace(values=cone["H"].values[:, 0])
        return cone | {"t0": ensemble.of(lambda s: s.t0), "omlh2": ensemble.of(lambda s: s.omlh2)}

    return _view("z", z, ensembles, evaluate)


def todays_contrast(ensembles: Mapping[str, Ensemble], background: Background) -> View:
    """The contrast against a `background`, for each source of `ensembles`."""
    r = background.radii()
    return _view("r", r, ensembles, lambda x: {"contrast": background.contrast(x, r)})


def evaluate_views(
    posterior: Ensemble,
    prior: Ensemble,
    t_star: float | None,
    models: Mapping[str, Spacetime] | None = None,
    background: Background | None = None,
) -> dict[str, View]:
    """Today's cone and slice, and those at `t_star` in Gyr unless it is None, by name.

    Parameters
    ----------
    posterior, prior
        The spacetimes. Off today's cone each costs ten times as much, so there a quarter are used.
    models
        Single spacetimes to show beside them. By default they are the paper's two.
    background
        If given, the view "contrast" is added, against it.
    """
    if models is None:
        models = {"lcdm": flrw(z_max=posterior.z_max), "void": comparison_void(posterior.z_max)}
    ensembles = {"posterior": posterior, "prior": prior}
    ensembles |= {name: Ensemble([model]) for name, model in models.items()}
    fewer = {
        source: x.thinned(max(len(x.weights) // 4, _LEAST_INSIDE.get(source, 1)))
        for source, x in ensembles.items()
    }
    today = todays_cone(ensembles)
    views = {"cone_today": replace(today, diagram=_diagram(posterior, t_star))}
    fraction, outer = np.linspace(0, 1, _N_POINTS), outer_radius(posterior)
    if t_star is not None:
        views["cone_t_star"] = _view(
            "v/v_max", fraction, fewer, lambda x: x.cone(t_star, fraction=fraction)
        )
        views["slice_t_star"] = _view(
            "r/r_max", fraction, fewer, lambda x: x.slice(t_star, fraction=fraction)
        )
    r = outer * fraction**2
    views["slice_today"] = _view(
        "r", r, fewer, lambda x: x.slice(r=r) | {"contrast": contrast(x, r, outer)}
    )
    if background is not None:
        views["contrast"] = todays_contrast(ensembles, background)
    return views


def _diagram(posterior: Ensemble, t_star: float | None) -> Diagram:
    cones = np.stack([posterior.today[name].values.data for name in ("r", "t")], axis=1)
    deviations = (cones - np.median(cones, axis=0)) / (cones.std(axis=0) + 1e-9)
    nearest = int(np.argmin((deviations**2).sum(axis=(1, 2))))
    diagram = Diagram(list(cones[:: len(cones) // 40 + 1]), cones[nearest])
    if t_star is None:
        return diagram
    spacetime = posterior.spacetimes[nearest]
    cone = spacetime.cone(t_star)
    return diagram._replace(
        earlier=np.array([cone.r, cone.t]),
        cut_off=cut_off_line(spacetime, t_star),
        slice=np.array([[0, spacetime.r_max(t_star)], [t_star, t_star]]),
    )


def cut_off_line(spacetime: Spacetime, t_star: float) -> Array:
    """The rows r and t along W, as the ends of the cones from today's back to `t_star` in Gyr."""
    ends = []
    for w in np.linspace(spacetime.t0, t_star, 7):
        end = spacetime.cone(w, v=spacetime.cone(w, v=0).v_max)
        ends.append((end.r[0], end.t[0]))
    return np.array(ends).T
