"""Spares whose lives have no constant rate, against closed forms, the chain and a simulation."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from bitsim.errors import InputError


def standby(*members, **keys):
    return {"kind": "standby", "of": list(members), **keys}


@pytest.mark.parametrize("shape", [0.4, 2.5])
def test_gamma_lives_add_their_shapes(solve, shape):
    part = {"law": "gamma", "shape": shape, "scale": "100 h"}
    result, times = solve({"a": part}, top=standby("a", copies=3)), [0.01, 1, 100, 1000, 3000]
    curves, total = result.curves(times), stats.gamma(3 * shape, scale=100)
    assert curves["unreliability"] == approx(total.cdf(times), rel=1e-5, abs=0)
    assert curves["reliability"] == approx(total.sf(times), rel=1e-5, abs=0)
    assert curves["density_per_h"] == approx(total.pdf(times), rel=1e-5, abs=0)
    assert result.mttf_h == approx(300 * shape)


def test_narrow_normal_lives_add(solve):
    parts = {
        name: {"law": "normal", "mean": f"{m} h", "sd": f"{s} h"}
        for name, m, s in (("a", 900, 3), ("b", 200, 4))
    }
    curves = solve(parts, top=standby("a", "b")).curves([1075, 1098, 1110])
    assert curves["unreliability"] == approx(stats.norm.cdf([-5, -0.4, 2]), rel=1e-5)


def test_the_convolution_agrees_with_the_chain(solve):
    top = standby("a", "b", "c", idle_rate="3e-4/h", switch="s", coverage=0.9)
    lives = {"a": 1000, "b": 500, "c": 2000, "s": 3000}
    chain = solve({name: {"mttf": f"{life} h"} for name, life in lives.items()}, top=top)
    laws = {
        name: {"law": "weibull", "shape": 1, "scale": f"{life} h"} for name, life in lives.items()
    }
    convolved, times = solve(laws, top=top), [1, 1000, 20000]
    for key in ("reliability", "lost", "misleading", "density_per_h"):
        assert convolved.curves(times)[key] == approx(chain.curves(times)[key], rel=1e-5, abs=0)


def test_blocks_as_members_against_a_simulation(solve):
    draw, runs = np.random.default_rng(1), 200_000
    first, spare = draw.exponential(500, (2, runs)).max(axis=0), draw.uniform(0, 800, runs)
    usable = (draw.exponential(2000, runs) > first) & (draw.random(runs) < 0.9)
    lives = first + spare * usable
    result = solve(
        {"a": 2e-3, "b": {"survival": [["800 h", 0]]}},
        top=standby("pair", "b", idle_rate="5e-4/h", switch=0.9),
        pair={"kind": "parallel", "of": ["a"], "copies": 2},
    )
    assert result.reliability == approx((lives > 1000).mean(), abs=0.004)
    assert result.mttf_h == approx(750 + 400 * 0.9 * (2 * 0.8 - 8 / 9), rel=1e-5)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_member_with_only_a_probability(solve, order):
    result = solve({"a": {"probability": 0.8}, "b": 1e-3}, top=standby(*order))
    assert result.unreliability == approx(0.2 * -np.expm1(-1))
    assert result.mttf_h is None


def test_members_with_only_probabilities(solve):
    parts = {"a": {"probability": 0.8}, "s": {"probability": 0.9}}
    result = solve(parts, top=standby("a", copies=3, switch="s"))
    assert result.reliability == approx(0.8 + 0.2 * 0.9 * 0.96)


def test_lives_too_sharp_to_resolve_are_refused_and_not_guessed(solve):
    with pytest.raises(InputError, match="too sharply"):
        solve({"a": {"law": "normal", "mean": "1 h", "sd": "1e-9 h"}}, top=standby("a", copies=2))
