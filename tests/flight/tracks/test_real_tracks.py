import csv
import functools

import numpy as np
import pytest

from bitsim.flight.tracks import TrackOptions, load_track
from bitsim.flight.tracks.load import read_recording
from tests.flight.tracks.flights import apart, assert_within_envelope, flown

AIRLINERS = ["flightradar24.csv", "pacific.csv", "opensky.csv", "flightaware.kml"]
LOGGERS = ["g1000-sr22.csv", "g1000-t182t.csv", "g1000-t182t.gpx", "glider.igc", "glider.nmea"]


@pytest.fixture(scope="module")
def track(shared_data):
    return functools.cache(lambda name: load_track(shared_data / "tracks" / name))


def misses(path, motion):
    fixes = read_recording(path, TrackOptions())
    known = np.isfinite(fixes.time + fixes.latitude)
    time = fixes.time[known] - fixes.time[known].min()
    on_path = [np.interp(time, np.arange(len(values)), values) for values in flown(motion)]
    return apart(on_path, (fixes.latitude[known], fixes.longitude[known]))


@pytest.mark.parametrize("name", AIRLINERS + LOGGERS)
def test_the_flight_follows_the_fixes_to_the_end(shared_data, track, name):
    assert_within_envelope(track(name))
    miss = misses(shared_data / "tracks" / name, track(name))
    # An airliner's fixes are stamped to the second or worse, which is 250 m.
    assert max(np.median(miss), np.median(miss[-15:])) < (250 if name in AIRLINERS else 8)


@pytest.mark.parametrize("name", AIRLINERS)
def test_an_airliner_flies_like_one(track, name):
    motion = track(name)
    assert np.degrees(np.abs(motion.attitude[:, 0])).max() < 33
    assert np.abs(np.diff(motion.airspeed))[motion.airspeed[1:] > 200].max() < 1.2
    assert 9000 < flown(motion)[2].max() < 12500


def test_the_longest_pacific_gaps_are_near_great_circles(shared_data, track):
    time = read_recording(shared_data / "tracks/pacific.csv", TrackOptions()).time
    motion = track("pacific.csv")
    path = np.array(flown(motion))
    for leg in np.argsort(np.diff(time))[-3:]:
        gap = slice(int(time[leg] - time[0]), int(time[leg + 1] - time[0]))
        along = apart(path[:, gap][:, :-1], path[:, gap][:, 1:]).sum()
        assert along < 1.002 * apart(path[:, gap.start], path[:, gap.stop])
        assert motion.airspeed[gap] == pytest.approx(290, abs=40)


def test_the_glider_circles(track):
    roll, _, heading = np.degrees(track("glider.igc").attitude).T
    circling = np.abs(heading[60:] - heading[:-60]) > 600
    assert circling.sum() > 1500
    assert 30 < np.median(np.abs(roll[30:-30][circling])) < 48


def test_one_flight_in_two_formats_agrees(track):
    table, gpx = track("g1000-t182t.csv"), track("g1000-t182t.gpx")
    assert apart(flown(table), flown(gpx)).max() < 1
    assert np.abs(flown(table)[2] - flown(gpx)[2]).max() < 15  # GNSS against barometric
    assert np.degrees(np.abs(table.attitude - gpx.attitude)).max() < 2
    assert (table.airborne != gpx.airborne).sum() < 5


@pytest.mark.parametrize("name", ["g1000-sr22.csv", "g1000-t182t.csv"])
def test_the_attitude_matches_what_the_aircraft_logged(shared_data, track, name):
    lines = (shared_data / "tracks" / name).read_text("latin-1").splitlines()[2:-1]
    rows = [row for row in csv.DictReader(lines, skipinitialspace=True) if row["Latitude"]]
    clock = np.array(
        [np.dot(list(map(int, r["Lcl Time"].split(":"))), [3600, 60, 1]) for r in rows]
    )
    logged = {
        key: np.array([float(row[key] or "nan") for row in rows])
        for key in ("Roll", "Pitch", "HDG", "MagVar", "GndSpd")
    }
    motion, seconds = track(name), clock - clock[0]
    roll, pitch, heading = np.degrees(motion.attitude[seconds]).T
    crab = (heading - logged["HDG"] - logged["MagVar"] + 180) % 360 - 180
    knots = np.hypot(*motion.velocity[seconds, :2].T) * 3600 / 1852
    errors = [roll - logged["Roll"], pitch - logged["Pitch"], crab, knots - logged["GndSpd"]]
    rms = np.sqrt(np.nanmean(np.array(errors)[:, motion.airborne[seconds]] ** 2, axis=1))
    print(rms)
    # The heading differs by the drift in the wind, which a track cannot show.
    assert (rms < [2.5, 3, 10, 1.5]).all()
