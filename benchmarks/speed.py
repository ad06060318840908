"""One core's speed against python-ins, and the time and memory of `bitsim run`."""

import math
import tempfile
import time
from collections.abc import Callable

import numpy as np
from measuring import measure

# One turn of the campaign's mix of short and long flights.
HOURS, ROUNDS = 19, 15
# python-ins is quicker on a short batch.
BATCH_MINUTES = (10, 30, 60, 120)
STEPS_PER_SECOND = 150


def python_ins(minutes: int) -> tuple[Callable[[], object], int]:
    """Its integrator alone, in one batch, with the increments made beforehand."""
    import pandas as pd
    from pyins import strapdown

    from bitsim.flight.settings import FlightSettings
    from bitsim.flight.truth import Flight

    flight = Flight(FlightSettings.model_validate({"duration": f"{minutes}min"}).motion())
    readings = flight.sample(0, flight.frames).inertial
    columns = [f"{sensor}_{axis}" for sensor in ("gyro", "accel") for axis in "xyz"]
    imu = pd.DataFrame(readings / 50, np.arange(len(readings)) / 50, columns)
    in_degrees = np.array([180 / math.pi] * 2 + [1] * 4 + [180 / math.pi] * 3)
    names = ["lat", "lon", "alt", "VN", "VE", "VD", "roll", "pitch", "heading"]
    start = pd.Series(flight.navigation[0] * in_degrees, names, name=0.0)
    increments = strapdown.compute_increments_from_imu(imu, "increment")
    return lambda: strapdown.Integrator(start).integrate(increments), len(increments)


def whole_system() -> tuple[Callable[[], object], int]:
    """A campaign's healthy flights, set-up included, with every sensor, monitor and computer."""
    from bitsim.campaign.plan import Plan
    from bitsim.campaign.worker import fly_batch

    batches = list(Plan({"trials": 0, "healthy_hours": HOURS}).batches())
    return lambda: [fly_batch(batch) for batch in batches], HOURS * 3600 * STEPS_PER_SECOND


def against_python_ins() -> None:
    contestants = [*map(python_ins, BATCH_MINUTES), whole_system()]
    rates = np.empty((ROUNDS, len(contestants)))
    for row in rates:
        for column, (work, steps) in enumerate(contestants):
            began = time.process_time()
            work()
            row[column] = steps / (time.process_time() - began)
    # The first round loads the kernels. The machine's pace wanders, so ratios are taken by round.
    *batches, ours = rates[1:].T
    real_time = np.median(ours) / STEPS_PER_SECOND
    print(f"bitsim: {np.median(ours):,.0f} INS steps a second, {real_time:,.0f} times real time")
    for minutes, theirs in zip(BATCH_MINUTES, batches, strict=True):
        print(
            f"python-ins, {minutes} min in one batch: {np.median(theirs):,.0f} steps a second; "
            f"bitsim does {np.median(ours / theirs):.1f} times as many"
        )


def commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        fresh = {"BITSIM_CACHE": folder}
        for name, arguments in {
            "the demo, compiling": ("run", "demo"),
            "the demo, compiled": ("run", "demo", "--out", folder),
            "--help": ("--help",),
            "15 hours": ("run", "--duration", "15h", "--fault", "ins1.gyro.x dead at=1h"),
        }.items():
            cost = measure(*arguments, environment=fresh)
            print(f"{name}: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB")


if __name__ == "__main__":
    # First, since a child's peak memory starts from its parent's.
    commands()
    against_python_ins()
