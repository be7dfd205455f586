"""ln Z of whole runs: closed forms, a nested sampler, and where it is reported."""

import logging

import cobaya
import nautilus
import numpy as np
import pytest
from cobaya.yaml import yaml_load_file
from scipy import stats

from helpers import PCN, REPOSITORY, run, slow, small_model, small_run

BOX = {"prior": [-2, 3]}


def sampled(info, **options):
    return run(info | {"sampler": {PCN: {"seed": 1, **options}}})[1]


@pytest.mark.parametrize("options", [{}, {"beta": 0.5}, slow({"reference": "prior"})])
def test_a_closed_form_with_cuts(options):
    info = {
        "likelihood": {"like": "lambda a, b: -0.5 * ((a - 1) / 0.3) ** 2 if b > 0 else -np.inf"},
        "prior": {"tilt": "lambda c: c if c < 1 else -np.inf"},
        "params": {"a": BOX, "b": BOX, "c": {"prior": {"dist": "norm", "loc": 0, "scale": 1}}},
    }
    result = sampled(info, **options).products()
    exact = np.log(0.3 * np.sqrt(2 * np.pi) / 5 * 0.6 * np.exp(0.5) / 2)
    assert result["logZ"] == pytest.approx(exact, abs=min(0.1, 4.5 * result["logZstd"]))
    share = stats.norm.cdf(1)  # the likelihood's cut is a bad fit, and not the model's own
    assert result["surviving_share"] == pytest.approx(
        share, abs=4.5 * result["surviving_share_std"]
    )


@pytest.mark.slow
def test_agrees_with_a_nested_sampler_on_a_small_ltb_problem():
    info = small_model(n_modes=2, t_star=12.5)
    model = cobaya.get_model(info)

    def quantiles(cube):
        return np.column_stack([pdf.ppf(x) for pdf, x in zip(model.prior.pdf, cube.T, strict=True)])

    def loglikes(points):
        return np.array([model.loglike(x, return_derived=False) for x in points])

    nested = nautilus.Sampler(
        quantiles, loglikes, 5, n_live=500, n_networks=0, vectorized=True, seed=1
    )
    nested.run(n_eff=3000, discard_exploration=True)
    ours = sampled(info, min_ess=2000)
    error = np.hypot(ours.logZstd, nested.n_eff**-0.5)
    assert ours.logZ == pytest.approx(nested.log_z, abs=min(0.1, 4.5 * error))


@pytest.mark.parametrize(("name", "expected"), [("ridge", -17.74), slow("funnel", -61.65)])
def test_the_hard_cases(name, expected, monkeypatch):
    monkeypatch.chdir(REPOSITORY / "benchmarks" / "hard")
    sampler = sampled(yaml_load_file(f"{name}.yaml"), min_ess=500, Rminus1_stop=1, max_samples=8000)
    assert sampler.converged
    assert sampler.logZ == pytest.approx(expected, abs=0.1)


def test_it_is_logged_filed_and_kept_through_a_resume(tmp_path, caplog):
    root, path = str(tmp_path / "run"), str(tmp_path / "run.evidence")
    whole = run(small_run(max_samples=3000, Rminus1_stop=0))[1]
    run(small_run(max_samples=1000, Rminus1_stop=0), output=root)
    with caplog.at_level(logging.INFO):
        cobaya.run(small_run(max_samples=3000, Rminus1_stop=0), output=root, resume=True)
    filed = yaml_load_file(path)
    assert filed["logZ"] == pytest.approx(whole.logZ, abs=1e-12)
    assert (filed["logZstd"], filed["surviving_share"]) == pytest.approx(whole.evidence[1:3])
    assert f"ln Z = {whole.logZ:.3f} +- " in caplog.text


def test_a_short_chain_gives_no_number(tmp_path, caplog):
    products = run(small_run(max_samples=50), output=str(tmp_path / "run"))[1].products()
    assert products["logZ"] is products["logZstd"] is None
    assert yaml_load_file(str(tmp_path / "run.evidence"))["logZ"] is None
    assert "No ln Z is given" in caplog.text


def test_a_missed_mode_gives_no_number_and_no_convergence(caplog):
    like = "lambda a: np.logaddexp(-0.5 * (a / 0.01) ** 2, -0.5 * ((a - 2.9) / 0.05) ** 2)"
    info = {"likelihood": {"like": like}, "params": {"a": BOX | {"ref": 0.0}}}
    sampler = sampled(info, min_ess=3000, search_calls=0)
    assert sampler.samples()["a"].max() < 1
    assert (sampler.logZ, sampler.converged) == (None, False)
    assert "missed a mode" in caplog.text


def test_an_error_far_out_in_the_prior_does_not_stop_the_run(caplog):
    def like(a):
        return -0.5 * (a / 0.01) ** 2 if a < 2.5 else {}["absent"]

    sampler = sampled({"likelihood": {"like": like}, "params": {"a": BOX | {"ref": 0.0}}})
    assert sampler.evidence.surviving_share == 1  # only a theory or a prior rejects
    assert caplog.text.count("KeyError('absent')") == 1


def test_but_an_error_that_does_not_recur_there_does():
    def like(a):
        if a > 2.5 and not raised:
            raised.append(a)
            raise KeyError("once")
        return -0.5 * (a / 0.01) ** 2

    raised = []
    with pytest.raises(KeyError, match="once"):
        sampled({"likelihood": {"like": like}, "params": {"a": BOX | {"ref": 0.0}}})
