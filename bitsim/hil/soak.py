"""Many frames over a bad line: none may be lost, wrong or run twice."""

import time
from dataclasses import dataclass

import numpy as np

from bitsim.bite.voter_core import CoreInputs, CoreSettings
from bitsim.hil.board import Board, BoardInfo, Output
from bitsim.hil.damage import DamagingWire
from bitsim.hil.link import NoAnswer, Refused
from bitsim.hil.stream import Feeder, Progress, compare

# After this many in a row the line is useless, and the frames that are left count as lost.
_GIVE_UP = 3


@dataclass(frozen=True)
class SoakResult:
    board: BoardInfo
    frames: int
    lost: int
    wrong: int
    retries: int
    resets: int
    line_errors: float
    damaged: dict[str, int]
    heap_growth_bytes: int
    seconds: float

    @property
    def passed(self) -> bool:
        return not self.lost and not self.wrong


def random_inputs(frames: int, settings: CoreSettings, seed: int) -> CoreInputs:
    """Lanes that agree, stray for a while, drop out and are readmitted, over the whole range."""
    draw = np.random.default_rng(seed)
    half = 1 << (settings.width - 1)
    spread = max(1, half >> 8)
    straying = np.repeat(draw.random((frames // 12 + 1, 3)) < 0.15, 12, axis=0)[:frames]
    counts = draw.integers(-half, half, (frames, 1)) + draw.integers(-spread, spread, (frames, 3))
    counts += straying * draw.integers(-half, half, (frames, 3))
    valid = np.where(draw.random(frames) < 0.9, 7, draw.integers(0, 8, frames))
    readmit = np.where(draw.random(frames) < 0.1, draw.integers(0, 8, frames), 0)
    threshold = draw.integers(0, 4 * spread, frames)
    return CoreInputs((counts + half) % (2 * half) - half, valid, threshold, readmit)


def soak(
    board: Board, frames: int, line_errors: float, seed: int = 0, progress: Progress | None = None
) -> SoakResult:
    settings = CoreSettings()
    inputs = random_inputs(frames, settings, seed)
    feeder, link = Feeder(board, settings), board.link
    # One frame first, so that what the board allocates only once does not count as growth.
    Feeder(board, settings).send(inputs, 0)
    heap, retries, clean = _heap_used(board), link.retries, link.wire
    answered: dict[int, Output] = {}
    missed = 0
    began = time.monotonic()
    link.wire = damaging = DamagingWire(clean, line_errors, seed)
    try:
        for frame in range(frames):
            try:
                answered[frame], missed = feeder.send(inputs, frame), 0
            except (NoAnswer, Refused):
                missed += 1
                if clean.lost is not None:
                    raise
                if missed == _GIVE_UP:
                    break
            if progress and frame % 64 == 0:
                progress(frame, frames)
    finally:
        link.wire = clean
    seconds, retries = time.monotonic() - began, link.retries - retries
    # The board was set back after each lost frame, so the model leaves those out too.
    delivered = CoreInputs(*(column[list(answered)] for column in inputs))
    wrong = len(compare(list(answered.values()), delivered, settings)) + feeder.miscounted
    return SoakResult(
        board=board.hello(),
        frames=frames,
        lost=frames - len(answered),
        wrong=wrong,
        retries=retries,
        resets=len(feeder.resets),
        line_errors=line_errors,
        damaged=dict(damaging.damaged),
        heap_growth_bytes=_heap_used(board) - heap,
        seconds=seconds,
    )


def _heap_used(board: Board) -> int:
    # The board keeps its last reply, so each reading follows a request of the same kind.
    board.status()
    return board.status().heap_used
