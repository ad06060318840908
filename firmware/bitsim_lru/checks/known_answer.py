"""Known-answer arithmetic, whose answers are the same with 32-bit and with 64-bit floats."""

import math
from array import array

ANSWERS = (0x3FFFFFFF, -0x15555555, 83810205, -142858, 0x0A5A5A5A, 14142, 5000, 31416)


def work_out(results: array) -> None:
    # Variables, because the compiler would fold constants and leave the processor untested.
    even, odd, left, right, million = 0x2AAAAAAA, 0x15555555, 12345, 6789, 1000000
    results[0] = even + odd
    results[1] = odd - even
    results[2] = left * right
    results[3] = -million // 7
    results[4] = (even >> 1 ^ 0x1F0F0F0F) & ~(odd << 1 & 0x20000000)
    results[5] = round(math.sqrt(2) * 10000)
    results[6] = round(math.sin(math.pi / 6) * 10000)
    results[7] = round(math.atan2(1, 1) * 40000)


def fails(results: array) -> bool:
    return tuple(results) != ANSWERS
