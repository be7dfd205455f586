"""A name or a unit means something, and what a refusal tells the user to write does settle it."""

import logging

import numpy as np
import pytest
import yaml
from cobaya.log import LoggedError

from cobaya_ltb import BAO, Chronometers, Distances, RedshiftDrift, Union21

from helpers import saved

MU, H, D = [0.5, 42.2, 0.15], [0.5, 90, 5], [0.5, 1300, 65]
SNANA = "# made by SALT2mu\nNVAR: 6\nVARNAMES: CID zHD zHDERR MU MUMODEL MUERR MUERR_RAW mB mBERR\n"
READ = {
    "Pantheon+": (
        Union21,
        "CID zHD zHDERR zCMB zHEL m_b_corr m_b_corr_err_DIAG MU_SH0ES MU_SH0ES_ERR_DIAG mB mBERR\n"
        "2011a 0.5 0.001 0.51 0.52 22.9 0.14 42.2 0.15 22.7 0.03",
        [0.5, 22.9, 0.14],
    ),
    "Pantheon": (Union21, "#name zcmb zhel dz mb dmb x1 color ra\na 0.5 0.6 0 42.2 0.15 0 0", MU),
    "DES": (Union21, "CID,zCMB,zHD,zHEL,MU,MUERR_FINAL\n7,0.51,0.5,0.52,42.2,0.15", MU),
    "SNANA": (Union21, SNANA + "SN: 7 0.5 0.001 42.2 42.3 0.15 0.1 22.7 0.03", MU),
    "DM is a modulus here": (Union21, "Name z e_z DM e_DM\nq 0.5 0.01 42.2 0.15", MU),
    "its own error": (Distances, "z dL dL_err dA_fid dA dA_err\n0.5 2925 99 1250 1300 65", D),
    "a total and its parts": (Chronometers, "z H err_stat err_sys err_tot\n0.5 90 3 4 5", H),
    "units in the names": (Chronometers, "z,sigma_km_s_Mpc,H_km_s_Mpc\n0.5,5,90", H),
    "names with spaces, and tabs": (Distances, "Cluster\tz\tD\terr\nAbell 161\t0.5\t1300\t65", D),
    "tabs, then spaces": (Distances, "0.5\t1300\t65 Bonamente 2006", D),
    "loose units": (Chronometers, "z,H [km/s per Mpc],error (68% CL)\n0.5,90,5", H),
    "plus or minus": (Chronometers, "+/-,z,H [km/s Mpc^-1]\n5,0.5,90", H),
    "a bare per cent": (Distances, "z D err%\n0.5 1300 5", D),
    "Gpc": (Distances, "z D[Gpc] sigma\n0.5 1.3 0.065", D),
    "two units": (Distances, "z,D (Gpc),sigma (kpc)\n0.5,1.3,65000", D),
    "a row of units": (Distances, "z,D,sigma\n-,Gpc,Gpc\n0.5,1.3,0.065", D),
    "SI": (Chronometers, "z H[1/s] err[1/s]\n0.5 2.916701e-18 1.62039e-19", H),
    "per cent": (Distances, "z,D,error [%]\n0.5,1300,5", D),
    "a fraction": (Distances, "z D sigma_D/D\n0.5 1300 0.05", D),
}
REFUSED = {
    "luminosity distance": (Distances, "z D_L sigma\n0.5 2925 150"),
    "comoving distance": (Distances, "z D_M sigma\n0.5 1950 100"),
    "another quantity": (Chronometers, "z H/(1+z) sigma\n0.5 60 3"),
    "times the scale factor": (Chronometers, "z aH sigma\n0.5 60 3"),
    "no column is named 'z'": (Chronometers, "a H sigma\n0.5 120 3"),
    "no column is named 'z'.": (Chronometers, "1+z H sigma\n1.5 90 3"),
    "no column is named 'sigma'": (Chronometers, "z H 2sigma\n0.5 90 10"),
    "'95%', which cannot": (Chronometers, "z H err(95%)\n0.5 90 10"),
    "not standardised": (Union21, "name zcmb mb dmb x1 color\na 0.5 22.7 0.03 1.2 0.1"),
    "asymmetric": (Chronometers, "z H err_low err_up\n0.5 90 4 6"),
    "'sigma_sys' would be left out": (Chronometers, "z H sigma sigma_sys\n0.5 90 3 4"),
    "'Mpc/h', which cannot": (Distances, "z,D [Mpc/h],sigma\n0.5,910,45"),
    "remark says": (Distances, "# lengths in Mpc/h\n0.5 910 45"),
    "'km/s', which cannot": (Chronometers, "z,H,sigma [km/s]\n0.5,90,5"),
    "units: cm/s/yr": (RedshiftDrift, "z,drift [cm/s/yr],sigma\n3,-0.24,0.1"),
    "line 1: this row holds 'DM_over_rs'": (
        Distances,
        "0.5 1950 20 DM_over_rs\n0.5 90 2 bao_Hz_rs",
    ),
}


def read(likelihood, text, folder, **options):
    data = likelihood({"data_file": str(saved(folder, text)), **options}).data
    return np.column_stack(data[:3])


def refusal(*arguments, **options):
    with pytest.raises(LoggedError) as caught:
        read(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("name", READ)
def test_read_without_options(name, tmp_path):
    likelihood, text, row = READ[name]
    np.testing.assert_allclose(read(likelihood, text, tmp_path), [row], 1e-6)


@pytest.mark.parametrize("cause", REFUSED)
def test_refused_with_the_cause_and_the_columns(cause, tmp_path):
    message = refusal(*REFUSED[cause], tmp_path)
    assert cause in message
    assert "Its columns are: 0 " in message


@pytest.mark.parametrize(
    ("likelihood", "text", "row"),
    [
        (Chronometers, "z H sigma sigma_sys\n0.5 90 3 4", H),
        (Chronometers, "0.5 90 5 2011", H),
        (Chronometers, "z redshift dz H dH\n0.5 0.6 0.01 90 5", H),
        (Distances, "Cluster z D_A sigma\nAbell 161 0.5 1300 65", D),
        (Distances, "# lengths were in Mpc/h\n0.5 1300 65", D),
    ],
)
def test_the_suggested_line_settles_it(likelihood, text, row, tmp_path):
    options = yaml.safe_load(refusal(likelihood, text, tmp_path).splitlines()[-1])
    assert read(likelihood, text, tmp_path, **options).tolist() == [row]


def test_raw_magnitudes_are_never_suggested(tmp_path):
    assert "value: NAME" in refusal(*REFUSED["not standardised"], tmp_path).splitlines()[-1]


@pytest.mark.parametrize(
    "columns",
    [
        {"z": "b", "value": "a", "sigma": ["c", "d"]},
        {"z": 1, "value": 0, "sigma": [-2, -1]},
        ["b", 0, [2, "d"]],
    ],
)
def test_columns_by_name_or_position(columns, tmp_path):
    assert read(Chronometers, "a b c d\n90 0.5 3 4", tmp_path, columns=columns).tolist() == [H]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"value": "Hz"}}, "no one column 'Hz'"),
        ({"columns": {"value": 4}}, "no column 4"),
        ({"columns": {"sigma": "H"}}, "chosen twice"),
        ({"columns": {"error": 2}}, "Write it as"),
        ({"columns": {"sigma": ["sigma", "odd"]}}, "sigma is -4"),
        ({"column_units": "Gpc"}, "Write it as"),
        ({"covariance_kind": "inverse"}, "describes a 'covariance_file'"),
    ],
)
def test_bad_options(options, message, tmp_path):
    assert message in refusal(Chronometers, "z H sigma odd\n0.5 90 3 -4", tmp_path, **options)


def test_a_total_is_refused_with_or_without_its_label(tmp_path):
    rows = "a 0.2 700 9\nb 0.4 1100 9\nc 0.6 1400 9\n"
    assert "line 4: the row 'Total'" in refusal(Distances, rows + "Total 1 3200 9", tmp_path)
    assert "line 4: this row is a total" in refusal(Distances, rows + "d 1.2 3200 9", tmp_path)


def test_bao_columns_in_any_order(tmp_path):
    text = "quantity error z value\nDM_over_rs 0.2 0.38 10.2"
    assert read(BAO, text, tmp_path).tolist() == [[0.38, 10.2, 0.2]]


def test_the_log_says_what_was_read(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    text, matrix = "z dA[Gpc] err[%]\n0.5 1.3 5\n0.6 1.4 5", saved(tmp_path, "1 0\n0 1", "c.txt")
    read(Distances, text, tmp_path, covariance_file=str(matrix), covariance_kind="correlation")
    for part in ("2 rows", "table.txt", "'dA' in Gpc", "'err' as per cent", "a correlation matrix"):
        assert part in caplog.text
