import itertools

import cocotb
from reference import Core
from rig import Rig, every_triple, note, random_frames

# With a threshold of 1: all agree, each lane odd in turn, a chain, and no two agree.
SHAPES = ((0, 0, 0), (3, 0, 0), (0, 3, 0), (0, 0, 3), (-1, 0, 1), (-3, 0, 3))
FRAMES = [
    {"a": a, "b": b, "c": c, "threshold": 1, "valid": valid, "readmit": readmit}
    for (a, b, c), valid, readmit in itertools.product(SHAPES, range(8), range(8))
]
HEALTHY = 0, (0, 0, 0)


async def reset(rig, core):
    await rig.tick(rst_n=0, frame=rig.random.getrandbits(1), **rig.random.choice(FRAMES))
    core.reset()
    rig.expect("after reset", excluded=0, upset=0)


async def step(rig, core, frame, taken=True):
    before, wanted = core.state, core.frame(**frame)
    await rig.settle(clk=0, rst_n=1, frame=taken, **frame)
    why = f"from state {before}"
    rig.expect(why, **{name: wanted[name] for name in ("usable", "trusted", "odd")})
    await rig.tick()
    if not taken:
        core.state = before
    rig.expect(why, excluded=core.state[0], upset=0)
    assert state_of(rig) == core.state, f"state {state_of(rig)}, not {core.state}, {why} {frame}"
    return wanted["usable"]


def state_of(rig):
    strikes = rig.handle.dut.strikes_q.value
    bits = len(strikes) // 3
    counts = tuple(int(strikes) >> n * bits & (1 << bits) - 1 for n in range(3))
    return int(rig.handle.excluded_o.value), counts


def explore(core):
    """The model's graph: for each state that can be reached, its frames by where they lead."""
    graph, routes, queue = {}, {HEALTHY: []}, [HEALTHY]
    for state in queue:
        graph[state] = {}
        for frame in FRAMES:
            core.state = state
            core.frame(**frame)
            graph[state].setdefault(core.state, []).append(frame)
            if core.state not in routes:
                routes[core.state] = [*routes[state], frame]
                queue.append(core.state)
    return graph, routes


@cocotb.test()
async def exhaustive_thresholds(bench):
    for name in ("monitor_small", "monitor_small_wrap"):
        rig = Rig(bench, name)
        core = Core.of(rig)
        await reset(rig, core)
        for (a, b, c), threshold in itertools.product(every_triple(3), range(8)):
            await rig.settle(a=a, b=b, c=c, threshold=threshold, valid=7)
            _, trusted, odd = core.select(a, b, c, 7, threshold)
            rig.expect(trusted=trusted, odd=odd)
    note(exhaustive_thresholds, "all 4,096 counts and thresholds at 3 bits, with and without wrap")


@cocotb.test()
async def states_and_transitions(bench):
    rig = Rig(bench, "monitor_small")
    core = Core.of(rig)
    graph, routes = explore(core)
    wanted, seen = {(start, end) for start in graph for end in graph[start]}, set()
    for start, end in sorted(wanted):
        for frame in rig.random.choices(graph[start][end], k=4):
            if core.state != start or not seen:
                await reset(rig, core)
                for on_the_way in routes[start]:
                    await step(rig, core, on_the_way)
            before = state_of(rig)
            await step(rig, core, frame)
            seen.add((before, state_of(rig)))
    assert seen == wanted, f"transitions not covered: {sorted(wanted - seen)}"
    states = {state for pair in seen for state in pair}
    note(
        states_and_transitions,
        f"{len(states)} of {len(graph)} states and {len(seen)} of {len(wanted)} transitions, "
        f"at persistence {rig.parameter('PERSISTENCE')}",
    )


@cocotb.test()
async def steps_down_and_up(bench):
    rig = Rig(bench, "monitor_small")
    core, seen = Core.of(rig), set()
    await reset(rig, core)
    for (a, b, c), masks in itertools.product(SHAPES, itertools.product(range(8), repeat=2)):
        frame = {"a": a, "b": b, "c": c, "threshold": 1, "readmit": 7}
        seen.add(tuple([await step(rig, core, frame | {"valid": valid}) for valid in masks]))
    assert len(seen) == 64
    note(steps_down_and_up, f"{len(seen)} of 64 changes among three, two, one and no channels")


@cocotb.test()
async def reset_in_mid_run(bench):
    rig = Rig(bench, "monitor_full")
    core, excluded, resets = Core.of(rig), set(), 0
    for n, frame in enumerate(random_frames(rig.random, 19, 1500)):
        if n == 0 or rig.random.random() < (0.08 if core.state[0] else 0.01):
            await reset(rig, core)
            resets += 1
        await step(rig, core, frame, taken=rig.random.random() < 0.9)
        excluded.add(core.state[0])
    assert excluded == {0, 1, 2, 4}, f"the stimulus reached only the exclusions {excluded}"
    note(reset_in_mid_run, f"1,500 random frames at 19 bits, {resets} resets, each lane excluded")
