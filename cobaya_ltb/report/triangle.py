"""GetDist's triangle plot of one chain or several, with units on its axes."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from cobaya.log import NoLogging
from getdist import MCSamples, chains, plots
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..analysis.chain import Chain
from ..analysis.parameters import (
    CENTRAL,
    cone_columns,
    own_name,
    parameter_unit,
    triangle_parameters,
    varies,
)
from .drawing import BLUE, MODELS, WIDTH, is_typesettable, legend, unit_of

_SMOOTHING = {"fine_bins": 256, "fine_bins_2D": 64, "smooth_scale_2D": 0.45, "smooth_scale_1D": 0.3}
_MARGIN = 0.9  # inches


def _label(chain: Chain, name: str) -> tuple[str, bool]:
    """The text, and whether it is mathematics: a label that Matplotlib cannot set is not."""
    latex, unit = chain.parameterization.labels().get(name) or "", parameter_unit(chain, name)
    for column in cone_columns(chain):
        unit = unit_of(column.quantity) if column.name == name else unit
    latex = re.sub(rf"/\\mathrm\{{{re.escape(unit)}\}}$", "", latex)
    has_latex = bool(latex) and "$" not in latex and latex != name.replace("_", " ")
    is_math = has_latex and is_typesettable(f"${latex}$")
    if is_math and name in chain.hyperparameters:
        return f"${latex}$\n{name}", True  # the summary knows it by name alone
    return (f"${latex}$" if is_math else name) + (f"\n[{unit}]" if unit else ""), is_math


def _samples(chain: Chain, names: Sequence[str]) -> MCSamples | None:
    """GetDist knows them by position, so that any name will do."""
    own = {f"p{i}": own_name(chain, name) for i, name in enumerate(names) if varies(chain, name)}
    ranges = {}
    for key, name in own.items():
        entry = chain.info["params"][name] or {}
        ends = chain.pdfs[name].support() if name in chain.pdfs else map(entry.get, ("min", "max"))
        ranges[key] = [end if end is not None and np.isfinite(end) else None for end in ends]
    if not own:
        return None
    values = np.column_stack([chain[name].values.data for name in own.values()])
    return MCSamples(
        samples=values, weights=chain.weights, names=list(own), ranges=ranges, settings=_SMOOTHING
    )


def overlaid(
    runs: Sequence[Chain], names: Sequence[str], styles: Sequence[Mapping[str, Any]]
) -> tuple[Figure, Any]:
    """The figure and its square of axes. The first run is filled, and the others are lines."""
    width = min(WIDTH, 2 + 1.3 * len(names))
    plotter = plots.get_subplot_plotter(width_inch=width, scaling=False)
    vars(plotter.settings).update(axes_fontsize=9, tight_layout=False, axis_tick_x_rotation=45)
    vars(plotter.settings).update(linewidth=1.1, axis_tick_max_labels=4, alpha_filled_add=0.7)
    chatty, chains.print_load_details = chains.print_load_details, False
    try:
        with NoLogging(logging.WARNING):
            pairs = zip((_samples(run, names) for run in runs), styles, strict=True)
            samples, styles = zip(*(pair for pair in pairs if pair[0] is not None), strict=True)
            lines = [{"color": x["color"], "ls": x.get("linestyle", "-")} for x in styles]
            plotter.triangle_plot(
                list(samples),
                [f"p{i}" for i in range(len(names))],
                contour_args=[x | {"filled": i == 0} for i, x in enumerate(lines)],
                line_args=lines,
                legend_labels=[],
            )
    finally:
        chains.print_load_details = chatty
    figure, axes = plotter.fig, plotter.subplots
    for drawn in figure.legends[:]:
        drawn.remove()
    for i, name in enumerate(names):
        having = [run for run in runs if varies(run, name)]
        run = min(having, key=lambda run: name not in run.columns)
        text, is_math = _label(run, own_name(run, name))
        if len(runs) > 1 and name in CENTRAL and any(run.spacetime_theory for run in having):
            text = f"central {text}"
        axes[-1, i].set_xlabel(text, parse_math=is_math, fontsize=10, va="top", labelpad=3)
        if i:
            axes[i, 0].set_ylabel(text, parse_math=is_math, fontsize=10)
    edge = _MARGIN / width
    figure.set_size_inches(width, width)
    plotter.gridspec.update(left=edge, bottom=edge, right=0.985, top=0.985, wspace=0, hspace=0)
    return figure, axes


def _point_to(panel: Axes, value: float, is_below: bool, colour: str) -> None:
    """Name a mark that lies beyond the `panel`."""
    text = f"{round(value, 6) + 0:.4g}".replace("-", "\u2212")
    text, side = (f"\u2190{text}", "left") if is_below else (f"{text}\u2192", "right")
    place = 0.03 if is_below else 0.97, 0.87 - 0.12 * len(panel.texts)
    drawn = panel.text(*place, text, ha=side, color=colour, fontsize=8, transform=panel.transAxes)
    drawn.set_bbox({"facecolor": "white", "linewidth": 0, "pad": 0.5})


def triangle(
    chain: Chain,
    marks: Mapping[str, Mapping[str, float]] | None = None,
    names: Sequence[str] | None = None,
) -> Figure:
    """The triangle of a `chain`'s parameters `names`. `marks` has those of some of the MODELS."""
    names = triangle_parameters([chain], names)
    figure, axes = overlaid([chain], names, [{"color": BLUE}])
    handles: list[Any] = [Patch(color=BLUE, label="68% and 95%")]
    for model, values in (marks or {}).items():
        style = MODELS[model] | {"linewidth": 0.7 * MODELS[model]["linewidth"]}
        handles.append(Line2D([], [], **style))
        for i, value in ((i, values[name]) for i, name in enumerate(names) if name in values):
            low, high = axes[i, i].get_xlim()
            if not low <= value <= high:
                _point_to(axes[i, i], value, value < low, style["color"])
            for panel in axes[i:, i]:
                panel.axvline(value, **style)
            for panel in axes[i, :i]:
                panel.axhline(value, **style)
    legend(figure, handles, loc="upper right", ncols=1)
    return figure
