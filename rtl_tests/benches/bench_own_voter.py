"""A user's voter, inside a wrapper with the ports a, b, c, others and y."""

import itertools
import json
import os
import random

import cocotb
from cocotb.triggers import Timer
from rig import corners, note

WIDTH, OTHERS = int(os.environ["VOTER_WIDTH"]), int(os.environ["VOTER_OTHERS"])
ONES = (1 << WIDTH) - 1
EXHAUSTIVE = 2 * WIDTH + OTHERS <= 12
# Long enough for any gate delays in the source. Verilator drops those, and it keeps time in a
# double, which milliseconds would outgrow in a source whose precision is femtoseconds.
SETTLING_UNIT = "ns" if cocotb.SIM_NAME == "Verilator" else "ms"


def stimulus(rng):
    """The word that two lanes share, the third lane's word, and the other inputs."""
    if EXHAUSTIVE:
        cases = list(itertools.product(range(ONES + 1), range(ONES + 1), range(1 << OTHERS)))
    else:
        special = [word & ONES for word in corners(WIDTH)] + [ONES // 3, ONES - ONES // 3]
        pairs = list(itertools.product(special, repeat=2))
        for bit in range(WIDTH):
            word = rng.getrandbits(WIDTH)
            pairs += [(word, word ^ 1 << bit), (1 << bit, 0), (ONES ^ 1 << bit, ONES)]
        # Up to 11 bits, this gives the agreeing lanes every word.
        words = range(ONES + 1) if WIDTH <= 11 else [rng.getrandbits(WIDTH) for _ in range(2000)]
        words = list(words) * max(1, 2000 // len(words))
        pairs += [(word, rng.getrandbits(WIDTH)) for word in words]
        pairs += [(word, word) for word in rng.sample(words, 200)]
        cases = [(*pair, rng.getrandbits(OTHERS)) for pair in pairs]
    return cases


async def apply(voter, lanes, others):
    voter.a.value, voter.b.value, voter.c.value = lanes
    if OTHERS:
        voter.others.value = others
    await Timer(1, SETTLING_UNIT)
    return str(voter.y.value)


async def check(test, voter, odd_lane):
    rng = random.Random(f"{cocotb.RANDOM_SEED} {odd_lane}")
    cases = stimulus(rng)
    for shared, odd, others in cases:
        lanes = [odd if lane == odd_lane else shared for lane in range(3)]
        # One lane changes sides and turns the vote. That shows up a latch that holds too much,
        # and an input that is missing from a sensitivity list.
        turning = (odd_lane + rng.randint(1, 2)) % 3
        await apply(voter, [odd if n == turning else lanes[n] for n in range(3)], others)
        seen = await apply(voter, lanes, others)
        if seen != format(shared, f"0{WIDTH}b"):
            await apply(voter, [word ^ ONES for word in lanes], others)
            stale = await apply(voter, lanes, others) != seen
            with open(f"{test.name}.json", "w", encoding="utf-8") as file:
                json.dump({"lanes": lanes, "others": others, "output": seen, "stale": stale}, file)
            raise AssertionError(f"the output is {seen} for the inputs {lanes}")
    note(test, f"all {len(cases):,} inputs" if EXHAUSTIVE else f"{len(cases):,} sampled inputs")


@cocotb.test()
async def holds_ab(voter):
    await check(holds_ab, voter, 2)


@cocotb.test()
async def holds_ac(voter):
    await check(holds_ac, voter, 1)


@cocotb.test()
async def holds_bc(voter):
    await check(holds_bc, voter, 0)
