"""Learns how two sound sensors differ on one axis, and says how surprising their difference is.

The difference is taken to be linear in the motion: an offset, scale and mounting, a delay, and for
accelerometers the lever arm between them. A Kalman filter learns those terms. What they leave is
noise, which is learnt as a share of the vibration that the sensors show at that moment.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bitsim.compiled import Record, kernel
from bitsim.system import FRAME_TIME

TERMS = 8
OFFSET, MOUNTING, DELAY, LEVER = 0, 1, 4, 5
FILTER_TIME = 0.5
# Deviations between two sound sensors: 2% of scale or 1.7° of mounting, 10 ms, and 10 cm.
SPREADS = (0.03, 0.03, 0.03, 0.01, 0.1, 0.1, 0.1)
# No term but the offset is learnt beyond this many deviations, so none can absorb a fault.
_MOST_DEVIATIONS = 3.5
# A logger that drops or repeats a sample changes the delay. In seconds per root second.
_SLIP = 0.001
_GAIN = FRAME_TIME / FILTER_TIME
# The filtered frames overlap, so this many of them tell as much as one would.
_FRAMES_ALIKE = 2 / _GAIN
# In thresholds. From here a residual falls under the threshold sooner than any persistence.
_CEILING = 3.0
_FAST_GAIN = 0.5
_SLOW_GAIN = FRAME_TIME / 2.0
# Vibration is taken as white noise until it is familiar. What is familiar grows e-fold in this
# time, from a small share of the first that is felt, and covers a few times its own variance.
_FAMILIAR_TIME, _FIRST_FAMILIAR, _FAMILIAR_REACH = 0.5, 0.005, 6.0
_TERM_MEMORY = 100 * 3600.0
# A residual past this share of its threshold may be a fault setting in. It is learnt only if it
# has raised no alarm in this many frames.
_SUSPICIOUS, _PATIENCE = 0.4, 30
# Any noise is learnt this many frames late, or a fault would raise its own threshold as it came.
_WAIT = 8
# In deviations: no frame counts for more than this in the noise.
_WILDEST = 4.0
# At first the noise is unknown, and only a difference beyond the allowed offset is a fault.
_WARM_UP_FRAMES = 60

PAIR = np.dtype(
    [
        ("terms", np.float64, TERMS),
        ("covariance", np.float64, (TERMS, TERMS)),
        ("motion", np.float64, TERMS),  # what multiplies each term, filtered as the difference is
        ("difference", np.float64),
        ("white", np.float64),  # the variance that the vibration would leave if it were white
        ("slow_residual", np.float64),
        ("fast_residual", np.float64),
        # Fading sums, from which the noise is learnt.
        ("squares", np.float64),
        ("whites", np.float64),
        ("white_squares", np.float64),
        ("weight", np.float64),
        ("familiar", np.float64),
        ("waiting", np.float64, (_PATIENCE + 1, 2)),  # squares and whites, not yet in the sums
        # Counts of frames.
        ("queued", np.int64),
        ("taken", np.int64),
        ("suspicious_for", np.int64),
        ("wary_for", np.int64),
        # The outcome for this frame.
        ("residual", np.float64),
        ("deviation", np.float64),
        ("usual_deviation", np.float64),
        ("offset", np.float64),  # in units of what is allowed
        ("far_off", np.bool_),  # beyond that, if noise is no excuse
    ],
    align=True,
)

RULES = np.dtype(
    [
        ("least_deviation", np.float64),
        ("offset", np.float64),
        ("steady_field", np.float64),
        ("threshold", np.float64),  # in deviations
        ("memory", np.float64),
        ("spreads", np.float64, TERMS),
    ],
    align=True,
)


def new_pairs(units: int, rules: Record) -> NDArray[np.void]:
    pairs = np.zeros((units, units, 3), PAIR)
    pairs["covariance"] = np.diag(rules["spreads"] ** 2)
    pairs["deviation"] = pairs["usual_deviation"] = rules["offset"]
    return pairs


@kernel
def follow(
    pair: Record, rules: Record, difference: float, motion: NDArray[np.float64], white: float
) -> None:
    """Take in a frame. `white` is the variance of its mean if the vibration were white noise."""
    expected = unfiltered = 0.0
    for term in range(TERMS):
        pair.motion[term] += (motion[term] - pair.motion[term]) * _GAIN
        expected += pair.motion[term] * pair.terms[term]
        unfiltered += motion[term] * pair.terms[term]
    pair.difference += (difference - pair.difference) * _GAIN
    pair.white = pair.white * (1 - _GAIN) ** 2 + white * _GAIN**2
    pair.fast_residual += (difference - unfiltered - pair.fast_residual) * _FAST_GAIN
    if pair.covariance[DELAY, DELAY] < rules.spreads[DELAY] ** 2:
        pair.covariance[DELAY, DELAY] += _SLIP**2 * FRAME_TIME
    unknown = 2 * rules.offset / rules.threshold * max(1 - pair.queued / _WARM_UP_FRAMES, 0.0)
    steady = rules.least_deviation**2 + unknown**2 + _doubt(pair, 0)
    noise, usual_noise = _noise(pair)
    pair.deviation, pair.usual_deviation = (
        math.sqrt(steady + noise),
        math.sqrt(steady + usual_noise),
    )
    ceiling = _CEILING * rules.threshold * pair.deviation
    pair.residual = min(max(pair.difference - expected, -ceiling), ceiling)
    pair.difference = expected + pair.residual
    pair.offset = _offset(pair, rules, noise)


@kernel
def _doubt(pair: Record, first: int) -> float:
    """The variance of what is expected, from the terms that are not yet known."""
    total = 0.0
    for row in range(first, TERMS):
        for column in range(first, TERMS):
            total += pair.motion[row] * pair.covariance[row, column] * pair.motion[column]
    return max(total, 0.0)


@kernel
def _noise(pair: Record) -> tuple[float, float]:
    """The variance now, and as it has been of late."""
    if not pair.white_squares > 0:
        return pair.white, pair.white
    seen = pair.whites**2 / pair.white_squares * FRAME_TIME
    # Few samples may understate it by chance.
    share = (1 + 3 / max(seen / (_FRAMES_ALIKE * FRAME_TIME), 1.0)) * pair.squares / pair.whites
    usual = pair.whites / pair.weight
    unfamiliar = max(pair.white - _FAMILIAR_REACH * pair.familiar, 0.0)
    return share * max(pair.white, usual) + unfamiliar, share * usual


@kernel
def _offset(pair: Record, rules: Record, noise: float) -> float:
    """The part of the difference that stays, learnt or not, so that learning hides no drift."""
    first = DELAY if rules.steady_field else MOUNTING
    offset, field = pair.difference, 0.0
    for term in range(first, TERMS):
        offset -= pair.motion[term] * pair.terms[term]
    for term in range(MOUNTING, first):
        field += (pair.motion[term] / rules.steady_field) ** 2
    allowed = rules.offset * math.sqrt(max(field, 1.0))
    pair.far_off = abs(offset) > allowed
    return offset / math.sqrt(allowed**2 + 9 * (noise + _doubt(pair, first)))


@kernel
def learn(pair: Record, rules: Record) -> None:
    """Learn from the frame just followed, but not from what may be a fault setting in."""
    score = abs(pair.residual) / (rules.threshold * pair.deviation)
    pair.suspicious_for = pair.suspicious_for + 1 if score > _SUSPICIOUS else 0
    pair.wary_for = _PATIENCE if pair.suspicious_for else max(pair.wary_for - 1, 0)
    noise = _noise(pair)[0] + (rules.least_deviation / 4) ** 2
    doubt = _doubt(pair, 0)
    # About its own slow mean, or a drift would pass for noise and raise its own threshold.
    pair.slow_residual += (pair.residual - pair.slow_residual) * _SLOW_GAIN
    square = (pair.residual - pair.slow_residual) ** 2 * (1 + _SLOW_GAIN / _GAIN)
    square = min(square / (noise + doubt), _WILDEST**2) * noise
    slot = pair.waiting[pair.queued % len(pair.waiting)]
    slot[0], slot[1], pair.queued = square, pair.white, pair.queued + 1
    while pair.queued - pair.taken > (_PATIENCE if pair.wary_for else _WAIT):
        slot, pair.taken = pair.waiting[pair.taken % len(pair.waiting)], pair.taken + 1
        if score <= 1:
            _learn_noise(pair, rules, slot[0], slot[1])
    if score <= 1 and not 0 < pair.suspicious_for < _PATIENCE:
        _learn_terms(pair, rules, noise, doubt)


@kernel
def distrust(pair: Record) -> None:
    """One of the two is out of service, so what has not been learnt yet never will be."""
    pair.taken = pair.queued


@kernel
def _learn_terms(pair: Record, rules: Record, noise: float, doubt: float) -> None:
    # The frames overlap, so this overstates what each one tells. But the error that it leaves in
    # the terms shows in the residuals, and so is counted with the noise.
    covariance, pull = pair.covariance, np.zeros(TERMS)
    for row in range(TERMS):
        for column in range(TERMS):
            pull[row] += covariance[row, column] * pair.motion[column]
    for row in range(TERMS):
        pair.terms[row] += pull[row] * pair.residual / (noise + doubt)
        for column in range(TERMS):
            covariance[row, column] -= pull[row] * pull[column] / (noise + doubt)
    covariance[OFFSET, OFFSET] += noise * (FRAME_TIME / rules.memory) ** 2
    for term in range(MOUNTING, TERMS):
        bound = _MOST_DEVIATIONS * rules.spreads[term]
        pair.terms[term] = min(max(pair.terms[term], -bound), bound)
        covariance[term, term] += rules.spreads[term] ** 2 * (FRAME_TIME / _TERM_MEMORY)


@kernel
def _learn_noise(pair: Record, rules: Record, square: float, white: float) -> None:
    # The first seconds hold more of what was not yet learnt than of noise, so they fade sooner.
    fade = 1 - FRAME_TIME / min(rules.memory / 2, (pair.queued + 4) * FRAME_TIME / 4)
    pair.squares = fade * pair.squares + square
    pair.whites = fade * pair.whites + white
    pair.white_squares = fade**2 * pair.white_squares + white**2
    pair.weight = fade * pair.weight + 1
    grown = max(pair.familiar * (1 + FRAME_TIME / _FAMILIAR_TIME), _FIRST_FAMILIAR * white)
    pair.familiar = max(pair.familiar * (1 - FRAME_TIME / rules.memory), min(white, grown))


@kernel
def forget_disturbance(pair: Record) -> None:
    distrust(pair)
    pair.difference -= pair.residual
    pair.residual = pair.offset = 0.0
