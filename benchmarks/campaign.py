"""The default campaign's time, its gain from a second worker, and its memory at ten times the work.

It takes about 40 minutes.
"""

import statistics
import tempfile

from measuring import Cost, measure

ROUNDS = 5

_ONE_MODE = """
[scenario.flight]
duration = "5min"

[[mode]]
target = "ins*.gyro.*"
kind = "bias"
size = { log_uniform = ["1deg/h", "1deg/s"] }
"""


def campaign(*arguments: object) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return measure("campaign", *arguments, "--out", folder)


def second_worker(name: str, *arguments: object) -> None:
    """The machine's pace wanders, so one worker and two take turns."""
    rounds = [[campaign(*arguments, "--workers", n) for n in (1, 2)] for _ in range(ROUNDS)]
    seconds = statistics.median(two.seconds for _, two in rounds)
    megabytes = max(two.megabytes for _, two in rounds)
    gains = sorted(one.seconds / two.seconds for one, two in rounds)
    print(
        f"{name}: {seconds:.0f} s and {megabytes:.0f} MB with two workers, which are "
        f"{statistics.median(gains):.2f} times as fast as one ({gains[0]:.2f} to {gains[-1]:.2f})"
    )


def main() -> None:
    campaign("--trials", 0, "--healthy-hours", 0.1, "--workers", 1)
    second_worker("default campaign")
    second_worker("three times the trials", "--trials", 30)
    with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
        file.write(_ONE_MODE)
        file.flush()
        for name, works in {
            "trials": [(file.name, "--healthy-hours", 0, "--trials", n) for n in (100, 1000)],
            "hours": [("--trials", 0, "--healthy-hours", hours) for hours in (20, 200)],
        }.items():
            small, large = (campaign(*work, "--workers", 1).megabytes for work in works)
            print(f"ten times the {name}: {large:.0f} MB against {small:.0f} MB")


if __name__ == "__main__":
    main()
