"""The checks that a unit runs on its own readings: ADC, range, rate of change, frozen value."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bitsim.bite.monitors import ADC, FROZEN, RANGE, RATE
from bitsim.compiled import kernel
from bitsim.datasheet import ADC_TEST_LEVEL


class Limits(NamedTuple):
    """For one channel. Infinity switches a check off."""

    largest: float = math.inf
    step: float = math.inf
    """The greatest change from one sample to the next."""
    repeats: float = math.inf
    """How many times in a row a live sensor may give the same reading."""
    wraps: bool = False


_CHANNEL = np.dtype(
    [
        ("largest", np.float64),
        ("step", np.float64),
        ("repeats", np.float64),
        ("wraps", np.bool_),
        ("last", np.float64),
        ("repeated", np.int64),
    ],
    align=True,
)


class UnitChecks:
    def __init__(self, limits: Sequence[Sequence[Limits]], adc_tolerance: float | None) -> None:
        """A row of limits for each unit. With a tolerance, a last channel is the ADC's test."""
        rows = [[(*channel, math.nan, 0) for channel in unit] for unit in limits]
        self._channels = np.array(rows, _CHANNEL)
        self._adc_tolerance = adc_tolerance or 0.0
        self._samples = 0

    def run(self, readings: NDArray[np.float64], scores: NDArray[np.float64]) -> NDArray[np.int64]:
        """Check (units, samples, channels). Returns a mask of monitors for each frame and unit.

        `scores` has a row for each frame, and is raised to the highest score of each monitor.
        """
        flags = np.zeros((len(scores), len(readings)), np.int64)
        _check_sensors(self._channels, readings, flags, scores)
        if self._adc_tolerance:
            _check_converters(self._samples, self._adc_tolerance, readings, flags, scores)
        self._samples += readings.shape[1]
        return flags


def repeats_allowed(noise_in_counts: float, at_least: float, false_alarm: float) -> float:
    """The run of equal readings that a live sensor exceeds with no more than this probability."""
    if noise_in_counts < 0.5:
        return math.inf
    # No count is likelier than the one centred on the signal.
    chance_of_repeat = math.erf(0.5 / noise_in_counts / math.sqrt(2))
    return max(at_least, math.log(false_alarm) / math.log(chance_of_repeat))


@kernel
def _check_sensors(
    channels: NDArray[np.void],
    readings: NDArray[np.float64],
    flags: NDArray[np.int64],
    scores: NDArray[np.float64],
) -> None:
    each = readings.shape[1] // len(flags)
    for unit in range(channels.shape[0]):
        for n in range(channels.shape[1]):
            channel = channels[unit, n]
            last, repeated = channel["last"], channel["repeated"]
            per_size, per_step = 1 / channel["largest"], 1 / channel["step"]
            per_repeat = 1 / channel["repeats"]
            for frame in range(len(flags)):
                size, step, longest, total = 0.0, 0.0, 0, 0.0
                for sample in range(frame * each, (frame + 1) * each):
                    value = readings[unit, sample, n]
                    change = abs(value - last)
                    if channel["wraps"] and change > math.pi:
                        change = 2 * math.pi - change
                    repeated = repeated + 1 if change == 0 else 0
                    size = abs(value) if abs(value) > size else size
                    step = change if change > step else step
                    longest, total, last = max(longest, repeated), total + value, value
                size = size * per_size if math.isfinite(total) else math.inf
                step, frozen = step * per_step, longest * per_repeat
                flags[frame, unit] |= (size > 1) << RANGE | (step > 1) << RATE
                flags[frame, unit] |= (frozen > 1) << FROZEN
                scores[frame, RANGE] = max(scores[frame, RANGE], size)
                scores[frame, RATE] = max(scores[frame, RATE], step)
                scores[frame, FROZEN] = max(scores[frame, FROZEN], frozen)
            channel["last"], channel["repeated"] = last, repeated


@kernel
def _check_converters(
    first_sample: int,
    tolerance: float,
    readings: NDArray[np.float64],
    flags: NDArray[np.int64],
    scores: NDArray[np.float64],
) -> None:
    each = readings.shape[1] // len(flags)
    for unit in range(len(readings)):
        for frame in range(len(flags)):
            worst = 0.0
            for sample in range(frame * each, (frame + 1) * each):
                expected = -ADC_TEST_LEVEL if (first_sample + sample) & 1 else ADC_TEST_LEVEL
                worst = max(worst, abs(readings[unit, sample, -1] - expected))
            flags[frame, unit] |= (worst > tolerance) << ADC
            scores[frame, ADC] = max(scores[frame, ADC], worst / tolerance)
