"""Compares aligned triads, axis by axis: a chi-square parity test, and a CUSUM for slow faults.

For n aligned sensors the squared parity residual is the sum of their squared differences over n.
Keeping each pair's difference lets a channel drop out and return without upsetting the rest.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bitsim.arinc429 import LABELS
from bitsim.bite.comparators import judged, listens
from bitsim.bite.geometry import chi_square_threshold
from bitsim.bite.monitors import CUSUM_GYRO, PARITY_GYRO
from bitsim.bite.roster import count_of, quarrel, suspect
from bitsim.bite.settings import BiteSettings
from bitsim.compiled import Record, kernel
from bitsim.datasheet import (
    ACCEPTANCE,
    ANGULAR_VIBRATION,
    LINEAR_VIBRATION,
    ROUGHEST,
    SystemSettings,
    Triad,
)
from bitsim.inputs.quantities import unit_size
from bitsim.system import FRAME_TIME, SAMPLE_RATE, SAMPLE_TIME

MOST_TRIADS = 8
# Of the threshold: an excluded channel must come this far inside it to count as well again.
_WELL_AGAIN = 0.6
# The explanation that fits must beat the next by this factor.
_CLEAR_WIN = 1.5
# A bound on how far two accepted sensors differ, in deviations of one.
_PAIR_BOUND = 2 * ACCEPTANCE


class AxisLimits(NamedTuple):
    sigma: float
    """Of one healthy sensor, after the filter."""
    allowance: float
    """The steady difference between two sensors that the CUSUM forgives."""
    shaking: float
    """How far vibration alone can carry the sum."""
    limit: float
    """The sum, beyond the shaking, that is a fault."""
    scale: float
    misalignment: float


_PAIRS = (MOST_TRIADS, MOST_TRIADS, 6)
PARITY = np.dtype(
    [
        ("triads", np.int64),
        ("gain", np.float64),
        ("thresholds", np.float64, MOST_TRIADS + 1),  # by the number of sensors compared
        *((name, np.float64, 6) for name in AxisLimits._fields),
        ("means", np.float64, (MOST_TRIADS, 6)),  # this frame's input
        ("gain_error", np.float64, 6),  # what scale and misalignment add, after the filter
        ("difference", np.float64, _PAIRS),
        ("rising", np.float64, _PAIRS),
        ("falling", np.float64, _PAIRS),
    ],
    align=True,
)


def new_parity(triads: int, bite: BiteSettings, limits: list[AxisLimits]) -> NDArray[np.void]:
    """`limits` are for three gyros, then three accelerometers."""
    parity = np.zeros(1, PARITY)
    parity["triads"], parity["gain"] = triads, FRAME_TIME / bite.parity.filter
    for sensors in range(2, MOST_TRIADS + 1):
        parity["thresholds"][0, sensors] = chi_square_threshold(bite.false_alarm, sensors - 1)
    for name, values in zip(AxisLimits._fields, np.array(limits).T, strict=True):
        parity[name] = values
    return parity


def datasheet_limits(system: SystemSettings, bite: BiteSettings) -> list[AxisLimits]:
    gyro_steps = system.adc.step(system.adc.gyro_range), _word_step(0o326)
    accel_steps = system.adc.step(system.adc.accel_range), _word_step(0o331)
    gyro = _derive(system.inertial.gyro, gyro_steps, ANGULAR_VIBRATION * ROUGHEST, bite)
    accel = _derive(system.inertial.accel, accel_steps, LINEAR_VIBRATION * ROUGHEST, bite)
    parity, cusum = bite.parity, bite.cusum
    gyro = _unless_given(gyro, parity.gyro, cusum.gyro_allowance, cusum.gyro_limit)
    accel = _unless_given(accel, parity.accel, cusum.accel_allowance, cusum.accel_limit)
    return [gyro] * 3 + [accel] * 3


def _word_step(label: int) -> float:
    return LABELS[label].resolution * unit_size(LABELS[label].unit)


def _unless_given(
    derived: AxisLimits, sigma: float | None, allowance: float | None, limit: float | None
) -> AxisLimits:
    return derived._replace(
        sigma=sigma or derived.sigma,
        allowance=allowance or derived.allowance,
        limit=limit or derived.limit,
    )


def _derive(
    triad: Triad, steps: tuple[float, float], vibration: float, bite: BiteSettings
) -> AxisLimits:
    density = triad.noise**2 + sum(step**2 / 12 * SAMPLE_TIME for step in steps)
    # Where noise does not dither a step, rounding leaves a steady error: a Fourier term of it.
    noise = triad.noise * math.sqrt(SAMPLE_RATE)
    rounding = sum(step / 2 * math.exp(-2 * (math.pi * noise / step) ** 2) for step in steps)
    gain = FRAME_TIME / bite.parity.filter
    variance = density / FRAME_TIME * gain / (2 - gain) + (vibration * gain / FRAME_TIME) ** 2
    sigma = math.sqrt(variance + triad.bias**2 + triad.drift**2 + rounding**2)
    # Against a drift of `margin`, a random walk passes h with probability exp(−2·margin·h/q).
    margin = ACCEPTANCE * triad.bias + rounding
    limit = 2 * density * math.log(1 / bite.false_alarm) / (2 * margin)
    allowance = _PAIR_BOUND * (triad.bias + triad.drift) + 2 * rounding + margin
    return AxisLimits(sigma, allowance, 4 * vibration, limit, triad.scale, triad.misalignment)


@kernel
def compare_triads(parity: Record, roster: Record, panel: Record, heard: int, serving: int) -> None:
    """Judge `parity.means`. `heard` is the mask of triads with data, `serving` those in service."""
    for axis in range(6):
        _accumulate(parity, axis, heard, serving)
        for slow in (False, True):
            monitor = (CUSUM_GYRO if slow else PARITY_GYRO) + axis // 3
            score = judged(panel, monitor, _spread(parity, slow, axis, serving))
            if score > 1:
                _accuse(parity, roster, slow, serving, (monitor, score, axis))
            if heard & ~serving and serving and listens(panel, monitor):
                _watch_outsiders(parity, roster, slow, heard & ~serving, serving, (monitor, axis))


@kernel
def forget_triad(parity: Record, unit: int) -> None:
    for other in range(parity.triads):
        i, j = min(unit, other), max(unit, other)
        for axis in range(6):
            parity.difference[i, j, axis] = 0
            parity.rising[i, j, axis] = parity.falling[i, j, axis] = 0


@kernel
def _gain_error(parity: Record, axis: int, units: int) -> float:
    """By the channel that moves least, so that a runaway one cannot widen its own threshold."""
    least, x = math.inf, axis - axis % 3
    for unit in range(parity.triads):
        if units >> unit & 1:
            own = parity.means[unit, axis] ** 2
            whole = parity.means[unit, x] ** 2 + parity.means[unit, x + 1] ** 2
            across = whole + parity.means[unit, x + 2] ** 2 - own
            variance = parity.scale[axis] ** 2 * own + parity.misalignment[axis] ** 2 * across
            least = variance if variance < least else least
    return math.sqrt(max(least, 0.0)) if least < math.inf else 0.0


@kernel
def _accumulate(parity: Record, axis: int, heard: int, serving: int) -> None:
    gain_error = _gain_error(parity, axis, serving)
    parity.gain_error[axis] += parity.gain * (gain_error - parity.gain_error[axis])
    allowed = (parity.allowance[axis] + _PAIR_BOUND * gain_error) * FRAME_TIME
    # Capped, so that the sums come down again after a transient.
    cap = 2 * (parity.shaking[axis] + parity.limit[axis])
    for j in range(1, parity.triads):
        for i in range(j):
            pair = 1 << i | 1 << j
            if heard & pair != pair:
                continue
            apart = parity.means[i, axis] - parity.means[j, axis]
            apart = apart if abs(apart) < 1e6 else 1e6
            parity.difference[i, j, axis] += parity.gain * (apart - parity.difference[i, j, axis])
            rising = parity.rising[i, j, axis] + apart * FRAME_TIME - allowed
            falling = parity.falling[i, j, axis] - apart * FRAME_TIME - allowed
            # While the parity test watches an excluded channel, the sums need not.
            if serving & pair != pair and _spread(parity, False, axis, pair) > 2 * _WELL_AGAIN:
                rising = falling = 0.0
            parity.rising[i, j, axis] = min(max(rising, 0.0), cap)
            parity.falling[i, j, axis] = min(max(falling, 0.0), cap)


@kernel
def _spread(parity: Record, slow: bool, axis: int, units: int) -> float:
    """How far these channels disagree, where 1 is the threshold."""
    squares, longest, count = 0.0, 0.0, 0
    for j in range(parity.triads):
        if units >> j & 1:
            count += 1
            for i in range(j):
                if units >> i & 1:
                    squares += parity.difference[i, j, axis] ** 2
                    longest = max(longest, parity.rising[i, j, axis], parity.falling[i, j, axis])
    if count < 2:
        return 0.0
    if slow:
        return max(longest - parity.shaking[axis], 0.0) / parity.limit[axis]
    variance = parity.sigma[axis] ** 2 + parity.gain_error[axis] ** 2
    return math.sqrt(squares / (count * variance * parity.thresholds[count]))


@kernel
def _accuse(
    parity: Record, roster: Record, slow: bool, serving: int, finding: tuple[int, float, int]
) -> None:
    """Blame those outside the largest set that agrees, if just one such set stands out."""
    count, axis = count_of(serving), finding[2]
    for size in range(count - 1, 1, -1):
        best, runner_up, agreeing = math.inf, math.inf, 0
        for units in range(serving):
            if units & serving == units and count_of(units) == size:
                spread = _spread(parity, slow, axis, units)
                runner_up = min(runner_up, max(best, spread))
                if spread < best:
                    best, agreeing = spread, units
        if best > 1:
            continue
        if runner_up > max(1.0, _CLEAR_WIN * best):
            for unit in range(parity.triads):
                if (serving & ~agreeing) >> unit & 1:
                    suspect(roster, unit, finding)
            return
        if size == count - 1:
            # One fault, too small as yet to say whose. The mid value masks it meanwhile.
            return
        break
    quarrel(roster, serving, finding)


@kernel
def _watch_outsiders(
    parity: Record, roster: Record, slow: bool, outside: int, serving: int, test: tuple[int, int]
) -> None:
    """A channel that is out of service is still compared, to see its fault go or come back."""
    monitor, axis = test
    for unit in range(parity.triads):
        if not outside >> unit & 1:
            continue
        nearest = math.inf
        for peer in range(parity.triads):
            if serving >> peer & 1:
                nearest = min(nearest, _spread(parity, slow, axis, 1 << unit | 1 << peer))
        roster.symptoms |= (nearest > _WELL_AGAIN) << unit
        # One channel's word is not enough for a first accusation.
        if nearest > 1 and (count_of(serving) > 1 or roster.outvoted >> unit & 1):
            suspect(roster, unit, (monitor, nearest, axis))
