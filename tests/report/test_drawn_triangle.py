"""The triangle plot: each parameter on the axis that names it, and the models' marks."""

import itertools

import numpy as np
import pytest
from matplotlib.contour import ContourSet
from matplotlib.path import Path

from cobaya_ltb.analysis import load_chain
from cobaya_ltb.report.triangle import triangle

import drawn
from known_chains import WEIGHTS, contrast

H0, OMEGAM, AGE = "$H_0$\n[km/s/Mpc]", r"$\Omega_\mathrm{m}$", "$t_0$\n[Gyr]"


def grid_of(figure):
    """The panels by row and column."""
    specs = {axes: axes.get_subplotspec() for axes in figure.axes}
    return {(spec.rowspan.start, spec.colspan.start): axes for axes, spec in specs.items()}


def assert_marks(figure, entry, values, rel):
    for (row, column), axes in grid_of(figure).items():
        upright, level = drawn.rules(axes, entry)
        assert upright == [pytest.approx(values[column], rel=rel, abs=1e-6)]
        assert level == ([] if row == column else [pytest.approx(values[row], rel=rel, abs=1e-6)])


def test_the_axes_are_named_in_the_order_asked_for(flat):
    grid = grid_of(flat.figures["triangle"])
    assert [grid[2, i].get_xlabel() for i in range(3)] == [H0, OMEGAM, AGE]
    assert [grid[i, 0].get_ylabel() for i in (1, 2)] == [OMEGAM, AGE]


@pytest.mark.parametrize(("i", "name"), list(enumerate(["H0", "omegam", "t0"])))
def test_each_density_has_the_weighted_mean_and_scatter(flat, i, name):
    mean, scatter = drawn.moments(np.array([getattr(x, name) for x in flat.models]), WEIGHTS)
    found = drawn.moments(*grid_of(flat.figures["triangle"])[i, i].lines[0].get_data())
    assert found[0] == pytest.approx(mean, abs=0.05 * scatter)
    assert found[1] == pytest.approx(scatter, rel=0.1)  # smoothing by 0.3 sigma adds 4%


def test_the_contours_go_round_the_heavy_rows(flat):
    values = np.array([[x.H0, x.omegam, x.t0] for x in flat.models])
    for column, row in itertools.combinations(range(3), 2):
        axes = grid_of(flat.figures["triangle"])[row, column]
        (filled,) = [x for x in axes.collections if isinstance(x, ContourSet) and x.filled]
        inner = filled.get_paths()[-1].contains_points(values[:, [column, row]])
        assert inner[WEIGHTS >= 60].all()
        assert not inner[[0, -1]].any()


def test_the_best_flrw_is_marked(flat):
    best = flat.best_flrw
    assert_marks(flat.figures["triangle"], "best FLRW", [best.H0, best.omegam, best.t0], 1e-3)


def test_the_truth_is_marked_apart_from_the_best_flrw(void):
    figure, truth = void.figures["triangle"], void.truth
    assert_marks(figure, "truth", [truth.cone(z=0).H[0], contrast(truth, 300)[0]], 1e-5)
    assert_marks(figure, "best FLRW", [void.best_flrw.H0, 0], 1e-3)


def test_the_contours_hold_68_and_95_per_cent(gaussian):
    axes = grid_of(gaussian.figures["triangle"])[1, 0]
    (filled,) = [x for x in axes.collections if isinstance(x, ContourSet) and x.filled]
    rows = np.column_stack([gaussian.columns["H0"], gaussian.columns["omegam"]])
    for path, level in zip(filled.get_paths(), (0.95, 0.68), strict=True):
        outlines = [Path(ring).contains_points(rows) for ring in path.to_polygons()]
        error = np.sqrt(level * (1 - level) / len(rows))
        assert np.any(outlines, axis=0).mean() == pytest.approx(level, abs=4 * error)


def test_a_mark_beyond_its_panel_is_pointed_to(flat_chain):
    marks = {"homogeneous": {"H0": 50.0, "omegam": 0.3}, "truth": {"H0": 90.0}}
    grid = grid_of(triangle(load_chain(flat_chain.root), marks, ["H0", "omegam"]))
    assert [text.get_text() for text in grid[0, 0].texts] == ["\u219050", "90\u2192"]
    assert not grid[1, 1].texts
