"""Seeded random tables give their true numbers, and those that were read once still are."""

import itertools
import json
import random

import numpy as np
import pytest

from cobaya_ltb.tables.measurements import read_measurements
from cobaya_ltb.tables.source import TableError

from helpers import REPOSITORY, saved

# The cases below that release b7b79a1 refused. It read all the others correctly.
REFUSED = REPOSITORY / "tests" / "stored" / "refused_tables.json"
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
# Names that are in no table of spellings, which may be read or refused.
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
    for seed in range(400):
        quantity, text, truth = generated(seed, odd=False)
        assert outcome(read_measurements, saved(tmp_path, text), quantity, truth) == "right", text


def odd_tables():
    for seed in range(800):
        yield f"seed {seed}", *generated(seed, odd=True)


def tables_with_a_further_quantity():
    others = "DA D_L DM H0 age E(z) r chi rho fs8 DV mag dz z_err T_err H_fid mu_th s total low"
    for quantity, other, place in itertools.product(TRUTH, others.split(), range(4)):
        truth = np.round([z := np.array([0.2, 0.5, 0.9]), *TRUTH[quantity](z)], 4)
        columns = [[name, *x] for name, x in zip(("z", quantity, "sigma"), truth, strict=True)]
        columns.insert(place, [other, 3.1, 4.7, 2.2])
        text = "\n".join(" ".join(map(str, row)) for row in zip(*columns, strict=True))
        if (quantity, other) != ("D", "DA"):
            yield f"{quantity} {other} {place}", quantity, text, truth


@pytest.mark.parametrize("cases", [odd_tables, tables_with_a_further_quantity])
def test_none_is_misread_and_none_is_newly_refused(cases, tmp_path):
    refused = json.loads(REFUSED.read_text(encoding="utf-8"))
    for name, quantity, text, truth in cases():
        found = outcome(read_measurements, saved(tmp_path, text), quantity, truth)
        assert found == "right" or (name in refused and found != "misread"), text
