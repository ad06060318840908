import itertools
import statistics

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bitsim.bite.voter_core import CoreInputs, CoreSettings, VoterCore


def vote(counts, valid=7, threshold=10, readmit=0, **settings):
    columns = (np.broadcast_to(column, len(counts)) for column in (valid, threshold, readmit))
    return VoterCore(CoreSettings(**settings)).run(CoreInputs(np.array(counts), *columns))


def test_without_wrap_it_is_the_median():
    every = list(itertools.product(range(-8, 8), repeat=3))
    out = vote(every, threshold=16, width=4, wrap=False)
    assert out.value.tolist() == [statistics.median(counts) for counts in every]


def test_with_wrap_no_bad_lane_takes_the_output_outside_two_good_ones():
    cases = list(itertools.product(range(32), range(6), range(32), range(3)))
    counts = [np.roll([good, good + apart, bad], lane) for good, apart, bad, lane in cases]
    out = vote((np.array(counts) + 16) % 32 - 16, threshold=5, width=5, persistence=10**6)
    assert out.valid.all()
    assert all(
        (value - good) % 32 <= apart
        for value, (good, apart, *_) in zip(out.value, cases, strict=True)
    )


def test_359_against_1_degree_is_two_degrees_apart():
    degree = 2**19 // 360
    near_north = vote([[-degree, degree, 0]], valid=0b011, threshold=3 * degree)
    near_south = vote([[179 * degree, -179 * degree, 0]], valid=0b011, threshold=3 * degree)
    assert (near_north.value[0], near_north.valid[0]) == (0, True)
    assert (near_south.value[0], near_south.valid[0]) == (-(2**18), True)


def test_persistence_exclusion_and_readmission():
    counts = [[0, 50, 2]] * 2 + [[0, 1, 2]] * 2 + [[0, 50, 2]] * 4 + [[0, 1, 8]] * 2
    out = vote(counts, readmit=[0] * 9 + [0b010], persistence=3)
    assert out.excluded.tolist() == [0, 0, 0, 0, 0, 0, 2, 2, 2, 0]
    assert out.value.tolist() == [2, 2, 1, 1, 2, 2, 2, 1, 4, 1]


@given(st.lists(st.tuples(*[st.integers(-99, 99)] * 3), min_size=1), st.sampled_from([3, 5, 6]))
def test_two_lanes_flag_a_disagreement_and_never_exclude(counts, valid):
    out = vote(counts, valid=valid, persistence=1)
    pairs = [[count for lane, count in enumerate(row) if valid >> lane & 1] for row in counts]
    assert not out.excluded.any()
    assert out.valid.tolist() == [abs(a - b) <= 10 for a, b in pairs]
