"""What a replay takes for a fault, for each kind of sensor, and why."""

import math
from typing import Annotated, NamedTuple

from pydantic import Field

from bitsim.bite.settings import AccelerationLimit, RateLimit, Time
from bitsim.inputs.documents import Section, quantity
from bitsim.inputs.quantities import STANDARD_GRAVITY

FieldLimit = Annotated[float, quantity("uT"), Field(gt=0, le=1)]
_DEG = math.pi / 180


class ReplaySettings(Section):
    # The least sudden change worth a message, however quiet the sensors are. Below it, sound MEMS
    # parts move with temperature and vibration, and compasses with the motors' current.
    gyro_step: RateLimit = 1.5 * _DEG
    accel_step: AccelerationLimit = 0.5
    mag_step: FieldLimit = 20e-6
    # The most that two sound sensors differ by for good. For accelerometers it is at 1 g, and
    # takes in a few degrees of mounting.
    gyro_offset: RateLimit = 5 * _DEG
    accel_offset: AccelerationLimit = 1.5
    mag_offset: FieldLimit = 25e-6
    persistence: Time = 1.0
    # Offsets are followed over this time, and noise over half of it.
    memory: Time = 60.0
    # Loggers drop data for seconds at a time, so only a longer silence is the sensor's.
    timeout: Time = 5.0
    false_alarm: Annotated[float, Field(ge=1e-30, lt=0.5)] = 1e-9


class SensorKind(NamedTuple):
    name: str
    unit: str
    """In which people read it."""
    first_axis: int
    """Its place among the parity test's six axes."""
    steady_field: float
    """The size of what it reads at rest, against which mounting and offset look alike."""
    lowest_range: float
    """No common part clips below this."""
    violent: float
    """A sample-to-sample jolt, or a disagreement, that only a blow gives."""


GYRO = SensorKind("gyro", "deg/s", 0, 0.0, 240 * _DEG, 100 * _DEG)
ACCEL = SensorKind("accel", "m/s2", 3, STANDARD_GRAVITY, 1.9 * STANDARD_GRAVITY, 30.0)
MAG = SensorKind("mag", "uT", 0, 50e-6, math.inf, math.inf)
KINDS = (GYRO, ACCEL, MAG)
