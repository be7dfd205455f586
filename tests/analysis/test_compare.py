"""Bayes factors against closed forms, the runs that may have none, and names as text."""

import math
import shutil
import string
import subprocess

import numpy as np
import pytest
from cobaya import get_model

from cobaya_ltb import InputError
from cobaya_ltb.analysis import Chain, compare, load_chain
from cobaya_ltb.analysis.parameters import triangle_parameters
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import flrw
from cobaya_ltb.report.comparison_figures import comparison_figures
from cobaya_ltb.report.comparison_tables import Entry, as_latex, latex_text
from cobaya_ltb.report.drawing import styled
from cobaya_ltb.report.triangle import _label

import drawn
from helpers import PCN, copy_run, example, free_model, run, saved

TABLE = "z H sigma\n0.1 73 2\n0.5 92 3\n1 123 4\n"


def fitted(root, likelihood, H0=(60, 80), t_star=None, **blocks):
    """Flat LCDM with H0 alone free."""
    params = {"H0_out": {"prior": list(H0)}, "omegam_out": 0.3}
    info = free_model({}, params, n_modes=0, t_star=t_star) | {"likelihood": likelihood} | blocks
    info["sampler"] = {PCN: {"seed": 1, "min_ess": 200, "Rminus1_stop": 0.1}}
    result = run(info, output=root and str(root))
    return root or Chain.from_run(*result)


def chronometers(path, name="cobaya_ltb.Chronometers", **options):
    return {name: {"class": "cobaya_ltb.Chronometers", "data_file": str(path), **options}}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """`cut` has three times the range of `narrow`, but t_star forbids all that is new."""
    folder = tmp_path_factory.mktemp("compare")
    data = chronometers(saved(folder, TABLE))
    return {
        "narrow": fitted(folder / "narrow", data),
        "wide": fitted(folder / "wide", data, (60, 120)),
        "cut": fitted(folder / "cut", data, (60, 120), flrw(80).t0),
    }


def test_a_wide_prior_is_penalised_but_not_for_what_is_rejected(runs):
    comparison = compare(runs)
    for name, expected in (("wide", -math.log(3)), ("cut", 0)):
        value, error = comparison.bayes_factor(name, "narrow")
        assert value == pytest.approx(expected, abs=4.5 * error)
        assert 0 < error < 0.15
    n_draws = (1 / 3 * 2 / 3) / load_chain(runs["cut"]).evidence.surviving_share_std ** 2
    assert error == pytest.approx(math.sqrt(2 / n_draws), rel=0.3)  # the share's, which leads
    assert comparison.bayes_factor("narrow", "cut") == (-value, error)
    wide = compare([runs["wide"], runs["narrow"]]).entries[0]
    assert (wide.against, wide.log_B) == ("narrow", comparison.bayes_factor("wide", "narrow"))
    shape, (_, H, sigma) = flrw(1).cone(z=[0.1, 0.5, 1]).H, np.loadtxt(TABLE.splitlines()[1:]).T
    least = np.linalg.lstsq((shape / sigma)[:, None], H / sigma)[1][0]
    assert wide.best_chi2 == pytest.approx(least, abs=1e-3)


def test_names_paths_and_the_order_of_rows_do_not_count(runs, tmp_path):
    table = saved(tmp_path, "sigma,z,H\n4,1,123\n2,0.1,73\n3,0.5,92\n")
    value, error = compare(
        [fitted(None, chronometers(table, "mine", speed=5)), runs["narrow"]]
    ).bayes_factor("run 1", "narrow")
    assert abs(value) < 4.5 * error


@pytest.mark.parametrize(
    ("table", "more", "why"),
    [
        (TABLE.replace("92 3", "92.1 3"), {}, "has other data or options"),
        (TABLE.replace("92 3", "92 3.1"), {}, "has other data or options"),
        (
            TABLE,
            {"likelihood": {"local": "lambda H0: -H0"}},
            "likelihood local",
        ),
        (TABLE, {"prior": {"tilt": "lambda H0_out: -H0_out / 50"}}, "'prior' blocks differ"),
    ],
)
def test_other_data_have_no_bayes_factor(runs, tmp_path, table, more, why):
    data = chronometers(saved(tmp_path, table)) | more.get("likelihood", {})
    comparison = compare(
        [runs["narrow"], fitted(None, data, prior=more.get("prior")), runs["wide"]]
    )
    assert [entry.against for entry in comparison.entries] == ["narrow", None, "narrow"]
    assert why in comparison.text()
    with pytest.raises(InputError, match=why):
        comparison.bayes_factor("narrow", "run 2")


def test_the_same_numbers_for_another_bao_distance_are_other_data(tmp_path):
    def bao(kind):
        table = saved(tmp_path, f"0.8 19.5 0.5 {kind}\n", f"{kind}.txt")
        return fitted(None, {"cobaya_ltb.BAO": {"data_file": str(table)}})

    with pytest.raises(InputError, match="has other data or options"):
        compare({"a": bao("DM_over_rs"), "b": bao("DH_over_rs")}).bayes_factor("a", "b")


def test_a_function_is_known_by_its_values():
    def measured(mean):
        return fitted(None, {"local": lambda H0_out: -((H0_out - mean) ** 2) / 8})

    entries = compare([measured(70), measured(70), measured(71)]).entries
    assert [entry.log_B is None for entry in entries] == [False, False, True]


def test_a_file_that_was_edited_between_the_runs_is_noticed(tmp_path):
    first = fitted(tmp_path / "a", chronometers(saved(tmp_path, TABLE)))
    second = fitted(tmp_path / "b", chronometers(saved(tmp_path, TABLE.replace("123", "130"))))
    assert "its data have changed" in compare([first, second]).text()


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (None, "there is no narrow.evidence"),
        ("logZ: -3\n", "is damaged"),
        (
            "logZ: .nan\nlogZstd: 1\nsurviving_share: 1\nsurviving_share_std: 0\ndoubt:\n",
            "is damaged",
        ),
        (
            "logZ:\nlogZstd:\nsurviving_share:\nsurviving_share_std:\ndoubt: it is unmixed\n",
            "it is unmixed",
        ),
    ],
)
def test_a_run_with_no_evidence_says_why(runs, tmp_path, content, why):
    path = copy_run(runs["narrow"], tmp_path).with_suffix(".evidence")
    path.unlink() if content is None else path.write_text(content)
    first, second = compare({"a": tmp_path / "narrow", "b": runs["wide"]}).entries
    assert (first.log_Z, first.log_B, second.log_B) == (None, None, None)
    assert why in first.why_not


NAMES = [r"_a $\bad{ 5% & #1$", "[b]~--<2>"]


def test_the_command_keeps_names_as_text(runs, tmp_path, capsys):
    arguments = ["--names", *NAMES, "--output", str(tmp_path), "--samples", "40", "--params", "H0"]
    assert main(["compare", str(runs["wide"]), str(runs["narrow"]), *arguments]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith(NAMES[0])
    row = (tmp_path / "comparison.tex").read_text().splitlines()[4]
    assert row.startswith(r"\_a \$\textbackslash{}bad\{ 5\% \& \#1\$ & $")
    assert row.endswith(r"& {[}b{]}\textasciitilde{}{-}-\textless{}2\textgreater{} \\")
    assert {path.name for path in tmp_path.glob("*.p??")} == {
        f"{name}.{kind}"
        for name in ("bands", "contrast", "residuals", "triangle")
        for kind in ("png", "pdf")
    }
    chains = {name: load_chain(runs["wide"]) for name in NAMES}
    with styled():
        figure = comparison_figures(chains, compare(chains).overlay(20), [])["contrast"]()
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == NAMES
    assert latex_text("a\nb") == "a b"


def test_greek_and_signs_in_a_name_become_what_pdflatex_can_set():
    assert latex_text("ΛCDM, H₀") == r"\ensuremath{\Lambda}CDM, H\ensuremath{_0}"
    assert latex_text("Lemai\u0302tre \u0391 宇") == "Lemaître A 宇"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_table_compiles_with_no_package(tmp_path):
    greek = "".join(chr(x) for x in (*range(0x391, 0x3AA), *range(0x3B1, 0x3CA)) if x != 0x3A2)
    names = [*NAMES, string.punctuation, greek, "Lemaître, Ω₀h² ≈ 0.14 ± 0.01, z ≤ ∞"]
    table = as_latex([Entry(x, 1.0, None, None, False, against=x, why_not=x) for x in names])
    document = rf"\documentclass{{article}}\begin{{document}}{table}\end{{document}}"
    (tmp_path / "table.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "table.tex"]
    job = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert job.returncode == 0, job.stdout


def test_runs_are_told_apart_or_refused(runs, tmp_path):
    other = copy_run(runs["narrow"], tmp_path)
    names = list(compare([runs["narrow"], other]).chains)
    assert names == [f"{root.parent.name}/narrow" for root in (runs["narrow"], other)]
    for arguments in ([[other]], [str(other)], [[other, other]], [[other, runs["wide"]], ["a"]]):
        with pytest.raises(InputError, match="Give "):
            compare(*arguments)


def test_the_triangle_leaves_out_a_copy_unless_it_is_asked_for_or_differs(runs):
    alike, unlike = load_chain(runs["narrow"]), load_chain(runs["wide"])
    column = unlike.rows[:, unlike.columns.index("H0_out")]
    column[:] = column[::-1].copy()
    assert "H0_out" not in triangle_parameters([alike], None)
    assert triangle_parameters([alike], ["H0", "H0_out"]) == ["H0", "H0_out"]
    assert triangle_parameters([unlike], None)[:2] == ["H0", "H0_out"]


def test_many_hyperparameters_leave_the_triangle_to_the_results():
    model = get_model(example("ltb_recommended"))
    names = [*model.prior.params, *model.parameterization.derived_params()]
    rows = np.random.default_rng(0).uniform(size=(50, len(names) + 3))
    chain = Chain(model.info(), ["weight", "minuslogpost", *names, "minuslogprior"], [rows])
    assert triangle_parameters([chain], None)[:5] == ["H0", "omlh2", "age", "omegam", "omegak"]
    assert _label(chain, "H_length")[0].endswith("$\nH_length")


def test_many_nuisance_parameters_leave_the_contrast_its_place_in_the_triangle():
    params = {name: {"prior": [0, 1]} for name in "abcd"}
    info = free_model(["one"], params, n_modes=6, contrast_at=[100, 500])
    model = get_model(info)
    names = [*model.prior.params, "H0", "delta_r100", "delta_r500"]
    rows = np.random.default_rng(0).uniform(size=(50, len(names) + 3))
    chain = Chain(model.info(), ["weight", "minuslogpost", *names, "minuslogprior"], [rows])
    assert triangle_parameters([chain], None) == ["H0", *"abcd", "delta_r500"]


def test_the_end_of_a_table_is_a_bad_fit_and_no_rejection(runs):
    """As at the end of a tabulated BAO likelihood: the wide prior must pay in full."""
    data = load_chain(runs["narrow"]).info["likelihood"]["cobaya_ltb.Chronometers"]["data_file"]
    likelihoods = chronometers(data) | {"table": "lambda H0_out: 0 if H0_out < 80 else -np.inf"}
    pair = {"narrow": fitted(None, likelihoods), "wide": fitted(None, likelihoods, (60, 120))}
    value, error = compare(pair).bayes_factor("wide", "narrow")
    assert value == pytest.approx(-math.log(3), abs=4.5 * error)


def test_each_difference_is_against_the_chosen_reference(runs, tmp_path):
    data = load_chain(runs["narrow"]).info["likelihood"]["cobaya_ltb.Chronometers"]["data_file"]
    chains = {"free": runs["narrow"], "high": fitted(None, chronometers(data), (75, 80))}
    z, H, sigma = np.loadtxt(TABLE.splitlines()[1:]).T
    shape = flrw(1).cone(z=z).H
    best = (shape * H / sigma**2).sum() / (shape**2 / sigma**2).sum()
    excess = (((75 - best) * shape / sigma) ** 2).sum()
    assert [x.delta_chi2 for x in compare(chains).entries] == pytest.approx([0, excess], abs=2e-3)
    comparison = compare(chains, reference="high")
    free, high = comparison.entries
    assert (free.against, free.chi2_against, high.delta_chi2, free.n_parameters) == (
        "high",
    ) * 2 + (0, 1)
    assert free.log_B == comparison.bayes_factor("free", "high")
    assert free.chi2 == {"cobaya_ltb.Chronometers": free.best_chi2}
    assert f"{free.best_chi2:.2f} ({-excess:+.2f})" in comparison.text()
    assert f"${-excess:+.2f}$" in comparison.latex()
    with drawn.captured() as figures:
        comparison.write(tmp_path, 20)
    (axes,) = figures["residuals"].axes
    expected = [z, np.full(3, 100 * (best / 75 - 1))]
    np.testing.assert_allclose(drawn.line(axes, "free", "x"), expected, atol=0.01)
    np.testing.assert_allclose(drawn.points(axes)[0][1], 100 * (H / (75 * shape) - 1), atol=0.01)
    with pytest.raises(InputError, match="Choose one of: free, high"):
        compare(chains, reference="low")


def test_the_triangle_sets_an_exterior_against_a_global_value():
    short = {"sampler": {PCN: {"seed": 1, "max_samples": 60}}}
    lumpy, flat = (Chain.from_run(*run(free_model(["BAO"], n_modes=n) | short)) for n in (4, 0))
    params = {"H0": {"prior": [60, 80]}, "omegam": {"prior": [0.2, 0.4]}}
    info = {"params": params, "likelihood": {"a": "lambda H0, omegam: 0"}}
    other = Chain.from_run(*run(info | short))
    for chains in ([lumpy, flat], [lumpy, other]):
        names = triangle_parameters(chains, None)
        assert names[:2] == ["H0_out", "omegam_out"] and not {"H0", "omegam"} & set(names)
    with styled():
        figure = comparison_figures({"a": lumpy, "b": other}, None, ["omegam_out", "H0"])[
            "triangle"
        ]()
    assert sum(axes.get_xlabel().startswith("central $H_0$") for axes in figure.axes) == 1
    curves = next(
        axes for axes in figure.axes if len(axes.lines) == 2 and axes.get_xlim()[1] < 1
    ).lines
    assert drawn.moments(*curves[1].get_data())[0] == pytest.approx(0.3, abs=0.03)
