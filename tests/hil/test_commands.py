import errno
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest
import serial

from bitsim.hil.virtual import VirtualBoard
from bitsim.resources import bundled


def refusal(cli, port, *flags, command="test"):
    done = cli("hil", command, "--port", port, *flags)
    assert (done.code, done.out) == (2, "")
    assert str(port) in done.err
    return done.err


@pytest.mark.parametrize("command", ["run", "test", "soak", "install", "log"])
def test_a_missing_busy_or_silent_port(cli, command, bare_pty, tmp_path):
    assert "no such port" in refusal(cli, tmp_path / "ttyACM9", command=command)
    with serial.Serial(bare_pty, exclusive=True):
        assert "busy" in refusal(cli, bare_pty, command=command)
    assert "bitsim hil ports" in refusal(cli, bare_pty, "--wait=0.2s", command=command)


def test_a_forbidden_port(cli, bare_pty, monkeypatch):
    # No file mode stops root, who may be running this.
    def forbid(path, *rest, allow=os.open, **options):
        if path == bare_pty:
            raise OSError(errno.EACCES, "Permission denied")
        return allow(path, *rest, **options)

    monkeypatch.setattr(os, "open", forbid)
    assert "dialout" in refusal(cli, bare_pty)


def test_other_things_that_are_no_board(cli, tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert "cannot be opened as a serial port" in refusal(cli, tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"
    assert "cannot be opened" in refusal(cli, "nonsense://")
    assert "only echoes" in refusal(cli, "loop://", "--wait=0.2s")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert "nothing listens" in refusal(cli, f"socket://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_firmware_that_cannot_start_has_its_error_quoted(cli, mutant):
    with VirtualBoard(mutant("unit.py", "import gc", "import gcc")) as broken:
        assert "no module named 'gcc'" in refusal(cli, broken.port)


def test_soak_reports_its_figures(cli, interpreter):
    done = cli("hil", "soak", "--frames", 500, "--line-errors", "5%", "--json")
    assert done.code == 0
    assert [done.json[key] for key in ("frames", "lost", "wrong")] == [500, 0, 0]
    assert done.json["retries"] > 20


def test_a_useless_line_fails_the_soak(cli, interpreter, monkeypatch):
    monkeypatch.setattr("bitsim.hil.link.MOST_DAMAGED_TRIES", 2)
    done = cli("hil", "soak", "--frames", 100, "--line-errors", 1, "--json")
    assert done.code == 1
    assert done.json["lost"] > 90
    assert done.json["wrong"] == 0


@pytest.mark.parametrize("chance", ["-0.1", "2", "nan", "often"])
def test_a_chance_is_from_0_to_1(cli, chance):
    assert "from 0 to 1" in cli("hil", "soak", f"--line-errors={chance}").err


def test_ports_puts_a_pico_first(cli, monkeypatch):
    found = [
        SimpleNamespace(device="COM1", description="n/a", vid=None, pid=None),
        SimpleNamespace(device="COM7", description="Board in FS mode", vid=0x2E8A, pid=5),
    ]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
    first = cli("hil", "ports", "--json").json["ports"][0]
    assert (first["port"], first["usb_id"], first["likely"]) == (
        "COM7",
        "2e8a:0005",
        "Raspberry Pi",
    )


def test_a_board_in_another_process_serves_the_bench_suite_until_it_is_ended(interpreter):
    command = [sys.executable, "-m", "bitsim", "hil", "board"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
        try:
            port = board.stdout.readline().strip()
            suite = [bundled("hil"), f"--port={port}", "-k", "not watchdog", "-pno:cacheprovider"]
            done = subprocess.run([sys.executable, "-m", "pytest", *suite], capture_output=True)
        finally:
            board.terminate()
    assert done.returncode == 0, done.stdout.decode()
    assert board.returncode == 0
