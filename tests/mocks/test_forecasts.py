"""`cobaya-ltb mock INPUT`: copies that lie on their truth, and scatter as their errors say."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from cobaya import get_model
from cobaya.yaml import yaml_dump, yaml_load_file
from scipy import stats

from cobaya_ltb import InputError
from cobaya_ltb.analysis import copernican_test, load_chain
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import flrw, lambda_void
from cobaya_ltb.interface.stock_likelihoods import data_points_method
from cobaya_ltb.mocks.copies import at_truth, mock_values, model_to_copy
from cobaya_ltb.mocks.known_models import truth_of
from cobaya_ltb.mocks.plans import read_plan

from helpers import PCN, REPOSITORY, blocks, free_model, reference, run, saved

VOID = "--model lambda_void --set depth=0.1 --set radius=900"
AT_THE_VOID = {"H0_out": 70, "omegam_out": 0.3, "void_depth": 0.1, "void_radius": 900}
OURS = ["Union21", "Chronometers", "BAO", "CMB", "Velocities", "KSZ"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def mock(info, options="", status=0):
    Path("real.yaml").write_text(yaml_dump(info))
    assert main(["mock", "real.yaml", "-f", *options.split()]) == status
    return None if status else yaml_load_file("mock/forecast.yaml")


def void_model(likelihood, **blocks):
    return {
        "theory": {"cobaya_ltb.ParametricVoid": {"z_max": 3}},
        "likelihood": likelihood,
        **blocks,
    }


def chi2_of(model, **values):
    point = {name: (AT_THE_VOID | values)[name] for name in model.prior.params}
    return {name: -2 * x for name, x in model.loglikes(point, as_dict=True)[0].items()}


def points_of(model, name):
    likelihood = model.likelihood[name]
    return data_points_method(likelihood)(**likelihood.current_state["params"])


def assert_is_a_copy(real, copy, factors, **values):
    """On the truth, as the theory itself solves it, and with the real errors times the factors."""
    real, copy = get_model(real), get_model(copy)
    before, after = chi2_of(real, **values), chi2_of(copy, **values)
    for name, factor in factors.items():
        assert after[name] < 1e-3 < before[name]
        old, new = points_of(real, name), points_of(copy, name)
        pattern = old.sigma * np.cos(np.arange(len(old.sigma)))
        np.testing.assert_allclose(factor * new.whiten(pattern), old.whiten(pattern), atol=1e-9)
        np.testing.assert_array_equal(new.z, old.z)
    return copy


def test_our_likelihoods_and_a_users_lie_on_the_truth(tmp_path, monkeypatch, capsys):
    _, shear, lens = blocks("extending.md", "python")[:3]
    saved(tmp_path, shear, "own_shear.py"), saved(tmp_path, lens, "own_lens.py")
    saved(tmp_path, blocks("extending.md", "text")[0], "shear.txt")
    names = {f"cobaya_ltb.{name}": None for name in OURS}
    names |= {"H0.riess2020": None, "own_lens.Lens": {"python_path": "."}}
    names |= {"own_shear.Shear": {"python_path": ".", "data_file": "shear.txt"}}
    formula = {"mine": "lambda H0, bias: -((H0 - bias - 73) ** 2)"}
    with_formula = void_model(names | formula, params={"bias": {"prior": [0, 1]}})
    options = "--noise-free --scale-errors 0.5 --scale-errors BAO=0.1 --set ombh2=0.023"
    copy = mock(with_formula, f"{VOID} {options}")
    assert "mine is left out" in capsys.readouterr().out
    assert list(copy["likelihood"]) == list(names)
    assert "params" not in copy

    factors = dict.fromkeys(names, 0.5) | {"cobaya_ltb.BAO": 0.1}
    del factors["cobaya_ltb.KSZ"]
    model = assert_is_a_copy(void_model(names), copy, factors, ombh2=0.023)
    limit = points_of(model, "cobaya_ltb.KSZ")
    assert limit.value == pytest.approx(max(limit.prediction[0], 1.75), rel=1e-3)
    assert limit.sigma == pytest.approx(0.43)
    monkeypatch.chdir(tmp_path / "mock")
    assert chi2_of(get_model("forecast.yaml"), ombh2=0.023)["own_shear.Shear"] < 1e-3


@pytest.mark.slow
def test_installed_data_lie_on_the_truth():
    shoes = {"dataset": "pantheonplusshoes", "use_abs_mag": True, "z_range": [0.023, 0.05]}
    names = {"cobaya_ltb.Supernovae": shoes, "cobaya_ltb.BAO": {"dataset": "sdss_dr7_mgs"}}
    names |= dict.fromkeys(["sn.union3", "bao.desi_dr2", "H0.riess2020Mb"])
    real = void_model(
        names,
        params={"Mb": {"prior": [-20, -18]}},
        packages_path=str(reference("data", "cobaya_packages")),
    )
    copy = mock(real, f"{VOID} --noise-free --scale-errors 0.5 --set Mb=-19.3")
    assert_is_a_copy(real, copy, dict.fromkeys(names, 0.5), Mb=-19.3, rdrag=147)


@pytest.mark.parametrize(
    ("name", "options", "freedom"),
    [
        ("Chronometers", {"dataset": "favale2023"}, 32),
        ("CMB", None, 3),
        ("Union21", {"data_file": "mu.txt"}, 3),  # of 4, less the offset
        ("Union21", {"data_file": "mu.txt", "covariance_file": "covariance.txt"}, 3),
    ],
)
def test_noise_follows_chi2(name, options, freedom, tmp_path):
    saved(tmp_path, "z mu sigma\n0.1 38.3 0.1\n0.3 41 0.1\n0.5 42.3 0.1\n1 44.1 0.1\n", "mu.txt")
    np.savetxt("covariance.txt", 0.01 * 0.8 ** abs(np.subtract.outer(range(4), range(4))))
    stage, rng = model_to_copy(free_model({name: options}, n_modes=0)), np.random.default_rng(0)
    at_truth(stage, flrw(z_max=3), {})
    points = stage.points(f"cobaya_ltb.{name}")
    noise = np.array([mock_values(points, 0.3, rng) - points.prediction for _ in range(1500)])
    chi2 = (points.whiten(noise.T / 0.3) ** 2).sum(axis=0)
    assert stats.kstest(chi2, stats.chi2(freedom).cdf).pvalue > 1e-3
    assert stats.kstest(chi2, stats.chi2(freedom + 1).cdf).pvalue < 0.1


def test_a_noisy_copy_scatters_as_its_own_errors_say(tmp_path):
    saved(tmp_path, "z sigma(%)\n" + "".join(f"{z} 2\n" for z in np.linspace(0.1, 4, 400)))
    real = void_model({"cobaya_ltb.Union21": None, "cobaya_ltb.BAO": None})
    copy = mock(real, f"{VOID} --scale-errors 0.2 --survey BAO table.txt --set rdrag=140 --seed 1")
    assert copy["theory"]["cobaya_ltb.ParametricVoid"]["z_max"] == 4
    chi2 = chi2_of(get_model(copy), rdrag=140)
    for found, freedom in zip(chi2.values(), (579, 13, 800), strict=True):
        assert 1e-3 < stats.chi2(freedom).cdf(found) < 1 - 1e-3


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0.2 50\n0.4 50", "2 points.* v of 50 km/s"),
        ("0.2 50\n0.4 80", "2 points.* v from 50 to 80 km/s"),
        ("0.2 50", "1 point,.* v of 50 km/s"),
    ],
)
def test_it_says_what_it_has_read_and_offers_the_quick_test_first(rows, words, tmp_path, capsys):
    saved(tmp_path, f"z sigma\n{rows}\n")
    Path("real.yaml").write_text(yaml_dump(free_model(["Chronometers"], n_modes=0)))
    assert main(["mock", "real.yaml", "--survey", "v", "table.txt", "--output", "my mock"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert any(re.match(f"survey_v: {words}", line) for line in lines)
    assert [shlex.split(line.partition(": ")[2]) for line in lines[-2:]] == [
        ["cobaya-ltb", "test", "my mock/forecast.yaml"],
        ["cobaya-run", "my mock/forecast.yaml"],
    ]


@pytest.mark.parametrize(
    ("text", "sigma", "is_relative"),
    [
        ("0.5 20\n1 30\n", [20, 30], False),
        ("sigma_D [Gpc];redshift\n0,02;0,5\n0,03;1\n", [20, 30], False),
        ("z,D,error (%)\n0.5,1200,2\n1,1600,3\n", [0.02, 0.03], True),
        ("z,sigma\uff08%\uff09\n0.5,2\n1,3\n", [0.02, 0.03], True),
        ("z sigma_D/D\n0.5 0.02\n1 0.03\n", [0.02, 0.03], True),
    ],
)
def test_a_surveys_table(text, sigma, is_relative, tmp_path):
    plan = read_plan(saved(tmp_path, text), "D")
    assert plan.table.columns["z"].tolist() == [0.5, 1]
    assert plan.table.columns["sigma"] == pytest.approx(sigma)
    assert plan.is_relative == is_relative


@pytest.mark.parametrize(
    "text", ["z sigma\n1 0\n", "z sigma_H\n1 2\n", "1 2 3\n", "z sys\n1 2\n", "z sigma\n1 nan\n"]
)
def test_a_doubtful_table_is_refused(text, tmp_path):
    with pytest.raises(InputError, match=r"table\.txt"):
        read_plan(saved(tmp_path, text), "D")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--scale-errors SN=0.5", "cobaya_ltb.Chronometers"),
        ("--scale-errors 0", "--scale-errors"),
        ("--n-D 5", "--n-D is for a mock with no input"),
        ("--survey H table.txt", "look relative"),
        ("--survey BAO table.txt", "in per cent"),
    ],
)
def test_bad_options_write_nothing(options, message, tmp_path, capsys):
    saved(tmp_path, "z sigma\n0.5 0.01\n")
    mock(free_model(["Chronometers"], n_modes=0), options, status=2)
    assert message in capsys.readouterr().err
    assert not Path("mock").exists()


def test_a_parameter_that_shapes_no_data_cannot_be_set(capsys):
    mock(free_model(["Chronometers"], {"w": {"prior": [-2, 0]}}, n_modes=0), "--set w=-0.9", 2)
    assert "'w'" in capsys.readouterr().err


def test_real_values_are_never_kept(tmp_path, capsys):
    code = """from cobaya_ltb import Chronometers
class Stubborn(Chronometers):
    def residuals(self, **params):
        return self.whiten(self.predict() - self.load().value)
"""
    saved(tmp_path, code, "stubborn.py")
    mock(void_model({"stubborn.Stubborn": {"python_path": "."}}), "--noise-free", status=2)
    assert "may still use real data" in capsys.readouterr().err


def test_a_copy_is_not_overwritten_or_read_for_other_data(capsys):
    copy = mock(free_model(["Chronometers"], n_modes=0))
    assert main(["mock", "real.yaml"]) == 2
    assert "--force" in capsys.readouterr().err
    copy["likelihood"]["cobaya_ltb.Chronometers"]["dataset"] = "favale2023"
    with pytest.raises(Exception, match="made for other redshifts"):
        get_model(copy)


def test_a_best_fit_is_the_truth_of_its_copy():
    real = free_model(["Chronometers", "BAO"], n_modes=4)
    run(real | {"sampler": {PCN: {"seed": 1, "min_ess": 30, "Rminus1_stop": 1}}}, output="real")
    assert main(["mock", "--best-fit", "real", "--noise-free"]) == 0
    best, model = load_chain("real").best_fit(), get_model("mock/forecast.yaml")
    assert sum(chi2_of(model, **best.parameters).values()) < 1e-6 < 1 < best.total
    run("mock/forecast.yaml")
    z = np.linspace(0, 3, 31)
    found = truth_of(load_chain("mock/chains/forecast"))
    np.testing.assert_allclose(found.cone(z=z[1:]).D, best.spacetime.cone(z=z[1:]).D, rtol=1e-6)
    np.testing.assert_allclose(found.contrast(1000), best.spacetime.contrast(1000), atol=1e-5)


@pytest.mark.slow
def test_the_manuals_example(tmp_path, rough_figures):
    saved(tmp_path, blocks("forecasts.md", "text")[0], "velocities.txt")
    (tmp_path / "input_yamls").symlink_to(REPOSITORY / "input_yamls")
    lines = blocks("forecasts.md", "sh")[0].replace("\\\n", "").splitlines()
    copy, test, (_, input_file), report = map(shlex.split, lines)
    assert main(copy[1:]) == main(test[1:]) == 0
    said = " ".join((tmp_path / "forecast_test" / "test.txt").read_text().split())
    reach = float(re.search(r"threshold .*? amplitude of (\d\.\d+)", said)[1])
    assert reach < copernican_test("input_yamls/ltb_copernican.yaml").detectable_amplitude / 1.5
    run(input_file, override={"sampler": {PCN: {"seed": 1, "min_ess": 200, "Rminus1_stop": 1}}})
    assert main([*report[1:], "--samples", "50", "--quiet"]) == 0
    chain, truth = load_chain(report[2]), lambda_void(depth=0.05, radius=1000, z_max=3)
    assert truth_of(chain).contrast(1000) == pytest.approx(truth.contrast(1000))
    low, high = chain["delta_r1000"].quantiles([0.025, 0.975])
    assert low < truth.contrast(1000) < high < 0
