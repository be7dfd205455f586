"""Runs that are killed, cut, moved, changed and rerun."""

import multiprocessing
import os
import resource
import shutil
import signal
import time

import numpy as np
import pytest
from cobaya import LoggedError, load_samples
from getdist import loadMCSamples

from cobaya_ltb.likelihoods.gaussian import Gaussian
from cobaya_ltb.mcmc import warm_up

from helpers import LTB, PCN, contents, copy_run, free_model, run, small_run

FORK = multiprocessing.get_context("fork")


@pytest.fixture
def root(tmp_path):
    return tmp_path / "run"


def chain(root):
    path = root.with_suffix(".1.txt")
    return path.read_bytes() if path.exists() else b""


def assert_sound(root):
    rows = np.loadtxt(root.with_suffix(".1.txt"))
    assert len(np.unique(rows[:, 2:], axis=0)) == len(rows)
    assert loadMCSamples(str(root), no_cache=True).numrows == len(rows)
    assert len(load_samples(str(root))[0]) == len(rows)


@pytest.mark.slow
def test_kills_at_random_times_leave_the_very_same_chain(root, request):
    # A shell's background job ignores interrupts, and the runs would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    info = small_run(Rminus1_stop=0, output_every=0.01)
    rng, left = np.random.default_rng(0), []
    for attempt in range(24):
        before = chain(root)
        process = FORK.Process(
            target=run, args=(info,), kwargs={"output": str(root), "resume": True}
        )
        process.start()
        if attempt > 8:  # whatever the machine's speed, the later kills land among the writes
            while process.is_alive() and len(chain(root)) <= len(before):
                time.sleep(0.01)
        time.sleep(rng.uniform(0, 0.05 if attempt > 8 else 0.7))
        kill = [signal.SIGKILL, signal.SIGTERM, signal.SIGINT][attempt % 3]
        while process.is_alive():  # Python ignores an interrupt that lands in a finaliser
            os.kill(process.pid, kill)
            process.join(0.2)
        assert process.exitcode in (-kill, 1 if kill == signal.SIGINT else None)
        assert chain(root).startswith(before[: before.rfind(b"\n") + 1])
        left.append(chain(root))
    info["sampler"][PCN]["max_samples"] = left[-1].count(b"\n") + 2000
    run(info, output=str(root), resume=True)
    run(info, output=str(root.with_name("whole")))
    whole = chain(root.with_name("whole"))
    assert all(map(whole.startswith, left))
    assert len(left[0]) < len(left[-1]) < len(whole)
    assert chain(root) == whole
    assert_sound(root)


@pytest.mark.parametrize("limit", [20_000, 600_000], ids=["checkpoint", "chain"])
def test_a_full_disk_loses_nothing(root, limit):
    info = small_run(max_samples=4000, Rminus1_stop=0, output_every=0.02)
    run(info, output=str(root.with_name("whole")))  # first, or numba's cache may meet the limit

    def run_out_of_space():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        try:
            run(info, output=str(root))
        except LoggedError as error:
            os._exit(7 if "resume with -r" in str(error) else 1)

    process = FORK.Process(target=run_out_of_space)
    process.start()
    process.join()
    assert process.exitcode == 7
    assert chain(root)[-1:] in (b"", b"\n")
    run(info, output=str(root), resume=True)
    assert chain(root) == chain(root.with_name("whole"))


@pytest.mark.parametrize(
    "damage", ["torn row", "long cut", "stale", "no checkpoint", "cut checkpoint"]
)
def test_damaged_files(root, damage):
    state = root.with_suffix(".1.state")
    run(small_run(max_samples=500, Rminus1_stop=0), output=str(root))
    stale = state.read_bytes()
    run(small_run(max_samples=1500, Rminus1_stop=0), output=str(root), resume=True)
    if damage in ("torn row", "long cut"):
        os.truncate(
            root.with_suffix(".1.txt"), len(chain(root)) - (3 if damage == "torn row" else 400_000)
        )
    elif damage == "no checkpoint":
        state.unlink()
    else:
        state.write_bytes(stale if damage == "stale" else stale[:500])
        os.truncate(root.with_suffix(".checkpoint"), 15)
    before = chain(root)
    run(small_run(max_samples=2500, Rminus1_stop=0), output=str(root), resume=True)
    assert chain(root).startswith(before[: before.rfind(b"\n") + 1])
    assert chain(root).count(b"\n") == 2501
    assert_sound(root)


def test_the_ridge_is_fitted_again_where_the_residuals_come_out_rotated(root, monkeypatch, caplog):
    def go_on(n_rows):
        info = free_model(["Union21", "BAO"], {"omegak_out": {"prior": [-0.5, 0.9]}}, n_modes=4)
        info["sampler"] = {PCN: {"seed": 1, "max_samples": n_rows, "max_warmup": 200}}
        info["sampler"][PCN]["search_calls"] = 0  # or a mixture would take the ridge's place
        return run(info, output=str(root), resume=True)[1]

    def with_ridge(walker, gather):  # which gains so little here that the choice is left to chance
        return warm_up._with_first_pass(walker.target, walker.tuning.reference)

    monkeypatch.setattr("cobaya_ltb.mcmc.modes.exploration.choose_layers", with_ridge)
    assert go_on(50).walker.tuning.reference.corrects_to_ridge
    go_on(100)
    assert "warms up again" not in caplog.text
    before, residuals = chain(root), Gaussian.residuals
    monkeypatch.setattr(Gaussian, "residuals", lambda *x, **values: -residuals(*x, **values))
    walker = go_on(150).walker
    assert "warms up again" in caplog.text
    assert chain(root).startswith(before)
    reference = walker.tuning.reference
    u = reference.shift  # the centre, since further out the error is the ridge's own curve
    r = walker.target.residuals(u)
    error = reference.error(u, reference.linear_model(u, None), r)
    projected = reference.error_model.projection @ r
    assert np.linalg.norm(error) < np.linalg.norm(projected)  # twice that, if stale
    assert_sound(root)


def test_a_converged_run_goes_on_only_under_a_tighter_rule(root, tmp_path_factory):
    run(small_run(), output=str(root))
    before = chain(root)
    root = copy_run(root, tmp_path_factory.mktemp("moved"))
    assert run(str(root))[1].converged
    assert chain(root) == before
    sampler = run(small_run(min_ess=3000), output=str(root), resume=True)[1]
    assert sampler.products()["progress"].ess.iloc[-1] >= 3000
    assert chain(root).startswith(before)
    assert_sound(root)


def test_the_seed_decides_the_chain():
    first, same, other = (run(small_run(seed=seed))[1].samples().data for seed in (1, 1, 2))
    assert first.equals(same)
    assert not first.equals(other)


def test_changes_are_refused_by_name_and_harm_nothing(root, tmp_path_factory):
    table = tmp_path_factory.mktemp("data") / "H.txt"
    table.write_text("0.1 70 5\n1 120 10\n")

    def info(**params):
        likelihood = {"cobaya_ltb.Chronometers": {"data_file": str(table)}}
        return small_run(likelihood) | {"params": {"H_length": 1, **params}}

    run(info(), output=str(root))
    before = contents(root.parent)
    late, more = info(), info()
    late["theory"][LTB]["t_star"] = 9
    more["likelihood"]["cobaya_ltb.Union21"] = None
    changes = {
        "t_star": late,
        "prior of 'omlh2'": info(omlh2={"prior": [-0.01, 0.54]}),
        "Union21": more,
    }
    for name, changed in changes.items():
        with pytest.raises(LoggedError, match=name):
            run(changed, output=str(root), resume=True, allow_changes=True)
        assert contents(root.parent) == before
    table = shutil.move(table, table.with_name("renamed.txt"))
    table.write_text("0.1 70 5\n1 121 10\n")
    with pytest.raises(LoggedError, match=r"data file.*Chronometers"):
        run(info(), output=str(root), resume=True)
    assert contents(root.parent) == before
    table.write_text("1 120 10\n0.1 70 5\n")
    assert run(info(), output=str(root), resume=True)[1].converged


def test_reruns_and_dry_runs_leave_a_chain_alone(root):
    run(small_run(), output=str(root))
    before = contents(root.parent)
    with pytest.raises(LoggedError, match="Delete the previous output"):
        run(small_run(seed=2), output=str(root))
    other = small_run()
    other["theory"][LTB]["n_modes"] = 6
    for info, flags in (
        (other, {"force": True}),
        (small_run(), {"resume": True}),
        (small_run(), {}),
    ):
        assert contents(root.parent) == before
        run(info, output=str(root), test=True, **flags)
    assert contents(root.parent) == before


def test_force_spares_runs_with_similar_names(root):
    neighbours = [root.with_name(name) for name in ("run_2.txt", "run_2.1.txt", "run_checkpoint")]
    for path in neighbours:
        path.write_text("keep")
    for seed in (1, 2):
        info = small_run(seed=seed)
        sampler = run(info, output=str(root), force=True)[1]
    assert [path.read_text() for path in neighbours] == ["keep"] * 3
    assert chain(root).count(b"\n") == len(sampler.samples()) + 1
    assert PCN in root.with_suffix(".checkpoint").read_text()
