"""PX4's ULog files, through pyulog."""

import contextlib
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from bitsim.bite.recorded.settings import ACCEL, GYRO, MAG, SensorKind
from bitsim.errors import InputError, require_extra
from bitsim.replay.recording import Progress, Recording

_GAUSS = 1e-4
_RAW = {GYRO: ("sensor_gyro", "GYRO"), ACCEL: ("sensor_accel", "ACC"), MAG: ("sensor_mag", "MAG")}
_INTEGRALS = {GYRO: "delta_angle", ACCEL: "delta_velocity"}
_COMBINED = {GYRO: "gyro_rad", ACCEL: "accelerometer_m_s2"}
_TOPICS = [
    *(topic for topic, _ in _RAW.values()),
    *("vehicle_imu", "vehicle_magnetometer", "sensor_combined"),
]
# The raw topics are preferred to the calibrated one only when they hold this many times as much.
_DENSER = 4
# Of a compass calibrated here, against the autopilot's own reading of it. In gauss.
_SAME_FIELD = 0.05

Topic = Mapping[str, NDArray[Any]]


class _Watched(io.FileIO):
    progress: Progress
    size: int

    def readinto(self, buffer: Any) -> int | None:
        self.progress(self.tell() / self.size)
        return super().readinto(buffer)


def read_ulog(path: Path, progress: Progress) -> Recording:
    require_extra("logs", "pyulog")
    from pyulog import ULog

    raw = _Watched(path)
    raw.progress, raw.size = progress, path.stat().st_size
    try:
        with io.BufferedReader(raw, 1 << 20) as file, contextlib.redirect_stdout(io.StringIO()):
            log = ULog(file, _TOPICS)
    except Exception as error:
        raise InputError(f"{path}: too damaged to be read as a ULog ({error}).") from None
    recording = Recording("PX4 ULog")
    if log.file_corruption:
        recording.warnings.append("Parts of the log are damaged, and are left out.")
    elif _is_cut(path):
        recording.warnings.append("The log is cut off in a message, and is read as far as it goes.")
    topics: dict[str, dict[int, Topic]] = {name: {} for name in _TOPICS}
    for dataset in sorted(log.data_list, key=lambda dataset: dataset.multi_id):
        topics[dataset.name][dataset.multi_id + 1] = dataset.data
    try:
        with np.errstate(all="ignore"):
            for kind in (GYRO, ACCEL):
                _add_inertial(recording, kind, topics, log.initial_parameters)
            _add_compasses(recording, topics, log.initial_parameters)
    except KeyError as error:
        raise InputError(f"{path}: a sensor topic lacks the field {error}.") from None
    return recording


def _is_cut(path: Path) -> bool:
    """pyulog stops there without a word. Each message starts with its length."""
    size = path.stat().st_size
    with path.open("rb") as file:
        at = file.seek(16)
        while at + 3 <= size:
            at = file.seek(int.from_bytes(file.read(2), "little") + 1, io.SEEK_CUR)
    return at != size


def _time(topic: Topic) -> NDArray[np.float64]:
    sampled = topic.get("timestamp_sample")
    return (sampled if sampled is not None and sampled.any() else topic["timestamp"]) * 1e-6


def _vector(topic: Topic, name: str = "") -> NDArray[np.float64]:
    keys = [f"{name}[{axis}]" for axis in range(3)] if name else "xyz"
    return np.column_stack([topic[key] for key in keys]).astype(float)


def _add_inertial(
    recording: Recording, kind: SensorKind, topics: Mapping[str, Mapping[int, Topic]], given: Any
) -> None:
    integrated, raw = topics["vehicle_imu"], topics[_RAW[kind][0]]
    rows, raw_rows = (sum(len(t["timestamp"]) for t in own.values()) for own in (integrated, raw))
    if integrated and len(integrated) >= len(raw) and raw_rows < _DENSER * rows:
        source, name = "vehicle_imu", _INTEGRALS[kind]
        for number, topic in integrated.items():
            rate = _vector(topic, name) / (topic[f"{name}_dt"] * 1e-6)[:, None]
            recording.add(kind, number, _time(topic), rate)
    elif len(raw) > 1 or (raw and not topics["sensor_combined"]):
        source = _RAW[kind][0]
        owners = {int(t[f"{kind.name}_device_id"][0]): n for n, t in integrated.items()}
        devices = [int(topic.get("device_id", [0])[0]) for topic in raw.values()]
        numbers = [owners[d] for d in devices] if set(devices) == set(owners) else list(raw)
        for number, topic in zip(numbers, raw.values(), strict=True):
            recording.add(kind, number, _time(topic), _calibrated(kind, topic, given))
    else:
        source = "sensor_combined"
        for topic in topics[source].values():
            recording.add(kind, 1, _time(topic), _vector(topic, _COMBINED[kind]))
    if kind in recording.sensors:
        recording.notes.append(f"The {kind.name} readings are from the topic {source}.")


def _calibration(kind: SensorKind, topic: Topic, given: Any) -> dict[str, float]:
    """The CAL_ parameters of this topic's device, by the ends of their names."""
    device = int(topic.get("device_id", [0])[0])
    for slot in range(4):
        start = f"CAL_{_RAW[kind][1]}{slot}_"
        if device and given.get(f"{start}ID") == device:
            return {key[len(start) :]: given[key] for key in given if key.startswith(start)}
    return {}


def _calibrated(kind: SensorKind, topic: Topic, given: Any) -> NDArray[np.float64]:
    # The drivers of older releases, which also logged raw counts, calibrated for themselves.
    found = {} if "x_raw" in topic else _calibration(kind, topic, given)
    scale = np.diag([found.get(f"{axis}SCALE", 1.0) for axis in "XYZ"])
    scale[[0, 0, 1], [1, 2, 2]] = scale[[1, 2, 2], [0, 0, 1]] = [
        found.get(f"{axis}ODIAG", 0.0) for axis in "XYZ"
    ]
    values = (_vector(topic) - [found.get(f"{axis}OFF", 0.0) for axis in "XYZ"]) @ scale
    # An internal sensor has a rotation of -1, and turns with the board.
    own = int(found.get("ROT", -1))
    return _rotation(own if own >= 0 else int(given.get("SENS_BOARD_ROT", 0))).apply(values)


def _rotation(code: int) -> Rotation:
    """PX4 numbers its rotations as MAVLink does, whose names spell out the angles."""
    require_extra("logs", "pymavlink")
    from pymavlink.dialects.v20.common import enums

    entry = enums["MAV_SENSOR_ORIENTATION"].get(code)
    angles = dict(re.findall(r"(ROLL|PITCH|YAW)_(\d+)", entry.name if entry else ""))
    order = [float(angles.get(name, 0)) for name in ("YAW", "PITCH", "ROLL")]
    return Rotation.from_euler("ZYX", order, degrees=True)


def _add_compasses(
    recording: Recording, topics: Mapping[str, Mapping[int, Topic]], given: Any
) -> None:
    published = [
        (_time(topic), _vector(topic, "magnetometer_ga"))
        for topic in topics["vehicle_magnetometer"].values()
    ]
    compasses = dict(enumerate(published, 1))
    if len(published) < 2:
        compasses = {}
        for number, topic in topics["sensor_mag"].items():
            found = _calibration(MAG, topic, given)
            if found and found.get("PRIO", found.get("EN", 1)):
                compasses[number] = _time(topic), _calibrated(MAG, topic, given)
            else:
                recording.notes.append(
                    f"Not checked: mag{number}. The autopilot has it disabled or uncalibrated, "
                    "and logs only its raw field."
                )
        if published and compasses and not any(_alike(c, published[0]) for c in compasses.values()):
            recording.notes.append(
                "Not checked: the compasses. Their logged calibration does not give the field "
                "that the autopilot used."
            )
            return
    for number, (time, field) in compasses.items():
        recording.add(MAG, number, time, field * _GAUSS)


def _alike(one: tuple[NDArray, NDArray], other: tuple[NDArray, NDArray]) -> bool:
    apart = [np.interp(one[0], other[0], other[1][:, axis]) - one[1][:, axis] for axis in range(3)]
    return bool(np.nanmedian(np.linalg.norm(apart, axis=0)) < _SAME_FIELD)
