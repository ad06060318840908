import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bitsim.campaign.intervals import WeightedShare, WeightedTimes, event_rate, share_interval


@given(st.integers(0, 300), st.integers(1, 300), st.sampled_from([0.9, 0.95, 0.99]))
def test_a_share_has_the_exact_binomial_interval(hits, others, confidence):
    wanted = stats.binomtest(hits, hits + others).proportion_ci(confidence)
    got = share_interval(hits / (hits + others), hits + others, confidence)
    assert got == pytest.approx(tuple(wanted), abs=1e-8)


def test_no_alarm_gives_the_rule_of_three():
    assert event_rate(0, 2000, 0.95) == {
        "value": 0,
        "low": 0,
        "high": pytest.approx(-math.log(0.05) / 2000),
    }
    three = event_rate(3, 10, 0.95)
    assert stats.poisson.cdf(3, 10 * three["high"]) == pytest.approx(0.025)
    assert stats.poisson.sf(2, 10 * three["low"]) == pytest.approx(0.025)


def test_weighted_intervals_cover_the_truth_as_often_as_they_say():
    random = np.random.default_rng(1)
    weights, chances = np.repeat([1, 3, 20], 30), np.repeat([0.99, 0.6, 0.9], 30)
    truth, shares, medians = np.average(chances, weights=weights), 0, 0
    for _ in range(300):
        share, times = WeightedShare(), WeightedTimes()
        for weight, chance in zip(weights.tolist(), chances, strict=True):
            share.add(weight, random.random() < chance)
            times.add(weight, random.exponential(100))
        found, median = share.estimate(0.9), times.percentile(0.5, 0.9)
        shares += found["low"] <= truth <= found["high"]
        medians += median["low"] <= 100 * math.log(2) <= median["high"]
    assert 0.88 * 300 < min(shares, medians) <= max(shares, medians) < 300
