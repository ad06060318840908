"""Which bits of a user's module are the three lanes, the output, and everything else."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bitsim.errors import InputError, suggestion
from bitsim.rtl.cases import Counterexample, literal
from bitsim.rtl.netlist import Bit, Module

WIDEST = 1024
_SLICE = re.compile(r"(.+?)\s*\[\s*(-?\d{1,9})\s*(?::\s*(-?\d{1,9})\s*)?\]")
_SIZED = re.compile(r"\d*'s?([bodh])", re.IGNORECASE)
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_PORT_IN_AST = re.compile(r'^( +)"name": "(.*)",\s+"kind": "Port",\s+.*\s+"type": "(.*)"', re.M)
_RANGE = re.compile(r"\[(-?\d+):(-?\d+)\]")

# A port's name, and a place in it counted from its least significant bit.
Pin = tuple[str, int]


@dataclass(frozen=True)
class Array:
    """The outer range of a port that is an array of words."""

    left: int
    right: int
    unpacked: bool

    @property
    def indices(self) -> range:
        """From the least significant element."""
        step = 1 if self.left >= self.right else -1
        return range(self.right, self.left + step, step)


def mark_arrays(module: Module, log: str) -> None:
    """The netlist has only flat ports. Their shapes are in the syntax tree that slang printed."""
    found = _PORT_IN_AST.findall(log)
    outermost = min((indent for indent, _, _ in found), default="")
    for indent, name, kind in found:
        packed, _, unpacked = kind.rpartition("$") if "$[" in kind else (kind, "", "")
        ranges = _RANGE.findall(unpacked or packed)
        of_bits = re.fullmatch(r"(logic|reg|bit)( signed)?\[[^]]*\]", kind)
        if indent == outermost and name in module["ports"] and kind.endswith("]") and not of_bits:
            left, right = map(int, ranges[0 if unpacked or "{" not in kind else -1])
            module["ports"][name]["array"] = Array(left, right, bool(unpacked))


@dataclass(frozen=True)
class Signal:
    """A port or a slice of one, least significant bit first."""

    name: str
    pins: tuple[Pin, ...]

    def nets(self, module: Module) -> list[Bit]:
        return [module["ports"][port]["bits"][place] for port, place in self.pins]


@dataclass(frozen=True)
class VoterPorts:
    lanes: tuple[Signal, ...]
    output: Signal
    ties: dict[Pin, str]
    # Inputs that are neither lanes nor tied. The property must hold whatever they are.
    others: tuple[Signal, ...]

    @property
    def width(self) -> int:
        return len(self.output.pins)

    @property
    def other_pins(self) -> list[Pin]:
        return [pin for signal in self.others for pin in signal.pins]

    def counterexample(self, lanes: Sequence[int], others: int, output: str) -> Counterexample:
        def shown(value: int, width: int) -> str:
            return literal(format(value % (1 << width), f"0{width}b"))

        inputs = {
            s.name: shown(value, self.width) for s, value in zip(self.lanes, lanes, strict=True)
        }
        for signal in self.others:
            inputs[signal.name] = shown(others, len(signal.pins))
            others >>= len(signal.pins)
        agreed = shown(sorted(lanes)[1], self.width)
        return Counterexample(inputs, {self.output.name: literal(output)}, agreed)


def find_ports(module: Module, inputs: str, output: str, ties: Sequence[str]) -> VoterPorts:
    names = [name for name in map(str.strip, inputs.split(",")) if name]
    if len(names) != 3:
        raise InputError(f"--inputs {inputs}: name three ports, such as a,b,c.")
    lanes = tuple(_signal(module, name, "--inputs", "input") for name in names)
    voted = _signal(module, output.strip(), "--output", "output")
    if len({len(signal.pins) for signal in (*lanes, voted)}) > 1:
        widths = ", ".join(f"{signal.name} has {len(signal.pins)}" for signal in (*lanes, voted))
        raise InputError(f"The inputs and the output must have as many bits each, but {widths}.")
    if len(voted.pins) > WIDEST:
        raise InputError(f"{voted.name} has {len(voted.pins)} bits. The limit is {WIDEST}.")
    taken = {pin for lane in lanes for pin in lane.pins}
    if len(taken) < 3 * len(voted.pins):
        raise InputError(f"--inputs {inputs}: the three must be different ports, or not overlap.")
    tied: dict[Pin, str] = {}
    for item in ties:
        held = _tie(module, item)
        if taken & held.keys():
            raise InputError(f"--tie {item}: that input is already a lane, or already tied.")
        tied |= held
        taken |= held.keys()
    others = []
    for name, port in module["ports"].items():
        free = tuple((name, n) for n in range(len(port["bits"])) if (name, n) not in taken)
        if port["direction"] == "input" and free:
            others.append(
                Signal(name if len(free) == len(port["bits"]) else f"rest of {name}", free)
            )
    return VoterPorts(lanes, voted, tied, tuple(others))


def _signal(module: Module, given: str, flag: str, direction: str) -> Signal:
    ports, name = module["ports"], given.removeprefix("\\")
    sliced = None if name in ports else _SLICE.fullmatch(name)
    base = sliced[1] if sliced else name
    if base not in ports:
        listed = "; ".join(
            f"{way} {', '.join(found)}"
            for way in ("input", "output", "inout")
            if (found := [each for each, port in ports.items() if port["direction"] == way])
        )
        hint = suggestion(base, ports)
        hint = f" {hint}" if hint.startswith("Did") else ""
        raise InputError(
            f"{flag}: the module has no port '{base}'.{hint} Yosys lists: {listed or 'no ports'}."
        )
    port = ports[base]
    if port["direction"] != direction:
        raise InputError(f"{flag}: '{base}' is an {port['direction']}, not an {direction}.")
    size, low = len(port["bits"]), port.get("offset", 0)
    places = list(range(size))
    if sliced:
        of_bits = range(low, low + size)[:: -1 if port.get("upto") else 1]
        indices = port["array"].indices if "array" in port else of_bits
        first, last = sorted((int(sliced[2]), int(sliced[3] or sliced[2])))
        if first not in indices or last not in indices:
            raise InputError(f"{flag}: {name} is outside {base}[{indices[-1]}:{indices[0]}].")
        places = [n for n in places if first <= indices[n * len(indices) // size] <= last]
    return Signal(name, tuple((base, place) for place in places))


def _tie(module: Module, item: str) -> dict[Pin, str]:
    name, _, text = (part.strip() for part in item.rpartition("="))
    try:
        sized = _SIZED.match(text)
        value = int(text[sized.end() :], _BASES[sized[1].lower()]) if sized else int(text, 0)
    except ValueError:
        value = -1
    if value < 0 or not name:
        raise InputError(f"--tie {item}: write PORT=NUMBER, such as enable=1 or mask=3'b111.")
    pins = _signal(module, name, "--tie", "input").pins
    if value >> len(pins):
        raise InputError(f"--tie {item}: that does not fit in {len(pins)} bit(s).")
    return {pin: str(value >> n & 1) for n, pin in enumerate(pins)}
