"""The error for bad input, and the checks that raise it."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` if it is a finite number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"'{name}' is {value!r}. Set it to a finite number.")
    if not low <= float(value) <= high:
        raise InputError(f"'{name}' is {value!r}. Set it between {low:g} and {high:g}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` if it is a finite number above zero."""
    if number(name, value) <= 0:
        raise InputError(f"'{name}' is {value!r}. Set it to a positive number.")
    return float(value)


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` if it is a whole number in [low, high]."""
    if not isinstance(value, Integral) and number(name, value) % 1:
        raise InputError(f"'{name}' is {value!r}. Set it to a whole number.")
    return int(number(name, value, low, high))


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of `allowed`."""
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"'{name}' is {value!r}. Choose one of: {', '.join(allowed)}.")
    return value
