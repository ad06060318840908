"""The smallest bias that is caught in each log of a folder, on every IMU, axis and sign.

    python benchmarks/replay_sensitivity.py ../shared/data/imu-logs

A folder within it is one flight, as a table for each IMU in deg/s and m/s².
"""

import itertools
import sys
from pathlib import Path

from bitsim.bite.recorded.settings import ACCEL, GYRO, ReplaySettings, SensorKind
from bitsim.replay.reading import read_logs
from bitsim.replay.recording import Recording
from bitsim.replay.run import replay_recording

SIZES = {
    GYRO: (1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 15, 20, 30, 50),
    ACCEL: (0.4, 0.5, 0.6, 0.7, 0.8, 1, 1.5, 2, 3, 5, 7, 10, 15, 20),
}
WITHIN = 5.0
# Shares of the log's length. The first is no earlier than 10 s, if the log is long enough.
ONSETS = (0.2, 0.45, 0.7)


def smallest(recording: Recording, kind: SensorKind, onset: float) -> str:
    cases = list(itertools.product(recording.sensors[kind], "xyz", ("", "-")))
    for size in SIZES[kind]:
        specs = [
            f"{u}.{kind.name}.{a} bias size={s}{size}{kind.unit} at={onset}s" for u, a, s in cases
        ]
        if all(is_caught(recording, spec) for spec in specs):
            return f"{size:g}"
    return "none"


def is_caught(recording: Recording, spec: str) -> bool:
    (fault,) = replay_recording(recording, "", [spec], ReplaySettings()).faults
    suspects = 1 if len(recording.sensors[GYRO]) > 2 else 2
    return fault.ambiguity == suspects and fault.latency_s is not None and fault.latency_s <= WITHIN


def main() -> None:
    print("| Log | Onsets (s) | Gyro (°/s) | Accelerometer (m/s²) |")
    for path in sorted(Path(sys.argv[1]).iterdir()):
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        recording = read_logs(files, {"gyro": "deg/s", "accel": "m/s2"}, lambda share: None)
        duration = recording.span()[1]
        onsets = [max(round(share * duration), 10) for share in ONSETS] if duration > 20 else [1]
        found = [", ".join(smallest(recording, kind, at) for at in onsets) for kind in SIZES]
        print(f"| {path.name} | {', '.join(map(str, onsets))} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    main()
