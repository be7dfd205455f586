"""The figures of the geometry: the paper's, the probes', and the bang time and drift."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.chain import Chain
from ..analysis.confrontation import ConeData
from ..analysis.ensemble import Band, Ensemble
from ..analysis.parameters import physical_parameters as physical_parameters
from ..analysis.views import PROBED, Diagram, View
from ..geometry.surfaces import QUANTITIES
from ..numerics import Array
from .drawing import (
    BLUE,
    Drawings,
    draw_bands,
    draw_data,
    draw_distribution,
    label,
    logarithmic,
    new_figure,
)
from .triangle import triangle

_PROBE_NAMES = ("transverse BAO scale", "radial BAO scale", "velocity", "curvature")


def cone_today(today: View, data: ConeData) -> Figure:
    """D, H and rho with the data, plain and over the best FLRW; and the age, H0 and Lambda."""
    figure, axes = new_figure(3, 3, 6.4, bool(data), today.sources)
    source, name = ("homogeneous", "FLRW") if "homogeneous" in today.sources else ("lcdm", "LCDM")
    for column, quantity in enumerate(("D", "H", "rho")):
        plain, ratio = axes[:2, column]
        bands, latex = today.bands(quantity), QUANTITIES[quantity].latex
        reference = bands[source].median
        draw_bands(plain, today.x, bands)
        draw_bands(ratio, today.x, bands, reference)
        for points in (points for name, points in data if name == quantity):
            draw_data(plain, points)
            draw_data(ratio, points, np.interp(points.z, today.x, reference))
        plain.set(xlabel="$z$", ylabel=label(quantity))
        ratio.set(xlabel="$z$", ylabel=rf"${latex}\,/\,{latex}_\mathrm{{{name}}}$")
    draw_distribution(axes[2, 0], today.numbers["t0"], "$t_0$ [Gyr]")
    draw_distribution(axes[2, 1], today.numbers["H0"], label("H", "_0"))
    draw_distribution(axes[2, 2], today.numbers["omlh2"], r"$\Omega_\Lambda h^2$")
    return figure


def copernican_tests(today: View, earlier: View | None, t_star: float | None) -> Figure:
    """T1 and T2 on today's cone, and on the `earlier` one at `t_star` if there is one."""
    rows, height = (3, 6.4) if earlier else (1, 2.6)
    figure, axes = new_figure(rows, 2, height, sources=today.sources)
    for column, test in enumerate(("T1", "T2")):
        draw_bands(axes[0, column], today.x, today.bands(test))
        axes[0, column].set(xlabel="$z$", ylabel=f"{label(test)} on today's cone")
        if earlier:
            draw_bands(axes[1, column], earlier.x, earlier.bands(test))
            axes[1, column].set(
                xlabel=r"$v/v_\mathrm{max}$", ylabel=f"{label(test)} at $w$ = {t_star:g} Gyr"
            )
            end = "vz"[column]
            name = label(end, r"_\mathrm{max}") + f" at $w$ = {t_star:g} Gyr"
            draw_distribution(axes[2, column], earlier.numbers[f"{end}_max"], name)
    return figure


def slice_t_star(shells: View, t_star: float) -> Figure:
    """The metric and the density of the `shells` at the time `t_star`."""
    figure, axes = new_figure(2, 2, 4.8, sources=shells.sources)
    for panel, quantity in zip(axes.flat, ("X", "R", "rho"), strict=False):
        draw_bands(panel, shells.x, shells.bands(quantity))
        panel.set(xlabel=r"$r/r_\mathrm{max}$", ylabel=label(quantity))
    name = label("r", r"_\mathrm{max}") + f" at $t$ = {t_star:g} Gyr"
    draw_distribution(axes[1, 1], shells.numbers["r_max"], name)
    return figure


def beyond_the_paper(today: View, shells: View, data: ConeData, one_bang: bool) -> Figure:
    """Today's density, the bang time (or H_perp, if that is 0), the drift, and a diagram."""
    drifts = [points for name, points in data if name == "drift"]
    figure, axes = new_figure(2, 2, 5.2, bool(drifts), today.sources)
    for panel, quantity in zip(axes[0], ("rho", "H_perp" if one_bang else "t_bang"), strict=True):
        name = (
            f"bang time {label(quantity)}" if quantity == "t_bang" else f"{label(quantity)} today"
        )
        draw_bands(panel, shells.x, shells.bands(quantity))
        panel.set(xlabel=label("r"), ylabel=name)
    draw_bands(axes[1, 0], today.x, today.bands("drift"))
    for points in drifts:
        draw_data(axes[1, 0], points)
    axes[1, 0].set(xlabel="$z$", ylabel=label("drift"))
    assert today.diagram is not None
    _draw_diagram(axes[1, 1], today.diagram)
    return figure


def _draw_diagram(axes: Axes, diagram: Diagram) -> None:
    """The sample nearest to the median cone, with others faintly behind it."""
    for cone in diagram.cones:
        axes.plot(*cone, color=BLUE, alpha=0.1, linewidth=0.6)
    axes.plot(*diagram.typical, color=BLUE, label="today's cone")
    axes.plot([], [], color=BLUE, alpha=0.3, linewidth=0.6, label="in other samples")
    earlier, cut_off, shells = diagram.earlier, diagram.cut_off, diagram.slice
    if earlier is not None and cut_off is not None and shells is not None:
        t_star = shells[1, 0]
        outline = np.hstack([diagram.typical, cut_off, earlier[:, ::-1]])
        axes.fill(*outline, color=BLUE, alpha=0.12, linewidth=0)
        axes.plot(*earlier, color="#009E73", label=f"cone $w$ = {t_star:g} Gyr")
        axes.plot(*cut_off, color="black", linestyle=":", label=r"cut-off $\mathcal{W}$")
        axes.plot(*shells, color="#E69F00", linewidth=2, label=f"slice $t$ = {t_star:g} Gyr")
    axes.legend(frameon=False, fontsize=8.5, loc="upper right")
    r, t = diagram.typical
    axes.set(xlabel=label("r"), ylabel=label("t"), ylim=(0, 1.25 * t[0]), xlim=(0, 1.1 * r.max()))


def clear_of_the_centre(z: Array) -> np.ndarray:
    """Nearer to it, Ok swings so wildly that nothing else would show."""
    return z > z[-1] / 100


def probes_figure(today: View) -> Figure:
    """The BAO scales, the velocity against the CMB, and the curvature diagnostic."""
    figure, axes = new_figure(2, 2, 4.8, sources=today.sources)
    shown = clear_of_the_centre(today.x)
    for panel, quantity, name in zip(axes.flat, PROBED, _PROBE_NAMES, strict=True):
        bands = {s: Band._make(x[shown] for x in band) for s, band in today.bands(quantity).items()}
        draw_bands(panel, today.x[shown], bands)
        logarithmic(panel.xaxis, (1, 3))
        scale = r" [$r_\mathrm{d}/(1+z)$]" if quantity.startswith("ruler") else ""
        panel.set(xlabel="$z$", ylabel=f"{name} {label(quantity)}{scale}")
    return figure


def geometry_figures(chain: Chain, views: Mapping[str, View], data: ConeData) -> Drawings:
    """What draws each of the paper's figures, and the one beyond it, by name."""
    today, t_star = views["cone_today"], chain.theory.t_star
    drawings: Drawings = {
        "cone_today": partial(cone_today, today, data),
        "copernican_tests": partial(copernican_tests, today, views.get("cone_t_star"), t_star),
    }
    if t_star is not None:
        drawings["slice_t_star"] = partial(slice_t_star, views["slice_t_star"], t_star)
    shells = views["slice_today"]
    drawings["beyond"] = partial(beyond_the_paper, today, shells, data, chain.has_one_bang)
    return drawings


def all_figures(
    chain: Chain, posterior: Ensemble, views: Mapping[str, View], data: ConeData
) -> Iterator[tuple[str, Figure]]:
    """Those figures and the triangle, drawn and named. The `posterior` is not needed."""
    for name, draw in geometry_figures(chain, views, data).items():
        yield name, draw()
    yield "triangle", triangle(chain)
