import re

import arviz
import matplotlib.pyplot as plt
import numpy as np
import pytest
from cobaya_ltb.analysis.figures import all_figures
from cobaya_ltb.analysis.observed import observed_data
from scipy import stats

from cobaya_ltb import InputError
from cobaya_ltb.analysis import Chain, Ensemble, Samples, load_chain
from cobaya_ltb.analysis.verdict import contrast, probability_of_zero
from cobaya_ltb.analysis.views import evaluate_views
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import flrw, lambda_void
from cobaya_ltb.report import drawing
from cobaya_ltb.report.triangle import triangle

from helpers import LTB, copy_run, run, small_run


def test_report_of_a_moved_run(real_run, tmp_path, capsys, rough_figures):
    root = copy_run(real_run, tmp_path)
    for path in tmp_path.iterdir():
        if not path.name.endswith((".1.txt", ".updated.yaml")):
            path.unlink()
    assert main(["report", str(root), "--output", str(tmp_path / "out"), "--samples", "400"]) == 0
    summary = capsys.readouterr().out
    assert "residuals, cone_today, copernican_tests, slice_t_star, beyond, contrast" in summary
    assert all(words in summary for words in ("R-1", "T1 = 0: p", "T2 = 0: p", "inside 1000 Mpc"))
    assert "planck2013_H0 gives no data" in summary
    written = (tmp_path / "out" / "test.txt").read_text()
    assert "p if dropped" in written and "p if dropped" not in summary
    p, again = (re.search(r"No: .*?(\d\.\d+)", text)[1] for text in (summary, written))
    assert p == again
    on_cone = re.search(r"quantities on today's cone: (.*?)\.\n", summary, re.S)[1]
    throughout = re.findall(r"(\w+)(?:;|$)", on_cone)
    assert "T1" in throughout and "D" not in throughout
    mostly_prior = re.search("- parameters: (.*)", summary)[1]
    assert "omlh2" in mostly_prior
    assert "H0" not in mostly_prior
    z, _, _, median, *_ = np.loadtxt(tmp_path / "out" / "tables" / "cone_today_H.txt")[0]
    error = 1.25 * 0.38 / np.sqrt(400)
    assert (z, median) == pytest.approx((0, load_chain(root)["H0"].quantiles(0.5)), abs=4.5 * error)


def test_the_triangles_labels_and_units_are_clear_of_its_ticks(real_run):
    with drawing.styled():
        figure = triangle(load_chain(real_run), names=["H0", "age"])
        figure.draw_without_rendering()
    labelled = [axes for axes in figure.axes if axes.get_xlabel()]
    assert len(labelled) == 2
    for axes in labelled:
        box = axes.xaxis.label.get_window_extent()
        assert 0 < box.y0 < box.y1 < min(x.get_window_extent().y0 for x in axes.get_xticklabels())
    plt.close(figure)


def test_report_needs_no_t_star_no_data_files_and_no_valid_latex(tmp_path, capsys, rough_figures):
    table = tmp_path / "H.txt"
    table.write_text("0.1 70 5\n0.5 90 8\n1 120 10\n")
    info = small_run(
        {"cobaya_ltb.Chronometers": {"data_file": str(table)}, "cobaya_ltb.Union21": None}
    )
    info["theory"][LTB].update(t_star=None, function_prior="paper", H_data=str(table))
    info["params"] = {"h_2": {"derived": "lambda H0: H0 / 50", "latex": r"\nonsense{ 5% $"}}
    run(info, output=str(tmp_path / "run"))
    table.unlink()
    assert main(["report", str(tmp_path / "run"), "--samples", "60", "--params", "H0", "h_2"]) == 0
    summary = capsys.readouterr().out
    assert re.search("Chronometers is not drawn: .*no such file", summary)
    assert re.search(r"cobaya_ltb.Union21 +580 ", summary)


@pytest.mark.parametrize(
    ("old", "new"),
    [("paper_rho_length: 1.6", "paper_rho_length: 1.5"), ("n_modes: 24", "n_modes: 26")],
)
def test_a_chain_that_is_not_reproduced_is_refused(real_run, tmp_path, capsys, old, new):
    yaml = copy_run(real_run, tmp_path).with_suffix(".updated.yaml")
    yaml.write_text(yaml.read_text().replace(old, new))
    assert main(["report", str(tmp_path / real_run.name), "--quiet"]) == 2
    assert "updated YAML" in capsys.readouterr().err
    assert not list(tmp_path.glob("*_report"))


def test_a_script_for_the_first_release_still_draws_its_figures(real_run, rough_figures):
    chain = load_chain(real_run)
    posterior = chain.posterior(20)
    views = evaluate_views(posterior, chain.prior(20), chain.theory.t_star)
    figures = dict(all_figures(chain, posterior, views, observed_data(chain, posterior)[0]))
    assert list(figures) == ["cone_today", "copernican_tests", "slice_t_star", "beyond", "triangle"]
    labels = {line.get_label() for line in figures["cone_today"].axes[0].lines}
    assert {"\u039bCDM (70, 0.3)", "GBH void"} <= labels
    plt.close("all")


def test_a_missing_chain_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.updated\.yaml"):
        load_chain(tmp_path / "absent")


def test_bands_are_weighted_and_masked_where_samples_do_not_reach():
    ensemble = Ensemble([flrw(H0) for H0 in (60, 70, 80, 99)], [1, 6, 2, 1])
    assert ensemble.cone(z=0)["H"].quantiles([0.05, 0.5, 0.85]).ravel().tolist() == pytest.approx(
        [60, 70, 80]
    )
    ends = [spacetime.cone(10.5).z_max for spacetime in ensemble.spacetimes[:3]]
    band = ensemble.cone(10.5, z=[0.5, (ends[0] + ends[1]) / 2])["D"].band()
    assert band.coverage.tolist() == pytest.approx([0.9, 0.8])  # the last is younger than 10.5 Gyr
    shells = ensemble.slice(9, fraction=[0, 1])
    np.testing.assert_allclose(shells["r"].values[:, 1], shells["r_max"].values)


def test_quantiles_are_numpys():
    rng = np.random.default_rng(0)
    values, weights = rng.normal(size=(50, 3)), rng.integers(0, 4, 50).astype(float)
    values[::2, 1], values[:, 2], levels = np.nan, np.nan, [0, 0.1, 0.5, 0.77, 1]
    found = Samples(np.ma.masked_invalid(values), weights).quantiles(levels)
    for column, rows in enumerate((weights > 0, (weights > 0) & (np.arange(50) % 2 == 1))):
        options = {"weights": weights[rows], "method": "inverted_cdf"}
        assert (
            found[:, column].tolist()
            == np.quantile(values[rows, column], levels, **options).tolist()
        )
    assert found.mask[:, 2].all()


def test_density_contrast_of_a_compensated_void():
    inside, outside = contrast(
        Ensemble([lambda_void(depth=0.4, radius=300)]), np.array([0, 2000]), 3000
    ).values[0]
    assert (inside, outside) == pytest.approx((-0.4, 0), abs=1e-6)


def test_the_verdict_is_the_level_of_a_simultaneous_band():
    n = 100_000
    draws = np.random.default_rng(0).normal([2.5, 0, 0], 1, (n, 3)) * [1, 5, 20]
    p = probability_of_zero(Samples(np.ma.array(draws), np.ones(n)))
    # The error of the band's half-width, 0.5%, moves p by 0.001; counting adds 0.0006.
    assert p == pytest.approx(1 - (1 - 2 * stats.norm.sf(2.5)) ** 3, abs=4.5 * 0.0012)


def test_masked_values_do_not_inflate_p():
    draws = np.ma.array(np.random.default_rng(0).normal([2.5, 0, 0], 1, (20_000, 3)))
    whole = probability_of_zero(Samples(draws, np.ones(20_000)))
    draws = np.ma.vstack([draws, np.ma.masked_all((5000, 3))])
    assert probability_of_zero(Samples(draws, np.ones(25_000))) == pytest.approx(whole)
    draws[:, 2] = np.ma.masked
    fewer = probability_of_zero(Samples(draws, np.ones(25_000)))
    assert fewer == pytest.approx(1 - (1 - 2 * stats.norm.sf(2.5)) ** 2, abs=4.5 * 0.002)


def test_the_report_finds_the_effective_samples_that_the_sampler_logged(real_run):
    """The sampler also counts the point at which it stands, which is not yet a row."""
    logged, rhat = np.loadtxt(f"{real_run}.progress", usecols=(5, 6), ndmin=2)[-1]
    state = load_chain(real_run).convergence()
    assert state.ess == pytest.approx(logged, rel=0.02)
    assert state.Rhat == pytest.approx(rhat, abs=2e-4)


def test_a_derived_parameter_whose_tails_mix_slowly_sets_the_effective_samples():
    a, slow = np.random.default_rng(0).normal(size=(2, 8000))
    slow = slow.clip(-1.7, 1.7)
    slow[1000:1600] = np.sign(slow[1000:1600]) * (2 + a[:600] ** 2)  # both tails, in one spell
    info = {"params": {"a": {"prior": {"min": -9, "max": 9}}, "slow": {"derived": True}}}
    rows = np.column_stack([1 + 0 * a, 0 * a, a, slow, 0 * a])
    state = Chain(
        info, ["weight", "minuslogpost", "a", "slow", "minuslogprior"], [rows]
    ).convergence()
    assert state.worst == "slow"
    expected = arviz.ess(slow[None], method="tail", prob=(0.05, 0.95))
    assert state.ess <= 1.01 * expected < 200
