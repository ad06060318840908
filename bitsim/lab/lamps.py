"""What each lamp shows through a flight. A unit's lamp tells only what the BITE believes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bitsim.bite.events import Change, Event
from bitsim.maintenance.manual import SELF_TEST
from bitsim.simulation.deviation import ERRORS
from bitsim.simulation.scenario import Tolerance
from bitsim.simulation.traces import Traces
from bitsim.system import COMPUTER1, LRUS, POWER1, SENSOR_UNITS

# One letter for each row of the traces. static/lamps.js gives them their words and shapes.
OK, FAILED, DISPUTED, OUT, PROBATION, NOTED = "ofdxpn"
VALID, PARTLY_VALID, FLAGGED, WRONG = "vhiw"
# An upset is over in a frame, so its lamp is held for long enough to be seen.
_NOTED_SECONDS = 20.0


def unit_lamp(lru: str, traces: Traces, events: Sequence[Event]) -> str:
    unit, time = LRUS.index(lru), traces.time
    standing, disputed, noted = np.zeros((3, len(time)), bool)
    for event in (event for event in events if lru in event.units):
        row, raised = np.searchsorted(time, event.time - 1e-6), event.change == Change.RAISED
        if event.monitor == SELF_TEST:
            noted[row:] = True
        elif len(event.units) > 1:
            disputed[row:] = raised
        else:
            standing[row:] = raised
            if raised and unit >= COMPUTER1:
                noted[row : np.searchsorted(time, event.time + _NOTED_SECONDS) + 1] = True
    excluded = traces.excluded >> unit & 1 != 0
    if unit < SENSOR_UNITS:
        idle = traces.serving >> unit & 1 == 0
    else:
        idle = traces.excluded >> POWER1 & 0b11 == 0b11
    states = {FAILED: standing, PROBATION: excluded, DISPUTED: disputed, OUT: idle, NOTED: noted}
    return _first_of(states, OK)


def output_lamp(traces: Traces, tolerance: Tolerance) -> str:
    """This one knows the truth, so that it can show a wrong output that is flagged valid."""
    wrong = np.asarray((traces.errors > [getattr(tolerance, name) for name in ERRORS]).any(axis=1))
    partly = ~traces.position_valid | np.isnan(traces.errors).any(axis=1)
    return _first_of({WRONG: wrong, FLAGGED: ~traces.valid, PARTLY_VALID: partly}, VALID)


def _first_of(states: dict[str, NDArray[np.bool_]], otherwise: str) -> str:
    return "".join(np.select(list(states.values()), list(states), otherwise).tolist())
