"""What summary.txt says, against answers that are found without the report."""

import re
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares

from cobaya_ltb.analysis import copernican_test, write_report
from cobaya_ltb.analysis.contrast import Background
from cobaya_ltb.analysis.ensemble import Ensemble, Samples
from cobaya_ltb.analysis.findings import off_centre
from cobaya_ltb.analysis.prior_share import PriorBand, died_away, pressed_edges
from cobaya_ltb.geometry import lambda_void
from cobaya_ltb.probes import lcdm_rms
from cobaya_ltb.report.answers import _support
from cobaya_ltb.report.copernican import preference
from cobaya_ltb.report.summary import _off_centre, _where
from cobaya_ltb.report.text import interval, significant

from helpers import sentence
from known_chains import (
    STEPS,
    T_STAR,
    WEIGHTS,
    KnownChain,
    contrast,
    numbers,
    quantiles,
    read_table,
    text_table,
    uniform,
)
from known_chains import void as void_model

BACKGROUNDS = [
    ("void", "the last shell", None, [100, 200, 300, 500, 700, 1000, 2000, 3000]),
    ("free", "3000 Mpc", 3000, [100, 200, 300, 500, 1000, 2000]),
]


def prose(run):
    return " ".join(run.summary.split())


def column(rows, heading):
    """The first and the last number of each cell."""
    return np.array([np.take(numbers(row[heading]), [0, -1]) for row in rows.values()]).T


@pytest.mark.parametrize(("run", "name", "background", "r"), BACKGROUNDS, indirect=["run"])
def test_the_limits_on_the_contrast(run, name, background, r):
    rows = text_table(run.summary, "limit (95%)")
    assert list(rows) == [f"inside {x} Mpc" for x in r]
    assert f"is the mean inside {name}" in prose(run)
    low, _, median, _, high = run.band(lambda model: contrast(model, r, background))
    assert column(rows, "median")[0] == pytest.approx(median, abs=6e-5)
    assert column(rows, "limit (95%)") == pytest.approx(np.array([low, high]), abs=6e-5)
    assert column(rows, "LCDM rms")[0] == pytest.approx(lcdm_rms(r), rel=5e-3)
    measured = dict(list(rows.items())[:6])  # further out, the void has died away
    ratios = (high - low) / 3.92 / lcdm_rms(r)
    assert column(measured, "ratio")[0] == pytest.approx(ratios[:6], abs=6e-3)
    if run.truth:
        assert column(rows, "truth")[0] == pytest.approx(contrast(run.truth, r), abs=6e-5)


@pytest.mark.parametrize("run", ["void", "free"], indirect=True)
def test_the_priors_limits_are_those_of_the_table(run):
    rows = text_table(run.summary, "limit (95%)")
    table = read_table(run.folder / "tables" / "contrast.txt")
    for r in (100, 300, 1000):
        row, (i,) = rows[f"inside {r} Mpc"], np.flatnonzero(table["r"] == r)
        low, high = table["prior_low95"][i], table["prior_high95"][i]
        assert numbers(row["prior (95%)"]) == pytest.approx([low, high], abs=6e-4)
        narrowed = (high - low) / (table["high95"][i] - table["low95"][i])
        assert float(row["narrowed"]) == pytest.approx(narrowed, abs=0.06)


def test_flrw_has_no_table_of_limits(flat):
    assert "limit (95%)" not in flat.summary


@pytest.mark.parametrize("run", ["flat", "void", "free"], indirect=True)
def test_the_probes(run):
    """They are interpolated between the points of the tables, which costs up to 2% of a peak."""
    rows, z = text_table(run.summary, "ruler_across"), [0.05, 0.15, 0.5, 1]
    assert [float(label) for label in rows][:4] == z
    roundings = {"ruler_across": 6e-4, "ruler_along": 6e-4, "velocity [km/s]": 0.6, "Ok": 6e-3}
    for heading, rounding in roundings.items():
        name = heading.split()[0]
        expected = run.band(lambda model, name=name: getattr(model.cone(z=z), name))[[0, 4]]
        slack = rounding + 0.02 * np.ptp(expected)
        assert column(rows, heading)[:, :4] == pytest.approx(expected, abs=slack)


@pytest.mark.parametrize("run", ["flat", "void"], indirect=True)
def test_the_best_flrw_and_its_chi2(run):
    rows, chi2 = text_table(run.summary, "best FLRW"), run.chi2(run.best_flrw)
    assert list(rows) == [*run.data, "total"]
    for name, table in run.data.items():
        assert int(rows[name]["points"]) == len(table.value)
        assert float(rows[name]["best FLRW"]) == pytest.approx(chi2[name], abs=0.05)
    assert float(rows["total"]["best FLRW"]) == pytest.approx(sum(chi2.values()), abs=0.01)
    found = re.search(r"H0 = (\S+), omegam = (\S+), omegak = 0 \(fixed\)", prose(run))
    expected = [run.best_flrw.H0, run.best_flrw.omegam]
    assert [float(x) for x in found.groups()] == pytest.approx(expected, rel=1e-3)


def test_the_best_chi2_is_the_least_that_the_model_can_reach(flat, void):
    def pulls(x):
        return np.concatenate([table.pulls(void_model(*x)) for table in void.data.values()])

    least = void_model(*least_squares(pulls, [0.2, 68], diff_step=1e-4).x)
    for run, model in ((flat, flat.best_flrw), (void, least)):
        rows, best = text_table(run.summary, "best chi2"), run.chi2(model)
        found = {name: float(row["best chi2"]) for name, row in rows.items()}
        assert found == pytest.approx(best | {"total": sum(best.values())}, abs=0.03)
    gain = sum(void.chi2(void.best_flrw).values()) - sum(best.values())
    assert float(re.search(r"Better, by (\S+) in chi2", prose(void))[1]) == pytest.approx(
        gain, abs=0.06
    )
    assert "equally well" in prose(flat)


def assert_constraints(run, expected):
    rows = text_table(run.summary, "68%")
    for name, (function, unit) in expected.items():
        (low95, high95), (low68, high68) = numbers(rows[name]["95%"]), numbers(rows[name]["68%"])
        found = [low95, low68, float(rows[name]["median"]), high68, high95]
        assert found == pytest.approx(run.band(function), rel=6e-4), name
        assert rows[name].get("", "") == unit


def test_the_constraints_on_flrw(flat):
    expected = {
        "H0": (lambda s: s.H0, "km/s/Mpc"),
        "age": (lambda s: s.t0, "Gyr"),
        "omlh2": (lambda s: s.omlh2, ""),
        "omegam": (lambda s: s.omegam, ""),
        "omegal": (lambda s: 1 - s.omegam, ""),
    }
    assert_constraints(flat, expected)
    assert "omegak" not in text_table(flat.summary, "68%")


def test_the_constraints_on_a_void(void):
    expected = {
        "H0": (lambda s: s.cone(z=0).H[0], "km/s/Mpc"),
        "delta_r300": (lambda s: contrast(s, 300)[0], ""),
        "delta_r700": (lambda s: contrast(s, 700)[0], ""),
        "z_max(t_star)": (lambda s: s.cone(T_STAR).z_max, ""),
        "v_max(t_star)": (lambda s: s.cone(T_STAR).v_max, "Mpc"),
        "r_max(t_star)": (lambda s: s.r_max(T_STAR), "Mpc"),
    }
    assert_constraints(void, expected)
    depth = text_table(void.summary, "68%")["void_depth"]
    assert numbers(" ".join(depth.values())) == [0.2, 0.168, 0.224, 0.136, 0.256]


def test_the_evidence(void, free):
    assert numbers(sentence(prose(void), "ln Z ="))[-2:] == [-20, 0.03]
    assert numbers(sentence(prose(void), "surviving share")) == [80, 3.2]
    assert "No ln Z is given" in prose(free)


def test_the_size_of_the_chain_and_its_warning(void):
    assert "11 rows in 1 chain(s), after dropping 0% as burn-in." in void.summary
    assert "not converged" in void.summary


def test_independent_rows_have_converged(gaussian):
    assert "1800 rows in 1 chain(s), after dropping 10% as burn-in." in gaussian.summary
    found = re.search(r"R-1 = ([\d.]+); (\d+) effective samples", gaussian.summary)
    assert float(found[1]) < 0.02
    assert int(found[2]) == pytest.approx(1800, rel=0.3)
    assert "WARNING" not in gaussian.summary


@pytest.mark.parametrize("run", ["flat", "void", "free"], indirect=True)
def test_the_figures_that_it_lists_were_drawn(run):
    listed = re.search(r"Figures, as PNG and PDF: (.*?)\.", prose(run))[1].split(", ")
    assert sorted(listed) == sorted(run.figures)


def test_only_a_free_bang_gets_the_note_on_rulers(void, free):
    assert "assume a simultaneous big bang" in prose(free)
    assert "assume a simultaneous big bang" not in prose(void)


def test_the_parameters_that_are_mostly_the_priors(flat, void):
    """The 95% range of omegam_out holds 76% of its prior, and that of H0_out 22%."""
    assert np.ptp(quantiles(flat.columns["omegam_out"])) / 0.11 == pytest.approx(0.76, abs=0.01)
    names = re.search(r"range: - parameters: (.*?)\.", prose(flat))[1]
    assert set(names.split("; ")) == {"omegam", "omegam_out", "omegal"}
    assert " parameters: " not in void.summary


def test_the_bands_that_are_mostly_the_priors(flat):
    table = read_table(flat.folder / "tables" / "cone_today_drift.txt")
    before, after = (table[f"{x}high95"] - table[f"{x}low95"] for x in ("prior_", ""))
    z = table["z"][(before < 2 * after) & (before > 1e-3)]
    found = re.search(r"quantities on today's cone: drift \(z from ([^(]*)\)\. ", prose(flat))[1]
    assert numbers(found) == pytest.approx(z[[0, -1]], rel=0.03)


@pytest.mark.parametrize(
    ("prior", "posterior", "edges"),
    [
        (stats.uniform(0, 10), stats.truncnorm(-1.5, 8, 1.5), [("lower", 0)]),
        (stats.uniform(0, 10), stats.truncnorm(-2.5, 7, 2.5), []),
        (stats.uniform(-8, 10), stats.truncnorm(-10, -1, 3), [("upper", 2)]),
        (stats.uniform(0, 10), stats.uniform(0, 10), []),
        # Its gap to the lower end is small in the value, but half of the prior.
        (stats.loguniform(1e-3, 1e3), stats.loguniform(1, 30), []),
        (stats.norm(), stats.norm(4, 1), []),
    ],
)
def test_a_prior_that_cuts_the_posterior_within_two_sigma_is_found(prior, posterior, edges):
    class OneColumn(dict):
        columns, rows, pdfs = ["weight", "", "x", "minuslogprior"], range(999), {"x": prior}
        info, is_solved = {"params": {"x": {}}}, lambda *_: False

    values = np.ma.array(posterior.ppf(np.arange(1, 1000) / 1000))
    chain = OneColumn(x=Samples(values, np.ones(999)))
    assert pressed_edges(chain) == [("x", *edge) for edge in edges]
    chain.info["params"]["x"]["periodic"] = True
    assert not pressed_edges(chain)


def test_the_third_answer_names_the_end_of_the_prior_that_is_pressed(tmp_path, void, rough_figures):
    params = {"void_depth": uniform(0, 0.29), "H0_out": 68, "omegam_out": 0.3, "void_radius": 900}
    rows = {"void_depth": 0.289 - 0.1 * abs(STEPS)}
    chain = KnownChain(tmp_path / "deep", {"cobaya_ltb.ParametricVoid": None}, params, rows, {})
    report = write_report(chain.root, n_samples=20, progress=False, params=["H0"])
    answer = " ".join((report / "summary.txt").read_text().split("\n\n")[1].split())
    assert sentence(answer, "edge", "void_depth", "upper", "0.29")
    assert "edge of" not in prose(void)


def test_the_answer_names_the_radii_that_exceed_lcdm(void):
    r = np.array(BACKGROUNDS[0][3])
    over = r[void.band(lambda model: contrast(model, r))[4] < -1.96 * lcdm_rms(r)]
    assert list(over) == [200, 300, 500, 700, 1000]
    assert numbers(sentence(prose(void), "lies outside")) == [200, 1000, 95]
    low, *_, high = void.band(lambda model: contrast(model, r))
    ratios = (high - low) / (2 * 1.96 * lcdm_rms(r))
    stated = numbers(sentence(prose(void), "times as wide as LCDM"))
    assert stated == pytest.approx([r[ratios.argmax()], ratios.max()], rel=0.005)


def test_the_answer_quotes_the_limits(void):
    low, *_, high = 100 * void.band(lambda model: contrast(model, [300, 1000]))
    found = re.search(r"contrast is (.*?)% inside 300 Mpc and (.*?)% inside 1000", prose(void))
    assert [numbers(x) for x in found.groups()] == pytest.approx(np.array([low, high]).T, abs=0.06)


def test_a_model_that_fits_worse_is_disfavoured_and_its_limits_are_not_offered(lump):
    assert sentence(prose(lump), "Worse", "chi2") and "disfavoured" in prose(lump)
    assert "do not quote these" in prose(lump)
    assert "lies outside" not in prose(lump)


def test_the_first_answer_is_the_same_whatever_the_model(lump, void):
    answers = [re.search(r"universe\? (.*?) 2\. Does", prose(run))[1] for run in (lump, void)]
    test = copernican_test(void.root)
    assert answers[0] == answers[1]
    assert answers[0] == preference(test)
    stated = [numbers(sentence(answers[0], x))[0] for x in ("No:", "LCDM alone")]
    assert stated == pytest.approx([test.p_homogeneous, test.p], rel=0.05, abs=2e-5)


def test_the_answer_says_where_the_limits_are_the_priors(lump, void):
    assert numbers(sentence(prose(lump), "limits are dominated"))[0] == 100
    assert not sentence(prose(void), "limits are dominated")


def test_the_answers_without_freedom_or_without_data(flat, free):
    assert "fixes the density contrast" in prose(flat)
    assert prose(free).count("That cannot be said") == 2


def test_the_posterior_of_a_void_alone_leaves_out_zero(void, free, flat):
    for name in ("T1", "T2"):
        assert f"{name} = 0: p < " in void.summary
        assert float(re.search(rf"{name} = 0: p = ([\d.]+)", free.summary)[1]) > 0.5
        assert f"{name} = 0: p = 1.000" in flat.summary  # and not the solver's rounding


@pytest.mark.parametrize("name", ["T1", "T2"])
def test_the_copernican_tests_say_how_much_wider_the_prior_is(free, name):
    table = read_table(free.folder / "tables" / f"cone_today_{name}.txt")
    before, after = (table[f"{x}high95"] - table[f"{x}low95"] + 1e-3 for x in ("prior_", ""))
    found = re.search(rf"{name} = 0: .*? prior is ([\d.]+) times as wide", free.summary)[1]
    assert float(found) == pytest.approx(np.median(before / after), rel=0.05)


@pytest.mark.parametrize("name", ["T1", "T2"])
def test_p_is_the_weight_of_the_rows_that_lie_further_out_than_zero(free, name):
    """By the definition in docs/statistics.md."""
    z = 1.75 * np.linspace(0, 1, 41)[1:] ** 2
    curves = np.array([0 * z, *(getattr(model.cone(z=z), name) for model in free.models)])
    low, _, median, _, high = quantiles(curves[1:])
    above, below = (
        (curves - median) / (high - median + 1e-3),
        (median - curves) / (median - low + 1e-3),
    )
    zero, *rows = np.maximum(above, below).max(axis=1)
    found = re.search(rf"{name} = 0: p = ([\d.]+)", free.summary)[1]
    assert float(found) == pytest.approx(np.average(rows >= zero, weights=WEIGHTS), abs=6e-4)


def first_radius_at_620(model):
    cone = model.cone(z=np.linspace(0, 1, 20001))
    is_faster = np.abs(cone.velocity) > 620
    return cone.r[is_faster.argmax()] if is_faster.any() else np.inf


def test_how_near_the_centre_we_must_be(void):
    said = re.search(r"must we be\? (.*?) The parameters", prose(void))
    radii = np.array([first_radius_at_620(model) for model in void.models])
    has_one = np.isfinite(radii)
    assert sentence(said[1], f"{np.average(~has_one, weights=WEIGHTS):.1%}", "any offset")
    steps = np.repeat(radii, WEIGHTS.astype(int))
    levels = [0.025, 0.5, 0.975]
    low, median, high = np.quantile(steps[np.isfinite(steps)], levels, method="inverted_cdf")
    found = re.search(r"median of (\d+) Mpc \(95%: (\d+) to (\d+)\)", said[1]).groups()
    assert np.array(found, float) == pytest.approx([median, low, high], abs=0.8)


def test_the_share_with_no_limit_on_our_place():
    def words(depths, weights):
        found = off_centre(Ensemble([lambda_void(68, 0.31, x, 500) for x in depths], weights))
        limits = [SimpleNamespace(is_fixed=False)]
        return " ".join(
            " ".join(_off_centre(SimpleNamespace(off_centre=found, limits=limits))).split()
        )

    mixed = words([0.01, 0.3], [3, 1])
    assert sentence(mixed, "75.0%", "any offset")
    assert numbers(sentence(mixed, "median"))[0] == 177
    slow = words([0.01], [1])
    assert "not limit" in slow and "median" not in slow
    assert "median" not in words([0.01, 0.3], [999, 1])  # one sample gives no interval


def test_our_place_is_not_asked_in_flrw_or_with_a_free_bang(flat, free):
    assert "How near the centre" not in flat.summary + free.summary


@pytest.mark.parametrize("run", ["flat", "void", "free", "lump", "small_void"], indirect=True)
def test_every_interval_shows_its_width_and_no_zero_is_negative(run):
    intervals = re.findall(r"\[ *([-+\d]\S*), +(\S+?)\]", run.summary)
    assert len(intervals) > 10
    for low, high in (map(Decimal, pair) for pair in intervals):
        last_digit = max(end.as_tuple().exponent for end in (low, high))
        assert high - low >= 9 * Decimal(10) ** last_digit
    assert not re.search(r"(?<!\w)-0(\.0*)?(?![\d.])", run.summary)  # a path may hold "pytest-0"


def test_a_narrow_interval_is_quoted_to_a_twentieth_of_its_width(small_void):
    """H0_out is known to 1 part in 1e5."""
    found = numbers(text_table(small_void.summary, "68%")["H0_out"]["68%"])
    low, high = quantiles(small_void.columns["H0_out"])[[1, 3]]
    assert found == pytest.approx([low, high], abs=(high - low) / 20)


def test_a_range_that_is_only_the_solvers_error_is_one_number(flat, void):
    row = text_table(flat.summary, "ruler_across")["0.5"]
    assert list(row.values()) == ["1.000", "1.000", "0", "0.00"]
    assert "solver's error" in flat.summary
    assert text_table(void.summary, "limit (95%)")["inside 3000 Mpc"]["limit (95%)"] == "0.0000"
    assert "solver's error" in prose(void)


def test_numbers_keep_the_digits_that_their_widths_need():
    assert interval(-4e-6, 3.1e-5, 4, 1e-5, "+") == "[-0.000004, +0.000031]"
    assert interval(-4e-6, 0.31, 2, 1e-5) == "[0.00, 0.31]"
    assert interval(-4e-6, 1e-6, 4, 1e-5, "+") == "0.0000"
    assert interval(-4.5, -0.03, 1, 1e-5, "+") == "[-4.5, 0.0]"
    assert significant(1.041234, 5e-4, 4) == "1.04123"
    assert [significant(x, 30, 4) for x in (1752.3, -0.0)] == ["1752", "0.000"]
    assert _where(PriorBand("", "rho", [(1110, 1140)]), "r") == "rho (r from 1110 to 1140 Mpc)"


def test_a_limit_where_the_shape_has_died_away_is_not_credited_to_the_data(small_void, free):
    r = np.array([1, 100, 200, 300, 500, 1000])
    centre, *others = abs(contrast(small_void.models[5], r))
    assert list(r[1:][np.array(others) < centre / 10]) == [500, 1000]
    answer = re.search(r"depend on most\? (.*?) The first answer is from", prose(small_void))[1]
    assert numbers(sentence(answer, "fixed shape")) == [500, 1000]
    assert (
        answer.count("1000") == 1 and "% inside 300 Mpc" in answer
    )  # only a measurement is quoted
    rows = text_table(small_void.summary, "limit (95%)")
    marked = {name: row["ratio"] for name, row in rows.items() if row["narrowed"] == "shape"}
    assert marked == {"inside 500 Mpc": "-", "inside 1000 Mpc": "-"}
    assert "shape forces" in small_void.summary
    assert "shape" not in free.summary


@pytest.mark.parametrize(("weights", "radii"), [([97, 3], [1000]), ([90, 10], [])])
def test_a_shape_has_not_died_away_where_wider_voids_set_the_limit(weights, radii):
    posterior = Ensemble([lambda_void(68, 0.3, 0.2, size) for size in (300, 1500)], weights)
    assert died_away(Background.of(posterior, True), posterior, np.array([100.0, 1000])) == radii


def test_a_limit_that_leans_on_the_prior_differs_from_one_that_the_data_leave_alone():
    limits = [SimpleNamespace(radius=r, narrowing=x) for r, x in ((100, 1.2), (300, 3), (900, 3))]
    support = SimpleNamespace(set_by_amplitude=[], leaders={100: [None], 300: [None], 900: ["sn"]})
    found = SimpleNamespace(limits=limits, support=support, data=SimpleNamespace(residuals={}))
    said = " ".join(_support(found, limits, limits))
    assert numbers(sentence(said, "dominated")) == [100]
    assert numbers(sentence(said, "most on", "prior")) == [300]
    assert numbers(sentence(said, "on sn")) == [900]
