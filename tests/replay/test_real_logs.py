import itertools
from dataclasses import replace

import numpy as np
import pytest

import bitsim
from bitsim.bite.recorded.frames import Stream
from bitsim.bite.recorded.settings import ACCEL, GYRO, MAG
from bitsim.replay.reading import read_logs
from tests.replay.rig import judge, named

UNITS = {"gyro": "deg/s", "accel": "m/s2"}


@pytest.fixture(scope="module")
def logs(shared_data):
    return shared_data / "imu-logs"


@pytest.fixture(scope="module", params=["quad-horizontal", "quad-vertical"])
def quadrotor(logs, request):
    return read_logs(sorted((logs / request.param).glob("IMU_*.csv")), UNITS, lambda share: None)


@pytest.mark.parametrize("name", ["px4-2imu-hover.ulg", "px4-3imu-ground.ulg"])
def test_the_px4_logs_give_no_message_and_say_that_they_are_sparse(logs, name):
    result = bitsim.replay_log(logs / name)
    assert not result.messages
    assert not result.warnings
    assert any("sparse" in note for note in result.notes)


def test_the_quadrotor_gives_no_message(quadrotor):
    assert not judge(quadrotor).messages


@pytest.mark.parametrize("step", [2, 3, 12, 60])
def test_nor_does_it_when_logged_slowly_with_its_vibration_folded_down(quadrotor, step):
    thinned = {
        kind: {u: Stream(t[::step].copy(), v[::step].copy()) for u, (t, v) in own.items()}
        for kind, own in quadrotor.sensors.items()
    }
    assert not judge(replace(quadrotor, sensors=thinned)).messages


def test_each_required_fault_is_isolated_within_3_s(quadrotor):
    random = np.random.default_rng(7)
    for imu, axis, (sensor, size) in itertools.product(
        range(1, 5), "xyz", [("gyro", "3deg/s"), ("accel", "1m/s2")]
    ):
        for kind in (f"bias size={size}", f"bias size=-{size}", "stuck", "dead"):
            onset = 10 + 18 * random.random() ** 3
            result = judge(quadrotor, f"imu{imu}.{sensor}.{axis} {kind} at={onset:.2f}s")
            assert named(result) == [(f"imu{imu}",)], result.faults
            assert result.faults[0].latency_s <= 3, result.faults


def test_the_ardupilot_log_has_a_bad_compass_and_a_crash(logs):
    compass, crash = bitsim.replay_log(logs / "ardupilot-3imu.bin").messages
    assert (compass.suspects, compass.nature) == (("mag3",), "permanent")
    assert compass.time_s < 5
    assert (crash.suspects, crash.monitor) == (("imu1", "imu2", "imu3"), "parity.all")
    assert 226 < crash.time_s < 229


def test_bulk_unpacking_agrees_with_pymavlink_message_by_message(logs, tmp_path):
    from pymavlink.DFReader import DFReader_binary

    binary, text = logs / "ardupilot-3imu.bin", tmp_path / "as text.log"
    reader, rows = DFReader_binary(str(binary)), {"IMU2": [], "MAG3": []}
    with text.open("w") as file:
        while message := reader.recv_match(type=["FMT", *rows], strict=True):
            cells = [getattr(message, name) for name in message.get_fieldnames()]
            rows.get(message.get_type(), []).append(cells)
            print(message.get_type(), *cells, sep=", ", file=file)
    imu, mag = (np.array(table) for table in rows.values())
    for path in (binary, text):
        sensors = read_logs([path], {}, lambda share: None).sensors
        assert sensors[GYRO]["imu2"].time == pytest.approx((imu[:, 0] - imu[0, 0]) / 1e3)
        assert sensors[ACCEL]["imu2"].values == pytest.approx(imu[:, 4:7])
        assert sensors[MAG]["mag3"].values == pytest.approx(mag[:, 1:4] * 1e-7)


@pytest.mark.parametrize("name", ["ardupilot-3imu.bin", "px4-2imu-hover.ulg"])
def test_a_cut_or_damaged_log_is_read_with_a_warning(logs, tmp_path, name, capfd):
    whole = (logs / name).read_bytes()
    middle, full = len(whole) // 2, bitsim.replay_log(logs / name).duration_s
    (tmp_path / name).write_bytes(whole[: middle + 7])
    cut = bitsim.replay_log(tmp_path / name)
    assert 0.3 * full < cut.duration_s < 0.7 * full
    assert "cut off" in cut.warnings[0]
    (tmp_path / name).write_bytes(whole[:middle] + b"\xff" * 4096 + whole[middle + 4096 :])
    damaged = bitsim.replay_log(tmp_path / name)
    assert damaged.duration_s >= cut.duration_s - 1
    assert "damaged" in damaged.warnings[0]
    assert capfd.readouterr() == ("", "")
