import itertools
import math

import numpy as np
import pytest
from pyins import sim

from bitsim import InputError
from bitsim.flight.phases import PHASES
from bitsim.flight.profiles import PROFILES
from bitsim.flight.settings import FlightSettings
from bitsim.flight.truth import Flight
from bitsim.system import ALTITUDE, HEADING, LONGITUDE, ROLL


def motion(**settings):
    return FlightSettings.model_validate(settings).motion()


@pytest.mark.parametrize("profile", PROFILES)
def test_a_profile_goes_gate_to_gate_in_half_an_hour(profile):
    flown = motion(profile=profile)
    assert flown.duration == 1800
    assert flown.airborne[239:1502].all()
    assert [PHASES[n] for n, _ in itertools.groupby(Flight(flown).phases)] == [
        *("alignment", "taxi", "take-off", "climb", "cruise", "descent", "approach"),
        *("landing", "taxi", "parked"),
    ]


def test_profiles_are_what_their_names_say():
    longitude = np.degrees(Flight(motion(profile="date-line")).navigation[:, LONGITUDE])
    assert longitude[0] < 180 < longitude[-1]
    assert np.degrees(motion(profile="steep-turns").attitude[:, 0]).max() > 55


@pytest.mark.parametrize("seconds", [1300, 7200])
def test_duration_changes_only_the_cruise(seconds):
    usual, changed = motion(), motion(duration=f"{seconds}s")
    assert changed.duration == seconds
    np.testing.assert_allclose(changed.airspeed[:570], usual.airspeed[:570])
    np.testing.assert_allclose(changed.airspeed[-630:], usual.airspeed[-630:])


def test_a_written_turn_banks_as_physics_says():
    start = {"speed": "100m/s", "altitude": "1000m", "heading": "350deg"}
    legs = [{"duration": "10s"}, {"duration": "40s", "heading": "110deg"}, {"duration": "10s"}]
    flight = Flight(motion(start=start, leg=legs, air={"roughness": 0, "wind": "0m/s"}))
    assert flight.navigation[30, ROLL] == pytest.approx(math.atan(100 * math.radians(3) / 9.80665))
    assert math.degrees(flight.navigation[-1, HEADING]) == pytest.approx(470)
    assert flight.navigation[-1, ALTITUDE] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (
            {"leg": [{"duration": "60s"}, {"duration": "20s", "speed": "500m/s"}]},
            "#2 changes speed",
        ),
        ({"leg": [{"duration": "60s", "altitude": "900m"}]}, "#1 climbs"),
        ({"leg": [{"duration": "60s"}], "duration": "2min"}, "cruise = true"),
        (
            {
                "leg": [{"duration": "1h"}],
                "start": {"latitude": "84deg", "heading": "0deg", "speed": "200m/s"},
            },
            "beyond 85°",
        ),
    ],
)
def test_impossible_legs_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        Flight(motion(**settings))


def test_rates_and_forces_agree_with_python_ins():
    flight = Flight(motion(profile="steep-turns"))
    truth = flight.sample(4500, 1500)
    state, times = truth.state, np.arange(1500) / 10
    place = np.column_stack([np.degrees(state[:, :2]), state[:, 2]])
    _, imu = sim.generate_imu(
        times, place[0], np.degrees(state[:, 6:9]), state[:, 3:6], "increment"
    )
    ours = truth.inertial.reshape(-1, 5, 6).mean(axis=1)[5:-5]
    theirs = imu.to_numpy()[5:-5] * 10
    np.testing.assert_allclose(ours[:, :3], theirs[:, :3], atol=2e-6)
    np.testing.assert_allclose(ours[:, 3:], theirs[:, 3:], atol=1e-4)
