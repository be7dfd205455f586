"""The figure and the tables of residuals, on data that were moved by known amounts."""

from pathlib import Path

import numpy as np
import pytest
from cobaya.yaml import yaml_load_file
from matplotlib.figure import Figure

from cobaya_ltb import DataPoints
from cobaya_ltb.analysis.confrontation import Confrontation
from cobaya_ltb.analysis.ensemble import Samples
from cobaya_ltb.analysis.residuals import BinnedResiduals
from cobaya_ltb.report.residual_figure import _draw, residual_figure
from cobaya_ltb.report.tables import _write_residuals

import drawn
from known_chains import quantiles, read_table

LABELS = {
    "cobaya_ltb.Chronometers": "Δ$H$/$H$ [%]",
    "cobaya_ltb.Distances": "Δ$D$/$D$ [%]",
    "cobaya_ltb.Density": r"Δ$\rho$/$\rho$ [%]",
    "cobaya_ltb.RedshiftDrift": r"Δ$\mathrm{d}z/\mathrm{d}w$ [1/Gyr]",
    "cobaya_ltb.Union21": r"Δ$\mu$ [mag]",
    "cobaya_ltb.BAO": "difference [%]",
    "H0.riess2020": "Δ$H_0$ [km/s/Mpc]",
}
CASES = [*(("flat", name) for name in LABELS), *(("void", name) for name in list(LABELS)[:2])]


def title_of(run, name):
    """A data set is known by its file."""
    options = yaml_load_file(f"{run.root}.updated.yaml")["likelihood"][name]
    return Path(options["data_file"]).name if options.get("data_file") else name


def panel_of(run, name):
    return drawn.panel(run.figures["residuals"], LABELS[name], title=title_of(run, name))


def near(expected, sigma):
    """The search for the best FLRW may stop a little short of it."""
    return pytest.approx(expected, abs=0.02 * sigma.min())


def by_place(columns):
    """From left to right, whichever series each belongs to."""
    table = np.hstack(columns)
    return table[:, table[0].argsort()]


def drawn_posterior(axes):
    """x and the five quantiles, from a band or from a box at each point."""
    if drawn.lines(axes, "median"):
        return np.vstack(drawn.posterior(axes))
    outer, inner = drawn.bars(axes, "95%"), drawn.bars(axes, "68%")
    x, median = np.hstack(drawn.lines(axes, "median", "_"))
    assert (np.array([outer, inner])[..., 0] == x[:, None]).all()
    return by_place([[x, outer[:, 0, 1], inner[:, 0, 1], median, inner[:, 1, 1], outer[:, 1, 1]]])


@pytest.mark.parametrize(("run", "name"), CASES, indirect=["run"])
def test_a_panel_draws_the_data_less_the_best_flrw(run, name):
    axes = panel_of(run, name)
    z, value, sigma = run.data[name].residuals(run.best_flrw)
    x, y, down, up = by_place(drawn.points(axes))
    assert y == near(value, sigma)
    assert np.array([down, up]) == pytest.approx(np.array([sigma, sigma]), rel=1e-3)
    if z is not None:  # BAO's two distances stand on either side of their redshift
        assert x == pytest.approx(z, abs=0.02 if "BAO" in name else 1e-9)
        assert axes.get_xlabel() == "$z$"
    assert drawn.in_view(axes, x, [y - down, y + up])
    assert drawn.rules(axes, "best FLRW") == ([], [0])


@pytest.mark.parametrize(("run", "name"), CASES, indirect=["run"])
def test_a_panel_draws_the_posterior_less_the_best_flrw(run, name):
    axes = panel_of(run, name)
    found = drawn_posterior(axes)
    assert found[0] == pytest.approx(by_place(drawn.points(axes))[0])
    assert found[1:] == near(run.predicted(name), run.data[name].residuals(run.best_flrw)[2])


@pytest.mark.parametrize(
    ("name", "marker"), [("cobaya_ltb.Chronometers", None), ("cobaya_ltb.Distances", "x")]
)
def test_a_panel_draws_the_truth_less_the_best_flrw(void, name, marker):
    table, (x, y) = void.data[name], drawn.line(panel_of(void, name), "truth", marker)
    z, _, sigma = table.residuals(void.best_flrw)
    assert x == pytest.approx(z)
    assert y == near(table.excess(table.predict(void.truth), void.best_flrw), sigma)


def test_each_kind_of_bao_distance_has_its_own_name(flat):
    axes, table = panel_of(flat, "cobaya_ltb.BAO"), flat.data["cobaya_ltb.BAO"]
    _, value, sigma = table.residuals(flat.best_flrw)
    labels = [container.get_label() for container in axes.containers]
    series = dict(zip(labels, drawn.points(axes), strict=True))
    assert set(drawn.legend_of(axes)) == set(series)
    for kind in "MH":
        expected = value[table.kinds == f"D{kind}_over_rs"]
        assert series[rf"$D_{kind}/r_\mathrm{{d}}$"][1] == near(expected, sigma)


def test_a_binned_panel_says_so(flat):
    titles = [text.get_text() for axes in flat.figures["residuals"].axes for text in axes.texts]
    assert [x for x in titles if "binned" in x] == ["mu.txt: 75 points, binned"]


@pytest.mark.parametrize("run", ["flat", "void"], indirect=True)
def test_each_likelihoods_chi2_is_drawn_beside_its_name(run):
    axes = drawn.panel(run.figures["residuals"], x=r"$\chi^2$ less that of the best FLRW")
    places = {text.get_text(): text.get_position()[1] for text in axes.texts}
    outer, inner = ({bar[0, 1]: bar[:, 0] for bar in drawn.bars(axes, x)} for x in ("95%", "68%"))
    medians = {y: x for x, y in drawn.line(axes, "median", "|").T}
    assert len(places) == len(medians) == len(run.data)
    for name, reference in run.chi2(run.best_flrw).items():
        y = places[title_of(run, name)]
        found = [outer[y][0], inner[y][0], medians[y], inner[y][1], outer[y][1]]
        expected = quantiles([run.chi2(model)[name] for model in run.models]) - reference
        assert found == pytest.approx(expected, abs=0.05)
        assert drawn.in_view(axes, found, y)
    assert drawn.rules(axes, "best FLRW") == ([0], [])


@pytest.mark.parametrize(("run", "name"), CASES, indirect=["run"])
def test_a_table_of_residuals(run, name):
    path = run.folder / "tables" / f"residuals_{list(run.data).index(name) + 1}.txt"
    table, (z, value, sigma) = read_table(path), run.data[name].residuals(run.best_flrw)
    unit = LABELS[name].rpartition("[")[2].rstrip("]")
    assert path.read_text("utf-8").startswith(
        f"# {name}, less the best homogeneous model, in {unit}\n"
    )
    assert table["z"] == pytest.approx([np.nan] if z is None else z, nan_ok=True)
    assert table["data"] == near(value, sigma)
    assert table["sigma"] == pytest.approx(sigma, rel=1e-3)
    found = np.array([table[x] for x in ("low95", "low68", "median", "high68", "high95")])
    assert found == near(run.predicted(name), sigma)
    kinds = run.data[name].kinds if "BAO" in name else run.data[name].quantity
    assert (table["kind"] == kinds).all()


def test_a_survey_at_one_redshift_has_no_other_on_its_axis():
    z, kinds, ones = np.full(2, 1.48), np.array(["DM_over_rs", "DH_over_rs"]), np.ones(2)
    points = DataPoints(ones, ones, ones, z=z, kinds=kinds, quantity="BAO")
    band = Samples(np.ma.masked_invalid(np.eye(2)), ones).band()
    _draw(
        axes := Figure().subplots(), BinnedResiduals(points, kinds, z, ones, ones, band, None), {}
    )
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["1.48"]


def one_point(is_upper_limit):
    """A datum of 2 +- 0.5 above the reference."""
    points = DataPoints(3, 1, 0.5, is_upper_limit=is_upper_limit)
    band = Samples(np.ma.masked_invalid([[1.9], [2.1]]), np.ones(2)).band()
    return BinnedResiduals(points, np.array([""]), None, np.array([2.0]), points.sigma, band, None)


def test_an_upper_limit_has_its_error_above_and_an_arrow_below(tmp_path):
    _draw(axes := Figure().subplots(), one_point(True), {})
    assert drawn.points(axes)[0].ravel().tolist() == [0, 2, 0, 0.5]
    (head,) = [line.get_xydata()[0] for line in axes.lines if line.get_marker() == "v"]
    shafts = [bar[:, 1].tolist() for each in axes.collections for bar in each.get_segments()]
    assert head[0] == 0 and head[1] < 1.5 and [head[1], 2] in shafts
    assert drawn.in_view(axes, 0, [head[1], 2.5])
    for is_limit in (True, False):
        _write_residuals(tmp_path / "table.txt", "mine", one_point(is_limit))
        assert ("an upper limit" in (tmp_path / "table.txt").read_text()) == is_limit


@pytest.mark.parametrize("n_panels", [0, 1, 2])
@pytest.mark.parametrize("name", ["BAO", "W" * 12, "planck_2018_highl_plik.TTTEEE_lite_native"])
def test_a_likelihoods_name_is_clear_of_its_chi2(name, n_panels):
    band = Samples(np.ma.masked_invalid([-3.0, 11]), np.ones(2)).band()
    residuals = {str(i): one_point(False) for i in range(n_panels)}
    figure = residual_figure(Confrontation({}, residuals=residuals, chi2_excess={name: band}))
    axes = drawn.panel(figure, title=name)
    start, end = axes.transData.transform(drawn.bars(axes, "95%")[0])[:, 0]
    assert axes.bbox.x0 < start < end < axes.texts[0].get_window_extent().x0
    assert end - start > 0.8 * figure.dpi
    assert len(figure.axes) == n_panels + 1
    assert not any(axes.bbox.overlaps(other.bbox) for other in figure.axes if other is not axes)
