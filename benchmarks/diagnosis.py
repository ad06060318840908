"""How long `bitsim diagnose` takes on large random tables, and how good its answers are.

Each table is written as CSV and given to the command, so the times include starting and reading.
`bitsim diagnose speed-regulator` is the yardstick. Exits 1 if a target is missed.

Run: .venv/bin/python benchmarks/diagnosis.py [SEED]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

PROOF_SECONDS = 10
LARGE_SECONDS = 15
MEMORY_MB = 1000
PARTS = {"detection": "detection_set", "isolation": "isolation_set", "tree": "tree"}


class Case(NamedTuple):
    faults: int
    tests: int
    ones: float
    weighted: bool
    only: str | None
    """With one part, it must be proved optimal. With all, they must end within the limit."""


CASES = (
    Case(200, 1000, 0.02, True, "detection"),
    Case(200, 1000, 0.05, True, "detection"),
    Case(100, 60, 0.05, False, "isolation"),
    Case(20, 20, 0.5, True, "tree"),
    Case(20, 20, 0.15, True, "tree"),
    Case(500, 1000, 0.05, True, None),
    Case(1000, 500, 0.3, False, None),
)


def table_text(case: Case, random: np.random.Generator) -> str:
    fires = (random.random((case.faults, case.tests)) < case.ones).astype(int)
    costs = random.integers(1, 101 if case.weighted else 2, case.tests)
    rows = [["state", "probability", *(f"t{n}" for n in range(case.tests))], ["cost", "", *costs]]
    rows += [[f"f{n}", f"{random.uniform(0.1, 1):.4f}", *row] for n, row in enumerate(fires)]
    return "\n".join(",".join(map(str, row)) for row in rows)


def diagnose(*arguments: object) -> tuple[dict[str, Any], float, float]:
    """The result, the seconds and the peak megabytes."""
    command = [sys.executable, "-m", "bitsim", "diagnose", "--json", *map(str, arguments)]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return json.loads(output), time.perf_counter() - started, megabytes


def measure(case: Case, path: Path, yardstick: float) -> bool:
    limit = PROOF_SECONDS if case.only else LARGE_SECONDS
    only = ["--only", case.only] if case.only else []
    found, seconds, megabytes = diagnose(path, "--time-limit", f"{limit}s", *only)
    if case.only:
        met = found[PARTS[case.only]]["optimal"] and seconds < limit
    else:
        met = seconds < limit + yardstick and megabytes < MEMORY_MB
    print(
        f"{case.faults} faults by {case.tests} tests, {case.ones:.0%} ones, "
        f"{'weighted' if case.weighted else 'unit costs'}: {seconds:.1f} s "
        f"({seconds / yardstick:.1f} yardsticks), {megabytes:.0f} MB{'' if met else ', MISSED'}"
    )
    for name, key in PARTS.items():
        if part := found.get(key):
            cost = part.get("cost", part.get("expected_cost"))
            proof = "optimal" if part["optimal"] else f"bound {part['lower_bound']:.4g}"
            orders = "".join(f"; {how} {n:.4g}" for how, n in part.get("orders", {}).items())
            print(f"  {name}: {cost:.4g}, {proof}{orders}", flush=True)
    return bool(met)


def main(seed: int) -> int:
    yardstick = min(diagnose("speed-regulator")[1] for _ in range(2))
    print(f"yardstick: {yardstick:.1f} s")
    random, missed = np.random.default_rng(seed), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for case in CASES:
            path.write_text(table_text(case, random))
            missed += not measure(case, path, yardstick)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1))
