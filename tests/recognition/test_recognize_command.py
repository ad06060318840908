import csv
import importlib.util

import pytest

LAWS = ("--healthy", "normal(400,15)", "--faulty", "normal(430,50)")
NAME = "</script><img src=x onerror=alert(1)>"


def test_bayes_and_wald(cli):
    seen = ("engine-symptoms", "--observed", "vibration=high", "--json")
    result = cli("recognize", "bayes", *seen).json
    assert result["probabilities"]["worn bearing"] == pytest.approx(0.09 / 0.135)
    assert (result["format"], result["state"]) == (1, None)
    pair = ("--between", "healthy", "worn bearing")
    result = cli("recognize", "wald", *seen, *pair, "--alpha", 0.2, "--beta", 0.2).json
    assert (result["state"], result["steps"][0]["ratio"]) == ("worn bearing", pytest.approx(12))


def test_thresholds_warn_and_judge_a_reading(cli):
    shown = cli("recognize", "threshold", *LAWS, "--prior", 0.05, "--miss-cost", 50).out
    assert "minimax rule nearly always alarms" in shown
    assert "below 382.38 or above 411.686" in shown
    rules = cli("recognize", "threshold", *LAWS, "--reading", 430, "--json").json["rules"]
    assert rules["maximum_likelihood"]["verdict"] == "faulty"
    assert rules["fixed_false_alarms"]["verdict"] == "healthy"


def test_one_new_case_is_decided_from_all_the_cases(cli):
    seen = ("--observed", "vibration=6.1", "--observed", "temperature=64")
    result = cli("recognize", "classify", "bearings", *seen, "--json").json
    assert (result["state"], result["training_cases"]) == ("worn", 52)


def test_the_pages_draw_and_users_text_stays_text(cli, tmp_path, page):
    cli("recognize", "threshold", "bearings", "--column", "vibration", "--out", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert {"False alarms", "Misses", "Minimax"} <= {
        *page.locator(".legendtext").all_text_contents()
    }
    (tmp_path / "cases.csv").write_text("state,x\n" + f"=1+1,0\n{NAME},5\n" * 3)
    cli("recognize", "classify", tmp_path / "cases.csv", "--out", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert NAME in page.locator(".ytick").all_text_contents()
    assert page.locator("img").count() == 0
    with (tmp_path / "confusion.csv").open(newline="") as file:
        assert list(csv.reader(file))[2] == ["'=1+1", "0", "1", "0", "1"]


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "'recognize' extra" in cli("recognize", "classify", "bearings").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bayes engine-symptoms --observed vibraton=low", "Did you mean 'vibration'"),
        ("bayes engine-symptoms --observed vibration=loud", "low, medium, high"),
        ("bayes engine-symptoms --level 90", "from 0 to 1"),
        ("bayes bearings", "not a discrete symptom"),
        ("wald engine-symptoms", "between two states"),
        ("wald engine-symptoms --alpha 0.6 --beta 0.6", "together below 1"),
        ("threshold --healthy normal(0,1)", "--faulty"),
        ("threshold bearings", "Choose one with --column"),
        ("classify engine-symptoms", "needs a table of cases"),
        ("classify bearings --method lineal", "Did you mean 'linear'"),
        ("classify bearings --degree 3", "only with 'polynomial'"),
        ("classify bearings --weight vibration=heavy", "NAME=NUMBER"),
        ("classify bearings --holdout 1", "between 0 and 1"),
        ("classify bearings --observed vibration=3", "Missing: temperature"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, cause):
    done = cli("recognize", *arguments.split(), "--json")
    assert (done.code, done.out, len(done.err.splitlines())) == (2, "", 1)
    assert cause in done.err
