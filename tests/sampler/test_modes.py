"""Posteriors with several modes or a thin ridge, against their exact weights and evidence."""

import logging
import re

import cobaya
import numpy as np
import pytest
from cobaya.yaml import yaml_load_file

from cobaya_ltb.analysis import Chain, load_chain
from cobaya_ltb.interface.run_files import load_checkpoint
from cobaya_ltb.report import write_report

from helpers import PCN, assert_mean, example, mpirun, run, slow
from multimodal import CASES, two_gaussians

TWO = CASES["two_gaussians"]


def job(case, **options):
    return case.info() | {"sampler": {PCN: {"seed": 1, **options}}}


@pytest.mark.parametrize(
    ("name", "n_modes"),
    [
        ("two_gaussians", 2),
        ("ten_dimensions", 2),
        ("sign", 2),
        ("sphere", 2),
        slow("ring", 1),
        ("banana", 1),
    ],
)
def test_weights_and_evidence_are_exact(name, n_modes):
    case = CASES[name]
    sampler = run(job(case, seed=1, min_ess=2000))[1]
    table, (log_Z, weight) = sampler.samples().data, case.exact()
    assert sampler.converged
    assert_mean(np.repeat(case.region(table).to_numpy(), table["weight"].astype(int)), weight)
    assert sampler.logZ == pytest.approx(log_Z, abs=4.5 * sampler.logZstd)
    assert len(sampler.modes()) == n_modes
    assert sampler.target.n_calls < 2000 / 0.02


def test_the_log_says_how_widely_it_looked_and_what_it_found(caplog):
    with caplog.at_level(logging.INFO):
        cobaya.run(job(TWO, search_calls=600))
    search = re.search("Modes:.*", caplog.text)[0]
    draws, _, n_modes, *weights = map(float, re.findall(r"\d+\.?\d+|\d", search))
    assert (draws, n_modes) == (301, 2)
    assert weights == pytest.approx([70, 30], abs=5)
    listed = np.array(re.findall(r"(\S+)% \+- (\S+)% .* x0 = (\S+),", caplog.text), float).T
    assert listed[0] == pytest.approx([70, 30], abs=4.5 * listed[1, 0])
    assert listed[2] == pytest.approx([2, -2], abs=0.3)


def test_the_best_fit_may_lie_in_the_lighter_mode():
    chain = Chain.from_run(*run(job(two_gaussians(3, 0.5, 0.1))))
    assert chain["x0"].values[chain.modes()[0].rows].min() > 0
    assert chain.best_fit().parameters["x0"] == pytest.approx(-2, abs=0.01)


def test_a_slow_likelihood_has_a_small_budget():
    def calls(speed):
        likelihood = {"toy": {"external": "lambda a, b: -a * a - b * b", "speed": speed}}
        info = {"likelihood": likelihood, "params": {x: {"prior": [-5, 5]} for x in "ab"}}
        return run(info | {"sampler": {PCN: {"seed": 1, "max_samples": 5}}})[1].n_warmup_calls

    assert calls(1000) - calls(0.5) == pytest.approx(2 * 500 - 200, abs=100)


@pytest.mark.parametrize(("search_calls", "has_mixture"), [("auto", True), (1000, False)])
def test_a_fair_map_gives_way_to_a_mixture_if_the_budget_allows(search_calls, has_mixture):
    """This example's map accepts about 60% of its proposals, and its chain sticks in the tails."""
    infos = (
        example("ltb_void", seed=x, max_samples=5, search_calls=search_calls) for x in range(5)
    )
    mixtures = [bool(run(info)[1].walker.tuning.reference.mixture.weights.size) for info in infos]
    # About one search in six finds mass that the map misses, and so makes a mixture in any case.
    assert all(mixtures) if has_mixture else sum(mixtures) < 3


def test_a_resumed_mixture_gives_the_very_same_chain(tmp_path):
    run(job(TWO, max_samples=600), output=str(tmp_path / "whole"))
    for rows in (200, 600):
        run(job(TWO, max_samples=rows), output=str(tmp_path / "parts"), resume=True)
    assert (tmp_path / "parts.1.txt").read_text() == (tmp_path / "whole.1.txt").read_text()


@pytest.mark.slow
def test_two_ranks_share_their_modes(tmp_path):
    done = mpirun(job(TWO), tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    one, two = (load_checkpoint(tmp_path / f"job.{rank}.state") for rank in (1, 2))
    np.testing.assert_array_equal(one["mixture_means"], two["mixture_means"])
    for part in load_chain(tmp_path / "job").parts:
        assert_mean(np.repeat(part[:, 2] > 0, part[:, 0].astype(int)), 0.7)
    found = yaml_load_file(str(tmp_path / "job.evidence"))
    assert found["logZ"] == pytest.approx(TWO.exact()[0], abs=4.5 * found["logZstd"])


@pytest.mark.slow
def test_a_summary_gives_the_modes_before_any_interval(tmp_path):
    """The weight and ln Z are those of the grid in `multimodal`, which benchmarks/modes.py runs."""
    sampler = run(job(CASES["void_sign"]), output=str(tmp_path / "sign"))[1]
    assert sampler.logZ == pytest.approx(-218.59, abs=0.005 + 4.5 * sampler.logZstd)
    text = (write_report(tmp_path / "sign", n_samples=60) / "summary.txt").read_text()
    assert text.index("2 separate modes") < text.index("[")
    weight, error, ranges = re.search(r"\n +2 +(.+)% \+- (.+)% (.*)", text).groups()
    assert float(weight) == pytest.approx(4.5, abs=4.5 * float(error))
    assert "-" not in ranges  # the lighter mode is the void
