"""When the aircraft stands still, and when it flies."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from bitsim.flight.tracks.altitudes import FASTEST_ROLL
from bitsim.flight.tracks.fixes import Flags, Floats, length, runs

# Speeds in m/s, lengths in metres, times in seconds.
_CREEP = 0.4
_WANDER = 12.0
_SHORTEST_STOP = 6
_CLEAR_OF_GROUND, _LIFT_OFF = 20.0, 4.0
_LEVEL = 0.5
_SHORTEST_PHASE = 15
_CATCH_UP = 120


def find_airborne(speed: Floats, altitude: Floats, marked_ground: Flags) -> Flags:
    """Flight is what climbs clear of the places where the aircraft is slow and level."""
    cruise = float(np.percentile(speed, 90))
    taxiing = speed < np.clip(0.3 * cruise, 3, 25)
    climb = np.abs(np.gradient(gaussian_filter1d(altitude, 8, mode="nearest")))
    resting = marked_ground & (speed < FASTEST_ROLL)
    for start, stop in runs(taxiing & (climb < _LEVEL)):
        # A glider into a strong wind is slow too, but it is high, and seldom stops for long.
        landed = speed[start:stop].min() < 2 or altitude[start] < altitude.min() + 100
        if start == 0 or stop == len(speed) or (landed and stop - start >= 2 * _SHORTEST_PHASE):
            resting[start:stop] = True
    flying_speed = FASTEST_ROLL if np.ptp(altitude) > _CLEAR_OF_GROUND else max(25, 0.4 * cruise)
    airborne = np.zeros(len(speed), dtype=bool)
    for start, stop in runs(~resting):
        part = slice(start, stop)
        if start == 0 and stop == len(speed):
            airborne[:] = cruise > 15 or np.ptp(altitude) > _CLEAR_OF_GROUND
            break
        first, last = start, stop
        if start > 0:
            first += _ground_roll(speed[part], altitude[part], flying_speed)
        if stop < len(speed):
            last -= _ground_roll(speed[part][::-1], altitude[part][::-1], flying_speed)
        # The altitude of a parked aircraft can wander far, as its receiver settles.
        moves = speed[part].max() > 3 or np.ptp(altitude[part]) > 5 * _CLEAR_OF_GROUND
        if moves and (last - first >= _SHORTEST_PHASE or start == 0 or stop == len(speed)):
            airborne[first : max(first, last)] = True
    for start, stop in runs(~airborne):
        if start > 0 and stop < len(speed) and stop - start < _SHORTEST_PHASE:
            airborne[start:stop] = True
    return airborne


def _ground_roll(speed: Floats, altitude: Floats, flying_speed: float) -> int:
    """The seconds until lift-off, from a start on the ground."""
    height = np.abs(altitude - altitude[0])
    clear = (height > _CLEAR_OF_GROUND) | (speed > flying_speed)
    if not clear.any():
        return len(speed)
    at = int(clear.argmax())
    rolling = (height[:at] < _LIFT_OFF) | (speed[:at] < 0.8 * speed[at])
    return int(np.flatnonzero(rolling).max(initial=0))


def stand_still(velocity: Floats, airborne: Flags, noise: Floats) -> Floats:
    """The velocity with the wander of a parked receiver taken out, and made up once under way."""
    horizontal = velocity[:, :2]
    place = np.cumsum(horizontal, axis=0)
    drift = length(gaussian_filter1d(horizontal, 2, axis=0, mode="nearest"))
    slow = (drift < _CREEP + 0.1 * np.minimum(noise, 15)) & ~airborne
    wander = _WANDER + 4 * np.minimum(noise, 15)
    for start, stop in runs(~slow):
        if (
            length(np.ptp(place[start:stop], axis=0)) < wander[start]
            and drift[start:stop].max() < 3 + noise[start] / 2
        ):
            slow[start:stop] = ~airborne[start:stop]
    standing = np.zeros(len(velocity), dtype=bool)
    for start, stop in runs(slow):
        stays = length(place[stop - 1] - place[start]) < 3 * wander[start]
        if stays and stop - start >= min(_SHORTEST_STOP, len(velocity)):
            standing[start:stop] = True
        elif not stays:
            standing[start:stop] = drift[start:stop] < 0.02
    ease = gaussian_filter1d(1.0 * maximum_filter1d(~standing, 3), 1.5, mode="nearest", radius=3)
    eased = velocity * ease[:, None]
    lost = np.cumsum(velocity - eased, axis=0)
    repaid = np.zeros(3)
    for start, stop in runs(ease > 0.999):
        stop = min(stop, start + _CATCH_UP)
        share = np.hanning(stop - start + 2)[1:-1] * drift[start:stop]
        # Never by more than a fifth of the speed, so that the direction of travel holds.
        owed = lost[start] - repaid
        owed *= min(1, 0.2 * share.sum() / max(float(length(owed)), 1e-9), (stop - start) / 20)
        owed *= min(1, 50 / max(float(length(owed)), 1e-9)) if stop - start < _CATCH_UP else 1
        eased[start:stop] += np.outer(share / max(share.sum(), 1e-9), owed)
        repaid += owed
    return eased
