"""The expansion in a run: checked, moved, stored, and found again."""

import logging
import re
import shutil
import textwrap

import cobaya
import numpy as np
import pytest
from cobaya import LoggedError
from cobaya.likelihood import Likelihood
from cobaya.yaml import yaml_load
from scipy import stats

from cobaya_ltb.analysis import Chain, compare, load_chain, write_report
from cobaya_ltb.analysis.best_fit import best_homogeneous, fit_nuisance
from cobaya_ltb.analysis.copernican import copernican_test
from cobaya_ltb.cli import main
from cobaya_ltb.errors import InputError
from cobaya_ltb.geometry import flrw
from cobaya_ltb.report import write_test
from cobaya_ltb.runs.model import RebuiltModel
from cobaya_ltb.spectra.box import Box
from cobaya_ltb.spectra.expansion import Expansion

import drawn
from helpers import PCN, REPOSITORY, assert_follows, contents, copy_run, mpirun, run, steps
from toy_spectra import NAMES, PEAKS, THEORY, Toy, toy_input

LONG = {PCN: {"seed": 1, "min_ess": 2500, "Rminus1_stop": 0.1}}
SHORT = {PCN: {"seed": 1, "max_samples": 100}}


def with_bao(info):
    info["likelihood"]["cobaya_ltb.BAO"] = None
    return info


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run whose box has had to follow, so that a new fit would not give its spectra."""
    root = tmp_path_factory.mktemp("first") / "toy"
    run(with_bao(toy_input({"shift": {"ns": -12}})), output=str(root))
    return root


@pytest.fixture
def moved(finished, tmp_path):
    Toy._calls.clear()
    return copy_run(finished, tmp_path)


def logged(info, caplog, **flags):
    Toy._calls.clear()
    return cobaya.run(info, debug=logging.INFO, **flags)[1], caplog.text


def test_a_run_logs_its_progress_and_the_error_that_the_expansion_has(caplog, monkeypatch):
    monkeypatch.setattr("cobaya_ltb.spectra.source._HEARTBEAT", 0)
    info = toy_input(extra_args={"cubic": 0.001})
    sampler, log = logged(info, caplog)
    assert "Expanding: 30 of 53 calls. Time left" in log
    assert len(Toy._calls) == 53 + 20 + 20
    info["theory"][THEORY]["expansion"] = False
    exact, rows = cobaya.get_model(info), sampler.collection
    points = rows[list(exact.prior.params)].to_numpy()
    errors = rows["chi2"] + 2 * np.array([exact.loglike(x)[0] for x in points])
    scatter = float(re.search(r"Checked: on 20 samples .* scatters by (\S+)", log)[1])
    assert 0.005 < errors.std() / 2 < scatter < 2 * errors.std()


@pytest.mark.slow
def test_the_box_follows_a_wider_posterior_and_a_sampled_curvature(caplog):
    curvature = {"omegak_out": {"prior": {"min": -0.1, "max": 0.1}, "ref": 0.0}}
    curvature["omkh2"] = {"derived": "lambda omegak_out, H0_out: omegak_out * H0_out**2 / 1e4"}
    # The curvature is measured well enough for its prior, which is not flat in omkh2, not to tell.
    peaks = {"shift": {"ns": 8, "omkh2": -12}, "width": {"ns": 2.5, "omkh2": 0.2}}
    sampler, log = logged(toy_input(peaks, curvature, LONG), caplog)
    assert re.search("outside the box .* in .*ns, omkh2", log)
    ns, omkh2 = steps(sampler.collection, "ns", "omkh2")
    assert_follows(ns, stats.norm(0.999, 0.01))
    assert_follows(omkh2, stats.norm(-0.012, 0.0002))


def test_the_degree_rises_if_a_quadratic_will_not_do(caplog):
    _, log = logged(toy_input(extra_args={"cubic": 0.02}, sampler=SHORT), caplog)
    assert re.search(r"chi2 scatters by .*fitted anew.*\n  degree: 3", log)
    assert float(re.search(r"Checked: .* scatters by (\S+)", log)[1]) < 0.03


class Range(Likelihood):
    """Like Planck's low-l EE, it forbids spectra that are beyond its table, and says so."""

    def get_requirements(self):
        return {"Cl": {"tt": 8}}

    def logp(self, **params):
        if abs(np.log(self.provider.get_Cl(ell_factor=True, units="1")["tt"][7])) < 0.3:
            return 0.0
        self.log.warning("out of range")
        return -np.inf


def test_extrapolated_spectra_neither_lower_the_surviving_share_nor_flood_the_log(caplog):
    info = toy_input(params={"H0_out": 67.7, "omegam_out": 0.31}, sampler=LONG)
    info["likelihood"]["range"] = Range
    info["prior"] = {"cut": "lambda tau: 0 if tau < 0.08 else -np.inf"}
    sampler, log = logged(info, caplog)
    share, error = sampler.evidence.surviving_share, sampler.evidence.surviving_share_std
    assert share == pytest.approx((0.08 - 0.01) / (0.15 - 0.01), abs=4.5 * error) and error < 0.025
    assert log.count("out of range") == 3 and log.count("(It is not shown again.)") == 1


def test_a_run_stops_if_no_polynomial_will_do():
    with pytest.raises(LoggedError, match=r"(?s)chi2 scatters by .*'expansion: false'"):
        run(toy_input(extra_args={"wiggle": 0.3}, sampler=SHORT))


def pasted(message):
    return yaml_load(textwrap.dedent(message.partition("'expansion_file':\n")[2]))


@pytest.mark.parametrize(
    "sampler",
    [
        {"mcmc": {"seed": 1, "max_samples": 1200, "learn_every": 200, "measure_speeds": False}},
        {"minimize": {"seed": 1, "best_of": 1}},
    ],
    ids=["mcmc", "minimize"],
)
@pytest.mark.slow
def test_other_samplers_are_stopped_with_a_remedy_that_works(sampler, caplog, monkeypatch):
    monkeypatch.setattr("cobaya_ltb.spectra.source._WINDOW", 1000)
    fixed = {"H0_out": 67.7, "omegam_out": 0.31, "ombh2": 0.0224}
    peaks = {"shift": {"ns": 8}, "width": {"thetastar": 100}}
    with pytest.raises(LoggedError, match=r"Do not use this result: .* outside .* in ns") as error:
        run(toy_input(peaks, fixed, sampler))
    assert ("1000 points were outside the expansion's box" in caplog.text) == ("mcmc" in sampler)
    caplog.clear()
    _, log = logged(toy_input(peaks, fixed, sampler, **pasted(str(error.value))), caplog)
    assert "Checked: on" in log
    assert "points were outside" not in log


def test_a_moved_run_resumes_with_its_own_expansion(moved):
    stored, chain = contents(moved.parent)["toy.spectra.npz"], load_chain(moved)
    info = with_bao(toy_input({"shift": {"ns": -12}}))
    info["sampler"][PCN]["min_ess"] = 700
    run(info, output=str(moved), resume=True)
    assert len(Toy._calls) == 20  # the check of the longer chain
    assert contents(moved.parent)["toy.spectra.npz"] == stored
    assert len(load_chain(moved).rows) > len(chain.rows)


def test_a_lost_expansion_is_never_made_up(moved):
    moved.with_suffix(".spectra.npz").unlink()
    with pytest.raises(LoggedError, match=r"toy\.spectra\.npz, is missing"):
        run(str(moved), resume=True)
    assert "is missing" in RebuiltModel(load_chain(moved)).lost[PEAKS]
    assert not Toy._calls


def test_a_run_that_does_not_start_leaves_the_old_expansion(moved):
    before = contents(moved.parent)
    run(toy_input(), output=str(moved), force=True, test=True)
    assert not Toy._calls
    impossible = toy_input(sampler={PCN: {"max_tries": 5}}) | {
        "prior": {"no": "lambda ns: -np.inf"}
    }
    with pytest.raises(LoggedError):
        run(impossible, output=str(moved), force=True)
    assert contents(moved.parent) == before
    run(toy_input(sampler=SHORT), output=str(moved), force=True)
    assert contents(moved.parent)["toy.spectra.npz"] != before["toy.spectra.npz"]
    assert not RebuiltModel(load_chain(moved)).lost


def post(root, suffix, **block):
    run({"output": str(root), "post": {"suffix": suffix, "thin": 5} | block})
    return load_chain(f"{root}.post.{suffix}")


def test_post_uses_the_expansion_and_hands_it_on(moved):
    again = {"again": {"class": PEAKS, "shift": {"ns": -12}}}
    asks = {
        "external": "lambda _self: _self.provider.get_param('rdrag') / 1e3",
        "requires": "rdrag",
    }
    chain = post(moved, "again", add={"likelihood": again | {"asks": asks}})
    np.testing.assert_allclose(chain["chi2__again"].values, chain[f"chi2__{PEAKS}"].values, 0, 1e-3)
    np.testing.assert_allclose(chain["chi2__asks"].values, -2e-3 * chain["rdrag"].values)
    other = post(moved, "other", add={"likelihood": {"cobaya_ltb.Union21": None}})
    for path in moved.parent.glob("toy.[!p]*"):
        path.unlink()
    assert not RebuiltModel(chain).lost
    assert not RebuiltModel(other).lost
    assert not Toy._calls


def test_post_adds_the_multipoles_that_a_new_likelihood_needs(moved):
    stored = contents(moved.parent)["toy.spectra.npz"]
    longer = {"longer": {"class": PEAKS, "shift": {"ns": -12}, "lmax": 15}}
    chain = post(moved, "longer", add={"likelihood": longer})
    np.testing.assert_allclose(
        chain["chi2__longer"].values, chain[f"chi2__{PEAKS}"].values, 0, 1e-3
    )
    assert contents(moved.parent)["toy.spectra.npz"] == stored
    Toy._calls.clear()
    assert not RebuiltModel(chain).lost
    assert not Toy._calls


def test_post_cannot_add_the_compressed_cmb(moved):
    with pytest.raises(LoggedError, match="count the CMB twice"):
        post(moved, "twice", add={"likelihood": {"cobaya_ltb.CMB": None}})


def test_the_minimizer_uses_the_chains_expansion(moved):
    stored = contents(moved.parent)["toy.spectra.npz"]
    info = with_bao(toy_input({"shift": {"ns": -12}}, sampler={"minimize": {"seed": 1}}))
    best = run(info, output=str(moved))[1].products()["minimum"]
    assert best["ns"] == pytest.approx(0.919, abs=5e-4)
    assert len(Toy._calls) == 1
    assert contents(moved.parent)["toy.spectra.npz"] == stored


def test_the_copernican_test_needs_no_residuals_from_a_likelihood_of_the_spectra():
    def tested(has_residuals):
        peaks = {"shift": {"omch2": 3}, "sum_of_squares": has_residuals}
        return copernican_test(with_bao(toy_input(peaks)))

    exact, fitted = tested(True), tested(False)
    assert exact.statistic > 1
    assert fitted.statistic == pytest.approx(exact.statistic, abs=0.02)
    assert fitted.gain == pytest.approx(exact.gain, abs=0.05)


def test_a_fit_that_ends_outside_the_box_says_so(moved, caplog):
    chain = load_chain(moved)
    copernican_test(chain)
    assert "extrapolated" not in caplog.text
    fit_nuisance(RebuiltModel(chain), flrw(66, 0.36, 0.64, 3))
    assert "At the truth, 'thetastar' is outside the box" in caplog.text
    assert not Toy._calls
    copernican_test(with_bao(toy_input({"shift": {"ns": -12}})))
    assert "of the Copernican test, 'ns' is outside the box" in caplog.text
    remedy = pasted(caplog.records[-1].getMessage())
    caplog.clear()
    copernican_test(with_bao(toy_input({"shift": {"ns": -12}}, **remedy)))
    assert "extrapolated" not in caplog.text


@pytest.mark.slow
def test_the_summary_says_which_fits_end_outside_the_box(moved):
    def warnings(**options):
        with drawn.captured():
            folder = write_report(moved, n_samples=10, params=["ns"], **options)
        return (folder / "summary.txt").read_text("utf-8").partition("\n\n")[0]

    head = warnings(truth=flrw(66, 0.36, 0.64, 3))
    assert re.findall(r"WARNING: At (.*?), '(\w+)' is outside", head) == [
        ("the truth", "thetastar")
    ]

    # As if the run had kept to a box that ends short of the best fit.
    outside, shift = Box.outside, 0.1 * (np.array(NAMES) == "ns")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Box, "outside", lambda box, numbers: outside(box, numbers + shift))
        head = warnings()
        table = compare([moved, moved], ["a", "b"]).text()
        with drawn.captured():
            test = write_test(copernican_test(moved), moved.parent) / "test.txt"
    fits = ["the best fit", "the best fit of FLRW", "the FLRW model of the Copernican test"]
    assert re.findall(r"WARNING: At (.*?), 'ns' is outside", head) == fits
    assert list(yaml_load(textwrap.dedent("\n".join(head.splitlines()[-2:])))) == ["degree", "box"]
    assert "At the best fit of a, 'ns' is outside" in table
    assert test.read_text("utf-8").startswith(f"WARNING: At {fits[2]}, 'ns' is outside")


def test_the_best_fit_varies_the_spectras_parameters_without_the_code(moved):
    chain = load_chain(moved)
    fit = best_homogeneous(RebuiltModel(chain))
    assert fit.parameters["ns"] == pytest.approx(0.919, abs=2e-4)
    assert sum(fit.chi2.values()) < chain.best["chi2"]
    assert not RebuiltModel(chain, only=["cobaya_ltb.BAO"]).lost
    assert not Toy._calls


@pytest.mark.slow
def test_report_and_compare_need_no_code(moved, finished, rough_figures):
    stored = contents(moved.parent)["toy.spectra.npz"]
    main(["report", str(moved), "--samples", "30", "--output", str(moved.parent / "report")])
    main(
        [
            "compare",
            str(moved),
            str(finished),
            "--samples",
            "30",
            "--output",
            str(moved.parent / "both"),
        ]
    )
    assert not Toy._calls
    assert moved.with_suffix(".spectra.npz").read_bytes() == stored


def test_a_run_without_output_hands_its_expansion_to_the_analysis():
    chain = Chain.from_run(*run(toy_input({"shift": {"ns": -12}}, sampler=SHORT)))
    Toy._calls.clear()
    assert not RebuiltModel(chain).lost
    assert not Toy._calls


def test_another_run_can_start_from_a_stored_expansion(moved):
    given = {"expansion_file": str(moved.with_suffix(".spectra.npz"))}
    run(
        with_bao(toy_input({"shift": {"ns": -12}}, sampler=SHORT, **given)),
        output=f"{moved}_second",
    )
    assert len(Toy._calls) == 20 + 20
    stored = contents(moved.parent)
    assert stored["toy_second.spectra.npz"] == stored["toy.spectra.npz"]
    with pytest.raises(LoggedError, match="was made with 'extra_args"):
        run(toy_input(extra_args={"cubic": 1}, **given))


@pytest.mark.slow
def test_two_ranks_share_one_expansion(tmp_path, monkeypatch):
    shutil.copy(REPOSITORY / "tests" / "toy_spectra.py", tmp_path)
    info = toy_input({"shift": {"ns": -12}}, python_path=".")
    info["likelihood"][PEAKS]["python_path"] = "."
    job = mpirun(info, tmp_path)
    assert job.returncode == 0, job.stdout + job.stderr
    assert job.stdout.count("Expanding the spectra") == 2
    assert job.stdout.count("Checked: on 20 samples") == 1
    stored = (tmp_path / "job.spectra.npz").read_bytes()
    info["sampler"][PCN]["min_ess"] = 800
    job = mpirun(info, tmp_path, "-r")  # at which each rank checks its last row
    assert job.returncode == 0, job.stdout + job.stderr
    assert "Expanding" not in job.stdout
    assert (tmp_path / "job.spectra.npz").read_bytes() == stored


STORED = REPOSITORY / "tests" / "stored" / "spectra1"


def test_a_stored_expansion_means_the_same_spectra():
    expansion = Expansion.load(STORED / "both_kinds.spectra.npz")
    for row in np.loadtxt(STORED / "both_kinds.txt"):
        tables = expansion(row[:7])
        np.testing.assert_allclose(
            [*tables["Cl", "tt"][2:], *tables["Cl", "te"][2:]], row[7:], 1e-9
        )


def test_a_stored_chain_keeps_its_chi2_and_resumes(tmp_path):
    root = copy_run(STORED / "toy", tmp_path)
    Toy._calls.clear()
    chain = load_chain(root)
    model = RebuiltModel(chain)
    for row in chain.rows:
        values = dict(zip(chain.columns, row, strict=True))
        assert model.evaluate(values)[0][PEAKS] == pytest.approx(values["chi2"], abs=1e-3)
    assert not Toy._calls
    run(str(root), resume=True, override={"sampler": {PCN: {"max_samples": 16}}})
    np.testing.assert_array_equal(load_chain(root).rows[:12], chain.rows)


def test_a_later_format_is_refused(monkeypatch):
    monkeypatch.setattr("cobaya_ltb.spectra.expansion.FORMAT", 0)
    with pytest.raises(InputError, match=r"has format 1\. Upgrade"):
        Expansion.load(STORED / "toy.spectra.npz")
