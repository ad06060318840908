import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from bitsim import InputError
from bitsim.recognition import find_thresholds
from bitsim.recognition.samples import read_samples

STAKES = {"prior": 0.05, "miss_cost": 50}
KNOWN = {
    "least_risk": [382.380, 411.686],
    "fewest_errors": [350.673, 443.393],
    "maximum_likelihood": [370.705, 423.361],
    "minimax": [327.313],
    "fixed_false_alarms": [434.895],
}


def test_the_known_boundaries():
    rules = find_thresholds("normal(400, 15)", stats.norm(430, 50), **STAKES).rules
    for name, boundaries in KNOWN.items():
        assert rules[name].boundaries == pytest.approx(boundaries, abs=5e-4)
    assert [rules["least_risk"].alarms(x) for x in (380, 400, 415)] == [True, False, True]
    assert rules["fixed_false_alarms"].false_alarm_rate == pytest.approx(0.01)
    assert "nearly always alarms" in rules["minimax"].warning
    assert rules["least_risk"].warning is None


def test_a_fault_that_lowers_the_reading_is_the_mirror_image():
    found = find_thresholds("N(-400, 15)", "N(-430, 50)", **STAKES)
    assert found.side == "lower"
    for name, boundaries in KNOWN.items():
        assert found.rules[name].boundaries == pytest.approx(
            sorted(-np.array(boundaries)), abs=5e-4
        )
    assert found.rules["fixed_false_alarms"].alarms(-440)


@pytest.mark.parametrize(
    ("healthy", "faulty", "boundaries"),
    [
        ("normal(0, 1)", "normal(200, 1)", [100]),
        ("normal(0, 1e-9)", "normal(2e-9, 1e-9)", [1e-9]),
        ("exponential(1)", "exponential(4)", [4 / 3 * math.log(4)]),
        ("weibull(1, 1)", "gamma(1, 4)", [4 / 3 * math.log(4)]),
        ("lognormal(1, 0.5)", "lognormal(9, 0.5)", [3]),
        ("rayleigh(1)", "rayleigh(2)", [math.sqrt(8 / 3 * math.log(4))]),
        ("uniform(0, 1)", "uniform(0.5, 3)", [1]),
        ("uniform(0, 1)", "uniform(3, 4)", [2]),
        ("normal(5, 1)", "normal(5, 1)", []),
    ],
)
def test_maximum_likelihood_in_closed_form(healthy, faulty, boundaries):
    rule = find_thresholds(healthy, faulty).rules["maximum_likelihood"]
    assert rule.boundaries == pytest.approx(boundaries, rel=1e-6, abs=0)
    assert not rule.alarms_below


@settings(max_examples=25)
@given(st.floats(-4, 4), st.floats(0.3, 3), st.floats(0.01, 0.99), st.floats(0.1, 100))
def test_no_decision_on_a_fine_grid_does_better(mean, deviation, prior, cost):
    healthy, faulty = stats.norm(0, 1), stats.norm(mean, deviation)
    found = find_thresholds(healthy, faulty, prior=prior, miss_cost=cost)
    edges = np.linspace(-25, 25, 20001)
    first, second = (1 - prior) * np.diff(healthy.cdf(edges)), prior * np.diff(faulty.cdf(edges))
    least = np.minimum(first, cost * second).sum(), np.minimum(first, second).sum()
    rules = found.rules
    assert (rules["least_risk"].risk, rules["fewest_errors"].error_rate) == pytest.approx(
        least, rel=1e-3, abs=1e-8
    )
    assert rules["minimax"].false_alarm_rate == pytest.approx(cost * rules["minimax"].miss_rate)


def test_normal_samples_give_the_known_boundaries():
    random = np.random.default_rng(1)
    samples = random.normal(400, 15, 50_000), random.normal(430, 50, 50_000)
    rules = find_thresholds(*samples, **STAKES).rules
    for name, boundaries in KNOWN.items():
        assert rules[name].boundaries == pytest.approx(boundaries, abs=1.5)


@pytest.mark.parametrize("fit", ["auto", "lognormal"])
def test_skewed_samples_are_not_taken_for_normal(fit):
    random = np.random.default_rng(1)
    samples = random.lognormal(0, 0.6, 20_000), random.lognormal(1.5, 0.6, 20_000)
    rules = find_thresholds(*samples, fit=fit).rules
    truth = stats.lognorm(0.6)
    assert truth.sf(rules["fixed_false_alarms"].boundaries) == pytest.approx([0.01], rel=0.2)
    assert rules["fewest_errors"].error_rate == pytest.approx(stats.norm.sf(1.25), rel=0.1)


def test_kernels_cope_with_long_tails_and_set_no_boundary_past_the_samples():
    random = np.random.default_rng(0)
    rule = find_thresholds(*random.standard_cauchy((2, 20_000)) + np.c_[[0, 5]]).rules["minimax"]
    assert rule.miss_rate == pytest.approx(stats.cauchy.sf(2.5), rel=0.1)
    found = find_thresholds(random.exponential(1, 60), random.exponential(5, 60), fit="kernel")
    assert not found.rules["fewest_errors"].alarms(-1)


@pytest.mark.parametrize(
    ("healthy", "options", "message"),
    [
        ("normal(1, -1)", {}, "deviation must be above 0"),
        ("normal(1)", {}, r"write normal\(mean, deviation\)"),
        ("nromal(1, 1)", {}, "Did you mean 'normal'"),
        ([1, 2], {}, "at least 3 samples"),
        ([1, 1, 1], {}, "no spread"),
        ([-1, 1, 2], {"fit": "weibull"}, "above 0"),
        ("normal(0, 1)", {"prior": 5}, "between 0 and 1"),
        ("normal(0, 1)", {"miss_cost": math.nan}, "above 0"),
    ],
)
def test_bad_input(healthy, options, message):
    with pytest.raises(InputError, match=message):
        find_thresholds(healthy, "normal(3, 1)", **options)


@pytest.mark.parametrize(
    "text",
    [
        "healthy,faulty\n1.5,7\n2,8\n3,\n",
        "State;Volts\nok;1,5\nworn;7\nOK;2\nok;3\n",
        "volts\n1.5\n2\n3\n",
        "1.5\n2\n3\n",
    ],
)
def test_samples_however_they_are_laid_out(tmp_path, text):
    (tmp_path / "samples.csv").write_text(text)
    assert read_samples(tmp_path / "samples.csv", "healthy").tolist() == [1.5, 2, 3]
