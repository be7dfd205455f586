"""The unit in a column's heading, and the factor that takes it to ours."""

import re

from .names import is_modifier
from .quantities import UNITS as UNITS
from .source import Unreadable, quietly

# The units of an error that is relative to its value.
RELATIVE = {"%": 0.01, "pct": 0.01, "percent": 0.01, "per cent": 0.01, "fraction": 1.0}
# People write km/s/Mpc in ways that no grammar allows.
HUBBLE_UNIT = r"km[\W_p]{0,4}s(?:ec)?(?:[\W_1\u00b9]|per){0,12}Mpc(?:[-^*)1\u207b\u00b9]){0,5}"
# Square brackets, or round ones with at most one more pair inside.
BRACKETS = re.compile(r"\[[^\[\]]{0,200}\]|\((?:[^()]|\([^()]{0,200}\)){0,200}\)")

_FULL_WIDTH = {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # East Asian forms of ASCII
_SUPERSCRIPTS = str.maketrans("\u207b\u00b9\u00b2\u00b3\u00b7", "-123 ")
# How people write units, and how astropy does. They are replaced in this order, in any case.
_SPELLINGS = {
    re.escape(UNITS["rho"]): "1.87834162e-26 kg/m3",  # 3 (100 km/s/Mpc)^2 / (8 pi G)
    r"M_(\\odot|sun)": "Msun",
    r"\bin\b ?|,? ?h ?= ?0\.\d+": "",
    r"^per\s|^/": "1/",
    r"\sper\s": "/",
    r"10\^(\d+)|10\^?(-\d+)": r"1e\1\2 ",
    r"^(ab\W?)?(ab|mags?|magnitudes?)(\W{0,2}ab\W?)?$": "mag",
    rf"^\(?{HUBBLE_UNIT}[\W1]{{0,5}}$": "km/s/Mpc",
    "kmps": "km/s",
    "km": "km",
    "mpc": "Mpc",
    "gpc": "Gpc",
    "gyr": "Gyr",
    r"\bsec\b": "s",
    r"\byear\b": "yr",
}
_SAYS_NOTHING = re.compile(
    r"-{0,3}|1|none|n/a|no unit|dimensionless|unitless|"
    r"z|redshift|same|h ?= ?0\.\d{1,4}|(\W?omega.{0,4})?h\^?2|"
    r"(68(\.\d{1,3})? ?%|1\W{0,3}(sig|sigma|\u03c3))\W{0,3}(c\W?[li]\W?)?|obs\w{0,9}",
    re.I,
)
LOOKS_LIKE_UNIT = re.compile(
    r"km|pc\b|\bmag|yr|%|percent|\bk?g\b|sun|crit|(?-i:\bh\b)|^[2-9] ?(sig|\u03c3)", re.I
)
_UNIT_AT_END = re.compile(
    r"(?:[\s_/]|(?<=\w)(?=%))(?:in[\s_])?"
    rf"({HUBBLE_UNIT}|c?m[/_]s[/_]yr|(?-i:h?)[kMG]pc(?:[/_]?h)?|"
    r"(?<=/)mag(?:nitude)?s?|per_G?yr|pct|percent|%)$",
    re.I,
)
_LONGEST_HEADING = 300


def without_latex(text: str) -> str:
    """A text without the fonts, braces and spacing of LaTeX."""
    text = re.sub(r"\\(?:mathrm|rm|textrm|textbf|text|mbox|bf)|[${}]", "", text)
    text = re.sub(r"\\[,;! ]|~", " ", text).replace("\\%", "%")
    # The brackets of (km/s)/Mpc and km/(s Mpc) hold only a part of the unit.
    return re.sub(r"\((\w{1,2}/s)\)(?= ?/)|(?<=km/)\((s.Mpc)\)", r"\1\2", text)


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading as a name and a unit: "H(z) [km/s/Mpc]" gives "H" and "km/s/Mpc".

    Brackets that hold no unit stay in the name if they could change its meaning, as (stat) does.
    """
    units = []

    def take_unit(brackets: re.Match[str]) -> str:
        content = brackets[0][1:-1].strip()
        if _SAYS_NOTHING.fullmatch(content):
            return ""
        is_square = brackets[0].startswith("[")
        if (is_square and not is_modifier(content)) or LOOKS_LIKE_UNIT.search(content):
            units.append(content)
            return ""
        return f"({content})" if content.isalpha() or content.replace(" ", "") == "1+z" else ""

    heading = heading[:_LONGEST_HEADING].translate(_FULL_WIDTH)
    name = BRACKETS.sub(take_unit, without_latex(heading)).strip()
    if not units and (bare := _UNIT_AT_END.search(name)):
        return name[: bare.start()].strip(), bare[1].replace("per_", "1/").replace("_", "/")
    return name, units[0] if units else None


def plain_unit(unit: object) -> str:
    """A unit as text, which is empty for any of the ways to write that there is none."""
    return "" if _SAYS_NOTHING.fullmatch(str(unit).strip()) else str(unit)


def _for_astropy(unit: str) -> str:
    unit = without_latex(unit.translate(_SUPERSCRIPTS)).strip()
    for pattern, standard in _SPELLINGS.items():
        unit = re.sub(pattern, standard, unit, flags=re.I)
    return unit


def is_unit(text: str) -> bool:
    """Whether a text is a unit of any quantity at all, such as "deg" or "d:m:s"."""
    from astropy import units  # slow to import, and few files need it

    try:
        with quietly():
            unit = units.Unit(_for_astropy(text[:_LONGEST_HEADING]).replace(":", " "))
    except Unreadable:
        return False
    return bool(unit.bases)


def factor(unit: str, ours: str) -> float | None:
    """What takes a number in `unit` to one in the unit `ours`; None if nothing does."""
    unit, ours = _for_astropy(unit[:_LONGEST_HEADING]), _for_astropy(ours)
    if unit == ours:
        return 1.0
    from astropy import units  # slow to import, and few files need it

    if re.search(r"(?<![A-Za-z])h(?![A-Za-z])", unit):  # little h would be read as the hour
        return None
    try:
        with quietly():
            found = float(units.Unit(unit).to(ours))
    except Unreadable:
        return None
    return 1.0 if abs(found - 1) < 1e-12 else found
