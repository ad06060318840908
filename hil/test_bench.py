"""Bench tests to copy. Run `pytest hil` on the virtual board, or `pytest hil --port=PORT`."""

import pytest

from bitsim.hil.bench import run_case
from bitsim.hil.plan import load_plan


def test_the_board_passed_its_power_up_test(board):
    assert board.info.power_up_failed == ()


def test_a_lane_that_strays_is_voted_out_and_can_come_back(board):
    outputs = [board.step([100, 9000, 104], threshold=50) for _ in range(5)]
    assert [output.value for output in outputs] == [104] * 5
    assert [output.excluded for output in outputs] == [0, 0, 0, 0, 0b010]
    assert board.step([100, 102, 104], threshold=50, readmit=0b010).excluded == 0


def test_a_second_due_east_at_250_m_s(board):
    east = 2**17
    for _ in range(10):
        output = board.step([east] * 3, threshold=50, speed=250)
    assert (output.north_m, output.east_m) == (0, 250)


@pytest.mark.parametrize("bit", [0, 14, 28])
def test_a_flipped_copy_of_the_position_is_outvoted(board, bit):
    board.arm()
    board.inject(f"north.copy1 flip bit={bit}")
    output = board.step([0, 0, 0], threshold=50, speed=100)
    assert output.fired == ("triple",)
    assert output.north_m == 10


@pytest.mark.parametrize("case", load_plan().cases, ids=lambda case: case.name)
def test_the_default_plan(board, case):
    assert run_case(board, case).problems == ()
