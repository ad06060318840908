"""What users stored must open in every later release. Add samples here; never edit one."""

import math
import shutil
from pathlib import Path

import pytest

import bitsim


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "format-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_scenario():
    result = bitsim.run("scenario.toml")
    assert (result.duration_s, result.as_expected) == (900, True)
    assert [message.suspects for message in result.messages] == [("ins4",)]


def test_fault_memory(cli):
    test, flight = bitsim.read_memory("memory.db")
    assert (test.kind, test.replaced, flight.name) == ("ground test", ("ins2",), "demo")
    first, _, intermittent, _ = flight.messages
    assert (first.time_s, first.suspects, first.code) == (300.7, ("ins2",), "3445-2-41")
    assert first.snapshot["altitude_m"] > 1000
    assert len(intermittent.occurrences) == intermittent.count == 3
    assert cli("run", "--duration", "5s", "--memory", "memory.db").code == 0
    assert [leg.number for leg in bitsim.read_memory("memory.db")] == [2, 1, 1]


def test_a_campaign_resumes_from_its_stored_trials(cli, monkeypatch):
    monkeypatch.setattr("bitsim.campaign.crew.fly_batch", pytest.fail)
    result = cli("campaign", "campaign.toml", "--workers", 1, "--out", ".", "--json").json
    assert (result["trials"], result["healthy_hours"], result["passed"]) == (9, 0.1, True)


def test_tuning_grid(cli):
    found = cli("tune", "tune.toml", "--workers", 1, "--json").json
    assert found["recommended"] == {"bite.parity.persistence": "0.5s"}


def test_what_a_campaign_wrote(cli):
    table = cli("diagnose", "fault-table.csv", "--json").json
    assert (table["faults"], table["ambiguity_groups"]) == (3, [])
    assert cli("recognize", "classify", "signatures.csv", "--json").json["confusion"]["right"] == 3
    model = "reliability", "model", "navigation", "--json"
    measured = cli(*model, "--campaign", "three_working=campaign-result.json").json
    assert measured["unreliability"] < cli(*model).json["unreliability"]


def test_logic_model(cli):
    groups = cli("diagnose", "logic-model.toml", "--json").json["ambiguity_groups"]
    assert groups == [["1", "3", "5"], ["2", "4"]]


def test_symptom_counts(cli):
    found = cli("recognize", "bayes", "symptom-counts.toml", "--observed", "hot=yes", "--json").json
    assert found["probabilities"]["worn"] == pytest.approx(2 / 3)


def test_reliability_model_and_allocation(cli):
    unit, voter = math.exp(-0.1), math.exp(-(40 * 6 * 2.5 + 2 * 30 * 1.5) * 1e-6)
    model = cli("reliability", "model", "reliability-model.toml", "--json").json
    assert model["reliability"] == pytest.approx((3 * unit**2 - 2 * unit**3) * voter)
    best = cli("reliability", "allocate", "allocation.toml", "--json").json
    assert [block["units"] for block in best["blocks"]] == [1, 2, 1, 3]


def test_flight_program():
    settings = {"computer.program": "program.asm", "computer.checks": "none"}
    assert bitsim.run(duration="60s", settings=settings).max_error["position_m"] < 30


def test_fault_plan(cli):
    result = cli("hil", "test", "hil-plan.toml", "--json").json
    assert (result["passed"] > 0, result["failed"]) == (True, 0)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("scenario.toml", "run"),
        ("campaign.toml", "campaign"),
        ("tune.toml", "tune"),
        ("logic-model.toml", "diagnose"),
        ("fault-table.csv", "diagnose"),
        ("symptom-counts.toml", "recognize bayes"),
        ("reliability-model.toml", "reliability model"),
        ("allocation.toml", "reliability allocate"),
        ("hil-plan.toml", "hil test"),
        ("program.asm", "upsets --program"),
    ],
)
def test_a_newer_format_is_refused_by_name(cli, name, command):
    text = Path(name).read_text()
    Path(name).write_text(text.replace("format = 1", "format = 7").replace("format 1", "format 7"))
    finished = cli(*command.split(), name)
    assert finished.code == 2
    assert "format 7" in finished.err
