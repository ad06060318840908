"""Every set of tests that does the job and has no test to spare."""

import numpy as np

from bitsim.diagnosis.table import Codes, Floats

TEST_LIMIT = 20
LISTED_LIMIT = 10_000


def irreducible_sets(
    codes: Codes, costs: Floats, isolating: bool
) -> tuple[int, list[list[int]]] | None:
    """Their number, and the cheapest of them in order. None if there are too many tests to try.

    A set is a bit mask, and indexes arrays that hold a fact about every set at once.
    """
    tests = np.flatnonzero(codes.any(axis=0))
    if len(tests) > TEST_LIMIT:
        return None
    codes, bits = codes[:, tests], 1 << np.arange(len(tests))
    fails = np.zeros(1 << len(tests), bool)
    for state in range(len(codes) if isolating else 1):
        fails[(codes[state + 1 :] == codes[state]) @ bits] = True
    for bit in bits:
        without, including = fails.reshape(-1, 2, bit).swapaxes(0, 1)
        without |= including
    irreducible = ~fails
    for bit in bits:
        irreducible.reshape(-1, 2, bit)[:, 1] &= fails.reshape(-1, 2, bit)[:, 0]
    members = np.flatnonzero(irreducible)[:, None] & bits != 0
    order = np.lexsort((members.sum(axis=1), members @ costs[tests]))
    return len(order), [tests[members[at]].tolist() for at in order[:LISTED_LIMIT]]
