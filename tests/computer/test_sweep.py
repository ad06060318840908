import functools
import math

import numpy as np
import pytest

from bitsim.computer.assembler import assemble, load_program
from bitsim.computer.checks import parse_checks
from bitsim.computer.injection import FAULT, FOR_GOOD
from bitsim.computer.machine import RUNNING, advance, begin_frame
from bitsim.computer.ports import OUTPUT, receive
from bitsim.computer.redundancy import run_block
from bitsim.computer.sample_flight import SampleFlight
from bitsim.computer.space import SETTLING_FRAMES, clean_run, flip_places
from bitsim.computer.sweep import WAYPOINT, sweep
from bitsim.computer.trial import OUTCOMES
from bitsim.errors import InputError

INPUTS, _ = SampleFlight().fly(SETTLING_FRAMES + 6)
COPY = """
frame:  load r1, in_gnss_latitude
        store r1, out_latitude
        load r2, #-1
        store r2, out_valid
        publish
        {afterwards}
        wait
"""


@functools.cache
def swept(checks, computers=1):
    return sweep(load_program(None, parse_checks(checks)), INPUTS, computers)


def brute_force(clean, place, bit, cycle):
    """Strike at that very instruction, run every frame, and sort by the definitions."""
    machines = clean.machines[0].copy()
    fault = np.zeros(1, FAULT)
    fault["place"], fault["mask"], fault["cycle"], fault["share"] = place, 1 << bit, cycle, -1
    fault["frame"], fault["every"] = clean.first_frame, FOR_GOOD
    output, events = np.zeros(1, OUTPUT), np.empty((3, 4), np.int64)
    fired, stopped, spoiled = 0, False, False
    for at, (latitude, longitude, distance, bearing, *_) in enumerate(clean.outputs.tolist()):
        now = slice(at, at + 1)
        frame = clean.first_frame + at
        run_block(machines, fault, frame, clean.inputs[now], clean.powered[now], output, events)
        *got, valid, running = output[0].tolist()
        east = math.remainder(got[1] - longitude, math.tau) * math.cos(latitude)
        wrong = valid and (
            max(math.hypot(got[0] - latitude, east) * 6371e3, abs(got[2] - distance)) > 10
            or abs(math.remainder(got[3] - bearing, math.tau)) > math.radians(0.1)
        )
        if wrong and not (fired or machines["alarms_before_output"][0]):
            return "silent", None
        fired |= int(np.bitwise_or.reduce(machines["alarms"]))
        stopped |= not running
        spoiled |= wrong or not valid
    if stopped and not fired:
        return "hang", fired
    return "detected" if spoiled else "corrected" if fired else "no_effect", fired


def assert_agrees(found, clean, rows, instants):
    flips = found.flips
    for row, instant in zip(rows, instants, strict=True):
        place, bit = flips.classes.faults["place"][row], int(flips.classes.bits[row])
        outcome, fired = brute_force(clean, place, bit, found.steps[instant].cycle)
        assert outcome == OUTCOMES[flips.results["outcome"][row]], (place, bit, instant)
        assert fired in (None, flips.results["checks"][row])


@pytest.mark.parametrize(("checks", "computers"), [("all", 1), ("none", 1), ("none", 3)])
def test_a_sample_of_what_was_skipped_agrees_with_brute_force(checks, computers):
    found, rng = swept(checks, computers), np.random.default_rng(5)
    classes, outcomes = found.flips.classes, found.flips.results["outcome"]
    rows = np.concatenate(
        [rng.choice(np.flatnonzero(outcomes == code), 600) for code in np.unique(outcomes)]
    )
    clean = clean_run(found.program, computers, INPUTS, WAYPOINT)
    assert_agrees(found, clean, rows, rng.integers(classes.start[rows], classes.stop[rows]))


def test_the_whole_space_of_a_small_program_agrees_with_brute_force():
    program = assemble(COPY.format(afterwards="same r1, out_latitude, double"))
    found = sweep(program, INPUTS)
    classes = found.flips.classes
    rows = np.repeat(np.arange(len(classes.bits)), found.flips.weights)
    instants = np.concatenate(list(map(np.arange, classes.start, classes.stop)))
    assert_agrees(found, clean_run(program, 1, INPUTS, WAYPOINT), rows, instants)


@pytest.mark.parametrize("checks", ["all", "none"])
def test_the_classes_cover_every_bit_at_every_instruction_once(checks):
    found = swept(checks)
    clean = clean_run(found.program, 1, INPUTS, WAYPOINT)
    machine, instructions = clean.machines[0, 0], 0
    receive(machine, clean.inputs[0], clean.first_frame)
    begin_frame(machine)
    while machine["phase"] == RUNNING:
        advance(machine, machine["cycle"] + 1)
        instructions += 1
    words = 15 + 1 + found.program.ram_words + len(found.program.code)
    assert found.flips.injected == sum(found.flips.outcomes().values()) == words * 32 * instructions
    assert found.stuck_alu.injected == 64 * instructions
    classes = found.flips.classes
    for place in flip_places(found.program):
        rows = (classes.faults["place"] == place) & (classes.bits == place % 32)
        assert [0, *classes.stop[rows]] == [*classes.start[rows], instructions]


def test_a_late_alarm_does_not_excuse_a_wrong_output():
    found = sweep(assemble(COPY.format(afterwards="same r1, in_gnss_latitude, double")), INPUTS)
    flips = found.flips
    before_the_store = (flips.classes.faults["place"] == 1) & (flips.classes.start == 2)
    # Bit 11 is 19 m and bit 10 is 9.5 m.
    assert flips.silent[before_the_store].tolist() == [False] * 11 + [True] * 21
    assert flips.results["checks"][before_the_store].all()


def test_all_checks_leave_a_hundred_times_fewer_silent_flips_and_no_hang():
    checked, unchecked = swept("all").flips.outcomes(), swept("none").flips.outcomes()
    assert 0 < 100 * checked["silent"] <= unchecked["silent"]
    assert checked["hang"] == 0 < unchecked["hang"]
    assert swept("watchdog").flips.outcomes()["hang"] == 0


def test_every_stuck_alu_bit_is_caught():
    assert swept("all").stuck_alu.outcomes()["detected"] == swept("all").stuck_alu.injected
    assert swept("none").stuck_alu.outcomes()["silent"] > 0


@pytest.mark.parametrize("checks", ["all", "none"])
def test_with_three_computers_no_upset_changes_a_bit_of_the_output(checks):
    for trials in swept(checks, 3).flips, swept(checks, 3).stuck_alu:
        assert not trials.results["output_changed"].any()
        assert trials.outcomes()["corrected"] > 0


@pytest.mark.parametrize(
    ("afterwards", "cause"),
    [
        ("same r1, r2, logical", "line 7: same r1, r2, logical: the logical check fires"),
        ("spin: jump spin", "line 7: jump spin: no wait is reached"),
        ("store r1, [r2]", r"line 7: store r1, \[r2\]: the trap check fires"),
    ],
)
def test_a_program_that_does_not_run_clean_is_refused_with_its_line(afterwards, cause):
    with pytest.raises(InputError, match=cause):
        sweep(assemble(COPY.format(afterwards=afterwards)), INPUTS)
