"""The formats that astronomers keep, and the public releases as they are downloaded."""

import gzip
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from cobaya.log import LoggedError

import cobaya_ltb
from cobaya_ltb.tables.measurements import read_measurements
from cobaya_ltb.tables.source import TableError

from helpers import reference, saved

ROWS = [[0.5, 1300, 60], [0.25, 800, 40]]
IN_GPC = Table(
    {"Name": ["Abell 1", "B"], "e_DA": [0.06, 0.04], "z": [0.5, 0.25], "DA": [1.3, 0.8]},
    units={"DA": "Gpc", "e_DA": "Gpc"},
)
RELEASES = ("data", "cobaya_packages", "data", "sn_data")


def rows_of(path):
    return np.column_stack(read_measurements(path, "D")[:3])


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    "name", ["fits", "votable", *(f"ascii.{x}" for x in ("ecsv", "mrt", "ipac", "latex", "aastex"))]
)
def test_what_astropy_writes_comes_back_in_our_units(name, packed, tmp_path):
    IN_GPC.write(path := tmp_path / "table", format=name)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    np.testing.assert_allclose(rows_of(path), ROWS)


def test_numpy_files(tmp_path):
    z, D, sigma = np.transpose(ROWS)
    np.savez(tmp_path / "named.npz", sigma=sigma, D=D, z=z)
    np.save(tmp_path / "bare.npy", ROWS)
    assert rows_of(tmp_path / "named.npz").tolist() == ROWS
    assert rows_of(tmp_path / "bare.npy").tolist() == ROWS


def test_arrays_keep_every_digit_whatever_their_text_holds(tmp_path):
    numbers = np.float32(ROWS).T * np.float32(1.1)
    z, D, sigma = numbers
    np.savez(tmp_path / "t.npz", note=['a\t"b', ""], z=z, D=D, sigma=sigma)
    assert np.array_equal(rows_of(tmp_path / "t.npz"), numbers.T)


def test_latex_with_errors_beside_the_values(tmp_path):
    text = "$z$ & $D_A$ [Mpc] \\\\ \\hline\n0.5 & $1300 \\pm 60$ \\\\\n0.25 & 800$\\pm$40 \\\\"
    assert rows_of(saved(tmp_path, text)).tolist() == ROWS


def test_latex_errors_name_the_line_in_the_file(tmp_path):
    text = "z & D & err \\\\ & Gpc & Gpc\n\\startdata\n\n0.5 & 1.3 & 0.1 \\\\\n0.6 & 1.4 & 0 \\\\"
    with pytest.raises(TableError, match="line 5: sigma is 0"):
        rows_of(saved(tmp_path, text))


def test_a_masked_cell_is_no_number(tmp_path):
    table = Table(IN_GPC, masked=True)
    table["DA"].mask[1] = True
    table.write(tmp_path / "t.ecsv")
    with pytest.raises(TableError, match="row 2: D is nan"):
        rows_of(tmp_path / "t.ecsv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"0.5 1300 60\n" * 99)[:-9], "cut short"),
        (b"0.5 1300 60 " * 20_000, "a line is over the limit"),
        (b"# %ECSV 1.0\n# ---\n# {\n1 2 3", "valid ECSV"),
    ],
    ids=["gzip", "line", "ecsv"],
)
def test_damaged_files(content, message, tmp_path):
    with pytest.raises(TableError, match=message):
        rows_of(saved(tmp_path, content))


def test_a_plain_file_needs_no_astropy(tmp_path):
    path = saved(tmp_path, "z,H [km/s/Mpc],sigma\n0.5,90,5")
    code = "import sys, cobaya_ltb as c; c.Chronometers({'data_file': sys.argv[1]})"
    code += "; sys.exit('astropy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, path], cwd=path.parent).returncode == 0


@pytest.mark.parametrize(
    ("table", "matrix", "kind", "names"),
    [
        ("Pantheon+SH0ES.dat", None, None, ["zHD", "m_b_corr", "m_b_corr_err_DIAG"]),
        ("Pantheon+SH0ES.dat", "Pantheon+SH0ES_STAT+SYS.cov", None, ["zHD", "m_b_corr"]),
        ("lcparam_full.txt", "mag_covmat.txt", None, ["zcmb", "mb"]),
        ("DES-Dovekie_HD.csv", "covtot_inv_000.npz", "inverse", ["zHD", "MU", "MUERR"]),
    ],
)
def test_public_releases(table, matrix, kind, names):
    (path,) = reference(*RELEASES).glob(f"*/{table}")
    options = {"data_file": str(path), "covariance_file": matrix and str(path.with_name(matrix))}
    if kind:
        with pytest.raises(LoggedError, match=f"covariance_kind: {kind}"):
            cobaya_ltb.Union21(options)
    data = cobaya_ltb.Union21(options | {"covariance_kind": kind}).data
    lines = [x for x in path.read_text().splitlines() if x.strip() and not x.startswith("# ")]
    head, *rows = (line.replace(",", " ").split() for line in lines)
    expected = pd.DataFrame([dict(zip(head, row, strict=False)) for row in rows])[names]
    assert np.array_equal(np.transpose(data[: len(names)]), expected.astype(float))


@pytest.mark.parametrize("name", ["tables", "more_tables"])
def test_reference_cases(name):
    folder = reference("cases", name)
    for case in json.loads((folder / "expected.json").read_text()).values():
        options = {x: str(folder / case[x]) for x in ("data_file", "covariance_file") if x in case}
        try:
            data = getattr(cobaya_ltb, case["likelihood"].split(".")[1])(options).data
        except LoggedError:
            assert isinstance(case["expected"], str) or "also_acceptable" in case, case
        else:
            assert not isinstance(case["expected"], str), case
            for field, values in case["expected"].items():
                np.testing.assert_allclose(getattr(data, field), values, 1e-6)


@pytest.mark.parametrize("sigma", [[True, True], [3 + 4j, 3 + 4j]])
def test_an_array_of_flags_or_complex_numbers_is_not_cast_to_errors(sigma, tmp_path):
    np.savez(tmp_path / "H.npz", z=[0.5, 0.6], H=[90.0, 95.0], sigma=sigma)
    with pytest.raises(TableError, match=r"row 1: .* is not a number"):
        read_measurements(tmp_path / "H.npz", "H")
