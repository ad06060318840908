"""A good search for a table that is too large to solve exactly.

At each point, a few promising tests are each followed to the end by the information rule, and the
cheapest is taken (rollout). That rule's own choice is among them, so the result is never worse.
"""

import heapq
import itertools
import time

import numpy as np

from bitsim.diagnosis.exact_tree import solve_exactly
from bitsim.diagnosis.orders import Rule, Search, Suspects

_CANDIDATES = 5
_SOLVED_EXACTLY = 10


class _OutOfTime(Exception):
    pass


def exact_rule(search: Search, members: np.ndarray, deadline: float) -> Rule | None:
    """The best test for any set that can be reached from `members`."""
    codes, chances = search.codes[members], search.probabilities[members]
    choice = solve_exactly(codes, chances, search.costs, deadline)
    if choice is None:
        return None
    bits = {state: 1 << at for at, state in enumerate(members.tolist())}
    return lambda suspects: choice(sum(bits[state] for state in suspects.members.tolist()))


class LookAhead:
    """A rule that is worked out for the likeliest sets first, for as long as time lasts."""

    def __init__(self, search: Search, deadline: float) -> None:
        self._search, self._deadline = search, deadline
        self._chosen: dict[bytes, int] = {}
        self._costs: dict[bytes, float] = {}
        arrival = itertools.count()
        waiting = [(0.0, next(arrival), search.everything)]
        try:
            while waiting:
                suspects = heapq.heappop(waiting)[2]
                self._check_time()
                for part in self._settle(suspects):
                    if len(part.members) > 1:
                        chance = search.probabilities[part.members].sum()
                        heapq.heappush(waiting, (-chance, next(arrival), part))
        except _OutOfTime:
            pass

    def __call__(self, suspects: Suspects) -> int:
        test = self._chosen.get(suspects.key)
        return self._search.most_informative(suspects) if test is None else test

    def _check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise _OutOfTime

    def _settle(self, suspects: Suspects) -> list[Suspects]:
        """Choose a test for these suspects, and return the parts that still need one."""
        search = self._search
        small = len(suspects.members) <= _SOLVED_EXACTLY
        if small and (rule := exact_rule(search, suspects.members, self._deadline)):
            waiting = [suspects]
            while waiting:
                if len((part := waiting.pop()).members) > 1:
                    self._chosen[part.key] = rule(part)
                    waiting += search.divide(part, self._chosen[part.key]).values()
            return []
        merit = search.information(suspects)
        tests = [
            test for test in np.argsort(-merit, kind="stable")[:_CANDIDATES] if merit[test] >= 0
        ]
        tests += [search.half_split(suspects), search.sequential(suspects)]
        test = min(dict.fromkeys(map(int, tests)), key=lambda test: self._trial(suspects, test))
        self._chosen[suspects.key] = test
        return list(search.divide(suspects, test).values())

    def _trial(self, suspects: Suspects, test: int) -> float:
        parts = self._search.divide(suspects, test).values()
        return self._search.step_cost(suspects, test) + sum(map(self._cost_to_end, parts))

    def _cost_to_end(self, start: Suspects) -> float:
        """By the information rule. Sets recur between trials, so their costs are kept."""
        search, waiting, steps = self._search, [start], []
        while waiting:
            suspects = waiting.pop()
            if len(suspects.members) > 1 and (key := suspects.key) not in self._costs:
                self._check_time()
                test = search.most_informative(suspects)
                parts = search.divide(suspects, test).values()
                steps.append((key, search.step_cost(suspects, test), [part.key for part in parts]))
                waiting += sorted(parts, key=lambda part: -len(part.members))
        for key, cost, keys in reversed(steps):
            self._costs[key] = cost + sum(self._costs.get(part, 0.0) for part in keys)
        return self._costs.get(start.key, 0.0)
