"""The search of least expected cost, by dynamic programming over sets of suspects.

cost(S) is the least, over the tests that divide S, of P(S) × the test's cost + the cost of each
part. A set is a bit mask. Each function gives the best test for a set, or None if it gave up.
"""

import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from bitsim.diagnosis.coverage import distinct_tests
from bitsim.diagnosis.table import Codes, Floats

Choice: TypeAlias = Callable[[int], int]

ALL_SETS_LIMIT = 22
_ALL_SETS_WORK = 1e9
_REACHABLE_WORK = 1_500_000
_CHUNK = 1 << 18


def solve_exactly(codes: Codes, chances: Floats, costs: Floats, deadline: float) -> Choice | None:
    tests = distinct_tests(codes, costs)
    work = 2 ** min(len(codes), 64) * len(tests) * (int(codes.max()) + 1)
    small = len(codes) <= ALL_SETS_LIMIT and work <= _ALL_SETS_WORK
    solve = _over_all_sets if small else _over_reachable_sets
    choice = solve(codes[:, tests], chances, costs[tests], deadline)
    return None if choice is None else lambda members: int(tests[choice(members)])


def _over_all_sets(codes: Codes, chances: Floats, costs: Floats, deadline: float) -> Choice | None:
    bits = 1 << np.arange(len(codes))
    masks = [bits @ (codes == code) for code in range(codes.max() + 1)]
    mass = np.zeros(1)
    for chance in chances:
        mass = np.concatenate([mass, mass + chance])
    sizes = np.bitwise_count(np.arange(len(mass)))
    least = np.where(sizes > 1, np.inf, 0)
    best = np.zeros(len(mass), np.int16)
    step = _CHUNK // len(costs) + 1
    for size in range(2, len(codes) + 1):
        layer = np.flatnonzero(sizes == size)
        for start in range(0, len(layer), step):
            if len(mass) > 1024 and time.monotonic() > deadline:
                return None
            sets = layer[start : start + step]
            # A test that does not divide a set looks up the set itself, which is still infinite.
            totals = mass[sets, None] * costs + sum(least[sets[:, None] & mask] for mask in masks)
            best[sets], least[sets] = totals.argmin(axis=1), totals.min(axis=1)
    return lambda members: int(best[members])


def _over_reachable_sets(
    codes: Codes, chances: Floats, costs: Floats, deadline: float
) -> Choice | None:
    """Chains and other ordered tables reach few sets, however many states they have."""
    masks = [
        [_mask(column == code) for code in np.unique(column)] for column in np.asarray(codes.T)
    ]
    waiting = [(1 << len(codes)) - 1]
    reached = set(waiting)
    while waiting:
        members = waiting.pop()
        parts = {members & mask for test in masks for mask in test} - reached
        fresh = [part for part in parts if part & (part - 1)]
        reached.update(fresh)
        waiting += fresh
        if len(reached) * len(masks) > _REACHABLE_WORK or time.monotonic() > deadline:
            return None
    least: dict[int, float] = {}
    best: dict[int, int] = {}
    for members in sorted(reached, key=int.bit_count):
        if time.monotonic() > deadline:
            return None
        mass = sum(chance for at, chance in enumerate(chances.tolist()) if members >> at & 1)
        least[members] = np.inf
        totals = [
            mass * cost + sum([least.get(members & mask, 0.0) for mask in test])
            for cost, test in zip(costs.tolist(), masks, strict=True)
        ]
        least[members] = min(totals)
        best[members] = totals.index(least[members])
    return best.__getitem__


def _mask(members: np.ndarray) -> int:
    return int.from_bytes(np.packbits(members, bitorder="little").tobytes(), "little")
