"""The figure of today's density contrast."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.contrast import NEGLIGIBLE, SIGMAS_95, Background
from ..analysis.copernican import Profile
from ..analysis.views import View
from ..numerics import Array
from .drawing import (
    BLUE,
    VERMILION,
    common_handles,
    curves,
    draw_bands,
    fill_posterior,
    label,
    legend,
    limits_of,
    logarithmic,
    panels,
)

PER_CENT = 0.01
_VARIANCE: dict[str, Any] = {"color": VERMILION, "linestyle": "--", "linewidth": 1.1}
_LINEAR_PART, _TICKS = 3, (-100, -30, -10, -3, 0, 3, 10, 30, 100, 300)  # per cent


def variance_handle() -> Line2D:
    """The legend's entry for cosmic variance."""
    return Line2D([], [], **_VARIANCE, label="\u039bCDM cosmic variance (95%)")


def half_width(rows: Array) -> Array:
    """Of a 95% band in per cent; NaN where the model fixes the contrast."""
    width = rows[4] - rows[0]
    return np.where(width > NEGLIGIBLE / PER_CENT, width / 2, np.nan)


def _finish_signed(axes: Axes, r: Array, background: str, cosmic_variance: Array) -> None:
    known = np.isfinite(cosmic_variance)
    both_signs = np.outer(cosmic_variance[known] / PER_CENT, [-1, 1])
    axes.plot(r[known], both_signs, **_VARIANCE, zorder=4)
    axes.axhline(0, color="black", linewidth=0.5)
    low, high = axes.get_ylim()
    axes.set_yscale("asinh", linear_width=_LINEAR_PART)
    axes.set_yticks(_TICKS, [f"{tick:g}".replace("-", "\u2212") for tick in _TICKS])
    axes.set_yticks([], minor=True)
    axes.set_ylim(np.clip(low, -100, -10), np.clip(high, 10, 300))
    note = f"linear within \u00b1{_LINEAR_PART}%, logarithmic beyond"
    axes.text(0.97, 0.04, note, ha="right", fontsize=7, color="#555555", transform=axes.transAxes)
    axes.set_ylabel(f"mean density inside $r$ today,\nagainst {background} [%]")
    logarithmic(axes.xaxis)
    axes.set(xlabel=label("r"), xlim=(r[0], r[-1]))


def finish_contrast(
    signed: Axes, widths: Axes, r: Array, background: Background, cosmic_variance: Array
) -> None:
    """Add cosmic variance and the labels to the two panels of a contrast figure."""
    _finish_signed(signed, r, str(background), cosmic_variance)
    known = np.isfinite(cosmic_variance)
    scatter = cosmic_variance[known] / PER_CENT
    widths.plot(r[known], scatter, **_VARIANCE)
    logarithmic(widths.yaxis, (1, 3))
    widths.set_ylim(bottom=max(widths.get_ylim()[0], scatter.min(initial=1) / 3))
    logarithmic(widths.xaxis)
    widths.set(xlabel=label("r"), ylabel="half-width of the 95% range [%]", xlim=(r[0], r[-1]))


def contrast_figure(
    contrast: View, background: Background, cosmic_variance: Array, warning: str = ""
) -> Figure:
    """The contrast against radius, and beside it the width of its 95% range, with any `warning`."""
    bands = {
        s: x for s, x in contrast.bands("contrast").items() if s in ("posterior", "prior", "truth")
    }
    figure, axes = panels(1, 2, 3.1)
    legend(figure, [*common_handles(bands), variance_handle()])
    (signed, widths), r = axes[0], contrast.x
    draw_bands(signed, r, bands, PER_CENT)
    rows = {source: curves(band, PER_CENT) for source, band in bands.items()}
    if "prior" in rows:
        signed.set_ylim(limits_of(*rows.values()))
        widths.plot(r, half_width(rows["prior"]), color="#AAAAAA", linewidth=2.5)
    widths.plot(r, half_width(rows["posterior"]), color=BLUE, linewidth=1.5)
    finish_contrast(signed, widths, r, background, cosmic_variance)
    if warning:
        widths.text(0.03, 0.04, warning, fontsize=8.5, color=VERMILION, transform=widths.transAxes)
    return figure


def best_profile_figure(profile: Profile) -> Figure:
    """The contrast that the Copernican test prefers, with its errors and cosmic variance."""
    figure, axes = panels(1, 1, 3.1)
    handles = common_handles(())
    handles[0].set_label("best profile")
    legend(figure, [*handles, variance_handle()])
    panel, r = axes[0, 0], profile.r
    sigmas = np.array([[-SIGMAS_95], [-1], [0], [1], [SIGMAS_95]])
    rows = (profile.contrast + sigmas * profile.sigma) / PER_CENT
    fill_posterior(panel, r, rows)
    panel.set_ylim(limits_of(rows))
    _finish_signed(panel, r, "the last shell", profile.cosmic_variance)
    return figure
