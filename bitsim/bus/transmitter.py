"""Packs what the units say into ARINC 429 words."""

import numpy as np
from numpy.typing import NDArray

from bitsim.arinc429 import (
    DATA_MASK,
    DATA_SHIFT,
    FAILURE_WARNING,
    NO_COMPUTED_DATA,
    NORMAL,
    SIGN_SHIFT,
    SSM_SHIFT,
)
from bitsim.bus.layout import (
    CHECK_FLAGS,
    HEADER_WORDS,
    NO_SOLUTION,
    SILENT,
    STATUS_CODE,
    TIME_TAG_CODE,
    Layout,
    flat,
    odd_ones,
)
from bitsim.compiled import kernel
from bitsim.system import SENSOR_UNITS

_HUGE = 1e15


def transmit(
    layout: Layout, first_frame: int, readings: NDArray[np.void], status: NDArray[np.int64]
) -> NDArray[np.uint32]:
    """One row of words for each frame. `status` has a column for each unit."""
    words = np.zeros((len(readings), len(layout.slots)), np.uint32)
    _pack(layout.slots, layout.starts, first_frame, flat(readings), status, words)
    return words


@kernel
def _finished(word: int, ssm: int) -> int:
    word |= ssm << SSM_SHIFT
    return word | (odd_ones(word) ^ 1) << 31


@kernel
def _pack(
    slots: NDArray[np.void],
    starts: NDArray[np.int64],
    first_frame: int,
    values: NDArray[np.float64],
    status: NDArray[np.int64],
    words: NDArray[np.uint32],
) -> None:
    for unit in range(SENSOR_UNITS):
        start, stop = starts[unit], starts[unit + 1]
        for place in range(start + HEADER_WORDS, stop):
            slot = slots[place]
            column, per_step, half = slot["column"], slot["per_step"], 1 << slot["bits"]
            shift, code = SIGN_SHIFT - slot["bits"], slot["code"]
            # An angle wraps when its high bits are dropped; anything else stops at its range.
            low, high = (-_HUGE, _HUGE) if slot["wraps"] else (-float(half), half - 1.0)
            lacking = NO_SOLUTION if slot["is_solution"] else 0
            for frame in range(len(words)):
                exact, flags = values[frame, column] * per_step, status[frame, unit]
                is_number = exact == exact
                ssm = NO_COMPUTED_DATA if flags & lacking else NORMAL
                ssm = ssm if is_number and not flags & CHECK_FLAGS else FAILURE_WARNING
                count = int(np.rint(min(max(exact, low), high))) if is_number else 0
                words[frame, place] = _finished(code | (count & (2 * half - 1)) << shift, ssm)
        for frame in range(len(words) if stop > start else 0):
            tag, flags = (first_frame + frame) & DATA_MASK, status[frame, unit]
            words[frame, start] = _finished(TIME_TAG_CODE | tag << DATA_SHIFT, NORMAL)
            words[frame, start + 1] = _finished(STATUS_CODE | flags << DATA_SHIFT, NORMAL)
            for place in range(start, stop if flags == SILENT else start):
                words[frame, place] = 0
