"""Every data set of a run against the best homogeneous model, one panel each."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analysis.confrontation import Confrontation
from ..analysis.ensemble import Band
from ..analysis.residuals import BinnedResiduals
from ..numerics import Array
from .drawing import (
    BLUE,
    INNER,
    MODELS,
    OUTER,
    POINTS,
    curves,
    fill_posterior,
    is_typesettable,
    logarithmic,
    new_figure,
)

_KINDS = {
    "DM_over_rs": r"$D_M/r_\mathrm{d}$",
    "DH_over_rs": r"$D_H/r_\mathrm{d}$",
    "DV_over_rs": r"$D_V/r_\mathrm{d}$",
    "DA_over_rs": r"$D_A/r_\mathrm{d}$",
    "rs_over_DV": r"$r_\mathrm{d}/D_V$",
    "Hz_rs": r"$H r_\mathrm{d}$",
    "F_AP": r"$F_\mathrm{AP}$",
    **{f"v_{axis}": f"$v_{axis}$" for axis in "xyz"},
    "thetastar": r"$\theta_*$",
    "ombh2": r"$\Omega_\mathrm{b}h^2$",
    "ombch2": r"$\Omega_\mathrm{bc}h^2$",
}
_MARKERS: tuple[dict[str, Any], ...] = (
    {"fmt": "o"},
    {"fmt": "s", "markerfacecolor": "white"},
    {"fmt": "^"},
    {"fmt": "D"},
)
_ENOUGH_FOR_A_BAND = 10
_LONG_NAME = 18  # characters; a longer one gives the panel of chi2 a row of its own
_ARROW = 1.5  # the length of an upper limit's, in sigmas


def _short(name: str) -> str:
    return name.removeprefix("cobaya_ltb.")


def _as_text(text: str) -> str:
    """A user's label, whose dollar signs are shown as typed unless they hold valid mathematics."""
    return text if is_typesettable(text) else text.replace("$", r"\$")


def _kind(kind: str) -> str:
    return _KINDS.get(kind) or _as_text(kind)


def _axis_label(data: BinnedResiduals) -> str:
    name, unit = _as_text(data.points.label), _as_text(data.unit)
    if not name:
        return f"difference [{unit}]"
    return (
        f"\u0394{name}/{name} [{unit}]"
        if data.points.scale == "relative"
        else f"\u0394{name} [{unit}]"
    )


def _boxes(axes: Axes, x: Array, rows: Array) -> None:
    for low, high, colour in ((0, 4, OUTER), (1, 3, INNER)):
        axes.vlines(x, rows[low], rows[high], color=colour, linewidth=6, zorder=1)
    axes.plot(x, rows[2], "_", color=BLUE, markersize=6)


def _upper_limits(axes: Axes, x: Array, value: Array, sigma: Array, label: str) -> None:
    """A level stroke with its error above it only, and an arrow to the values that are allowed."""
    stroke: dict[str, Any] = {"fmt": "_", "markersize": 14, "markeredgewidth": 1.2, "zorder": 3}
    axes.errorbar(x, value, [0 * sigma, sigma], **POINTS | stroke, label=label)
    tips, colour = value - _ARROW * sigma, POINTS["color"]
    axes.vlines(x, tips, value, color=colour, linewidth=1.2, zorder=3)
    axes.plot(x, tips, "v", color=colour, markersize=5, zorder=3)


def _draw(axes: Axes, data: BinnedResiduals, styles: Mapping[str, dict[str, Any]]) -> None:
    kinds = sorted(dict.fromkeys(data.kinds), key=bool)
    models = [(values, styles[name]) for name, values in data.fits.items()]
    models += [] if data.truth is None else [(data.truth, MODELS["truth"])]
    if data.z is None:
        x = np.arange(len(data.value), dtype=float)
        axes.set_xticks(x, [_kind(kind) for kind in data.kinds])
        axes.set_xlim(-0.6, x[-1] + 0.6)
        series = {"": np.ones(len(x), bool)}
    else:
        x, series = data.z.copy(), {kind: data.kinds == kind for kind in kinds}
        axes.set(xlabel="$z$", xmargin=0.04)
        if data.points.quantity == "mu":
            logarithmic(axes.xaxis, (1, 3))
        elif len(kinds) > 1:  # points at one redshift, as BAO has, are set a little apart
            shared = np.array([np.count_nonzero(data.z == z) > 1 for z in x])
            sides = np.array([kinds.index(kind) % 2 - 0.5 for kind in data.kinds])
            x += np.where(shared, sides, 0) * 0.035 * (np.ptp(x) or x[0])
        if not np.ptp(data.z):  # a scale would put those points at redshifts that they do not have
            axes.set_xticks(data.z[:1], [f"{data.z[0]:g}"])
            axes.set_xlim(0.93 * data.z[0] - 1e-3, 1.07 * data.z[0] + 1e-3)
    for (kind, chosen), marker in zip(series.items(), itertools.cycle(_MARKERS)):
        is_band = chosen.sum() >= _ENOUGH_FOR_A_BAND
        if data.posterior is not None:
            rows = curves(data.posterior)[:, chosen]
            (fill_posterior if is_band else _boxes)(axes, x[chosen], rows)
        for values, look in models:
            style: dict[str, Any] = (
                {} if is_band else {"linestyle": "", "marker": "x", "markersize": 4}
            )
            axes.plot(x[chosen], values[chosen], **look | style)[0].set_label("_")
        points = x[chosen], data.value[chosen], data.sigma[chosen]
        style = POINTS | marker | {"markersize": 2.2 if is_band else 3, "markeredgewidth": 0.6}
        if data.points.is_upper_limit:
            _upper_limits(axes, *points, _kind(kind))
        else:
            axes.errorbar(*points, **style, label=_kind(kind), zorder=3)
    if len(series) > 1:
        low, high = axes.get_ylim()
        axes.set_ylim(low - 0.2 * (high - low))
        axes.legend(frameon=False, ncols=4, loc="lower center", fontsize=8, columnspacing=0.8)
    axes.axhline(0, color="black", linestyle="--", linewidth=1)
    axes.set_ylabel(_axis_label(data))


def _title(name: str, residuals: Mapping[str, BinnedResiduals]) -> str:
    """The name of a likelihood's data set, unless the input has given it a name of its own."""
    is_named = name in residuals and name.startswith("cobaya_ltb.")
    return (is_named and residuals[name].points.title) or _short(name)


def _draw_chi2(axes: Axes, excess: Mapping[str, Band], titles: Sequence[str]) -> None:
    """Any likelihood can be shown in this way, even one whose data are hidden."""
    y = -np.arange(len(excess))
    rows = np.array([band[:5] for band in excess.values()]).T
    for low, high, colour in ((0, 4, OUTER), (1, 3, INNER)):
        axes.hlines(y, rows[low], rows[high], color=colour, linewidth=5)
    axes.plot(rows[2], y, "|", color=BLUE, markersize=5)
    axes.axvline(0, **MODELS["homogeneous"])
    low, high = min(rows.min(), -1), max(rows.max(), 1)
    style: dict[str, Any] = {"ha": "right", "va": "center", "size": 8, "parse_math": False}
    texts = [
        axes.text(0.98, at, name, transform=axes.get_yaxis_transform(), **style)
        for name, at in zip(titles, y.tolist(), strict=True)
    ]
    widest = max(text.get_window_extent().width for text in texts) / axes.bbox.width
    span = (high - low) / max(0.92 - widest, 0.2)  # so that the bars end before the names begin
    left = low - 0.03 * span
    axes.set(yticks=[], ylim=(y[-1] - 0.7, 0.7), xlim=(left, left + span))
    axes.set_xlabel(r"$\chi^2$ less that of the best FLRW")


def draw_panels(
    axes: Any, residuals: Mapping[str, BinnedResiduals], styles: Mapping[str, dict[str, Any]]
) -> None:
    """Draw each of the `residuals` in one of the `axes`, with its fits in their `styles`."""
    for panel, (name, data) in zip(axes.flat, residuals.items(), strict=False):
        _draw(panel, data, styles)
        title = _title(name, residuals)
        if data.is_binned:
            title += f": {len(data.points.value)} points, binned"
        if data.points.is_upper_limit:
            title += ": an upper limit"
        low, high = panel.get_ylim()
        panel.set_ylim(top=high + 0.14 * (high - low))
        panel.text(
            0.03, 0.95, title, transform=panel.transAxes, va="top", size=8.5, parse_math=False
        )


def residual_figure(found: Confrontation) -> Figure:
    """A panel for each likelihood that offers its points, and one for the chi2 of all."""
    residuals, sources = found.residuals, list(found.marks)
    titles = [_title(name, residuals) for name in found.chi2_excess]
    is_wide = max(map(len, titles)) > _LONG_NAME
    rows = math.ceil((len(residuals) + 1 + is_wide) / 2)
    figure, axes = new_figure(rows, 2, 0.3 + 2.05 * rows, bool(residuals), sources)
    draw_panels(axes, residuals, {})
    spare = list(axes.flat[len(residuals) :])
    last = figure.add_subplot(spare[0].get_gridspec()[-1, :]) if is_wide else spare.pop(0)
    for panel in spare:
        panel.remove()
    _draw_chi2(last, found.chi2_excess, titles)
    return figure
