import csv
import io

import pytest

NAME = '</script><img src=x onerror=alert(1)>"\\'


def test_json_has_the_promised_keys(cli):
    result = cli("diagnose", "ac-supply", "--json").json
    assert (result["format"], result["undetected"]) == (1, [])
    assert result["ambiguity_groups"] == [["1", "3", "5"], ["2", "4"]]
    assert result["detection_set"].items() >= {"tests": ["6"], "cost": 1, "optimal": True}.items()
    assert result["isolation_set"]["cost"] == 3
    assert result["tree"].items() >= {"expected_cost": pytest.approx(1.5), "optimal": True}.items()


def test_only_one_part(cli):
    result = cli("diagnose", "speed-regulator", "--only", "isolation", "--json").json
    assert {"detection_set", "isolation_set", "tree"} & set(result) == {"isolation_set"}


def test_a_result_is_given_as_the_table_writes_it(cli):
    # In this table 0 is a failure.
    result = cli("diagnose", "speed-regulator", "--observed", "t1=0", "--json").json
    assert ([one["states"] for one in result["suspects"]], result["next_test"]) == ([["e1"]], None)


def test_a_double_fault(cli):
    failed = ["pressure=low", "flow=fail", "filter switch=fail", "leak check=fail"]
    done = cli("diagnose", "fuel-pump", *(f"--observed={one}" for one in failed), "--others-pass")
    assert "No single fault gives these results. Found: clogged filter and leaking line" in done.out


def test_a_technician_is_walked_through(cli, monkeypatch):
    answers = ["normal", "back", "lwo", "low", "skip", "pass", "fail"]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(answers)))
    done = cli("diagnose", "fuel-pump", "--interactive")
    assert "'lwo' is not a result" in done.out
    assert done.out.endswith("Found: leaking line.\n")


def test_the_walk_ends_with_its_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(""))
    assert cli("diagnose", "ac-supply", "-i").code == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fuel-pmup"], "Did you mean 'fuel-pump'"),
        (["none.csv"], "no such file"),
        (["fuel-pump", "--only", "trees"], "Did you mean 'tree'"),
        (["fuel-pump", "--observed", "flwo=1"], "Did you mean 'flow'"),
        (["fuel-pump", "--observed", "flow"], "NAME=VALUE"),
        (["fuel-pump", "--observed", "pressure=fail"], "normal, high, low"),
        (["fuel-pump", "--observed", "flow=1", "--observed", "Flow=0"], "two different results"),
        (["fuel-pump", "--time-limit", "5m"], "wrong dimension"),
        (["fuel-pump", "--time-limit", "0s"], "more than zero"),
        (["fuel-pump", "-i"], "cannot go with"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, cause):
    done = cli("diagnose", *arguments, "--json")
    assert (done.code, done.out, len(done.err.splitlines())) == (2, "", 1)
    assert cause in done.err


def test_the_files_hold_the_tree_and_users_text_stays_text(cli, tmp_path, page):
    with (tmp_path / "table.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["state", "=1+1"], ["healthy", 0], [NAME, 1]])
    assert cli("diagnose", tmp_path / "table.csv", "--out", tmp_path).code == 0
    dot = (tmp_path / "tree.dot").read_text()
    assert dot.count(" -> ") == 2
    assert r'alert(1)>\"\\\n50.0%"' in dot
    with (tmp_path / "tree.csv").open(newline="") as file:
        steps = [(row["test"], row["result"], row["found"]) for row in csv.DictReader(file)]
    assert steps == [("'=1+1", "0", "healthy"), ("'=1+1", "1", NAME)]
    page.goto((tmp_path / "report.html").as_uri())
    assert NAME in page.locator(".textpoint", has_text="onerror").text_content()
    assert page.locator("img").count() == 0
