"""Awkward names of likelihoods and priors, and columns that `post` removes."""

import re

import numpy as np
import pytest
from cobaya import LoggedError
from getdist import loadMCSamples

from cobaya_ltb.analysis import load_chain
from cobaya_ltb.report import write_report

from helpers import FREE, PCN, contents, copy_run, free_model, run

LOCAL = "lambda H0_out: -0.5 * ((H0_out - 70) / 2) ** 2"
TILT = "lambda omegam_out: -omegam_out"
DERIVED = ["H0", "age", "omegam", "omegal", "omegak", "omlh2", "H0_ladder", "T1_z1", "delta_r100"]


def named(likelihoods, priors, sampler=None):
    info = free_model(["Chronometers"], n_modes=0)
    info["likelihood"] |= dict.fromkeys(likelihoods, LOCAL)
    info["prior"] = dict.fromkeys(priors, TILT)
    return info | {"sampler": sampler or {PCN: {"seed": 1, "max_samples": 60}}}


@pytest.mark.parametrize("names", [(["local H0", "H0*"], []), ([], ["why_not?", "a\tb"])])
def test_unreadable_names_are_refused(tmp_path, names):
    with pytest.raises(LoggedError, match=re.escape(", ".join(map(repr, names[0] + names[1])))):
        run(named(*names), output=str(tmp_path / "run"))
    assert not list(tmp_path.glob("*.txt"))


def test_a_refusal_spares_the_chain_that_would_be_overwritten(tmp_path):
    run(named([], []), output=str(tmp_path / "run"))
    before = contents(tmp_path)
    with pytest.raises(LoggedError, match="Rename 'local H0'"):
        run(named(["local H0"], []), output=str(tmp_path / "run"), force=True)
    assert contents(tmp_path) == before


def test_any_name_will_do_where_no_chain_is_written(tmp_path):
    assert "chi2__local H0" in run(named(["local H0"], []))[1].samples().columns
    run(named(["local H0"], [], {"evaluate": None}), output=str(tmp_path / "run"))


ODD = ["H0#1", "SH0ES/22", "R&D_50%", "$H_0", "H₀,(é)", "a\\b{", "'q\"", "x!;=:|"]


@pytest.mark.parametrize(("names", "is_old"), [(ODD, False), (["local  H0", "my chi2 *"], True)])
def test_other_names_and_existing_chains_work(tmp_path, monkeypatch, rough_figures, names, is_old):
    root = str(tmp_path / "run")
    with monkeypatch.context() as patch:
        if is_old:
            patch.setattr("cobaya_ltb.sampler.pcn.refuse_unreadable", lambda names: None)
        run(named(names, names), output=root)
    n_rows = len(load_chain(root).rows)
    run(named(names, names, {PCN: {"max_samples": n_rows + 40}}), output=root, resume=True)
    chain = load_chain(root)
    assert len(chain.rows) > n_rows
    for name in names:
        expected = ((chain["H0_out"].values - 70) / 2) ** 2
        np.testing.assert_allclose(chain[f"chi2__{name}"].values, expected, atol=1e-5)
        assert chain[f"minuslogprior__{name}"].values[0] == chain["omegam_out"].values[0]
    write_report(root, tmp_path / "report", n_samples=20)
    assert all(name in (tmp_path / "report" / "summary.txt").read_text("utf-8") for name in names)
    if not is_old:
        assert f"chi2__{names[0]}" in loadMCSamples(root).getParamNames().list()
        run({"output": root, "post": {"suffix": "p", "remove": {"likelihood": names[:1]}}})


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("columns") / "run"
    info = free_model(["CMB", "BAO"], n_modes=0, derived_at={"T1": [1]}, contrast_at=[100])
    run(info | {"sampler": {PCN: {"seed": 1, "max_samples": 40}}}, output=str(root))
    return root


def posted(root, **block):
    run({"output": str(root), "post": {"suffix": "p", **block}})
    return f"{root}.post.p"


@pytest.mark.parametrize("names", [["age"], ["H0"], [*DERIVED[1:], "rdrag", "thetastar"]])
def test_post_removes_columns(original, tmp_path, rough_figures, names):
    root = posted(copy_run(original, tmp_path), remove={"params": names})
    before, after = load_chain(original), load_chain(root)
    assert after.columns == [name for name in before.columns if name not in names]
    np.testing.assert_allclose(
        after.rows, before.rows[:, np.isin(before.columns, after.columns)], 1e-5, 1e-6
    )
    assert not set(names) & set(loadMCSamples(root).getParamNames().list())
    write_report(root, tmp_path / "report", n_samples=20)
    assert "cobaya_ltb.BAO" in (tmp_path / "report" / "summary.txt").read_text("utf-8")


def test_post_adds_them_again_at_once_or_later(original, tmp_path):
    root, before = copy_run(original, tmp_path), load_chain(original)
    add = {"params": dict.fromkeys(DERIVED[:4])}
    first = posted(root, remove={"params": DERIVED}, add=add)
    second = posted(first, add={"params": {"H0_ladder": None}})
    third = posted(second, add={"theory": {FREE: {"derived_at": {"H": [1]}}}})
    for chain, names in ((first, DERIVED[:4]), (second, ["H0_ladder"]), (third, ["T1_z1"])):
        for name in names:
            found = load_chain(chain)[name].values
            np.testing.assert_allclose(found, before[name].values, 1e-6, 1e-7)


def test_what_post_removes_still_reaches_likelihoods(original, tmp_path):
    again = {"cobaya_ltb.CMB": None}
    root = posted(
        copy_run(original, tmp_path),
        remove={"params": ["H0", "thetastar", "rdrag"], "likelihood": list(again)},
        add={"likelihood": {"H0.riess2020": None, **again}},
    )
    after = load_chain(root)
    assert not {"H0", "thetastar"} & set(after.columns)
    expected = ((after["H0_out"].values - 73.2) / 1.3) ** 2
    np.testing.assert_allclose(after["chi2__H0.riess2020"].values, expected, 1e-5)
