"""What a set of tests must do, and quick ways to a good set that does it."""

import math
import time
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bitsim.diagnosis.table import Codes, Floats, Indices

_PAIRS_A_STATE = 4


class Need(ABC):
    """Pairs of states to be told apart. All states differ, and the first is the healthy one.

    A row stands for one pair, and is true for the tests on which the two differ.
    """

    def __init__(self, codes: Codes) -> None:
        self.codes = codes
        self.patience = 2 * codes.shape[1]
        """Rounds of search without a gain, after which the solver takes over."""

    @abstractmethod
    def fewest_tests(self) -> int: ...

    @abstractmethod
    def first_rows(self) -> NDArray[np.bool_]:
        """The pairs to start with, the hardest first."""

    @abstractmethod
    def missed_rows(self, chosen: list[int]) -> NDArray[np.bool_]: ...

    @abstractmethod
    def gains(self, chosen: list[int]) -> Floats:
        """How many of the pairs that are still missed each test would tell apart."""

    @abstractmethod
    def is_met(self, chosen: list[int]) -> bool: ...

    def complete(self, start: list[int], costs: Floats, luck: Floats | float = 1.0) -> list[int]:
        """Add the best buy until the need is met, then drop what can be spared, dearest first."""
        chosen = list(start)
        prices = np.maximum(costs / (costs.max() or 1), 1e-30) * luck
        while not self.is_met(chosen):
            chosen.append(int((self.gains(chosen) / prices).argmax()))
        for test in sorted(chosen, key=lambda test: -costs[test]):
            others = [other for other in chosen if other != test]
            if self.is_met(others):
                chosen = others
        return chosen


class Detection(Need):
    def __init__(self, codes: Codes) -> None:
        super().__init__(codes)
        self._fires = codes[1:] != 0
        # The solver sees the whole of this problem, and does better with the time.
        self.patience = min(self.patience, 200)

    def fewest_tests(self) -> int:
        return math.ceil(len(self._fires) / self._fires.sum(axis=0).max())

    def first_rows(self) -> NDArray[np.bool_]:
        return self._fires[self._fires.sum(axis=1).argsort(kind="stable")]

    def missed_rows(self, chosen: list[int]) -> NDArray[np.bool_]:
        return self._fires[~self._fires[:, chosen].any(axis=1)]

    def gains(self, chosen: list[int]) -> Floats:
        return self.missed_rows(chosen).sum(axis=0, dtype=np.float64)

    def is_met(self, chosen: list[int]) -> bool:
        return bool(self._fires[:, chosen].any(axis=1).all())


class Isolation(Need):
    def __init__(self, codes: Codes) -> None:
        super().__init__(codes)
        self._values = range(codes.max() + 1)
        self._by_test = np.ascontiguousarray(codes.T)

    def fewest_tests(self) -> int:
        """k tests of v results each make at most v to the k signatures."""
        return next(k for k in range(len(self.codes)) if len(self._values) ** k >= len(self.codes))

    def first_rows(self) -> NDArray[np.bool_]:
        shown = ((self.codes == value).astype(np.float32) for value in self._values)
        agreement = sum((one @ one.T for one in shown), np.float32(0))
        first, second = np.triu_indices(len(self.codes), 1)
        nearest = np.argsort(-np.asarray(agreement)[first, second], kind="stable")
        nearest = nearest[: min(_PAIRS_A_STATE * len(self.codes), 2000)]
        return self.codes[first[nearest]] != self.codes[second[nearest]]

    def missed_rows(self, chosen: list[int]) -> NDArray[np.bool_]:
        groups = self._groups(chosen)
        first, second = np.nonzero(np.triu(groups[:, None] == groups, 1))
        step = len(first) // 2000 + 1
        return self.codes[first[::step]] != self.codes[second[::step]]

    def gains(self, chosen: list[int]) -> Floats:
        groups = self._groups(chosen)
        mixed = np.flatnonzero(np.bincount(groups)[groups] > 1)
        _, among, sizes = np.unique(groups[mixed], return_inverse=True, return_counts=True)
        members = sparse.csr_array((np.ones(len(mixed), np.float32), (among, range(len(mixed)))))
        codes = self.codes[mixed]
        together = sum(np.square(members @ (codes == value)).sum(axis=0) for value in self._values)
        return np.asarray((np.square(sizes).sum() - together) / 2, dtype=np.float64)

    def is_met(self, chosen: list[int]) -> bool:
        return bool(self._groups(chosen).max() == len(self.codes) - 1)

    def _groups(self, chosen: list[int]) -> Indices:
        if not chosen:
            return np.zeros(len(self.codes), np.intp)
        signatures = np.ascontiguousarray(self._by_test[chosen].T).view(f"S{len(chosen)}")
        return np.unique(signatures[:, 0], return_inverse=True)[1]


def improve(
    need: Need, best: list[int], costs: Floats, bound: float, deadline: float, patience: int
) -> list[int]:
    """Drop a few tests and buy again, keeping any set that is no dearer."""
    random = np.random.default_rng(0)
    idle = 0
    while idle < patience and costs[best].sum() > bound * (1 + 1e-9):
        if time.monotonic() >= deadline:
            break
        kept = random.permutation(best)[random.integers(1, 3 + len(best) // 5) :].tolist()
        trial = need.complete(kept, costs, random.uniform(1, 1.3, len(costs)))
        idle = 0 if costs[trial].sum() < costs[best].sum() * (1 - 1e-12) else idle + 1
        if costs[trial].sum() <= costs[best].sum():
            best = trial
    return best
