"""Search orders: rules that pick the next test from the suspects that are left."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import entr

from bitsim.diagnosis.table import Codes, Floats, Indices


class Suspects(NamedTuple):
    """Some of the states, with their number and weight for each result (row) of each test."""

    members: Indices
    counts: Floats
    weights: Floats

    @property
    def key(self) -> bytes:
        return self.members.astype(np.int16).tobytes()


Rule: TypeAlias = Callable[[Suspects], int]


class Search:
    """States that all differ, and the tests that may be run on them."""

    def __init__(self, codes: Codes, probabilities: Floats, costs: Floats) -> None:
        self.codes, self.probabilities, self.costs = codes, probabilities, costs
        self.results = int(codes.max(initial=0)) + 1
        # The floors let the rules rank free tests, and divide states of no probability sensibly.
        self._weights = probabilities + 1e-13
        self._prices = np.maximum(costs / (costs.max(initial=0) or 1), 1e-15)
        self.everything = self._tally(np.arange(len(codes)))

    def _tally(self, members: Indices) -> Suspects:
        codes = self.codes[members]
        ones_and_weights = np.stack([np.ones(len(members)), self._weights[members]])
        sums = np.stack([ones_and_weights @ (codes == code) for code in range(self.results)], 1)
        return Suspects(members, *sums)

    def divide(self, suspects: Suspects, test: int) -> dict[int, Suspects]:
        """The largest part is tallied by difference, which keeps a long thin tree quick."""
        shown = self.codes[suspects.members, test]
        sizes = suspects.counts[:, test]
        largest = int(sizes.argmax())
        parts = {
            code: self._tally(suspects.members[shown == code])
            for code in np.flatnonzero(sizes).tolist()
            if code != largest
        }
        parts[largest] = Suspects(
            suspects.members[shown == largest],
            suspects.counts - sum(part.counts for part in parts.values()),
            np.maximum(suspects.weights - sum(part.weights for part in parts.values()), 0),
        )
        return dict(sorted(parts.items()))

    def walk(self, rule: Rule) -> Iterator[tuple[Suspects, int]]:
        """Each point at which the rule runs a test."""
        waiting = [self.everything]
        while waiting:
            suspects = waiting.pop()
            if len(suspects.members) > 1:
                test = rule(suspects)
                yield suspects, test
                parts = self.divide(suspects, test).values()
                waiting += sorted(parts, key=lambda part: -len(part.members))

    def step_cost(self, suspects: Suspects, test: int) -> float:
        return float(self.costs[test] * self.probabilities[suspects.members].sum())

    def expected_cost(self, rule: Rule) -> float:
        return sum((self.step_cost(*step) for step in self.walk(rule)), 0.0)

    def sequential(self, suspects: Suspects) -> int:
        """Check as few suspects at a time as can be, the likeliest for the cost first.

        Of equal tests it takes the last, and so works backwards from the output of a chain.
        """
        counts = suspects.counts
        sizes = np.where((counts > 0) & (counts < len(suspects.members)), counts, np.inf)
        merit = np.where(sizes == sizes.min(), suspects.weights / self._prices, -1).max(axis=0)
        return int(np.flatnonzero(merit >= merit.max() * (1 - 1e-9))[-1])

    def half_split(self, suspects: Suspects) -> int:
        """The cheapest of the tests that divide the suspects most evenly."""
        unevenness = np.square(suspects.counts).sum(axis=0)
        return int(np.where(unevenness == unevenness.min(), self.costs, np.inf).argmin())

    def information(self, suspects: Suspects) -> Floats:
        """Each test's information for its cost, and -1 for one that tells nothing."""
        entropy = entr(suspects.weights / self._weights[suspects.members].sum()).sum(axis=0)
        divides = suspects.counts.max(axis=0) < len(suspects.members)
        return np.where(divides, np.maximum(entropy, 0) / self._prices, -1)

    def most_informative(self, suspects: Suspects) -> int:
        return int(self.information(suspects).argmax())
