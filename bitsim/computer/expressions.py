"""Arithmetic and conditions in a program's text."""

import ast
import functools
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from bitsim.errors import InputError, suggestion

_LARGEST = 3.4e38
_LONGEST_SHIFT = 64
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: lambda value, places: value << min(places, 2 * _LONGEST_SHIFT),
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Not: lambda value: int(not value),
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {"round": round, "sqrt": math.sqrt}


def evaluate(text: str, symbols: Mapping[str, float]) -> float:
    """The value of an expression: an int, unless a float or `/` has entered it."""
    try:
        return _value(_parse(text.strip()), symbols)
    except InputError:
        raise
    except ZeroDivisionError:
        raise InputError(f"'{text}' divides by zero.") from None
    except (SyntaxError, TypeError, ValueError, LookupError, RecursionError, MemoryError):
        raise InputError(f"'{text}' is not a number, a name or arithmetic on them.") from None


def whole(text: str, symbols: Mapping[str, float], allowed: range, what: str) -> int:
    value = evaluate(text, symbols)
    if not isinstance(value, int) or value not in allowed:
        raise InputError(
            f"{what} must be a whole number from {allowed[0]} to {allowed[-1]}, not {value}."
        )
    return value


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _value(node: ast.expr, symbols: Mapping[str, float]) -> float:
    value: float
    match node:
        case ast.Constant(int() | float() as number):
            value = number
        case ast.Name(name):
            if name not in symbols:
                raise InputError(f"'{name}' is not defined. {suggestion(name, symbols)}")
            value = symbols[name]
        case ast.BinOp(left, sign, right):
            value = _OPERATORS[type(sign)](_value(left, symbols), _value(right, symbols))
        case ast.UnaryOp(sign, operand):
            value = _OPERATORS[type(sign)](_value(operand, symbols))
        case ast.BoolOp(join, parts):
            values = [_value(part, symbols) for part in parts]
            value = int(all(values) if isinstance(join, ast.And) else any(values))
        case ast.Call(ast.Name(name), [argument], []):
            value = _FUNCTIONS[name](_value(argument, symbols))
        case _:
            raise SyntaxError
    if not abs(value) <= _LARGEST:
        raise InputError("a number here is too large for a word.")
    return value
