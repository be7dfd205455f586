"""The Copernican test: its statistic in closed form, its p on real data, and what it leaves out."""

import copy
import re

import numpy as np
import pytest
from cobaya import get_model
from cobaya.likelihood import Likelihood
from cobaya.yaml import yaml_dump
from scipy import stats
from scipy.optimize import minimize

from cobaya_ltb import DataPoints, Gaussian, InputError
from cobaya_ltb.analysis import copernican_test
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import flrw, lambda_void
from cobaya_ltb.probes.profile_search import AMPLITUDES, N_DRAWS, Response, Search
from cobaya_ltb.report.copernican import details
from cobaya_ltb.runs.inputs import updated_input
from cobaya_ltb.runs.null_model import runs_curvature

import drawn
from helpers import FREE, LTB, example, free_model, reference, saved

DATA = ["Union21", "BAO", "CMB"]


def toy(rng, size=30):
    """The second fitted parameter only repeats the first."""
    fitted = np.outer(rng.normal(size=size), [1, 2])
    lumps, profile = rng.normal(0, 0.7, (size, 3)), rng.normal(0, 8, (size, 5))
    scales = [np.exp(-np.arange(5) * slope) for slope in (0.1, 0.5, 1.5)]
    return Response(rng.normal(size=size), fitted, lumps, profile), scales


def test_the_statistic_is_the_largest_ratio_of_two_normal_densities():
    response, scales = toy(np.random.default_rng(0))
    response = response._replace(residuals=response.residuals + 0.1 * response.profile[:, 1])
    r, fitted, lumps, profile = response
    null = np.eye(30) + lumps @ lumps.T + 1e7 * fitted @ fitted.T
    table = [
        [
            stats.multivariate_normal(cov=null + A**2 * (profile * s**2) @ profile.T).logpdf(r)
            for A in AMPLITUDES
        ]
        for s in scales
    ] - stats.multivariate_normal(cov=null).logpdf(r)
    found = Search(response, scales, with_variance=True)
    assert found.statistic == pytest.approx(table.max(), abs=1e-4)
    assert found.amplitude == AMPLITUDES[table.max(axis=0).argmax()]


def test_for_one_datum_p_and_the_power_are_those_of_a_normal_variable():
    response = Response(np.array([3.0]), np.zeros((1, 1)), np.ones((1, 1)), np.full((1, 1), 20.0))
    for with_variance, sigma in ((True, 2**0.5), (False, 1)):
        found, p = Search(response, [np.ones(1)] * 3, with_variance), 2 * stats.norm.sf(3 / sigma)
        assert found.p(0) == pytest.approx(p, abs=4.5 * np.sqrt(p / N_DRAWS))
        # Half of all draws exceed 0.6745 of their rms. A median of 10,000 is good to 1.2%.
        rms = 1.96 * sigma / 0.6745
        expected = np.sqrt(rms**2 - sigma**2) / 20
        assert found.detectable_amplitude(0.05, 1.5, 0) == pytest.approx(expected, rel=0.06)


@pytest.fixture(scope="module")
def bundled():
    return copernican_test(example("ltb_copernican"))


def test_the_bundled_data_give_the_prototypes_p(bundled):
    assert (bundled.p, bundled.p_flrw) == pytest.approx((0.19, 0.22), abs=0.012)
    assert (bundled.amplitude, bundled.length) == pytest.approx((0.024, 1.5), rel=0.02)
    assert list(bundled.left_out) == ["cobaya_ltb.KSZ"]
    assert "upper limit" in bundled.left_out["cobaya_ltb.KSZ"]


@pytest.mark.parametrize(
    ("sample", "p", "p_flrw"), [("union3", 0.014, 0.011), ("pantheonplus", 0.047, 0.025)]
)
def test_other_supernovae_give_the_prototypes_p(sample, p, p_flrw):
    info = example("ltb_copernican")
    del info["likelihood"]["cobaya_ltb.Union21"]
    info["likelihood"]["cobaya_ltb.Supernovae"] = {"dataset": sample}
    test = copernican_test(info, reference("data", "cobaya_packages"))
    assert (test.p, test.p_flrw) == pytest.approx((p, p_flrw), abs=4.5 * np.sqrt(2 * p / N_DRAWS))


def test_p_without_a_likelihood_is_the_test_of_the_others(bundled):
    info = example("ltb_copernican")
    del info["likelihood"]["cobaya_ltb.Union21"]
    assert copernican_test(info).p == pytest.approx(
        bundled.p_without["cobaya_ltb.Union21"], abs=0.005
    )


@pytest.mark.parametrize(
    ("theory", "params", "options"),
    [
        ({FREE: {"n_modes": 6, "z_max": 5}}, {"profile_amplitude": {"prior": [0, 0.1]}}, {}),
        ({"cobaya_ltb.ParametricVoid": {"z_max": 2.4}}, {"void_depth": {"prior": [0.3, 0.4]}}, {}),
        ({LTB: {"z_max": 2.4}}, {}, {"omegak": 0}),
        ({"camb": None}, {"H0": {"prior": [50, 90]}, "omch2": {"prior": [0.1, 0.2]}}, {}),
    ],
)
def test_the_theory_makes_no_difference(bundled, theory, params, options):
    info = example("ltb_copernican") | {"theory": theory, "params": params}
    before = copy.deepcopy(info)
    test = copernican_test(info, **options)
    assert (test.p, test.p_flrw) == pytest.approx((bundled.p, bundled.p_flrw), abs=1e-4)
    assert info == before


def test_curvature_is_free_unless_the_input_fixes_it(tmp_path):
    z = np.linspace(0.05, 2, 30)
    cone, likelihoods = flrw(70, 0.3, 0.55).cone(z=z), {}
    for name, values in (("Distances", cone.D), ("Chronometers", cone.H)):
        np.savetxt(tmp_path / name, np.column_stack([z, values, 0.003 * values]))
        likelihoods[name] = {"data_file": str(tmp_path / name)}
    flat = free_model(likelihoods)
    assert copernican_test(flat).p < 0.01
    for info in (
        flat | {"theory": {LTB: None}},
        flat | {"params": {"omegak_out": {"prior": [-0.3, 0.3]}}},
        flat | {"params": {"omegak_out": 0.15}},
    ):
        assert copernican_test(info).p > 0.9


def test_degenerate_parameters_count_once():
    """Supernovae and BAO alone measure only the product of H0 and r_d."""
    free, fixed = (free_model(DATA[:2], params) for params in ({}, {"rdrag": 147}))
    assert copernican_test(free).p == pytest.approx(copernican_test(fixed).p, abs=0.005)


class Counts(Gaussian):
    def get_requirements(self):
        return {"spacetime": None}

    def predict(self, **params):
        return self.provider.get_spacetime().contrast(300)


def test_a_lambda_of_a_derived_column_counts_as_its_datum_does(tmp_path):
    info, table = free_model(DATA, contrast_at=[300]), saved(tmp_path, "0 -0.08 0.03\n")
    tests = []
    for counts in (
        "lambda delta_r300: -0.5 * ((delta_r300 + 0.08) / 0.03) ** 2",
        {"external": Counts, "data_file": str(table)},
    ):
        info["likelihood"]["counts"] = counts
        tests.append(copernican_test(info))
    assert tests[0].p == pytest.approx(tests[1].p, abs=1e-3)
    assert tests[1].p < 0.7 * tests[1].p_without["counts"]


def test_what_has_no_say_is_named_with_the_reason():
    info = free_model(DATA) | {"theory": {"cobaya_ltb.ParametricVoid": {"z_max": 3}}}
    alone = copernican_test(info).p
    info["likelihood"] |= {
        "depth": "lambda void_depth: -(void_depth - 0.3) ** 2",
        "cut": "lambda H0: 0 if H0 < 90 else -np.inf",
        "tilt": "lambda H0: 1e-3 * H0",
        "never": "lambda H0: -np.inf",
        "cobaya_ltb.Distances": {"data_file": "absent.txt"},
    }
    test = copernican_test(info)
    assert test.p == pytest.approx(alone, abs=1e-3)
    reasons = {"depth": "depends on void_depth", "cut": "flat", "tilt": "no minimum"}
    reasons |= {"never": "forbids every", "cobaya_ltb.Distances": "absent.txt"}
    assert test.left_out.keys() == reasons.keys()
    assert all(words in test.left_out[name] for name, words in reasons.items())
    with pytest.raises(InputError, match=r"cannot tell .* cobaya_ltb\.KSZ is left out"):
        copernican_test(free_model(["KSZ"]))
    with pytest.raises(InputError, match="cannot tell"):
        copernican_test(free_model(["CMB"]))  # whose three numbers FLRW fits exactly


def test_data_beyond_the_usual_cone_count_whatever_the_runs_z_max(tmp_path):
    table = saved(tmp_path, "z H sigma\n1 123 3\n2 200 5\n4 470 9\n")
    tests = [
        copernican_test(free_model({"Chronometers": {"data_file": str(table)}}, z_max=z_max))
        for z_max in (4.2, 6)
    ]
    assert not tests[0].left_out and tests[0].p == tests[1].p


def test_a_likelihood_without_points_shows_its_chi2(tmp_path):
    """Two values of H0 that differ by 6, with errors of 1, each miss their mean by 3 sigma."""
    info = free_model(["Union21"])
    for name, value in (("low", 67), ("high", 73)):
        info["likelihood"][name] = f"lambda H0_ladder: -0.5 * (H0_ladder - {value}) ** 2"
    shown = re.findall(r"(?m)^  (?:low|high) +- +(\S+)", "\n".join(details(copernican_test(info))))
    assert list(map(float, shown)) == pytest.approx([9, 9], abs=0.1)


@pytest.mark.parametrize("scatter", [0.5, 6])
def test_each_fit_is_shown_and_a_bad_one_gets_a_warning(scatter, tmp_path):
    z = np.repeat([0.3, 0.8, 1.4], 2)
    H = 70 * np.sqrt(0.3 * (1 + z) ** 3 + 0.7) + scatter * np.array([1, -1] * 3)
    np.savetxt(tmp_path / "H.txt", np.transpose([z, H, np.ones(6)]))
    test = copernican_test(free_model({"Chronometers": {"data_file": str(tmp_path / "H.txt")}}))
    chi2 = 6 * scatter**2
    assert test.flrw_fit == {"cobaya_ltb.Chronometers": (6, pytest.approx(chi2, abs=0.01))}
    assert re.search(rf"Chronometers +6 +{chi2:.1f} ", "\n".join(details(test)))
    assert [f"chi2 = {chi2:.1f} for 6" in x for x in test.warnings] == [True] * (scatter > 1)


def test_the_command_says_what_it_read_and_what_it_could_not(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, "z H DA sigma\n0.5 90 1300 9\n", "doubtful.txt")
    saved(tmp_path, "z H stat sys\n0.5 90 3 4\n", "parts.txt")
    info = free_model({"Union21": None, "Chronometers": {"dataset": "favale2023"}})
    for name in ("doubtful", "parts"):
        info["likelihood"][name] = {"class": "cobaya_ltb.Chronometers", "data_file": f"{name}.txt"}
    saved(tmp_path, yaml_dump(info), "mine.yaml")
    with drawn.captured():
        assert main(["test", "mine.yaml"]) == 0
    printed, errors = capsys.readouterr()
    words = " ".join(printed.split())
    assert re.match(r"WARNING: .*doubtful\.txt", words) and words.count("WARNING") == 1
    assert "omit parts" in words
    filed = " ".join((tmp_path / "mine_test" / "test.txt").read_text("utf-8").split())
    assert (words + filed).count("Read 1 rows of doubtful.txt") == 1 and "Moresco" in filed
    assert "\n  columns: {sigma: [stat, sys]}\n" in printed
    assert (words + errors).count("would be left out") == 1


def test_the_command_finds_a_void_and_draws_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    design = "--model lambda_void --set depth=0.1 --set radius=1000 --noise-free --even --n-H 0"
    main(["mock", *design.split(), "--error-D", "0.01", "0", "--error-BAO", "0.002", "0"])
    files = {"Distances": {"data_file": "mock/D.txt"}, "BAO": {"data_file": "mock/BAO.txt"}}
    saved(tmp_path, yaml_dump(free_model(files)), "void.yaml")
    with drawn.captured() as figures:
        assert main(["test", "void.yaml"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert float(re.search(r"p_homogeneous = (\S+)\.", printed)[1]) < 0.003
    # Only the nearest BAO measurement tells this void from evolving dark energy.
    assert re.search("Inconclusive.* at z = 0.2857 .* still disagree with .* underdensity", printed)
    assert (tmp_path / "void_test" / "test.txt").is_file()
    axes = figures["best_profile"].axes[0]
    (r, best), (_, low, high) = drawn.line(axes, "best profile"), drawn.band(axes, "95%")
    truth = 100 * lambda_void(depth=0.1, radius=1000, z_max=3).contrast(r)
    assert ((low < truth) & (truth < high)).all()
    assert np.interp(500, r, high) < -3
    np.testing.assert_allclose(best, (low + high) / 2)
    # Without noise, FLRW's chi2 is all there is to gain, and the best profile gains most of it.
    model = get_model(free_model(files, n_modes=0))

    def chi2(x):
        return -2 * model.loglike(dict(zip(("H0_out", "omegam_out", "rdrag"), x, strict=True)))[0]

    least = minimize(chi2, [70, 0.3, 147], method="Nelder-Mead").fun
    assert 0.8 * least < sum(copernican_test("void.yaml").gain.values()) < least
    assert main(["test", "nowhere.yaml"]) == 2
    assert "There is no nowhere.yaml" in capsys.readouterr().err
    assert main(["test", "void.yaml", "--output", "void.yaml"]) == 2
    assert re.search("void.yaml.* a file is in the way", capsys.readouterr().err)


@pytest.mark.parametrize("roughen", ["{} + 0.03 * np.sin(1e4 * H0)", "np.round({}, 1)"])
def test_a_rough_likelihood_counts_as_the_smooth_one_does(roughen):
    info, formula = free_model(DATA), "-0.5 * ((H0 - 73) / 1.5) ** 2"
    tests = []
    for like in (formula, roughen.format(formula)):
        info["likelihood"]["local"] = f"lambda H0: {like}"
        tests.append(copernican_test(info))
    smooth, rough = tests
    assert not rough.left_out
    assert rough.statistic == pytest.approx(smooth.statistic, abs=0.1)
    assert rough.gain["local"] == pytest.approx(smooth.gain["local"], rel=0.05)


@pytest.mark.parametrize(
    ("offsets", "noise"), [([0.012], 0), ([0.04, 0], 0), ([0.012], 0.03), ([-0.02], 0.03)]
)
def test_a_bare_chi2_of_ratios_counts_as_its_data_points_do(offsets, noise):
    """Nothing here measures H0, so the least false slope in it would absorb the ratios."""
    z = np.array([0.05, 0.5, 0.2, 1])[: 2 * len(offsets)]
    distances = flrw(68, 0.3).cone(z=z).D
    value = distances[::2] / distances[1::2] * (1 - np.array(offsets))

    class Bare(Likelihood):
        def get_requirements(self):
            return {"angular_diameter_distance": {"z": z}}

        def ratios(self):
            distances = self.provider.get_angular_diameter_distance(z)
            return distances[::2] / distances[1::2]

        def logp(self, **params):
            ripple = noise * np.sin(1e4 * self.provider.get_angular_diameter_distance(z).sum())
            return ripple - 0.5 * np.sum(((self.ratios() / value - 1) / 0.005) ** 2)

    class WithPoints(Bare):
        def data_points(self, **params):
            return DataPoints(value, self.ratios(), 0.005 * value)

    info = free_model(["Union21", "BAO"])
    bare, exact = (
        copernican_test(info | {"likelihood": info["likelihood"] | {"ratios": each}})
        for each in (Bare, WithPoints)
    )
    # The quadratic's curvature is off by about the ratio's own offset.
    assert bare.gain["ratios"] == pytest.approx(exact.gain["ratios"], rel=0.05)
    assert bare.p_homogeneous == pytest.approx(exact.p_homogeneous, rel=0.1)


def test_a_rough_likelihood_beside_a_sampled_gas_factor():
    """The sample for its quadratic is wide, and KSZ refuses a negative factor."""
    info = free_model(DATA)
    info["likelihood"]["local"] = "lambda H0: 0.03 * np.sin(1e4 * H0) - (H0 - 73) ** 2 / 4.5"
    without = copernican_test(info)
    info["likelihood"]["cobaya_ltb.KSZ"] = {"power_factor": "sampled"}
    info.setdefault("params", {})["ksz_factor"] = {"prior": {"min": 0, "max": 1}, "ref": 0.1}
    assert copernican_test(info).statistic == pytest.approx(without.statistic, abs=0.1)


def test_a_nuisance_parameter_at_its_bound_is_not_taken_beyond_it():
    def test_with(least):
        def local(H0, bias):
            assert bias >= least
            return -0.5 * ((H0 - bias - 73) / 1.5) ** 2 - 0.5 * (bias / 2) ** 2

        info = free_model(DATA)
        info["likelihood"]["local"] = local
        info.setdefault("params", {})["bias"] = {"prior": {"min": least, "max": 20}}
        return copernican_test(info)

    # The best bias is near -3, and the linear model does not know of the bound.
    assert test_with(-2).statistic == pytest.approx(test_with(-20).statistic, abs=0.05)


def measured(formula, value, sigma):
    names = ", ".join(re.findall(r"[A-Za-z]\w+", formula))
    return f"lambda {names}: -0.5 * (({formula} - {value}) / {sigma}) ** 2"


def contrasts(likelihood, **blocks):
    """Data that FLRW's own parameters cannot fit, so that the test has a closed form."""
    exterior = {"h": measured("H0_out", 70, 1), "m": measured("omegam_out", 0.3, 0.01)}
    return free_model([], contrast_at=[300, 1000]) | {"likelihood": likelihood | exterior} | blocks


@pytest.fixture(scope="module")
def scatter():
    """The rms of delta_r300 - delta_r1000 from the lumps, and from a profile of amplitude 1."""
    params = {"H0_out": 70, "omegam_out": 0.3, "profile_amplitude": 1, "profile_length": 1.5}
    model = get_model(free_model(["one"], params, cosmic_variance=True, contrast_at=[300, 1000]))
    of_lumps = np.array(["lcdm" in name for name in model.prior.params])
    rows = [model.logposterior(x, as_dict=True)["derived"] for x in 0.002 * np.eye(len(of_lumps))]
    slopes = np.array([row["delta_r300"] - row["delta_r1000"] for row in rows]) / 0.002
    return np.linalg.norm(slopes[of_lumps]), np.linalg.norm(slopes[~of_lumps])


def two_sided(value, *sigmas):
    p = 2 * stats.norm.sf(abs(value) / np.linalg.norm(sigmas))
    return pytest.approx(p, abs=4.5 * np.sqrt(p / N_DRAWS))


def test_one_measured_contrast_gives_the_p_and_the_power_of_a_normal_variable(scatter):
    lumps, profile = scatter
    info = contrasts({"step": measured("delta_r300 - delta_r1000", -0.035, 0.02)})
    test, again = copernican_test(info), copernican_test(info, seed=1)
    assert test.p == two_sided(0.035, 0.02, lumps)
    assert test.p_flrw == two_sided(0.035, 0.02)
    assert test.p != again.p == two_sided(0.035, 0.02, lumps)
    expected = np.sqrt((1.96 / 0.6745) ** 2 - 1) * np.hypot(0.02, lumps) / profile
    assert test.detectable_amplitude == pytest.approx(expected, rel=0.06)


def test_each_likelihood_has_its_own_gain_and_the_others_keep_the_lumps(scatter):
    step = measured("delta_r300 - delta_r1000", -0.035, 0.002)
    test = copernican_test(contrasts({"step": step, "far": measured("delta_r1000", 0, 0.002)}))
    assert test.p_without["far"] == two_sided(0.035, 0.002, scatter[0])
    # The lumps are ten times the errors, so the best profile passes through both data.
    expected = {"step": (0.035 / 0.002) ** 2, "far": 0, "h": 0, "m": 0}
    assert test.gain == pytest.approx(expected, abs=0.5)


def test_what_the_data_leave_free_stays_where_it_began(scatter):
    step = measured("delta_r300 - delta_r1000", -0.035, 0.002)
    data = {"step": step, "far": measured("delta_r1000", 0, 0.002)}
    test = copernican_test(contrasts({}) | {"likelihood": data})
    assert test.p_without["far"] == two_sided(0.035, 0.002, scatter[0])


def test_the_best_profile_has_the_value_and_the_error_of_a_precise_datum():
    info = contrasts({"near": measured("delta_r312", -0.05, 0.002)})
    info["theory"][FREE]["contrast_at"] = [312]
    profile = copernican_test(info).profile
    assert np.interp(312, profile.r, profile.contrast) == pytest.approx(-0.05, rel=0.02)
    assert np.interp(312, profile.r, profile.sigma) == pytest.approx(0.002, rel=0.05)


def test_a_prior_block_on_a_nuisance_parameter_counts_as_data(scatter):
    info = contrasts(
        {"step": measured("delta_r300 - delta_r1000 + bias", -0.05, 0.01)},
        params={"bias": {"prior": [-1, 1]}},
        prior={"calibration": measured("bias", 0, 0.03)},
    )
    assert copernican_test(info).p == two_sided(0.05, 0.01, 0.03, scatter[0])


def test_a_slope_counts_in_a_direction_where_a_likelihood_does_not_curve(scatter):
    step = measured("delta_r300 - delta_r1000 + bias", -0.05, 0.01)
    # The tilt moves the calibration by 20 of its variances.
    data = {"step": f"{step} + 20 * bias", "calibration": measured("bias", 0, 0.03)}
    info = contrasts(data, params={"bias": {"prior": [-1, 1]}})
    assert copernican_test(info).p == two_sided(0.05 + 20 * 0.03**2, 0.01, 0.03, scatter[0])


def test_a_lambda_of_a_column_on_the_cone_has_a_say():
    info = contrasts({"shear": measured("T1_z1", 0.02, 0.01)})
    info["theory"][FREE]["derived_at"] = {"T1": [1]}
    assert copernican_test(info).p_flrw == two_sided(0.02, 0.01)


@pytest.mark.parametrize(("omk", "expected"), [(0.02, 0.02), ({"prior": [-0.1, 0.1]}, None)])
def test_the_curvature_of_a_boltzmann_code_is_kept(omk, expected):
    info = free_model(["BAO"], {"omk": omk}) | {"theory": {"camb": None}}
    assert runs_curvature(updated_input(info)) == expected
