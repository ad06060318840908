"""Synthesise for iCE40, count the cells, and see whether the three copies survived."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from bitsim.errors import InputError
from bitsim.rtl import netlist, tools
from bitsim.rtl.copies import REGISTER_MARK, FlipFlop, find_copies
from bitsim.rtl.netlist import Bit, Module
from bitsim.rtl.sources import Design, Sources, module_name, parameter_values
from bitsim.rtl.yosys import must_run, yosys_name

_SYNTHESISE = "synth_ice40 -latches warn"
_FLATTEN = (*netlist.FLATTEN[:-1], "flatten")
_SCRIPT = (
    "design -save read",
    # As written. Only what drives nothing is taken out, and nothing is merged.
    "proc -latches warn",
    f"setattr -set {REGISTER_MARK} 1 t:$*dff* %co:+[Q] w:* %i",
    *_FLATTEN,
    "delete t:$check t:$print t:$scopeinfo",
    "memory_collect",
    "opt_clean",
    "json -o written.json A:top",
    "techmap",
    "opt_clean",
    "json -o gates.json A:top",
    # The usual flow, with a look at it before mapping takes the registers' names away.
    "design -load read",
    "proc -latches warn",
    f"{_SYNTHESISE} -run flatten:map_ffs",
    "design -save optimised",
    *_FLATTEN,
    "json -o optimised.json A:top",
    "design -load optimised",
    f"{_SYNTHESISE} -run map_ffs:",
    *_FLATTEN,
    "json -o mapped.json A:top",
)


@dataclass(frozen=True)
class Cells:
    flip_flops: int
    luts: int
    carries: int
    others: int

    @classmethod
    def of(cls, module: Module) -> "Cells":
        cells = [cell for cell in module["cells"].values() if cell["type"] != "$scopeinfo"]
        kinds = Counter(cell["type"] for cell in cells)
        counted = sum(map(netlist.is_flip_flop, cells)), kinds["SB_LUT4"], kinds["SB_CARRY"]
        return cls(*counted, len(cells) - sum(counted))


@dataclass(frozen=True)
class Register:
    """Bits whose copies lie in the same registers, and of which as many copies are left."""

    names: tuple[str, ...]
    bits: int
    copies: int


@dataclass(frozen=True)
class Area:
    design: str
    tool: str
    protected: Cells
    unprotected: Cells | None
    baseline: str
    registers: Sequence[Register]
    # Flip-flops that have no copies. They are reported, and fail nothing.
    single_flip_flops: int
    problem: str | None

    @property
    def survived(self) -> bool | None:
        """None for logic alone, such as a voter: it has no registers to keep or to lose."""
        return False if self.problem else True if self.registers else None

    def to_dict(self) -> dict[str, Any]:
        return {"survived": self.survived, **asdict(self)}


def _synthesise(design: Design, folder: Path, time_limit: float) -> Module:
    netlist.elaborate(design, folder, _SCRIPT, for_synthesis=True, time_limit=time_limit)
    return netlist.read_top(folder / "mapped.json")


def top_area(
    rtl: Sources, parameters: Sequence[str] = (), time_limit: float = tools.TIME_LIMIT
) -> Area:
    """bitsim's own top, against the same with TMR = 0."""
    design = Design(rtl, "voter_top", parameter_values(parameters))
    for name, value in design.parameters.items():
        if name in ("WIDTH", "OPEN", "CLOSE") and re.fullmatch(r"-.*|(.*'\D+)?[0_]+", value):
            raise InputError(f"--parameter {name}={value}: it must be 1 or more.")
    plain = replace(design, parameters={**design.parameters, "TMR": "0"})
    return _measure(design, plain, time_limit)


def design_area(
    design: Design, baseline: str | None = None, time_limit: float = tools.TIME_LIMIT
) -> Area:
    """Without a `baseline`, the unprotected design is this one with one copy in place of three."""
    plain = None
    if baseline:
        plain = replace(design, top=module_name(baseline))
        # The plain module may lack some, such as the number of copies.
        lacking = netlist.unknown_parameters(plain)
        shared = {name: value for name, value in design.parameters.items() if name not in lacking}
        plain = replace(plain, parameters=shared)
    return _measure(design, plain, time_limit)


def _measure(design: Design, baseline: Design | None, time_limit: float) -> Area:
    with tools.scratch() as folder:
        protected = Cells.of(_synthesise(design, folder, time_limit))
        gates = netlist.read_top(folder / "gates.json")
        groups = find_copies(gates)
        registers = _survivors(groups, netlist.read_top(folder / "optimised.json"))
        unprotected, label = None, "one copy in place of three"
        if baseline:
            unprotected = Cells.of(_synthesise(baseline, folder, time_limit))
            label = " ".join([baseline.top, *map("=".join, baseline.parameters.items())])
        elif groups:
            unprotected = Cells.of(_with_one_copy(groups, folder, time_limit))
    single = protected.flip_flops - sum(each.bits * each.copies for each in registers)
    logic_alone = protected.luts and not Cells.of(gates).flip_flops and not protected.others
    problem = None if logic_alone else _problem(registers, single, protected)
    return Area(
        design.top, yosys_name(), protected, unprotected, label, registers, max(single, 0), problem
    )


def _survivors(groups: Sequence[Sequence[FlipFlop]], optimised: Module) -> list[Register]:
    driver = netlist.drivers(optimised)
    stored = {bit for bit, cell in driver.items() if netlist.is_flip_flop(cell)}
    bits: Counter[tuple[tuple[str, ...], int]] = Counter()
    for group in groups:
        # None is left of a bit that is constant or unused, and that is no loss.
        if left := len({flop.net_in(optimised) for flop in group} & stored):
            bits[tuple(sorted({flop.register for flop in group})), left] += 1
    return [Register(names, count, left) for (names, left), count in sorted(bits.items())]


def _problem(registers: Sequence[Register], single: int, cells: Cells) -> str | None:
    if merged := sum(each.bits for each in registers if each.copies < 3):
        return (
            f"Synthesis merged the copies of {merged} bit{'s' * (merged != 1)}. Put (* keep *) on "
            "each copy's always block, or each copy in a (* keep_hierarchy *) module. "
            "(* keep *) on the reg alone is not enough."
        )
    if not cells.flip_flops:
        return "Synthesis left no flip-flops. It removes each one that is constant or unused."
    if not registers:
        return "No register has three copies: none feed a majority gate, and none are built alike."
    if single < 0:
        return f"Mapping to iCE40 cells removed {-single} of the copies' flip-flops."
    return None


def _with_one_copy(groups: Sequence[Sequence[FlipFlop]], folder: Path, limit: float) -> Module:
    """All that read a copy now read the first. Synthesis then drops the others and the voters."""
    written = netlist.read_top(folder / "written.json")
    changes: dict[Bit, Bit] = {}
    for group in groups:
        nets = [net for flop in group if isinstance(net := flop.net_in(written), int)]
        changes |= dict.fromkeys(nets, nets[0])
    cells = [
        netlist.rewired(cell, changes, keep=[pin for pin, _ in netlist.pins(cell, "output")])
        for cell in written["cells"].values()
    ]
    ports = {
        f"port{n}": {**port, "bits": [changes.get(bit, bit) for bit in port["bits"]]}
        for n, port in enumerate(written["ports"].values())
    }
    netlist.write_top(folder / "single.json", "single", ports, cells)
    script = "read_json single.json", f"{_SYNTHESISE} -top single", "json -o mapped.json A:top"
    must_run(folder, *script, time_limit=limit)
    return netlist.read_top(folder / "mapped.json")
