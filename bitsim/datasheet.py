"""What is fitted, and how good it is said to be. The hardware obeys it; the BITE relies on it.

Errors are one standard deviation. A unit's fixed errors are cut off at `ACCEPTANCE` deviations,
since a worse one would not leave the factory.
"""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from bitsim.errors import suggestion
from bitsim.inputs.documents import Acceleration, AngularRate, Section, Voltage
from bitsim.inputs.quantities import STANDARD_GRAVITY, unit_size
from bitsim.system import COMPUTER1, GNSS, LRUS, POWER1

ACCEPTANCE = 3.0
_DEG, _DEG_H, _DEG_ROOT_H = unit_size("deg"), unit_size("deg/h"), unit_size("deg/sqrt(h)")
_UG = unit_size("ug")


class Triad(NamedTuple):
    bias: float
    drift: float
    """The slow wander of the bias, with the correlation time `DRIFT_TIME`."""
    noise: float
    """White noise density: the random walk of the integral, per root second."""
    scale: float
    misalignment: float


class Grade(NamedTuple):
    gyro: Triad
    accel: Triad


GRADES = {
    "navigation": Grade(
        Triad(0.01 * _DEG_H, 0.002 * _DEG_H, 0.002 * _DEG_ROOT_H, 5e-6, 10e-6),
        Triad(50 * _UG, 10 * _UG, 10 * _UG, 50e-6, 20e-6),
    ),
    "tactical": Grade(
        Triad(1 * _DEG_H, 0.3 * _DEG_H, 0.05 * _DEG_ROOT_H, 150e-6, 200e-6),
        Triad(1000 * _UG, 100 * _UG, 50 * _UG, 300e-6, 200e-6),
    ),
    "mems": Grade(
        Triad(200 * _DEG_H, 20 * _DEG_H, 1 * _DEG_ROOT_H, 3000e-6, 2000e-6),
        Triad(10000 * _UG, 500 * _UG, 200 * _UG, 3000e-6, 2000e-6),
    ),
}
DRIFT_TIME = 1800.0
# An INS that cannot find north this well by itself is aligned to a stored heading.
STORED_HEADING_ERROR = 0.5 * _DEG
BARO_LOOP_TIME = 30.0

# Each mount shakes on its own: peak angle (rad) and peak speed (m/s), in smooth cruise.
ANGULAR_VIBRATION, LINEAR_VIBRATION = 10e-6, 2e-3
VIBRATION_BAND = (7.0, 19.0)
ROUGHEST = 4.0


class Wander(NamedTuple):
    """White noise in each reading, on top of a Gauss–Markov error."""

    noise: float
    error: float
    time: float


GNSS_POSITION = Wander(0.3, 2.0, 120.0)
GNSS_ALTITUDE = Wander(0.5, 4.0, 120.0)
GNSS_VELOCITY = Wander(0.02, 0.015, 10.0)
AIDING = (
    Wander(0.05 * _DEG, 0.15 * _DEG, 300.0),
    Wander(0.2 * _DEG, 0.3 * _DEG, 120.0),
    Wander(0.15, 0.4, 5.0),
    Wander(0.4, 6.0, 900.0),
)
AIDING_RANGES = (math.pi, math.pi, 1024.0, 32768.0)
MAGNETIC_DEVIATION = 0.3 * _DEG
BARO_SCALE = 0.0015
# Compass errors grow as the directive force falls below this share of its greatest.
FULL_DIRECTIVE_FORCE = 0.5

SUPPLY_VOLTAGE = 28.0
DEAD_VOLTAGE = 9.0
# The test input of each ADC, as a share of full scale. Its sign alternates, to toggle every bit.
ADC_TEST_LEVEL = 0.6

Feed = Literal["power1", "power2", "both"]
_FEEDS: dict[str, Feed] = {
    "ins1": "power1",
    "ins2": "power2",
    "gnss": "power1",
    "gyrocompass": "power2",
    "magcompass": "power1",
}
_FEED_MASKS = {"power1": 0b01, "power2": 0b10, "both": 0b11}


class AdcSettings(Section):
    bits: Annotated[int, Field(ge=8, le=32)] = 24
    # The ARINC 429 labels carry no more than these ranges.
    gyro_range: Annotated[AngularRate, Field(ge=10 * _DEG, le=128.001 * _DEG)] = 128 * _DEG
    accel_range: Annotated[Acceleration, Field(ge=14.7, le=39.23)] = 4 * STANDARD_GRAVITY
    reference: Annotated[Voltage, Field(gt=0, le=28)] = 2.5

    @property
    def inertial_ranges(self) -> tuple[float, ...]:
        return (self.gyro_range,) * 3 + (self.accel_range,) * 3

    def step(self, full_scale: float) -> float:
        """The value of one count."""
        return full_scale / 2 ** (self.bits - 1)


class SystemSettings(Section):
    """The scenario's `[system]` table."""

    ins: Annotated[int, Field(ge=2, le=4)] = 3
    grade: Literal["navigation", "tactical", "mems"] = "navigation"
    adc: AdcSettings = AdcSettings()
    power: dict[str, Feed] = Field(default_factory=dict)

    @field_validator("grade", mode="before")
    @classmethod
    def _any_case(cls, grade: object) -> object:
        return grade.lower() if isinstance(grade, str) else grade

    @model_validator(mode="after")
    def _feeds_name_units(self) -> Self:
        for name in self.power:
            if name not in self.sensor_units:
                raise ValueError(f"power: no unit '{name}'. {suggestion(name, self.sensor_units)}")
        return self

    @property
    def inertial(self) -> Grade:
        return GRADES[self.grade]

    @property
    def sensor_units(self) -> tuple[str, ...]:
        return LRUS[: self.ins] + LRUS[GNSS:POWER1]

    def lrus(self, computers: int) -> tuple[str, ...]:
        return self.sensor_units + LRUS[POWER1 : COMPUTER1 + computers]

    def feed(self, lru: str) -> int:
        """The power buses that feed a unit: bit 0 is power1, and bit 1 is power2."""
        return _FEED_MASKS[self.power.get(lru, _FEEDS.get(lru, "both"))]
