"""What a message says to write works when it is pasted, and where nothing would, it says none."""

import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from cobaya.log import LoggedError
from cobaya.yaml import yaml_load

from cobaya_ltb import BAO, Chronometers, Density, Distances, RedshiftDrift, Union21
from cobaya_ltb.tables import source
from cobaya_ltb.tables.measurements import read_measurements

from helpers import REPOSITORY, saved

MU, H, D = [0.5, 42.2, 0.15], [0.5, 90, 5], [0.5, 1300, 65]
DRIFT = np.array([1, 4e9 / 29_979_245_800, 4e9 / 29_979_245_800]) * [3, -0.24, 0.1]
LENSES = "0.52 1.41 231 28 0.81\n0.44 0.93 305 41 1.12\n0.61 2.10 198 35 0.66"
TWO_H = "0.5 90 5\n0.6 95 10"
# The likelihood, its table, any options, and the first row once the remedy is in place.
MENDED = {
    "parts of an error": (Chronometers, "z H sigma sigma_sys\n0.5 90 3 4", {}, H),
    "parts beside a stray error": (Chronometers, "z H err stat sys id\n0.5 90 1 3 4 7", {}, H),
    "moduli that are called distances": (Union21, "z distance err id\n0.5 42.2 0.15 1", {}, MU),
    "half of a unit": (Chronometers, "z,H [km/s],err\n0.5,90,5", {}, H),
    "two errors": (Chronometers, "z H err sigma\n0.5 90 5 4", {}, H),
    "two redshifts": (Chronometers, "z redshift dz H dH\n0.5 0.6 0.01 90 5", {}, H),
    "a redshift in words": (Chronometers, "Bin,Mean redshift,H,sigma\n1,0.5,90,5", {}, H),
    "a spare column": (Chronometers, "0.5 90 5 2011", {}, H),
    "an index": (Chronometers, "1 0.5 90 5\n2 0.6 95 6", {}, H),
    "unnamed redshifts": (Union21, "0.5 0.499 42.2 0.15", {}, MU),
    "a name with a space": (Distances, "Cluster z D_A sigma\nAbell 161 0.5 1300 65", {}, D),
    "unknown names": (Union21, "z ra mu_SALT2 mu_SALT2_err\n0.5 40 42.2 0.15", {}, MU),
    "names that YAML quotes": (Chronometers, "z: b,no,err,year\n0.5,90,5,1", {}, H),
    "a remark": (Distances, "# lengths were in Mpc/h\n0.5 1300 65", {}, D),
    "an unknown unit": (Distances, "z D[megaparsecs] sigma\n0.5 1300 65", {}, D),
    "two unknown units": (Distances, "z D[Mpx] sigma[Mpx]\n0.5 1300 65", {}, D),
    "velocities": (Union21, "z mu err\n149896.229 42.2 0.15", {}, MU),
    "velocities by name": (Union21, "ra vcmb mu err\n1.5 149896.229 42.2 0.15", {}, MU),
    "Gpc": (Distances, "0.5 1.3 0.065", {}, D),
    "Gpc, and an option": (Distances, "0.5 1.3 5", {"column_units": {"sigma": "%"}}, D),
    "Gpc, and parts": (Distances, "z D stat sys\n0.5 1.3 0.039 0.052", {}, D),
    "SI": (Chronometers, "0.5 2.916701e-18 1.62039e-19", {}, H),
    "a density in SI": (Density, "0.5 9.3917081e-27 1.87834162e-27", {}, [0.5, 0.5, 0.1]),
    "a drift's unit": (RedshiftDrift, "z,drift [cm/s/yr],sigma\n3,-0.24,0.1", {}, DRIFT),
    "a drift's name": (RedshiftDrift, "z vdot sigma\n3 -0.24 0.1", {}, DRIFT),
    "a drift's size": (RedshiftDrift, "1 2e-11 1e-11", {}, [1, 0.02, 0.01]),
    "magnitudes": (Union21, "0.5 22.9 0.15", {"offset": "fixed"}, [0.5, 22.9, 0.15]),
    "BAO in Mpc": (BAO, "0.38 1512.4 25 DM_over_rs", {}, [0.38, 1512.4, 25]),
    "an inverse": (Chronometers, TWO_H, {"matrix": "0.04 0\n0 0.01"}, H),
    "an inverse for BAO": (BAO, "0.5 13 DM_over_rs", {"matrix": "25"}, [0.5, 13, 0.2]),
    "a correlation": (Chronometers, TWO_H, {"matrix": "1 0.2\n0.2 1"}, H),
    "systematics": (Chronometers, TWO_H, {"matrix": "2 1\n1 2"}, H),
    "singular systematics": (Chronometers, TWO_H, {"matrix": "64 64\n64 64"}, H),
    "a false kind": (
        Chronometers,
        TWO_H,
        {"matrix": "25 0\n0 99", "covariance_kind": "inverse"},
        H,
    ),
}
BEYOND_OPTIONS = {
    "velocity dispersions as D": (Distances, LENSES, {}),
    "velocity dispersions as H": (Chronometers, LENSES, {}),
    "velocity dispersions by name": (Distances, "z,veldisp,err,n\n0.52,231,28,1", {}),
    "velocity dispersions by unit": (Distances, "z,D [km/s],err\n0.52,231,28", {}),
    "temperatures as magnitudes": (Union21, "0.2 1.4 8.1 0.5 3\n0.5 0.9 6.3 0.4 2", {}),
    "H over H0": (Chronometers, "z E(z) sigE(z)\n0.5 1.3 0.1", {}),
    "H over H0, unnamed": (Chronometers, "0.5 1.3 0.1", {}),
    "a luminosity distance": (Distances, "z D_L sigma\n0.5 2925 150", {}),
    "a scale factor": (Chronometers, "a H sigma\n0.5 120 3", {}),
    "Mpc/h": (Distances, "z,D [Mpc/h],sigma\n0.5,910,45", {}),
    "Mpc/h in a name": (Distances, "z DA_Mpch err\n0.5 910 45", {}),
    "95%": (Chronometers, "z H err(95%)\n0.5 90 10", {}),
    "a variance": (Chronometers, "z H variance\n0.5 90 25", {}),
    "an identifier": (Chronometers, "z H SDSS_ID\n0.5 90 4", {}),
    "a raw magnitude's error": (Union21, "z MU mBERR x1\n0.5 42.2 0.03 1.1", {}),
    "raw magnitudes": (Union21, "name zcmb mb dmb x1 color\na 0.5 22.7 0.03 1.2 0.1", {}),
    "asymmetric errors": (Chronometers, "z H err_low err_up\n0.5 90 4 6", {}),
    "bounds": (Chronometers, "z H Hmin Hmax\n0.5 90 85 96", {}),
    "a second redshift": (Distances, "z_lens z_source D_d err\n0.5 1.4 1300 65", {}),
    "an extinction": (Union21, "z mu MWEBV ra\n0.5 42.2 0.03 10.5", {}),
    "decimal commas": (Chronometers, "0,9,117,5,23,0\n0,17,83,1,8,5", {}),
    "a missing redshift": (Chronometers, "0.5 90 5\n0.6 95 6\n9999 99 7", {}),
    "a redshift of 99": (Union21, "0.5 42.2 0.15\n0.6 42.7 0.15\n99 43 0.15", {}),
    "wide BAO": (BAO, "# z DM/rd sigDM/rd DH/rd sigDH/rd\n0.4 10.5 0.2 23.6 0.5", {}),
    "wide BAO, named": (BAO, "z,DM_over_rs,err,DH_over_rs,err\n0.4,10.5,0.2,23.6,0.5", {}),
    "BAO of no size": (BAO, "0.38 150 2 DM_over_rs", {}),
    "a correlation, no errors": (Chronometers, "0.5 90\n0.6 95", {"matrix": "1 0.2\n0.2 1"}),
    "singular, no errors": (Chronometers, "0.5 90\n0.6 95", {"matrix": "64 64\n64 64"}),
}


def refusal(likelihood, text, options, folder):
    """The options with their files, and the error that they give."""
    options = options | {"data_file": str(saved(folder, text))}
    if "matrix" in options:
        options["covariance_file"] = str(saved(folder, options.pop("matrix"), "c.txt"))
    with pytest.raises(LoggedError) as caught:
        likelihood(options)
    return options, str(caught.value)


@pytest.mark.parametrize("name", MENDED)
def test_the_lines_work_when_pasted(name, tmp_path):
    likelihood, *case, row = MENDED[name]
    options, message = refusal(likelihood, *case, tmp_path)
    pasted = yaml_load(message.split(", write:\n")[1])
    np.testing.assert_allclose(np.column_stack(likelihood(options | pasted).data[:3])[0], row, 1e-6)


@pytest.mark.parametrize("name", BEYOND_OPTIONS)
def test_none_is_offered_where_none_would_help(name, tmp_path):
    message = refusal(*BEYOND_OPTIONS[name], tmp_path)[1]
    assert not re.search("write:|columns:|column_units|z_max|rs_fid", message)


def test_the_cases_reach_every_remedy_in_the_source(tmp_path, monkeypatch):
    """So a new remedy needs a case above."""
    written = {
        (path.name, node.lineno)
        for folder in ("tables", "likelihoods")
        for path in (REPOSITORY / "cobaya_ltb" / folder).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Remedy"
    }
    reached, make = set(), source.Remedy.__new__

    def recorded(*arguments):
        caller = inspect.currentframe().f_back
        reached.add((Path(caller.f_code.co_filename).name, caller.f_lineno))
        return make(*arguments)

    monkeypatch.setattr(source.Remedy, "__new__", recorded)
    for *case, _ in MENDED.values():
        refusal(*case, tmp_path)
    assert len(written) > 5
    assert reached == written


def test_the_layout_that_is_shown_for_bao_is_read(tmp_path):
    shown = refusal(*BEYOND_OPTIONS["wide BAO"], tmp_path)[1].split("as in:\n")[1]
    assert BAO({"data_file": str(saved(tmp_path, shown))}).data.value.tolist() == [13.6, 21.9]


def test_a_table_that_has_no_options_is_offered_none(tmp_path):
    table = str(saved(tmp_path, "z H sigma sigma_sys\n0.5 90 3 4"))
    with pytest.raises(source.TableError, match=r"sigma_total\.$"):
        read_measurements(table, "H")
