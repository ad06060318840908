"""Strapdown inertial navigation in north-east-down, with a baro-damped vertical channel.

Attitude and specific force are integrated at every sample, with the one-sample coning and sculling
corrections. The slow terms (Earth rate, transport rate, Coriolis, gravity, position) follow once a
frame, evaluated at its middle.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bitsim.compiled import Record, kernel
from bitsim.datasheet import BARO_LOOP_TIME, STORED_HEADING_ERROR
from bitsim.earth import ROTATION_RATE, SCHULER_RATE, gravity, radii, wrap
from bitsim.system import (
    ALTITUDE,
    DOWN,
    EAST,
    FRAME_TIME,
    HEADING,
    LATITUDE,
    LONGITUDE,
    NORTH,
    PITCH,
    ROLL,
    SAMPLE_TIME,
    SAMPLES_PER_FRAME,
)
from bitsim.trigonometry import arctangent, sin_cos

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

STRAPDOWN = np.dtype(
    [
        ("body_to_ned", np.float64, 4),
        ("state", np.float64, DOWN + 1),  # latitude, longitude, altitude and velocity
        ("last_sample", np.float64, 6),
        ("vertical_bias", np.float64),
        ("baro_doubted", np.float64),  # for this long
        ("damped", np.bool_),
    ],
    align=True,
)

# Three equal poles at the baro loop's time; the middle gain also cancels gravity's gradient.
_HEIGHT_GAIN = 3 / BARO_LOOP_TIME
_CLIMB_GAIN = 3 / BARO_LOOP_TIME**2 + 2 * SCHULER_RATE**2
_BIAS_GAIN = 1 / BARO_LOOP_TIME**3
# A baro altitude further than this from the INS's own is passed over for the GNSS altitude.
_BARO_GATE = 100.0
# With no GNSS either, it is taken after this long: the BITE has had time to condemn it.
_BARO_PATIENCE = 30.0
_UNAIDED_CLIMB_TIME = 100.0
# A runaway channel is held inside these, so that its numbers stay finite.
_MOST_SPEED, _MOST_ALTITUDE, _MOST_LATITUDE = 3000.0, 100e3, math.radians(89.9)


def aligned(
    navigation: NDArray[np.float64], sensor_error: NDArray[np.float64], gyro_bias: float
) -> NDArray[np.void]:
    """An INS after alignment: the true state, but for the errors that alignment cannot see.

    Levelling takes an accelerometer's error for a tilt, and gyrocompassing takes the east gyro's
    error for a heading error.
    """
    attitude = _from_euler(*navigation[ROLL : HEADING + 1])
    _, east_drift, _ = _rotate(attitude, (sensor_error[0], sensor_error[1], sensor_error[2]))
    north, east, _ = _rotate(attitude, (sensor_error[3], sensor_error[4], sensor_error[5]))
    weight = gravity(math.sin(navigation[LATITUDE]), navigation[ALTITUDE])
    north_rate = ROTATION_RATE * math.cos(navigation[LATITUDE])
    heading_error = east_drift / max(north_rate, gyro_bias / STORED_HEADING_ERROR)
    ins = np.zeros(1, STRAPDOWN)
    ins["body_to_ned"] = _product(_turn((-east / weight, north / weight, -heading_error)), attitude)
    ins["state"], ins["damped"] = navigation[: DOWN + 1], True
    return ins


def _from_euler(roll: float, pitch: float, heading: float) -> Quaternion:
    about_x = (math.cos(roll / 2), math.sin(roll / 2), 0.0, 0.0)
    about_y = (math.cos(pitch / 2), 0.0, math.sin(pitch / 2), 0.0)
    about_z = (math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2))
    return _product(about_z, _product(about_y, about_x))


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def _plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def _times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def _product(p: Quaternion, q: Quaternion) -> Quaternion:
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@kernel
def _turn(angle: Vector) -> Quaternion:
    """The quaternion of a small rotation vector, by its series."""
    square = angle[0] ** 2 + angle[1] ** 2 + angle[2] ** 2
    along = 0.5 - square * (1 / 48 - square * (1 / 3840))
    scalar = 1 - square * (1 / 8 - square * (1 / 384))
    return scalar, along * angle[0], along * angle[1], along * angle[2]


@kernel
def _rotate(q: Quaternion, vector: Vector) -> Vector:
    axis = (q[1], q[2], q[3])
    twist = _times(2.0, _cross(axis, vector))
    return _plus(_plus(vector, q[0], twist), 1.0, _cross(axis, twist))


@kernel
def navigate(
    ins: Record,
    samples: NDArray[np.float64],
    baro_altitude: NDArray[np.float64],
    gnss_altitude: NDArray[np.float64],
    out: NDArray[np.float64],
) -> None:
    """Fill a row of `out` for each frame. An altitude is NaN while its source is not to be used."""
    q = (ins.body_to_ned[0], ins.body_to_ned[1], ins.body_to_ned[2], ins.body_to_ned[3])
    last_angle = (ins.last_sample[0], ins.last_sample[1], ins.last_sample[2])
    last_push = (ins.last_sample[3], ins.last_sample[4], ins.last_sample[5])
    for frame in range(len(out)):
        gained = (0.0, 0.0, 0.0)
        for n in range(frame * SAMPLES_PER_FRAME, (frame + 1) * SAMPLES_PER_FRAME):
            angle = _times(SAMPLE_TIME, (samples[n, 0], samples[n, 1], samples[n, 2]))
            push = _times(SAMPLE_TIME, (samples[n, 3], samples[n, 4], samples[n, 5]))
            swung = _cross(angle, push)
            turned = _plus(_plus(push, 0.5, swung), 1 / 6, _cross(angle, swung))
            sculling = _plus(_cross(last_angle, push), 1.0, _cross(last_push, angle))
            gained = _plus(gained, 1.0, _rotate(q, _plus(turned, 1 / 12, sculling)))
            q = _product(q, _turn(_plus(angle, 1 / 12, _cross(last_angle, angle))))
            last_angle, last_push = angle, push
        q = _product(_turn(_times(-FRAME_TIME, _move(ins, gained))), q)
        mend = 1.5 - 0.5 * (q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
        q = (q[0] * mend, q[1] * mend, q[2] * mend, q[3] * mend)
        if ins.damped:
            _damp(ins, baro_altitude[frame], gnss_altitude[frame])
        for quantity in range(DOWN + 1):
            out[frame, quantity] = ins.state[quantity]
        w, x, y, z = q
        across, upright = w * x + y * z, 0.5 - x * x - y * y
        out[frame, ROLL] = arctangent(across, upright)
        out[frame, PITCH] = arctangent(w * y - x * z, math.sqrt(across**2 + upright**2))
        out[frame, HEADING] = arctangent(w * z + x * y, 0.5 - y * y - z * z)
    for n in range(4):
        ins.body_to_ned[n] = q[n]
    for n in range(3):
        ins.last_sample[n], ins.last_sample[n + 3] = last_angle[n], last_push[n]


@kernel
def _move(ins: Record, gained: Vector) -> Vector:
    """Advance velocity and position by a frame. Returns the turn rate of north-east-down."""
    state, dt = ins.state, FRAME_TIME
    before = (state[NORTH], state[EAST], state[DOWN])
    middle = _plus(before, 0.5, (gained[0], gained[1], gained[2] + 9.8 * dt))
    latitude = state[LATITUDE] + middle[0] * (0.5 * dt / 6.371e6)
    altitude = state[ALTITUDE] - 0.5 * dt * middle[2]
    sin, cos = sin_cos(latitude)
    north_radius, east_radius = radii(sin, altitude)
    spin = (ROTATION_RATE * cos, 0.0, -ROTATION_RATE * sin)
    eastward = middle[1] / east_radius
    frame_rate = _plus(spin, 1.0, (eastward, -middle[0] / north_radius, -eastward * sin / cos))
    after = _plus(_plus(before, 1.0, gained), -0.5 * dt, _cross(frame_rate, gained))
    after = _plus(after, -dt, _cross(_plus(frame_rate, 1.0, spin), middle))
    after = _plus(after, dt, (0.0, 0.0, gravity(sin, altitude)))
    path = _times(0.5 * dt, _plus(before, 1.0, after))
    state[LATITUDE] = _within(state[LATITUDE] + path[0] / north_radius, _MOST_LATITUDE)
    state[LONGITUDE] = wrap(state[LONGITUDE] + path[1] / (east_radius * cos))
    state[ALTITUDE] = _within(state[ALTITUDE] - path[2], _MOST_ALTITUDE)
    for axis in range(3):
        state[NORTH + axis] = _within(after[axis], _MOST_SPEED)
    return frame_rate


@kernel
def _damp(ins: Record, baro_altitude: float, gnss_altitude: float) -> None:
    state = ins.state
    too_high = state[ALTITUDE] - baro_altitude
    if abs(too_high) < _BARO_GATE:
        ins.baro_doubted = 0.0
    elif not math.isnan(gnss_altitude) or ins.baro_doubted < _BARO_PATIENCE:
        ins.baro_doubted += FRAME_TIME * (math.isnan(gnss_altitude) and not math.isnan(too_high))
        too_high = state[ALTITUDE] - gnss_altitude
    if math.isnan(too_high):
        # Unaided, the vertical channel is unstable, so its climb rate is bled away.
        state[DOWN] *= 1 - FRAME_TIME / _UNAIDED_CLIMB_TIME
        too_high = 0.0
    ins.vertical_bias += _BIAS_GAIN * too_high * FRAME_TIME
    state[DOWN] += (_CLIMB_GAIN * too_high + ins.vertical_bias) * FRAME_TIME
    state[ALTITUDE] -= _HEIGHT_GAIN * too_high * FRAME_TIME


@kernel
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)
