"""What the benches share: driving a rig, stimulus, and reaching into flip-flops."""

import itertools
import json
import random

import cocotb
from cocotb.handle import HierarchyArrayObject, HierarchyObject
from cocotb.triggers import Timer


class Rig:
    """One block of bench.sv. Inputs are named without `_i`, and outputs without `_o`."""

    def __init__(self, bench, name):
        self.name = name
        self.handle = bench[name]
        self.random = random.Random(f"{cocotb.RANDOM_SEED} {name}")
        self.inputs = {}
        self._ports = {}

    def parameter(self, name):
        return int(self.handle[name].value)

    def _port(self, name):
        if name not in self._ports:
            handle = self.handle["rst_ni" if name == "rst_n_i" else name]
            self._ports[name] = handle, (1 << len(handle)) - 1
        return self._ports[name]

    async def settle(self, **inputs):
        for name, value in inputs.items():
            if self.inputs.get(name) != value:
                handle, mask = self._port(f"{name}_i")
                handle.value = int(value) & mask
                self.inputs[name] = value
        await Timer(5, "ns")

    async def tick(self, **inputs):
        """Set the inputs, and give one rising edge."""
        if inputs or self.inputs.get("clk") != 0:
            await self.settle(clk=0, **inputs)
        await self.settle(clk=1)

    def expect(self, why="", **outputs):
        for name, wanted in outputs.items():
            handle, mask = self._port(f"{name}_o")
            seen, bits = str(handle.value), format(int(wanted) & mask, f"0{mask.bit_length()}b")
            assert seen == bits, f"{self.name}.{name}_o is {seen}, not {bits}, {why} {self.inputs}"

    def registers(self):
        """The three `copy_q` of every triplicated register, found by walking the design."""
        found = sorted(_copies(self.handle.dut), key=lambda handle: handle._path)
        assert len(found) % 3 == 0, f"{self.name} has {len(found)} copies"
        return [found[n : n + 3] for n in range(0, len(found), 3)]


def _copies(scope):
    for child in scope:
        if isinstance(child, HierarchyObject | HierarchyArrayObject):
            yield from _copies(child)
        elif child._name == "copy_q":
            yield child


def flip(copy, mask):
    """A deposit: the value stays until the flip-flop is next clocked."""
    copy.value = int(copy.value) ^ mask


def signed(value, width):
    return (value + (1 << width - 1)) % (1 << width) - (1 << width - 1)


def every_triple(width):
    return itertools.product(range(-(1 << width - 1), 1 << width - 1), repeat=3)


def corners(width):
    """Zero, the ends of the range, and a quarter and a third of a turn."""
    half = 1 << width - 1
    values = (0, 1, -1, half - 1, -half, 1 - half, half // 2, 2 * half // 3, -2 * half // 3)
    return sorted({signed(value, width) for value in values})


def random_counts(rng, width, threshold, wild=None):
    """Three counts near each other, or on the threshold's edge. Lane `wild` is anywhere."""
    centre = rng.choice(corners(width)) if rng.random() < 0.3 else rng.getrandbits(width)
    counts = [centre + rng.randint(0, threshold) for _ in range(3)]
    if rng.random() < 0.3:
        first, second = rng.sample(range(3), 2)
        counts[first] = counts[second] + rng.choice((-1, 1)) * (threshold + rng.randint(0, 1))
    if wild is not None:
        counts[wild] = rng.getrandbits(width)
    return [signed(count, width) for count in counts]


def random_frames(rng, width, count):
    """Spells of health and of one bad lane, with lost words and readmissions among them."""
    wild = threshold = None
    for n in range(count):
        if n % 12 == 0:
            wild = rng.choice((None, 0, 1, 2))
            threshold = rng.choice((0, (1 << width) - 1, *[rng.getrandbits(width) >> 4] * 6))
        a, b, c = random_counts(rng, width, threshold, wild)
        yield {
            "a": a,
            "b": b,
            "c": c,
            "threshold": threshold,
            "valid": 7 if rng.random() < 0.8 else rng.getrandbits(3),
            "readmit": 0 if rng.random() < 0.92 else rng.getrandbits(3),
        }


def note(test, text):
    """Say what a test covered. bitsim shows it beside the verdict."""
    cocotb.log.info(text)
    with open("notes.jsonl", "a", encoding="utf-8") as notes:
        print(json.dumps([f"{test.module}.{test.name}", text]), file=notes)
