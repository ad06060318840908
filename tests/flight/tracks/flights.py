"""Generated flights, and an integrator that shares no code with the smoother."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from bitsim.flight.tracks.fixes import Recording

G = 9.80665
NOON = 1_704_196_800


def radii(latitude, altitude):
    a, b = 6378137.0, 6356752.314245
    w = np.hypot(a * np.cos(latitude), b * np.sin(latitude))
    return (a * b) ** 2 / w**3 + altitude, a**2 / w + altitude


def integrate(start, velocity):
    """Latitude and longitude in degrees and altitude, each second, from north-east-down rows."""
    time = np.arange(4 * len(velocity) - 3) / 4
    north, east, down = CubicSpline(np.arange(len(velocity)), velocity)(time).T
    altitude = start[2] - cumulative_trapezoid(down, time, initial=0)
    latitude = np.full(len(time), start[0])
    for _ in range(5):
        rate = north / radii(latitude, altitude)[0]
        latitude = start[0] + cumulative_trapezoid(rate, time, initial=0)
    rate = east / (radii(latitude, altitude)[1] * np.cos(latitude))
    longitude = start[1] + cumulative_trapezoid(rate, time, initial=0)
    return np.degrees(latitude[::4]), np.degrees(longitude[::4]), altitude[::4]


def generate(speed, turn=0.0, climb=0.0, start=(48, 11, 500), heading=30.0):
    """The true positions, from each second's speed, turn (deg/s) and climb."""
    speed = np.asarray(speed, dtype=float)
    course = np.radians(heading + np.cumsum(turn + 0 * speed))
    velocity = np.column_stack([speed * np.cos(course), speed * np.sin(course), 0 * speed - climb])
    return integrate((*np.radians(start[:2]), start[2]), velocity)


def record(truth, every=1, noise=0.0, jitter=0.0, seed=0):
    rng = np.random.default_rng(seed)
    seconds = np.arange(len(truth[0]))
    time = seconds[::every].astype(float)
    taken = np.clip(time + jitter * rng.standard_normal(len(time)) * (time > 0), 0, seconds[-1])
    latitude, longitude, altitude = (np.interp(taken, seconds, values) for values in truth)
    north, east, up = noise * rng.standard_normal((3, len(time)))
    longitude += east / (111e3 * np.cos(np.radians(latitude)))
    return Recording(time, latitude + north / 111e3, (longitude + 180) % 360 - 180, altitude + up)


def rows_of(recording):
    return np.column_stack(
        [recording.time, recording.latitude, recording.longitude, recording.altitude]
    )


def apart(first, second):
    """Metres between positions in degrees, by the haversine formula."""
    lat1, lon1, lat2, lon2 = map(np.radians, (*first[:2], *second[:2]))
    across = np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371e3 * np.arcsin(np.sqrt(np.sin((lat2 - lat1) / 2) ** 2 + across))


def flown(motion):
    return integrate(motion.start, motion.velocity)


def assert_within_envelope(motion):
    seconds = np.arange(len(motion.velocity))
    time = np.arange(0, seconds[-1], 0.2)
    velocity, attitude = (
        CubicSpline(seconds, motion.velocity),
        CubicSpline(seconds, motion.attitude),
    )
    roll, pitch, _ = np.degrees(np.abs(attitude(time)).max(axis=0))
    assert roll <= 60 and pitch <= 30
    assert np.degrees(np.abs(attitude(time, 1)).max()) <= 35
    assert np.hypot(*velocity(time, 1).T[:2]).max() <= 1.8 * G
    assert np.abs(velocity(time, 1)[:, 2]).max() <= G
    assert np.linalg.norm(velocity(time), axis=1).max() <= 700
    altitude = motion.start[2] - velocity.antiderivative()(time)[:, 2]
    assert altitude.min() >= -500 and altitude.max() <= 25_000
    assert not motion.attitude[~motion.airborne, :2].any()


def assert_same(first, second):
    assert first.start == second.start
    for name in ("velocity", "attitude", "airspeed", "airborne"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
