"""Compares each INS with GNSS, the compasses and air data. `arbitration` says who is wrong.

A heading is compared as it stands. Position, velocity and wind differ by an amount that wanders
slowly, so that amount is learnt, and a change from it is what counts.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bitsim.bite.monitors import (
    CROSS_AIRSPEED,
    CROSS_GYROCOMPASS,
    CROSS_MAGCOMPASS,
    CROSS_POSITION,
    CROSS_VELOCITY,
)
from bitsim.bite.settings import BiteSettings
from bitsim.compiled import Record, kernel
from bitsim.datasheet import AIDING_RANGES, FULL_DIRECTIVE_FORCE, SystemSettings
from bitsim.earth import MEAN_RADIUS, wrap
from bitsim.system import (
    AIRDATA,
    AIRSPEED,
    ALTITUDE,
    BARO_ALTITUDE,
    DOWN,
    EAST,
    FRAME_TIME,
    GNSS,
    GYROCOMPASS,
    HEADING,
    LATITUDE,
    LONGITUDE,
    MAGCOMPASS,
    MAGNETIC_HEADING,
    MOST_INS,
    NORTH,
    TRUE_HEADING,
)
from bitsim.trigonometry import sin_cos

CHECKS = 6
POSITION, VELOCITY, GYRO_HEADING, MAG_HEADING, WIND, CLIMB = range(CHECKS)
SOURCES = (GNSS, GNSS, GYROCOMPASS, MAGCOMPASS, AIRDATA, GNSS)
CHECK_MONITORS = (
    *(CROSS_POSITION, CROSS_VELOCITY, CROSS_GYROCOMPASS, CROSS_MAGCOMPASS, CROSS_AIRSPEED),
    CROSS_VELOCITY,
)

_SMOOTHING = FRAME_TIME / 0.5
_RECENT = FRAME_TIME / 3.0
_GRAVITY = 9.81
_WEAKEST_FIELD = 0.1
_SLOWEST_AIRSPEED = 15.0
_WIND_CHANGE = 0.2  # m/s², while the wind cannot be learnt
# In smooth air, this share of the sharpest gust is allowed. The airspeed's scatter shows rougher.
_SMOOTH_AIR, _GUST_PER_SCATTER = 1 / 3, 20.0
_WIND_SHEAR = 0.015  # m/s for each metre of height
# Of the sharpest gust: more scatter than this is the sensor's own.
_AIRSPEED_SCATTER_SHARE = 0.1
_SLOW = FRAME_TIME / 10.0
_CLIMB_LIMIT = 0.3
# Of a compass's threshold: three times the noise of the noisier one.
_SCATTER_SHARE = 0.2

_EACH = (MOST_INS, CHECKS)
CROSS = np.dtype(
    [
        ("channels", np.int64),
        ("base", np.float64, CHECKS),
        ("strongest_wind", np.float64),
        ("altitude", np.float64),
        ("altitude_share", np.float64),
        ("sigmas", np.float64),
        ("memory", np.float64),
        ("mean_velocity", np.complex128),  # horizontal vectors are north + i·east
        ("limit", np.float64, CHECKS),
        ("outer_limit", np.float64, CHECKS),  # on the whole difference, learnt or not
        ("growth", np.float64, CHECKS),  # of the slack, each second
        ("available", np.int64),  # masks of checks
        ("paused", np.int64),  # not learning, because a serving INS is over the threshold
        ("baseline", np.complex128, _EACH),
        ("residual", np.complex128, _EACH),
        ("slack", np.float64, _EACH),  # how far the baseline may have moved while not learnt
        ("recent", np.float64, _EACH),
        ("scatter", np.float64, _EACH),
        ("latched", np.int8, _EACH),  # the source is blamed, so slack must not excuse it
        ("score", np.float64, _EACH),
        ("strict_score", np.float64, _EACH),  # without the slack
        ("altitude_residual", np.float64),
        ("shear", np.float64),  # how far the learnt wind may lag for a change of height
        ("airspeeds", np.float64, 2),  # the last two
        ("airspeed_scatter", np.float64),
    ],
    align=True,
)


def new_cross_checks(system: SystemSettings, bite: BiteSettings) -> NDArray[np.void]:
    given, cross = bite.cross, np.zeros(1, CROSS)
    counts = [system.adc.step(full_scale) for full_scale in AIDING_RANGES]
    cross["channels"], cross["sigmas"], cross["memory"] = system.ins, bite.sigmas, given.memory
    cross["base"] = (
        given.gnss_position,
        given.gnss_velocity,
        given.gyrocompass + counts[TRUE_HEADING],
        given.magcompass + counts[MAGNETIC_HEADING],
        given.airspeed + counts[AIRSPEED],
        given.gnss_velocity + _CLIMB_LIMIT,
    )
    cross["strongest_wind"], cross["altitude_share"] = given.wind, given.altitude_share
    cross["altitude"] = given.altitude + counts[BARO_ALTITUDE]
    # An INS is told where it starts and how fast, but nobody knows the wind.
    cross["slack"][0, :, WIND] = given.wind
    return cross


@kernel
def _size(vector: complex) -> float:
    return math.sqrt(vector.real**2 + vector.imag**2)


@kernel
def _set_limits(cross: Record, envelope: Record, voted: NDArray[np.float64]) -> None:
    velocity, sigmas, limit = complex(voted[NORTH], voted[EAST]), cross.sigmas, cross.limit
    if envelope.age <= 1:
        cross.mean_velocity = velocity
    if not cross.paused >> VELOCITY & 1 and cross.available >> VELOCITY & 1:
        cross.mean_velocity += (velocity - cross.mean_velocity) * (FRAME_TIME / cross.memory)
    # A tilt lets gravity in, and a heading error turns every change of velocity.
    creep = sigmas * _GRAVITY * envelope.tilt
    turned = sigmas * envelope.heading * _size(velocity - cross.mean_velocity)
    limit[VELOCITY] = cross.base[VELOCITY] + creep * cross.memory + turned
    # A difference in longitude changes its length in metres as the meridians converge.
    converging = (
        sigmas * envelope.position * _size(velocity) / (MEAN_RADIUS * envelope.cos_latitude)
    )
    limit[POSITION] = cross.base[POSITION] + (limit[VELOCITY] + converging) * cross.memory
    weak_spin = max(1.0, FULL_DIRECTIVE_FORCE / envelope.cos_latitude)
    field = max(envelope.field_strength, _WEAKEST_FIELD)
    misplaced = envelope.position / (MEAN_RADIUS * field)
    limit[GYRO_HEADING] = cross.base[GYRO_HEADING] * weak_spin + sigmas * envelope.heading
    limit[MAG_HEADING] = cross.base[MAG_HEADING] * max(1.0, FULL_DIRECTIVE_FORCE / field)
    limit[MAG_HEADING] += sigmas * (envelope.heading + misplaced)
    cross.shear += (_WIND_SHEAR * abs(voted[DOWN]) - cross.shear / cross.memory) * FRAME_TIME
    gust = _GUST_PER_SCATTER * math.sqrt(cross.airspeed_scatter)
    gust = max(gust, _SMOOTH_AIR * cross.base[WIND]) + cross.shear
    limit[WIND] = min(gust, cross.base[WIND]) + limit[VELOCITY]
    limit[CLIMB] = cross.base[CLIMB] + creep * cross.memory
    outer = cross.outer_limit
    outer[POSITION] = limit[POSITION] + 1.5 * sigmas * envelope.position
    outer[VELOCITY] = limit[VELOCITY] + 1.5 * sigmas * envelope.velocity
    outer[WIND] = cross.strongest_wind + outer[VELOCITY]
    cross.growth[VELOCITY], cross.growth[WIND] = creep, _WIND_CHANGE + creep
    cross.growth[POSITION] = limit[VELOCITY] + converging


@kernel
def _follow_airspeed(cross: Record, airspeed: float, heard: bool) -> None:
    """Scatter is about the line through its neighbours, so a change of speed adds none."""
    last, before = cross.airspeeds[0], cross.airspeeds[1]
    cross.airspeeds[0], cross.airspeeds[1] = airspeed if heard else math.nan, last
    square = (airspeed - 2 * last + before) ** 2 / 6
    # One sudden step must not pass for rough air.
    most = 9 * cross.airspeed_scatter + (_AIRSPEED_SCATTER_SHARE * cross.base[WIND] / 4) ** 2
    if heard and square == square:
        cross.airspeed_scatter += (min(square, most) - cross.airspeed_scatter) * _SLOW


@kernel
def measure(
    cross: Record, envelope: Record, readings: Record, voted: NDArray[np.float64], heard: int
) -> None:
    """Score every INS against every source. `heard` is the mask of the units with good data."""
    gnss, aiding = readings.gnss, readings.aiding
    cross.available = 0
    for check in range(CHECKS):
        cross.available |= (heard >> SOURCES[check] & 1) << check
    if envelope.field_strength < _WEAKEST_FIELD:
        cross.available &= ~(1 << MAG_HEADING)
    if max(abs(aiding[AIRSPEED]), _size(complex(voted[NORTH], voted[EAST]))) < _SLOWEST_AIRSPEED:
        cross.available &= ~(1 << WIND)
    _follow_airspeed(cross, aiding[AIRSPEED], heard >> AIRDATA & 1 != 0)
    _set_limits(cross, envelope, voted)
    sin, cos = sin_cos(voted[HEADING])
    nose = complex(cos, sin)
    level_airspeed = math.sqrt(max(aiding[AIRSPEED] ** 2 - voted[DOWN] ** 2, 0.0))
    through_air = math.copysign(level_airspeed, aiding[AIRSPEED]) * nose
    east_radius = MEAN_RADIUS * sin_cos(gnss[LATITUDE])[1]
    magnetic = aiding[MAGNETIC_HEADING] + envelope.variation
    for unit in range(cross.channels):
        ins = readings.navigation[unit]
        velocity = complex(ins[NORTH], ins[EAST])
        north = (gnss[LATITUDE] - ins[LATITUDE]) * MEAN_RADIUS
        differences = (
            complex(north, wrap(gnss[LONGITUDE] - ins[LONGITUDE]) * east_radius),
            complex(gnss[NORTH], gnss[EAST]) - velocity,
            complex(wrap(aiding[TRUE_HEADING] - ins[HEADING])),
            complex(wrap(magnetic - ins[HEADING])),
            velocity - through_air,
            complex(gnss[DOWN] - ins[DOWN]),
        )
        cross.baseline[unit, POSITION] += cross.baseline[unit, VELOCITY] * FRAME_TIME
        for check in range(CHECKS):
            learns = False
            if (heard >> unit) & (cross.available >> check) & 1:
                learns = _score(cross, unit, check, differences[check], nose)
            if learns:
                error = differences[check] - cross.baseline[unit, check]
                cross.baseline[unit, check] += error * (FRAME_TIME / cross.memory)
                cross.slack[unit, check] *= 1 - FRAME_TIME / cross.memory
                cross.slack[unit, check] *= cross.slack[unit, check] > 1e-6
            else:
                extra = cross.slack[unit, VELOCITY] if check == POSITION else 0.0
                cross.slack[unit, check] += (cross.growth[check] + extra) * FRAME_TIME


@kernel
def _score(cross: Record, unit: int, check: int, difference: complex, nose: complex) -> bool:
    """Returns whether the difference is one to learn from."""
    error = difference - cross.baseline[unit, check]
    cross.residual[unit, check] += (error - cross.residual[unit, check]) * _SMOOTHING
    residual, limit = cross.residual[unit, check], cross.limit[check]
    size = _size(residual)
    if check == WIND:
        # An airspeed error lies along the nose. What lies across it is sideslip or heading.
        along = residual * nose.conjugate()
        size = max(abs(along.real) - 0.5 * abs(along.imag), 0.0)
    if check in (GYRO_HEADING, MAG_HEADING):
        # A noisy compass is right on average, so its scatter is judged too.
        scatter = (error - residual).real ** 2
        cross.scatter[unit, check] += (
            min(scatter, limit**2) - cross.scatter[unit, check]
        ) * _RECENT
        size = max(size, math.sqrt(cross.scatter[unit, check]) / _SCATTER_SHARE)
    whole = _size(residual) if check == WIND else size
    if cross.recent[unit, check] - whole > max(whole, limit / 2):
        # Only a sudden return shows that a fault has ended; drift could bring it back by chance.
        cross.latched[unit, check] = False
    cross.recent[unit, check] += (whole - cross.recent[unit, check]) * _RECENT
    strict, score = size / limit, size / (limit + cross.slack[unit, check])
    if check == WIND:
        noisy = math.sqrt(cross.airspeed_scatter) / (_AIRSPEED_SCATTER_SHARE * cross.base[WIND])
        strict, score = max(strict, noisy), max(score, noisy)
    if cross.latched[unit, check]:
        strict = score = max(strict, 1.01)
    learnt = cross.growth[check] > 0 or check <= VELOCITY
    outer = _size(difference) / cross.outer_limit[check] if learnt else 0.0
    cross.strict_score[unit, check], cross.score[unit, check] = (
        max(strict, outer),
        max(score, outer),
    )
    return learnt and score <= 1 and not cross.paused >> check & 1


@kernel
def altitude_score(cross: Record, readings: Record, reference: float) -> float:
    error = readings.aiding[BARO_ALTITUDE] - reference
    cross.altitude_residual += (error - cross.altitude_residual) * _SMOOTHING
    return abs(cross.altitude_residual) / (cross.altitude + cross.altitude_share * abs(reference))


@kernel
def reference_altitude(readings: Record, voted: NDArray[np.float64], gnss_serves: bool) -> float:
    """The inertial altitude follows the baro, so without GNSS only a sudden error shows."""
    return readings.gnss[ALTITUDE] if gnss_serves else voted[ALTITUDE]


def copy_channel(cross: NDArray[np.void], donor: int, unit: int) -> None:
    """After a realignment, an INS differs from the sources just as its donor does."""
    for name in CROSS.names or ():
        if CROSS[name].shape == _EACH:
            cross[name][0, unit] = cross[name][0, donor]
