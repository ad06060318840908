"""Times, rates and chances as users give them, checked, in hours."""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar

from bitsim.errors import InputError
from bitsim.inputs.quantities import parse_quantity

HOUR = 3600.0
LONGEST_HOURS = 1e30
_Value = TypeVar("_Value")


def _tidy(value: float) -> float:
    """Without the last digit's noise, which the trip through seconds leaves."""
    return float(f"{value:.15g}")


def as_hours(given: object, zero: bool = False) -> float:
    hours = _tidy(parse_quantity(given, "h") / HOUR)
    if hours < 0 or (hours == 0 and not zero):
        raise InputError(f"'{given}' must be {'zero or more' if zero else 'more than zero'}.")
    if hours and not 1 / LONGEST_HOURS <= hours <= LONGEST_HOURS:
        raise InputError(f"'{given}' is outside the range of 1e-30 h to 1e30 h.")
    return hours


def as_rate(given: object) -> float:
    rate = _tidy(parse_quantity(given, "/h") * HOUR)
    if rate < 0:
        raise InputError(f"'{given}' is negative. A rate must be zero or more.")
    if rate and not 1 / LONGEST_HOURS <= rate <= LONGEST_HOURS:
        raise InputError(f"'{given}' is outside the range of 1e-30/h to 1e30/h.")
    return rate


def as_chance(given: object) -> float:
    """A number from 0 to 1, or a percentage."""
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        raise InputError(f"{str(given)[:40]} is not a probability. Write a number from 0 to 1.")
    chance = parse_quantity(given, "")
    if str(given).strip().endswith("%"):
        chance = float(Decimal(repr(parse_quantity(str(given).strip()[:-1], ""))) / 100)
    if not 0 <= chance <= 1:
        hint = f' For a percentage, write "{chance:g}%".' if 1 < chance <= 100 else ""
        raise InputError(f"{given} is not a probability, which lies from 0 to 1.{hint}")
    return chance


def as_open_chance(given: object) -> float:
    if (chance := as_chance(given)) in (0, 1):
        raise InputError(f"{given} must lie between 0 and 1, and be neither.")
    return chance


def as_count(given: Any, least: int = 0) -> int:
    number = float(given) if isinstance(given, numbers.Real) and given < 1e13 else math.nan
    if isinstance(given, bool) or not number.is_integer() or not least <= number <= 1e12:
        raise InputError(f"{given} must be a whole number from {least} to 1e12.")
    return int(number)


def named(name: str, read: Callable[..., _Value], given: object, *more: Any) -> _Value:
    """Read an argument, and put its name before any error."""
    try:
        return read(given, *more)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
