"""Compares aligned triads, axis by axis: a chi-square parity test, and CUSUMs for small faults.

For n aligned sensors the squared parity residual is the sum of their squared differences over n.
Keeping each pair's difference lets a channel drop out and return without upsetting the rest.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bitsim.bite.comparators import judged, listens
from bitsim.bite.geometry import chi_square_threshold
from bitsim.bite.monitors import CUSUM_GYRO, PARITY_GYRO
from bitsim.bite.parity_limits import PAIR_BOUND, AxisLimits
from bitsim.bite.roster import count_of, quarrel, suspect
from bitsim.bite.settings import BiteSettings
from bitsim.compiled import Record, kernel
from bitsim.system import FRAME_TIME, SAMPLE_TIME, SAMPLES_PER_FRAME

MOST_TRIADS = 8
# The sum of the difference, the sum of its step from what was learnt, and the difference itself.
_STEADY, _STEP, _PARITY = range(3)
# Of the threshold: an excluded channel must come this far inside it to count as well again.
_WELL_AGAIN = 0.6
# The explanation that fits must beat the next by this factor.
_CLEAR_WIN = 1.5
# In filter times. A gap cuts the vibration in mid-swing, and the sums wait for that to die away.
_SETTLING = 8
_HUGE = 1e6

_PAIRS = (MOST_TRIADS, MOST_TRIADS)
PARITY = np.dtype(
    [
        ("triads", np.int64),
        ("filter", np.float64),
        ("thresholds", np.float64, MOST_TRIADS + 1),  # by the number of sensors compared
        *((name, np.float64, 6) for name in AxisLimits._fields),
        ("means", np.float64, (MOST_TRIADS, 6)),  # of this frame
        ("motion", np.float64, 6),  # what the serving channels feel, after the filter
        ("gain_error", np.float64, 6),  # what scale and misalignment make of that
        ("unbroken", np.float64, _PAIRS),  # the time since the last gap
        ("difference", np.float64, (*_PAIRS, 6)),
        ("learnt_for", np.float64, (*_PAIRS, 6)),
        ("learnt", np.float64, (*_PAIRS, 6)),
        ("learnt_motion", np.float64, (*_PAIRS, 6, 3)),
        ("rising", np.float64, (2, *_PAIRS, 6)),  # in units of the limit
        ("falling", np.float64, (2, *_PAIRS, 6)),
    ],
    align=True,
)


def new_parity(triads: int, bite: BiteSettings, limits: list[AxisLimits]) -> NDArray[np.void]:
    """`limits` are for three gyros, then three accelerometers."""
    parity = np.zeros(1, PARITY)
    parity["triads"], parity["filter"] = triads, bite.parity.filter
    for sensors in range(2, MOST_TRIADS + 1):
        parity["thresholds"][0, sensors] = chi_square_threshold(bite.false_alarm, sensors - 1)
    for name, values in zip(AxisLimits._fields, np.array(limits).T, strict=True):
        parity[name] = values
    return parity


@kernel
def compare_triads(
    parity: Record,
    roster: Record,
    panel: Record,
    samples: NDArray[np.float64],
    heard: int,
    serving: int,
) -> None:
    """Judge one frame of (triads, samples, six axes).

    `heard` is the mask of the triads with data, and `serving` that of those in service.
    """
    _follow_motion(parity, samples, serving)
    for j in range(1, parity.triads):
        for i in range(j):
            if heard >> i & heard >> j & 1:
                _follow_pair(parity, samples, i, j, serving >> i & serving >> j & 1 != 0)
            else:
                parity.unbroken[i, j] = 0
    if heard != serving or not _all_agree(parity, panel, serving):
        for axis in range(6):
            judge_axis(parity, roster, panel, axis, heard, serving)


@kernel
def _all_agree(parity: Record, panel: Record, serving: int) -> bool:
    """The usual case, in one quick pass. It leaves the scores that `judge_axis` would."""
    x = y = z = u = v = w = gyro_sum = accel_sum = 0.0
    for j in range(1, parity.triads):
        for i in range(j):
            if serving >> i & serving >> j & 1:
                apart = parity.difference[i, j]
                x, y, z = x + apart[0] ** 2, y + apart[1] ** 2, z + apart[2] ** 2
                u, v, w = u + apart[3] ** 2, v + apart[4] ** 2, w + apart[5] ** 2
                for test in range(2):
                    rising, falling = parity.rising[test, i, j], parity.falling[test, i, j]
                    for axis in range(3):
                        gyro_sum = max(gyro_sum, rising[axis], falling[axis])
                        accel_sum = max(accel_sum, rising[axis + 3], falling[axis + 3])
    count = max(count_of(serving), 2)
    per_limit = 1 / (count * parity.thresholds[count])
    gyro = max(x / _variance(parity, 0), y / _variance(parity, 1), z / _variance(parity, 2))
    accel = max(u / _variance(parity, 3), v / _variance(parity, 4), w / _variance(parity, 5))
    worst = max(
        judged(panel, PARITY_GYRO, math.sqrt(gyro * per_limit)),
        judged(panel, PARITY_GYRO + 1, math.sqrt(accel * per_limit)),
        judged(panel, CUSUM_GYRO, gyro_sum),
        judged(panel, CUSUM_GYRO + 1, accel_sum),
    )
    return worst <= 1


@kernel
def _variance(parity: Record, axis: int) -> float:
    return parity.sigma[axis] ** 2 + parity.gain_error[axis] ** 2


@kernel
def judge_axis(
    parity: Record, roster: Record, panel: Record, axis: int, heard: int, serving: int
) -> None:
    """From each pair's difference and sums: whether the channels disagree, and who is wrong."""
    for test in (_PARITY, _STEADY, _STEP):
        if test == _STEP and not parity.memory[axis]:
            continue
        monitor = (PARITY_GYRO if test == _PARITY else CUSUM_GYRO) + axis // 3
        score = judged(panel, monitor, _spread(parity, test, axis, serving))
        if score > 1:
            _accuse(parity, roster, test, serving, (monitor, score, axis))
        if heard & ~serving and serving and listens(panel, monitor):
            _watch_outsiders(parity, roster, test, heard & ~serving, serving, (monitor, axis))


@kernel
def enter_pair(parity: Record, pair: tuple[int, int, int], residual: float, offset: float) -> None:
    """For a caller that follows the pairs itself. `offset` is in units of its allowance."""
    i, j, axis = pair
    parity.difference[i, j, axis] = residual
    _sum(parity, (_STEADY, i, j, axis), offset, parity.allowance[axis], parity.limit[axis])


@kernel
def forget_triad(parity: Record, unit: int) -> None:
    for other in range(parity.triads):
        for axis in range(6):
            _forget(parity, min(unit, other), max(unit, other), axis)


@kernel
def _forget(parity: Record, i: int, j: int, axis: int) -> None:
    parity.learnt_for[i, j, axis] = 0
    for test in (_STEADY, _STEP):
        parity.rising[test, i, j, axis] = parity.falling[test, i, j, axis] = 0


@kernel
def _gain_error(parity: Record, axis: int, x: float, y: float, z: float) -> float:
    own = x * x if axis in (0, 3) else y * y if axis in (1, 4) else z * z
    across = max(x * x + y * y + z * z - own, 0.0)
    return math.sqrt(parity.scale[axis] ** 2 * own + parity.misalignment[axis] ** 2 * across)


@kernel
def _follow_motion(parity: Record, samples: NDArray[np.float64], serving: int) -> None:
    """By the channel that moves least, so that a runaway one cannot widen its own threshold."""
    for axis in range(6):
        least = math.inf
        for unit in range(parity.triads):
            total = 0.0
            for sample in range(SAMPLES_PER_FRAME):
                total += samples[unit, sample, axis]
            mean = parity.means[unit, axis] = total * (1 / SAMPLES_PER_FRAME)
            least = mean if serving >> unit & 1 and abs(mean) < abs(least) else least
        if least < math.inf:
            parity.motion[axis] += (least - parity.motion[axis]) * (FRAME_TIME / parity.filter)
    for axis in range(6):
        x, motion = axis - axis % 3, parity.motion
        parity.gain_error[axis] = _gain_error(parity, axis, motion[x], motion[x + 1], motion[x + 2])


@kernel
def _follow_pair(
    parity: Record, samples: NDArray[np.float64], i: int, j: int, in_service: bool
) -> None:
    parity.unbroken[i, j] += FRAME_TIME
    gain = SAMPLE_TIME / parity.filter
    for axis in range(6):
        difference, total = parity.difference[i, j, axis], 0.0
        for sample in range(SAMPLES_PER_FRAME):
            difference += gain * (samples[i, sample, axis] - samples[j, sample, axis] - difference)
            total += difference
        if not abs(total) < _HUGE:
            difference = total = _HUGE
        parity.difference[i, j, axis] = difference
        if not in_service and _spread(parity, _PARITY, axis, 1 << i | 1 << j) > 2 * _WELL_AGAIN:
            # While the parity test watches an excluded channel, the sums need not.
            _forget(parity, i, j, axis)
            parity.unbroken[i, j] = 0
        elif parity.unbroken[i, j] > _SETTLING * parity.filter:
            mean = total * (1 / SAMPLES_PER_FRAME)
            allowance = parity.allowance[axis] + PAIR_BOUND * parity.gain_error[axis]
            _sum(parity, (_STEADY, i, j, axis), mean, allowance, parity.limit[axis])
            if parity.memory[axis]:
                _look_for_step(parity, i, j, axis, mean)


@kernel
def _sum(
    parity: Record, at: tuple[int, int, int, int], value: float, allowance: float, limit: float
) -> float:
    """Page's two-sided CUSUM, capped so that it comes down again after a transient."""
    rising = parity.rising[at] + (value - allowance) * (FRAME_TIME / limit)
    falling = parity.falling[at] - (value + allowance) * (FRAME_TIME / limit)
    parity.rising[at], parity.falling[at] = min(max(rising, 0.0), 2.0), min(max(falling, 0.0), 2.0)
    return max(rising, falling)


@kernel
def _look_for_step(parity: Record, i: int, j: int, axis: int, difference: float) -> None:
    x, then = 0 if axis < 3 else 3, parity.learnt_motion[i, j, axis]
    moved = (
        parity.motion[x] - then[0],
        parity.motion[x + 1] - then[1],
        parity.motion[x + 2] - then[2],
    )
    step = difference - parity.learnt[i, j, axis]
    if parity.learnt_for[i, j, axis] >= parity.memory[axis] / 2:
        allowance = parity.step_allowance[axis] + PAIR_BOUND * _gain_error(parity, axis, *moved)
        if (
            _sum(parity, (_STEP, i, j, axis), step, allowance, parity.step_limit[axis])
            > _WELL_AGAIN
        ):
            # Learning now would swallow the fault.
            return
    learnt_for = min(parity.learnt_for[i, j, axis] + FRAME_TIME, parity.memory[axis])
    parity.learnt_for[i, j, axis] = learnt_for
    parity.learnt[i, j, axis] += step * (FRAME_TIME / learnt_for)
    for n in range(3):
        then[n] += moved[n] * (FRAME_TIME / learnt_for)


@kernel
def _spread(parity: Record, test: int, axis: int, units: int) -> float:
    """How far these channels disagree, where 1 is the threshold."""
    squares, longest, count = 0.0, 0.0, 0
    for j in range(parity.triads):
        if not units >> j & 1:
            continue
        count += 1
        for i in range(j):
            if units >> i & 1 and test == _PARITY:
                squares += parity.difference[i, j, axis] ** 2
            elif units >> i & 1:
                sums = parity.rising[test, i, j, axis], parity.falling[test, i, j, axis]
                longest = max(longest, sums[0], sums[1])
    if test != _PARITY or count < 2:
        return longest
    return math.sqrt(squares / (count * _variance(parity, axis) * parity.thresholds[count]))


@kernel
def _accuse(
    parity: Record, roster: Record, test: int, serving: int, finding: tuple[int, float, int]
) -> None:
    """Blame those outside the largest set that agrees, if just one such set stands out."""
    count, axis = count_of(serving), finding[2]
    for size in range(count - 1, 1, -1):
        best, runner_up, agreeing = math.inf, math.inf, 0
        for units in range(serving):
            if units & serving == units and count_of(units) == size:
                spread = _spread(parity, test, axis, units)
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
    parity: Record, roster: Record, test: int, outside: int, serving: int, subject: tuple[int, int]
) -> None:
    """A channel that is out of service is still compared, to see its fault go or come back."""
    monitor, axis = subject
    for unit in range(parity.triads):
        if not outside >> unit & 1:
            continue
        nearest = math.inf
        for peer in range(parity.triads):
            if serving >> peer & 1:
                nearest = min(nearest, _spread(parity, test, axis, 1 << unit | 1 << peer))
        roster.symptoms |= (nearest > _WELL_AGAIN) << unit
        # One channel's word is not enough for a first accusation.
        if nearest > 1 and (count_of(serving) > 1 or roster.outvoted >> unit & 1):
            suspect(roster, unit, (monitor, nearest, axis))
