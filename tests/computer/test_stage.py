import copy
import pickle

import numpy as np
import pytest

from bitsim.computer.sample_flight import SampleFlight
from bitsim.computer.stage import Computers, ComputerSettings, Upset
from bitsim.computer.sweep import WAYPOINT

INPUTS, _ = SampleFlight().fly(1500)
POWER = np.ones(len(INPUTS), bool)
PARTS = ["ram", "rom", "register", "pc", "alu"]


def states(events):
    return [event.state for event in events]


@pytest.fixture(scope="module")
def clean(run):
    return run(INPUTS)[0]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("upset", "check"),
    [
        (Upset(0, "ram", "flip", 20, frame=100), None),
        (Upset(0, "ram", "flip", 3, address="waypoint_latitude_3", frame=100), "triple"),
        (Upset(0, "pc", "flip", 20, frame=100), "trap"),
    ],
)
def test_a_transient_is_corrected_and_logged(run, clean, upset, check, seed):
    outputs, events = run(INPUTS, [upset], seed=seed)
    assert outputs.tolist() == clean.tolist()
    assert states(events) == ["recovered"]
    assert events[0].frame in (103, 104)
    assert check in (None, events[0].check)


@pytest.mark.parametrize("part", PARTS)
def test_a_fault_that_persists_fails_the_unit_once(run, clean, part):
    outputs, events = run(INPUTS, [Upset(0, part, "stuck_bit", 20, 1, frame=100)])
    assert states(events) == ["failed"]
    assert events[-1].frame < 110
    assert not outputs["running"][110:].any()
    assert outputs[outputs["valid"]].tolist() == clean[outputs["valid"]].tolist()


@pytest.mark.parametrize(("part", "address"), [("rom", "march_read"), ("ram", "out_valid_2")])
def test_spare_cycles_find_a_fault_that_does_no_harm_yet(run, part, address):
    harmless = Upset(0, part, "stuck_bit", 7, 1, address, frame=100)
    _, events = run(INPUTS, [harmless])
    assert (events[-1].check, events[-1].state) == ("active", "failed")
    assert events[-1].frame < 165


@pytest.mark.parametrize("part", PARTS)
def test_a_unit_returns_after_its_fault_has_gone(run, clean, metres, part):
    outputs, events = run(INPUTS, [Upset(0, part, "stuck_bit", 20, 1, frame=100, frames=20)])
    assert states(events) == ["failed", "recovered"]
    assert outputs["valid"][300:].all()
    assert metres(outputs, clean["latitude"], clean["longitude"])[300:].max() < 5


def test_rare_flips_are_each_logged_and_frequent_ones_fail_the_unit(run):
    flip = Upset(0, "ram", "flip", 9, address="waypoint_longitude_2", frame=50)
    assert states(run(INPUTS, [flip._replace(every=200)])[1]) == ["recovered"] * 8
    assert states(run(INPUTS, [flip._replace(every=10)])[1]) == ["recovered"] * 4 + ["failed"]


@pytest.mark.parametrize("checks", ["all", "none"])
@pytest.mark.parametrize("computer", range(3))
@pytest.mark.parametrize("part", PARTS)
def test_three_computers_mask_a_stuck_bit_and_name_its_unit(run, clean, part, computer, checks):
    upset = Upset(computer, part, "stuck_bit", 20, 1, frame=100)
    outputs, events = run(INPUTS, [upset], count=3, checks=checks)
    assert outputs.tolist() == clean.tolist()
    assert {event.computer for event in events} == {computer}
    assert "failed" in states(events)
    assert len(events) < 20


def test_the_voter_brings_an_upset_computer_back_into_line(run):
    upset = Upset(1, "ram", "flip", 25, address="waypoint_latitude_1", frame=100)
    _, events = run(INPUTS, [upset], count=3, checks="none")
    assert [event[1:] for event in events] == [(1, "voter", "recovered")]


def test_two_computers_detect_but_cannot_isolate_without_their_own_checks(run):
    upset = Upset(1, "ram", "flip", 25, address="waypoint_latitude_1", frame=100)
    outputs, events = run(INPUTS, [upset], count=2, checks="none")
    assert (~outputs["valid"]).sum() == 1
    assert [event[1:3] for event in events] == [(0, "voter"), (1, "voter")]
    outputs, events = run(INPUTS, [upset], count=2)
    assert outputs["valid"].all()
    assert {event.computer for event in events} == {1}


def test_results_do_not_depend_on_blocks_copies_or_when_an_upset_is_given(run):
    early = Upset(0, "register", "flip", 22, address=7, frame=20, every=130)
    late = Upset(2, "alu", "stuck_bit", 4, 0, frame=700, frames=3, every=300)
    powered = POWER.copy()
    powered[400:420] = False
    expected, expected_events = run(INPUTS, [early, late], count=3, powered=powered)
    computers = Computers(ComputerSettings(count=3), WAYPOINT, 1)
    computers.inject([early])
    outputs, events = [], []
    for start, stop in [(0, 1), (1, 1), (1, 410), (410, 701), (701, 1500)]:
        if start == 410:
            computers.inject([late])
        original, computers = computers, pickle.loads(pickle.dumps(copy.deepcopy(computers)))
        original.step(INPUTS[:9], POWER[:9])
        block, found = computers.step(INPUTS[start:stop], powered[start:stop])
        outputs, events = outputs + block.tolist(), events + found
    assert len(expected_events) > 3
    assert (outputs, events) == (expected.tolist(), expected_events)


def test_the_march_finds_every_stuck_cell():
    for address in range(52):
        for value in 0, 1:
            computers = Computers(ComputerSettings(), WAYPOINT, 1)
            computers.inject([Upset(0, "ram", "stuck_bit", address % 32, value, address)])
            _, events = computers.step(INPUTS[:20], POWER[:20])
            assert [event.state for event in events] == ["failed"]
            assert events[0].check == "active"
