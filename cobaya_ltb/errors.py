"""The error for bad input, and the checks that raise it."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

_REAL = (float, Real)  # a float is Real too, but is far quicker to recognise by name


class InputError(ValueError):
    """Input that cannot be used: an option, an argument or a file.

    Its one argument is the message, which should name the cause and a remedy. Raised in a theory,
    it stops the run; for a point that should only have zero probability, raise `Rejection`.
    """


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a float, if it is a finite number in range.

    Parameters
    ----------
    name
        What the user calls the value, for the message.
    value
        What was given.
    low, high
        The ends of its range, which are allowed.

    Raises
    ------
    InputError
        If it is anything else.
    """
    if isinstance(value, bool) or not isinstance(value, _REAL) or not math.isfinite(value):
        raise InputError(f"'{name}' is {value!r}. Set it to a finite number.")
    if not low <= float(value) <= high:
        raise InputError(f"'{name}' is {value!r}. Set it between {low:g} and {high:g}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float, if it is a finite number above zero.

    Parameters
    ----------
    name
        What the user calls the value, for the message.
    value
        What was given.

    Raises
    ------
    InputError
        If it is anything else.
    """
    if number(name, value) <= 0:
        raise InputError(f"'{name}' is {value!r}. Set it to a positive number.")
    return float(value)


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Return `value` as an int, if it is a whole number in range.

    Parameters
    ----------
    name
        What the user calls the value, for the message.
    value
        What was given.
    low, high
        The ends of its range, which are allowed.

    Raises
    ------
    InputError
        If it is anything else.
    """
    if not isinstance(value, Integral) and number(name, value) % 1:
        raise InputError(f"'{name}' is {value!r}. Set it to a whole number.")
    return int(number(name, value, low, high))


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value`, if it is one of some names.

    Parameters
    ----------
    name
        What the user calls the value, for the message.
    value
        What was given.
    allowed
        The names, in the order in which the message lists them.

    Raises
    ------
    InputError
        If it is anything else.
    """
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"'{name}' is {value!r}. Choose one of: {', '.join(allowed)}.")
    return value


def flag(name: str, value: object) -> bool:
    """The `value` of the option `name`, which must be true or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"'{name}' is {value!r}. Use true or false.")
    return bool(value)
