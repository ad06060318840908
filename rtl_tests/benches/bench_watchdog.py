import itertools

import cocotb
from reference import Watchdog
from rig import Rig, note


async def edge(rig, model, kick, clear=0, rst_n=1):
    await rig.tick(kick=kick, clear=clear, rst_n=rst_n)
    wanted = model.edge(kick, clear or not rst_n)
    rig.expect(f"at edge {model.now} after kicks at {model.kicks[-3:]}", upset=0, **wanted)


@cocotb.test()
async def exhaustive(bench):
    for name, edges in (("watchdog_small", 8), ("watchdog_least", 4)):
        rig = Rig(bench, name)
        model = Watchdog(rig)
        for n, kicks in enumerate(itertools.product((0, 1), repeat=edges)):
            await edge(rig, model, kick=n >> 1 & 1, clear=n & 1, rst_n=n & 1)
            for kick in kicks:
                await edge(rig, model, kick)
    note(exhaustive, "all 256 patterns of kicks over 8 edges, after a reset or a clear")


@cocotb.test()
async def window_edges(bench):
    rig = Rig(bench, "watchdog_full")
    model = Watchdog(rig)
    for gap in (1, 99, 100, 101, 254, 255, 256, 600):
        await edge(rig, model, kick=0, rst_n=0)
        for kick in (1, *[0] * (gap - 1), 1):
            await edge(rig, model, kick)
        rig.expect(f"after a gap of {gap}", early=gap < 100, late=gap > 255)
    note(window_edges, "gaps on both sides of each end of a window from 100 to 255")


@cocotb.test()
async def reset_in_mid_run(bench):
    rig = Rig(bench, "watchdog_small")
    model, chance = Watchdog(rig), rig.random.random
    for n in range(800):
        await edge(rig, model, chance() < 0.35, chance() < 0.06, n > 0 and chance() > 0.06)
    note(reset_in_mid_run, "800 random edges, with resets and clears")
