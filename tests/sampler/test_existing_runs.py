"""What a resume accepts, and what becomes of a chain when another run takes its prefix."""

import dill
import numpy as np
import pytest
from cobaya import Likelihood, LoggedError
from getdist import loadMCSamples

import cobaya_ltb
from cobaya_ltb.analysis import load_chain

from helpers import LTB, PCN, contents, run, small_run

MCMC = {"sampler": {"mcmc": {"max_samples": 40, "seed": 1, "measure_speeds": False}}}
SETTINGS = {"cut": 0.2}


def dill_stores_functions():
    try:
        dill.dumps((lambda: 0).__code__)
    except AttributeError:
        return False
    return True


pickles_a_function = pytest.mark.xfail(
    not dill_stores_functions(),
    reason="Cobaya stores a function with dill, which cannot on this Python",
    raises=AttributeError,
    strict=True,
)


@pytest.fixture
def root(tmp_path):
    return str(tmp_path / "run")


def cut_at(limit):
    return lambda omlh2: 0 if omlh2 < limit else -np.inf


def global_cut(omlh2):
    return 0 if omlh2 < SETTINGS["cut"] else -np.inf


def class_cut(limit):
    def logp(self, omlh2, _derived=None):
        return cut_at(limit)(omlh2)

    return type("Cut", (Likelihood,), {"input_params": ["omlh2"], "logp": logp})


def set_global(limit):
    SETTINGS["cut"] = limit
    return global_cut


def text_cut(limit):
    return f"lambda omlh2: 0 if omlh2 < {limit} else -np.inf"


@pytest.mark.parametrize("wider", [0.5, 0.201])
@pytest.mark.parametrize(
    ("block", "cut"),
    [
        ("prior", text_cut),
        pytest.param("prior", cut_at, marks=pickles_a_function),
        ("prior", set_global),
        ("likelihood", text_cut),
        pytest.param("likelihood", cut_at, marks=pickles_a_function),
        pytest.param("likelihood", class_cut, marks=pickles_a_function),
    ],
)
def test_a_widened_cut_does_not_resume(root, tmp_path, block, cut, wider):
    def info(limit):
        info = small_run(max_samples=50)
        return info | {block: info.get(block, {}) | {"cut": cut(limit)}}

    run(info(0.2), output=root)
    before = contents(tmp_path)
    with pytest.raises(LoggedError, match=f"Cannot resume: the {block} 'cut'"):
        run(info(wider), output=root, resume=True, allow_changes=True)
    assert contents(tmp_path) == before
    again = info(0.2)
    again["sampler"][PCN]["max_samples"] = 60
    assert len(run(again, output=root, resume=True, allow_changes=True)[1].samples()) == 60


@pickles_a_function
def test_a_changed_derived_function_does_not_resume(root):
    run(small_run() | {"params": {"h": {"derived": lambda H0: H0 / 100}}}, output=root)
    with pytest.raises(LoggedError, match="the function for 'h'"):
        run(
            small_run() | {"params": {"h": {"derived": lambda H0: H0 / 70}}},
            output=root,
            resume=True,
        )


def test_a_theory_given_as_a_class_resumes(root):
    info = small_run(max_samples=20) | {"theory": {"ltb": {"external": cobaya_ltb.LTB}}}
    run(info, output=root)
    info["sampler"][PCN]["max_samples"] = 30
    assert len(run(info, output=root, resume=True)[1].samples()) == 30


def changed(block, name, **options):
    info = small_run()
    info[block][name] = (info[block].get(name) or {}) | options
    return info


REFUSED = {
    "a mistyped option": changed("theory", LTB, zmax=2),
    "one of the sampler": changed("sampler", PCN, min_es=2),
    "a bad value": changed("sampler", PCN, beta=7),
    "a missing file": changed("likelihood", "cobaya_ltb.Distances", data_file="absent.txt"),
    "an unknown likelihood": changed("likelihood", "cobaya_ltb.Absent"),
    "no valid start": changed("theory", LTB, t_star=500) | {"sampler": {PCN: {"max_tries": 20}}},
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_refused_run_changes_no_file(root, tmp_path, case):
    run(small_run(), output=root)
    before = contents(tmp_path)
    flags = [{}, {"force": True}, {"resume": True}, {"resume": True, "allow_changes": True}]
    for each in flags + [{"force": True, "test": True}] * (case != "no valid start"):
        with pytest.raises(LoggedError):
            run(REFUSED[case], output=root, **each)
        assert contents(tmp_path) == before


def test_nor_does_another_sampler_that_is_refused_or_tested(root, tmp_path):
    run(small_run(), output=root)
    before = contents(tmp_path)
    for flags in ({}, {"resume": True}):
        with pytest.raises(LoggedError):
            run(small_run() | MCMC, output=root, **flags)
    run(small_run() | MCMC, output=root, test=True, force=True)
    assert contents(tmp_path) == before


def test_a_chain_outlives_a_failure_before_any_plugin_is_loaded(root):
    n_rows = len(run(small_run(), output=root)[1].samples())
    with pytest.raises(LoggedError):
        run(small_run() | {"sampler": {"mcmc": {"max_sample": 1}}}, output=root, force=True)
    assert len(load_chain(root).rows) == n_rows
    assert run(small_run(), output=root, resume=True)[1].converged
    assert loadMCSamples(root, no_cache=True).numrows == n_rows


@pytest.mark.parametrize(("left_behind", "n_rows"), [(False, 40), (True, 40), (True, 1500)])
def test_a_replaced_chain_does_not_get_the_old_record(root, tmp_path, left_behind, n_rows):
    run(small_run(max_samples=n_rows, Rminus1_stop=0), output=root)
    state = tmp_path / "run.1.state"
    stale = state.read_bytes()
    run(changed("theory", LTB, z_max=1.9) | MCMC, output=root, force=True)
    assert not state.exists()
    if left_behind:
        state.write_bytes(stale)
    with pytest.raises(LoggedError):
        run(small_run(), output=root)
    chain = load_chain(root)
    assert (chain.theory.z_max, chain.burn_in) == (1.9, 0.3)
    run(small_run(), output=root, test=True, force=True)
    assert not (tmp_path / "run.updated.yaml").exists()  # lost, as the manual warns, but not wrong
