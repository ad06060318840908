"""Brings IMUs that were logged on clocks of their own onto one, by matching their turns.

A box in flight has one clock, so this mends the log before the BITE sees it. A delay of a few
milliseconds is left for the BITE to learn.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

from bitsim.bite.recorded.frames import Stream
from bitsim.bite.recorded.settings import GYRO
from bitsim.replay.recording import Recording

_STEP = 0.01
_WINDOW = 1000
_SEARCH = 50
_MOST_WINDOWS = 200
_GOOD_MATCH = 0.9
_NEGLIGIBLE = 0.01
_SLOWEST_PERIOD = 0.11
_LONGEST = 24 * 3600
_SMOOTHING = signal.butter(2, 4, fs=1 / _STEP, output="sos")


def align_clocks(recording: Recording) -> None:
    groups = [units for units in recording.clocks if units]
    if len(groups) < 2:
        return
    shifts = [_overlap(recording, groups[0], units) for units in groups]
    gyros = recording.sensors.get(GYRO, {})
    turns = [_turns(next((gyros[u] for u in units if u in gyros), None)) for units in groups]
    # The first may be the faulty one, and match no other.
    for reference in turns:
        lines = [(0.0, 0.0) if own is reference else _fit(reference, own) for own in turns]
        if sum(line is not None for line in lines) > 1:
            break
    for units, shift, line in zip(groups, shifts, lines, strict=True):
        offset, drift = line or (0.0, 0.0)
        begin, end = recording.span(units)
        if max(abs(offset + drift * begin), abs(offset + drift * end)) > _NEGLIGIBLE:
            recording.retime(units, offset, 1 + drift)
            recording.notes.append(
                f"The clock of {units[0]} was moved by {shift + offset + drift * begin:+.3f} s "
                f"and {drift * 1e6:+.0f} ppm, so that its turns match the others'."
            )
        elif shift:
            recording.notes.append(
                f"The clock of {units[0]} was moved by {shift:+.3f} s, to start with the others."
            )


def _overlap(recording: Recording, first: list[str], units: list[str]) -> float:
    """Clocks that count from different days are started together."""
    (begin, end), (own_begin, own_end) = recording.span(first), recording.span(units)
    if min(end, own_end) - max(begin, own_begin) > 0:
        return 0.0
    recording.retime(units, begin - own_begin)
    return begin - own_begin


def _turns(stream: Stream | None) -> tuple[float, NDArray[np.float64]] | None:
    """The time of the first point, and the rates at even steps, without the vibration."""
    if stream is None or stream.period > _SLOWEST_PERIOD:
        return None
    time, values = stream
    if not 4 * _SEARCH * _STEP < time[-1] - time[0] < _LONGEST:
        return None
    edges = np.arange(time[0], time[-1], _STEP)
    angles = np.cumsum((values[1:] + values[:-1]) * np.diff(time)[:, None] / 2, axis=0)
    even = np.column_stack([np.interp(edges, time, np.append(0, axis)) for axis in angles.T])
    return time[0], signal.sosfiltfilt(_SMOOTHING, np.diff(even, axis=0), axis=0)


def _matches(window: NDArray, stretch: NDArray) -> NDArray[np.float64]:
    """The correlation of the window with the stretch, at each place where it fits."""
    window, size = window - window.mean(axis=0), len(window)
    products = signal.fftconvolve(stretch, window[::-1], "valid", axes=0).sum(axis=1)
    sums, squares = (np.cumsum(np.vstack([[0, 0, 0], x]), axis=0) for x in (stretch, stretch**2))
    spread = (squares[size:] - squares[:-size] - (sums[size:] - sums[:-size]) ** 2 / size).sum(1)
    energy = float((window**2).sum())
    return products / np.sqrt(np.maximum(spread, 1e-3 * energy) * energy + 1e-300)


def _peak(matches: NDArray[np.float64]) -> float | None:
    """Where the best match is, between the steps. None if it is poor, or no clear peak."""
    at = int(np.argmax(matches))
    if not 0 < at < len(matches) - 1 or matches[at] < _GOOD_MATCH:
        return None
    around = matches[max(at - _SEARCH, 0) : at + _SEARCH]
    if 1 - around.min() < 4 * (1 - matches[at]) + 0.01:
        return None
    left, top, right = matches[at - 1 : at + 2]
    return at + float((left - right) / (2 * (left - 2 * top + right) - 1e-300))


def _fit(
    reference: tuple[float, NDArray] | None, own: tuple[float, NDArray] | None
) -> tuple[float, float] | None:
    """The offset and the drift that turn its own time into the reference's."""
    if reference is None or own is None:
        return None
    (origin, rates), (own_origin, own_rates) = reference, own
    size = min(_WINDOW, len(own_rates) // 4, len(rates) // 4)
    starts = np.arange(0, len(own_rates) - size + 1, max(size, len(own_rates) // _MOST_WINDOWS))
    lively = np.argsort([-own_rates[start : start + size].var(axis=0).sum() for start in starts])
    stamped = round((own_origin - origin) / _STEP)

    def near(start: int, lag: float) -> tuple[float, float] | None:
        low = max(start + round(lag) - _SEARCH, 0)
        stretch = rates[low : max(start + round(lag) + size + _SEARCH, 0)]
        if len(stretch) < size + 3:
            return None
        matches = _matches(own_rates[start : start + size], stretch)
        peak = _peak(matches)
        return None if peak is None else (low + peak - start, float(matches.max()))

    def follow(anchor: int, lag: float) -> dict[int, tuple[float, float]]:
        found = {}
        for side in (starts[starts >= anchor], starts[starts < anchor][::-1]):
            latest = lag
            for start in side.tolist():
                if match := near(start, latest):
                    found[start], latest = match, match[0]
        return found

    # A motion that repeats matches in many places, so each guess is tried over the whole log.
    guesses = [follow(int(starts[lively[0]]), stamped)]
    for anchor in starts[lively[:3]].tolist():
        if (peak := _peak(_matches(own_rates[anchor : anchor + size], rates))) is not None:
            guesses.append(follow(anchor, peak - anchor))
    best = max(guesses, key=lambda found: round(sum(-np.log(1.001 - m) for _, m in found.values())))
    if len(best) < 2:
        return None
    when = own_origin + (np.array(list(best)) + size / 2) * _STEP
    apart = origin - own_origin + np.array([lag for lag, _ in best.values()]) * _STEP
    drift = float(stats.theilslopes(apart, when - own_origin).slope) if len(best) > 2 else 0.0
    return float(np.median(apart - drift * when)), drift
