import csv
import json

import pytest

from bitsim.computer.assembler import assemble

PROGRAM = """
frame:  load r1, in_gnss_latitude
        store r1, out_latitude
        load r2, #-1
        store r2, out_valid
        .if double
        load r3, in_gnss_latitude
        same r3, out_latitude, double
        .endif
        publish
        wait
"""


@pytest.fixture
def program(tmp_path):
    path = tmp_path / "a&b mine.asm"
    path.write_text(PROGRAM)
    return path


def test_the_json_has_the_interfaces_keys(cli):
    result = cli("upsets", "--checks", "none", "--frames", 2, "--json").json
    assert result["format"] == 1
    assert list(result["outcomes"]) == ["no_effect", "corrected", "detected", "silent", "hang"]
    assert sum(result["outcomes"].values()) == result["injected"]
    assert sum(part["injected"] for part in result["parts"].values()) == result["injected"]
    assert sum(word["silent"] for word in result["vulnerable"]) == result["outcomes"]["silent"]


def test_a_users_program_is_swept_and_each_check_is_costed(cli, program, tmp_path):
    finished = cli("upsets", "--program", program, "--checks", "double", "--out", tmp_path / "out")
    assert finished.code == 0
    assert "times fewer" in finished.out
    result = json.loads((tmp_path / "out/result.json").read_text())
    double = result["checks"]["double"]
    assert double["cost"]["cycles"] == 2
    assert 0 < double["caught_alone"] <= double["caught_first"] <= double["caught"]
    assert double["without_it"] == result["without_checks"]
    with (tmp_path / "out/vulnerable.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert sum(int(row["silent"]) for row in rows) == result["outcomes"]["silent"]
    # Between its comparison and `publish` there is one instant.
    latitude = {int(row["bit"]): row["silent"] for row in rows if row["name"] == "out_latitude"}
    assert latitude == dict.fromkeys(range(11, 32), "1")
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "a&amp;b mine.asm" in page
    assert '"heatmap"' in page


def test_three_computers_leave_nothing_vulnerable(cli, program, tmp_path):
    finished = cli("upsets", "--program", program, "--computers", 3, "--out", tmp_path / "out")
    assert "0 flips change any bit of the voted output" in finished.out
    assert "No flip is silent" in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_program_that_needs_a_check_to_build_is_still_swept(cli, program):
    program.write_text(PROGRAM.replace(".endif", ".ram x\n.endif\nstore r1, x"))
    result = cli("upsets", "--program", program, "--checks", "double", "--json").json
    assert result["without_checks"] is None
    assert "Not swept without double" in result["notes"][0]


def test_the_source_and_the_listing_are_of_the_flight_program(cli):
    program = assemble(cli("upsets", "--source").out)
    listing = cli("upsets", "--listing").out.splitlines()
    assert len(listing) == 1 + program.ram_words + len(program.code)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--checks", "doubel"], "--checks: 'doubel' is not a check. Did you mean 'double'?"),
        (["--checks", ""], "no check is named"),
        (["--program", "absent.asm"], "absent.asm: no such file"),
        (["--source", "--json"], "plain text"),
    ],
)
def test_bad_flags_exit_2(cli, arguments, cause):
    finished = cli("upsets", *arguments)
    assert (finished.code, finished.out) == (2, "")
    assert cause in finished.err
