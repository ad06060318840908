import itertools

import cocotb
from rig import Rig, flip, note


def joined(words, width):
    return sum(word << n * width for n, word in enumerate(words))


def voted(words, width):
    return sum((sum(word >> n & 1 for word in words) >= 2) << n for n in range(width))


def expect_copies(rig, copies, words, width):
    vote = voted(words, width)
    upset = sum((word != vote) << n for n, word in enumerate(words))
    rig.expect(f"with copies {words}", q=joined([vote] * 3, width), upset=upset)
    held = [int(copy.value) for copy in copies]
    assert held == list(words), f"the copies hold {held}, not {words}, after {rig.inputs}"


async def load(rig, word, width):
    await rig.tick(rst_n=1, en=7, d=joined([word] * 3, width))
    await rig.settle(clk=0, en=0, d=joined([word ^ (1 << width) - 1] * 3, width))


@cocotb.test()
async def exhaustive(bench):
    rig = Rig(bench, "register_small")
    (copies,) = rig.registers()
    for held, en, word in itertools.product(
        itertools.product(range(4), repeat=3), range(8), range(4)
    ):
        await rig.tick(rst_n=1, en=7, d=joined(held, 2))
        expect_copies(rig, copies, held, 2)
        offered = [(word + n) % 4 for n in range(3)]
        await rig.tick(en=en, d=joined(offered, 2))
        after = [offered[n] if en >> n & 1 else voted(held, 2) for n in range(3)]
        expect_copies(rig, copies, after, 2)
    note(exhaustive, "all 64 states at 2 bits, with every enable and every word for each copy")


@cocotb.test()
async def reset_in_mid_run(bench):
    rig = Rig(bench, "register_full")
    (copies,), word = rig.registers(), None
    for n in range(400):
        rst_n, en = n > 0 and rig.random.random() > 0.1, rig.random.choice((0, 7))
        offered = rig.random.choice((0, 0xFFFF_FFFF, *[rig.random.getrandbits(32)] * 4))
        await rig.settle(clk=0, rst_n=rst_n, en=en, d=joined([offered] * 3, 32))
        if word is not None:
            expect_copies(rig, copies, [word] * 3, 32)
        await rig.tick()
        word = 0x5A3C_96E1 if not rst_n else offered if en else word
        expect_copies(rig, copies, [word] * 3, 32)
    note(reset_in_mid_run, "400 random loads, holds and resets at 32 bits")


@cocotb.test()
async def single_upsets(bench):
    rig = Rig(bench, "register_full")
    (copies,), word = rig.registers(), rig.random.getrandbits(32)
    masks = [*(1 << bit for bit in range(32)), 0xFFFF_FFFF]
    for value in (word, word ^ 0xFFFF_FFFF):
        await load(rig, value, 32)
        for mask, lane in itertools.product(masks, range(3)):
            flip(copies[lane], mask)
            await rig.settle(clk=0)
            expect_copies(rig, copies, [value ^ mask * (n == lane) for n in range(3)], 32)
            rig.expect(q=joined([value] * 3, 32), upset=1 << lane)
            await rig.tick()
            expect_copies(rig, copies, [value] * 3, 32)
    note(single_upsets, "96 flip-flops upset each way, and whole copies: masked, flagged, scrubbed")


@cocotb.test()
async def double_upsets(bench):
    rig = Rig(bench, "register_full")
    (copies,) = rig.registers()
    for bit, spared in itertools.product(range(32), range(3)):
        word = rig.random.getrandbits(32)
        await load(rig, word, 32)
        flip(copies[spared - 1], 1 << bit)
        flip(copies[spared - 2], 1 << bit)
        await rig.settle()
        rig.expect("after a double upset", q=joined([word ^ 1 << bit] * 3, 32), upset=1 << spared)
        await rig.tick()
        expect_copies(rig, copies, [word ^ 1 << bit] * 3, 32)
    note(double_upsets, "96 upsets of one bit in two copies: each gets through, and is flagged")
