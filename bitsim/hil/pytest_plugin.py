"""The `board` fixture and `--port`, for bench tests: pytest -p bitsim.hil.pytest_plugin"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from bitsim.errors import BitsimError
from bitsim.hil.board import Board, connect
from bitsim.hil.line import BAUD


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("bitsim")
    group.addoption("--port", help="The board's port or URL. Without it: the virtual board.")
    group.addoption("--baud", type=int, default=BAUD, help="The speed of a UART.")
    group.addoption("--firmware", type=Path, help="A changed copy of the firmware folder.")


@pytest.fixture(scope="session")
def connected_board(request: pytest.FixtureRequest) -> Iterator[Board]:
    option = request.config.getoption
    with ExitStack() as stack:
        try:
            board = stack.enter_context(
                connect(option("--port"), baud=option("--baud"), firmware=option("--firmware"))
            )
        except BitsimError as error:
            pytest.exit(str(error), returncode=2)
        yield board


@pytest.fixture
def board(connected_board: Board) -> Board:
    """A board that is well, disarmed and free of faults, with the voter just reset."""
    connected_board.hello()
    if not connected_board.status().well:
        connected_board.restart()
    connected_board.configure()
    return connected_board
