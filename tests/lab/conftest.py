import signal
import subprocess
import sys

import httpx
import pytest

from bitsim.faults.notation import split_spec
from bitsim.lab.experiment import circuit


@pytest.fixture(scope="session")
def lab_url():
    """A real `bitsim lab`. It must stop cleanly on Ctrl+C, with no traceback on the way."""
    command = [sys.executable, "-m", "bitsim", "lab", "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as server:
        try:
            ready = server.stdout.readline()
            assert "http://127.0.0.1:" in ready, server.stderr.read()
            yield ready.split()[-1]
            server.send_signal(signal.SIGINT)
            _, errors = server.communicate(timeout=30)
        finally:
            server.kill()
    assert (server.returncode, "Traceback" in errors) == (0, False), errors


@pytest.fixture(scope="session")
def client(lab_url):
    with httpx.Client(base_url=lab_url, trust_env=False, timeout=120) as opened:
        yield opened


@pytest.fixture(scope="session")
def ask(client):
    """ask("run", scenario) gives the answer's JSON."""
    return lambda action, body: client.post(f"api/{action}", json=body).raise_for_status().json()


@pytest.fixture
def experiment():
    """The circuit with written faults and other tables: experiment("gnss loss", seed=2)."""
    return lambda *faults, **tables: {**circuit(), "fault": list(map(split_spec, faults)), **tables}
