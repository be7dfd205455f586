"""Several runs' bands and contours, overlaid."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..analysis.chain import Chain
from ..analysis.parameters import varies
from ..analysis.ranking import Overlay
from ..analysis.residuals import BinnedResiduals
from ..numerics import Array
from .contrast_figure import PER_CENT, finish_contrast, half_width, variance_handle
from .drawing import BLUE, Drawings, curves, label, legend, limits_of, panels
from .geometry_figures import clear_of_the_centre
from .residual_figure import draw_panels
from .triangle import overlaid

_COLOURS = (BLUE, "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9", "#999999")
_LINES = ("-", "-.", ":")  # dashes are for cosmic variance
_BANDS = ("H", "rho", "T1", "T2", "velocity", "Ok")
_CHARACTERS_IN_A_ROW = 105

Styles = dict[str, dict[str, Any]]


def _with_legend(
    rows: int, columns: int, height: float, handles: Sequence[Line2D]
) -> tuple[Figure, Any]:
    widths = sorted((len(str(handle.get_label())) + 7 for handle in handles), reverse=True)
    ncols = max(1, sum(total <= _CHARACTERS_IN_A_ROW for total in itertools.accumulate(widths)))
    extra = 0.17 * math.ceil(len(handles) / ncols)
    figure, axes = panels(rows, columns, height + extra, 0.2 + extra)
    legend(figure, handles, ncols=ncols)
    return figure, axes


def _handles(styles: Styles) -> list[Line2D]:
    handles = [Line2D([], [], **style) for style in styles.values()]
    for handle, name in zip(handles, styles, strict=True):
        handle.set_label(name)
    return handles


def _band_handle() -> Line2D:
    return Line2D([], [], color="black", alpha=0.13, linewidth=7, label="95% bands")


def _overlay(axes: Axes, bands: Mapping[str, tuple[Array, Array]], styles: Styles) -> None:
    """The edges of each 95% band, and a tint between them."""
    for name, (x, rows) in bands.items():
        axes.fill_between(x, rows[0], rows[4], color=styles[name]["color"], alpha=0.13, linewidth=0)
        axes.plot(x, rows[[0, 4]].T, **styles[name])
    axes.set_ylim(limits_of(*(rows for _, rows in bands.values())))


def _contrast(runs: Overlay, styles: Styles) -> Figure:
    figure, axes = _with_legend(1, 2, 2.9, [*_handles(styles), _band_handle(), variance_handle()])
    (signed, widths), r, bands = axes[0], runs.background.radii(), {}
    for name, view in runs.contrast.items():
        rows = curves(view.bands("contrast")["posterior"], PER_CENT)
        bands[name] = r, rows
        widths.plot(r, half_width(rows), **styles[name])
    _overlay(signed, bands, styles)
    finish_contrast(signed, widths, r, runs.background, runs.cosmic_variance)
    return figure


def _bands(runs: Overlay, styles: Styles) -> Figure:
    figure, axes = _with_legend(3, 2, 6.2, [*_handles(styles), _band_handle()])
    for panel, quantity in zip(axes.flat, _BANDS, strict=True):
        bands, power = {}, {"H": 1, "rho": 3}.get(quantity, 0)  # which takes out most of the growth
        for name, view in runs.cone.items():
            rows = curves(view.bands(quantity)["posterior"], (1 + view.x) ** power)
            shown = clear_of_the_centre(view.x) if quantity == "Ok" else slice(None)
            bands[name] = view.x[shown], rows[:, shown]
        _overlay(panel, bands, styles)
        divisor = {0: "", 1: r"\,/\,(1+z)", 3: r"\,/\,(1+z)^3"}[power]
        panel.set(xlabel="$z$", ylabel=f"{label(quantity, divisor)}, 95%")
    return figure


def _residuals(base: str, residuals: Mapping[str, BinnedResiduals], styles: Styles) -> Figure:
    drawn = {name: styles[name] for data in residuals.values() for name in data.fits}
    handles = _handles({f"{base} (best fit)": {"color": "black", "linestyle": "--"}} | drawn)
    rows = math.ceil(len(residuals) / 2)
    figure, axes = _with_legend(rows, 2, 0.3 + 2.05 * rows, handles)
    draw_panels(axes, residuals, styles)
    for panel in axes.flat[len(residuals) :]:
        panel.remove()
    return figure


def _triangle(chains: Sequence[Chain], names: Sequence[str], styles: Styles) -> Figure:
    figure = overlaid(chains, names, list(styles.values()))[0]
    pairs = zip(chains, styles.items(), strict=True)
    styles = dict(style for chain, style in pairs if any(varies(chain, x) for x in names))
    legend(figure, _handles(styles), loc="upper right", ncols=1, title="68% and 95%")
    return figure


def comparison_figures(
    chains: Mapping[str, Chain],
    runs: Overlay | None,
    names: Sequence[str],
    residuals: tuple[str, Mapping[str, BinnedResiduals]] = ("", {}),
) -> Drawings:
    """What draws each figure of a comparison. `names` are the parameters of the triangle."""
    looks = zip(chains, itertools.cycle(_COLOURS), itertools.cycle(_LINES))
    styles: Styles = {name: {"color": c, "linestyle": s, "linewidth": 1.1} for name, c, s in looks}
    drawings: Drawings = {}
    if runs:
        with_bands = {name: styles[name] for name in runs.cone}
        drawings["bands"] = lambda: _bands(runs, with_bands)
        drawings["contrast"] = lambda: _contrast(runs, with_bands)
    if residuals[1]:
        drawings["residuals"] = lambda: _residuals(*residuals, styles)
    if names:
        drawings["triangle"] = lambda: _triangle(list(chains.values()), names, styles)
    return drawings
