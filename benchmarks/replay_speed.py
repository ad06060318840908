"""Time and memory to replay a made-up 100 MB log of each format, against reading a small one."""

import json
import multiprocessing
import sys
import tempfile
from pathlib import Path

from measuring import measure

sys.path.append(str(Path(__file__).parents[1]))

RATE = 400
# The seconds of three IMUs that fill 100 MB.
DURATIONS = {"flight.bin": 2330, "flight.log": 1040, "flight.ulg": 1450, "flight.csv": 1140}


def write(path: Path, duration: float) -> None:
    from bitsim.bite.recorded.settings import ACCEL, GYRO
    from tests.replay import rig

    flight = rig.Airframe().recording(duration, (RATE,) * 3)
    streams = [
        (kind, n, s) for kind in (GYRO, ACCEL) for n, s in enumerate(flight.sensors[kind].values())
    ]
    if path.suffix == ".ulg":
        rig.write_ulog(path, [(f"sensor_{kind.name}", n, n, *s) for kind, n, s in streams])
    elif path.suffix == ".csv":
        units = {GYRO: "rad/s", ACCEL: "m/s2"}
        titles = [f"imu{n + 1}_{k.name}_{a} ({units[k]})" for k, n, _ in streams for a in "xyz"]
        columns = [streams[0][2].time, *(s.values for *_, s in streams)]
        rig.write_table(path, columns, ",".join(["time (s)", *titles]))
    else:
        rig.write_dataflash(path, flight, text=path.suffix == ".log")


def main() -> None:
    print("| Log | Size | Time | Against a 10 s log | Peak memory | Outcome |")
    with tempfile.TemporaryDirectory() as folder:
        for name, duration in DURATIONS.items():
            path, costs = Path(folder, name), []
            for length in (10, 10, duration):
                # Written elsewhere, since a child's peak memory starts from its parent's.
                writer = multiprocessing.Process(target=write, args=(path, length))
                writer.start()
                writer.join()
                fault = f"imu2.gyro.z bias size=3deg/s at={0.8 * length:g}s"
                flags = "--fault", fault, "--json", "--out", Path(folder, "out")
                costs.append(measure("replay", path, *flags))
            _, small, large = costs
            result = json.loads(large.output)
            print(
                f"| {path.suffix} | {path.stat().st_size / 1e6:.0f} MB | {large.seconds:.0f} s "
                f"| {large.seconds / small.seconds:.1f} times | {large.megabytes:.0f} MB "
                f"| {result['faults'][0]['outcome']}, {result['false_alarms']} false alarms |"
            )


if __name__ == "__main__":
    main()
