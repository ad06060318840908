"""Runs the `bitsim` command as a user would, and measures it from outside."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the largest process."""
    output: str


def measure(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    command = [sys.executable, "-m", "bitsim", *map(str, arguments)]
    began = time.perf_counter()
    variables = {**os.environ, **(environment or {})}
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=variables
        ) as process,
    ):
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            errors.seek(0)
            sys.exit(f"{' '.join(command)} failed: {errors.read()}")
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1024, output)
