from datetime import datetime

import pytest
from defusedxml import ElementTree

from bitsim.errors import InputError
from bitsim.hil.bench import run_plan
from bitsim.hil.board import connect
from bitsim.hil.faults import parse_board_fault
from bitsim.hil.plan import load_plan
from bitsim.hil.protocol import CHECKS
from bitsim.report.junit import JUnitCase, junit_xml

TAKEN_OUT = {
    "double": ("checks/double.py", "return compute", "return False and compute"),
    "truncated": ("navigation.py", "failed |= p.TRUNCATED", "pass"),
    "triple": ("checks/triple.py", "a & b | a & c | b & c", "a"),
    "logic": ("navigation.py", "failed |= p.LOGIC", "pass"),
    "identity": ("checks/identity.py", "return abs", "return False and abs"),
    "timing": ("checks/timing.py", "self.overran = True", "pass"),
    "march": ("checks/march.py", "return True", "pass"),
    "checksum": ("checks/checksum.py", "crc != wanted", "False"),
    "arithmetic": ("checks/known_answer.py", "tuple(results) != ANSWERS", "False"),
    "voter": ("voter.py", "excluded |= bit", "pass"),
    "watchdog": ("unit.py", "self.well = False", "pass"),
}


def plan_file(folder, text):
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return folder / "plan.toml"


def test_the_default_plan_passes_and_writes_its_files(cli, interpreter, tmp_path):
    done = cli("hil", "test", "--json", "--out", tmp_path)
    assert (done.code, done.json["failed"]) == (0, 0)
    assert {check for case in done.json["cases"] for check in case["fired"]} == set(TAKEN_OUT)
    assert set(CHECKS) - set(TAKEN_OUT) == {"crash"}
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert int(suite.get("tests")) == len(suite.findall("testcase")) == done.json["passed"]
    lines = (tmp_path / "transcript.txt").read_text().splitlines()[1:]
    assert all(datetime.fromisoformat(line.split()[0]).tzinfo for line in lines)
    assert any("INJECT section.move hang" in line for line in lines)


@pytest.mark.parametrize("check", TAKEN_OUT)
def test_the_default_plan_fails_when_a_check_is_taken_out(mutant, check):
    cases = [
        case
        for case in load_plan().cases
        if check in case.checks and ("unwell" in case.name) == (check == "watchdog")
    ]
    with connect(firmware=mutant(*TAKEN_OUT[check])) as board:
        power_up, *results = run_plan(board, cases).cases
    assert power_up.passed
    assert not all(result.passed for result in results)


def test_a_board_with_no_watchdog_hangs_and_the_rest_is_not_run(mutant, monkeypatch):
    hang, after = (
        case for case in load_plan().cases if "hang" in case.name or "again" in case.name
    )
    with connect(firmware=mutant("unit.py", "self.port.start_watchdog", "print")) as board:
        request = board.link.request
        monkeypatch.setattr(
            board.link, "request", lambda kind, data=b"", *_, **__: request(kind, data, 1.0)
        )
        results = run_plan(board, [hang, after]).cases[1:]
    assert [result.outcome for result in results] == ["hang", "not_run"]
    assert not any(result.passed for result in results)


def test_an_unguarded_fault_is_silent_and_fails_the_command(cli, mutant, tmp_path):
    unguarded = mutant("navigation.py", "failed |= p.TRUNCATED", "pass")
    name = "=<b>angle</b> & co"
    plan = f'[[case]]\nname = "{name}"\nfault = "angle flip bit=14"\nexpect = "corrected"'
    done = cli("hil", "test", plan_file(tmp_path, plan), "--firmware", unguarded, "--out", tmp_path)
    assert done.code == 1
    assert f"{name}: expected corrected, got silent" in done.out
    assert ElementTree.parse(tmp_path / "junit.xml").find(".//failure/..").get("name") == name
    assert "<b>angle" not in (tmp_path / "report.html").read_text()
    assert f"'{name}" in (tmp_path / "cases.csv").read_text()


def test_a_missed_latency_fails(board, tmp_path):
    plan = '[[case]]\nname="x"\nfault="lane1 bias size=5 deg"\nexpect="corrected"\nwithin="0.3s"'
    result = run_plan(board, load_plan(plan_file(tmp_path, plan)).cases).cases[1]
    assert result.problems == ("took 0.40 s, and the limit is 0.3 s",)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('fault = "sin flip bit=1"', "Did you mean 'sine'"),
        ('fault = "sine flp bit=1"', "Did you mean 'flip'"),
        ('fault = "sine flip"', "flip needs 'bit'"),
        ('fault = "sine"', "write a board fault like"),
        ('fault = "sine flip 3"', "write a board fault like"),
        ('fault = "sine flip bit=1 bit=2"', "given twice"),
        ('fault = "sine flip bit=1 for=1s"', "happens once"),
        ('fault = "ram flip bit=8"', "0 to 7"),
        ('fault = "section.vote overrun size=2s"', "1ms to 0.5s"),
        ('fault = "lane1 bias size=2m"', "wrong dimension"),
        ('fault = "sine flip bit=1 at=5s"', "longer 'duration'"),
        ('fault = "sine flip bit=1 at=1e308s"', "fault"),
        ('checks = ["tripple"]', "Did you mean 'triple'"),
        ('whithin = "1s"', "Did you mean 'within'"),
        ("within = 1", "has no unit"),
        ('duration = "2h"', "duration"),
        ("armed = false", "matters only"),
        ('[[case]]\nname = "x"\nexpect = "reset"', "two cases are named"),
    ],
)
def test_a_bad_plan_names_its_cause(tmp_path, lines, message):
    with pytest.raises(InputError, match=r"plan\.toml: case") as raised:
        load_plan(plan_file(tmp_path, f'[[case]]\nname = "x"\nexpect = "reset"\n{lines}'))
    assert message in str(raised.value)


@pytest.mark.parametrize("text", ["", "case = []", "format = 2"])
def test_an_empty_or_newer_plan_is_refused(tmp_path, text):
    with pytest.raises(InputError):
        load_plan(plan_file(tmp_path, text))


def test_every_fault_of_the_default_plan_reads_back_from_its_text():
    faults = [case.fault for case in load_plan().cases if case.fault]
    assert [parse_board_fault(str(fault)) for fault in faults] == faults


def test_junit_counts_its_cases_and_stays_well_formed():
    cases = [JUnitCase("a\0", 1), JUnitCase("b", 2, "x < y\n\x1b"), JUnitCase("c", skipped="why")]
    suite = ElementTree.fromstring(junit_xml("s", cases).encode()).find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    assert suite.find("*/failure").get("message") == "x < y"
