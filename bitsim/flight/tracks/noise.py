"""How far each fix can be trusted, judged from the track itself."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, percentile_filter

from bitsim.flight.tracks.fixes import Fixes, Floats, direction, length

_BEST_POSITION = 0.7
_BEST_ALTITUDE = 1.0
_WORST_TIMING = 5.0
_WINDOW = 31
# The median and the 80th percentile of the size of a unit normal error.
_MEDIAN, _EIGHTIETH = 0.674, 1.282


@dataclass(frozen=True)
class Noise:
    """Standard deviations for each fix."""

    position: Floats
    timing: Floats
    """In seconds. A wrong time moves a fix along the path, and never across it."""
    altitude: Floats


def estimate_noise(fixes: Fixes) -> Noise:
    count = len(fixes)
    if count < 7:
        return Noise(np.full(count, 3.0), np.zeros(count), np.full(count, 3.0))
    velocity = chord_velocity(fixes)
    forward = direction(velocity)
    scatter = _scatter(fixes.time, fixes.point)
    along = np.abs(np.einsum("ij,ij->i", scatter, forward))
    across = np.abs(np.einsum("ij,ij->i", scatter, np.cross(direction(fixes.point), forward)))
    # Between sparse fixes, manoeuvres look like noise. They are rarer, and bounded.
    sparse = median_filter(np.gradient(fixes.time), _WINDOW, mode="mirror") > 8
    position = _typical(across, _BEST_POSITION, np.where(sparse, 30.0, 500.0))
    along = percentile_filter(along, 80, _WINDOW, mode="mirror") / _EIGHTIETH
    speed = median_filter(length(velocity), _WINDOW, mode="mirror")
    timing = np.sqrt(np.maximum(along**2 - 2 * position**2, 0)) / np.maximum(speed, 10)
    vertical = np.abs(_scatter(fixes.time, fixes.altitude[:, None])[:, 0])
    # Altitude often comes in steps, which a level stretch does not show.
    steps = np.diff(np.unique(fixes.altitude))
    rounding = min(float(steps.min()), 30.5) / 2 if len(steps) else 0.0
    altitude = _typical(vertical, max(_BEST_ALTITUDE, rounding), np.where(sparse, 20.0, 60.0))
    return Noise(position, np.minimum(timing, _WORST_TIMING), altitude)


def chord_velocity(fixes: Fixes) -> Floats:
    """From each fix's two neighbours."""
    here = np.arange(len(fixes))
    before, after = np.maximum(here - 1, 0), np.minimum(here + 1, len(fixes) - 1)
    seconds = fixes.time[after] - fixes.time[before]
    return (fixes.point[after] - fixes.point[before]) / seconds[:, None]


def _typical(errors: Floats, least: float, most: Floats) -> Floats:
    local = median_filter(errors, _WINDOW, mode="mirror") / _MEDIAN
    return np.maximum(np.minimum(local, most), least)


def _scatter(time: Floats, values: Floats) -> Floats:
    """Fourth divided differences, which cancel any cubic path, scaled to pass noise unchanged."""
    windows = np.lib.stride_tricks.sliding_window_view(time, 5)
    apart = windows[:, :, None] - windows[:, None, :] + np.eye(5)
    weights = direction(1 / apart.prod(axis=2) * np.abs(apart[:, 2].prod(axis=1, keepdims=True)))
    near = np.lib.stride_tricks.sliding_window_view(values, 5, axis=0) - values[2:-2, :, None]
    return np.pad(np.einsum("ik,ijk->ij", weights, near), ((2, 2), (0, 0)), mode="reflect")
