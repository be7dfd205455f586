"""Which column of a table holds which quantity. Where that takes a guess, it says what to write."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .names import MEASURED, Meaning, meaning_of, split_unit
from .sheet import Sheet, listing
from .source import TableError
from .text import is_number, plain_floats

Choice = dict[str, list[int]]  # only sigma can have several columns

_LIGHT_CURVE = {"x1", "c", "color", "colour", "stretch"}
_YAML_WORDS = {"y", "n", "no", "yes", "on", "off", "null", "true", "false"}
_PARTS = {"statistical", "systematic"}


class Request(NamedTuple):
    """The columns to find, of which the first `needed` must be there."""

    wanted: tuple[str, ...]
    needed: int
    columns: Mapping[str, list[str | int]] = {}
    has_options: bool = False  # whether the user can set `columns` for this table
    prefer: str = ""  # a pattern for the value's name, where several would do

    @property
    def value(self) -> str:
        return self.wanted[1]

    def key(self, role: str) -> str:
        return "value" if role == self.value else role


def parse_columns(option: Any, wanted: Sequence[str]) -> dict[str, list[str | int]]:
    """The option `columns`, by the roles in `wanted`."""
    if isinstance(option, list | tuple) and len(option) <= len(wanted):
        option = dict(zip(wanted, option, strict=False))
    usage = (
        "Write it as {z: NAME, value: NAME, sigma: [NAME, ...]}, with names or positions from 0."
    )
    if not isinstance(option or {}, Mapping):
        raise InputError(f"'columns' is {option!r}. {usage}")
    parsed = {}
    for key, given in (option or {}).items():
        role, several = wanted[1] if key == "value" else key, isinstance(given, list | tuple)
        entries = list(given) if several else [given]
        sound = all(isinstance(x, str | int) and not isinstance(x, bool) for x in entries)
        if role not in wanted or not sound or not entries or (len(entries) > 1 and role != "sigma"):
            raise InputError(f"'columns' has {key}: {given!r}. {usage}")
        parsed[role] = entries
    return parsed


def choose(sheet: Sheet, request: Request, misfit: int | None = None) -> Choice:
    """`misfit` is the line of a header that does not line up with the rows."""
    return _Chooser(sheet, request, misfit).choose()


class _Chooser:
    def __init__(self, sheet: Sheet, request: Request, misfit: int | None) -> None:
        self.sheet, self.request, self.misfit = sheet, request, misfit
        self.written = sheet.header.names if sheet.header else []
        self.names = [split_unit(name)[0] for name in self.written]
        self.meanings = [meaning_of(name, request.wanted) for name in self.names]
        self.choice: Choice = {}

    def refuse(self, problem: str, **proposal: Sequence[int]) -> TableError:
        """The proposal, completed with what is settled, becomes the line of YAML."""
        request, header = self.request, self.sheet.header
        remedy = f"Name the columns {', '.join(request.wanted)} in a header."
        if request.has_options:
            entries = {
                role: proposal.get(role, self.choice.get(role) or self._first(role))
                for role in request.wanted
            }
            shown = [
                f"{request.key(role)}: {self._yaml(x)}"
                for role, x in entries.items()
                if x or role in request.wanted[: request.needed]
            ]
            remedy = "To say which to read, write, with any change that is due:\n"
            remedy += f"  columns: {{{', '.join(shown)}}}"
        line = header.line if header and not self.misfit else self.sheet.place(0)
        return TableError(self.sheet.path, line, f"{problem} {listing(self.sheet)} {remedy}")

    def _first(self, role: str) -> list[int]:
        named = [] if self.misfit else self._ranked(role)
        if role == "sigma" and named:
            value = self.choice.get(self.request.value) or self._first(self.request.value)
            named = [i for i in named if not value or self._belongs(i, value[0])]
        position = self.request.wanted.index(role)
        return named[:1] or self.sheet.numeric[position : position + 1] * (not self.written)

    def _yaml(self, indices: Sequence[int]) -> str:
        def one(i: int) -> str:
            if self.misfit or not 0 <= i < len(self.names) or self.names.count(self.names[i]) > 1:
                return str(i)
            name = self.names[i]
            plain = re.fullmatch(r"[A-Za-z]\w*", name) and name.lower() not in _YAML_WORDS
            return name if plain else json.dumps(name, ensure_ascii=False) if name else str(i)

        texts = [one(i) for i in indices] or ["NAME"]
        return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"

    def _ranked(self, role: str) -> list[int]:
        found = [i for i, meaning in enumerate(self.meanings) if meaning.role == role]
        prefer = self.request.prefer if role == self.request.value else ""
        return sorted(found, key=lambda i: self._rank(i, prefer))

    def _rank(self, i: int, prefer: str) -> tuple[bool, int]:
        return not re.fullmatch(prefer, self.meanings[i].subject), self.meanings[i].rank

    def choose(self) -> Choice:
        request = self.request
        for role, entries in request.columns.items():
            self.choice[role] = [self._index(entry) for entry in entries]
        open_roles = [role for role in request.wanted if role not in self.choice]
        if not set(open_roles) & set(request.wanted[: request.needed]) and (
            self.misfit or not self.written
        ):
            return self._distinct()
        if self.misfit or not self.written:
            return self._by_position()
        for role in open_roles:
            if found := self._errors() if role == "sigma" else self._named(role):
                self.choice[role] = found
        if missing := [
            role for role in request.wanted[: request.needed] if role not in self.choice
        ]:
            if request.columns:
                raise self.refuse(f"no column is named '{missing[0]}'.")
            return self._by_position(missing)
        return self._distinct()

    def _distinct(self) -> Choice:
        used = [i for indices in self.choice.values() for i in indices]
        if len(set(used)) < len(used):
            raise self.refuse("one column is chosen twice.")
        return {role: self.choice[role] for role in self.request.wanted if role in self.choice}

    def _index(self, entry: str | int) -> int:
        width = max(map(len, self.sheet.sample))
        if isinstance(entry, int):
            if not -width <= entry < width:
                raise self.refuse(f"there is no column {entry}; they count from 0.")
            return entry if min(map(len, self.sheet.sample)) < width else entry % width
        for names in (self.written, self.names, [name.casefold() for name in self.names]):
            if names.count(entry) == 1 and not self.misfit:
                return names.index(entry)
        cause = "does not line up with the rows" if self.misfit else f"has no one column {entry!r}"
        raise self.refuse(f"the header {cause}.")

    def _named(self, role: str) -> list[int]:
        prefer = self.request.prefer if role == self.request.value else ""
        found = self._ranked(role)
        if len(found) > 1 and self._rank(found[0], prefer) == self._rank(found[1], prefer):
            first, second = (self.written[i] for i in found[:2])
            raise self.refuse(f"two columns could be '{role}': {first!r} and {second!r}.")
        if found and role == "mu" and self.meanings[found[0]].rank % 10 == 2:
            self._require_standardised(found[0])
        return found[:1]

    def _require_standardised(self, index: int) -> None:
        for i, name in enumerate(self.names):
            cells = [row[i] for row in self.sheet.sample if i < len(row) and is_number(row[i])]
            if name.casefold() in _LIGHT_CURVE and any(
                re.match(r"[^eEdD]*[1-9]", x) for x in cells
            ):
                raise self.refuse(
                    f"{self.names[index]!r} is not standardised, since {name!r} is not zero. Give "
                    "corrected magnitudes or moduli, or use Cobaya's sn.jla.",
                    mu=[],
                    sigma=[],
                )

    def _belongs(self, i: int, value: int) -> bool:
        """Whether the error in column i could be that of the value."""
        error, own = (
            self.meanings[i],
            self.meanings[value] if 0 <= value < len(self.names) else Meaning(None),
        )
        subjects = {x.subject for x in self.meanings if x.role != "sigma"}
        if "model" in error.kinds and "model" not in own.kinds:
            return False
        if error.subject:
            is_anothers = error.subject in subjects or error.what not in (
                self.request.value,
                "unknown",
            )
            return error.subject == own.subject or not is_anothers
        # One with no subject belongs to the last quantity before it.
        rivals = (self.request.value, "other")
        before = [
            j
            for j in range(i)
            if j == value or (self.meanings[j].role in rivals and not self.meanings[j].kinds)
        ]
        return not before or before[-1] == value

    def _errors(self) -> list[int]:
        if not (value := self.choice.get(self.request.value)):
            return []
        found = [i for i in self._ranked("sigma") if self._belongs(i, value[0])]
        if (
            len(found) > 1
            and found[0] < value[0] < found[-1]
            and not self.meanings[found[0]].subject
        ):
            found = [i for i in found if i > value[0] or self.meanings[i].subject]  # z's own error
        whole = [i for i in found if not self.meanings[i].kinds & {"asymmetric", "systematic"}]
        whole.sort(
            key=lambda i: (
                "total" not in self.meanings[i].kinds,
                self.meanings[i].what == "unknown",
                bool(self.meanings[i].kinds & _PARTS),
            )
        )
        if self.request.needed < len(self.request.wanted):  # sigma only checks a covariance
            return whole[:1]
        if any("asymmetric" in self.meanings[i].kinds for i in found):
            raise self.refuse(
                "its errors are asymmetric, but the likelihood is Gaussian. Give one sigma.",
                sigma=whole[:1] or found[:1],
            )
        rest = [i for i in found if i not in whole[:1]]
        if rest and not (whole and self._holds(whole[0], rest)):
            names = ", ".join(repr(self.written[i]) for i in rest)
            raise self.refuse(
                f"the error in {names} would be left out. Errors in a list add in quadrature.",
                sigma=found,
            )
        return whole[:1]

    def _holds(self, error: int, rest: list[int]) -> bool:
        """Whether the other errors are known to be parts of this one."""
        kinds = self.meanings[error].kinds
        if "total" in kinds:
            return not any("total" in self.meanings[i].kinds for i in rest)
        if self.names[error] == "MUERR" and all(self.names[i].startswith("MUERR_") for i in rest):
            return True  # as SNANA writes them; its MUERR_SYS belongs with the covariance
        if kinds & _PARTS:
            return False
        columns = [
            plain_floats([row[i] if i < len(row) else "" for row in self.sheet.sample])
            for i in (error, *rest)
        ]
        if any(column is None for column in columns):
            return False
        whole, *parts = np.array(columns)
        together = np.linalg.norm(parts, axis=0)
        if all(self.meanings[i].kinds == {"statistical"} for i in rest):
            return bool((together <= 1.05 * whole).all())
        return len(parts) > 1 and bool(np.allclose(together, whole, rtol=0.05))

    def _by_position(self, missing: Sequence[str] = ()) -> Choice:
        """Only if there are just enough columns of numbers, and no name says otherwise."""
        wanted, numeric = self.request.wanted, self.sheet.numeric
        if len(numeric) < len(wanted):
            wanted = wanted[: self.request.needed]
        # The published Union 2.1 table has no header, and a host probability after the error.
        spare = wanted == ("z", "mu", "sigma") and (not self.written or bool(self.misfit))
        counted = len(wanted) <= len(numeric) <= len(wanted) + spare
        self.choice = {}
        if self.misfit or not self.written:
            said = [x.role for x in self.meanings if x.role]
            if counted and not self.request.columns and said in ([], list(wanted)):
                return {role: [i] for role, i in zip(wanted, numeric, strict=False)}
            proposal, problem = (
                {},
                f"found {len(numeric)} columns of numbers and no header that fits them.",
            )
            if self.misfit:
                problem += " A name or a cell may have a space in it, or a number a decimal comma."
                from_end = [(x.role, i - len(self.names)) for i, x in enumerate(self.meanings)]
                proposal = {role: [i] for role, i in from_end if role in wanted}
            raise self.refuse(problem, **proposal)
        standing = [
            (role, self.meanings[i] if i < len(self.names) else Meaning(None))
            for role, i in zip(wanted, numeric, strict=False)
        ]
        # Beside a name that we know, "a" is the scale factor and not just the first letter.
        is_scale_factor = standing[0][1].subject == "a" and any(x.role for _, x in standing)
        if counted and not is_scale_factor and all(self._may_be(*pair) for pair in standing):
            return {role: [i] for role, i in zip(wanted, numeric, strict=True)}
        if self.request.value not in missing:
            raise self.refuse(f"no column is named {missing[0]!r}.")
        others = [
            f": {self.written[i]!r} is {'another quantity' if x.what == self.names[i] else x.what}"
            for i, x in enumerate(self.meanings)
            if x.role == "other"
        ]
        note = f"{others[0]}, which must be converted first" if others else ""
        raise self.refuse(f"no column is named {self.request.value!r}{note}.")

    def _may_be(self, role: str, meaning: Meaning) -> bool:
        if meaning.role == "sigma":
            foreign = meaning.what in ("z", "other") and self.request.value in MEASURED
            return (
                role == "sigma" and not foreign and not meaning.kinds & {"asymmetric", "systematic"}
            )
        return meaning.role in (None, role)
