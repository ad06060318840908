"""Models with answers from closed forms and from the literature."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

GOOD = {"probability": 0.9}
BRIDGE = [("in", "l"), ("in", "r"), ("l", "r"), ("l", "out"), ("r", "out")]


def copies(kind, member, count, **keys):
    return {"kind": kind, "of": [member], "copies": count, **keys}


def bridge(members, **keys):
    edges = [[*link, member] for link, member in zip(BRIDGE, members, strict=True)]
    return {"kind": "network", "edges": edges, **keys}


def six_digits(value):
    return approx(value, rel=1e-7, abs=0)


@pytest.mark.parametrize(("need", "size", "lives"), [(2, 3, 5 / 6), (3, 4, 7 / 12), (1, 3, 11 / 6)])
@pytest.mark.parametrize("rate", [1e-12, 1e-4, 1e3])
def test_mttf_of_a_vote(solve, need, size, lives, rate):
    result = solve({"a": rate}, top=copies("vote", "a", size, need=need))
    assert result.mttf_h == approx(lives / rate, rel=1e-9)


def test_two_of_three_beats_one_part_only_until_ln_2(solve):
    result = solve({"a": 1e-4}, top=copies("vote", "a", 3, need=2))
    gain = result.summary["gain"]
    assert gain["worse_after_h"] == approx(math.log(2) / 1e-4)
    assert gain["mttf"] == approx(5 / 6)
    curves = result.curves([6900, 6960])
    assert list(curves["reliability"] > curves["baseline_reliability"]) == [True, False]


def test_a_hot_pair_between_two_parts(solve):
    top = {"kind": "series", "of": ["a", "pair", "c"]}
    result = solve({"a": 3e-5, "b": 4e-5, "c": 5e-5}, top=top, pair=copies("parallel", "b", 2))
    assert result.mttf_h == approx(10416.67, abs=0.005)
    assert result.summary["gain"]["worse_after_h"] is None


@pytest.mark.parametrize(
    ("rate", "size", "keys", "mission", "reliability", "mttf"),
    [
        (4.5e-5, 2, {}, 10000, 0.924561, 2 / 4.5e-5),
        (5e-6, 2, {"idle_rate": "1e-6/h"}, 10000, 0.998554, 366666.7),
        (1e-6, 528, {"need": 524}, 1000, 0.999787, 9541.98),
        (1e-4, 4, {"need": 3, "switch": "switch"}, 1000, 0.960856, 1e4 / 3 + 1 / 3.2e-4),
        (1e-3, 2, {"switch": 0.9}, 1000, 1.9 / math.e, 1900),
    ],
)
def test_spares(solve, rate, size, keys, mission, reliability, mttf):
    result = solve({"a": rate, "switch": 2e-5}, mission, top=copies("standby", "a", size, **keys))
    assert result.reliability == approx(reliability, abs=5e-7)
    assert result.mttf_h == approx(mttf, rel=1e-6)


def test_unlike_spares_are_used_in_order(solve):
    top = {"kind": "standby", "of": ["a", "b"], "idle_rate": "1e-4/h"}
    assert solve({"a": 1e-3, "b": 4e-3}, top=top).mttf_h == approx(1000 + 250 / 1.1)
    assert solve({"a": 4e-3, "b": 1e-3}, top=top).mttf_h == approx(250 + 1000 * 4 / 4.1)


def test_the_bridge_with_its_sets_and_bounds(solve):
    summary = solve(dict.fromkeys("abcde", GOOD), top=bridge("abcde")).summary
    assert summary["reliability"] == approx(0.97848)
    assert summary["mttf_h"] is None
    for key, sets in (("minimal_cuts", "ab de ace bcd"), ("minimal_paths", "ad be ace bcd")):
        assert {"".join(sorted(one["parts"])) for one in summary[key]["sets"]} == {*sets.split()}
    ends = {name: (one["low"], one["high"]) for name, one in summary["bounds"].items()}
    assert ends["esary_proschan"] == approx((0.978141, 0.997349), abs=5e-7)
    assert ends["litvak_ushakov"] == approx((0.9639, 0.9801))


def test_a_bridge_of_bridges(solve):
    blocks = {"top": bridge(["inner"] * 5, independent=True), "inner": bridge("abcde")}
    assert solve(dict.fromkeys("abcde", GOOD), **blocks).reliability == approx(0.999055, abs=5e-7)


def test_a_five_by_five_grid_has_as_many_paths_as_self_avoiding_walks(solve, grid):
    parts, top = grid(5, GOOD)
    assert solve(parts, top=top).summary["minimal_paths"]["count"] == 8512


def test_many_routes_side_by_side_stay_small(solve):
    edges = [[end, f"n{n}", "a"] for end in ("in", "out") for n in range(60)]
    result = solve({"a": GOOD}, top={"kind": "network", "edges": edges, "independent": True})
    assert result.unreliability == six_digits(0.19**60)


def test_a_branching_system(solve):
    blocks, below = {}, "board"
    for part, count, name in (("interface", 3, "i"), ("controller", 2, "c"), ("supply", 4, "top")):
        blocks[f"{below}s"] = copies("parallel", below, count)
        blocks[name], below = {"kind": "series", "of": [part, f"{below}s"]}, name
    parts = dict.fromkeys(["interface", "controller", "supply"], GOOD)
    summary = solve(parts | {"board": GOOD | {"output": 1}}, **blocks).summary
    assert summary["reliability"] == approx(0.899872, abs=5e-7)
    assert summary["output"] == approx({"expected": 24 * 0.9**4, "full": 24})


def test_weibull(solve):
    part = {"law": "weibull", "shape": 1.5, "scale": f"{1e4 ** (1 / 1.5)} h"}
    summary = solve({"a": part}, 100).summary
    assert summary["mttf_h"] == approx(419.017, abs=5e-4)
    assert summary["hazard_per_h"] == approx(0.0015)
    assert summary["percentile_life_h"]["b10"] == approx((-math.log(0.9) / 1e-4) ** (1 / 1.5))


@pytest.mark.parametrize(
    ("part", "mean", "median"),
    [
        ({"law": "exponential", "mttf": "50 h"}, 50, 50 * math.log(2)),
        ({"law": "rayleigh", "scale": "50 h"}, 50 * (math.pi / 2) ** 0.5, 50 * math.log(4) ** 0.5),
        ({"law": "normal", "mean": "5000 h", "sd": "1 h"}, 5000, 5000),
        ({"law": "lognormal", "median": "50 h", "sigma": 3}, 50 * math.exp(4.5), 50),
        ({"law": "gamma", "shape": 2, "scale": "50 h"}, 100, 50 * 1.6783469900),
        ({"law": "weibull", "shape": 0.2, "scale": "50 h"}, 6000, 50 * math.log(2) ** 5),
        ({"survival": [["10 h", 0.5]]}, 10 / math.log(2), 10),
        ({"survival": [["0 h", 1], ["10 h", 1], ["30 h", 0]]}, 20, 20),
        (
            {"count": [{"rate": "1e-3/h", "quantity": 5, "factor": [2, 0.5]}], "factor": 2},
            100,
            69.31472,
        ),
    ],
)
def test_mean_median_and_density_of_each_life(solve, part, mean, median):
    result = solve({"a": part})
    assert result.mttf_h == approx(mean, rel=1e-7)
    assert result.summary["percentile_life_h"]["b50"] == approx(median)
    near = result.curves(median * 1.0001 + np.array([-1e-7, 0, 1e-7]) * median)
    fall = (near["reliability"][0] - near["reliability"][2]) / (2e-7 * median)
    assert near["density_per_h"][1] == approx(fall, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "opens", "shorts"),
    [("parallel", 0.06**2, 1 - 0.96**2), ("series", 1 - 0.94**2, 0.04**2)],
)
def test_two_diodes(solve, kind, opens, shorts):
    summary = solve({"d": GOOD | {"short_share": 0.4}}, top=copies(kind, "d", 2)).summary
    assert (summary["open"], summary["short"]) == approx((opens, shorts))
    assert summary["reliability"] == approx(1 - opens - shorts)


def test_a_part_outside_the_circuit_does_not_hide_a_short(solve):
    parts = {"d": GOOD | {"short_share": 0.4}, "computer": GOOD}
    assert solve(parts, top={"kind": "series", "of": list(parts)}).reliability == approx(0.81)


def test_time_redundancy(solve):
    result = solve({"a": {"probability": 0.7}}, top={"kind": "retry", "of": ["a"], "tries": 4})
    assert result.reliability == approx(1 - 0.3**4)


def test_code_redundancy(solve):
    code = {"kind": "code", "of": ["errors"], "corrects": 2}
    top = {"kind": "series", "of": ["bare", "code"]}
    summary = solve({"bare": 1e-4, "errors": 2e-3}, top=top, code=code).summary
    assert summary["reliability"] == approx(math.exp(-0.1) * math.exp(-2) * (1 + 2 + 2))
    assert summary["hazard_per_h"] == approx(1e-4 + 2e-3 * 2 / 5)
    assert summary["gain"]["baseline_reliability"] == approx(math.exp(-2.1))


def test_very_many_copies(solve):
    summary = solve({"a": 1e-4}, top=copies("vote", "a", 10**5, need=90500)).summary
    assert summary["reliability"] == approx(stats.binom.sf(90499, 10**5, math.exp(-0.1)))
    assert summary["mttf_h"] == approx(1e4 * sum(1 / n for n in range(90500, 10**5 + 1)))
    assert solve({"a": 1e-9}, top=copies("series", "a", 10**6)).summary["hazard_per_h"] == approx(
        1e-3
    )


Q = -math.expm1(-1e-5)


@pytest.mark.parametrize(
    ("part", "top", "unreliability"),
    [
        (1e-15, copies("series", "a", 1), 1e-15),
        (1e-21, copies("series", "a", 10**6), 1e-15),
        (1e-5, copies("parallel", "a", 3), Q**3),
        (2e-8, copies("vote", "a", 3, need=2), 1.2e-15 * (1 - 1e-7 / 3)),
        (2e-8, bridge("aaaaa", independent=True), 8e-16),
        (2e-5, copies("standby", "a", 3), 8e-15 / 6 * (1 - 1.5e-5)),
        (2e-5, {"kind": "code", "of": ["a"], "corrects": 2}, 8e-15 / 6 * (1 - 1.5e-5)),
        ({"probability": 0.99999}, copies("parallel", "a", 3), 1e-15),
        ({"probability": 0.999999999999999}, copies("series", "a", 1), 1e-15),
        ({"unreliability": 1e-30}, copies("series", "a", 2), 2e-30),
        ({"law": "weibull", "shape": 3, "scale": "1e5 h"}, copies("series", "a", 1), 1e-15),
        ({"law": "weibull", "shape": 2, "scale": "1e4 h"}, copies("standby", "a", 2), 1e-16 / 6),
    ],
)
def test_a_tiny_unreliability_keeps_its_digits(solve, part, top, unreliability):
    assert solve({"a": part}, 1, top=top).unreliability == six_digits(unreliability)


def test_a_tiny_reliability_keeps_its_digits(solve):
    summary = solve({"a": 0.1}, top=copies("vote", "a", 3, need=2)).summary
    assert summary["reliability"] == six_digits(3 * math.exp(-200))
    assert summary["hazard_per_h"] == approx(0.2)


def test_a_system_that_need_never_fail_has_no_mttf(solve):
    summary = solve({"a": 0, "b": 1e-3}, top={"kind": "parallel", "of": ["a", "b"]}).summary
    assert (summary["unreliability"], summary["mttf_h"]) == (0, None)
    assert summary["percentile_life_h"]["b1"] is None
