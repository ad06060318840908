"""What each check is known to miss."""

import numpy as np
import pytest

from bitsim.computer.assembler import program_text
from bitsim.computer.sample_flight import SampleFlight
from bitsim.computer.stage import Upset

INPUTS, _ = SampleFlight().fly(200)


@pytest.fixture(scope="module")
def clean(run):
    return run(INPUTS)[0]


def test_double_computation_misses_a_stuck_alu_bit_that_other_checks_catch(run, clean, metres):
    stuck = [Upset(0, "alu", "stuck_bit", 14, 0, frame=0)]
    outputs, events = run(INPUTS, stuck, checks=["double"])
    assert events == []
    assert outputs["valid"].all()
    assert metres(outputs, clean["latitude"], clean["longitude"]).max() > 100
    for check in "identity", "active":
        outputs, events = run(INPUTS, stuck, checks=["double", check])
        assert (events[-1].check, events[-1].state) == (check, "failed")
        assert not outputs["valid"][10:].any()


@pytest.mark.parametrize(("second_bit", "beaten"), [(20, True), (21, False)])
def test_triple_storage_is_beaten_by_the_same_bit_in_two_copies(run, clean, second_bit, beaten):
    flips = [
        Upset(0, "ram", "flip", 20, address="waypoint_latitude_2", frame=100),
        Upset(0, "ram", "flip", second_bit, address="waypoint_latitude_3", frame=100),
    ]
    outputs, events = run(INPUTS, flips)
    assert [event.state for event in events] == ["recovered"]
    assert outputs["valid"].all()
    error = abs(outputs["distance"][-1] - clean["distance"][-1])
    assert error > 5000 if beaten else error == 0


@pytest.mark.parametrize(("metres_off", "caught"), [(13, False), (-13, False), (40, True)])
def test_an_error_inside_the_truncated_bound_passes(run, clean, tmp_path, metres_off, caught):
    store = "store   t, out_distance{out}"
    path = tmp_path / "biased.asm"
    path.write_text(
        program_text(None).replace(store, f"fadd t, t, #{metres_off}\n{store}"), "utf-8"
    )
    outputs, events = run(INPUTS, program=path, checks=["truncated"])
    if caught:
        assert (events[0].check, outputs["valid"].any()) == ("truncated", False)
    else:
        assert (events, outputs["valid"].all()) == ([], True)
        assert np.abs(outputs["distance"] - clean["distance"]).min() > 10
