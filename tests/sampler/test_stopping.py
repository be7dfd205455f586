"""What "converged" means, and what a run says on the way."""

import itertools
import logging
import re
from types import SimpleNamespace

import arviz
import cobaya
import numpy as np
import pytest
from scipy import stats

from cobaya_ltb import FreeProfile
from cobaya_ltb.analysis import Chain
from cobaya_ltb.mcmc.walker import Walker
from cobaya_ltb.sampler import monitor, stopping

from helpers import LTB, PCN, assert_follows, free_model, run, slow, small_run, steps

NORMAL = {"prior": {"dist": "norm", "loc": 0, "scale": 1}}
ANGLE = {"prior": [0, 2 * np.pi], "periodic": True}


def judged(values, **rule):
    rule = stopping.Rule(**{"Rminus1_stop": 0.05, "min_ess": 1000, "Rhat_stop": 1.01} | rule)
    now = stopping.judge(rule, np.ones(len(values)), values[:, None], ["a"], 1, False)[0]
    return not np.isnan(now.Rhat), rule.is_met(now)  # R-hat is found once the means pass


def test_tails_and_scales_must_have_mixed_as_well_as_means():
    values = np.random.default_rng(0).normal(size=8000)
    assert judged(values) == (True, True)
    assert judged(values * np.repeat([1, 1.6], 4000), min_ess=10) == (True, False)
    # Both tails are visited in one spell, which the means do not show.
    values = np.clip(values, -1.7, 1.7)
    values[1000:1600] = np.random.default_rng(1).choice([-1, 1], 600) * (2 + values[:600] ** 2)
    assert judged(values, Rhat_stop=np.inf) == (True, False)


def test_a_converged_chain_passes_arviz():
    sampler = run(small_run(min_ess=2000))[1]
    names = sampler.target.names
    for series in steps(sampler.samples(), *names, "H0", "age"):
        assert arviz.ess(series[None], method="tail", prob=(0.025, 0.975)) > 1950
        assert arviz.rhat(series[: len(series) // 2 * 2].reshape(2, -1)) < 1.01


def test_the_solvers_rounding_is_not_taken_for_the_worst_parameter(monkeypatch):
    def drifting(theory, spacetime, derived=FreeProfile.derived):
        return derived(theory, spacetime) | {"omegak": 1e-14 * theory.n_evaluations}

    monkeypatch.setattr(FreeProfile, "derived", drifting)
    options = {"seed": 1, "min_ess": 300, "Rminus1_stop": 0.1, "max_samples": 3000}
    info, sampler = run(free_model(["Chronometers"], n_modes=0) | {"sampler": {PCN: options}})
    assert sampler.converged and "omegak" not in set(sampler.progress["worst"])
    assert Chain.from_run(info, sampler).convergence().ess > 290


def test_a_chain_that_is_stuck_at_a_check_does_not_pass(monkeypatch):
    def stuck_before_the_first_check(walker, n_steps, tune_beta=False):
        if walker.tally is not None and 800 <= walker.tally.n_steps < 1000:
            walker.weight += n_steps
            walker.tally.n_steps += n_steps
            return []
        return advance(walker, n_steps, tune_beta)

    advance = Walker.advance
    monkeypatch.setattr(Walker, "advance", stuck_before_the_first_check)
    options = {"seed": 1, "min_ess": 300, "Rminus1_stop": np.inf, "Rhat_stop": np.inf}
    info = {"likelihood": {"one": None}, "params": {"a": NORMAL}, "sampler": {PCN: options}}
    assert run(info)[1].progress.ess[0] < 30


@pytest.mark.parametrize(
    ("seed", "peak"), [slow(2, 0), slow(3, 0), (5, 0), slow(7, 0.1), slow(8, 6.2), slow(1, 3)]
)
def test_periodic_parameters_wrap(seed, peak, tmp_path, caplog):
    info = {
        "likelihood": {"peak": f"lambda phi, psi: 50 * np.cos(phi - {peak}) + np.cos(psi)"},
        "params": {"phi": ANGLE | {"ref": np.pi} if seed == 5 else ANGLE, "psi": ANGLE},
        "sampler": {PCN: {"seed": seed}},
    }
    run(info, output=str(tmp_path / "run"))
    info["sampler"][PCN]["min_ess"] = 10_000
    phi, psi = steps(
        run(info, output=str(tmp_path / "run"), resume=True)[1].samples(), "phi", "psi"
    )
    assert 0 <= phi.min() < phi.max() <= 2 * np.pi
    assert_follows((phi - peak + np.pi) % (2 * np.pi) - np.pi, stats.vonmises(50))
    assert_follows((psi + np.pi) % (2 * np.pi) - np.pi, stats.vonmises(1))
    assert "does not support" not in caplog.text


def test_a_run_that_goes_badly_says_why_during_warm_up(caplog):
    info = small_run(max_warmup=1500, max_samples=1)
    info["theory"][LTB].update(t_star=40, n_modes=10)
    run(info)
    assert re.search(r"(?s)is slow: .*too_young.*lower t_star", caplog.text)
    assert re.search(r"is slow: '\w+' gains only", caplog.text)


def test_a_good_run_does_not(caplog):
    run(small_run())
    assert "is slow" not in caplog.text


def test_a_slow_run_speaks_every_ten_seconds_and_knows_the_time_left(monkeypatch, caplog):
    def costly(a):  # each call takes a tenth of a second on this clock
        now[0] += 0.1
        return -2 * a * a

    def stamp(record):
        spoken.append((now[0], record.getMessage()))
        return True

    now, spoken = [0.0], []
    monkeypatch.setattr(monitor, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    monkeypatch.setattr(caplog.handler, "filters", [stamp])
    info = {"likelihood": {"costly": costly}, "params": {"a": NORMAL}}
    with caplog.at_level(logging.INFO):
        cobaya.run(info | {"sampler": {PCN: {"seed": 1, "max_samples": 1500, "min_ess": 1e9}}})
    assert max(b - a for (a, _), (b, _) in itertools.pairwise(spoken)) <= 10
    assert any(re.match(r"Warm-up.*Sampling may take 0:\d\d:\d\d", text) for _, text in spoken)
    at, text = next(pair for pair in spoken if "rows" in pair[1])
    minutes, seconds = map(int, re.search(r"about 0:(\d+):(\d+)", text).groups())
    assert 60 * minutes + seconds == pytest.approx(now[0] - at, rel=0.1)


def test_the_time_left_leaves_out_one_call_that_compiles(monkeypatch):
    now, said, target = [0.0], [], SimpleNamespace(n_calls=0)
    monkeypatch.setattr(monitor, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    watch = monitor.Monitor(target, lambda _, text: said.append(text), print)
    watch.begin("Warm-up", lambda: target.n_calls, 1000)
    for seconds in [1 / 64] * 50 + [30]:
        now[0] += seconds
        target.n_calls += 1
        target.on_call()
    assert said[-1].endswith("0:00:16 or more.")  # 1000 calls, at 64 a second


def test_the_time_left_allows_for_the_checks_still_to_come(monkeypatch):
    def counted(a):
        now[0] += 0.1
        return -2 * a * a

    def listen(_, text):
        for minutes, seconds in re.findall(r"rows.*about 0:(\d+):(\d+)", text):
            stated.append((now[0], 60 * int(minutes) + int(seconds)))

    now, stated = [0.0], []
    monkeypatch.setattr(monitor, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    monkeypatch.setattr(monitor.Monitor, "say", listen)
    info = {"likelihood": {"counted": counted}, "params": {"a": NORMAL}}
    run(info | {"sampler": {PCN: {"seed": 1, "min_ess": 8000}}})
    ratios = np.array([(now[0] - then) / seconds for then, seconds in stated])
    assert len(ratios) > 2 and ratios.max() < 1.5 and np.median(ratios) > 0.5
