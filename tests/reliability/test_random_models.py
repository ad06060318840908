"""Random nested models with shared parts, against brute force, Monte Carlo and relibmss."""

import itertools
import math
import random

import numpy as np
import pytest
import relibmss
from pytest import approx

PARTS = "abcdefg"
NODES = ["in", "out", "p", "q", "r"]


def random_blocks(seed, kinds=("series", "parallel", "vote", "network")):
    draw, blocks = random.Random(seed), {}
    for name in ("x", "y", "z", "top"):
        members = [
            *draw.sample(PARTS, draw.randint(2, 4)),
            *(b for b in blocks if draw.random() < 0.7),
        ]
        kind = draw.choice(kinds)
        blocks[name] = {"kind": kind, "of": members}
        if kind == "vote":
            blocks[name]["need"] = draw.randint(1, len(members))
        if kind == "network":
            links = [("in", "p"), ("p", "out"), *(draw.sample(NODES, 2) for _ in range(6))]
            edges = [[*link, draw.choice(members)] for link in links]
            blocks[name] = {"kind": kind, "edges": edges}
    return blocks


def level(blocks, name, values):
    """The structure on lives, or on ones and zeros, for many cases at once."""
    if name not in blocks:
        return values[name]
    block = blocks[name]
    if block["kind"] == "network":
        edges = [
            (one, other, level(blocks, member, values)) for one, other, member in block["edges"]
        ]
        joined = dict.fromkeys(NODES, 0.0) | {"in": np.inf}
        for one, other, life in edges * len(NODES):
            joined[one] = np.maximum(joined[one], np.minimum(joined[other], life))
            joined[other] = np.maximum(joined[other], np.minimum(joined[one], life))
        return joined["out"]
    need = {"series": len(block["of"]), "parallel": 1}.get(block["kind"]) or block["need"]
    return np.sort([level(blocks, member, values) for member in block["of"]], axis=0)[-need]


def top_of(blocks, cases):
    return level(blocks, "top", dict(zip(PARTS, cases.T * 1.0, strict=True))) == 1


def minimal(sets):
    return {one for one in sets if not any(other < one for other in sets)}


@pytest.mark.parametrize("seed", range(40))
def test_against_brute_force(solve, seed):
    blocks, chances = random_blocks(seed), np.random.default_rng(seed).uniform(0.3, 0.99, 7)
    parts = {name: {"probability": chance} for name, chance in zip(PARTS, chances, strict=True)}
    summary = solve(parts, **blocks).summary
    cases = np.array(list(itertools.product([False, True], repeat=7)))
    works, weights = top_of(blocks, cases), np.where(cases, chances, 1 - chances).prod(axis=1)
    exact = weights[works].sum()
    assert (summary["reliability"], summary["unreliability"]) == approx((exact, 1 - exact))
    for key, rows in (("minimal_paths", cases[works]), ("minimal_cuts", ~cases[~works])):
        wanted = minimal({frozenset(itertools.compress(PARTS, row)) for row in rows})
        assert {frozenset(one["parts"]) for one in summary[key]["sets"]} == wanted
        assert summary[key]["count"] == len(wanted)
        listed = [one["probability"] for one in summary[key]["sets"]]
        assert listed == approx(sorted(listed, reverse=True))
    for bound in summary["bounds"].values():
        assert bound["low"] - 1e-12 <= exact <= bound["high"] + 1e-12
    for row in summary["importance"]:
        at = PARTS.index(row["part"])
        up, down = (weights[works & (cases[:, at] == state)].sum() for state in (True, False))
        up, down = up / chances[at], down / (1 - chances[at])
        assert row["birnbaum"] == approx(up - down, abs=1e-12)
        assert row["criticality"] == approx((up - exact) / (1 - exact), abs=1e-9)
        assert row["risk_achievement"] == approx((1 - down) / (1 - exact))


@pytest.mark.parametrize("seed", range(15))
def test_open_and_short_against_brute_force(solve, seed):
    blocks = random_blocks(seed)
    summary = solve(
        {name: {"probability": 0.7, "short_share": 0.4} for name in PARTS}, **blocks
    ).summary
    cases = np.array(list(itertools.product(range(3), repeat=7)))
    weights = np.array([0.7, 0.18, 0.12])[cases].prod(axis=1)
    assert summary["open"] == approx(weights[~top_of(blocks, cases != 1)].sum())
    assert summary["short"] == approx(weights[top_of(blocks, cases == 2)].sum())


@pytest.mark.parametrize("seed", range(8))
def test_against_monte_carlo(solve, seed):
    blocks, draw, runs = random_blocks(seed), np.random.default_rng(seed), 40_000
    laws = [
        ({"mttf": "900 h"}, draw.exponential(900, runs)),
        ({"law": "weibull", "shape": 0.7, "scale": "2000 h"}, 2000 * draw.weibull(0.7, runs)),
        ({"law": "rayleigh", "scale": "700 h"}, draw.rayleigh(700, runs)),
        ({"law": "normal", "mean": "900 h", "sd": "150 h"}, draw.normal(900, 150, runs)),
        ({"law": "lognormal", "median": "800 h", "sigma": 0.8}, 800 * draw.lognormal(0, 0.8, runs)),
        ({"law": "gamma", "shape": 3, "scale": "400 h"}, draw.gamma(3, 400, runs)),
        ({"survival": [["2000 h", 0]]}, draw.uniform(0, 2000, runs)),
    ]
    parts, samples = (dict(zip(PARTS, column, strict=True)) for column in zip(*laws, strict=True))
    result, lives = solve(parts, 600, **blocks), level(blocks, "top", samples)
    assert result.reliability == approx((lives > 600).mean(), abs=4 * 0.5 / math.sqrt(runs))
    assert result.mttf_h == approx(lives.mean(), abs=4 * lives.std() / math.sqrt(runs))
    near = result.curves([599.99, 600, 600.01])
    rise = (near["unreliability"][2] - near["unreliability"][0]) / 0.02
    assert near["density_per_h"][1] == approx(rise, rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_against_relibmss(solve, seed):
    blocks = random_blocks(seed, ("series", "parallel", "vote"))
    chances = dict(
        zip(PARTS, np.random.default_rng(seed).uniform(0.3, 0.99, 7).tolist(), strict=True)
    )
    peer = relibmss.BSS()
    made = {name: peer.defvar(name) for name in PARTS}
    for name, block in blocks.items():
        members = [made[member] for member in block["of"]]
        need = {"series": len(members), "parallel": 1}.get(block["kind"]) or block["need"]
        made[name] = peer.kofn(need, members)
    parts = {name: {"probability": chance} for name, chance in chances.items()}
    assert solve(parts, **blocks).reliability == approx(peer.getbdd(made["top"]).prob(chances))
