"""The units that a header states, as factors to ours."""

import re
import warnings

# rho is in units of 3 (100 km/s/Mpc)^2 / (8 pi G).
UNITS = {
    "z": "",
    "H": "km/s/Mpc",
    "D": "Mpc",
    "mu": "mag",
    "rho": "1.87834162e-26 kg/m3",
    "drift": "1/Gyr",
    "r": "Mpc",
    "curvature": "",
    "t_bang": "Gyr",
}
IN_WORDS = UNITS | {"rho": "units where rho(0) = Omega_m h^2"}
_NONE = {"", "-", "--", "---", "1", "none", "dimensionless", "unitless"}
_PER_CENT = {"%", "pct", "percent", "per cent"}
_SUPERSCRIPTS = str.maketrans("\u207b\u00b9\u00b2\u00b3\u00b7", "-123 ")
_CASES = {
    "mpc": "Mpc",
    "gpc": "Gpc",
    "km": "km",
    "gyr": "Gyr",
    "mag": "mag",
    "mags": "mag",
    "ab": "mag",
    "sec": "s",
}
_HUBBLE = re.compile(r"km\W*s(\W*1)?\W*Mpc(\W*1)?\W*")  # written in ways that no grammar allows


def is_none(unit: str | None) -> bool:
    return unit is None or unit.strip().lower() in _NONE


def is_per_cent(unit: str | None) -> bool:
    return unit is not None and unit.strip().lower() in _PER_CENT


def _tidy(unit: str) -> str:
    unit = re.sub(r"[${}]|\\(rm|mathrm|text)", "", unit.translate(_SUPERSCRIPTS))
    unit = re.sub(r"\\[,; ]|~", " ", unit).replace("M_\\odot", "Msun").replace("M_sun", "Msun")
    unit = re.sub("[A-Za-z]+", lambda word: _CASES.get(word[0].lower(), word[0]), unit).strip()
    unit = re.sub(r"10\^?(-\d+)|10\^(\d+)", lambda x: f"1e{x[1] or x[2]} ", unit)
    unit = re.sub(r"\sper\s", "/", re.sub(r"^per\s|^/", "1/", unit))
    return "km/s/Mpc" if _HUBBLE.fullmatch(unit) else unit


def factor(unit: str, ours: str) -> float | None:
    """What takes a number in `unit` to one in `ours`; None if nothing does."""
    if (unit := _tidy(unit)).replace(" ", "") == ours.replace(" ", ""):
        return 1.0
    from astropy import units  # slow to import, and few files need it

    # Little h would be read as the hour.
    if re.search(r"(?<![A-Za-z])h(?![A-Za-z])", unit):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = float(units.Unit(unit).to(_tidy(ours)))
    except (ValueError, TypeError, units.UnitsError):
        return None
    return 1.0 if abs(found - 1) < 1e-12 else found
