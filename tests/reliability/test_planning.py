"""Test plans, spares, allocation and software estimates."""

import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from bitsim.errors import InputError
from bitsim.reliability import best_redundancy, plan_test, software, spares_needed, split_target


def test_the_fixed_test_keeps_both_risks():
    fixed = plan_test("10000 h", "5000 h")["fixed"]
    assert fixed["allowed_failures"] == 14
    assert (fixed["total_time_h"], fixed["longest_total_time_h"]) == approx((100640, 102996), abs=1)
    assert fixed["producer_risk"] < 0.1
    # The 13 of the printed tables just misses: it needs a risk of 0.1007.
    near = [plan_test("10000 h", "5000 h", consumer_risk=risk) for risk in (0.10065, 0.10075)]
    assert [plan["fixed"]["allowed_failures"] for plan in near] == [14, 13]


@pytest.mark.parametrize(("mtbf", "quality", "risk"), [(10000, "good", 0.05), (5000, "bad", 0.2)])
def test_the_sequential_test_against_a_simulation(mtbf, quality, risk):
    wald = plan_test("10000 h", "5000 h", producer_risk=0.05, consumer_risk=0.2)["sequential"]
    times = np.random.default_rng(1).exponential(mtbf, (5000, 200)).cumsum(axis=1)
    lines = np.arange(200) * wald["hours_per_failure"]
    accepts = times >= lines + wald["accept_offset_h"]
    rejects = times <= lines + wald["hours_per_failure"] + wald["reject_offset_h"]
    rows, last = np.arange(5000), np.argmax(accepts | rejects, axis=1)
    wrong = accepts[rows, last] != (quality == "good")
    assert 0.6 * risk < wrong.mean() < 1.1 * risk
    ends = np.minimum(times[rows, last], lines[last] + wald["accept_offset_h"])
    assert ends.mean() == approx(wald[f"expected_time_if_{quality}_h"], rel=0.2)


@pytest.mark.parametrize(
    ("failures", "time", "verdict"),
    [(0, 22000, "accept"), (0, 21900, "continue"), (4, 5000, "reject")],
)
def test_the_sequential_verdict(failures, time, verdict):
    plan = plan_test("10000 h", "5000 h", failures=failures, total_time=f"{time} h")
    assert plan["sequential"]["verdict"] == verdict


def test_spares():
    assert spares_needed("3e-5/h", "100 h", units=1000, confidence=0.99)["spares"] == 8
    for demand in (1e-9, 0.7, 5e6):
        assert spares_needed(f"{demand}/h", "1 h")["spares"] == stats.poisson.ppf(0.95, demand)


def test_a_target_is_split():
    equal = split_target(0.98, "2000 h", 3)["parts"]
    assert [part["rate_per_h"] for part in equal] == approx([3.367e-6] * 3, abs=5e-10)
    small, large = split_target(0.98, "2000 h", {"a": "1e-4/h", "b": "3e-4/h"})["parts"]
    assert large["rate_per_h"] == approx(3 * small["rate_per_h"])
    assert small["reliability"] * large["reliability"] == approx(0.98)


def test_the_best_redundancy_where_greed_fails():
    best = best_redundancy("four-blocks")
    assert [block["units"] for block in best["blocks"]] == [1, 2, 1, 3]
    assert best["reliability"] == approx(0.3087)


@pytest.mark.parametrize("seed", range(20))
def test_redundancy_against_brute_force(seed):
    draw = np.random.default_rng(seed)
    chances, tenths = draw.uniform(0.5, 0.99, 5), draw.integers(1, 30, 5)
    budget = int(tenths.sum() * draw.uniform(1, 3))
    blocks = {
        f"b{n}": {"reliability": chances[n], "cost": int(tenths[n]) / 10, "most": 4}
        for n in range(5)
    }
    designs = np.array(list(itertools.product(range(1, 5), repeat=5)))
    exact = (1 - (1 - chances) ** designs[designs @ tenths <= budget]).prod(axis=1).max()
    best = best_redundancy({"budget": budget / 10, "block": blocks})
    assert best["reliability"] == approx(exact)
    assert math.prod(block["reliability"] for block in best["blocks"]) == approx(exact)


def test_two_teams_and_mills():
    assert software.two_teams(15, 25, 5) == {"defects": 75, "found": 35, "left": 40}
    assert software.mills(50, 5, 25)["defects"] == 250
    confidences = [software.mills(10, found, 0)["confidence"] for found in (10, 8, 5)]
    assert confidences == approx([0.909, 0.727, 0.455], abs=5e-4)
    assert software.mills(10, 10, 2, claim=1)["confidence"] == 0


def test_lipov_finds_the_likeliest_number():
    found, chances = (
        software.lipov(10, 4, 7, tests=40),
        stats.hypergeom.pmf(4, 10 + np.arange(7, 99), 10, 11),
    )
    assert found["defects"] == 7 + np.argmax(chances)
    assert found["split_probability"] == approx(chances.max())
    assert found["probability"] == approx(chances.max() * stats.binom.pmf(11, 40, 11 / 40))


def test_shooman_recovers_the_defects_behind_two_rates():
    found = software.shooman([("100 h", 18, 5), ("50 h", 6, 20)], fixed=30, mission="10 h")
    assert (found["defects"], found["constant_per_h"]) == approx((50, 0.004))
    assert found["reliability"] == approx(math.exp(-0.8))


def test_la_padula():
    found = software.la_padula([0.95 - 0.3 / stage for stage in (1, 2, 3, 4)])
    assert found == approx({"limit": 0.95, "growth": 0.3, "next_stage": 0.89})
    assert software.la_padula([0.2, 0.9])["limit"] == 1


def test_bernoulli_and_severity():
    found, peer = software.bernoulli(200, 3), stats.binomtest(197, 200).proportion_ci(0.9)
    assert (found["reliability"], found["low"], found["high"]) == approx((0.985, *peer))
    assert software.mean_severity([(0.01, 10), (0.03, 2)])["mean_severity"] == approx(4)


def test_a_budget_too_small():
    with pytest.raises(InputError, match="cheapest design costs 60"):
        best_redundancy("four-blocks", budget=59)
