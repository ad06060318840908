"""The cocotb benches of bitsim's own RTL."""

import re
from collections.abc import Sequence

from bitsim.errors import ToolError
from bitsim.rtl import tools
from bitsim.rtl.cases import CaseResults, chosen
from bitsim.rtl.simulators import Simulation, SimulatorOptions, simulate
from bitsim.rtl.sources import Sources, bundled_text

BENCHES = ("majority", "register", "selector", "monitor", "watchdog", "top")
_TEST = re.compile(r"^@cocotb\.test\(\)\nasync def (\w+)", re.MULTILINE)


def case_names() -> list[str]:
    return [
        f"{bench}.{test}"
        for bench in BENCHES
        for test in _TEST.findall(bundled_text(f"benches/bench_{bench}.py"))
    ]


def run_benches(rtl: Sources, options: SimulatorOptions, only: Sequence[str] = ()) -> CaseResults:
    names, simulator = chosen(case_names(), only), options.choose()
    job = Simulation(
        rtl.plus("bench.sv", bundled_text("benches/bench.sv")),
        "bench",
        list(dict.fromkeys(f"bench_{name.partition('.')[0]}" for name in names)),
        environment={"COCOTB_TEST_FILTER": f"^bench_({'|'.join(map(re.escape, names))})$"},
    )
    with tools.scratch() as folder:
        cases, log = simulate(job, simulator, options, folder)
    if unrun := set(names) - {case.name for case in cases}:
        raise ToolError(f"{simulator.title()} did not run {', '.join(sorted(unrun))}.")
    facts = {"simulator": simulator, "seed": options.seed}
    return CaseResults("bitsim's RTL", simulator.title(), cases, facts, log=log)
