"""A run's record stays whole: with NumPy numbers, paths, a full disk or a second run."""

import builtins
import errno
from pathlib import Path

import numpy as np
import pytest
from cobaya import LoggedError
from cobaya.yaml import yaml_load_file
from getdist import loadMCSamples

from cobaya_ltb.analysis import load_chain
from cobaya_ltb.report import write_report
from cobaya_ltb.workarounds import staged_output

from helpers import PCN, free_model, run, saved


def flrw_run(max_samples=150, **blocks):
    sampler = {PCN: {"seed": 1, "max_samples": max_samples}}
    return free_model(["Chronometers"], n_modes=0) | {"sampler": sampler} | blocks


def with_functions(number, max_samples):
    """Every function that a user may supply, returning `number`(value)."""
    prior = f"lambda omegam_out: {number}(stats.norm.logpdf(omegam_out, 0.31, 0.025))"
    info = flrw_run(max_samples, prior={"matter": prior})
    scalar = number.replace("array", "float64")  # Cobaya takes any array for (logp, derived)
    info["likelihood"]["local"] = f"lambda H0_out: {scalar}(-0.5 * ((H0_out - 70) / 2) ** 2)"
    info["params"] = {
        "h": {"prior": [0.5, 0.9], "drop": True},
        "H0_out": {"value": f"lambda h: {number}(100 * h)"},
        "twice": {"derived": f"lambda age: {number}(2 * age)"},
    }
    return info


@pytest.mark.parametrize("number", ["np.float64", "np.array", "np.float32"])
def test_numpy_numbers_run_resume_and_get_a_report(tmp_path, rough_figures, number):
    root = str(tmp_path / "a")
    run(with_functions(number, 100), output=root)
    run(with_functions(number, 150), output=root, resume=True)
    chain = load_chain(root)
    expected = 0.5 * ((chain["omegam_out"].values - 0.31) / 0.025) ** 2
    expected += np.log(0.025 * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(chain["minuslogprior__matter"].values, expected, atol=1e-5)
    assert len(expected) == 150
    write_report(root, tmp_path / "report", n_samples=20)
    if number != "np.float32":
        plain = run(with_functions("float", 150))[1].samples()
        np.testing.assert_allclose(chain["h"].values, plain["h"], 1e-7)


@pytest.mark.parametrize("sampler", [None, {"mcmc": {"max_samples": 20, "seed": 1}}])
def test_a_path_is_recorded_as_its_name(tmp_path, sampler):
    table = saved(tmp_path, "z H sigma\n0.2 75 3\n0.6 95 4\n1.2 135 6\n")
    info = flrw_run(**({"sampler": sampler} if sampler else {}))
    info["likelihood"] = {"cobaya_ltb.Chronometers": {"data_file": table}}
    run(info, output=str(tmp_path / "a"))
    added = {"likelihood": {"more": {"class": "cobaya_ltb.Chronometers", "data_file": table}}}
    run({"output": str(tmp_path / "a"), "post": {"suffix": "p", "add": added}})
    for name in ("a.input", "a.updated", "a.post.p.updated"):
        for options in yaml_load_file(str(tmp_path / f"{name}.yaml"))["likelihood"].values():
            assert options["data_file"] == str(table)
    assert load_chain(tmp_path / "a").best_fit().total < 1
    assert isinstance(info["likelihood"]["cobaya_ltb.Chronometers"]["data_file"], Path)


@pytest.mark.parametrize("has_chain", [False, True])
@pytest.mark.parametrize("kept", [0, 200, 901])
def test_a_record_that_is_cut_short_resumes(tmp_path, has_chain, kept):
    root, record = str(tmp_path / "a"), tmp_path / "a.updated.yaml"
    run(flrw_run(50), output=root, test=not has_chain)
    record.write_bytes(record.read_bytes()[:kept])
    run(flrw_run(80), output=root, resume=True)
    assert loadMCSamples(root).numrows == 80


@pytest.mark.parametrize("has_chain", [False, True])
@pytest.mark.parametrize("writes", [0, 2])
def test_a_disk_that_fills_is_named_and_nothing_is_lost(tmp_path, monkeypatch, has_chain, writes):
    root, real_open, left = str(tmp_path / "a"), open, iter(range(writes, -9, -1))

    def filling(path, mode="r", *args, **kwargs):
        file = real_open(path, mode, *args, **kwargs)
        if str(path).endswith("updated.yaml") and mode == "w" and next(left) <= 0:
            with file:
                file.write("theory:\n  cobaya_ltb.Free")
            raise OSError(errno.ENOSPC, "No space left on device")
        return file

    if has_chain:
        run(flrw_run(50), output=root)
    with monkeypatch.context() as patch, pytest.raises(LoggedError, match="No space left"):
        patch.setattr(builtins, "open", filling)
        run(flrw_run(80), output=root, resume=True)
    for record in tmp_path.glob("*.updated.yaml"):
        assert "likelihood" in yaml_load_file(str(record))
    run(flrw_run(80), output=root, resume=True)
    assert loadMCSamples(root).numrows == 80


@pytest.mark.parametrize("sampler", [None, {"mcmc": {"max_samples": 60, "seed": 1}}])
def test_a_live_run_puts_back_what_a_second_run_deletes(tmp_path, monkeypatch, sampler):
    def deleting(like, *args, **kwargs):
        if (tmp_path / "a.1.txt").exists() or sampler:
            for record in tmp_path.glob("*.yaml") if next(calls) == 40 else ():
                deleted.append(record.unlink())
        return logp(like, *args, **kwargs)

    from cobaya_ltb import Chronometers

    logp, calls, deleted = Chronometers.logp, iter(range(10**6)), []
    monkeypatch.setattr(Chronometers, "logp", deleting)
    info = flrw_run(**({"sampler": sampler} if sampler else {}))
    if not sampler:
        info["sampler"][PCN] |= {"output_every": 0, "max_samples": 400}
    run(info, output=str(tmp_path / "a"))
    assert len(deleted) == 2
    assert (tmp_path / "a.input.yaml").exists()
    assert "H0_out" in loadMCSamples(str(tmp_path / "a")).getParamNames().list()


def test_a_run_that_only_uses_a_likelihood_of_ours_is_left_alone(tmp_path, monkeypatch):
    from cobaya import Theory

    class Rates(Theory):
        params = {"H0": {"prior": [60, 80], "proposal": 1}}  # noqa: RUF012

        def get_Hubble(self, z, units=None):
            return self.provider.get_param("H0") * np.sqrt(0.3 * (1 + np.asarray(z)) ** 3 + 0.7)

    monkeypatch.delattr(staged_output, "guard")
    info = flrw_run(theory={"rates": Rates}, sampler={"mcmc": {"max_samples": 20, "seed": 1}})
    assert len(run(info, output=str(tmp_path / "a"))[1].samples()) == 20
    with pytest.raises(LoggedError, match="does not fit Cobaya"):
        run(flrw_run(), output=str(tmp_path / "b"))
