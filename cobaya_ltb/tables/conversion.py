"""The chosen columns in our units. A unit in a header is converted or refused, never ignored."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..numerics import Array
from . import units
from .columns import Choice, Request
from .names import meaning_of, split_unit
from .sheet import Sheet, listing
from .source import TableError

_LITTLE_H = re.compile(r"Mpc\s*/\s*h\b|\bh\W{0,3}-1\W{0,3}Mpc")
_DRIFT_UNITS = ("1/Gyr", "cm/s/yr")


class Converter:
    """`given` is the option `column_units`; `unit` is the value's, if not the usual one."""

    def __init__(self, sheet: Sheet, request: Request, given: Any, unit: str | None) -> None:
        self.sheet, self.request, self.given = sheet, request, given or {}
        keys = {*map(request.key, request.wanted)}
        if not isinstance(self.given, Mapping) or not set(self.given) <= keys:
            raise InputError(
                f"'column_units' is {given!r}. Write it as {{value: UNIT, sigma: UNIT}}."
            )
        self.ours = units.UNITS | ({request.value: unit} if unit else {})

    def read(self, choice: Choice) -> tuple[dict[str, Array], str, float]:
        """The columns, a description of them, and the factor that the value took."""
        found = iter(self.sheet.numbers([i for indices in choice.values() for i in indices]))
        columns: dict[str, Array] = {}
        scales: dict[str, float] = {}
        notes, value = [], self.request.value
        for role, indices in choice.items():
            parts = []
            for i in indices:
                name, unit = self._heading(role, i)
                if role == "sigma":
                    scale, note = self._error_scale(name, unit, columns[value], scales[value])
                else:
                    scales[role] = scale = self._scale(role, name, unit)
                    note = self._note(role, unit, scale)
                parts.append(next(found) * scale)
                notes.append(f"{role} from {repr(name) if name else f'column {i}'}{note}")
            least = np.min(parts, axis=0)  # a negative part must not hide in a sum of squares
            columns[role] = (
                least
                if len(parts) == 1
                else np.where(least < 0, least, np.linalg.norm(parts, axis=0))
            )
        return columns, ", ".join(notes), scales[value]

    def _heading(self, role: str, index: int) -> tuple[str, str | None]:
        header, name, unit = self.sheet.header, "", None
        if header and -len(header.names) <= index < len(header.names):
            name, unit = split_unit(header.names[index])
            if len(header.units) > index % len(header.names):
                unit = unit or header.units[index % len(header.names)]
        if (key := self.request.key(role)) in self.given:
            return name, str(self.given[key] or "-")
        return name, None if units.is_none(unit) else unit

    def _note(self, role: str, unit: str | None, scale: float) -> str:
        if scale != 1:
            return f" in {unit} (times {scale:.6g})"
        shown = self.ours.get(role, "") if role != "rho" else units.IN_WORDS[role]
        return f" in {shown}" if shown else ""

    def _refuse(self, role: str, problem: str, line: str = "") -> TableError:
        ours = self.ours.get(self.request.value if role == "sigma" else role) or "-"
        remedy = "Convert the column."
        if self.request.has_options:
            line = line or f'column_units: {{{self.request.key(role)}: "{ours}"}}'
            remedy = f"Convert the column; or, if this is what it holds, write:\n  {line}"
        place = self.sheet.header and self.sheet.header.line
        return TableError(self.sheet.path, place, f"{problem} {listing(self.sheet)} {remedy}")

    def _scale(self, role: str, name: str, unit: str | None) -> float:
        ours = self.ours.get(role)
        if ours is None:  # a user's own quantity, which is in the units of its column
            self.ours[role] = "" if units.is_none(unit) else str(unit)
            return 1.0
        if unit is None:
            if role == "D" and _LITTLE_H.search(self.sheet.remarks):
                raise self._refuse(role, "a remark says that lengths are in Mpc/h, not Mpc.")
            subject = meaning_of(name, self.request.wanted).subject
            if role == "drift" and "v" in subject.replace("val", "") and "/s/" not in ours:
                raise self._refuse(
                    role, f"{name!r} is a velocity drift, but 'units' is {ours}.", "units: cm/s/yr"
                )
        if unit is None or units.is_none(unit):
            return 1.0
        if (scale := units.factor(unit, ours)) is not None:
            return scale
        other = [x for x in _DRIFT_UNITS if role == "drift" and units.factor(unit, x) is not None]
        if other:
            raise self._refuse(
                role, f"{name!r} is in {unit}, but 'units' is {ours}.", f"units: {other[0]}"
            )
        raise self._refuse(
            role,
            f"{name!r} is in {unit!r}, which cannot be converted to {ours or 'a pure number'}.",
        )

    def _error_scale(
        self, name: str, unit: str | None, value: Array, scale: float
    ) -> tuple[Array | float, str]:
        quantity = self.request.value
        named_so = (
            "relative" in meaning_of(name, self.request.wanted).kinds and "sigma" not in self.given
        )
        if units.is_per_cent(unit) or unit == "fraction" or (named_so and unit is None):
            if quantity == "mu":
                raise self._refuse(
                    "sigma", f"{name!r} is a relative error, which magnitudes have not."
                )
            share, words = (0.01, "per cent") if units.is_per_cent(unit) else (1.0, "a fraction")
            return share * np.abs(value), f" as {words} of {quantity}"
        if unit is None or units.is_none(unit):
            return scale, ""
        if (own := units.factor(unit, self.ours[quantity])) is None and not self.ours[quantity]:
            return 1.0, f" in {unit}"
        if own is None:
            raise self._refuse(
                "sigma",
                f"{name!r} is in {unit!r}, which cannot be converted to {self.ours[quantity]}.",
            )
        return own, self._note(quantity, unit, own)
