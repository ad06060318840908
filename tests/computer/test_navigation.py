import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitsim.computer.checks import SWITCHABLE
from bitsim.computer.sample_flight import SampleFlight
from bitsim.computer.stage import INPUT

LATITUDES = st.floats(-math.radians(85), math.radians(85))
ANGLES = st.floats(-math.pi, math.pi)


def unit_vector(latitude, longitude):
    cosine = np.cos(latitude)
    return np.array([cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)])


@given(LATITUDES, ANGLES, ANGLES, st.floats(0, 700), st.floats(-1, 1))
def test_it_follows_any_flight_with_no_alarm(
    run, metres, latitude, longitude, heading, speed, turn
):
    turn_rate = turn * min(0.3, 19.6 / max(speed, 1))
    inputs, truth = SampleFlight(latitude, longitude, heading, speed, turn_rate, 0.1).fly(1500)
    outputs, events = run(inputs)
    assert not events
    assert outputs["valid"].all()
    assert metres(outputs, *truth.T).max() < 15


@given(LATITUDES, ANGLES, ANGLES, ANGLES, st.floats(-7, 0))
def test_distance_and_bearing_agree_with_vectors(run, latitude, longitude, up, right, exponent):
    inputs, _ = SampleFlight(latitude, longitude).fly(2)
    goal = np.clip(latitude + up * 10**exponent, -math.pi / 2, math.pi / 2)
    waypoint = float(goal), longitude + right * 10**exponent
    outputs, events = run(inputs, waypoint=waypoint)
    last = outputs[-1]
    here, there = unit_vector(last["latitude"], last["longitude"]), unit_vector(*waypoint)
    angle = math.atan2(np.linalg.norm(np.cross(here, there)), here @ there)
    north = unit_vector(last["latitude"] + math.pi / 2, last["longitude"])
    bearing = math.atan2(np.cross(north, here) @ there, north @ there)
    assert not events
    assert last["distance"] == pytest.approx(angle * 6371e3, rel=4e-7, abs=0.03)
    aside = abs(np.angle(np.exp(1j * (last["bearing"] - bearing)))) * math.sin(angle)
    assert aside < 5e-7 * angle + 5e-9


def test_no_alarm_over_the_waypoint_or_its_antipode(run):
    inputs, truth = SampleFlight(speed=2.0).fly(400)
    latitude, longitude = truth[200]
    for waypoint in (latitude, longitude), (-latitude, longitude + math.pi):
        assert run(inputs, waypoint=waypoint)[1] == []


@pytest.mark.parametrize("seed", range(4))
def test_no_input_is_ever_blamed_on_the_computer(run, seed):
    rng = np.random.default_rng(seed)
    inputs = np.zeros(30_000, INPUT)
    hold = [1, 3, 40, 400][seed]
    ranges = {"latitude": math.pi / 2, "gnss_latitude": math.pi / 2, "north": 2108, "east": 2108}
    for name in INPUT.names[:8]:
        size = ranges.get(name, 100 if name == "acceleration" else math.pi)
        values = rng.uniform(-size, size, len(inputs))
        odd = rng.random(len(inputs)) < 0.2
        values[odd] = rng.choice([size, -size, size, 0, 1e30, np.nan, np.inf], odd.sum())
        inputs[name] = np.repeat(values, hold)[: len(inputs)]
    for name in INPUT.names[8:]:
        inputs[name] = np.repeat(rng.random(len(inputs)) < 0.8, hold)[: len(inputs)]
    outputs, events = run(inputs, waypoint=(rng.uniform(-1.5, 1.5), rng.uniform(-3, 3)))
    assert not events
    assert outputs["running"].all()


def test_the_checks_do_not_change_a_healthy_output(run):
    inputs, _ = SampleFlight().fly(120)
    expected, _ = run(inputs, checks="none")
    for checks in itertools.chain(*(itertools.combinations(SWITCHABLE, n) for n in (1, 2, 6, 7))):
        outputs, events = run(inputs, checks=checks)
        assert (outputs.tolist(), events) == (expected.tolist(), []), checks


def test_it_learns_the_velocity_error_and_coasts(run, metres):
    inputs, truth = SampleFlight(velocity_error=2.0, turn_rate=0.0).fly(6000)
    inputs["gnss_valid"][3000:] = False
    outputs, _ = run(inputs)
    unlearned = 2.0 * math.sqrt(2) * 300
    assert outputs["valid"].all()
    assert metres(outputs, *truth.T)[-1] < unlearned / 20


def test_it_is_bounded_with_a_very_poor_inertial_velocity(run, metres):
    inputs, truth = SampleFlight(velocity_error=50 / math.sqrt(2)).fly(3000)
    errors = metres(run(inputs)[0], *truth.T)
    assert errors.max() < 400
    assert errors[-1] < 15


@pytest.mark.parametrize("lost", [["gnss"], ["inertial"], ["gnss", "inertial"], ["power"]])
def test_it_is_right_as_soon_as_a_source_returns(run, metres, lost):
    inputs, truth = SampleFlight().fly(3000)
    powered = np.ones(3000, bool)
    inputs["north"][1000:2000] += np.linspace(0, 20, 1000) * np.linspace(1, 0, 1000)
    for source in lost:
        (powered if source == "power" else inputs[f"{source}_valid"])[1000:2000] = False
    outputs, events = run(inputs, powered=powered)
    assert not events
    assert outputs["valid"][1000:2000].tolist() == [lost in (["gnss"], ["inertial"])] * 1000
    assert outputs["running"].tolist() == powered.tolist()
    assert outputs["valid"][2000:].all()
    assert metres(outputs, *truth.T)[2000:].max() < 15


def test_without_gnss_it_starts_from_the_inertial_position(run, metres):
    inputs, _ = SampleFlight().fly(5)
    inputs["latitude"] += 0.01
    inputs["gnss_valid"] = False
    assert metres(run(inputs)[0], inputs["latitude"], inputs["longitude"])[0] < 0.02


@pytest.mark.parametrize(("measured", "plausible"), [(15.0, True), (0.0, False), (-15.0, False)])
def test_the_speed_rises_only_under_acceleration(run, measured, plausible):
    inputs, _ = SampleFlight(heading=0.0, turn_rate=0.0).fly(200)
    inputs["north"] += 1.5 * np.clip(np.arange(200) - 99, 0, 50)
    inputs["acceleration"][100:150] = measured
    outputs, events = run(inputs)
    assert not events
    assert outputs["valid"][105:150].tolist() == [plausible] * 45
    assert outputs["valid"][153:].all()
    assert run(inputs, checks="none")[0]["valid"].all()
