"""The report on a mock void with one bang: its limits, its words, its fit and its figures."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from cobaya import get_model

from cobaya_ltb import InputError
from cobaya_ltb.analysis import Chain, judge, load_chain, write_report
from cobaya_ltb.analysis.best_fit import best_homogeneous
from cobaya_ltb.analysis.confrontation import observed_data
from cobaya_ltb.analysis.contrast import Limit
from cobaya_ltb.analysis.findings import examine
from cobaya_ltb.cli import COMPILING, main
from cobaya_ltb.geometry import flrw, lambda_void
from cobaya_ltb.mocks.known_models import truth_of
from cobaya_ltb.report.answers import against_lcdm
from cobaya_ltb.report.drawing import styled
from cobaya_ltb.report.figures import report_figures
from cobaya_ltb.report.summary import summary
from cobaya_ltb.runs.model import RebuiltModel

from helpers import PCN, free_model, lcdm_point, run, small_model

VOID = "--model lambda_void --set depth=0.2 --set radius=1200 --z-max 1.5 --even --noise-free"


@pytest.fixture(scope="module")
def void(tmp_path_factory):
    folder = tmp_path_factory.mktemp("void")
    design = "--n-D 70 --error-D 0.005 0 --n-H 12 --error-H 0.02 0 --n-BAO 4"
    main(["mock", "--output", str(folder / "mock"), *f"{VOID} {design}".split()])
    files = {"Distances": "D", "Chronometers": "H", "BAO": "BAO"}
    likelihoods = {
        name: {"data_file": str(folder / "mock" / f"{x}.txt")} for name, x in files.items()
    }
    info = free_model(likelihoods, n_modes=12, z_max=2, t_star=None, contrast_at=[700, 1000])
    info["prior"] = {"flat": "lambda H0_out: 0"}  # of which Cobaya warns
    sampler = {PCN: {"seed": 1, "min_ess": 400, "Rminus1_stop": 0.1}}
    run(info | {"sampler": sampler}, output=str(folder / "run"))
    return folder / "run"


@pytest.fixture(scope="module")
def found(void):
    chain = load_chain(void)
    return examine(chain, 500, truth_of(chain))


def test_noise_free_data_lie_on_the_truth_and_in_the_bands(found):
    for data in found.data.residuals.values():
        np.testing.assert_allclose(data.value, data.truth, atol=0.02)  # per cent
        spread = data.posterior.high95 - data.posterior.low95
        assert (np.abs(data.posterior.median - data.value) < spread).all()
        assert (spread < 2 * 1.96 * 1.2 * data.sigma).all()
    z, H, sigma = np.loadtxt(
        found.chain.info["likelihood"]["cobaya_ltb.Chronometers"]["data_file"]
    ).T
    base, data = (
        found.data.homogeneous.spacetime.cone(z=z).H,
        found.data.residuals["cobaya_ltb.Chronometers"],
    )
    np.testing.assert_allclose(
        [data.value, data.sigma], [100 * (H / base - 1), 100 * sigma / base], 1e-5
    )
    points = dict(observed_data(found.chain)[0])["H"]
    np.testing.assert_allclose(points[:3], [z, H, sigma], 1e-5)


def test_the_summarys_verdict_is_that_of_judge(found):
    posterior = found.chain.posterior(500)
    verdict, text = judge(posterior, found.chain.prior(250)), summary("", found, [])
    for limit in (x for x in found.limits if x.radius in (100, 300)):  # one contrast for both
        assert verdict.contrast[limit.radius] == pytest.approx((limit.low, limit.high), abs=1e-9)
    assert f"T2 = 0: p = {verdict.T2.p:.3f}; the prior is {verdict.T2.narrowing:.2f}" in text
    band = posterior.cone(z=[0.5], also=["velocity"])["velocity"].band()
    shown = re.findall(r"-?[.\d]+", re.search(r"\n  0\.5 (.*)", text)[1])[4:6]
    assert list(map(float, shown)) == pytest.approx([band.low95[0], band.high95[0]], abs=5)


def test_axes_have_their_units_and_the_first_figure_has_all_its_parts(found):
    names = ["H0", "rdrag", "age", "omegam"]
    with styled():
        figures = {name: draw() for name, draw in report_figures(found, names).items()}
    labels = {
        name: [x for a in f.axes for x in (a.get_xlabel(), a.get_ylabel()) if x]
        for name, f in figures.items()
    }
    for expected in ("$H_0$\n[km/s/Mpc]", "$r_\\mathrm{d}$\n[Mpc]", "$t_0$\n[Gyr]"):
        assert expected in labels["triangle"]
    pure = re.compile(r"^\$z\$$|probability|Omega|chi|T_[12]|mathcal\{O\}|FLRW")
    assert [
        x for each in labels.values() for x in each if "[" not in x and not pure.search(x)
    ] == []
    signed = figures["contrast"].axes[0]
    assert signed.get_xscale() == "log"
    assert [x.get_text() for x in figures["contrast"].legends[0].get_texts()][3:5] == [
        "prior (95%)",
        "truth",
    ]
    at_100 = [
        np.interp(100, *line.get_data()) for line in signed.lines if line.get_linestyle() == "--"
    ]
    assert sorted(at_100)[:: len(at_100) - 1] == pytest.approx([-21.5, 21.5], abs=0.1)


def test_the_command_is_silent_and_its_numbers_are_the_chains(void, tmp_path):
    code = "from cobaya_ltb.cli import command; command()"
    arguments = ["report", void, "--truth", "--samples", "200", "--output", tmp_path]
    arguments += ["--params", "H0", "rdrag"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, env=environment, cwd=tmp_path
    )
    assert done.returncode == 0 and done.stderr.decode().strip() in ("", COMPILING)
    text, chain = done.stdout.decode(), load_chain(void)
    assert text.startswith("Chain: ")
    figures = re.search(r"PDF: (.*)\.", text)[1].split(", ")
    assert figures[:2] == ["contrast", "residuals"]
    assert (
        {*figures}
        == {x.stem for x in tmp_path.glob("*.pdf")}
        == {x.stem for x in tmp_path.glob("*.png")}
    )
    assert (tmp_path / "contrast.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "contrast.pdf").read_bytes().startswith(b"%PDF")
    row = re.findall(r"[-+.\d]+", re.search(r"\n  inside 1000 Mpc(.*)", text)[1])
    median, low, high, prior_low, prior_high, narrowed, rms, ratio, true = map(float, row)
    assert [low, median, high] == pytest.approx(
        chain["delta_r1000"].quantiles([0.025, 0.5, 0.975]).tolist(), abs=1e-4
    )
    assert narrowed == pytest.approx((prior_high - prior_low) / (high - low), rel=0.02)
    assert (rms, ratio) == pytest.approx((0.00308, (high - low) / 3.92 / 0.00308), rel=0.01)
    truth = lambda_void(depth=0.2, radius=1200)
    inside, outside = truth.mean_density(truth.t0, [1000, truth.r_reach])
    assert low < true == pytest.approx(inside / outside - 1, abs=1e-4)
    assert true < high < 0
    assert "inside  700 Mpc" in text
    assert float(re.search(r"p_homogeneous = (\S+)\.", text)[1]) < 0.003
    # Only the nearest BAO measurement tells this void from evolving dark energy.
    expected = "Inconclusive.* LCDM alone, p < 2e-05.* at z = 0.375 .* still disagree with"
    assert re.search(expected, " ".join(text.split()))
    assert f"ln Z = {chain.evidence.logZ:.3f} +-" in text
    best = chain.best_fit().chi2["cobaya_ltb.BAO"]
    assert re.search(rf"cobaya_ltb.BAO +8 +{best:.2f} ", text)
    assert "not drawn" not in text


def limit(low, high, prior=0.3):
    return Limit(1000, low, (low + high) / 2, high, -prior, prior, 0.01)


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ([limit(0.019, 0.1)], "zero.* not a detection.* 1000 Mpc .* 2.07 times as wide"),
        ([limit(-0.001, 0.08)], "^At 1000 Mpc .* 2.07 times as wide"),
        ([limit(0.0001, 0.0811)], "^At 1000 Mpc the limits are 2.07"),  # zero is at its end
        ([limit(-0.1, -0.02)], "^At 1000 Mpc the interval lies outside"),
        ([limit(0.02, 0.03)], "^At 1000 Mpc the interval lies outside.*test.$"),
        ([limit(-0.01, 0.01)], "^At 1000 Mpc [^.]* as tight"),
    ],
)
def test_the_limits_in_words(limits, words):
    assert re.search(words, " ".join(against_lcdm(limits)))


def test_the_truth_is_found_in_each_way_or_refused(void, tmp_path, capsys):
    chain = load_chain(void)
    for mock in (void.parent / "mock", void.parent / "mock" / "rho.txt"):
        assert truth_of(chain, mock).cone(z=0).rho == pytest.approx(0.8 * 0.147)
    (tmp_path / "p.csv").write_text("r,curvature\n" + "".join(f"{r}000,0.049\n" for r in range(9)))
    main(
        [
            "mock",
            "--output",
            str(tmp_path),
            "--model",
            "lambda_ltb",
            "--profiles",
            str(tmp_path / "p.csv"),
        ]
    )
    (tmp_path / "p.csv").unlink()
    assert truth_of(chain, tmp_path).cone(z=1).Ok == pytest.approx(0.049 / 0.539)
    (tmp_path / "other.txt").write_text((void.parent / "mock" / "H.txt").read_text(), "utf-16")
    for arguments, words in (
        (["--truth", str(tmp_path)], "Found 2 mock models"),
        (["--truth", "nowhere"], "Found no mock models"),
        (["--truth", "gbh", "--set", "depth=1"], "omega_in"),
        (["--set", "depth=1"], "need --truth"),
        (["--params", "H_0"], "Choose from: H0"),
    ):
        assert main(["report", str(void), *arguments]) == 2
        assert words in capsys.readouterr().err
    with pytest.raises(InputError, match="z_max = 2"):
        write_report(void, truth=flrw(z_max=1))
    assert not list(void.parent.glob("*_report"))


@pytest.mark.parametrize("omegak", [0.15, -0.1])
def test_the_best_homogeneous_model_of_a_homogeneous_mock_is_its_own(omegak, tmp_path):
    settings = f"--set H0=64 --set omegam=0.38 --set omegal={0.62 - omegak} --rdrag 135"
    main(["mock", "--output", str(tmp_path), *f"{settings} --z-max 1.7 --noise-free".split()])
    files = {"Chronometers": "H", "BAO": "BAO"}
    info = small_model(
        {f"cobaya_ltb.{k}": {"data_file": str(tmp_path / f"{x}.txt")} for k, x in files.items()}
    )
    info["likelihood"]["vacuum"] = f"lambda omlh2: -1e3 * (omlh2 - {0.4096 * (0.62 - omegak)}) ** 2"
    info["likelihood"]["cut"] = "lambda H0: 0 if H0 < 68 else -np.inf"
    model = get_model(info)
    points = [lcdm_point(model, rdrag=x, xi_H_0=-1) for x in (145, 147)]
    rows = [[1, *x.values(), 0, *(-2 * model.loglikes(x)[0])] for x in points]
    columns = ["weight", *points[0], "chi2", *(f"chi2__{name}" for name in model.likelihood)]
    fit = best_homogeneous(RebuiltModel(Chain(model.info(), columns, [np.array(rows)])))
    assert sum(fit.chi2.values()) < 0.01
    values = [fit.parameters[name] for name in ("H0", "omegam", "omegak", "rdrag")]
    assert values == pytest.approx([64, 0.38, omegak, 135], rel=2e-3, abs=2e-3)
