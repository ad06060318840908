"""Stream frames to a board, carry on through its resets, and compare it with the model."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bitsim.bite.voter_core import CoreInputs, CoreSettings, VoterCore
from bitsim.errors import ToolError
from bitsim.hil.board import Board, BoardReset, Output
from bitsim.hil.faults import BoardFault
from bitsim.hil.protocol import FRAME_PERIOD

Progress = Callable[[float, float], None]

# The board only needs some speed to dead-reckon with. This is an airliner's, in m/s.
NOMINAL_SPEED = 200.0
_MOST_RESETS_IN_A_FRAME = 3


@dataclass(frozen=True)
class Mismatch:
    """Each side is the value, its validity and the mask of excluded lanes."""

    frame: int
    board: tuple[int, bool, int]
    model: tuple[int, bool, int]


@dataclass
class Feeder:
    """Sends frames in order. After a reset it gives the board back the state of its last reply."""

    board: Board
    settings: CoreSettings
    faults: Sequence[BoardFault] = ()
    # The frame at which each came, and its cause.
    resets: list[tuple[int, str]] = field(default_factory=list)
    # Frames that the board ran twice or not at all, by its own count.
    miscounted: int = 0
    _last: Output | None = None
    _count: int | None = None
    _planted: tuple[BoardFault, ...] = ()

    def send(self, inputs: CoreInputs, frame: int) -> Output:
        faults = tuple(fault for fault in self.faults if fault.acts_in(frame))
        for _ in range(_MOST_RESETS_IN_A_FRAME + 1):
            try:
                return self._step(inputs, frame, faults)
            except BoardReset:
                self.resets.append((frame, self.board.hello().reset_cause))
                # A reset ends every fault that had begun.
                self.faults = [fault for fault in self.faults if fault.first_frame > frame]
                faults = self._planted = ()
        raise ToolError(
            f"{self.board.info.port}: the board keeps resetting at frame {frame} "
            f"({self.board.info.reset_cause}). Check its supply, and read `bitsim hil log`."
        )

    def _step(self, inputs: CoreInputs, frame: int, faults: tuple[BoardFault, ...]) -> Output:
        # Until this frame is answered, the board's state is unknown.
        count, self._count = self._count, None
        if count is None:
            self.board.configure(*self.settings, resume=self._last)
        if faults != self._planted:
            self.board.arm()
            for fault in faults:
                self.board.inject(fault)
            self._planted = faults
        output = self.board.step(
            inputs.counts[frame].tolist(),
            int(inputs.threshold[frame]),
            valid=int(inputs.valid[frame]),
            readmit=int(inputs.readmit[frame]),
            speed=NOMINAL_SPEED,
        )
        self.miscounted += output.frames != (count or 0) + 1
        self._last, self._count = output, output.frames
        return output


@dataclass(frozen=True)
class Streamed:
    outputs: list[Output]
    mismatches: list[Mismatch]
    resets: list[tuple[int, str]]
    retries: int
    seconds: float
    # Of a paced run: frames that were answered after the next was due.
    late: int


def stream(
    board: Board,
    inputs: CoreInputs,
    settings: CoreSettings,
    *,
    faults: Sequence[BoardFault] = (),
    pace: float | None = None,
    progress: Progress | None = None,
) -> Streamed:
    """`pace` is a multiple of real time. Without it, each frame follows the last reply at once."""
    feeder = Feeder(board, settings, faults)
    frames, retries = len(inputs.valid), board.link.retries
    period = FRAME_PERIOD / pace if pace else 0.0
    outputs, late = [], 0
    began = time.monotonic()
    for frame in range(frames):
        if period:
            time.sleep(max(0.0, began + frame * period - time.monotonic()))
        outputs.append(feeder.send(inputs, frame))
        late += period > 0 and time.monotonic() > began + (frame + 1) * period
        if progress and (period or frame % 64 == 0):
            progress(frame, frames)
    seconds = time.monotonic() - began
    mismatches = compare(outputs, inputs, settings)
    return Streamed(outputs, mismatches, feeder.resets, board.link.retries - retries, seconds, late)


def compare(
    outputs: Sequence[Output], inputs: CoreInputs, settings: CoreSettings
) -> list[Mismatch]:
    model = np.column_stack(VoterCore(settings).run(inputs))
    board = np.array([(out.value, out.valid, out.excluded) for out in outputs]).reshape(-1, 3)

    def side(row: np.ndarray) -> tuple[int, bool, int]:
        return int(row[0]), bool(row[1]), int(row[2])

    differing = np.flatnonzero((board != model).any(axis=1))
    return [Mismatch(int(frame), side(board[frame]), side(model[frame])) for frame in differing]
