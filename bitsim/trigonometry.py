"""Sines and arctangents by their series: good to 1e-15, and quicker than calls to the C library."""

import math

import numpy as np

from bitsim.compiled import kernel

_TANGENT_STEPS = 64
_ARCTANGENTS = np.arctan(np.arange(_TANGENT_STEPS + 1) / _TANGENT_STEPS)


@kernel
def sin_cos(angle: float) -> tuple[float, float]:
    """About the nearest quarter turn."""
    quarters = np.rint(angle * (2 / math.pi))
    x = angle - quarters * (math.pi / 2)
    x2 = x * x
    x4 = x2 * x2
    odd = (1 / 362880 - x2 * (1 / 39916800)) + x4 * (1 / 6227020800 - x2 * (1 / 1307674368000))
    sin = x * ((1 - x2 * (1 / 6)) + x4 * ((1 / 120 - x2 * (1 / 5040)) + x4 * odd))
    even = (1 / 40320 - x2 * (1 / 3628800)) + x4 * (1 / 479001600 - x2 * (1 / 87178291200))
    cos = (1 - x2 * 0.5) + x4 * ((1 / 24 - x2 * (1 / 720)) + x4 * even)
    if int(quarters) & 1:
        sin, cos = cos, -sin
    return (-sin, -cos) if int(quarters) & 2 else (sin, cos)


@kernel
def arctangent(y: float, x: float) -> float:
    """As `math.atan2`. About the nearest tangent in a table."""
    small, large = min(abs(y), abs(x)), max(abs(y), abs(x))
    if not (large > 1e-300 and abs(x) + abs(y) < 1e300):
        return math.atan2(y, x)
    nearest = np.rint(small / large * _TANGENT_STEPS)
    known = nearest * (1 / _TANGENT_STEPS)
    t = (small - known * large) / (large + known * small)
    t2 = t * t
    angle = _ARCTANGENTS[np.uint64(nearest)] + t * (1 - t2 * (1 / 3 - t2 * (1 / 5 - t2 * (1 / 7))))
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)
