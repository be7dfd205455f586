"""Seeded random tables give their true numbers, and all that a release read rightly still is."""

import importlib
import io
import itertools
import random
import subprocess
import sys
import tarfile
import types

import numpy as np
import pytest

from cobaya_ltb.tables.measurements import read_measurements
from cobaya_ltb.tables.source import TableError

from helpers import REPOSITORY, saved

READERS = {"24f5fe3": "likelihoods.measurements", "48609dc": "tables.measurements"}
TRUTH = {
    "H": lambda z: (70 * np.sqrt(0.3 * (1 + z) ** 3 + 0.7), 6 + 8 * z),
    "D": lambda z: (4300 * z / (1 + z) ** 1.4, 20 + 100 * z),
    "mu": lambda z: (43.2 + 5 * np.log10(z * (1 + 0.7 * z)), 0.12 + 0.1 * z),
}
REDSHIFTS = "z|Z|redshift|Redshift|zHD|zcmb|z_CMB|z_eff|z (1)|z [CMB]"
VALUES = {
    "H": "H|Hz|H(z)|H_obs|hubble|H [km/s/Mpc]|H(z) [(km/s)/Mpc]|H (km/s/Mpc)|H (CC)|value",
    "D": "D|D_A|dA|DA [Mpc]|distance|D_A (Mpc)|angular_diameter_distance",
    "mu": "mu|MU|distance_modulus|mu [mag]|DM|MU_SH0ES|distmod|modulus",
}
ERRORS = (
    "sigma|err|error|Uncertainty|std|sigma_@|@_err|@ERR|e_@|err@|@_err_tot|delta_@|sigma [1sig]"
)
# Names that are in no table of spellings, which one release or the other may have read.
ODD_REDSHIFTS, ODD_VALUES = "z_host|zspec|x|Rotverschiebung|redshift_z", "@_SALT2|@_cc|Messwert|y"
ODD_ERRORS = "e|s|d@|s@|Fehler|error_bar|sigma_cc|@_err_SALT2|stat_err|sigma_1|obs_error|@_unc_68"
NUMBERS = (
    "SDSS_ID|id|year|RA|dec|HOST_DDLR|HOST_LOGMASS|HOST_LOGMASS_ERR|errflag|err_flag|sigma_z|"
    "z_err|z_phot|VPEC|VPECERR|N|weight|S/N|PKMJD|FITPROB|design|order|sdss|signal|delta_m15|"
    "sigma_v|MWEBV|x0|x0ERR|coverage|logFX|stdcandle|age|uncut"
)
TEXTS = {
    "name": ["SN2011fe", "03D1au", "1234", "A2218"],
    "method": ["DA", "DA"],
    "technique": ["DA", "BAO", "FSF"],
    "band": ["H", "r", "J"],
    "survey": ["SDSS", "DES", "DR12"],
    "sys": ["AB", "Vega"],
    "host": ["NGC4258", "", "M101"],
}
COMMENTS = [
    "# Compiled in 2024 from 3 surveys",
    "# each printed row reads z & H & error \\\\",
    "% \\begin{tabular}{ccc} a & b \\\\",
    "# H vs z",
    "# 1 2 3",
    "# errors are 1 sigma",
    "# see Table 2 (and the notes",
    "! units: as usual",
    "// sorted by redshift",
    "#",
    "# -----",
    "",
    "  ",
]


def generated(seed, odd):
    """A quantity, the text of a table, and its z, value and sigma.

    An `odd` table may have unknown names or none, so that refusing it can be right.
    """
    rng = random.Random(seed)
    quantity, count = rng.choice(list(TRUTH)), rng.randint(3, 12)
    z = np.array([rng.uniform(0.05, 1.8) for _ in range(count)])
    mean, sigma = TRUTH[quantity](z)
    truth = np.round([z, mean + sigma * [rng.gauss(0, 1) for _ in z], sigma], 4)
    delimiter = rng.choice([" ", "  ", "\t", ",", ", ", ";"])

    def pick(usual, others):
        spellings = others if odd and rng.random() < 0.3 else usual
        return rng.choice(spellings.split("|")).replace("@", quantity)

    names = (
        pick(REDSHIFTS, ODD_REDSHIFTS),
        pick(VALUES[quantity], ODD_VALUES),
        pick(ERRORS, ODD_ERRORS),
    )
    columns = [[name, *map(str, numbers)] for name, numbers in zip(names, truth, strict=True)]
    has_header = not odd or rng.random() < 0.85
    if has_header and not odd:
        rng.shuffle(columns)
    extras = [
        [name, *(f"{rng.uniform(0.1, 900):.{rng.choice([0, 2])}f}" for _ in z)]
        for name in rng.sample(NUMBERS.split("|"), rng.choice([0, 0, 1, 2, 5]) if has_header else 0)
    ]
    for name in rng.sample(list(TEXTS), rng.choice([0, 0, 1, 2])):
        cells = [rng.choice(TEXTS[name]) for _ in z]
        cells[0] = cells[1] = TEXTS[name][0]
        extras.append([name, *(cell or ('""' if " " in delimiter else "") for cell in cells)])
    for column in extras:
        columns.insert(rng.randint(0, len(columns)), column)
    header, *rows = (delimiter.join(cells) for cells in zip(*columns, strict=True))
    lines = [rng.choice(["", "", "#", "# "]) + header, *rows] if has_header else rows
    for comment in rng.sample(COMMENTS, rng.randint(0, 4)):
        lines.insert(rng.choice([0, rng.randint(0, len(lines))]), comment)
    return quantity, "\n".join(lines) + "\n", truth


def outcome(read, path, quantity, truth):
    try:
        found = np.array(read(path, quantity)[:3])
    except ValueError as error:
        assert type(error).__name__ == TableError.__name__
        return f"refused: {error}"
    return "right" if np.array_equal(found, truth) else "misread"


def test_harmless_columns_comments_and_blank_lines_change_nothing(tmp_path):
    for seed in range(600):
        quantity, text, truth = generated(seed, odd=False)
        assert outcome(read_measurements, saved(tmp_path, text), quantity, truth) == "right", text


def test_odd_tables_are_read_rightly_or_refused(tmp_path):
    for seed in range(600):
        quantity, text, truth = generated(seed, odd=True)
        assert outcome(read_measurements, saved(tmp_path, text), quantity, truth) != "misread", text


def released_reader(commit, folder, monkeypatch):
    """Its `read_measurements`, from the history, without the rest of its package."""
    command = ["git", "-C", str(REPOSITORY), "archive", commit, "cobaya_ltb"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the release {commit} is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for file in (x for x in files if x.name.endswith(".py")):
            (folder / file.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / file.name).write_bytes(files.extractfile(file).read())
    for part in ("", "likelihoods", "tables"):
        package = types.ModuleType(f"release_{commit}.{part}".rstrip("."))
        package.__path__ = [str(folder / "cobaya_ltb" / part)]
        monkeypatch.setitem(sys.modules, package.__name__, package)
    return importlib.import_module(f"release_{commit}.{READERS[commit]}").read_measurements


@pytest.mark.parametrize("commit", READERS)
def test_what_a_release_read_rightly_is_read_the_same(commit, tmp_path, monkeypatch):
    released, compared = released_reader(commit, tmp_path, monkeypatch), 0
    for seed in range(800):
        quantity, text, truth = generated(seed, odd=seed % 4 > 0)
        case = saved(tmp_path, text), quantity, truth
        if outcome(released, *case) == "right":
            assert outcome(read_measurements, *case) == "right", text
            compared += 1
    assert compared > 200


@pytest.mark.parametrize("commit", READERS)
def test_a_further_quantity_in_any_place_is_read_as_a_release_did(commit, tmp_path, monkeypatch):
    released, compared = released_reader(commit, tmp_path, monkeypatch), 0
    others = "DA D_L DM H0 age E(z) r chi rho fs8 DV mag dz z_err T_err H_fid mu_th s total low"
    for quantity, other, place in itertools.product(TRUTH, others.split(), range(4)):
        truth = np.round([z := np.array([0.2, 0.5, 0.9]), *TRUTH[quantity](z)], 4)
        columns = [[name, *x] for name, x in zip(("z", quantity, "sigma"), truth, strict=True)]
        columns.insert(place, [other, 3.1, 4.7, 2.2])
        text = "\n".join(" ".join(map(str, row)) for row in zip(*columns, strict=True))
        case = saved(tmp_path, text), quantity, truth
        if (quantity, other) != ("D", "DA") and outcome(released, *case) == "right":
            assert outcome(read_measurements, *case) == "right", text
            compared += 1
    assert compared > 100
