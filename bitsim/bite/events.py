"""What the BITE tells maintenance."""

from enum import IntEnum
from typing import NamedTuple


class Change(IntEnum):
    RAISED = 0
    """A monitor has confirmed a fault in one of the units."""
    CLEARED = 1
    """The symptoms have gone."""
    READMITTED = 2
    WITHDRAWN = 3
    """The unit was blamed wrongly, and is back in service."""
    RESOLVED = 4
    """The units could not be told apart until now; the one just raised is to blame."""


class Event(NamedTuple):
    time: float
    change: Change
    units: tuple[str, ...]
    monitor: str = ""
    score: float = 0.0
    detail: str = ""
