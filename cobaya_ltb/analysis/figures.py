"""The report's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from getdist import MCSamples, plots
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from ..geometry import flrw
from ..sampler.storage import parameter_columns
from ..tables.measurements import Measurements
from ..theory.latent import LATENT_PREFIX
from .chain import Chain
from .drawing import (
    BLUE,
    MODELS,
    WIDTH,
    draw_bands,
    draw_data,
    draw_distribution,
    label,
    new_figure,
)
from .ensemble import Ensemble, Samples
from .results import View, cut_off_line

Data = list[tuple[str, Measurements]]

_RELATIVE = r"$%s\,/\,%s_{\Lambda\mathrm{CDM}}$"
_LATEX = {"D": "D", "H": "H", "rho": r"\rho", "R": "R"}
_MAX_TRIANGLE = 9


def _relative(quantity: str) -> str:
    return _RELATIVE % (_LATEX[quantity], _LATEX[quantity])


def _without_centre(samples: dict[str, Samples]) -> dict[str, Samples]:
    return {source: each._replace(values=each.values[:, 1:]) for source, each in samples.items()}


def cone_today(today: View, data: Data) -> Figure:
    figure, axes = new_figure(3, 3, 6.4, data=bool(data))
    lcdm = flrw(z_max=today.x[-1])
    for column, quantity in enumerate(("D", "H", "rho")):
        plain, ratio = axes[:2, column]
        draw_bands(plain, today.x, today.of(quantity))
        scale = getattr(lcdm.cone(z=today.x[1:]), quantity)
        draw_bands(ratio, today.x[1:], _without_centre(today.of(quantity)), scale)
        for points in (points for name, points in data if name == quantity):
            draw_data(plain, points)
            draw_data(ratio, points, getattr(lcdm.cone(z=points.z), quantity))
        plain.set(xlabel="$z$", ylabel=label(quantity))
        ratio.set(xlabel="$z$", ylabel=_relative(quantity), xlim=(0, today.x[-1]))
    H0 = {source: each._replace(values=each.values[:, 0]) for source, each in today.of("H").items()}
    draw_distribution(axes[2, 0], today.of("t0"), "$t_0$ [Gyr]")
    draw_distribution(axes[2, 1], H0, label("H", "_0"))
    draw_distribution(axes[2, 2], today.of("omlh2"), r"$\Omega_\Lambda h^2$")
    return figure


def copernican_tests(today: View, earlier: View | None, t_star: float | None) -> Figure:
    figure, axes = new_figure(*((3, 2, 6.4) if earlier else (1, 2, 2.6)))
    for column, test in enumerate(("T1", "T2")):
        draw_bands(axes[0, column], today.x, today.of(test))
        axes[0, column].set(xlabel="$z$", ylabel=f"{label(test)} on today's cone")
        if earlier:
            draw_bands(axes[1, column], earlier.x, earlier.of(test))
            axes[1, column].set(
                xlabel=r"$v/v_\mathrm{max}$", ylabel=f"{label(test)} at $w$ = {t_star:g} Gyr"
            )
            end = "vz"[column]
            name = label(end, r"_\mathrm{max}") + f" at $w$ = {t_star:g} Gyr"
            draw_distribution(axes[2, column], earlier.of(f"{end}_max"), name)
    return figure


def slice_t_star(shells: View, t_star: float) -> Figure:
    figure, axes = new_figure(2, 2, 4.8)
    for panel, quantity in zip(axes.flat, ("X", "R", "rho"), strict=False):
        draw_bands(panel, shells.x, shells.of(quantity))
        panel.set(xlabel=r"$r/r_\mathrm{max}$", ylabel=label(quantity))
    name = label("r", r"_\mathrm{max}") + f" at $t$ = {t_star:g} Gyr"
    draw_distribution(axes[1, 1], shells.of("r_max"), name)
    return figure


def beyond_the_paper(
    views: dict[str, View], data: Data, posterior: Ensemble, t_star: float | None
) -> Figure:
    drifts = [points for name, points in data if name == "drift"]
    figure, axes = new_figure(2, 2, 5.2, data=bool(drifts))
    today, shells = views["cone_today"], views["slice_today"]
    draw_bands(axes[0, 0], shells.x, shells.of("contrast"))
    axes[0, 0].set(xlabel=label("r"), ylabel=r"density contrast inside $r$, today")
    draw_bands(axes[0, 1], shells.x, shells.of("t_bang"))
    axes[0, 1].set(xlabel=label("r"), ylabel=f"bang time {label('t_bang')}")
    draw_bands(axes[1, 0], today.x, today.of("drift"))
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
    axes.legend(frameon=False, fontsize=7.5, loc="upper right")
    axes.set(
        xlabel=label("r"),
        ylabel=label("t"),
        ylim=(0, 1.25 * t[best, 0]),
        xlim=(0, 1.1 * r[best].max()),
    )


def physical_parameters(chain: Chain) -> list[str]:
    """The columns other than latents and chi2 that vary."""
    names = parameter_columns(chain.columns)
    names = [name for name in names if not name.startswith((LATENT_PREFIX, "chi2"))]
    leading = [name for name in ("H0", "age", "omlh2", "omegam", "omegak") if name in names]
    return [
        name
        for name in dict.fromkeys(leading + names)
        if chain[name].values.count() == len(chain.rows)
        and np.ptp(chain[name].values) > 1e-7 * abs(chain[name].values).max()
    ]


def _drawable(latex: str, name: str) -> str:
    """A user's label if Matplotlib can set it, and otherwise the name as plain text."""
    try:
        if "$" not in latex:
            MathTextParser("path").parse(f"${latex}$")
            return latex
    except ValueError:
        pass
    return r"\mathrm{%s}" % "".join(c if c.isalnum() else r"\_" for c in name)  # noqa: UP031


def triangle(chain: Chain) -> Figure:
    names = [name for name in physical_parameters(chain) if name != "omegal"][:_MAX_TRIANGLE]
    labels, ranges = chain.parameterization.labels(), {}
    for name in set(names) & set(chain.sampled):
        ranges[name] = [end if np.isfinite(end) else None for end in chain.pdfs[name].support()]
    samples = MCSamples(
        samples=np.column_stack([chain[name].values for name in names]),
        weights=chain.weights,
        names=names,
        labels=[_drawable(labels[name], name) for name in names],
        ranges=ranges,
        settings={"fine_bins_2D": 128, "smooth_scale_2D": 0.3, "smooth_scale_1D": 0.3},
    )
    plotter = plots.get_subplot_plotter(width_inch=WIDTH)
    plotter.settings.axes_fontsize, plotter.settings.axes_labelsize = (
        (8, 10) if len(names) > 6 else (10, 12)
    )
    plotter.settings.scaling = False
    markers = {"H0": 70, "age": flrw().t0, "omlh2": 0.343, "omegam": 0.3, "omegak": 0}
    style: dict[str, Any] = {"color": MODELS["lcdm"]["color"], "lw": 0.6}
    plotter.triangle_plot(
        samples, names, filled=True, contour_colors=[BLUE], markers=markers, marker_args=style
    )
    plotter.fig.text(
        0.97, 0.95, "68% and 95%\n" r"dashed: $\Lambda$CDM", ha="right", va="top", fontsize=10
    )
    return plotter.fig


def all_figures(
    chain: Chain, posterior: Ensemble, views: dict[str, View], data: Data
) -> Iterator[tuple[str, Figure]]:
    t_star = chain.theory.t_star
    yield "cone_today", cone_today(views["cone_today"], data)
    yield (
        "copernican_tests",
        copernican_tests(views["cone_today"], views.get("cone_t_star"), t_star),
    )
    if t_star is not None:
        yield "slice_t_star", slice_t_star(views["slice_t_star"], t_star)
    yield "beyond", beyond_the_paper(views, data, posterior, t_star)
    yield "triangle", triangle(chain)
