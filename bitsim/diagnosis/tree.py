"""The search tree: which test to run next, after each result so far."""

import heapq
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bitsim.diagnosis.exact_tree import ALL_SETS_LIMIT
from bitsim.diagnosis.look_ahead import LookAhead, exact_rule
from bitsim.diagnosis.orders import Rule, Search
from bitsim.diagnosis.table import (
    Codes,
    FaultTable,
    Floats,
    alike_rows,
    codes_of,
    labels_of,
    observed_codes,
)
from bitsim.errors import InputError


@dataclass(frozen=True)
class Node:
    """A test with its `branches` (each result, and the index of its node), or else an end."""

    probability: float
    test: str | None = None
    branches: dict[str, int] = field(default_factory=dict)
    states: list[str] = field(default_factory=list)
    """At an end, the states that no test tells apart, the likeliest first."""


@dataclass(frozen=True)
class Tree:
    nodes: list[Node]
    """The root is first, and each node comes before its branches."""
    expected_cost: float
    worst_cost: float
    optimal: bool
    lower_bound: float
    orders: dict[str, float]
    """The expected cost of `sequential`, `half_split` and `run_everything`."""
    _table: FaultTable = field(repr=False)

    def find(self, results: Mapping[str, object]) -> list[str]:
        """Follow the results to an end, and give its states. Empty if no branch has a result."""
        return self._follow(results)[1]

    def path(self, results: Mapping[str, object]) -> list[str]:
        """The tests that the tree runs, in order, when they give these results."""
        return self._follow(results)[0]

    def _follow(self, results: Mapping[str, object]) -> tuple[list[str], list[str]]:
        table, node, path = self._table, self.nodes[0], []
        codes = observed_codes(table, results)
        while node.test is not None:
            path.append(node.test)
            test = table.tests.index(node.test)
            if test not in codes:
                raise InputError(f"The tree needs the result of '{node.test}' next.")
            label = dict(enumerate(labels_of(table, test))).get(codes[test])
            if label is None or label not in node.branches:
                return path, []
            node = self.nodes[node.branches[label]]
        return path, list(node.states)


def distinct_search(codes: Codes, chances: Floats, costs: Floats) -> tuple[Search, list[list[int]]]:
    """A search over the groups of like rows, and those groups."""
    groups = alike_rows(codes)
    merged = np.array([chances[group].sum() for group in groups])
    return Search(codes[[group[0] for group in groups]], merged, costs), groups


def best_rule(search: Search, deadline: float) -> tuple[Rule, bool]:
    """The rule, and whether it is known to be the best."""
    # Looking ahead needs little time where the states are few.
    share = 0.95 if len(search.codes) <= ALL_SETS_LIMIT else 0.5
    now = time.monotonic()
    if len(search.codes) == 1:
        return search.most_informative, True
    if rule := exact_rule(search, search.everything.members, now + share * (deadline - now)):
        return rule, True
    return LookAhead(search, deadline), False


def best_tree(table: FaultTable, seconds: float) -> Tree:
    deadline = time.monotonic() + seconds
    first = int(table.known_failed)
    search, groups = distinct_search(
        codes_of(table)[first:], table.probabilities[first:], table.costs
    )
    ends = [
        [
            table.states[first + at]
            for at in sorted(g, key=lambda at: -table.probabilities[first + at])
        ]
        for g in groups
    ]
    simple: dict[str, Rule] = {"sequential": search.sequential, "half_split": search.half_split}
    began = time.monotonic()
    orders = {name: search.expected_cost(rule) for name, rule in simple.items()}
    # Walking the finished tree takes about as long as walking those two did.
    rule, optimal = best_rule(search, deadline - (time.monotonic() - began))
    nodes, cost, worst = _grow(table, search, rule, ends)
    cheaper = min(orders, key=orders.__getitem__)
    if not optimal and orders[cheaper] < cost:
        nodes, cost, worst = _grow(table, search, simple[cheaper], ends)
    bound = _lower_bound(search)
    optimal = optimal or cost <= bound * (1 + 1e-12)
    orders["run_everything"] = float(table.costs.sum())
    return Tree(nodes, cost, worst, optimal, cost if optimal else bound, orders, table)


def _grow(
    table: FaultTable, search: Search, rule: Rule, ends: list[list[str]]
) -> tuple[list[Node], float, float]:
    """The nodes, the expected cost and the cost of the dearest path."""
    nodes: list[Node] = []
    expected = worst = 0.0
    waiting = [(search.everything, Node(1), "", 0.0)]
    while waiting:
        suspects, parent, label, spent = waiting.pop()
        parent.branches[label] = len(nodes)
        chance = float(search.probabilities[suspects.members].sum())
        if len(suspects.members) == 1:
            nodes.append(Node(chance, states=ends[suspects.members[0]]))
            expected, worst = expected + chance * spent, max(worst, spent)
            continue
        test = rule(suspects)
        nodes.append(Node(chance, table.tests[test]))
        labels, spent = labels_of(table, test), spent + float(search.costs[test])
        # Short branches come first, so that each is read beside its test.
        parts = sorted(search.divide(suspects, test).items(), key=lambda one: len(one[1].members))
        waiting += [(part, nodes[-1], labels[code], spent) for code, part in reversed(parts)]
    return nodes, expected, worst


def _lower_bound(search: Search) -> float:
    """No tree asks fewer questions than a Huffman code, and none is cheaper than the cheapest."""
    if len(search.codes) == 1:
        return 0.0
    ways = search.results
    chances = [0.0] * (-(len(search.codes) - 1) % (ways - 1)) + search.probabilities.tolist()
    heapq.heapify(chances)
    questions = 0.0
    while len(chances) > 1:
        merged = sum(heapq.heappop(chances) for _ in range(ways))
        questions += merged
        heapq.heappush(chances, merged)
    return questions * float(search.costs[search.information(search.everything) >= 0].min())
