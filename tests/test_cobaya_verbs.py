"""post, minimize, evaluate, cobaya-doc and cobaya-bib on our output and components."""

import numpy as np
import pytest
from cobaya import LoggedError
from cobaya.bib import bib_script
from cobaya.doc import doc_script
from getdist import loadMCSamples

import cobaya_ltb
from cobaya_ltb.analysis import load_chain

from helpers import LTB, REPOSITORY, copy_run, run, small_model, small_run, steps

COMPONENTS = [
    "LTB",
    "ParametricVoid",
    "Union21",
    "Chronometers",
    "Distances",
    "Density",
    "RedshiftDrift",
    "PCN",
]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("verbs") / "run"
    info = small_run()
    info["theory"][LTB].update(function_prior="paper", n_modes=6)
    run(info, output=str(root))
    return root, info


def post(original, folder, add):
    root = copy_run(original[0], folder)
    run({"output": str(root), "post": {"suffix": "p", "add": add}})
    return load_chain(root), load_chain(f"{root}.post.p")


@pytest.mark.parametrize(
    "add",
    [
        {"likelihood": {"cut": "lambda omlh2: -3 * omlh2 if omlh2 > 0.25 else -np.inf"}},
        {"prior": {"cut": "lambda omlh2: -3 * omlh2 if omlh2 > 0.25 else -np.inf"}},
    ],
)
def test_post_weighs_correctly_where_rows_are_rejected(original, tmp_path, add):
    before, after = post(original, tmp_path, add)
    omlh2 = before["omlh2"].values
    expected = (before.weights * np.exp(-3 * omlh2))[omlh2 > 0.25]
    np.testing.assert_allclose(after.weights / after.weights.sum(), expected / expected.sum(), 1e-4)


def test_post_adds_a_likelihood_and_a_column_without_resetting_the_theory(original, tmp_path):
    add = {
        "likelihood": {"cobaya_ltb.Union21": None},
        "theory": {LTB: {"derived_at": {"T1": [0.5]}}},
    }
    _, after = post(original, tmp_path, add)
    assert (after.theory.function_prior, after.theory.n_modes, after.burn_in) == ("paper", 6, 0)
    posterior = after.posterior(len(after.rows))
    np.testing.assert_allclose(
        after["T1_z0p5"].values, posterior.cone(z=0.5)["T1"].values[:, 0], atol=1e-6
    )
    assert loadMCSamples(str(tmp_path / "run.post.p")).mean("chi2__cobaya_ltb.Union21") < 580


def test_post_cannot_change_the_model(original, tmp_path):
    with pytest.raises(LoggedError, match=r"'z_max' is 3, but the chain was run with 1\.75"):
        post(original, tmp_path, {"theory": {LTB: {"z_max": 3}}})


def test_minimize_improves_on_the_chain(original, tmp_path):
    root = copy_run(original[0], tmp_path)
    best = run(original[1], output=str(root), minimize=True)[1].products()["minimum"]
    assert best["minuslogpost"] < load_chain(root).rows[:, 1].min()


def test_evaluate():
    point = {f"xi_{name}_{j}": 0 for name in ("H", "rho") for j in range(4)} | {"omlh2": 0.343}
    sample = run(small_model() | {"sampler": {"evaluate": {"override": point}}})[1].products()[
        "sample"
    ]
    assert sample["chi2"].iloc[0] == pytest.approx(12.5444, abs=1e-4)


def test_products_open_in_getdist_and_the_report_reads_mcmc(tmp_path):
    sampler = run(small_run())[1]
    samples = sampler.products(to_getdist=True)["sample"]
    assert samples.mean("H0") == pytest.approx(steps(sampler.samples(), "H0").mean())
    mcmc = {"max_samples": 500, "seed": 1, "measure_speeds": False}
    run(small_model() | {"sampler": {"mcmc": mcmc}}, output=str(tmp_path / "mcmc"))
    chain = load_chain(tmp_path / "mcmc")
    assert len(chain.rows) == 350
    assert chain.posterior().of(lambda s: s.t0).quantiles(0.5) == pytest.approx(
        chain["age"].quantiles(0.5)
    )
    run(
        {
            "output": str(tmp_path / "mcmc"),
            "post": {
                "suffix": "p",
                "skip": 0.2,
                "add": {"params": {"h": {"derived": "lambda H0: H0 / 100"}}},
            },
        }
    )
    assert load_chain(tmp_path / "mcmc.post.p").burn_in == 0


@pytest.mark.parametrize("name", COMPONENTS)
def test_doc_and_bib_and_the_reference_page(name, capsys):
    doc_script([f"cobaya_ltb.{name}"])
    printed, page = capsys.readouterr().out, (REPOSITORY / "docs" / "reference.md").read_text()
    options = getattr(cobaya_ltb, name).get_defaults(return_yaml=True, yaml_expand_defaults=False)
    for option in (line.split(":")[0] for line in options.splitlines() if line[:1].isalpha()):
        assert f"{option}:" in printed
        assert f"`{option}`" in page
    bib_script([f"cobaya_ltb.{name}"])
    assert "@article" in capsys.readouterr().out
