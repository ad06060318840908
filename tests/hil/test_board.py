import itertools
import os
import struct
import time

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bitsim.bite.voter_core import CoreInputs, CoreSettings
from bitsim.errors import InputError
from bitsim.hil import faults
from bitsim.hil.bench import run_case
from bitsim.hil.board import BoardReset, connect
from bitsim.hil.link import Refused
from bitsim.hil.plan import Case
from bitsim.hil.protocol import Request
from bitsim.hil.soak import random_inputs
from bitsim.hil.stream import stream

one_board = settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])


def test_it_is_real_micropython_in_a_128_kb_heap(board):
    status = board.status()
    assert board.info.implementation == "micropython"
    assert board.info.current
    assert status.heap_used + status.heap_free <= 128 * 1024


@one_board
@given(
    st.builds(CoreSettings, st.integers(1, 21), st.booleans(), st.integers(0, 6)), st.integers(0)
)
def test_the_voter_equals_the_model_for_any_settings(board, core, seed):
    assert stream(board, random_inputs(60, core, seed), core).mismatches == []


@pytest.mark.parametrize("wrap", [True, False])
def test_the_voter_equals_the_model_on_every_input_of_two_bits(board, wrap):
    rows = np.array(list(itertools.product(*[range(-2, 2)] * 3, range(8), range(-1, 3))))
    inputs = CoreInputs(rows[:, :3], rows[:, 3], rows[:, 4], np.full(len(rows), 7))
    assert stream(board, inputs, CoreSettings(2, wrap, 1)).mismatches == []


def test_a_wrong_voter_is_a_mismatch(mutant):
    with connect(firmware=mutant("voter.py", "(step >> 1)", "((step + 1) >> 1)")) as board:
        streamed = stream(board, random_inputs(200, CoreSettings(), 1), CoreSettings())
    assert streamed.mismatches
    assert {found.board[0] - found.model[0] for found in streamed.mismatches} == {1}


def test_a_paced_run_keeps_to_real_time(board):
    assert (
        stream(board, random_inputs(11, CoreSettings(), 1), CoreSettings(), pace=4).seconds > 0.25
    )


def test_injection_needs_arming_in_this_session(board):
    board.arm()
    board.inject("sine stuck_bit bit=12 value=1")
    assert board.step([0, 0, 0], 5).withheld
    board.hello()
    with pytest.raises(Refused, match="not armed"):
        board.inject("sine flip bit=12")
    assert board.step([0, 0, 0], 5).fired == ()


def test_an_injected_fault_is_real_and_can_defeat_the_checks(board):
    board.arm()
    board.inject("north.copy1 flip bit=20")
    board.inject("north.copy3 flip bit=20")
    assert board.step([0, 0, 0], 5).north_m == 2**20 / 100


def test_no_single_flip_is_silent_and_a_large_one_is_always_seen(board):
    for target in sorted(set(faults.MEMORY) - set(faults.SELF_TESTED)):
        for bit in (0, 6, 13, 28):
            fault = f"{target} flip bit={bit} at=0.1s"
            result = run_case(
                board, Case(name="x", fault=fault, expect="corrected", duration="0.3s")
            )
            # One count of rounding, or a whole number of turns.
            unseen = (target, bit) in [("angle", 0), ("sine", 0), ("cosine", 0), ("angle", 28)]
            assert result.passed or (unseen and result.outcome == "no_effect"), fault


def test_a_hang_gets_the_process_killed_and_the_log_survives(virtual, board):
    hung = virtual.pid
    board.arm()
    board.inject("east.copy1 flip bit=0")
    board.step([0, 0, 0], 5)
    board.inject("section.vote hang")
    with pytest.raises(BoardReset):
        board.step([0, 0, 0], 5)
    with pytest.raises(ProcessLookupError):
        os.kill(hung, 0)
    assert board.hello().reset_cause == "watchdog"
    assert board.fault_log() == [(1, "triple", 0), (2, "watchdog", 0)]
    assert board.restart().reset_cause == "commanded"
    board.erase_fault_log()
    assert board.fault_log() == []


def test_an_idle_board_feeds_its_watchdog_across_the_wrap_of_its_ticks(board):
    time.sleep(1.8)
    assert board.status().well


def test_changed_code_fails_the_power_up_test_and_the_unit_will_not_work(virtual, board):
    with (virtual.flash / "bitsim_lru" / "voter.py").open("a") as source:
        source.write("#")
    assert board.restart().power_up_failed == ("checksum",)
    with pytest.raises(Refused, match="power-up test"):
        board.step([0, 0, 0], 5)


def test_a_crash_is_logged_and_ends_in_a_reset(mutant):
    with connect(firmware=mutant("unit.py", "self.frames & 15", "1 // distance")) as board:
        with pytest.raises(BoardReset):
            board.step([0, 0, 0], 5)
        assert board.hello().reset_cause == "other"
        assert board.fault_log() == [(1, "crash", 0)]


@settings(one_board, max_examples=150)
@given(st.data())
def test_no_request_crashes_the_firmware(board, data):
    sizes = {Request.CONFIGURE: 20, Request.STEP: 20, Request.INJECT: 4, Request.READ_LOG: 2}
    kind = data.draw(st.sampled_from([*sizes, Request.ARM, Request.SAMPLE, Request.STATUS]))
    size = sizes.get(kind, 0) + data.draw(st.sampled_from([0, 0, 0, 1, 30]))
    try:
        board.link.request(kind, data.draw(st.binary(min_size=size, max_size=size)))
    except Refused as refusal:
        assert refusal.reason in (4, 5, 7)
    assert board.status().well


def test_values_out_of_range_are_refused(board):
    with pytest.raises(Refused, match="out of range"):
        board.step([2**18, 0, 0], 5)
    with pytest.raises(InputError, match="three whole counts"):
        board.step([0, 0], 5)
    with pytest.raises(InputError, match="1 to 21 bits"):
        board.configure(width=22)
    board.arm()
    for kind, target, amount in [
        (0, 32, 0),
        (0, 8, 8),
        (0, 0, 29),
        (3, 5, 1),
        (3, 0, 501),
        (5, 0, 0),
    ]:
        with pytest.raises(Refused, match="out of range"):
            board.link.request(Request.INJECT, struct.pack("<BBH", kind, target, amount))
