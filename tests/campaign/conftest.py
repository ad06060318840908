import pytest

SMALL = """
trials = 6
pairs = 3
healthy_hours = 0.1

[scenario.flight]
duration = "6min"

[[mode]]
target = "ins*.gyro.*"
kind = "bias"
failure_rate = "4e-6/h"
size = { log_uniform = ["0.01deg/h", "1deg/s"] }
either_sign = true

[[mode]]
name = "=<b>loose</b>"
target = "gnss.bus"
kind = "silent"
failure_rate = "1e-5/h"
phases = ["taxi", "climb"]

[[mode]]
target = "computer1.alu"
kind = "stuck_bit"
failure_rate = "1e-6/h"
bit = { uniform = [0, 31] }
value = [0, 1]
"""


@pytest.fixture
def small(tmp_path):
    path = tmp_path / "small.toml"
    path.write_text(SMALL)
    return path
