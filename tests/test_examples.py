"""The example inputs run as they are, and find what they should."""

import re

import numpy as np
import pytest
from cobaya import get_model
from cobaya.yaml import yaml_load_file
from emcee.autocorr import integrated_time
from getdist import loadMCSamples
from scipy import stats

from cobaya_ltb.analysis import Chain, judge, load_chain
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import flrw

from helpers import REPOSITORY, assert_follows, assert_mean, blocks, example, reference, run, slow


def fit(info):
    return Chain.from_run(*run(info))


def test_each_example_writes_under_its_own_name():
    paths = sorted((REPOSITORY / "input_yamls").glob("*.yaml"))
    assert len(paths) == 15
    assert [yaml_load_file(str(path))["output"] for path in paths] == [
        f"chains/{p.stem}" for p in paths
    ]


def test_the_published_analysis(real_run):
    samples = loadMCSamples(str(real_run), no_cache=True)
    low, median, high = (samples.confidence("H0", level) for level in (0.025, 0.5, 0.975))
    assert median == pytest.approx(69.76, abs=0.2)
    assert (high - low) / 2 == pytest.approx(0.73, abs=0.1)
    chain = load_chain(real_run)
    assert chain.convergence().Rminus1 < 0.01
    steps = np.repeat(chain.rows[:, 2:56], chain.weights.astype(int), axis=0)
    assert len(steps) / integrated_time(steps[:, None]).max() > 4000


@pytest.mark.slow
def test_simulated_data_recover_the_truth():
    chain = fit(example("ltb_sim", seed=1))
    posterior, z = chain.posterior(), np.linspace(0.02, 2, 40)
    cones, truth = posterior.cone(z=z), flrw().cone(z=z)
    for name in ("D", "H", "rho", "T1", "T2"):
        band = cones[name].band()
        assert ((band.low95 < getattr(truth, name)) & (getattr(truth, name) < band.high95)).all(), (
            name
        )
    verdict = judge(posterior, chain.prior(100))
    assert min(verdict.T1.p, verdict.T2.p) > 0.05


@pytest.mark.parametrize("truth", [0.343, slow(0)])
def test_drift_and_only_drift_measures_lambda(truth, tmp_path):
    info = example("ltb_drift", seed=1, min_ess=1000, Rminus1_stop=0.05)
    if truth == 0:
        design = "--model gbh --z-max 1.75 --even --noise-free --n-D 43 --n-H 43 --n-drift 43"
        main(
            [
                "mock",
                "--output",
                str(tmp_path),
                *f"{design} --error-D 0.01 0 --error-H 0.02 0".split(),
            ]
        )
        for options in info["likelihood"].values():
            options["data_file"] = options["data_file"].replace(
                "{examples}/mock_void", str(tmp_path)
            )
    low, high = fit(info)["omlh2"].quantiles([0.025 if truth else 0, 0.975])
    assert low - 1e-3 < truth < high < low + 0.04
    del info["likelihood"]["cobaya_ltb.RedshiftDrift"]
    # Without the age cut, which bears on Lambda, the flat prior must come back.
    info["theory"]["cobaya_ltb.LTB"]["t_star"] = None
    chain = fit(info)
    omlh2 = np.repeat(chain["omlh2"].values.data, chain.weights.astype(int))
    # A centre with no big bang is still rejected, but that needs omlh2 > h^2, about 0.3 or more.
    assert_follows(omlh2[omlh2 < 0.3], stats.uniform(0, 0.3))
    assert np.quantile(omlh2, 0.975) > 0.4


@pytest.mark.slow
def test_the_recommended_analysis_samples_its_hyperparameters():
    _, sampler = run(example("ltb_recommended", seed=1, min_ess=1000, Rminus1_stop=0.1))
    assert sampler.converged
    assert sampler.progress.ess.iloc[-1] / (sampler.target.n_calls - sampler.n_warmup_calls) > 0.03


@pytest.mark.slow
def test_the_void_example_samples_and_rebuilds():
    chain = fit(example("ltb_void", seed=1, max_samples=200, max_warmup=200))
    assert 55 < chain.posterior(30).cone(z=0)["H"].quantiles(0.5) < 85


def assert_limits(chain, per_cent):
    for r, (low, high) in per_cent.items():
        # At 1,000 samples the end of a 95% interval is good to 2.2% of its width, here and there.
        tolerance = 4 * 0.022 * 2**0.5 * (high - low)
        found = 100 * chain[f"delta_r{r}"].quantiles([0.025, 0.975])
        assert found.tolist() == pytest.approx([low, high], abs=tolerance)


@pytest.mark.slow
def test_the_excess_example_gives_the_prototypes_values():
    chain = fit(example("ltb_excess", seed=1, min_ess=1000, Rminus1_stop=0.1))
    assert_limits(chain, {300: (-7.1, 3.5), 1000: (-2.4, 2.7), 2000: (-1.6, 1.3)})
    assert chain.evidence.logZ == pytest.approx(-313.25, abs=0.1)
    amplitude = np.repeat(chain["profile_amplitude"].values.data, chain.weights.astype(int))
    assert_mean(amplitude < 0.071, 0.95, other_error=(0.05 * 0.95 / 1000) ** 0.5)


@pytest.mark.slow
def test_the_copernican_example_gives_the_prototypes_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("ltb_flrw", "ltb_copernican"):
        run(example(name, seed=1, min_ess=1000, Rminus1_stop=0.1), output=f"chains/{name}")
    chain = load_chain("chains/ltb_copernican")
    assert_limits(chain, {300: (-14.7, 4.0), 1000: (-6.5, 4.5), 2000: (-1.6, 2.5)})
    assert chain.evidence.logZ == pytest.approx(-318.38, abs=0.1)
    monkeypatch.setattr("cobaya_ltb.report.drawing.save_all", lambda *_: None)
    exec(blocks("reference.md", "python")[2], manual := {})
    log_B, error = manual["runs"].bayes_factor("free profile", "FLRW")
    assert log_B == pytest.approx(-7.98, abs=0.05 + 4.5 * error)
    summary = (tmp_path / "chains" / "ltb_copernican_report" / "summary.txt").read_text("utf-8")
    assert float(re.search(r"(?s)No: .*? p = (0\.\d+)", summary)[1]) == pytest.approx(0.2, abs=0.01)
    # The FLRW chain's best row is within a little of the minimum that the report finds.
    best = float(re.search(r"\n  total .* (\S+)\n", summary)[1])
    assert best - 0.01 < load_chain("chains/ltb_flrw").best["chi2"] < best + 0.2


@pytest.mark.slow
def test_the_ltb_ruler_and_only_that_measures_lambda():
    info = example("ltb_lambda", seed=1, min_ess=400, Rminus1_stop=0.2)
    low, median = fit(info)["omlh2"].quantiles([0.025, 0.5])
    assert (low, median) == pytest.approx((0.19, 0.37), abs=0.05)
    info["likelihood"]["cobaya_ltb.BAO"]["ruler"] = "flrw"
    assert fit(info)["omlh2"].quantiles(0.025) < 0.05


def test_the_pantheon_desi_example_has_the_posterior_of_cobayas_likelihoods(caplog):
    packages = str(reference("data", "cobaya_packages"))
    model = get_model(example("ltb_pantheon_desi"), packages_path=packages)
    assert caplog.text.count("assume FLRW") == 1
    assert "too short" not in caplog.text
    info = example("ltb_pantheon_desi")
    for ours, theirs in (("Supernovae", "sn.pantheonplus"), ("BAO", "bao.desi_dr2")):
        info["likelihood"][theirs] = None
        del info["likelihood"][f"cobaya_ltb.{ours}"]
    stock, rng = get_model(info, packages_path=packages), np.random.default_rng(0)
    for _ in range(3):
        point, result = model.get_valid_point(5000, random_state=rng)
        point = dict(zip(model.prior.params, point, strict=True))
        assert stock.logpost(point) == pytest.approx(result.logpost, rel=1e-6)


def test_the_kbc_example_prefers_no_void_to_the_one_that_would_mend_the_tension():
    model = get_model(example("ltb_kbc"), packages_path=str(reference("data", "cobaya_packages")))
    point = {"H0_out": 68.6, "omegam_out": 0.299, "ombh2": 0.0225, "ksz_factor": 0.4, "radius": 300}
    flat, void = (model.logposterior(point | {"depth": x}, as_dict=True) for x in (0, 0.5))
    assert void["derived"]["H0_ladder"] > 73
    assert void["logpost"] < flat["logpost"] - 10
