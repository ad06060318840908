import itertools

import cocotb
from rig import Rig, corners, every_triple, note


async def check(rig, width, triples):
    for lanes in triples:
        await rig.settle(a=lanes[0], b=lanes[1], c=lanes[2])
        y = sum((sum(lane >> n & 1 for lane in lanes) >= 2) << n for n in range(width))
        differing = sum((lane % (1 << width) != y) << n for n, lane in enumerate(lanes))
        rig.expect(y=y, disagree=differing)


@cocotb.test()
async def exhaustive(bench):
    await check(Rig(bench, "majority_small"), 3, every_triple(3))
    note(exhaustive, "all 512 inputs at 3 bits")


@cocotb.test()
async def full_width(bench):
    rig = Rig(bench, "majority_full")
    triples = list(itertools.product(corners(64), repeat=3))
    triples += [[rig.random.getrandbits(64) for _ in range(3)] for _ in range(300)]
    for lane, bit in itertools.product(range(3), range(64)):
        word = rig.random.getrandbits(64)
        triples.append([word ^ (n == lane) << bit for n in range(3)])
    await check(rig, 64, triples)
    note(full_width, f"{len(triples):,} corner, random and one-bit-off inputs at 64 bits")
