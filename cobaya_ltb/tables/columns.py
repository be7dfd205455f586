"""The columns that are wanted from a table, and those that it has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .names import Meaning

Entries = Mapping[str, list[Any]]  # names or positions of columns, by role


class Request(NamedTuple):
    """The columns to find in a table."""

    wanted: tuple[str, ...]  # their roles, such as ("z", "H", "sigma")
    needed: tuple[str, ...]  # those that must be there
    given: Entries  # the option `columns`
    unit: str | None = None  # of the value, if that is not our usual one

    @property
    def value(self) -> str:
        """The role of the measured quantity."""
        return self.wanted[1]

    def key(self, role: str) -> str:
        """What the options call a role."""
        return "value" if role == self.value else role


@dataclass(frozen=True)
class Column(Meaning):
    """A column, with what its heading says. Without a heading its name is empty."""

    position: int
    name: str = ""
    unit: str = ""
    is_numeric: bool = True
    is_sure: bool = True  # for an error: whether it is sure to be that of its value

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.position}"

    @property
    def is_error(self) -> bool:
        """Whether the whole name says that this is an error, and its place leaves no doubt."""
        return self.role == "sigma" and not self.tag and self.is_sure


Choice = dict[str, list[Column]]  # by role; only sigma can have several columns


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def parse_columns(option: Any, wanted: Sequence[str]) -> Entries:
    """The option `columns`, as names or positions for each of the roles `wanted`."""
    option = _plain(option)
    if isinstance(option, list | tuple) and len(option) <= len(wanted):
        option = dict(zip(wanted, option, strict=False))
    usage = "Write it as {z: NAME, value: NAME, sigma: [NAME, ...]}, or with positions from 0."
    if not isinstance(option or {}, Mapping):
        raise InputError(f"'columns' is {option!r}. {usage}")
    parsed = {}
    for key, given in (option or {}).items():
        role = wanted[1] if key == "value" else key
        entries = list(
            map(_plain, given if isinstance(given, list | tuple | np.ndarray) else [given])
        )
        if role not in wanted or not entries or (entries[1:] and role != "sigma"):
            raise InputError(f"'columns' has {key}: {given!r}. {usage}")
        parsed[role] = entries
    return parsed
