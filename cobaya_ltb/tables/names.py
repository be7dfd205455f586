"""What a column's name says that it holds.

A name is known only if all of it is made of the words below, once case and punctuation are gone.
`MUERR_FINAL` is mu + err + final; `SDSS_ID` is no error, although it starts with "sd".
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

from .quantities import COMOVING, LUMINOSITY, MEASURED, QUANTITIES

SIDES, PARTS = ("lower", "upper"), ("statistical", "systematic")  # of an error
LIGHT_CURVE = {"x1", "c", "color", "colour", "stretch"}
ANY_VALUE = ("value", "val", "y", "mean", "data", "measurement")

# Quantities that must not be read as one of ours merely because of their position.
_OTHER_QUANTITIES = {
    LUMINOSITY: "dl dlz ldist lum luminosity",
    COMOVING: "dm dmz dc dcz r chi com comov comoving transverse proper",
    "a BAO distance": "dv dvz dh dhz fap rs rd",
    "a time-delay distance": "ddt",
    "H over H0": "e ez hh0 hzh0",
    "H times the scale factor": "ah adot h1z hz1z",
    "a density parameter": "omega omegam",
    "a growth rate": "fsigma8 fs8 sigma8",
    "an absolute or uncorrected magnitude": "absmag absolutemag absolutemagnitude mbraw mbuncorr",
}
# The words that may stand beside the one for a quantity.
_MODIFIERS = {
    "error": "sigma sig \u03c3 error errors erro errore erreur err uncertainty uncertainties "
    "uncert unc stddev stdev std sd se stderr deviation delta \u03b4 err2",
    "total": "total tot final diag statsys statsyst comb combined full all",
    "statistical": "statistical stat",
    "systematic": "systematic systematics syst sys",
    "lower": "lower low lo min minus neg down",
    "upper": "upper up high hi max plus pos",
    "relative": "relative rel fractional frac",
    "model": "fiducial fid model theory theo th true truth predicted pred lcdm fit",
    "observed": "observed obs measured meas measurement spec exp mock cc sn sne bao sz",
    "filler": "abs absolute 1 68 on of in bar standard dev sym avg quoted",
    "distance": "lum luminosity com comov comoving transverse proper rs rd",  # as in D_lum, Hz_rs
    "confidence": "2 3 4 5 90 95 99",  # other than one sigma
    "unrelated": "flag flags id code type index year dec mjd pkmjd snr prob probia host dlr "
    "ddlr angsep sep age lookback lookbacktime scalefactor raw vpec pec lens lensing mass logmass "
    "var variance weight weights ivar wt int intrinsic vel chi2 res resid residual "
    "pull x0 x1 cerr serr color colour stretch mwebv ebv biascor errp errm",
}
_KIND_OF = {word: kind for kind, words in _MODIFIERS.items() for word in words.split()}
OTHER_OF = {word: what for what, words in _OTHER_QUANTITIES.items() for word in words.split()}
_GROUPS = [(role, *group) for role, x in QUANTITIES.items() for group in enumerate(x.spellings)]
_ROLE_OF = {word: role for role, _, words in _GROUPS for word in words.split()}
PREFERENCE = {word: rank for _, rank, words in _GROUPS for word in words.split()}
_OPERATOR = re.compile(r"[/^\u00b2\u00d7]|\*(?=.)|1\+z|\b(?:log|ln|lg)", re.I)
_INITIAL = re.compile(r"[\W_]*(?!D_[a-z])(?i:[es]|d.)")
_MOST_WORDS, _LONGEST_NAME = 6, 60


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """What a name says.

    Attributes
    ----------
    role
        A wanted column, such as "z", "H" or "sigma"; "other" for another measured quantity;
        "unrelated" for a flag, a weight and the like; None if the name is not known.
    subject
        The word for the quantity, also in the name of its error. A bare "sigma" has none.
    about
        The role of that word: "H" for `H_err`, and for `H_age`, which is not known to be H.
    modifiers
        The kinds of the other words, such as "statistical" or "model".
    tag
        Any unknown words, as the last of `mu_err_SALT2`.
    """

    role: str | None = None
    subject: str = ""
    about: str = ""
    modifiers: frozenset[str] = frozenset()
    tag: str = ""

    def has(self, *kinds: str) -> bool:
        """Whether the name holds any of these kinds of word."""
        return not self.modifiers.isdisjoint(kinds)


def squash(name: str) -> str:
    """A name in lower case without punctuation, and with a sign at either end in words."""
    name = re.sub(r"^\+|\+$", "plus", re.sub(r"^-|(?<=\w)-$", "minus", name.strip()))
    return re.sub(r"[\W_]", "", name.casefold())


def is_modifier(text: str) -> bool:
    """Whether a text, such as "stat" or "CMB" in brackets, qualifies a name and is no unit."""
    return text.isalpha() and squash(text) in {*_KIND_OF, "cmb", "hel", "helio", "hd"}


@lru_cache(maxsize=64)
def _subjects(wanted: tuple[str, ...], own: str) -> dict[str, str]:
    """The role of each word for a quantity. The arguments are those of `meaning_of`.

    The wanted ones prevail: DM is a modulus among supernovae, and a distance among distances.
    """
    value = wanted[1]
    rivals = MEASURED if value in MEASURED else ("z", "rho") if value == "contrast" else ()
    known = dict.fromkeys(OTHER_OF if value in MEASURED else (), "other")
    known |= {word: "other" for word, role in _ROLE_OF.items() if role in rivals}
    known |= {word: role for word, role in _ROLE_OF.items() if role in wanted}
    vague = ANY_VALUE if wanted[0] == "z" else ()
    return known | dict.fromkeys([*vague, squash(value), own], value)


def _spellings(text: str, known: dict[str, str], most: int) -> Iterator[list[str]]:
    """Each way to write a text in at most `most` words: modifiers, and one that is `known`."""
    if not text:
        yield []
    for end in range(len(text), 0, -1) if most else ():
        if (word := text[:end]) in known or word in _KIND_OF:
            rest = _spellings(text[end:], known if word in _KIND_OF else {}, most - 1)
            yield from ([word, *words] for words in rest)


def _spelt(text: str, known: dict[str, str]) -> Meaning | None:
    """The meaning of a squashed name, if it is all made of known words."""
    words = min(_spellings(text, known, _MOST_WORDS), key=len, default=[])
    subject = max((x for x in words if x in known), key=_KIND_OF.__contains__, default="")
    kinds = frozenset(_KIND_OF[x] for x in words if x not in known)
    role = about = known[subject] if subject else ""
    if "unrelated" in kinds or ({"error", "confidence"} <= kinds and "systematic" not in kinds):
        role = "unrelated"
    elif kinds & {"error", *PARTS}:
        role = "sigma"
    elif subject and kinds & {*SIDES}:  # a bound, as H_min is
        role = "unrelated"
    elif not subject or not kinds <= {"model", "observed", "filler"}:
        return None
    return Meaning(role=role, subject=subject, about=about, modifiers=kinds)


def _whole(name: str, known: dict[str, str]) -> Meaning | None:
    """The same, where an initial may stand for "error", as in e_H, dmb and sH."""
    text = squash(name)
    meaning = _spelt(text, known)
    # dH is the error of H beside H, and a distance beside D.
    if (not meaning or meaning.role == "other") and _INITIAL.match(name):
        error = _spelt(f"err{text[1:]}", known)
        if error and error.role == "sigma" and error.about != "other":
            return error
        return meaning or (error if text[2:] else None)
    return meaning


def _tagged(name: str, known: dict[str, str]) -> Meaning:
    """What a name says once the fewest of its separate words are set aside as a tag."""
    words = re.findall(r"[^\W_]+", name.casefold())[:_MOST_WORDS]
    for kept in (x for size in range(len(words), 0, -1) for x in combinations(words, size)):
        text = "".join(kept)
        if text in ANY_VALUE or not (meaning := _spelt(text, known)):
            continue
        # A symbol after its name, as in "Redshift z", is no tag.
        tag = "".join(x for x in words if x not in kept and _ROLE_OF.get(x) != meaning.about)
        if not tag or meaning.role in ("sigma", "unrelated"):
            return replace(meaning, tag=tag)
        if len(text) == 1 and (text != words[0] or meaning.role == "other"):
            break  # a user's own symbol, such as x_z or r_A
        return meaning if meaning.role == "other" else replace(meaning, role=None)
    return Meaning()


@lru_cache(maxsize=4096)
def meaning_of(name: str, wanted: tuple[str, ...], own: str = "") -> Meaning:
    """What a column holds, as far as its name tells.

    Parameters
    ----------
    name
        The column's name, without its unit.
    wanted
        The columns to be read, such as ("z", "H", "sigma"). The second is the value.
    own
        The squashed name of a column that the user has chosen as the value.
    """
    if len(name) > _LONGEST_NAME:
        return Meaning()
    if re.fullmatch("a|a_?v|(n|ra)(_.*)?", name, re.I):  # a scale factor, dust, a count, an angle
        return Meaning(role="unrelated")
    name = "error" if name in ("+/-", "\u00b1") else re.sub("[_ ]over[_ ]", "/", name, flags=re.I)
    text, known = squash(name), _subjects(wanted, own)
    first, *others = _OPERATOR.split(re.sub("(?i) |(?<=d[zv])/(?=d[tw])", "", name), 1)  # dz/dt
    if others and text != own:
        top, below = meaning_of(first, wanted, own), squash(others[0])
        if top.role == "sigma" and "/" in name and known.get(below) == wanted[1]:
            return replace(top, modifiers=top.modifiers | {"relative"})
        is_other = top.role in ("other", wanted[1]) or squash(first) in OTHER_OF
        return Meaning(role="other" if is_other else "unrelated", subject=text)
    without_remark = re.sub(r"\([^()]*\)", "", name)
    return _whole(name, known) or _whole(without_remark, known) or _tagged(name, known)
