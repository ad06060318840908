"""Every upset of one program in one frame: the trials, and their counts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitsim.computer.checks import CHECK_NAMES
from bitsim.computer.program import Program
from bitsim.computer.space import (
    Classes,
    Step,
    clean_run,
    flip_classes,
    stuck_alu_classes,
    trace,
)
from bitsim.computer.trial import OUTCOMES, RESULT, SILENT, CleanRun, run_trials

# About 100 km from the sample flight, and off its track.
WAYPOINT = math.radians(48.1), math.radians(9.2)
_TRIALS_PER_CALL = 2048

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Trials:
    """The result of each class. Every count is of upsets, not of classes."""

    classes: Classes
    results: NDArray[Any]

    @property
    def weights(self) -> NDArray[np.int64]:
        return self.classes.stop - self.classes.start

    @property
    def injected(self) -> int:
        return int(self.weights.sum())

    @property
    def silent(self) -> NDArray[np.bool_]:
        return self.results["outcome"] == SILENT

    def count(self, chosen: NDArray[np.bool_]) -> int:
        return int(self.weights[chosen].sum())

    def outcomes(self, chosen: NDArray[np.bool_] | bool = True) -> dict[str, int]:
        outcome = self.results["outcome"]
        return {name: self.count(chosen & (outcome == code)) for code, name in enumerate(OUTCOMES)}

    def catches(self, check: str) -> dict[str, int]:
        """An alarm that comes after a silent output catches nothing."""
        number = CHECK_NAMES.index(check)
        fired = np.where(self.silent, 0, self.results["checks"])
        return {
            "caught": self.count(fired & 1 << number != 0),
            "caught_first": self.count((fired != 0) & (self.results["first_check"] == number)),
            "caught_alone": self.count(fired == 1 << number),
        }


@dataclass(frozen=True)
class Sweep:
    program: Program
    steps: list[Step]
    cycles: int
    flips: Trials
    stuck_alu: Trials


def sweep(
    program: Program,
    inputs: NDArray[Any],
    computers: int = 1,
    waypoint: tuple[float, float] = WAYPOINT,
    progress: Progress = lambda share: None,
) -> Sweep:
    """Strike the first computer after SETTLING_FRAMES, and follow it to the last input."""
    clean = clean_run(program, computers, inputs, waypoint)
    steps = trace(clean)
    flips = flip_classes(program, steps, clean.first_frame)
    stuck = stuck_alu_classes(steps, clean.first_frame)
    total = len(flips.faults) + len(stuck.faults)
    return Sweep(
        program,
        steps,
        int(clean.machines[1, 0]["frame_cycles"]),
        _run(clean, flips, lambda done: progress(done / total)),
        _run(clean, stuck, lambda done: progress((len(flips.faults) + done) / total)),
    )


def _run(clean: CleanRun, classes: Classes, progress: Progress) -> Trials:
    results = np.zeros(len(classes.faults), RESULT)
    for start in range(0, len(results), _TRIALS_PER_CALL):
        part = slice(start, start + _TRIALS_PER_CALL)
        run_trials(clean, classes.faults[part], results[part])
        progress(min(part.stop, len(results)))
    return Trials(classes, results)
