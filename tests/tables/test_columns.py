"""A whole name or a unit means something, and a fragment of a name does not."""

import logging
import re

import numpy as np
import pytest
from cobaya.log import LoggedError

from cobaya_ltb import BAO, Chronometers, Density, Distances, Gaussian, RedshiftDrift, Union21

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
    "an error's owner": (Union21, "z mB_corr mBERR MU MUERR\n0.5 22.9 0.03 42.2 0.15", MU),
    "a host": (Union21, "zHD,HOST_DDLR,MU,MUERR,HOST_LOGMASS_ERR\n0.5,0.4,42.2,0.15,0.1", MU),
    "a colour's error": (Union21, "z mB_corr color_err MU MUERR\n0.5 22.9 0.03 42.2 0.15", MU),
    "a raw error": (Union21, "z dmb mB_corr MU MUERR\n0.5 0.03 22.9 42.2 0.15", MU),
    "a loose name": (Union21, "z mu mag_err year\n0.5 42.2 0.15 2011", MU),
    "dm as an error": (Union21, "z mu dm\n0.5 42.2 0.15", MU),
    "a remark on h": (Union21, "z,mu (h=0.7),err (in mag)\n0.5,42.2,0.15", MU),
    "flags": (Union21, "z mu_err_flag mu mu_err error_code\n0.5 1 42.2 0.15 2", MU),
    "other errors": (Union21, "z mu x1 x1_err sigma_int err\n0.5 42.2 1 0.3 0.1 0.15", MU),
    "a dispersion measure": (Union21, "z DM mu mu_err\n0.5 560 42.2 0.15", MU),
    "a tagged error": (Union21, "z mu ra mu_err_SALT2\n0.5 42.2 10 0.15", MU),
    "identifiers": (Chronometers, "SDSS_ID,z,H,sigma,std_id,Design\n7,0.5,90,5,401,3", H),
    "a method": (Chronometers, "0.5 90 5 DA", H),
    "a band": (Union21, "z mu err band\n0.5 42.2 0.15 H", MU),
    "a system": (Union21, "z mu err sys\n0.5 42.2 0.15 AB", MU),
    "both sides and their mean": (Chronometers, "z H err err_low err_up\n0.5 90 5 4 6", H),
    "LaTeX in a comment": (Chronometers, "% \\begin{table} 1 & 2 \\\\\nz H sigma\n0.5 90 5", H),
    "LaTeX in a title": (Chronometers, "Stern & Simon \\\\\nz H sigma\n0.5 90 5", H),
    "brackets in brackets": (Chronometers, "z H (km/(s Mpc)) err ((km/s)/Mpc)\n0.5 90 5", H),
    "a bracketed unit": (Chronometers, "z H (km/s)/Mpc sigma\n0.5 90 5", H),
    "a frame": (Union21, "z [CMB],mu [AB mag],sigma [stat]\n0.5,42.2,0.15", MU),
    "a velocity": (Union21, "cz [km/s],mu,sigma\n149896.229,42.2,0.15", MU),
    "many blank lines": (Chronometers, "\n \n" * 5000 + "z H sigma\n0.5 90 5", H),
    "a value with a further word": (Chronometers, "z H_age err\n0.5 90 5", H),
    "the only error, tagged": (Union21, "z mu sigma_SALT2 year\n0.5 42.2 0.15 2011", MU),
    "a status": (Union21, "z mu sigma stat\n0.5 42.2 0.15 1", MU),
    "no name for the error": (Chronometers, "z H(z)\n0.5 90 \u00b1 5", H),
    "a fraction": (Distances, "z D sigma_D/D\n0.5 1300 0.05", D),
    # Each of these was read by a release.
    "an error after another quantity": (Chronometers, "z H DA sigma\n0.5 90 1300 5", H),
    "a method before the error": (Chronometers, "z H DA sigma\n0.5 90 yes 5", H),
    "an error far from its value": (Chronometers, "id sigma_B H z\n7 5 90 0.5", H),
    "an error of its own name": (Chronometers, "z,H,ra,combined error\n0.5,90,10,5", H),
    "an error in Italian": (Chronometers, "z H errore year\n0.5 90 5 2011", H),
    "the noise": (Chronometers, "z H sigma_n\n0.5 90 5", H),
    "a letter before z": (Chronometers, "E z H sigma\n1.3 0.5 90 5", H),
    "a footnote's star": (Union21, "z*,mB*,sigma,year\n0.5,42.2,0.15,2011", MU),
    "a mean distance": (Distances, "z D_mean D_e\n0.5 1300 65", D),
    "a mean redshift": (Chronometers, "mean z,H,sigma\n0.5,90,5", H),
    "a radius for a distance": (Distances, "z r_A sigma\n0.5 1300 65", D),
    "an angular radius": (Distances, "z R_ang sigma\n0.5 1300 65", D),
    "a dispersion measure, later": (Union21, "z mu DM sigma\n0.5 42.2 560 0.15", MU),
    "a title of two names": (Chronometers, "# Hubble rate, z\n0.5 90 5", H),
    "an unknown z, and a spare": (Union21, "#z_host MU dmu FITPROB\n0.5 42.2 0.15 0.9", MU),
    "a unit in capitals": (Chronometers, "z,H [KM/S/MPC],err\n0.5,90,5", H),
    "a unit without brackets": (Chronometers, "z,H km s^-1 Mpc^-1,err\n0.5,90,5", H),
    "the same, between spaces": (Chronometers, "z H km s-1 Mpc-1 err km/(s Mpc)\n0.5 90 5", H),
    "a row of units with spaces": (Chronometers, "z H err\n- km/(s Mpc) km/(s Mpc)\n0.5 90 5", H),
    "two units that are not one": (Distances, "z v D err\n- km/s Mpc Gpc\n0.5 9 1300 0.065", D),
    "a remark on h, in a row": (Union21, "z,mu,err\n-,h=0.7,h=0.7\n0.5,42.2,0.15", MU),
    "magnitudes after a stroke": (Union21, "z,mu/mag,err/mag\n0.5,42.2,0.15", MU),
    "a photometric system": (Union21, "z,mu [mag AB],err [ABmag]\n0.5,42.2,0.15", MU),
    "a unit and its h": (Distances, "z;D (Mpc, h=0.7);err\n0.5;1300;65", D),
    "a name with a point": (Distances, "id\tz\tD\terr\tn\nA 1\t0.5\t1300\t65\tMS 1.5+66 A", D),
    "an error in its own cell": (Chronometers, "z & H & err \\\\\n0.5 & 90 & $\\pm 5$ \\\\", H),
    "two pairs in cells": (Chronometers, "z,age,H\n0.5,8 \u00b1 1,90 +/- 5", H),
}
REFUSED = {
    "luminosity distance": (Distances, "z D_L sigma\n0.5 2925 150"),
    "comoving distance": (Distances, "z D_M sigma\n0.5 1950 100"),
    "another quantity": (Chronometers, "z H/c sigma\n0.5 60 3"),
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
    "'E' is H over H0": (Chronometers, "z E(z) sigE(z)\n0.5 1.3 0.1"),
    "'H/H0' is H over H0": (Chronometers, "z,H/H0,err\n0.5,1.3,0.1"),
    "'D_L_Planck' is a luminosity": (Distances, "z D_L_Planck err\n0.5 2925 150"),
    "'Distance (comoving)' is a comoving": (Distances, "z,Distance (comoving),err\n0.5,1950,99"),
    "the error of 'MU'": (Union21, "zHD MU HOST_DDLR\n0.5 42.2 0.4"),
    "the error of 'mu'": (Union21, "z mu mBERR\n0.5 42.2 0.03"),
    "the error of 'mB_corr'": (Union21, "z mB_corr mB mBERR\n0.5 22.9 22.7 0.03"),
    "the error of 'modulus'": (Union21, "z modulus PKMJD_ERR ra\n0.5 42.2 0.03 10.5"),
    "the error of 'distmod'": (Union21, "z distmod mag_err x1\n0.5 42.2 0.03 1.2"),
    "the error of 'H'": (Chronometers, "z H SDSS_ID\n0.5 90 4"),
    "the error of 'Hz'": (Chronometers, "z Hz sigma_v ra\n0.5 90 25 10.5"),
    "the error of 'D'": (Distances, "z D errflag\n0.5 1300 1"),
    "the error of 'Mu'": (Union21, "z Mu sigma_int year\n0.5 42.2 0.1 2011"),
    "the error of 'DISTMOD'": (Union21, "z DISTMOD x1ERR\n0.5 42.2 0.3"),
    "the error of 'MODULUS'": (Union21, "z MODULUS MWEBV\n0.5 42.2 0.03"),
    "the error of 'hubble'": (Chronometers, "z DA sigma hubble\n0.5 1300 65 90"),
    "'stat' would be left out": (Chronometers, "z H sigma stat\n0.5 90 3 4.5"),
    "no column is named 'H'": (Chronometers, "z signal Wert method err\n0.5 406 90 DA 5"),
    "a time-delay distance": (Distances, "z D_dt err\n0.5 2925 150"),
    "errors are asymmetric": (Chronometers, "z H err1 err2\n0.5 90 6 -4"),
    "the error of 'DM'": (Union21, "z DM mu_SALT2 mu_SALT2_err\n0.5 42.2 42.3 0.2"),
    "the error of 'muz'": (Union21, "z muz Av\n0.5 42.2 0.15"),
    "'Dcom' is a comoving": (Distances, "z Dcom err\n0.5 1950 99"),
    "'Mpch', which cannot": (Distances, "z DA_Mpch err\n0.5 910 45"),
    "'hMpc', which cannot": (Distances, "z DA_hMpc err\n0.5 910 45"),
    "the error of 'H_obs'": (Chronometers, "z H_obs ra T_err\n0.5 90 10 0.4"),
    "the error of 'H_z'": (Chronometers, "z H_z AV sigma_AV\n0.5 90 0.3 0.1"),
    "two columns could be 'sigma'": (Chronometers, "z H err sigma\n0.5 90 3 4"),
    "'sigma_sys2' would be left out": (Chronometers, "z H sigma sigma_sys2\n0.5 90 3 4"),
    "'H_err_calib' would be left out": (Chronometers, "z H_obs err_stat H_err_calib\n0.5 90 3 4"),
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
    "columns",
    [
        {"z": "b", "value": "a", "sigma": ["c", "d"]},
        {"z": 1, "value": 0, "sigma": [-2, -1]},
        ["b", 0, [2, "d"]],
        {"z": np.int64(1), "value": np.str_("a"), "sigma": np.array([2, 3])},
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
        ({"columns": {"value": True}}, "no one column True"),
        ({"columns": {"error": 2}}, "Write it as"),
        ({"columns": {"sigma": ["sigma", "odd"]}}, "sigma is -4"),
        ({"column_units": "Gpc"}, "Write it as"),
        ({"covariance_kind": "inverse"}, "describes a 'covariance_file'"),
    ],
)
def test_bad_options(options, message, tmp_path):
    assert message in refusal(Chronometers, "z H sigma odd\n0.5 90 3 -4", tmp_path, **options)


@pytest.mark.parametrize(
    "text",
    [
        "z,H,sigma,mass\n0.5,90,5,10.1\n0.6,95,6,\n0.7,99,7,10.3",
        "z,H,sigma,mass,note\n0.5,90,5,NA,\n0.6,95,6,10.2,odd\n0.7,99,7,,",
        'z set H sigma host\n0.5 A 90 5 ""\n0.6 B 95 6 M101\n0.7 A 99 7 ""',
        "z H sigma host\n0.5 90 5\n0.6 95 6 M101\n0.7 99 7",
        "z H sigma mass ref\n0.5 90 5 -- A\n0.6 95 6 10.2 B et al.\n0.7 99 7 10.3 C",
        "z H sigma id\n0.5 90 5 2011fe\n0.6 95 6 1234\n0.7 99 7 1235",
    ],
)
def test_gaps_in_other_columns(text, tmp_path):
    assert read(Chronometers, text, tmp_path).tolist() == [H, [0.6, 95, 6], [0.7, 99, 7]]


def test_a_reference_that_ends_in_a_number_leaves_the_tabs_to_part_the_cells(tmp_path):
    text = "name\tz\tvalue\terr\tref\nbin 1\t0.2\t0.45\t0.06\tarXiv 1201.3609"
    assert read(Shear, text, tmp_path).tolist() == [[0.2, 0.45, 0.06]]


@pytest.mark.parametrize(
    ("likelihood", "value", "mark"),
    [(Union21, 42, -999), (Union21, 42, 0), (Union21, 42, 99.99), (Distances, 1300, -999)],
)
def test_a_mark_for_a_missing_value_is_no_datum(likelihood, value, mark, tmp_path):
    text = f"0.5 {value} 0.2\n0.6 {mark} 0.2\n0.7 {value} 0.2"
    assert re.search("line 2: .*missing", refusal(likelihood, text, tmp_path))


def test_noise_may_take_a_value_below_zero(tmp_path):
    text = "z D sigma\n0.5 1300 400\n0.6 -700 400\n0.7 1500 400"
    assert read(Distances, text, tmp_path)[1].tolist() == [0.6, -700, 400]


def test_a_magnitude_that_has_no_weight_may_be_anything(tmp_path):
    text = "z mu sigma\n0.5 42 0.2\n0.6 99 99\n0.7 43 0.2"
    assert read(Union21, text, tmp_path)[1].tolist() == [0.6, 99, 99]


def test_a_position_from_the_end_may_lie_before_the_header(tmp_path):
    text, columns = "z H err\n0.5 90 5 a b\n0.6 95 6 c d", {"z": -5, "value": -4, "sigma": -3}
    assert "line 4: the row" in refusal(
        Chronometers, text + "\n0.7 99 7", tmp_path, columns=columns
    )


def test_a_gap_between_spaces_could_be_anywhere(tmp_path):
    text = "z H sigma mass\n0.5 90 5 10.1\n0.6 95 10.2\n0.7 99 7 10.3"
    assert "line 3: the row '0.6 95 10.2'" in refusal(Chronometers, text, tmp_path)


def test_a_decimal_comma_before_an_empty_column(tmp_path):
    text = "z,H,sigma,mass,ref\n0.5,90,5,,A\n0.6,95,5,6,,B\n0.7,99,7,,C"
    assert "line 3: the row '0.6 95 5 6" in refusal(Chronometers, text, tmp_path)


def test_a_first_column_that_does_not_count_the_rows_is_no_index(tmp_path):
    text = "z H sigma\n0.5 0.51 90 5\n0.6 0.61 95 6\n0.7 0.71 99 7"
    assert "no header that fits" in refusal(Chronometers, text, tmp_path)


class Shear(Gaussian):
    """A user's own, which names its column."""

    _quantity = "shear"


@pytest.mark.parametrize("header", ["z x y", "redshift X Y", "# z x y", "t x y", "z a b"])
def test_letters_for_a_users_own_quantity(header, tmp_path, caplog):
    assert read(Shear, f"{header}\n0.5 0.45 0.05", tmp_path).tolist() == [[0.5, 0.45, 0.05]]
    assert re.search(f"WARNING.*'{header[-1]}'.* sigma", caplog.text)


def test_y_is_the_value_if_it_has_an_error_or_the_quantity_has_no_name(tmp_path):
    assert read(Shear, "z dy y\n0.5 0.05 0.45", tmp_path).tolist() == [[0.5, 0.45, 0.05]]
    assert "the error of 'y'" in refusal(Gaussian, "z x y\n0.5 0.45 0.05", tmp_path)


def test_a_covariance_does_not_make_y_the_value(tmp_path):
    options = {"covariance_file": str(saved(tmp_path, "0.0025", "c.txt"))}
    assert read(Shear, "z x y\n0.5 0.45 0.05", tmp_path, **options).tolist() == [[0.5, 0.45, 0.05]]


def test_the_unit_of_density_as_messages_write_it(tmp_path):
    text = "z,rho,sigma [units where rho(0) = Omega_m h^2]\n0.5,0.5,0.1"
    assert read(Density, text, tmp_path).tolist() == [[0.5, 0.5, 0.1]]


@pytest.mark.parametrize(
    ("likelihood", "text"),
    [
        (Distances, "0.5 1950 20 DM_over_rs\n0.5 90 2 bao_Hz_rs"),
        (Distances, "z value sigma type\n0.5 2925 20 DL"),
        (Chronometers, "z H sigma kind\n0.5 1300 20 DA\n0.5 90 2 H"),
        (Chronometers, "0.5 22 0.5 DH_over_rs"),
    ],
)
def test_rows_of_another_quantity(likelihood, text, tmp_path):
    assert "this row holds 'D" in refusal(likelihood, text, tmp_path)


@pytest.mark.parametrize(
    ("likelihood", "columns", "looks"),
    [
        (Union21, "z z2 mu small", "a second redshift"),
        (Union21, "z mu z2 small", "like redshifts"),
        (Union21, "z mu mu small", "too large for errors"),
        (Union21, "z DL H", "distances in Mpc"),
        (Union21, "cz mu small", "velocities"),
        (Chronometers, "z z2 H", "a second redshift"),
        (Chronometers, "z H cz", "too large for errors"),
        (Chronometers, "z E small", "H over H0"),
        (Chronometers, "cz H small", "velocities"),
        (Distances, "z mu small", "distance moduli"),
    ],
)
def test_the_error_says_what_unnamed_numbers_look_like(likelihood, columns, looks, tmp_path):
    z = np.array([0.3, 0.5, 0.9, 1.3])
    E, DL = np.sqrt(0.3 * (1 + z) ** 3 + 0.7), 4300 * z * (1 + z) ** 0.6
    numbers = {"z": z, "z2": z - 0.001, "cz": 3e5 * z, "E": E, "H": 70 * E, "DL": DL}
    numbers |= {"mu": 5 * np.log10(DL) + 25, "small": 0.1 + z / 10}
    rows = np.transpose([numbers[name] for name in columns.split()])
    text = "\n".join(" ".join(map(str, row)) for row in rows)
    assert looks in refusal(likelihood, text, tmp_path)


@pytest.mark.parametrize("error", ["mu_{}_err", "mu_err_{}", "e_mu_{}"])
def test_a_chosen_value_takes_the_error_that_is_named_after_it(error, tmp_path):
    text = f"z mu_MLCS {error.format('MLCS')} mu_SALT2 {error.format('SALT2')}\n"
    text += "0.5 42.3 0.2 42.2 0.15"
    assert read(Union21, text, tmp_path, columns={"value": "mu_SALT2"}).tolist() == [MU]


def test_a_value_that_is_chosen_by_position_takes_its_own_error(tmp_path):
    text = "z mu err mag err mag err\n0.5 41 0.3 22 0.2 42.2 0.15"
    assert read(Union21, text, tmp_path, columns={"value": 5}).tolist() == [MU]


def test_the_log_names_the_ignored_columns(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    read(Chronometers, "name z H sigma SDSS_ID\na 0.5 90 5 401", tmp_path)
    read(Union21, "0.5 42.2 0.15 0.9", tmp_path)
    read(BAO, "0.38 10.2 0.2 DM_over_rs", tmp_path)
    read(Union21, "z mu sigma ra dec id\n0.5 42.2 0.15 30 10 7", tmp_path)
    read(Chronometers, "z H sigma ra dec\n0.5 90 5 30 10", tmp_path)
    named, unnamed, bao, sky, rate = (x for x in caplog.messages if x.startswith("Read"))
    assert "from 'ra', 'dec'. Ignored: 'id'." in sky and "Ignored: 'ra', 'dec'." in rate
    assert "Ignored: 'name', 'SDSS_ID'." in named
    assert "Ignored: column 3." in unnamed
    assert "Ignored" not in bao


@pytest.mark.parametrize(
    "text",
    [
        "z H Fehler\n0.5 90 5",
        "z H DA sigma\n0.5 90 1300 5",
        "z H ra err_B\n0.5 90 1 5",
        "z H age err\n0.5 90 8 5",
    ],
)
def test_an_error_whose_name_does_not_say_whose_it_is_gets_a_warning(text, tmp_path, caplog):
    assert read(Chronometers, text, tmp_path).tolist() == [H]
    read(Chronometers, "error z H\n5 0.5 90", tmp_path)
    (warning,) = (x.message for x in caplog.records if x.levelno == logging.WARNING)
    assert f"'{text.splitlines()[0].split()[-1]}'" in warning


def test_an_error_that_is_too_large_stays_with_the_quantity_before_it(tmp_path):
    text = "z H DA sigma\n0.5 90 1300 130\n0.6 95 1400 140"
    assert "too large for errors" in refusal(Chronometers, text, tmp_path)


def test_a_total_is_refused_with_or_without_its_label(tmp_path):
    rows = "a 0.2 700 9\nb 0.4 1100 9\nc 0.6 1400 9\n"
    assert "line 4: the row 'Total'" in refusal(Distances, rows + "Total 1 3200 9", tmp_path)
    assert re.search("line 4: .*total", refusal(Distances, rows + "d 1.2 3200 9", tmp_path))


def test_a_header_may_hold_a_number(tmp_path):
    assert read(Chronometers, "z H sigma 68\n0.5 90 5 1", tmp_path).tolist() == [H]


def test_bao_columns_in_any_order(tmp_path):
    text = "quantity error z value\nDM_over_rs 0.2 0.38 10.2"
    assert read(BAO, text, tmp_path).tolist() == [[0.38, 10.2, 0.2]]


def test_a_row_of_bao_must_name_its_quantity(tmp_path):
    text = "0.38,10.2,0.2,DM_over_rs\n0.51,13.4,0.2,\n0.7,17.6,0.3,DM_over_rs"
    assert re.search("line 2: .*DM_over_rs", refusal(BAO, text, tmp_path))


def test_the_log_says_what_was_read(tmp_path, caplog):
    caplog.set_level(logging.INFO)
    text, matrix = "z dA[Gpc] err[%]\n0.5 1.3 5\n0.6 1.4 5", saved(tmp_path, "1 0\n0 1", "c.txt")
    read(Distances, text, tmp_path, covariance_file=str(matrix), covariance_kind="correlation")
    for part in ("2 rows", "table.txt", "'dA' in Gpc", "'err' as % of D", "a correlation matrix"):
        assert part in caplog.text


@pytest.mark.parametrize(
    "top",
    [
        "Name;RA;z;DA;e_DA\n ;deg; ;Mpc;%\n----;---;--;--;--",
        "Name;RA;z;DA;e_DA\n;sexagesimal;---;Mpc;percent",
        "Name,RA,z,DA,e_DA\n,J2000,,,per cent",
        "Name,RA,z,DA,e_DA\n#,d:m:s,,Mpc,pct",
        "Name\tRA\tz\tDA\te_DA\n\t10^14 Msun/h\t\tMpc\t%",
        "Name RA z DA e_DA\n- J2000 - Mpc %",
        "Name RA z DA e_DA\n# [-] [counts] [-] [Mpc] [%]",
        "Name RA z DA e_DA\n deg Mpc %",
        "Name RA z DA e_DA\n# keV Mpc %",
    ],
)
def test_an_unknown_unit_of_an_ignored_column_leaves_the_other_units(top, tmp_path):
    row = top[4].join(["C0", "10.25", "0.5", "1300", "5"])
    np.testing.assert_allclose(read(Distances, f"{top}\n{row}", tmp_path), [[0.5, 1300, 65]])


@pytest.mark.parametrize(
    ("text", "sigma"),
    [
        ("z D err year\nMpc %\n0.5 1300 5 2011", 65),
        ("z D err\n# 5% floor included\n0.5 1300 5", 5),
        ("z D err\nerrors of 5%\n0.5 1300 5", 5),
        ("z,D,err\n# Gpc values, converted, 2011\n0.5,1300,5", 5),
    ],
)
def test_a_short_row_of_units_and_remarks_that_are_none(text, sigma, tmp_path):
    np.testing.assert_allclose(read(Distances, text, tmp_path), [[0.5, 1300, sigma]])


def test_an_unknown_unit_of_a_wanted_column_is_refused(tmp_path):
    assert "'Mpx'" in refusal(Distances, "z;D;err\n;Mpx;%\n0.5;1300;5", tmp_path)


@pytest.mark.parametrize("name", ["distance mag", "Dist_Mag", "distance (mag)", "D [mag]"])
def test_a_distance_in_magnitudes_is_a_modulus(name, tmp_path):
    assert read(Union21, f"z,{name},mag_error\n0.5,42.2,0.15", tmp_path).tolist() == [MU]


@pytest.mark.parametrize("name", ["D_L", "dL [Mpc]", "luminosity_distance", "lum_dist"])
@pytest.mark.parametrize(
    ("likelihood", "formula"), [(Distances, "D_L / (1 + z)^2"), (Union21, "5 log10(D_L / Mpc)")]
)
def test_luminosity_distances_are_refused_with_the_formula(name, likelihood, formula, tmp_path):
    message = refusal(likelihood, f"z,{name},err\n0.01,43,3\n0.5,2830,150", tmp_path)
    assert formula in message
    assert "write:" not in message


VIZIER = """<?xml version="1.0"?>
<VOTABLE version="1.4"><RESOURCE><TABLE><FIELD name="ID" datatype="int"/>
<DATA><CSV headlines="3" colsep=";"><![CDATA[
ID;Vcmb;DM;e_DM
 ;km/s;mag;mag
--;----;---;---
1;149896.229;42.2;0.15
]]></CSV></DATA></TABLE></RESOURCE></VOTABLE>
"""


@pytest.mark.parametrize("mark", ";|\t")
def test_csv_inside_a_votable(mark, tmp_path):
    text = VIZIER.replace(";", mark)
    np.testing.assert_allclose(read(Union21, text, tmp_path), [MU])
    assert "line 7" in refusal(Union21, text.replace("0.15", "-1"), tmp_path)
    for broken in (text + text, text.partition("]]>")[0]):
        assert "CSV part" in refusal(Union21, broken, tmp_path)


def test_a_web_page_is_refused_as_such(tmp_path):
    text = "<html><table>\n<tr><td>0.5</td><td>90</td><td>5</td></tr>\n</table></html>"
    assert "HTML" in refusal(Chronometers, text, tmp_path)
