import numpy as np
import pytest

from bitsim.computer.stage import Computers, ComputerSettings
from bitsim.computer.sweep import WAYPOINT


@pytest.fixture(scope="session")
def run():
    """Fly inputs through new computers: run(inputs, upsets, checks="none") -> outputs, events"""

    def fly(inputs, upsets=(), *, waypoint=WAYPOINT, seed=1, powered=None, **settings):
        computers = Computers(ComputerSettings(**settings), waypoint, seed)
        computers.inject(upsets)
        return computers.step(inputs, np.ones(len(inputs), bool) if powered is None else powered)

    return fly


@pytest.fixture(scope="session")
def metres():
    """How far each output is from a latitude and longitude."""

    def apart(outputs, latitude, longitude):
        east = np.angle(np.exp(1j * (outputs["longitude"] - longitude))) * np.cos(latitude)
        return 6371e3 * np.hypot(outputs["latitude"] - latitude, east)

    return apart
