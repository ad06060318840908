"""Flight phases, derived from the motion."""

import numpy as np
from numpy.typing import NDArray

from bitsim.flight.motion import Motion

PHASES = (
    *("alignment", "taxi", "take-off", "climb", "cruise"),
    *("descent", "approach", "landing", "parked"),
)
ALIGNMENT, TAXI, TAKE_OFF, CLIMB, CRUISE, DESCENT, APPROACH, LANDING, PARKED = range(len(PHASES))

_MOVING_SPEED, _RUNWAY_SPEED = 0.5, 15.0
_LEVEL_RATE, _LEVEL_SECONDS = 1.0, 30
_TAKE_OFF_HEIGHT, _APPROACH_HEIGHT, _FLARE_HEIGHT = 100.0, 800.0, 15.0


def derive_phases(motion: Motion, altitude: NDArray[np.float64]) -> NDArray[np.int8]:
    """The phase of each second, as a place in `PHASES`."""
    speed = np.hypot(motion.velocity[:, 0], motion.velocity[:, 1])
    airborne = motion.airborne
    padded = np.pad(altitude, _LEVEL_SECONDS // 2, mode="reflect", reflect_type="odd")
    climb = (padded[_LEVEL_SECONDS:] - padded[:-_LEVEL_SECONDS]) / _LEVEL_SECONDS
    phases = np.select(
        [~airborne, climb > _LEVEL_RATE, climb < -_LEVEL_RATE], [TAXI, CLIMB, DESCENT], CRUISE
    ).astype(np.int8)
    moving = airborne | (speed > _MOVING_SPEED)
    phases[_while(~moving[::-1])[::-1]] = PARKED
    phases[_while(~moving)] = ALIGNMENT
    rolling = ~airborne & (speed > _RUNWAY_SPEED)
    for edge in np.flatnonzero(np.diff(airborne)) + 1:
        before, after = slice(edge - 1, None, -1), slice(edge, None)
        height = np.where(airborne, altitude - altitude[edge], np.inf)
        if airborne[edge]:
            phases[before][_while(rolling[before])] = TAKE_OFF
            phases[after][_while(height[after] < _TAKE_OFF_HEIGHT)] = TAKE_OFF
        else:
            low = min(_APPROACH_HEIGHT, np.ptp(altitude[:edge]) / 2)
            phases[before][_while(height[before] < low)] = APPROACH
            phases[before][_while(height[before] < _FLARE_HEIGHT)] = LANDING
            phases[after][_while(rolling[after])] = LANDING
    return phases


def _while(holds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.logical_and.accumulate(holds)
