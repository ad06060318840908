"""Tests the monitors themselves, by playing them faults that each must find.

The stimulus goes through the real checks, a bus loop-back and the comparators as they are now. It
uses the default thresholds, so that a threshold that a user has widened is not taken for a fault.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from bitsim.bite.comparators import EVERY_MONITOR, Comparators
from bitsim.bite.monitors import MONITOR_COUNT, MONITOR_NAMES
from bitsim.bite.receiver import Receiver
from bitsim.bite.settings import BiteSettings
from bitsim.bite.system_level import Cockpit, SystemLevel
from bitsim.bite.unit_level import STIMULUS_SAMPLES, UnitLevel
from bitsim.bus.layout import NO_SOLUTION, SILENT, layout
from bitsim.bus.transmitter import transmit
from bitsim.datasheet import SUPPLY_VOLTAGE, SystemSettings
from bitsim.system import (
    AIDING_SENSORS,
    AIRDATA,
    DOWN,
    GNSS,
    GYROCOMPASS,
    MAGCOMPASS,
    READINGS,
    SAMPLES_PER_FRAME,
    SENSOR_UNITS,
    Measured,
)

_SYSTEM, _BITE = SystemSettings(), BiteSettings()
# Long enough for the CUSUM to settle and start.
_FRAMES = 50


def broken_monitors(comparators: Comparators, frame: int, off: tuple[str, ...]) -> dict[str, str]:
    """Each monitor that fails its test in this frame, and how."""
    always = int(comparators.fire_when_low[frame])
    never = EVERY_MONITOR & ~_answering(int(comparators.fire_when_high[frame]))
    return {
        name: "always fires" if always >> monitor & 1 else "never fires"
        for monitor, name in enumerate(MONITOR_NAMES)
        if (always | never) >> monitor & 1 and name not in off
    }


@functools.cache
def _answering(fire_when_high: int) -> int:
    working = np.full(_FRAMES, fire_when_high)
    quiet = np.zeros(_FRAMES, READINGS)
    wrong_sensors, wrong_solution, wrong_sources = quiet.copy(), quiet.copy(), quiet.copy()
    wrong_sensors["inertial"][-3:, 0] = 1
    wrong_solution["navigation"][:, 0] = (0.1, 0.1, 1e4, 100, 100, 100, 1, 1, 1)
    wrong_sources["gnss"] = (0.1, 0.1, 0, 100, 100, 0)
    wrong_sources["aiding"] = (1, -1, 300, 0)
    wrong_altitude = quiet.copy()
    wrong_altitude["aiding"] = (0, 0, 0, 1e4)
    fired = _play(quiet, working, damage_wiring=True) | _play(quiet, working, volts=0)
    for readings in (wrong_sensors, wrong_solution, wrong_sources, wrong_altitude):
        fired |= _play(readings, working)
    return fired | _play_to_units(working)


def _play(
    readings: NDArray[np.void],
    working: NDArray[np.int64],
    damage_wiring: bool = False,
    volts: float = SUPPLY_VOLTAGE,
) -> int:
    buses, status = layout(_SYSTEM.ins), np.zeros((_FRAMES, SENSOR_UNITS), np.int64)
    cockpit = Cockpit(np.full((_FRAMES, 2), float(volts)), np.zeros(_FRAMES, np.int64))
    if damage_wiring:
        status[:, GNSS], status[:, GYROCOMPASS] = NO_SOLUTION, SILENT
    words = transmit(buses, 0, readings, status)
    if damage_wiring:
        words[:, buses.of(MAGCOMPASS)] ^= 1 << 20
        words[:, buses.of(AIRDATA)] = words[0, buses.of(AIRDATA)]
    received = Receiver(buses, _BITE.bus.max_age).receive(0, words)
    bite = SystemLevel(_SYSTEM, _BITE)
    bite.run(received, cockpit, working, np.zeros((_FRAMES, MONITOR_COUNT)))
    return bite.fired


def _play_to_units(working: NDArray[np.int64]) -> int:
    """Sensors that leap to the rail and stay there, with no supply and no test voltage."""
    units = UnitLevel(_SYSTEM, _BITE)
    units.power_up(np.zeros((_SYSTEM.ins, 2 * STIMULUS_SAMPLES, 7)))
    inertial = np.zeros((_SYSTEM.ins, _FRAMES * SAMPLES_PER_FRAME, 7))
    inertial[:, 1:, :6] = _SYSTEM.adc.inertial_ranges
    measured = Measured(
        inertial,
        np.zeros((len(AIDING_SENSORS), _FRAMES, 2)),
        np.zeros((_FRAMES, DOWN + 1)),
        np.ones(_FRAMES, bool),
        np.zeros((_FRAMES, SENSOR_UNITS)),
        np.zeros((_FRAMES, 2)),
    )
    flags = units.run(measured, working, np.zeros((_FRAMES, MONITOR_COUNT)))
    return int(np.bitwise_or.reduce(flags, axis=None))
