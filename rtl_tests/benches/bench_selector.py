import itertools

import cocotb
from reference import Core
from rig import Rig, corners, every_triple, note, random_counts, signed


async def check(rig, cases):
    wrap = rig.parameter("WRAP")
    core = Core(rig.parameter("WIDTH"), wrap)
    for (a, b, c), usable in cases:
        await rig.settle(a=a, b=b, c=c, usable=usable)
        rig.expect(value=core.select(a, b, c, usable)[0])
        if usable == 7 and not wrap:
            rig.expect("the median of", value=sorted((a, b, c))[1])


@cocotb.test()
async def exhaustive(bench):
    for name in ("selector_small", "selector_small_wrap"):
        await check(Rig(bench, name), itertools.product(every_triple(3), range(8)))
    note(exhaustive, "all 4,096 inputs at 3 bits, with and without wrap")


@cocotb.test()
async def full_width(bench):
    total = 0
    for name in ("selector_full", "selector_full_wrap"):
        rig = Rig(bench, name)
        width, rng = rig.parameter("WIDTH"), rig.random
        triples = list(itertools.product(corners(width), repeat=3))
        triples += [random_counts(rng, width, 100, rng.choice((None, 0, 1, 2))) for _ in range(200)]
        triples += [[signed(rng.getrandbits(width), width) for _ in range(3)] for _ in range(200)]
        await check(rig, itertools.product(triples, (7,)))
        await check(rig, ((triple, rng.choice((1, 2, 4, *[3, 5, 6] * 3))) for triple in triples))
        total += 2 * len(triples)
    note(full_width, f"{total:,} corner and random inputs at 21 bits, and at 19 with wrap")
