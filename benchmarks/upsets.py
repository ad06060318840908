"""The computer's speed, the time of a sweep, and its silent counts on other flights.

Run: .venv/bin/python benchmarks/upsets.py
"""

import math
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from bitsim.computer.assembler import load_program
from bitsim.computer.checks import SWITCHABLE
from bitsim.computer.sample_flight import SampleFlight
from bitsim.computer.space import SETTLING_FRAMES
from bitsim.computer.stage import Computers, ComputerSettings, Upset
from bitsim.computer.sweep import WAYPOINT, sweep

BLOCK = 200


def frame_microseconds(settings: ComputerSettings, upsets: list[Upset]) -> float:
    inputs, _ = SampleFlight().fly(100 * BLOCK)
    powered = np.ones(BLOCK, bool)
    times = []
    for _ in range(5):
        computers = Computers(settings, WAYPOINT, seed=1)
        computers.inject(upsets)
        started = time.process_time()
        for start in range(0, len(inputs), BLOCK):
            computers.step(inputs[start : start + BLOCK], powered)
        times.append(time.process_time() - started)
    return min(times) / len(inputs) * 1e6


def speed() -> None:
    harmless = Upset(0, "register", "stuck_bit", 0, 0, address=15)
    cases = {
        "no checks": (ComputerSettings(checks="none"), []),
        "all checks": (ComputerSettings(), []),
        "three computers": (ComputerSettings(count=3), []),
        "no checks, a stuck register bit": (ComputerSettings(checks="none"), [harmless]),
    }
    times = {name: frame_microseconds(*case) for name, case in cases.items()}
    for name, taken in times.items():
        print(f"{name}: {taken:.2f} µs a frame, {taken / times['no checks']:.1f} times the first")


def command_time() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for name in "with compilation", "compiled":
            started = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "bitsim", "upsets", "--json"],
                env={**os.environ, "BITSIM_CACHE": cache},
                capture_output=True,
                check=True,
            )
            print(f"bitsim upsets, {name}: {time.perf_counter() - started:.1f} s")


def other_flights() -> None:
    frames = SETTLING_FRAMES + 20
    polar = SampleFlight(math.radians(-84), math.radians(179.9), speed=700.0)
    flights = {
        "followed for 100 frames": SampleFlight().fly(SETTLING_FRAMES + 100)[0],
        "at rest": SampleFlight(speed=0.0).fly(frames)[0],
        "84° south at 700 m/s": polar.fly(frames)[0],
        "no GNSS": SampleFlight().fly(frames)[0],
        "no INS": SampleFlight().fly(frames)[0],
    }
    flights["no GNSS"]["gnss_valid"][200:] = flights["no INS"]["inertial_valid"][200:] = False
    for name, inputs in flights.items():
        checked, unchecked = (
            sweep(load_program(None, checks), inputs).flips.outcomes()
            for checks in (SWITCHABLE, ())
        )
        print(
            f"{name}: {checked['silent']:,} silent and {checked['hang']} hangs, against "
            f"{unchecked['silent']:,} silent: {unchecked['silent'] / checked['silent']:,.0f} times"
        )


if __name__ == "__main__":
    speed()
    command_time()
    other_flights()
