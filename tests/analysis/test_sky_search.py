"""The search over the sky, and chains off the centre, on made-up supernovae."""

import re
from dataclasses import replace

import numpy as np
import pytest
from cobaya import LoggedError, post
from getdist import loadMCSamples
from scipy import stats

from cobaya_ltb import InputError
from cobaya_ltb.analysis import copernican_test, load_chain, search_sky
from cobaya_ltb.analysis.findings import examine
from cobaya_ltb.analysis.sky_search import SkyResponse
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import dark_energy, lambda_void
from cobaya_ltb.geometry.off_centre.directions import unit_vectors
from cobaya_ltb.probes import flows
from cobaya_ltb.probes.profile_search import Whitening
from cobaya_ltb.probes.templates import Bank
from cobaya_ltb.report import compare
from cobaya_ltb.report.sky import figures
from cobaya_ltb.report.sky.words import QUESTION, search_answer
from cobaya_ltb.report.summary import summary

from helpers import FREE, PCN, example, reference, run, saved, sentence
from known_chains import numbers
from made_up_sky import DIPOLE, SN, sample, sky_input, write_table

TOWARDS = unit_vectors(130, -20)
DEPTH, RADIUS, OFFSET = 0.2, 800, 400


def degrees_between(one, other):
    return np.degrees(np.arccos(one @ other / np.linalg.norm(one) / np.linalg.norm(other)))


@pytest.fixture(scope="module")
def void_table(tmp_path_factory):
    void = lambda_void(70, 0.3, DEPTH, RADIUS)
    return write_table(tmp_path_factory.mktemp("void"), void, OFFSET * TOWARDS, 0.01)


@pytest.fixture(scope="module")
def found(void_table):
    return search_sky(sky_input(void_table, dipole=False))


def test_independent_templates_have_the_distribution_of_a_maximum():
    bank = Bank(3 * np.eye(40)[:, 10:], Whitening(np.eye(40)[:, :20]), 1)
    assert stats.kstest((2 * stats.norm.cdf(bank.null) - 1) ** 20, "uniform").pvalue > 1e-3
    np.testing.assert_allclose(bank.errors[10:], 1 / 3)
    np.testing.assert_allclose(
        bank.scores(np.arange(40.0)), np.r_[np.zeros(10), -np.arange(20, 40)], atol=1e-9
    )


def test_a_void_is_found_with_its_place_and_depth(found):
    best = found.best
    assert (best.radius, best.offset) == (RADIUS, OFFSET)
    assert degrees_between(unit_vectors(best.l, best.b), TOWARDS) < 12
    linear = 1.686 * ((1 - DEPTH) ** (-1 / 1.686) - 1)  # the contrast that linear theory would give
    assert best.depth == pytest.approx(linear, rel=0.04)
    assert found.p_homogeneous < 1e-4
    assert found.parts == pytest.approx({SN: best.score})
    assert found.limits[3, 2] == pytest.approx(best.depth + 1.645 * best.error, rel=0.02)


def test_freeing_a_point_is_dropping_it():
    rng = np.random.default_rng(4)
    slopes, fitted, scatter, residuals = (rng.normal(size=(30, n)) for n in (50, 2, 3, 1))
    dropped = []
    for kept in ~np.eye(30, dtype=bool):
        bank = Bank(slopes[kept], Whitening(fitted[kept], scatter[kept]), 0)
        dropped.append(np.abs(bank.scores(residuals[kept, 0])).max())
    bank = Bank(slopes, Whitening(fitted, scatter), 0)
    np.testing.assert_allclose(
        bank.largest_scores_freeing(residuals[:, 0], np.eye(30)), dropped, atol=1e-8
    )


def test_one_bad_distance_is_not_a_void(tmp_path, found):
    rows = np.loadtxt(table := write_table(tmp_path, sigma=0.02))
    rows[100, 1:3] = rows[100, 1] - 0.2, 0.002
    np.savetxt(table, rows, header="z mu sigma l b")
    spoilt = search_sky(sky_input(table))
    np.savetxt(table, np.delete(rows, 100, axis=0), header="z mu sigma l b")
    omitted = spoilt.robustness
    assert spoilt.p_homogeneous < 0.003 and f"at z = {rows[100, 0]:.4g} in" in omitted.point
    expected = search_sky(sky_input(table)).p_homogeneous
    assert omitted.p_without_point == pytest.approx(expected, abs=0.01)
    text = " ".join(" ".join(search_answer(spoilt)).split())
    assert "Inconclusive" in text and omitted.point in text
    assert found.robustness.p_without_point < 1e-4
    assert search_answer(found)[1].split()[0] == "Yes:"


def test_a_detection_names_the_likelihood_that_it_needs(tmp_path, found):
    """A one-line likelihood has no points to remove, so it must be named as a whole."""
    table = write_table(tmp_path, lambda_void(depth=0.08, radius=800), (400, 0, 0), 0.02)
    info = sky_input(table, {FREE: None}, False, offset="fixed") | {"params": {}}
    expected = search_sky(info).p_homogeneous
    # A ratio leaves the best FLRW model in place, so both searches are linear about the same one.
    info["likelihood"]["local"] = "lambda H0, H0_out: -0.5 * ((H0 / H0_out - 1.5) / 0.01) ** 2"
    spoilt = search_sky(info)
    assert spoilt.p_homogeneous < 0.003 and 0.05 < expected < 0.95
    # Each p has a Monte Carlo error of at most 0.0035, so 0.02 is 4 sigma of their difference.
    assert spoilt.robustness.p_without["local"] == pytest.approx(expected, abs=0.02)
    text = " ".join(" ".join(search_answer(spoilt)).split())
    assert re.search(r"(would be No|also disappears) without local\.", text)
    assert found.robustness.p_without == {SN: None}  # its only likelihood


@pytest.fixture
def two_tables(tmp_path):
    """Rows of a slight void, and a maker of inputs whose first table holds such rows.

    The second table is conditioned on the first, so its residuals contain the first's data.
    """
    table = write_table(tmp_path, lambda_void(depth=0.08, radius=800), (400, 0, 0), 0.02)
    info = sky_input(table, {FREE: None}, flows=True)

    def with_first(rows):
        np.savetxt(tmp_path / "first.txt", rows, header="z mu sigma l b")
        first = {"class": SN, "data_file": str(tmp_path / "first.txt"), "flows": True}
        return info | {"likelihood": {"first": first} | info["likelihood"]}

    return np.loadtxt(table)[:90:3], with_first, info


def test_a_dropped_table_leaves_no_trace_in_one_that_shares_its_flows(two_tables):
    rows, with_first, without = two_tables
    rows[:, 1] += 0.5 * np.sin(np.radians(rows[:, 4]))
    # Each p has a Monte Carlo error of at most 0.0035, so 0.02 is 4 sigma of a difference.
    found = search_sky(with_first(rows)).robustness.p_without["first"]
    assert found == pytest.approx(search_sky(without).p_homogeneous, abs=0.02)
    found = copernican_test(with_first(rows)).p_without["first"]
    assert found == pytest.approx(copernican_test(without).p, abs=0.02)


def test_a_dropped_point_leaves_no_trace_in_a_table_that_shares_its_flows(two_tables):
    rows, with_first, _ = two_tables
    rows[10, 1] -= 2
    omitted = search_sky(with_first(rows)).robustness
    expected = search_sky(with_first(np.delete(rows, 10, axis=0))).p_homogeneous
    assert f"z = {rows[10, 0]:.4g} in first" in omitted.point and 0.05 < expected < 0.95
    assert omitted.p_without_point == pytest.approx(expected, abs=0.02)


def test_the_answer_names_its_data_and_the_edge_of_its_grid(found):
    def said(**changes):
        return " ".join(" ".join(search_answer(replace(found, **changes))).split())

    assert f"{SN} 150 140.3 mine - 17.0" in said(flrw_fit={SN: (150, 140.26), "mine": (None, 17.0)})
    assert "unreliable at" in said(errors=2 * found.errors) and "unreliable at" not in said()
    for p, with_rivals in ((0.01, 0.3), (0.3, 0.01)):  # both are stated, and the larger decides
        text = said(p=p, p_with_rivals=with_rivals)
        assert numbers(sentence(text, "No:")) == [0.3]
        assert "No because" in text and ("disagree" in text) == (with_rivals < p)
        assert numbers(sentence(text, "against LCDM with"))[0] == p
        assert numbers(sentence(text, "dark energy allowed"))[0] == with_rivals
    assert all("No because" not in said(p=p, p_with_rivals=p) for p in (0.01, 0.3))
    # The binomial errors of 20,000 draws are 0.00070 and 0.0032.
    errors = re.findall(r"Monte Carlo error (\S+)\)", said(p=0.01, p_with_rivals=0.3))
    assert errors == ["0.00070", "0.0032"]
    assert "Monte Carlo" not in said(p=5e-5, p_with_rivals=5e-5)
    assert "No larger" in said(scores=np.roll(found.scores, 1, axis=0))  # from 800 to 1600 Mpc
    assert "No larger" not in said()
    fits = found.flrw_fit | {"mine": (None, 0.0)}
    text = said(flrw_fit=fits, left_out={"mine": "it has no directions."})
    assert text.count("mine") == 1 and text.index("mine") < text.index("how deep")


def test_the_search_gives_the_chi2_of_each_likelihood(tmp_path):
    """The table fixes H0 = 70 to 0.1%, so a ladder at 73 +- 1 is 3 sigma away."""
    info = sky_input(write_table(tmp_path, sigma=0.01), {FREE: None}, False, offset="fixed")
    info["likelihood"]["ladder"] = "lambda H0_ladder: -0.5 * (H0_ladder - 73) ** 2"
    fits = search_sky(info | {"params": {}}).flrw_fit
    assert fits["ladder"] == (None, pytest.approx(9, abs=0.5))
    assert fits[SN] == (150, pytest.approx(0, abs=0.3))


def test_nearby_distances_without_directions_get_a_warning(tmp_path):
    info = sky_input(write_table(tmp_path))
    for name, row in {"near": "0.05 200 9", "far": "0.2 680 9"}.items():
        (tmp_path / name).write_text(row)
        options = {"class": "cobaya_ltb.Distances", "data_file": str(tmp_path / name)}
        info["likelihood"][name] = options
    info["likelihood"]["cobaya_ltb.Chronometers"] = None  # which starts at z = 0.09
    (warning,) = search_sky(info).warnings
    assert "not added to near," in warning


def test_the_figures_draw_the_scores_and_the_limits(found):
    axes = figures.score_map(found).axes[0]
    values = axes.collections[0].get_array()
    assert values.max() == pytest.approx(found.best.score)
    row, column = np.argwhere(values == values.max()).mean(axis=0)
    assert (180 - 2 * column, 2 * row - 90) == pytest.approx((found.best.l, found.best.b), abs=5)
    star, _, ring = (np.degrees(line.get_xydata()[0]) for line in axes.lines)
    assert star == pytest.approx([360 - 271.9, 29.6])
    assert ring == pytest.approx([-found.best.l, found.best.b])
    *limits, lcdm = (line.get_ydata() for line in figures.limits_figure(found).axes[0].lines)
    np.testing.assert_allclose(np.transpose(limits), found.limits)
    slight = lambda_void(depth=1e-3, radius=400).contrast([400]).item() / -1e-3
    assert slight * lcdm[2] == pytest.approx(1.645 * 0.0148, rel=0.03)


def test_p_is_uniform_with_the_flows_and_not_without(tmp_path):
    z, directions = sample()
    gain = 5 / np.log(10) * flows.log_distance_per_velocity(z)
    whole = np.outer(gain, gain) * flows.covariance(z, directions) + 0.03**2 * np.eye(len(z))
    mocks = np.linalg.cholesky(whole) @ np.random.default_rng(2).standard_normal((len(z), 1000))
    info, p = sky_input(write_table(tmp_path, sigma=0.03), dipole=False), {}
    for has_flows in (True, False):
        sky = SkyResponse(info, None, has_flows)
        bank = sky.bank(0)
        p[has_flows] = np.array([bank.p(x) for x in sky.linear.points[SN].whiten(mocks).T])
    assert stats.kstest(p[True], "uniform").pvalue > 1e-3
    assert np.mean(p[False] < 0.05) > 0.5


def test_the_command_says_no_on_lcdm_and_warns_without_flows(tmp_path, capsys, rough_figures):
    table = write_table(tmp_path)
    (tmp_path / "in.yaml").write_text(f"likelihood:\n  {SN}: {{data_file: {table}}}\n  {DIPOLE}:\n")
    assert main(["search", str(tmp_path / "in.yaml"), "--output", str(tmp_path), "--no-flows"]) == 0
    text = capsys.readouterr().out
    assert text.startswith("WARNING: Without 'flows'")
    assert float(re.search(r"p = (\S+) against", text)[1]) > 0.5
    radius, _, _, _, depth, error, _ = np.loadtxt(tmp_path / "templates.txt").T
    limit = (depth.clip(0) + 1.645 * error)[radius == 800].max()
    stated = re.search(r"\n +800 +(?:no limit|\S+) +(no limit|\S+)", text)[1]
    assert stated == "no limit" if limit > 0.3 else float(stated) == pytest.approx(limit, rel=0.05)


def test_a_likelihood_without_points_counts_as_one_with_them(void_table, tmp_path):
    formula = "lambda _self: -0.5 * ((_self.provider.get_Hubble(0.1)[0] - 73.4) / 0.15) ** 2"
    rivals = {
        "own": {"external": formula, "requires": {"Hubble": {"z": [0.1]}}},
        "cobaya_ltb.Chronometers": {"data_file": saved(tmp_path, "z H sigma\n0.1 73.4 0.15\n")},
        "cobaya_ltb.Dipole": None,
    }
    errors = []
    for name, options in rivals.items():
        info = sky_input(void_table, dipole=False, offset="fixed")
        info["likelihood"][name] = options
        errors.append(search_sky(info, flows=False).errors[:, 0, 0])
    np.testing.assert_allclose(errors[0], errors[1], rtol=0.01)
    assert (errors[0] < 0.95 * errors[2]).any()


def test_evolving_dark_energy_is_not_taken_for_a_void(tmp_path):
    table = write_table(tmp_path, dark_energy(w=-0.6, wa=-2), sigma=0.005)
    found = search_sky(sky_input(table, dipole=False))
    assert found.p < 0.003 and found.p_homogeneous > 0.5
    assert search_answer(found)[1].split()[0] == "No:"


def test_data_without_directions_are_refused():
    with pytest.raises(InputError, match=r"directions.*pantheonplus"):
        search_sky(example("ltb_void"))


def test_a_table_that_cannot_be_read_is_named_first(void_table):
    info = sky_input(void_table)
    info["likelihood"]["mine"] = {"class": SN, "data_file": "missing.txt"}
    first, *others = " ".join(search_answer(search_sky(info))).split(QUESTION)
    assert "mine" in first and "missing.txt" in first and "omit mine" in " ".join(others[0].split())
    del info["likelihood"][SN]
    with pytest.raises(InputError, match=r"\nmine: .*missing"):
        search_sky(info)


@pytest.mark.slow
def test_pantheon_plus_against_an_independent_code():
    info = {"likelihood": {"cobaya_ltb.Supernovae": {"redshift": "zCMB"}}, "theory": {FREE: None}}
    packages = str(reference("data", "cobaya_packages"))
    assert search_sky(info, packages, flows=False).best[:3] == pytest.approx(
        (-7.2, 800, 400), abs=0.1
    )
    info["likelihood"][DIPOLE] = None
    found = search_sky(info, packages)
    assert found.best[:3] == pytest.approx((-2.9, 800, 800), abs=0.1)
    assert (found.p, found.threshold) == pytest.approx((0.28, 3.58), abs=0.06)
    expected = [0.27, 0.13, 0.059, 0.028, 0.012]
    np.testing.assert_allclose(np.median(found.errors[:, 2], axis=1), expected, rtol=0.1)


@pytest.mark.parametrize(("names", "command"), [("l b", "search"), ("flag id", "test")])
def test_a_mock_suggests_a_command_that_takes_its_data(names, command, tmp_path, capsys):
    info = sky_input(write_table(tmp_path, header=f"z mu sigma {names}"))
    (tmp_path / "in.yaml").write_text(str(info))
    flags = ["--model", "lambda_void", "--set=centre_x=100", "--output", str(tmp_path)]
    assert main(["mock", str(tmp_path / "in.yaml"), *flags]) == 0
    assert f"detected: cobaya-ltb {command} " in capsys.readouterr().out


@pytest.mark.slow
def test_a_chain_off_the_centre_from_mock_to_comparison(tmp_path, rough_figures, capsys):
    """A mock of the void is run, resumed, reported, post-processed and compared with FLRW."""
    info = sky_input(write_table(tmp_path, sigma=0.01), flows=True)
    info["params"] |= {"void_radius": RADIUS, "void_depth": {"prior": [-0.3, 0.3]}}
    info["sampler"] = {PCN: {"seed": 1, "min_ess": 300, "Rminus1_stop": 0.1}}
    (tmp_path / "in.yaml").write_text(str(info))
    centre = dict(zip("xyz", OFFSET * TOWARDS, strict=True))
    settings = [
        f"depth={DEPTH}",
        f"radius={RADIUS}",
        *(f"centre_{k}={x}" for k, x in centre.items()),
    ]
    flags = ["--model", "lambda_void", "--noise-free", *(f"--set={x}" for x in settings)]
    assert main(["mock", str(tmp_path / "in.yaml"), "--output", str(tmp_path), *flags]) == 0
    assert "detected: cobaya-ltb search" in capsys.readouterr().out
    mock, root = str(tmp_path / "forecast.yaml"), str(tmp_path / "chains" / "forecast")
    run(mock, override={"sampler": {PCN: {"max_samples": 50}}})
    run(mock, resume=True)
    chain = load_chain(root)
    assert loadMCSamples(root, no_cache=True).mean("offset") == pytest.approx(OFFSET, rel=0.1)
    found = examine(chain, 200)
    assert found.best.total < 0.01 and found.centres["void"].share > 0.99
    assert degrees_between(found.centres["void"].mean, TOWARDS) < 3
    stated = re.search(r"void +100% .* (\d+), (-\d+) ", summary(root, found, []))
    assert list(map(float, stated.groups())) == pytest.approx([130, -20], abs=3)
    data, fit = (
        x.collections[0].get_array() for x in figures.residual_maps(found.on_the_sky).axes[::2]
    )
    np.testing.assert_allclose(data, fit, atol=0.01 * np.ptp(data))
    vertices = figures.centre_figure(found.centres).axes[1].collections[0].get_paths()[0].vertices
    assert np.degrees(vertices.mean(axis=0)) == pytest.approx([-130, -20], abs=5)
    assert copernican_test(root).p < 1

    more = {"likelihood": {"cobaya_ltb.Chronometers": None}}
    post({"output": root, "post": {"suffix": "H", "add": more}})
    assert len(load_chain(f"{root}.post.H").posterior(20).spacetimes) > 10
    again = {"likelihood": {DIPOLE: None}}
    with pytest.raises(LoggedError, match=f"list {SN} under both"):
        post({"output": root, "post": {"suffix": "again", "remove": again, "add": again}})

    lumps = {FREE: {"n_modes": 0, "cosmic_variance": True}}
    rival = {x: y for x, y in load_chain(root).info["likelihood"].items()}
    kept = ("data_file", "flows", "mock_file")
    rival = {x: {k: y[k] for k in kept if k in y} for x, y in rival.items()}
    plain = sky_input("", lumps) | {"likelihood": rival, "sampler": info["sampler"]}
    run(plain, output=str(tmp_path / "lcdm"))
    assert (
        compare([root, str(tmp_path / "lcdm")], ["void", "lcdm"]).bayes_factor("void", "lcdm")[0]
        > 20
    )
