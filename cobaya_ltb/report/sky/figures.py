"""Maps of the sky, in Galactic coordinates with l = 0 in the middle and rising to the left."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...analysis.centres import Centres, SkyResiduals
from ...analysis.sky_search import LINEAR, SkySearch
from ...geometry.off_centre.directions import angles_of, unit_vectors
from ...numerics import Array
from ...probes.flows import LOCAL_GROUP
from ..drawing import BLUE, GREY, VERMILION, WIDTH, legend, logarithmic, panels, with_unit

_DIPOLE: dict[str, Any] = {"marker": "*", "markersize": 11, "color": "#F0E442", "mec": "black"}
_DIPOLE |= {"linestyle": "", "mew": 0.7, "label": "Local Group's motion (CMB dipole)"}
_COLOURS = {"void": BLUE, "overdensity": VERMILION}
_LONGITUDES, _LATITUDES = np.linspace(180, -180, 181), np.linspace(-90, 90, 91)


def on_map(vectors: Array) -> tuple[Array, Array]:
    """Where `vectors` on Galactic axes lie on the axes of a map."""
    longitude, latitude = angles_of(vectors)
    return -np.radians((longitude + 180) % 360 - 180), np.radians(latitude)


def _map(figure: Figure, box: tuple[float, float, float, float], title: str) -> Any:
    axes: Any = figure.add_axes(box, projection="mollweide")
    axes.set_xticks(
        np.radians([-120, -60, 0, 60, 120]), [f"{x}\u00b0" for x in (120, 60, 0, 300, 240)]
    )
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axes.tick_params(labelsize=7.5)
    axes.grid(color="grey", linewidth=0.3)
    axes.set_title(title, parse_math=False, size=9.5)
    axes.plot(*on_map(LOCAL_GROUP), **_DIPOLE, zorder=5)
    return axes


def _pixels() -> tuple[Array, Array, Array]:
    """A map's two coordinates, and the unit vector at each pair."""
    return (
        -np.radians(_LONGITUDES),
        np.radians(_LATITUDES),
        unit_vectors(*np.meshgrid(_LONGITUDES, _LATITUDES)),
    )


def score_map(found: SkySearch) -> Figure:
    """The score in every direction, at the radius and nonzero offset where it is largest."""
    scores = found.scores[:, 1:]
    i, j, k = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    radius, figure = found.radii[i], Figure(figsize=(WIDTH, 4.3))
    title = f"Radius {radius:g} Mpc, with its centre {radius * found.offsets[j + 1]:g} Mpc away"
    axes, (x, y, vectors) = _map(figure, (0.06, 0.17, 0.9, 0.68), title), _pixels()
    end = 1.15 * max(found.threshold, np.abs(scores).max())
    nearest = scores[i, j][(vectors @ found.directions.T).argmax(axis=-1)]
    mesh = axes.pcolormesh(x, y, nearest, cmap="RdBu", vmin=-end, vmax=end, rasterized=True)
    dots = axes.plot(*on_map(found.sources), ".", markersize=1.2, color="black", label="data")
    style = {"markersize": 9, "mfc": "none", "color": "black", "label": "largest |score|"}
    best = axes.plot(*on_map(found.directions[k]), "o", **style)
    bar = figure.colorbar(mesh, figure.add_axes((0.2, 0.11, 0.62, 0.03)), orientation="horizontal")
    bar.set_label("score (positive for a void); the lines mark p = 0.05 for the whole search")
    for sign in (-1, 1):
        bar.ax.axvline(sign * found.threshold, color="black", linewidth=2)
    legend(figure, [*dots, axes.lines[0], *best])
    return figure


def limits_figure(found: SkySearch) -> Figure:
    """The limit on the depth against the radius, for each offset, beside LCDM's own scatter."""
    figure, grid = panels(1, 1, 3.4, 0.55)
    axes, handles = grid[0, 0], []
    for offset, limits, marker in zip(found.offsets, found.limits.T, "os^D", strict=True):
        label = f"offset {offset:g} \u00d7 radius" if offset else "centred"
        handles += axes.plot(found.radii, limits, marker=marker, markersize=3.5, label=label)
    handles += axes.plot(found.radii, found.lcdm_depths, "k--", label="cosmic variance (95%)")
    top = 2 * max(found.limits.max(), LINEAR)
    handles.append(
        axes.axhspan(LINEAR, top, color=GREY, zorder=0, label="linear approximation fails")
    )
    logarithmic(axes.xaxis, (1, 2, 4, 8))
    logarithmic(axes.yaxis, (1, 3))
    axes.set(xlabel="radius [Mpc]", ylabel="largest depth allowed (95%)", xmargin=0.03)
    axes.set(ylim=(None, top), xticks=found.radii)
    legend(figure, handles, ncols=3)
    return figure


def centre_figure(centres: dict[str, Centres]) -> Figure:
    """For each kind of structure, the posterior of its centre's direction and of its distance."""
    figure, (x, y, vectors) = Figure(figsize=(WIDTH, 4.2)), _pixels()
    offsets: Any = figure.add_axes((0.12, 0.11, 0.8, 0.27))
    edges = np.linspace(0, max(each.offsets.max() for each in centres.values()), 31)
    for i, (kind, each) in enumerate(centres.items()):
        box = (0.05 + 0.49 * i if len(centres) > 1 else 0.29, 0.44, 0.44, 0.42)
        axes = _map(figure, box, f"{kind}: {each.share:.0%} of the posterior")
        colours = [(_COLOURS[kind], alpha) for alpha in (0.75, 0.3)]
        axes.contourf(x, y, each.credible_levels(vectors), [0, 0.68, 0.95], colors=colours)
        offsets.stairs(each.offset_shares(edges), edges, color=_COLOURS[kind], label=kind)
    offsets.set(xlabel="distance of the centre [Mpc]", ylabel="probability", yticks=[])
    offsets.legend(frameon=False)
    legend(
        figure,
        [Line2D([], [], **_DIPOLE)],
        title="Direction of the centre (68% and 95%)",
        title_fontsize=9.5,
    )
    return figure


def residual_maps(residuals: dict[str, SkyResiduals]) -> Figure:
    """A row for each of the `residuals`: the data and the best fit, less the best FLRW model."""
    figure = Figure(figsize=(WIDTH, 0.3 + 2.6 * len(residuals)))
    height = 2.6 / figure.get_figheight()
    for row, (name, each) in enumerate(reversed(residuals.items())):
        for column, (what, values) in enumerate(each.values.items()):
            left, bottom, end = 0.05 + 0.49 * column, row * height, each.ends[what]
            title = f"{each.points.title or name}, z < {each.reach:.2g}: {what}"
            axes = _map(figure, (left, bottom + 0.27 * height, 0.44, 0.62 * height), title)
            style = {"s": 7, "cmap": "RdBu_r", "vmin": -end, "vmax": end, "linewidths": 0.15}
            dots = axes.scatter(*on_map(each.directions), c=values, ec="grey", **style)
            box = figure.add_axes((left + 0.06, bottom + 0.18 * height, 0.32, 0.035 * height))
            bar = figure.colorbar(dots, box, orientation="horizontal", extend="both")
            bar.set_label(with_unit(f"{each.points.label} less the best FLRW", each.points.unit))
    legend(figure, [Line2D([], [], **_DIPOLE)])
    return figure
