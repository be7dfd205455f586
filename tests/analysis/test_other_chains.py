"""`compare` on chains of other theories and other samplers, against closed forms."""

import math
from contextlib import nullcontext

import numpy as np
import pytest
from cobaya import get_model
from cobaya.collection import SampleCollection
from cobaya.output import get_output
from cobaya.yaml import yaml_dump_file, yaml_load_file
from scipy import stats

from cobaya_ltb import InputError
from cobaya_ltb.analysis import Chain, compare, load_chain
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import flrw
from cobaya_ltb.report.comparison_figures import comparison_figures
from cobaya_ltb.report.drawing import styled

from helpers import PCN, free_model, run, saved, sentence

Z, H, SIGMA = np.array([[0.1, 73, 2], [0.5, 92, 3], [1, 123, 4]]).T
# With H0 alone free, chi2 = LEAST + ((H0 - MEAN) / WIDTH)^2.
SLOPE = np.sqrt(0.3 * (1 + Z) ** 3 + 0.7) / SIGMA
MEAN, WIDTH = SLOPE @ (H / SIGMA) / (SLOPE @ SLOPE), (SLOPE @ SLOPE) ** -0.5
LEAST = ((MEAN * SLOPE - H / SIGMA) ** 2).sum()
SAMPLER = {"sampler": {PCN: {"seed": 1, "min_ess": 200, "Rminus1_stop": 0.1}}}
THEORY = """
import numpy as np
from cobaya import Theory

class Homogeneous(Theory):
    params = {"H0": None}

    def get_Hubble(self, z, units=None):
        return self.provider.get_param("H0") * np.sqrt(0.3 * (1 + np.array(z)) ** 3 + 0.7)
"""


def log_evidence(span):
    return -LEAST / 2 + math.log(math.sqrt(2 * math.pi) * WIDTH / span)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("others")
    np.savetxt(folder / "H.txt", np.c_[Z, H, SIGMA], header="z H sigma")
    saved(folder, THEORY, "rival_theory.py")
    return folder


def ours(folder, high=80, t_star=None):
    params = {"H0_out": {"prior": [60, high]}, "omegam_out": 0.3}
    data = {"Chronometers": {"data_file": str(folder / "H.txt")}}
    return free_model(data, params, n_modes=0, t_star=t_star)


def theirs(folder):
    theory = {"rival_theory.Homogeneous": {"python_path": str(folder)}}
    return ours(folder) | {"theory": theory, "params": {"H0": {"prior": [60, 100], "ref": 70}}}


def as_polychord_writes(info, root, span, nearest=0.01, **options):
    """Rows in order of likelihood, with weights that sum to 1, and ROOT.logZ."""
    model, output = get_model(info), get_output(prefix=str(root))
    sampler = {"polychord": {"nlive": 50, "max_ndead": math.inf} | options}
    yaml_dump_file(f"{root}.updated.yaml", model.info() | {"sampler": sampler})
    rows, distances = SampleCollection(model, output, name="1"), np.geomspace(5, nearest, 120)
    weights = stats.norm.pdf(distances) * distances
    for i, weight in enumerate(weights / weights.sum()):
        point = [MEAN + (-1) ** i * WIDTH * distances[i]]
        rows.add(point, model.logposterior(point), weight=weight)
    rows.out_update()
    output.clear_lock()
    found = {"logZ": log_evidence(span), "logZstd": 0.1}
    yaml_dump_file(f"{root}.logZ", found | {"clusters": {1: found}}, comment="log-evidence")
    return root


@pytest.fixture(scope="module")
def runs(folder):
    run(ours(folder) | SAMPLER, output=str(folder / "ours"))
    run(theirs(folder) | SAMPLER, output=str(folder / "theirs"))
    mcmc = {"mcmc": {"max_samples": 30, "seed": 1, "measure_speeds": False}}
    run(theirs(folder) | {"sampler": mcmc}, output=str(folder / "mcmc"))
    as_polychord_writes(theirs(folder), folder / "nested", 40)
    # t_star forbids two thirds of this prior.
    as_polychord_writes(ours(folder, 120, flrw(80).t0), folder / "cut", 60)
    return {name: folder / name for name in ("theirs", "ours", "mcmc", "nested", "cut")}


def test_each_has_its_minimum_and_its_bayes_factor(runs):
    comparison = compare(runs)
    entries = {entry.name: entry for entry in comparison.entries}
    assert [x.best_chi2 for x in entries.values()] == pytest.approx([LEAST] * 5, abs=1e-4)
    assert load_chain(runs["mcmc"]).best["chi2"] > LEAST + 2e-4
    for name, expected in (("theirs", -math.log(2)), ("nested", -math.log(2)), ("cut", 0)):
        value, error = comparison.bayes_factor(name, "ours")
        assert value == pytest.approx(expected, abs=0.2)
        assert abs(value - expected) < 4.5 * error < 0.6
    assert entries["nested"].log_Z == pytest.approx((log_evidence(40), 0.1))
    share, error = entries["cut"].surviving_share
    assert share == pytest.approx(1 / 3, abs=4.5 * error)
    assert error == pytest.approx(math.sqrt(2 / 9 / 1000), rel=0.1)
    assert [x.name for x in entries.values() if not x.converged] == ["mcmc"]
    assert "cobaya_ltb.PCN or PolyChord" in entries["mcmc"].why_not
    assert all(
        sentence(comparison.text(), f"{x} is", "bands") for x in ("theirs", "mcmc", "nested")
    )


def test_each_is_drawn_where_it_can_be(runs):
    comparison = compare({name: runs[name] for name in ("theirs", "ours", "nested")})
    with styled():
        drawings = comparison_figures(comparison.chains, comparison.overlay(20), ["H0"])
        legends = {name: draw().legends[0] for name, draw in drawings.items()}
    labels = {name: [x.get_text() for x in each.get_texts()] for name, each in legends.items()}
    assert labels["bands"] == ["ours", "95% bands"]
    assert labels["triangle"] == ["theirs", "ours", "nested"]
    in_bands, in_triangle = (legends[name].get_lines() for name in ("bands", "triangle"))
    assert [x.get_linestyle() for x in in_triangle] == ["-", "-.", ":"]
    assert in_bands[0].get_color() == in_triangle[1].get_color()


def test_the_commands(runs, tmp_path, capsys):
    assert main(["compare", str(runs["mcmc"]), str(runs["nested"]), "--output", str(tmp_path)]) == 0
    assert {path.stem for path in tmp_path.iterdir()} == {"comparison", "residuals", "triangle"}
    capsys.readouterr()
    assert main(["report", str(runs["theirs"]), "--output", str(tmp_path / "report")]) != 0
    message = capsys.readouterr().err
    assert "no spacetimes" in message
    assert "(rival_theory.Homogeneous)" in message
    assert "cobaya-ltb compare" in message
    assert not (tmp_path / "report").exists()


def test_nested_samples_have_no_burn_in_even_after_post(runs):
    chain = load_chain(runs["nested"], burn_in=0.5)
    assert len(chain.rows) == 120
    assert chain.convergence().ess == pytest.approx(1 / (chain.weights**2).sum())
    prior = {"tilt": "lambda H0: -H0 / 100"}
    run({"output": str(runs["nested"]), "post": {"suffix": "p", "add": {"prior": prior}}})
    posted = load_chain(f"{runs['nested']}.post.p")
    assert (posted.burn_in, posted.is_converged, posted.evidence.logZ) == (0, True, None)


@pytest.mark.parametrize(
    ("text", "why"), [(None, "there is no a.logZ"), ("logZ: .nan\nlogZstd: 1", "no sound logZ")]
)
def test_a_nested_run_without_its_evidence(folder, tmp_path, text, why):
    path = as_polychord_writes(theirs(folder), tmp_path / "a", 40).with_suffix(".logZ")
    path.unlink() if text is None else path.write_text(text)
    assert why in load_chain(tmp_path / "a").evidence.doubt


@pytest.mark.parametrize(
    ("nearest", "max_ndead", "why"),
    [
        (0.01, 5000, None),
        (0.01, 100, "max_ndead"),
        (1, 5000, "max_ndead"),
        (1, "100d", "max_ndead"),
        (1, math.inf, None),
    ],
)
def test_a_nested_run_that_was_cut_short(folder, runs, tmp_path, nearest, max_ndead, why):
    root = as_polychord_writes(theirs(folder), tmp_path / "a", 40, nearest, max_ndead=max_ndead)
    entry = compare([root, runs["nested"]]).entries[0]
    assert (entry.converged, entry.log_B is not None) == (why is None, why is None)
    assert why is None or why in entry.why_not


def test_a_nested_run_of_one_effective_sample_has_no_evidence(runs):
    whole = load_chain(runs["nested"])
    rows = whole.rows.copy()
    rows[:, 0] = np.exp(-5.0 * np.arange(len(rows)))
    chain = Chain(whole.info, whole.columns, [rows], evidence=whole.evidence)
    assert chain.convergence().ess == pytest.approx(1, abs=0.02)
    assert (chain.is_converged, chain.evidence.logZ) == (False, None)
    assert "WARNING" in compare([chain, whole]).text()


def test_a_slow_theory_gets_its_best_row_and_says_so(runs, monkeypatch):
    monkeypatch.setattr("cobaya_ltb.runs.model._PATIENCE", 0)
    comparison = compare([runs["mcmc"], runs["nested"], runs["ours"]])
    assert comparison.entries[0].best_chi2 == load_chain(runs["mcmc"]).best["chi2"]
    assert sentence(comparison.text(), "mcmc", "best row")
    assert sentence(comparison.text(), "nested", "counts as 1")
    assert comparison.entries[2].is_minimum


def test_with_no_theory_a_function_is_still_known_by_its_values():
    def measured(mean):
        likelihood = {"local": lambda x: -((x - mean) ** 2) / 2}
        info = {"likelihood": likelihood, "params": {"x": {"prior": [-9, 9]}}}
        return Chain.from_run(*run(info | SAMPLER))

    entries = compare([measured(0), measured(0), measured(1)]).entries
    assert [entry.log_B is None for entry in entries] == [False, False, True]


@pytest.mark.parametrize(
    ("factor", "formula", "same"),
    [
        (1.0, "lambda H0_out:(-H0_out/5e1)", True),
        (1.5, None, False),
        (1, "lambda H0_out: 0", False),
    ],
)
def test_values_count_and_not_their_spelling(folder, tmp_path, factor, formula, same):
    tilt, roots = "lambda H0_out: -H0_out / 50", [tmp_path / "a", tmp_path / "b"]
    for root, power_factor, prior in zip(roots, (1, factor), (tilt, formula or tilt), strict=True):
        info = ours(folder) | {"prior": {"tilt": prior}}
        info["likelihood"]["cobaya_ltb.KSZ"] = {"power_factor": power_factor}
        as_polychord_writes(info, root, 20)
        recorded = yaml_load_file(f"{root}.updated.yaml")["likelihood"]["cobaya_ltb.KSZ"]
        assert type(recorded["power_factor"]) is type(power_factor)
    why = "'prior' blocks differ" if formula else r"other data or options \(power_factor\)"
    with nullcontext() if same else pytest.raises(InputError, match=f"not on the same data.*{why}"):
        assert compare(roots).bayes_factor("a", "b").value == pytest.approx(0)
