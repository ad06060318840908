"""The thresholds of the parity and CUSUM tests, derived from the datasheet."""

import math
from typing import NamedTuple

from bitsim.arinc429 import LABELS
from bitsim.bite.settings import BiteSettings
from bitsim.datasheet import (
    ACCEPTANCE,
    ANGULAR_VIBRATION,
    DRIFT_TIME,
    LINEAR_VIBRATION,
    ROUGHEST,
    VIBRATION_BAND,
    SystemSettings,
    Triad,
)
from bitsim.inputs.quantities import unit_size
from bitsim.system import SAMPLE_RATE, SAMPLE_TIME

# A bound on how far two accepted sensors differ, in deviations of one.
PAIR_BOUND = 2 * ACCEPTANCE


class AxisLimits(NamedTuple):
    sigma: float
    """Of one healthy sensor, after the filter."""
    allowance: float
    """The steady difference between two sensors that the CUSUM forgives."""
    limit: float
    """The sum that is a fault."""
    scale: float
    misalignment: float
    memory: float = 0.0
    """With this, a second CUSUM looks for a step from the difference learnt over this time."""
    step_allowance: float = 0.0
    step_limit: float = 1.0


def datasheet_limits(system: SystemSettings, bite: BiteSettings) -> list[AxisLimits]:
    """For three gyros, then three accelerometers."""
    gyro_steps = system.adc.step(system.adc.gyro_range), _word_step(0o326)
    accel_steps = system.adc.step(system.adc.accel_range), _word_step(0o331)
    parity, cusum = bite.parity, bite.cusum
    # A gyro's noise hides a step for longer than a leg lasts, so learning would gain it nothing.
    gyro = _derive(system.inertial.gyro, gyro_steps, ANGULAR_VIBRATION, bite, memory=0)
    accel = _derive(system.inertial.accel, accel_steps, LINEAR_VIBRATION, bite, cusum.memory)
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
        step_allowance=allowance or derived.step_allowance,
        limit=limit or derived.limit,
        step_limit=limit or derived.step_limit,
    )


def _derive(
    triad: Triad, steps: tuple[float, float], vibration: float, bite: BiteSettings, memory: float
) -> AxisLimits:
    density = triad.noise**2 + sum(step**2 / 12 * SAMPLE_TIME for step in steps)
    # Where noise does not dither a step, rounding leaves a steady error: a Fourier term of it.
    noise = triad.noise * math.sqrt(SAMPLE_RATE)
    rounding = sum(step / 2 * math.exp(-2 * (math.pi * noise / step) ** 2) for step in steps)
    gain = SAMPLE_TIME / bite.parity.filter
    shaken_rate = ROUGHEST * vibration / bite.parity.filter / (1 - gain / 2)
    variance = density / SAMPLE_TIME * gain / (2 - gain) + shaken_rate**2
    sigma = math.sqrt(variance + triad.bias**2 + triad.drift**2 + rounding**2)
    # Peak to peak, for two mounts, at the frequency that the filter stops least.
    shaking = (
        4 * shaken_rate * SAMPLE_TIME / (2 * math.sin(math.pi * VIBRATION_BAND[0] * SAMPLE_TIME))
    )

    def limit(margin: float) -> float:
        """Against a drift of `margin`, a random walk passes h with chance exp(−2·margin·h/q)."""
        return shaking + 2 * density * math.log(1 / bite.false_alarm) / (2 * margin)

    margin, step_margin = (ACCEPTANCE * error + rounding for error in (triad.bias, triad.drift))
    # How far the pair's own wander runs ahead of what has been learnt.
    lag = triad.drift * math.sqrt(2 * memory / DRIFT_TIME)
    return AxisLimits(
        sigma,
        PAIR_BOUND * (triad.bias + triad.drift) + 2 * rounding + margin,
        limit(margin),
        triad.scale,
        triad.misalignment,
        memory,
        PAIR_BOUND * lag + 4 * rounding + step_margin,
        limit(step_margin),
    )
