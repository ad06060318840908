"""A flight as one row a second, which is what profiles and tracks both produce."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LONGEST_FLIGHT = 24 * 3600.0


@dataclass(frozen=True)
class Motion:
    """Row n is second n. A cubic spline joins the rows, and position is the velocity's integral."""

    start: tuple[float, float, float]
    """Latitude, longitude and altitude at second 0."""
    velocity: NDArray[np.float64]
    """North, east and down, over the ground."""
    attitude: NDArray[np.float64]
    """Roll, pitch and true heading. The heading is unwrapped: it never jumps by 2π."""
    airspeed: NDArray[np.float64]
    airborne: NDArray[np.bool_]
    roughness: float = 1.0
    """Airframe vibration, against that of smooth air."""
    notes: tuple[str, ...] = ()
    """What was assumed or mended, for the user to read."""

    @property
    def duration(self) -> float:
        return float(len(self.velocity) - 1)
