"""Test or prove a user's voter: whenever two inputs are equal, the output equals them."""

import json
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bitsim.errors import InputError, ToolError
from bitsim.rtl import netlist, tools
from bitsim.rtl.cases import Case, CaseResults, Counterexample
from bitsim.rtl.netlist import Bit, Cell, Module
from bitsim.rtl.simulators import BuildError, Simulation, SimulatorOptions, simulate
from bitsim.rtl.sources import Design, bundled_text
from bitsim.rtl.voter_ports import VoterPorts, find_ports, mark_arrays
from bitsim.rtl.voter_wrapper import WRAPPER, wrapper
from bitsim.rtl.yosys import must_run, shown_signals, yosys_name

_PAIRS = {"holds_ab": (0, 1), "holds_ac": (0, 2), "holds_bc": (1, 2)}
_STALE = (
    "The output depends on earlier inputs. Look for a latch, or for an input that is missing from "
    "a sensitivity list."
)
# Nothing here optimises, since that would pick a convenient value for each X.
_TO_GATES = (
    "proc -norom -noopt",
    *netlist.FLATTEN,
    "delete t:$check t:$print t:$assert t:$assume t:$cover t:$scopeinfo t:$specify*",
    "memory_collect",
    "memory_map -keepdc",
    # The solver takes arithmetic whole. As gates, one division by an integer is thousands.
    "select -set arithmetic t:$add t:$sub t:$neg t:$mul t:$div t:$mod t:$lt t:$le t:$gt t:$ge",
    "techmap @arithmetic %n",
    "write_json gates.json",
)


@dataclass(frozen=True)
class OwnVoter:
    design: Design
    module: Module
    ports: VoterPorts
    # The gates behind the output, with all that could hold a value replaced by X.
    gates: Sequence[Cell]
    notes: Sequence[str]


def load_voter(
    design: Design,
    inputs: str,
    output: str,
    ties: Sequence[str] = (),
    time_limit: float = tools.TIME_LIMIT,
) -> OwnVoter:
    with tools.scratch() as folder:
        reader, log = netlist.elaborate(design, folder, _TO_GATES, time_limit=time_limit)
        module = netlist.read_top(folder / "gates.json")
    if reader == "verilog":
        design = replace(design, sources=design.sources.as_plain_verilog())
    mark_arrays(module, log)
    ports = find_ports(module, inputs, output, ties)
    gates, notes = _combinational(module, ports)
    if ports.others:
        names = ", ".join(signal.name for signal in ports.others)
        notes.append(f"Other inputs take every value: {names}. To hold one, give --tie PORT=VALUE.")
    return OwnVoter(design, module, ports, gates, notes)


def _combinational(module: Module, ports: VoterPorts) -> tuple[list[Cell], list[str]]:
    output, driver = ports.output.nets(module), netlist.drivers(module)
    cells, loops = netlist.cone(output, driver)
    for cell in cells:
        if netlist.is_flip_flop(cell):
            raise InputError(
                f"{ports.output.name} comes from a flip-flop, "
                f"{netlist.net_name(module, cell['connections']['Q'][0])}. Only a combinational "
                "voter can be checked: give --top and --output for the logic before the register."
            )
    _refuse_contention(module, [*output, *(b for c in cells for b in netlist.bits_of(c, "input"))])
    cuts = {(id(cell), bit) for cell, bit in loops}
    gates, held = [], bool(loops)
    for cell in cells:
        kind = cell["type"]
        wires = {
            pin: [_defined(bit, (id(cell), bit) in cuts) for bit in bits]
            for pin, bits in cell["connections"].items()
        }
        if kind in ("$_DLATCH_P_", "$_DLATCH_N_"):
            held = True
            open_, shut = "BA" if kind.endswith("P_") else "AB"
            kind, wires = (
                "$_MUX_",
                {open_: wires["D"], shut: ["x"], "S": wires["E"], "Y": wires["Q"]},
            )
        elif kind == "$_TBUF_":
            kind, wires = "$_MUX_", {"B": wires["A"], "A": ["x"], "S": wires["E"], "Y": wires["Y"]}
        elif not kind.startswith("$") or "LATCH" in kind or "_SR_" in kind:
            raise InputError(f"The voter uses a cell that cannot be checked: {kind}.")
        gates.append({"type": kind, "parameters": cell["parameters"], "connections": wires})
    latch = "The voter has a latch or a loop. What that holds counts as unknown."
    return gates, [latch] * held


def _defined(bit: Bit, cut: bool = False) -> Bit:
    return "x" if cut or bit == "z" else bit


def _refuse_contention(module: Module, used: Sequence[Bit]) -> None:
    """A net with two drivers would constrain the inputs, and make any proof too easy."""
    driven = [bit for cell in module["cells"].values() for bit in netlist.bits_of(cell, "output")]
    inputs = [p["bits"] for p in module["ports"].values() if p["direction"] == "input"]
    counts = Counter([*driven, *(bit for bits in inputs for bit in bits)])
    for bit in used:
        if counts[bit] > (0 if bit in ("0", "1") else 1) and bit not in ("x", "z"):
            name = "A net" if isinstance(bit, str) else netlist.net_name(module, bit)
            raise InputError(f"{name} has more than one driver. Give each net just one.")


def _case(
    voter: OwnVoter, pair: str, detail: str, seconds: float, found: Counterexample | None
) -> Case:
    first, second = (voter.ports.lanes[lane].name for lane in _PAIRS[pair])
    if found is None:
        return Case(f"{first} == {second}", detail, None, seconds)
    return Case(f"{first} == {second}", "a counterexample", str(found), seconds, found)


def _results(
    voter: OwnVoter,
    tool: str,
    cases: Sequence[Case],
    notes: Sequence[str],
    log: str,
    **facts: object,
) -> CaseResults:
    width = voter.ports.width
    design = f"{voter.design.top}, {width} bit{'s' * (width != 1)}"
    return CaseResults(design, tool, cases, {"width": width, **facts}, [*voter.notes, *notes], log)


def prove_voter(voter: OwnVoter, time_limit: float = tools.TIME_LIMIT) -> CaseResults:
    module, ports = voter.module, voter.ports
    tied = {module["ports"][port]["bits"][n]: value for (port, n), value in ports.ties.items()}
    others = [bit for signal in ports.others for bit in signal.nets(module)]
    interface = {
        name: {"direction": "input", "bits": lane.nets(module)}
        for name, lane in zip("abc", ports.lanes, strict=True)
    }
    # Yosys numbers nets from 2, so 1 is free to stand for no other inputs.
    interface["others"] = {"direction": "input", "bits": others or [1]}
    voted = [tied.get(bit, _defined(bit)) for bit in ports.output.nets(module)]
    interface["y"] = {"direction": "output", "bits": voted}
    gates = [netlist.rewired(gate, tied) for gate in voter.gates]
    with tools.scratch() as folder:
        netlist.write_top(folder / "candidate.json", "candidate", interface, gates)
        (folder / "own_voter.v").write_text(bundled_text("formal/own_voter.v"), encoding="utf-8")
        began = time.monotonic()
        must_run(
            folder,
            "read_json candidate.json",
            "read_verilog own_voter.v",
            f"chparam -set WIDTH {ports.width} -set OTHERS {len(others) or 1} own_voter",
            "hierarchy -check -top own_voter",
            "flatten",
            "setundef -undriven -undef",
            *(
                f"tee -o {pair}.log sat -enable_undef -set-def-inputs -prove {pair} 1 -show-ports"
                for pair in _PAIRS
            ),
            time_limit=time_limit,
        )
        seconds = (time.monotonic() - began) / len(_PAIRS)
        logs = {pair: (folder / f"{pair}.log").read_text("utf-8", "replace") for pair in _PAIRS}
    cases = [
        _case(voter, pair, "proved for all inputs", seconds, _refutation(ports, log))
        for pair, log in logs.items()
    ]
    return _results(voter, yosys_name(), cases, [], "".join(logs.values()))


def _refutation(ports: VoterPorts, log: str) -> Counterexample | None:
    if "no model found: SUCCESS" in log:
        return None
    if "model found: FAIL" not in log:
        raise ToolError(f"Yosys gave no verdict: {tools.Finished(0, log).complaint}")
    model = {name: bits for _, name, bits in shown_signals(log)}
    lanes = [int(model[name], 2) for name in "abc"]
    return ports.counterexample(lanes, int(model["others"], 2), model["y"])


def simulate_voter(voter: OwnVoter, options: SimulatorOptions) -> CaseResults:
    simulator = options.choose()
    try:
        return _simulate(voter, simulator, options, [])
    except BuildError as refusal:
        # Icarus lacks parts of SystemVerilog, and Yosys has already found these sources sound.
        if options.named or simulator != "icarus":
            raise
        try:
            second = replace(options, simulator="verilator").choose()
        except ToolError:
            raise refusal from None
        return _simulate(voter, second, options, [f"Verilator was used, since {refusal}"])


def _simulate(
    voter: OwnVoter, simulator: str, options: SimulatorOptions, notes: list[str]
) -> CaseResults:
    ports, cases = voter.ports, []
    job = Simulation(
        voter.design.sources.plus("wrapper.v", wrapper(voter.design, voter.module, ports)),
        WRAPPER,
        ["bench_own_voter"],
        environment={"VOTER_WIDTH": str(ports.width), "VOTER_OTHERS": str(len(ports.other_pins))},
        may_complain=True,
    )
    with tools.scratch() as folder:
        ran, log = simulate(job, simulator, options, folder)
        if len(ran) != len(_PAIRS):
            raise ToolError(f"{simulator.title()} ran {len(ran)} of {len(_PAIRS)} tests.")
        for pair, case in zip(_PAIRS, ran, strict=True):
            record, found = folder / f"{pair}.json", None
            if record.exists():
                seen = json.loads(record.read_text("utf-8"))
                found = ports.counterexample(seen["lanes"], seen["others"], seen["output"])
                notes = list(dict.fromkeys([*notes, *[_STALE] * seen["stale"]]))
            named = _case(voter, pair, case.detail, case.seconds, found)
            cases.append(replace(named, failure=named.failure or case.failure))
    if all(case.passed for case in cases) and "sampled" in cases[0].detail:
        notes = [*notes, "A sample can miss a rare pattern. `bitsim rtl prove` covers them all."]
    return _results(
        voter, simulator.title(), cases, notes, log, simulator=simulator, seed=options.seed
    )
