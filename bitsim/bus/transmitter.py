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
    for frame in range(len(words)):
        tag = (first_frame + frame) & DATA_MASK
        for unit in range(SENSOR_UNITS):
            start, flags = starts[unit], status[frame, unit]
            if flags == SILENT or start == starts[unit + 1]:
                continue
            words[frame, start] = _finished(TIME_TAG_CODE | tag << DATA_SHIFT, NORMAL)
            words[frame, start + 1] = _finished(STATUS_CODE | flags << DATA_SHIFT, NORMAL)
            for place in range(start + HEADER_WORDS, starts[unit + 1]):
                slot = slots[place]
                ssm = NO_COMPUTED_DATA if flags & NO_SOLUTION and slot["is_solution"] else NORMAL
                half = 1 << slot["bits"]
                exact = values[frame, slot["column"]] * slot["per_step"]
                if flags & CHECK_FLAGS or not abs(exact) < 1e15:
                    ssm = FAILURE_WARNING
                count = int(np.rint(exact)) if abs(exact) < 1e15 else 0
                if not slot["wraps"]:
                    count = min(max(count, -half), half - 1)
                data = (count & (2 * half - 1)) << (SIGN_SHIFT - slot["bits"])
                words[frame, place] = _finished(slot["code"] | data, ssm)
