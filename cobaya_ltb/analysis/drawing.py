"""The style of the figures, and the marks that they share."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..geometry.surfaces import QUANTITIES
from ..numerics import Array
from ..tables.measurements import Measurements
from .ensemble import Samples

STYLE: Any = {
    "font.size": 8.5,
    "font.family": "serif",
    "mathtext.fontset": "dejavuserif",
    "text.usetex": False,
    "pdf.fonttype": 42,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
}
WIDTH = 7.1  # inches, two columns of a journal

# Okabe and Ito's blue and vermilion; line styles differ too, for print in grey.
BLUE, _INNER, _OUTER, _GREY = "#0072B2", "#74B3DB", "#BFDDF0", "#E3E3E3"
MODELS: dict[str, dict[str, Any]] = {
    "lcdm": {"color": "black", "linestyle": "--", "linewidth": 1, "label": r"$\Lambda$CDM"},
    "void": {"color": "#D55E00", "linestyle": "-.", "linewidth": 1.1, "label": "GBH void"},
}
_POINTS: dict[str, Any] = {"fmt": "o", "color": "#333333", "markersize": 2, "elinewidth": 0.6}
_FAINT_POINTS: dict[str, Any] = _POINTS | {"markersize": 0.8}
_MANY_POINTS = 60
_LEAST_COVERAGE = 0.5


def label(quantity: str, suffix: str = "") -> str:
    latex, unit = QUANTITIES[quantity]
    if quantity == "rho":
        return rf"${latex}{suffix}$ [$\rho_\mathrm{{crit}}/h^2$]"
    return f"${latex}{suffix}$" + (f" [{unit}]" if unit else "")


def new_figure(rows: int, columns: int, height: float, data: bool = False) -> tuple[Figure, Any]:
    """A grid of panels under the common legend."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    handles: list[Any] = [
        Line2D([], [], color=BLUE, label="median"),
        Patch(color=_INNER, label="68%"),
        Patch(color=_OUTER, label="95%"),
        Patch(color=_GREY, label="prior (95%)"),
        *(Line2D([], [], **style) for style in MODELS.values()),
    ]
    if data:
        handles.append(
            Line2D([], [], marker="o", markersize=2.5, ls="", color="#333333", label="data")
        )
    figure.legend(
        handles=handles, loc="outside upper center", ncols=7, frameon=False, columnspacing=1.2
    )
    return figure, figure.subplots(rows, columns, squeeze=False)


def draw_bands(axes: Axes, x: Array, samples: dict[str, Samples], scale: Any = 1.0) -> None:
    """The posterior over its prior, and the models. The limits follow the posterior."""
    bands = {}
    for source, each in samples.items():
        band = each.band()
        rows = np.ma.filled(np.ma.array(band[:5]) / scale, np.nan)
        bands[source] = np.where(band.coverage >= _LEAST_COVERAGE, rows, np.nan)
    shown = np.concatenate([bands[s].ravel() for s in bands if s != "prior"])
    shown = shown[np.isfinite(shown)]
    margin = 0.2 * np.ptp(shown) + 1e-3 * np.abs(shown).max() + 1e-6
    low, high = shown.min() - margin, shown.max() + margin
    bands = {s: np.clip(rows, low - 50 * margin, high + 50 * margin) for s, rows in bands.items()}
    if "prior" in bands:
        axes.fill_between(x, bands["prior"][0], bands["prior"][4], color=_GREY, linewidth=0)
    low95, low68, median, high68, high95 = bands["posterior"]
    axes.fill_between(x, low95, high95, color=_OUTER, linewidth=0)
    axes.fill_between(x, low68, high68, color=_INNER, linewidth=0)
    axes.plot(x, median, color=BLUE, linewidth=1.2)
    for model in MODELS.keys() & bands.keys():
        axes.plot(x, bands[model][2], **MODELS[model])
    axes.set(
        ylim=(max(low, 0) if shown.min() >= 0 < np.ptp(shown) else low, high), xlim=(x[0], x[-1])
    )


def draw_distribution(axes: Axes, samples: dict[str, Samples], name: str) -> None:
    low, high = samples["posterior"].quantiles([0.002, 0.998])
    marks = {m: samples[m].values[0] for m in MODELS if m in samples}
    low, high = min(low, *marks.values()), max(high, *marks.values())
    margin = 0.1 * (high - low) + 1e-6
    edges = np.linspace(low - margin, high + margin, 37)
    for source, style in (
        ("prior", {"color": _GREY}),
        ("posterior", {"color": _INNER, "alpha": 0.85}),
    ):
        if source in samples:
            values, weights = samples[source]
            counts = np.histogram(values.filled(np.inf), edges, weights=weights / weights.sum())[0]
            axes.stairs(counts, edges, fill=True, **style)
    for model, value in marks.items():
        axes.axvline(value, **MODELS[model])
    axes.set(xlabel=name, ylabel="probability", yticks=[])


def draw_data(axes: Axes, data: Measurements, scale: Array | None = None) -> None:
    """Points with errors. Many are drawn faintly, or binned where they are shown as a ratio."""
    z, value, sigma = data[:3]
    if scale is not None:
        z, value, sigma = (column[scale > 0] for column in (z, value, sigma))
        value, sigma = value / scale[scale > 0], sigma / scale[scale > 0]
    if len(z) <= _MANY_POINTS:
        axes.errorbar(z, value, sigma, **_POINTS, zorder=3)
        (low, high), precise = axes.get_ylim(), value[sigma < np.ptp(axes.get_ylim())]
        pad = 0.05 * (high - low)
        axes.set_ylim(min([low, *(precise - pad)]), max([high, *(precise + pad)]))
    elif scale is None:
        axes.errorbar(z, value, sigma, **_FAINT_POINTS, alpha=0.25, zorder=1, rasterized=True)
    else:
        bins = np.digitize(np.sqrt(z), np.linspace(0, np.sqrt(z.max()), 16)[1:-1])
        weight, at, mean = (np.bincount(bins, column / sigma**2) for column in (1, z, value))
        full = weight > 0
        axes.errorbar(
            at[full] / weight[full],
            mean[full] / weight[full],
            weight[full] ** -0.5,
            **_POINTS,
            zorder=3,
        )
