"""mock, recentre and examples."""

import os
import subprocess
import sys

import numpy as np
import pytest
from cobaya import get_model
from cobaya.yaml import yaml_dump
from scipy import stats

from cobaya_ltb.cli import COMPILING, _parser, main
from cobaya_ltb.geometry import flrw
from cobaya_ltb.mocks.observations import elt_errors

from helpers import REPOSITORY, lcdm_point, small_model

LIKELIHOODS = {"Distances": "D", "Chronometers": "H", "Density": "rho", "RedshiftDrift": "drift"}


def mock(folder, arguments=""):
    return main(["mock", "--output", str(folder), *arguments.split()])


def test_a_reader_that_stops_early_is_no_error(tmp_path):
    """As in `cobaya-ltb test INPUT | head`."""
    reader, writer = os.pipe()
    os.close(reader)
    code = "from cobaya_ltb.cli import command; command()"
    command = [sys.executable, "-c", code, "mock", "--output", str(tmp_path)]
    unbuffered = os.environ | {"PYTHONUNBUFFERED": "1"}
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=unbuffered)
    os.close(writer)
    assert done.returncode == 0 and done.stderr.decode().strip() in ("", COMPILING)
    assert len(list(tmp_path.iterdir())) == 5


def test_only_a_call_that_compiles_says_so(tmp_path):
    code = """
import numba
from cobaya_ltb import cli
from cobaya_ltb.numerics import compiled

def twice(x):
    return 2 * x

twice.__module__ = "cobaya_ltb.numerics"
ours, theirs = compiled(twice), numba.njit(lambda x: x)
cli.main = lambda: int(ours(0) + ours(0.0) + theirs(0))
cli.command()
"""
    (script := tmp_path / "script.py").write_text(code)
    options = {"capture_output": True, "text": True, "check": True}
    first, second = (subprocess.run([sys.executable, script], **options) for _ in range(2))
    assert (first.stderr.splitlines(), first.stdout, second.stderr) == ([COMPILING], "", "")


def test_mocks_scatter_as_their_errors_say(tmp_path):
    assert mock(tmp_path, "--seed 3 --n-H 500 --n-rho 500 --n-drift 500") == 0
    files = {
        f"cobaya_ltb.{name}": {"data_file": str(tmp_path / f"{q}.txt")}
        for name, q in LIKELIHOODS.items()
    }
    model = get_model(small_model(files, z_max=2))
    low, high = stats.chi2(500).interval(1 - 1e-5)
    assert all(low < -2 * loglike < high for loglike in model.loglikes(lcdm_point(model))[0])
    z, _, sigma = np.loadtxt(tmp_path / "D.txt").T
    np.testing.assert_allclose(sigma, 0.05 * (1 + z) ** (1 / 3) * flrw().cone(z=z).D, rtol=1e-6)


def test_the_bundled_mock_is_what_its_command_writes_and_is_not_overwritten(tmp_path, capsys):
    assert mock(tmp_path, "--n-drift 0 --seed 0") == 0
    assert mock(tmp_path, "--seed 1") == 2
    assert "--force" in capsys.readouterr().err
    bundled = np.loadtxt(REPOSITORY / "input_yamls" / "mock_lcdm" / "H.txt")
    np.testing.assert_allclose(np.loadtxt(tmp_path / "H.txt"), bundled, rtol=1e-7)


def test_elt_errors(tmp_path):
    # 1.35 cm/s over 20 years at z = 4, as a drift: 5 (1.35 / 20) / c per year.
    assert elt_errors(np.array([4.0])) == pytest.approx(5 * 1.35 / 20 / 2.99792458e10 * 1e9)
    assert mock(tmp_path, "--model gbh --drift-errors elt --noise-free") == 0
    z, drift, _ = np.loadtxt(tmp_path / "drift.txt").T
    assert ((z > 2) & (z < 5) & (drift < 0)).all()


def test_mock_from_a_users_profiles(tmp_path):
    (tmp_path / "p.csv").write_text(
        "r,curvature\n" + "".join(f"{r},0.049\n" for r in range(0, 9000, 1000))
    )
    arguments = f"--model lambda_ltb --profiles {tmp_path / 'p.csv'} --set omlh2=0.294 --noise-free"
    assert mock(tmp_path, arguments) == 0
    z, D, _ = np.loadtxt(tmp_path / "D.txt").T
    np.testing.assert_allclose(D, flrw(70, 0.3, 0.6).cone(z=z).D, rtol=1e-6)


@pytest.mark.parametrize(
    "arguments", ["--set h=1", "--set H0=x", "--set H0=-1", "--n-D -1", "--model lambda_ltb"]
)
def test_bad_mock_options(arguments, tmp_path, capsys):
    assert mock(tmp_path, arguments) == 2
    assert capsys.readouterr().err.startswith("cobaya-ltb: ")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_recentre_finds_a_measured_density_and_the_theory_takes_it(tmp_path):
    mock(tmp_path, "--set omegam=0.2 --z-max 1.75 --noise-free --even --error-rho 0.03 3")
    info = small_model(
        {"cobaya_ltb.Density": {"data_file": str(tmp_path / "rho.txt")}}, t_star=None
    )
    (tmp_path / "in.yaml").write_text(yaml_dump(info))
    table = str(tmp_path / "mean.txt")
    assert main(["recentre", str(tmp_path / "in.yaml"), "--output", table, "--passes", "3"]) == 0
    z, rho = np.loadtxt(table).T
    np.testing.assert_allclose(rho, 0.098 * (1 + z) ** 3, rtol=0.01)
    model = get_model(small_model(rho_mean=table))
    omegam = model.logposterior(lcdm_point(model), as_dict=True)["derived"]["omegam"]
    assert omegam == pytest.approx(rho[0] / 0.49)


def test_examples_are_written_out_and_edits_are_kept(tmp_path):
    assert main(["examples", str(tmp_path)]) == 0
    assert (tmp_path / "ltb_real.yaml").read_text() == (
        REPOSITORY / "input_yamls/ltb_real.yaml"
    ).read_text()
    (tmp_path / "ltb_real.yaml").write_text("edited")
    assert main(["examples", str(tmp_path)]) == 2
    assert (tmp_path / "ltb_real.yaml").read_text() == "edited"


@pytest.mark.parametrize("command", ["test", "report", "compare", "mock"])
def test_the_packages_path_has_cobayas_short_flag(command):
    arguments = [] if command == "mock" else ["root"]
    assert _parser().parse_args([command, *arguments, "-p", "here"]).packages_path == "here"
