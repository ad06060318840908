import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from bitsim.errors import ToolError
from bitsim.rtl import mutation, proofs, simulators, tools
from bitsim.rtl.simulators import Simulation, SimulatorOptions, simulate
from bitsim.rtl.sources import Sources, blocks


def test_every_bench_passes(cli, each_simulator, tmp_path):
    done = cli("rtl", "test", "--simulator", each_simulator, "--json", "--out", tmp_path)
    assert (done.code, done.json["passed"], done.json["failed"]) == (0, 18, 0)
    assert all(case["detail"] for case in done.json["cases"])
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("18", "0")


@pytest.mark.parametrize(
    ("top", "parameters"),
    [
        *((name.removesuffix(".v"), "") for name in blocks().units),
        ("voter_top", "WRAP=0 TMR=0"),
        ("voter_top", "WIDTH=1 PERSISTENCE=0 OPEN=1 CLOSE=1"),
        ("voter_top", "WIDTH=64 PERSISTENCE=7 CLOSE=1000000"),
    ],
)
def test_lint_is_clean(verilator, tmp_path, top, parameters):
    rtl = blocks()
    rtl.write(tmp_path)
    flags = ["--lint-only", "-Wall", "--default-language", "1364-2005", "--top-module", top]
    flags += [f"-G{each}" for each in parameters.split()]
    done = simulators.verilator([*flags, *rtl.units], tmp_path)
    assert (done.code, "%Warning" in done.output) == (0, False), done.output
    assert not any("lint_off" in text for text in rtl.files.values())


def test_a_failed_bench_exits_1_with_junit_and_waves(cli, simulator, changed_rtl, tmp_path):
    wrong = changed_rtl("tmr_copy.v", "d_i : voted_o", "d_i : copy_q")
    out = tmp_path / "out"
    done = cli("rtl", "test", "--rtl", wrong, "--only", "register.single", "--waves", "--out", out)
    assert done.code == 1
    assert "FAIL: 0 passed, 1 failed" in done.out
    assert "upset_o" in ElementTree.parse(out / "junit.xml").find(".//failure").text
    assert "copy_q" in (out / "waves.vcd").read_text()


def test_a_build_error_gives_the_tools_line(cli, each_simulator, changed_rtl):
    wrong = changed_rtl("majority_voter.v", "(b_i & c_i);", "(b_i & );")
    done = cli("rtl", "test", "--rtl", wrong, "--simulator", each_simulator)
    assert done.code == 2
    assert "majority_voter.v:13" in done.err
    assert "syntax error" in done.err


@pytest.mark.parametrize("command", ["test", "prove"])
def test_choosing_no_case_is_an_error(cli, simulator, command):
    done = cli("rtl", command, "--only", "nothing")
    assert (done.code, "no case" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("module", "environment"),
    [("no_such_bench", {}), ("play_frames", {"COCOTB_TEST_FILTER": "matches_nothing"})],
)
def test_a_run_of_no_tests_is_an_error(simulator, tmp_path, module, environment):
    sources = Sources({"idle.v": "module idle(input a); endmodule\n"}, ["idle.v"])
    job = Simulation(sources, "idle", [module], environment=environment)
    with pytest.raises(ToolError, match="ran no test"):
        simulate(job, simulator, SimulatorOptions(), tmp_path)


def test_a_missing_simulator_says_what_to_install(cli, monkeypatch, tmp_path):
    monkeypatch.delenv("BITSIM_SIMULATOR", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    done = cli("rtl", "test")
    assert done.code == 2
    assert "apt install iverilog" in done.err
    assert "Verilator" in done.err
    assert "Did you mean 'icarus'" in cli("rtl", "run", "--simulator", "icaros").err


def test_verilator_stands_in_for_a_missing_icarus(verilator, monkeypatch):
    find = tools.find
    monkeypatch.delenv("BITSIM_SIMULATOR", raising=False)
    monkeypatch.setattr(tools, "find", lambda name: None if name == "iverilog" else find(name))
    assert SimulatorOptions().choose() == "verilator"


def test_builds_keep_out_of_a_temporary_folder_with_a_space(monkeypatch, tmp_path):
    (tmp_path / "my temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "my temp"))
    with tools.scratch() as folder:
        assert " " not in str(folder)


def test_a_program_that_overruns_is_ended(tmp_path):
    script = "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(60)"
    with pytest.raises(ToolError, match="had not finished after 2 s"):
        tools.run("It", [sys.executable, "-c", script], tmp_path, time_limit=2)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_program_does_not_outlive_bitsim(tmp_path):
    child = (
        "import os, time; open('pid', 'w').write(str(os.getpid())); time.sleep(0.2); "
        "os.kill(os.getppid(), 15); time.sleep(60)"
    )
    parent = "import sys; from bitsim.rtl import tools; tools.run('It', sys.argv[1:], '.')"
    done = subprocess.run([sys.executable, "-c", parent, sys.executable, "-c", child], cwd=tmp_path)
    assert done.returncode == 128 + 15
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_every_proof_holds_and_fails_on_its_broken_design(cli):
    done = cli("rtl", "prove", "--json")
    assert (done.code, done.json["passed"], done.json["failed"]) == (0, 10, 0)
    assert all(case["fails_on"] for case in done.json["cases"])


def test_a_false_property_gives_its_trace(cli, changed_rtl):
    wrong = changed_rtl("window_watchdog.v", "closing && !kick_i", "closing")
    done = cli("rtl", "prove", "--rtl", wrong, "--only", "watchdog")
    assert done.code == 1
    # A reset, then a kick at the twelfth edge, which is in time. The flag shows a step later.
    assert "step 14:" in done.out
    assert "step 15:" not in done.out


def test_a_proof_that_cannot_fail_is_a_failure(monkeypatch):
    harmless = proofs.Breakage("a new comment", "majority_voter.v", "Bitwise", "Bit by bit")
    monkeypatch.setattr(proofs, "PROOFS", [replace(proofs.PROOFS[0], breakage=harmless)])
    (case,) = proofs.prove_blocks(blocks()).cases
    assert "shows nothing" in case.failure


def test_mutants_differ_in_one_line_and_reach_every_file():
    rtl = blocks()
    every = list(mutation.mutants(rtl))
    assert len(set(every)) == len(every) >= 40
    assert {mutant.file for mutant in every} == set(rtl.units)
    for mutant in every:
        before, after = (each.files[mutant.file].split("\n") for each in (rtl, mutant.applied(rtl)))
        assert sum(old != new for old, new in zip(before, after, strict=True)) == 1


def test_export_overwrites_nothing(cli, tmp_path):
    assert cli("rtl", "export", tmp_path).code == cli("rtl", "export", tmp_path).code == 0
    assert blocks(tmp_path) == blocks()
    (tmp_path / "voter_top.v").write_text("mine")
    assert cli("rtl", "export", tmp_path).code == 2
    assert (tmp_path / "voter_top.v").read_text() == "mine"
