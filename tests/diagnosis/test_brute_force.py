"""Random small tables, against the plainest code that could answer."""

import functools
import itertools
import math
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from bitsim.diagnosis import (
    FaultTable,
    diagnose,
    exact_tree,
    rank_suspects,
    read_fault_table,
    selection,
)
from bitsim.diagnosis.solver import solve_cover

seeds = st.integers(0, 2**32)


class Sample:
    def __init__(self, seed, faults=None, tests=None, values=None):
        random = np.random.default_rng(seed)
        faults, tests = faults or random.integers(1, 10), tests or random.integers(1, 9)
        values = values or random.choice([2, 2, 3])
        fires = random.random((faults + 1, tests)) < random.uniform(0.2, 0.7)
        self.rows = fires * random.integers(1, values, fires.shape)
        self.has_healthy = bool(random.integers(2))
        self.rows[0] *= self.has_healthy
        self.costs = [
            np.ones(tests),
            random.integers(0, 6, tests).astype(float),
            random.integers(1, 30, tests) / 10,
            random.uniform(0.1, 10, tests) * 10.0 ** random.integers(-6, 7),
        ][random.integers(4)]
        self.states = ["healthy", *(f"f{n}" for n in range(faults))]
        self.tests = [f"t{n}" for n in range(tests)]
        weights = random.exponential(size=faults + 1) * (random.random(faults + 1) > 0.1)
        weights[0] *= self.has_healthy
        weights[-1] += 0.01
        self.chances = weights / weights.sum()
        first = int(not self.has_healthy)
        self.possible = tuple(range(first, faults + 1))
        self.table = FaultTable(
            self.states[first:], self.tests, self.rows[first:], weights[first:], self.costs
        )

    def suffices(self, chosen, isolating):
        pairs = itertools.combinations(range(len(self.rows)), 2)
        differences = (self.rows[a] != self.rows[b] for a, b in pairs if isolating or a == 0)
        return all(one[list(chosen)].any() for one in differences if one.any())

    @functools.cache  # noqa: B019
    def least_cost(self, members):
        return min((self.cost_from(members, t) for t in self.dividing(members)), default=0)

    def dividing(self, members):
        return [t for t in range(len(self.tests)) if len({self.rows[m, t] for m in members}) > 1]

    def cost_from(self, members, test):
        parts = [tuple(m for m in members if self.rows[m, test] == value) for value in range(3)]
        return self.costs[test] * self.chances[list(members)].sum() + sum(
            map(self.least_cost, parts)
        )

    def check_tree(self, tree):
        """Each state leads to its own group, and the paths cost what the tree says."""
        spent = 0
        for state in self.possible:
            results = dict(zip(self.tests, self.rows[state], strict=True))
            alike = {
                self.states[s] for s in self.possible if (self.rows[s] == self.rows[state]).all()
            }
            assert set(tree.find(results)) == alike
            spent += self.chances[state] * sum(self.costs[int(t[1:])] for t in tree.path(results))
        assert tree.expected_cost == pytest.approx(spent)


@pytest.mark.parametrize("part", ["detection", "isolation"])
@given(seeds)
def test_the_cheapest_and_the_irreducible_sets(part, seed):
    sample = Sample(seed)
    every = range(len(sample.tests))
    subsets = (one for size in range(len(every) + 1) for one in itertools.combinations(every, size))
    good = {frozenset(one) for one in subsets if sample.suffices(one, part == "isolation")}
    irreducible = {one for one in good if not any(one - {test} in good for test in one)}
    found = getattr(diagnose(sample.table, only=part), f"{part}_set")

    def numbers(tests):
        return frozenset(map(sample.tests.index, tests))

    assert found.optimal
    assert numbers(found.tests) in irreducible
    assert found.cost == pytest.approx(min(sample.costs[list(one)].sum() for one in good))
    assert set(map(numbers, found.irreducible_sets)) == irreducible
    assert found.irreducible_count == len(irreducible)


@given(seeds, st.sampled_from([1, 1.001, 1.3, 5]))
def test_the_solver_beats_any_set_in_hand_that_can_be_beaten(seed, excess):
    sample = Sample(seed, faults=25, tests=12)
    rows = sample.rows[sample.rows.any(axis=1)] != 0
    subsets = np.array(list(itertools.product([0, 1], repeat=12)))
    totals = np.sort((subsets @ sample.costs)[(subsets @ rows.T).all(axis=1)])
    known = totals[min(np.searchsorted(totals, totals[0] * excess), len(totals) - 1)]
    cover = solve_cover(rows, sample.costs, known, time.monotonic() + 60)
    assert cover.finished
    assert cover.bound == pytest.approx(totals[0])
    if known > totals[0] * (1 + 1e-9):
        assert rows[:, cover.tests].any(axis=1).all()
        assert sample.costs[cover.tests].sum() == pytest.approx(totals[0])


@pytest.mark.parametrize("seed", range(6))
def test_adding_pairs_as_needed_agrees_with_writing_them_all_down(seed, monkeypatch):
    # Without the local search, the solver has a set to better.
    monkeypatch.setattr(selection, "improve", lambda need, best, *rest: best)
    sample = Sample(seed, faults=16, tests=24)
    rows = [a != b for a, b in itertools.combinations(sample.rows, 2) if (a != b).any()]
    whole = optimize.milp(
        sample.costs / sample.costs.max(),
        constraints=optimize.LinearConstraint(rows, lb=1),
        integrality=np.ones(24),
        options={"mip_rel_gap": 0},
    )
    found = diagnose(sample.table, only="isolation", time_limit=120).isolation_set
    assert (found.optimal, found.irreducible_sets) == (True, None)
    assert found.cost == pytest.approx(sample.costs @ whole.x.round())


@pytest.mark.parametrize("all_sets_limit", [exact_tree.ALL_SETS_LIMIT, 0])
@given(seeds)
def test_the_tree_has_the_least_expected_cost(all_sets_limit, seed):
    sample = Sample(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact_tree, "ALL_SETS_LIMIT", all_sets_limit)
        tree = diagnose(sample.table, only="tree").tree
    assert tree.optimal
    assert tree.expected_cost == pytest.approx(sample.least_cost(sample.possible))
    assert tree.expected_cost <= min(tree.orders.values()) * (1 + 1e-9)
    sample.check_tree(tree)


@pytest.mark.parametrize("seed", range(12))
def test_looking_ahead_comes_near_the_best_and_its_bound_holds(seed, monkeypatch):
    sample = Sample(seed, faults=18, tests=9)
    monkeypatch.setattr(exact_tree, "ALL_SETS_LIMIT", 10)
    monkeypatch.setattr(exact_tree, "_REACHABLE_WORK", 0)
    tree, least = diagnose(sample.table, only="tree").tree, sample.least_cost(sample.possible)
    assert tree.lower_bound <= least * (1 + 1e-9)
    assert least * (1 - 1e-9) <= tree.expected_cost <= 1.1 * least
    assert tree.expected_cost == pytest.approx(least) or not tree.optimal
    sample.check_tree(tree)


def test_out_of_time_the_answers_still_work_and_are_not_called_optimal():
    sample = Sample(3, faults=70, tests=90)
    found = diagnose(sample.table, time_limit=1e-6)
    for chosen, isolating in ((found.detection_set, False), (found.isolation_set, True)):
        assert sample.suffices([sample.tests.index(test) for test in chosen.tests], isolating)
        assert not chosen.optimal
        assert 0 <= chosen.lower_bound < chosen.cost
    assert not found.tree.optimal
    sample.check_tree(found.tree)


@given(seeds, st.data())
def test_the_suspects_are_those_that_fit_and_the_next_test_is_the_best(seed, data):
    sample = Sample(seed, values=2)
    seen = data.draw(st.dictionaries(st.integers(0, len(sample.tests) - 1), st.booleans()))
    fires = sample.rows != sample.rows[0]
    observed = {sample.tests[test]: "fail" if fired else "pass" for test, fired in seen.items()}
    ranking = rank_suspects(sample.table, observed)

    def fit(*states):
        return all(fires[list(states), test].any() == fired for test, fired in seen.items())

    singles = [(state,) for state in sample.possible if fit(state)] or [(0,)] * fit(0)
    doubles = [pair for pair in itertools.combinations(range(1, len(fires)), 2) if fit(*pair)]
    assert ranking.fit == ("single" if singles else "double" if doubles else "none")
    weights = {one: math.prod(sample.chances[list(one)]) for one in singles or doubles}
    if total := sum(weights.values()):
        found = {tuple(map(sample.states.index, s.states)): s.probability for s in ranking.suspects}
        assert found == pytest.approx({one: weight / total for one, weight in weights.items()})
        assert list(found.values()) == sorted(found.values(), reverse=True)
    members = tuple(state for (state,) in singles)
    if sample.dividing(members):
        cost = sample.cost_from(members, sample.tests.index(ranking.next_test))
        assert cost == pytest.approx(sample.least_cost(members))
    elif singles:
        assert ranking.next_test is None


def spoilt_by(fault, links):
    spoilt = {fault}
    while more := {into for source, into in links if source in spoilt} - spoilt:
        spoilt |= more
    return spoilt


@given(seeds)
def test_a_logic_model_and_its_improvements(tmp_path_factory, seed):
    random, blocks = np.random.default_rng(seed), "abcdef"
    links = {(a, b) for a in blocks for b in blocks if random.random() < 0.22}
    tested = {block for block in blocks if random.random() < 0.6} | {"f"}
    path = tmp_path_factory.getbasetemp() / "model.toml"
    path.write_text(
        "".join(
            f"[block.{block}]\ninputs = {[a for a, b in sorted(links) if b == block]}\n"
            f"tested = {str(block in tested).lower()}\n"
            for block in blocks
        )
    )
    table = read_fault_table(path)
    for block in blocks:
        failing = {test for test, result in table.results_of(block).items() if result == "1"}
        assert failing == spoilt_by(block, links) & tested

    def told_apart(*trials):
        shown = [[frozenset(spoilt_by(b, ls) & ts) for ls, ts in trials] for b in blocks]
        return len({*map(tuple, shown), (frozenset(),) * len(trials)})

    now = links, tested
    changes = {(block, None): (links, {block}) for block in set(blocks) - tested}
    changes |= {(a, b): (links - {(a, b)}, tested) for a, b in links if a in spoilt_by(b, links)}
    gains = {key: told_apart(now, then) - told_apart(now) for key, then in changes.items()}
    found = diagnose(table, only="tree").improvements
    assert {(one.block, one.into): one.gain for one in found} == {
        key: gain for key, gain in gains.items() if gain
    }
