import itertools

import cocotb
from reference import Core, Watchdog
from rig import Rig, flip, note, random_frames

CLEARED = {"value": 0, "valid": 0, "excluded": 0, "usable": 0}


class Top(Rig):
    """The top in step with its model. Every output is checked before and after every edge."""

    def __init__(self, bench, name):
        super().__init__(bench, name)
        self.core, self.watchdog = Core.of(self), Watchdog(self)
        self.frames = random_frames(self.random, self.parameter("WIDTH"), 10**9)
        self.wanted = {}

    async def edge(self, taken=True, clear=False, reset=False, upset=0):
        frame = next(self.frames)
        await self.settle(clk=0, rst_n=not reset, frame=taken, clear=clear, **frame)
        if self.wanted:
            self.expect("before the edge", upset=upset, **self.wanted)
        await self.tick()
        if reset:
            self.core.reset()
            self.wanted |= CLEARED
        elif taken:
            result = self.core.frame(**frame)
            result["valid"] = result["trusted"]
            self.wanted |= {name: result[name] for name in CLEARED}
        self.wanted |= self.watchdog.edge(taken, clear or reset)
        self.expect("after the edge", upset=0, **self.wanted)

    async def random_edge(self, **more):
        chance = self.random.random
        await self.edge(taken=chance() < 0.6, clear=chance() < 0.1, **more)


@cocotb.test()
async def equals_the_model(bench):
    for name in ("top_angle", "top_linear", "top_least", "top_plain"):
        top = Top(bench, name)
        for n in range(900):
            await top.random_edge(reset=n == 0 or top.random.random() < 0.01)
        for gap in range(1, top.watchdog.close + 2):
            await top.edge(clear=True)
            for taken in (True, *[False] * (gap - 1), True):
                await top.edge(taken)
    note(equals_the_model, "900 random edges with resets, and every frame gap, at 4 settings")


@cocotb.test()
async def single_upsets(bench):
    top = Top(bench, "top_angle")
    await top.edge(reset=True)
    targets = [
        (copies, lane, bit)
        for copies in top.registers()
        for lane, bit in itertools.product(range(3), range(len(copies[0])))
    ]
    # The result, the strikes and the watchdog. A register that lost its copies would be missed.
    assert len(targets) == 3 * (23 + 9 + 7), f"only {len(targets)} flip-flops are in copies"
    assert not Top(bench, "top_plain").registers(), "TMR = 0 still has copies"
    for taken, (copies, lane, bit) in itertools.product((False, True) * 2, targets):
        await top.random_edge()
        flip(copies[lane], 1 << bit)
        await top.edge(taken, upset=1 << lane)
        held = {int(copy.value) for copy in copies}
        assert len(held) == 1, f"{copies[lane]._path} bit {bit} was not scrubbed"
    note(single_upsets, f"{len(targets)} flip-flops, each upset 4 times: masked, flagged, scrubbed")


@cocotb.test()
async def double_upsets(bench):
    top = Top(bench, "top_angle")
    names = ("value_o", "valid_o", "excluded_o", "usable_o", "early_o", "late_o")
    tried = shown = 0
    for copies in top.registers():
        for bit, spared in itertools.product(range(len(copies[0])), range(3)):
            top.wanted = {}
            await top.edge(reset=True)
            await top.random_edge()
            before = [str(top.handle[name].value) for name in names]
            flip(copies[spared - 1], 1 << bit)
            flip(copies[spared - 2], 1 << bit)
            await top.settle(clk=0, frame=0, clear=0)
            top.expect("after a double upset", upset=1 << spared)
            tried += 1
            shown += before != [str(top.handle[name].value) for name in names]
    # The result register and the watchdog's two flags drive outputs directly.
    assert shown >= 3 * (19 + 4 + 2), f"only {shown} double upsets reached an output"
    note(double_upsets, f"all {tried} are flagged, and {shown} reach an output at once")
