import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.naive_bayes import CategoricalNB

from bitsim import InputError
from bitsim.cli.commands.recognize import learn
from bitsim.recognition import Cases, Symptoms, read_symptoms, symptoms_toml

# As format 1 was first written. It must always open.
COUNTS = """# Symptom counts, for bitsim recognize.
format = 1
smoothing = 1

[state.healthy]
cases = 8

[state.healthy.symptoms.hot]
yes = 1
no = 7

[state.worn]
cases = 2

[state.worn.symptoms.hot]
yes = 2
no = 0
"""


@pytest.fixture
def read(tmp_path):
    def call(text, name="model.toml"):
        (tmp_path / name).write_text(text)
        return read_symptoms(tmp_path / name)

    return call


def two_states(healthy, faulty):
    return "".join(
        f"[state.{state}]\nprior = 1\n"
        + "".join(f"symptoms.s{n} = {p}\n" for n, p in enumerate(ps))
        for state, ps in (("faulty", faulty), ("healthy", healthy))
    )


def test_bayes_rule_and_the_decision_level():
    engine = read_symptoms("engine-symptoms")
    seen = {"Hot Exhaust": "no", "slow spool-up": True, "vibration": "high"}
    joint = {
        "worn bearing": 0.15 * 0.8 * 0.5 * 0.6,
        "healthy": 0.8 * 0.95 * 0.1 * 0.05,
        "fuel control": 0.05 * 0.3 * 0.6 * 0.1,
    }
    found = engine.bayes(seen)
    assert found.probabilities == pytest.approx({s: p / 0.0407 for s, p in joint.items()})
    assert list(found.probabilities) == list(joint)
    assert found.state is None
    assert engine.bayes(seen, level=0.88).state == "worn bearing"


@given(st.integers(0, 2**32))
def test_counted_cases_agree_with_scikit_learn_and_with_learning_one_by_one(seed):
    random = np.random.default_rng(seed)
    rows = np.vstack([np.arange(3).repeat(4).reshape(3, 4), random.integers(0, 3, (20, 4))])
    states = np.array([*"abc", *random.choice([*"abc"], 20)])
    together, in_turn = Symptoms(Cases(states, dict(zip("wxyz", rows.T, strict=True)))), Symptoms()
    for state, row in zip(states, rows, strict=True):
        in_turn.learn(state, dict(zip("wxyz", row, strict=True)), new=True)
    seen = random.integers(0, 3, 4)
    expected = dict(
        zip("abc", CategoricalNB().fit(rows, states).predict_proba([seen])[0], strict=True)
    )
    for model in (together, in_turn):
        found = model.bayes(dict(zip("wxyz", seen, strict=True)))
        assert found.probabilities == pytest.approx(expected)


def test_a_confirmed_case_updates_the_prior_and_the_symptom():
    engine = read_symptoms("engine-symptoms")
    engine.learn("fuel control", {"hot exhaust": "yes"})
    assert engine.bayes({}).probabilities["fuel control"] == pytest.approx(11 / 201)
    hot = engine.bayes({"hot exhaust": "yes"}).probabilities
    assert hot["fuel control"] == pytest.approx((7 + 1) / (8 + 7 + 1 + 6))


def test_thousands_of_symptoms_do_not_underflow(read):
    model = read(two_states([0.1] * 2000, [0.1] * 1999 + [0.3]))
    found = model.bayes({f"s{n}": 1 for n in range(2000)})
    assert found.probabilities["faulty"] == pytest.approx(0.75)


def test_impossible_symptoms_and_ties_are_undecided(read):
    model = read(two_states([0, 0.5, 0.2], [0, 0.5, 0.9]))
    assert model.bayes({"s0": "yes"}, level=0).probabilities == {"faulty": 0, "healthy": 0}
    tied = model.bayes({"s1": "yes"}, level=0.5)
    assert (tied.state, tied.next_symptom) == (None, "s2")


def test_walds_bounds_and_order(read):
    model = read(two_states([0.4, 0.2, 0.3], [0.6, 0.7, 0.6]))
    found = model.wald({"s0": 1, "s1": 1, "s2": 1}, alpha=0.2, beta=0.2)
    assert (found.lower, found.upper) == pytest.approx((0.25, 4))
    assert [step.symptom for step in found.steps] == ["s1", "s2"]
    assert [step.product for step in found.steps] == pytest.approx([3.5, 7])
    assert found.state == "faulty"
    assert model.wald({"s1": 0, "s2": 0}, alpha=0.2, beta=0.2).state == "healthy"
    waiting = model.wald({"s1": 1}, alpha=0.2, beta=0.2)
    assert (waiting.state, waiting.next_symptom) == (None, "s2")


def test_a_ratio_at_the_bound_decides(read):
    assert read(two_states([0.2], [0.8])).wald({"s0": 1}, alpha=0.2, beta=0.2).state == "faulty"


def test_walds_risks_hold_over_every_outcome(read):
    chances = {"healthy": np.linspace(0.1, 0.4, 8), "faulty": np.linspace(0.8, 0.6, 8)}
    model, alpha, beta = read(two_states(*chances.values())), 0.02, 0.2
    wrong = dict.fromkeys(chances, 0.0)
    for outcome in itertools.product([0, 1], repeat=8):
        seen = {f"s{n}": value for n, value in enumerate(outcome)}
        answer = model.wald(seen, alpha=alpha, beta=beta).state
        for state, p in chances.items():
            wrong[state] += (answer not in (state, None)) * math.prod(np.where(outcome, p, 1 - p))
    assert 0 < wrong["healthy"] <= alpha / (1 - beta)
    assert alpha < wrong["faulty"] <= beta / (1 - alpha)


def test_stored_counts_open_and_are_written_back_the_same(read):
    model = read(COUNTS)
    worn, healthy = 2 * 3 / 4, 8 * 2 / 10
    assert model.bayes({"hot": 1}).probabilities["worn"] == pytest.approx(worn / (worn + healthy))
    assert symptoms_toml(model) == COUNTS


def test_probabilities_are_written_back_as_probabilities(read):
    again = read(symptoms_toml(read(two_states([0.2], [0.8]))))
    assert again.bayes({"s0": 1}).probabilities["faulty"] == pytest.approx(0.8)
    with pytest.raises(InputError, match="worth"):
        again.learn("faulty", {"s0": 1})


@pytest.mark.parametrize(
    "table",
    [
        "state,hot,cases\nhealthy,yes,1\nhealthy,no,7\nworn,yes,2\n",
        "Hot;State;cases\nY;healthy;1\n0;Healthy;3\nNo;healthy;4\nTRUE;worn;2\n",
        "state,hot,cases\nhealthy,x,1\nhealthy,,7\nworn,X,2\n",
    ],
)
def test_a_table_of_cases_is_counted(read, table):
    expected = read(COUNTS).bayes({"hot": "yes"}).probabilities
    assert read(table, "cases.csv").bayes({"hot": "yes"}).probabilities == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COUNTS.replace("format = 1", "format = 2"), "format 2 is newer"),
        (COUNTS.replace("no = 7", "no = 8"), "healthy.symptoms.hot: the counts add up to 9"),
        (COUNTS.replace("no = 7", "no = -7"), "-7 is not a count"),
        (COUNTS.replace("worn.symptoms.hot", "worn.symptoms.hto"), "symptoms.hto: another"),
        (COUNTS.replace("cases = 2", "prior = 2"), "state.worn: give every state"),
        (two_states([1.2], [0.5]), "1.2 is not a probability"),
        (two_states(["{ low = 0.5, high = 0.4 }"], [0.5]), "add up to 0.9"),
    ],
)
def test_a_mistake_in_a_model(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_learning_stores_the_case_and_a_slip_changes_nothing(cli, tmp_path):
    path = tmp_path / "counts.toml"
    path.write_text(COUNTS)
    for slip in (
        ["--state", "wron", "--observed", "hot=yes"],
        ["--state", "worn", "--observed", "hot=yse"],
        ["--from", "engine-symptoms"],
    ):
        assert cli("recognize", "learn", path, *slip).code == 2
        assert path.read_text() == COUNTS
    assert cli("recognize", "learn", path, "--state", "Worn", "--observed", "hot=0").code == 0
    assert path.read_text() == COUNTS.replace("cases = 2", "cases = 3").replace("no = 0", "no = 1")


def test_learning_does_not_overwrite_a_users_comments(cli, tmp_path):
    path = tmp_path / "counts.toml"
    path.write_text(COUNTS.replace("cases = 8", "cases = 8 # from the hangar's log"))
    done = cli("recognize", "learn", path, "--state", "worn", "--observed", "hot=0")
    assert (done.code, "comments" in done.err, "hangar" in path.read_text()) == (2, True, True)


def test_cases_confirmed_at_once_are_all_counted(tmp_path):
    path = tmp_path / "counts.toml"
    path.write_text(COUNTS)
    case = {"state": "worn", "observed": ["hot=1"], "as_json": True}
    threads = [threading.Thread(target=learn, args=[path], kwargs=case) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert read_symptoms(path).cases["worn"] == 10
