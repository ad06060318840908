"""Find the flip-flops of a design that are copies of each other, in its gates as written."""

import random
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from bitsim.rtl import netlist
from bitsim.rtl.netlist import Bit, Cell, Module

REGISTER_MARK = "bitsim_register"
_PATTERNS = 256
_ONES = (1 << _PATTERNS) - 1
_GATES = {
    "$_BUF_": lambda p: p["A"],
    "$_NOT_": lambda p: p["A"] ^ _ONES,
    "$_AND_": lambda p: p["A"] & p["B"],
    "$_OR_": lambda p: p["A"] | p["B"],
    "$_XOR_": lambda p: p["A"] ^ p["B"],
    "$_XNOR_": lambda p: p["A"] ^ p["B"] ^ _ONES,
    "$_MUX_": lambda p: p["B"] & p["S"] | p["A"] & ~p["S"],
}


@dataclass(frozen=True)
class FlipFlop:
    """By every name that it has, as (net, place in it). The register's own name comes first."""

    names: tuple[tuple[str, int], ...]

    @property
    def register(self) -> str:
        return self.names[0][0]

    def net_in(self, module: Module) -> Bit | None:
        nets = module["netnames"]
        for name, place in self.names:
            if name in nets and place < len(nets[name]["bits"]):
                return nets[name]["bits"][place]
        return None


def find_copies(module: Module) -> list[list[FlipFlop]]:
    """Sets of three or more flip-flops that feed a majority gate, or that are built alike."""
    driver = netlist.drivers(module)
    flops = {bit: cell for bit, cell in driver.items() if netlist.is_flip_flop(cell)}
    logic = {bit: cell for bit, cell in driver.items() if bit not in flops}
    gates, _ = netlist.cone(logic, logic)
    named = _named(module, flops)
    # Sign extension also makes equal flip-flops, but within one register.
    alike = [
        group
        for group in _built_alike(flops, gates)
        if len({named[bit].register for bit in group if bit in named}) >= 3
    ]
    joined: dict[Bit, set[Bit]] = {}
    for group in [*alike, *_voted_on(flops, gates)]:
        union = set(group).union(*(joined.get(bit, ()) for bit in group))
        joined |= dict.fromkeys(union, union)
    distinct = {id(group): group for group in joined.values()}.values()
    groups = ([named[bit] for bit in sorted(group) if bit in named] for group in distinct)
    return [group for group in groups if len(group) >= 3]


def _named(module: Module, flops: dict[Bit, Cell]) -> dict[Bit, FlipFlop]:
    names = defaultdict(list)
    nets = sorted(
        module["netnames"].items(),
        key=lambda item: (REGISTER_MARK not in item[1]["attributes"], len(item[0])),
    )
    for name, net in nets:
        for place, bit in enumerate(net["bits"]):
            if bit in flops and not name.startswith("$"):
                names[bit].append((name, place))
    return {bit: FlipFlop(tuple(found)) for bit, found in names.items()}


def _built_alike(flops: dict[Bit, Cell], gates: Sequence[Cell]) -> list[list[Bit]]:
    """Suppose that all flip-flops are equal, and split them until their inputs bear that out."""
    colours = dict.fromkeys(flops, 0)
    while True:
        shapes: dict[Hashable, int] = {}
        shape_of: dict[Bit, Hashable] = {bit: ("flop", colour) for bit, colour in colours.items()}
        for gate in gates:
            shape = _shape(gate, shape_of)
            for n, bit in enumerate(netlist.bits_of(gate, "output")):
                shape_of[bit] = "gate", shapes.setdefault((shape, n), len(shapes))
        groups = defaultdict(list)
        for bit, flop in flops.items():
            groups[colours[bit], _shape(flop, shape_of)].append(bit)
        if len(groups) == len(set(colours.values())):
            return list(groups.values())
        colours = {bit: colour for colour, group in enumerate(groups.values()) for bit in group}


def _shape(cell: Cell, shape_of: dict[Bit, Hashable]) -> Hashable:
    inputs = tuple(shape_of.get(bit, bit) for bit in netlist.bits_of(cell, "input"))
    return cell["type"], str(cell["parameters"]), inputs


def _voted_on(flops: dict[Bit, Cell], gates: Sequence[Cell]) -> list[frozenset[Bit]]:
    """Run random patterns through the gates, and look for nets that are a majority of three."""
    rng, triples = random.Random(0), []
    values: dict[Bit, int] = {"0": 0, "1": _ONES} | {
        bit: rng.getrandbits(_PATTERNS) for bit in flops
    }
    support = {bit: frozenset({bit} & flops.keys()) for bit in values}
    for gate in gates:
        inputs = {pin: bits[0] for pin, bits in netlist.pins(gate, "input") if bits}
        if gate["type"] not in _GATES or not all(bit in values for bit in inputs.values()):
            continue
        behind = frozenset().union(*(support[bit] for bit in inputs.values()))
        if len(behind) <= 3:
            (output,) = gate["connections"]["Y"]
            values[output] = _GATES[gate["type"]]({pin: values[bit] for pin, bit in inputs.items()})
            support[output] = behind
            if len(behind) == 3:
                a, b, c = (values[bit] for bit in behind)
                if a & b | a & c | b & c in (values[output], values[output] ^ _ONES):
                    triples.append(behind)
    return triples
