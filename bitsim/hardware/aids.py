"""GNSS, the two compasses and air data, each with errors that are correlated in time."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bitsim.compiled import kernel
from bitsim.datasheet import (
    AIDING,
    BARO_SCALE,
    FULL_DIRECTIVE_FORCE,
    GNSS_ALTITUDE,
    GNSS_POSITION,
    GNSS_VELOCITY,
    MAGNETIC_DEVIATION,
    Wander,
)
from bitsim.earth import MEAN_RADIUS
from bitsim.flight.truth import FIELD_STRENGTH, TRUE_AIRSPEED, VARIATION, VIBRATION
from bitsim.hardware.inertial import accepted
from bitsim.streams import stream
from bitsim.system import (
    AIRSPEED,
    ALTITUDE,
    BARO_ALTITUDE,
    DOWN,
    FRAME_TIME,
    HEADING,
    LATITUDE,
    LONGITUDE,
    MAGNETIC_HEADING,
    TRUE_HEADING,
)

# Errors grow no further below this directive force.
_WEAKEST_FIELD = 0.15


class _Errors:
    """Gauss–Markov errors with white noise on top, one column for each `Wander`."""

    def __init__(self, wanders: Sequence[Wander], random: np.random.Generator) -> None:
        self._random = random
        self._noise, error, time = np.array(wanders).T.copy()
        self._kept = np.exp(-FRAME_TIME / time)
        self._kick = error * np.sqrt(1 - self._kept**2)
        self._now = error * accepted(random, len(wanders))

    def next(self, frames: int) -> NDArray[np.float64]:
        draws = self._random.standard_normal((frames, 2, len(self._now)))
        return _wander(self._now, self._kept, self._kick, self._noise, draws)


@kernel
def _wander(
    now: NDArray[np.float64],
    kept: NDArray[np.float64],
    kick: NDArray[np.float64],
    noise: NDArray[np.float64],
    draws: NDArray[np.float64],
) -> NDArray[np.float64]:
    errors = np.empty((len(draws), len(now)))
    for frame in range(len(draws)):
        for n in range(len(now)):
            now[n] = kept[n] * now[n] + kick[n] * draws[frame, 0, n]
            errors[frame, n] = now[n] + noise[n] * draws[frame, 1, n]
    return errors


class Gnss:
    def __init__(self, seed: int) -> None:
        wanders = [GNSS_POSITION, GNSS_POSITION, GNSS_ALTITUDE, *[GNSS_VELOCITY] * 3]
        self._errors = _Errors(wanders, stream(seed, "gnss"))

    def sense(self, state: NDArray[np.float64]) -> NDArray[np.float64]:
        """Latitude, longitude, altitude and velocity, for each frame."""
        fix = self._errors.next(len(state))
        fix[:, LATITUDE] /= MEAN_RADIUS
        fix[:, LONGITUDE] /= MEAN_RADIUS * np.cos(state[:, LATITUDE])
        return fix + state[:, : DOWN + 1]


class AidingSensors:
    def __init__(self, seed: int) -> None:
        made = stream(seed, "aiding.build")
        self._errors = _Errors(AIDING, stream(seed, "aiding"))
        self._deviation = MAGNETIC_DEVIATION * float(accepted(made))
        self._deviation_phase = made.uniform(0, math.tau)
        self._baro_scale = 1 + BARO_SCALE * float(accepted(made))

    def sense(self, state: NDArray[np.float64]) -> NDArray[np.float64]:
        """One row for each frame, in the order of `AIDING_SENSORS`."""
        read = self._errors.next(len(state))
        # Both compasses lose their hold on north towards their poles.
        read[:, TRUE_HEADING] *= _weakness(np.cos(state[:, LATITUDE]))
        read[:, TRUE_HEADING] += state[:, HEADING]
        magnetic = state[:, HEADING] - state[:, VARIATION]
        read[:, MAGNETIC_HEADING] += self._deviation * np.sin(magnetic + self._deviation_phase)
        read[:, MAGNETIC_HEADING] *= _weakness(state[:, FIELD_STRENGTH])
        read[:, MAGNETIC_HEADING] += magnetic
        # Gusts: the rougher the air, the more the airspeed strays.
        read[:, AIRSPEED] *= np.maximum(state[:, VIBRATION], 1)
        read[:, AIRSPEED] += state[:, TRUE_AIRSPEED]
        read[:, BARO_ALTITUDE] += self._baro_scale * state[:, ALTITUDE]
        return read


def _weakness(force: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.maximum(1, FULL_DIRECTIVE_FORCE / np.maximum(force, _WEAKEST_FIELD))
