"""The figures of the geometry: the paper's, and the bang time, drift and a spacetime diagram."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..geometry.surfaces import QUANTITIES
from .chain import Chain
from .drawing import BLUE, Drawings, draw_bands, draw_data, draw_distribution, label, new_figure
from .ensemble import Ensemble
from .observed import Data
from .parameters import physical_parameters as physical_parameters
from .results import View, cut_off_line
from .triangle import triangle

_SAME_BANG = 1e-3  # Gyr


def cone_today(today: View, data: Data) -> Figure:
    figure, axes = new_figure(3, 3, 6.4, bool(data), today.samples)
    source, name = ("homogeneous", "FLRW") if "homogeneous" in today.samples else ("lcdm", "LCDM")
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
    H0 = {source: each._replace(values=each.values[:, 0]) for source, each in today.of("H").items()}
    draw_distribution(axes[2, 0], today.of("t0"), "$t_0$ [Gyr]")
    draw_distribution(axes[2, 1], H0, label("H", "_0"))
    draw_distribution(axes[2, 2], today.of("omlh2"), r"$\Omega_\Lambda h^2$")
    return figure


def copernican_tests(today: View, earlier: View | None, t_star: float | None) -> Figure:
    rows, height = (3, 6.4) if earlier else (1, 2.6)
    figure, axes = new_figure(rows, 2, height, sources=today.samples)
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
            draw_distribution(axes[2, column], earlier.of(f"{end}_max"), name)
    return figure


def slice_t_star(shells: View, t_star: float) -> Figure:
    figure, axes = new_figure(2, 2, 4.8, sources=shells.samples)
    for panel, quantity in zip(axes.flat, ("X", "R", "rho"), strict=False):
        draw_bands(panel, shells.x, shells.bands(quantity))
        panel.set(xlabel=r"$r/r_\mathrm{max}$", ylabel=label(quantity))
    name = label("r", r"_\mathrm{max}") + f" at $t$ = {t_star:g} Gyr"
    draw_distribution(axes[1, 1], shells.of("r_max"), name)
    return figure


def beyond_the_paper(
    views: dict[str, View], data: Data, posterior: Ensemble, t_star: float | None
) -> Figure:
    drifts = [points for name, points in data if name == "drift"]
    today, shells = views["cone_today"], views["slice_today"]
    figure, axes = new_figure(2, 2, 5.2, bool(drifts), today.samples)
    one_bang = np.abs(shells.samples["posterior"]["t_bang"].values).max() < _SAME_BANG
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
    _spacetime_diagram(axes[1, 1], posterior, today, t_star)
    return figure


def _spacetime_diagram(axes: Axes, posterior: Ensemble, today: View, t_star: float | None) -> None:
    """The sample nearest to the median cone, with others faintly behind it."""
    r, t = (today.samples["posterior"][name].values for name in "rt")
    distance = sum(
        (((x - np.ma.median(x, axis=0)) / (x.std(axis=0) + 1e-9)) ** 2).sum(axis=1) for x in (r, t)
    )
    best = int(np.argmin(distance))
    stride = len(r) // 40 + 1
    axes.plot(r[::stride].T, t[::stride].T, color=BLUE, alpha=0.1, linewidth=0.6)
    axes.plot(r[best], t[best], color=BLUE, label="today's cone")
    if t_star is not None:
        spacetime = posterior.spacetimes[best]
        cone, edge = spacetime.cone(t_star), cut_off_line(spacetime, t_star)
        outline = np.hstack([[r[best], t[best]], edge, [cone.r[::-1], cone.t[::-1]]])
        axes.fill(*outline, color=BLUE, alpha=0.12, linewidth=0)
        axes.plot(cone.r, cone.t, color="#009E73", label=f"cone $w$ = {t_star:g} Gyr")
        axes.plot(*edge, color="black", linestyle=":", label=r"cut-off $\mathcal{W}$")
        axes.plot(
            [0, spacetime.r_max(t_star)],
            [t_star] * 2,
            color="#E69F00",
            linewidth=2,
            label=f"slice $t$ = {t_star:g} Gyr",
        )
    axes.legend(frameon=False, fontsize=8.5, loc="upper right")
    axes.set(
        xlabel=label("r"),
        ylabel=label("t"),
        ylim=(0, 1.25 * t[best, 0]),
        xlim=(0, 1.1 * r[best].max()),
    )


def geometry_figures(
    posterior: Ensemble, views: dict[str, View], data: Data, t_star: float | None
) -> Drawings:
    today, earlier = views["cone_today"], views.get("cone_t_star")
    drawings = {
        "cone_today": lambda: cone_today(today, data),
        "copernican_tests": lambda: copernican_tests(today, earlier, t_star),
    }
    if t_star is not None:
        drawings["slice_t_star"] = lambda: slice_t_star(views["slice_t_star"], t_star)
    return drawings | {"beyond": lambda: beyond_the_paper(views, data, posterior, t_star)}


def all_figures(
    chain: Chain, posterior: Ensemble, views: dict[str, View], data: Data
) -> Iterator[tuple[str, Figure]]:
    """Those that need no fit to the data."""
    for name, draw in geometry_figures(posterior, views, data, chain.theory.t_star).items():
        yield name, draw()
    yield "triangle", triangle(chain)
