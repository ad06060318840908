"""The cheapest set of tests that detects, or that isolates.

Both are set covers: each pair of states to be told apart needs one test on which they differ. An
isolating set has too many pairs to write down, so they are added as solutions miss them.
"""

import time
from dataclasses import dataclass

import numpy as np

from bitsim.diagnosis.coverage import distinct_tests
from bitsim.diagnosis.covers import Detection, Isolation, Need, improve
from bitsim.diagnosis.irreducible import irreducible_sets
from bitsim.diagnosis.solver import solve_cover
from bitsim.diagnosis.table import FaultTable, Floats, alike_rows, codes_of

# Past this many entries, the solver takes much memory and overruns its time limit.
_ENTRY_LIMIT = 600_000
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Selection:
    tests: list[str]
    cost: float
    optimal: bool
    lower_bound: float
    """No set costs less."""
    irreducible_count: int | None
    """How many sets have no test to spare. None where the table is too large to list them."""
    irreducible_sets: list[list[str]] | None


def detection_set(table: FaultTable, seconds: float) -> Selection:
    return _select(table, Detection, seconds)


def isolation_set(table: FaultTable, seconds: float) -> Selection:
    return _select(table, Isolation, seconds)


def _select(table: FaultTable, kind: type[Need], seconds: float) -> Selection:
    deadline = time.monotonic() + seconds
    codes = codes_of(table)
    codes = codes[[group[0] for group in alike_rows(codes)]]
    tests = distinct_tests(codes, table.costs)
    chosen, bound = [], 0.0
    if len(tests):
        found, bound = _cheapest(kind(codes[:, tests]), table.costs[tests], deadline)
        chosen = sorted(tests[found])
    cost = float(table.costs[chosen].sum())
    optimal = _reaches(bound, cost)
    count, sets = irreducible_sets(codes, table.costs, kind is Isolation) or (None, None)
    if sets is not None and not optimal:
        chosen, optimal = sets[0], True
        cost = float(table.costs[chosen].sum())
    return Selection(
        [table.tests[at] for at in chosen],
        cost,
        optimal,
        cost if optimal else bound,
        count,
        None if sets is None else [[table.tests[at] for at in one] for one in sets],
    )


def _reaches(bound: float, cost: float) -> bool:
    return bool(cost <= bound * (1 + _TOLERANCE))


def _cheapest(need: Need, costs: Floats, deadline: float) -> tuple[list[int], float]:
    """The best set found, and a cost that none can beat."""
    best = need.complete([], costs)
    bound = float(np.sort(costs)[: need.fewest_tests()].sum())
    # Search comes first: the better the set in hand, the less the solver has to look at.
    left = deadline - time.monotonic()
    best = improve(need, best, costs, bound, deadline - 2 / 3 * left, need.patience)
    rows, solver_deadline = need.first_rows(), deadline - left / 10
    while not _reaches(bound, costs[best].sum()) and time.monotonic() < solver_deadline:
        rows = rows[np.cumsum(rows.sum(axis=1)) <= _ENTRY_LIMIT]
        cover = solve_cover(rows, costs, float(costs[best].sum()), solver_deadline)
        bound = max(bound, cover.bound)
        if cover.tests is None:
            break
        best = min(best, need.complete(cover.tests, costs), key=lambda one: costs[one].sum())
        missed = need.missed_rows(cover.tests)
        if not cover.finished or not len(missed) or rows.sum() + missed.sum() > _ENTRY_LIMIT:
            break
        rows = np.vstack([rows, missed])
    return improve(need, best, costs, bound, deadline, 2 * len(costs)), bound
