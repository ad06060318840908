import numpy as np
import pytest

from bitsim import InputError
from bitsim.diagnosis import FaultTable, diagnose, rank_suspects, read_fault_table


def chain(blocks):
    """A fault spoils its own output and all that follow."""
    names = [f"b{n}" for n in range(blocks)]
    return FaultTable(names, [f"t{n}" for n in range(blocks)], np.triu(np.ones((blocks, blocks))))


def test_the_ac_supply():
    found = diagnose(read_fault_table("ac-supply"))
    assert found.coverage.ambiguity_groups == [["1", "3", "5"], ["2", "4"]]
    assert (found.detection_set.tests, found.detection_set.optimal) == (["6"], True)
    assert (len(found.isolation_set.tests), found.isolation_set.optimal) == (3, True)
    assert found.isolation_set.irreducible_count == 3 * 2
    opened = {(one.block, one.into): one.groups for one in found.improvements}
    assert set(opened) == {("1", "3"), ("3", "5"), ("5", "1"), ("2", "4"), ("4", "2")}
    assert opened["5", "1"] == [["1"], ["3"], ["5"]]


def test_the_speed_regulator():
    found = diagnose(read_fault_table("speed-regulator"))
    assert found.detection_set.tests == ["t5"]
    assert found.isolation_set.tests == ["t1", "t2", "t3", "t4", "t5"]
    assert [one for one in found.isolation_set.irreducible_sets if len(one) <= 5] == [
        found.isolation_set.tests
    ]


def test_a_chain_of_seven():
    tree = diagnose(chain(7)).tree
    orders = {"sequential": 27 / 7, "half_split": 20 / 7, "run_everything": 7}
    assert tree.orders == pytest.approx(orders)
    assert (tree.expected_cost, tree.optimal, tree.worst_cost) == (pytest.approx(20 / 7), True, 3)


def test_a_chain_too_long_for_all_subsets_is_still_exact():
    tree = diagnose(chain(40), only="tree").tree
    assert (tree.expected_cost, tree.optimal) == (pytest.approx((24 * 5 + 16 * 6) / 40), True)


def test_with_a_test_for_each_fault_the_likeliest_for_its_cost_goes_first():
    table = FaultTable("abcd", "ABCD", np.eye(4), [0.1, 0.4, 0.3, 0.2], [1, 8, 1, 1])
    tree = diagnose(table).tree
    assert tree.path(table.results_of("b")) == ["C", "D", "A"]
    assert tree.expected_cost == pytest.approx(1 + 0.7 + 0.5)


def test_coverage_is_weighted_by_probability():
    table = FaultTable(
        ["healthy", "a", "b", "c", "hidden"],
        ["t1", "opposite", "t2", "idle"],
        [[0, 1, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0], [0, 1, 1, 0], [0, 1, 0, 0]],
        [90, 1, 2, 3, 4],
    )
    coverage = diagnose(table).coverage
    assert (coverage.undetected, coverage.ambiguity_groups) == (["hidden"], [["a", "b"]])
    assert (coverage.useless_tests, coverage.duplicate_tests) == (["idle"], [["t1", "opposite"]])
    assert coverage.detection_share == pytest.approx(0.6)
    assert (coverage.isolation_share, coverage.isolation_share_to_two) == pytest.approx((0.5, 1))


def test_suspects_are_ranked_by_their_posterior():
    ranking = rank_suspects(read_fault_table("fuel-pump"), {"pressure": "LOW", "current": "pass"})
    assert [(one.states, one.probability) for one in ranking.suspects] == [
        (["clogged filter"], pytest.approx(7 / 13)),
        (["worn impeller"], pytest.approx(5 / 13)),
        (["leaking line"], pytest.approx(1 / 13)),
    ]
    assert (ranking.fit, ranking.next_test) == ("single", "filter switch")


def test_results_that_nothing_explains_give_the_nearest_states():
    ranking = rank_suspects(read_fault_table("fuel-pump"), {"pressure": "high", "flow": "pass"})
    assert (ranking.fit, ranking.next_test) == ("none", None)
    near = {one.states[0]: one.contradicted_by for one in ranking.suspects}
    assert (near["stuck valve"], near["healthy"]) == (["flow"], ["pressure"])


def test_a_known_failure_takes_the_healthy_state_out_of_the_tree():
    table = FaultTable(["healthy", "a", "b"], ["t1", "t2"], [[0, 0], [1, 0], [0, 1]], [8, 1, 1])
    assert diagnose(table.given_failure()).tree.expected_cost == pytest.approx(1)
    assert diagnose(table).tree.expected_cost == pytest.approx(1.9)


def test_the_tree_asks_for_a_result_that_it_lacks():
    with pytest.raises(InputError, match="needs the result of 'current'"):
        diagnose(read_fault_table("fuel-pump")).tree.find({"pressure": "normal"})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"states": "aa"}, "named twice"),
        ({"results": [[1], [0, 1]]}, "2 rows of 2"),
        ({"results": [[1, None], [0, 1]]}, "needs a result"),
        ({"results": [[1, np.nan], [0, 1]]}, "needs a result"),
        ({"costs": [1, -1]}, "negative"),
        ({"costs": [1, np.inf]}, "A cost must be"),
        ({"costs": ["dear", 1]}, "list of numbers"),
        ({"probabilities": [0, 0]}, "cannot all be zero"),
        ({"tests": range(5001)}, "past the limit"),
    ],
)
def test_a_table_built_in_memory_is_checked(changes, cause):
    with pytest.raises(InputError, match=cause):
        FaultTable(**{"states": "ab", "tests": "xy", "results": [[1, 0], [0, 1]]} | changes)
