"""The shape of the navigation system: its units, its clock and what the units measure."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 50
FRAME_RATE = 10
SAMPLES_PER_FRAME = SAMPLE_RATE // FRAME_RATE
SAMPLE_TIME = 1 / SAMPLE_RATE
FRAME_TIME = 1 / FRAME_RATE

# A unit's number is its place here, and its bit in a mask of units.
LRUS = (
    *("ins1", "ins2", "ins3", "ins4", "gnss", "gyrocompass", "magcompass", "airdata"),
    *("power1", "power2", "computer1", "computer2", "computer3"),
)
MOST_INS = 4
GNSS, GYROCOMPASS, MAGCOMPASS, AIRDATA, POWER1, POWER2, COMPUTER1 = range(4, 11)
SENSOR_UNITS = 8
ALL_INS = (1 << MOST_INS) - 1

LATITUDE, LONGITUDE, ALTITUDE, NORTH, EAST, DOWN, ROLL, PITCH, HEADING = range(9)
NAVIGATION_SIZE = 9

INERTIAL_SENSORS = ("gyro.x", "gyro.y", "gyro.z", "accel.x", "accel.y", "accel.z")
AIDING_SENSORS = ("gyrocompass", "magcompass", "airdata.speed", "airdata.altitude")
AIDING_UNITS = (GYROCOMPASS, MAGCOMPASS, AIRDATA, AIRDATA)
TRUE_HEADING, MAGNETIC_HEADING, AIRSPEED, BARO_ALTITUDE = range(4)

# One frame of what the units say, in SI units: before it is packed, and again after it is decoded.
READINGS = np.dtype(
    [
        ("navigation", np.float64, (MOST_INS, NAVIGATION_SIZE)),
        ("inertial", np.float64, (MOST_INS, SAMPLES_PER_FRAME, len(INERTIAL_SENSORS))),
        ("gnss", np.float64, DOWN + 1),
        ("aiding", np.float64, len(AIDING_SENSORS)),
    ],
    align=True,
)


class Measured(NamedTuple):
    """What the units have measured in a block, in SI units, before any processing."""

    inertial: NDArray[np.float64]
    """(INS, samples, six sensors and the ADC's test input)"""
    aiding: NDArray[np.float64]
    """(aiding sensors, frames, the sensor and the ADC's test input)"""
    gnss: NDArray[np.float64]
    gnss_locked: NDArray[np.bool_]
    supply: NDArray[np.float64]
    """(frames, units), in volts"""
    bus_volts: NDArray[np.float64]


def frames_in(duration: float) -> int:
    """The frames that cover a time; at least one."""
    return max(1, math.ceil(duration * FRAME_RATE - 1e-6))


def names_in(mask: int) -> tuple[str, ...]:
    return tuple(name for unit, name in enumerate(LRUS) if mask >> unit & 1)
