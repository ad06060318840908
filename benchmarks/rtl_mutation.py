"""How many automatic mutations of the RTL do the testbenches kill?

Exits 1 below 95%, or when a survivor has no explanation in rtl_tests/survivors.toml.
"""

import argparse
import os
import sys
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from bitsim.rtl.mutation import fate, mutants, passes_unchanged
from bitsim.rtl.simulators import SimulatorOptions
from bitsim.rtl.sources import blocks, bundled_text

LEAST_KILLED, LEAST_MUTANTS = 0.95, 40


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--simulator", help="icarus or verilator")
    parser.add_argument("--each", action="store_true", help="name the test that kills each mutant")
    arguments = parser.parse_args()
    rtl, options = blocks(), SimulatorOptions(arguments.simulator)
    if not passes_unchanged(rtl, options):
        print("The unchanged RTL fails its testbenches, so a kill would mean nothing.")
        return 1
    listed = tomllib.loads(bundled_text("survivors.toml")).get("survivor", [])
    reasons = {(each["file"], each["text"]): each["why"] for each in listed}
    every, counts = list(mutants(rtl)), Counter()
    with ThreadPoolExecutor(arguments.workers) as pool:
        fates = pool.map(lambda mutant: fate(mutant, rtl, options), every)
        for mutant, end in zip(every, fates, strict=True):
            counts[end if end in ("survived", "unbuilt") else "killed"] += 1
            if arguments.each or end in ("survived", "unbuilt"):
                print(f"{end}: {mutant.file}:{mutant.line}: {mutant.text.strip()}", flush=True)
            if end == "survived":
                why = reasons.get((mutant.file, mutant.text.strip()))
                counts["unexplained"] += why is None
                print(f"  {why or 'NOT EXPLAINED'}", flush=True)
    built = counts["killed"] + counts["survived"]
    print(
        f"Killed {counts['killed']} of {built} mutants ({counts['killed'] / built:.1%}). "
        f"Unexplained survivors: {counts['unexplained']}. Did not build: {counts['unbuilt']}."
    )
    enough = built >= LEAST_MUTANTS and counts["killed"] >= LEAST_KILLED * built
    return 0 if enough and not counts["unexplained"] else 1


if __name__ == "__main__":
    sys.exit(main())
