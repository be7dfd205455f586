"""What a column's name says that it holds."""

import re
from functools import lru_cache
from typing import NamedTuple

# Spellings, once case, units and punctuation are gone. Earlier groups outrank later ones.
_SPELLINGS = {
    "z": ["z|redshifts?|zeff|zhd", "zcmb", "zhel|zhelio"],
    "H": ["h|hz|hubble|hubblerate|hubbleparameter"],
    "D": ["d|dz|da|daz|dist|distance|ang(?:ular)?(?:diam|diameter)?dist(?:ance)?"],
    "mu": [
        "mbcorr|mcorr|mbcorrected",
        "mu|muz|mush0es|\u03bc|modulus|dist(?:ance)?mod(?:ulus)?|dm",
        "mb|mag|magnitude",
    ],
    "rho": ["rho|rhoz|\u03c1|density"],
    "drift": ["drift|redshiftdrift|dzdw|dzdt|zdot|dotz|vdot|dotv|dvdt"],
    "r": ["r|radius"],
    "curvature": ["curvature|omkh2"],
    "t_bang": ["tbang|tb|bangtime"],
}
_ANY_VALUE = "value|val|y|mean|data|measurement"
MEASURED = ("H", "D", "mu", "rho", "drift")
# Other quantities, which must not pass for one of ours just by standing in its place.
_OTHERS = {
    "a luminosity distance": "dl|dlz|dlum|ldist|.*lum(?:inosity)?d.*",
    "a comoving distance": "dm|dmz|dc|dcz|r|chi|.*(?:comov|transverse|proper).*",
    "a BAO distance": "dv|dvz|dh|dhz|fap|(?:bao)?hzr[sd]|d[amvh]r[sd]",
    "H over H0": "ez",
    "H times the scale factor": "ah|adot",
    "a density parameter": "omegam?",
    "a scale factor or a time": "scalefactor|age|lookback(?:time)?",
    "a growth rate": "fsigma8|fs8",
    "an absolute or uncorrected magnitude": "absmag|absolutemag(?:nitude)?|mbraw|rawmb|mbuncorr",
}
_ERROR = "sigma|sig|\u03c3|errors?|erro|err|uncertainty|uncert|unc|stddev|stdev|std|sd|delta"
_KINDS = {
    "total": "total|tot|final|diag",
    "statistical": "statistical|stat",
    "systematic": "systematics?|syst|sys",
    "asymmetric": "lower|low|lo|minus|neg|down|upper|up|high|hi|plus|pos",
    "relative": "relative|rel|fractional|frac",
    "model": "fiducial|fid|model|theory|theo|th|true|truth|predicted|pred|lcdm|fit",
    "": "observed|obs|measured|meas|spec|1|68",
}
_QUALIFIERS = f"(?:{'|'.join(_KINDS.values())})*"
_NOT_ONE_SIGMA = re.compile(
    rf"^(var|weights?|ivar|wt)|variance|[2-9]sig|[2-9]\u03c3|(sigma|\u03c3)2$|({_ERROR}).*9[059]"
)
_ONE_SIGMA = re.compile(r"(68(\.\d+)?\s*%|1\W*(sig(ma)?|\u03c3))\W*(c\W*[li]\W*)?|obs\w*", re.I)
_BRACKETS = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)")
_LOOKS_LIKE_UNIT = re.compile(
    r"km|pc\b|\bmag|yr|%|percent|\bk?g\b|sun|crit|\bh\b|^\s*[2-9]\s*(sig|\u03c3)", re.I
)
_BARE_UNIT = re.compile(
    r"(?:[\s_/]|(?<=\w)(?=%))(?:in[\s_])?"
    r"(km[/_ ]?s[/_ ]?Mpc|c?m[/_]s[/_]yr|[kMG]pc(?:[/_]h)?|per_G?yr|pct|percent|%)$",
    re.I,
)
_OPERATOR = re.compile(r"[/*^\u00b2\u00d7]|1\+z|\b(?:log|ln|lg)|^(?:log|ln|lg)", re.I)


class Meaning(NamedTuple):
    """`role` is a quantity, "sigma", "other", "variance", or None if the name is unknown."""

    role: str | None
    subject: str = ""  # the quantity's spelling; for an error, that of what it belongs to
    rank: int = 0
    kinds: frozenset[str] = frozenset()
    what: str = ""  # of another quantity


def split_unit(name: str) -> tuple[str, str | None]:
    """A header's cell as a name and a unit."""
    name = re.sub(r"\\(?:mathrm|rm|text|textrm|mbox|bf|textbf)\b|[${}]", "", name)
    name, unit = re.sub(r"\\[,;! ]|~", " ", name).replace("\\%", "%"), None
    for match in list(_BRACKETS.finditer(name))[::-1]:
        square, content = match[1] is not None, match[match.lastindex or 1]
        before, after = name[: match.start()], name[match.end() :]
        if content.strip() == "z" or _ONE_SIGMA.fullmatch(content.strip()):
            name = before + after
        elif square or (_LOOKS_LIKE_UNIT.search(content) and content.strip() != "H"):
            name, unit = before + after, content.strip()
        elif not re.fullmatch(rf"1\s*\+\s*z|{_QUALIFIERS}|\w{{1,3}}", content.strip().lower()):
            name = before + after  # a remark
    if unit is None and (bare := _BARE_UNIT.search(name.strip())):
        name, unit = name.strip()[: bare.start()], bare[1].replace("per_", "1/").replace("_", "/")
    return name.strip(), unit


def _squash(name: str) -> str:
    name = re.sub(r"^\+|\+$", "plus", re.sub(r"^-|(?<=\w)-$", "minus", name.strip()))
    return re.sub(r"[\W_]", "", name.casefold())


def _kinds(text: str) -> frozenset[str]:
    found = re.findall("|".join(_KINDS.values()), text)
    return frozenset(k for k, x in _KINDS.items() for word in found if k and re.fullmatch(x, word))


def _quantity(word: str, wanted: tuple[str, ...]) -> Meaning | None:
    """Ours first, since DM is a modulus among supernovae and a distance among distances."""
    value = next((role for role in wanted if role in (*MEASURED, "value")), None)
    spellings = [(role, _SPELLINGS.get(role, [])) for role in wanted]
    for role, groups in [*spellings, *([(value, [_ANY_VALUE])] if value else [])]:
        for rank, pattern in enumerate(groups):
            if match := re.fullmatch(f"({_QUALIFIERS})({pattern})({_QUALIFIERS})", word):
                kinds = _kinds(f"{match[1]} {match[3]}")
                if kinds <= {"model"}:
                    rank = 1 if pattern == _ANY_VALUE and role == "mu" else rank
                    return Meaning(role, match[2], rank + 10 * len(kinds), kinds)
    return None


def _other(word: str, wanted: tuple[str, ...]) -> Meaning | None:
    others = _OTHERS | {role: "|".join(_SPELLINGS[role]) for role in MEASURED}
    for what, pattern in others.items() if set(wanted) & set(MEASURED) else ():
        if match := re.fullmatch(f"({pattern})(?:{_KINDS['']}|{_KINDS['model']})*", word):
            return Meaning("other", match[1], what=what)
    return None


def _error(word: str, wanted: tuple[str, ...]) -> Meaning | None:
    def subject_of(rest: str) -> Meaning | None:
        """Its subject is "" if there is none."""
        for start in range(len(rest) + 1):
            for end in range(len(rest), start - 1, -1):
                around = f"{rest[:start]} {rest[end:]}"
                if not re.fullmatch(f"{_QUALIFIERS} {_QUALIFIERS}", around):
                    continue
                core = rest[start:end]
                own = _quantity(core, wanted) or _other(core, wanted) if core else Meaning(None)
                if own:
                    return Meaning(
                        "sigma", own.subject, kinds=_kinds(around) | own.kinds, what=own.role or ""
                    )
        return None

    if mark := re.search(_ERROR, word):
        rest = re.sub(_ERROR, "", word)
        unknown = word[: mark.start()] + word[mark.end() :]
        return subject_of(rest) or Meaning("sigma", unknown, what="unknown")
    if _kinds(word) & {"statistical", "systematic"} and re.fullmatch(_QUALIFIERS, word):
        return Meaning("sigma", kinds=_kinds(word))
    return subject_of(word[1:]) if re.match("[eds].", word) or word in ("e", "s") else None


@lru_cache(maxsize=4096)
def meaning_of(name: str, wanted: tuple[str, ...]) -> Meaning:
    """Of a name without its unit, in a table from which the columns `wanted` are to be read."""
    if len(name) > 60:
        return Meaning(None)
    name = "error" if name in ("+/-", "\u00b1") else re.sub("_?over_?", "/", name, flags=re.I)
    word = _squash(name)
    if _OPERATOR.search(name.replace(" ", "")) and word not in ("dzdt", "dzdw", "dvdt"):
        above, slash, below = name.partition("/")
        error, divisor = (
            meaning_of(above, wanted) if slash else None,
            _quantity(_squash(below), wanted),
        )
        if error and error.role == "sigma" and divisor and divisor.role != "z":
            return error._replace(
                subject=divisor.subject, kinds=error.kinds | {"relative"}, what=divisor.role or ""
            )
        return Meaning("variance") if re.search(_ERROR, word) else Meaning("other", word, what=name)
    if _NOT_ONE_SIGMA.search(word):
        return Meaning("variance")
    if quantity := _quantity(word, wanted):
        return quantity
    # dH is H's error beside H, and a distance beside D.
    error = _error(word, wanted)
    if error and (error.what in wanted or (re.search(_ERROR, word) and word != "fsigma8")):
        return error
    return _other(word, wanted) or error or Meaning(None, word)
