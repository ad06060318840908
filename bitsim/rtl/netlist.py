"""A design as Yosys elaborates it: the JSON netlist of one flat module."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from bitsim.errors import InputError, suggestion
from bitsim.rtl import tools
from bitsim.rtl.sources import Design
from bitsim.rtl.yosys import run_yosys

# A net's number, or one of the constants "0", "1", "x" and "z".
Bit = int | str
Cell = dict[str, Any]
Module = dict[str, Any]
Reader = Literal["slang", "verilog"]

FLATTEN = ("setattr -mod -unset keep_hierarchy", "setattr -unset keep_hierarchy", "flatten -wb")
_DECLARED = re.compile(r"^\s*(?:\(\*.*?\*\)\s*)?module\s+\\?([^\s(#;]+)", re.MULTILINE)
_FLIP_FLOP = re.compile(r"\$_(S|AL)?DFF|\$_FF_|\$(a|al|s)?dff|SB_DFF")


def _reading(design: Design, reader: Reader, keep_hierarchy: bool) -> list[str]:
    files, values = " ".join(design.sources.units), design.parameters.items()
    if reader == "slang":
        flags = "-j 1 --single-unit --ignore-timing --ignore-assertions --compat vcs"
        flags += " --best-effort-hierarchy" * keep_hierarchy + " --unroll-limit 100000"
        flags += "".join(f" -G {name}={value}" for name, value in values)
        return [f"read_slang {flags} --top {design.top} {files}", "hierarchy -check -auto-top"]
    changes = "".join(f" -chparam {name} {value}" for name, value in values)
    return [
        f"read_verilog -sv -defer -noautowire -noblackbox {files}",
        f"hierarchy -check -top \\{design.top}{changes}",
    ]


def elaborate(
    design: Design,
    folder: Path,
    script: Sequence[str],
    *,
    for_synthesis: bool = False,
    time_limit: float = tools.TIME_LIMIT,
) -> None:
    """Read the design and run the script, with whichever of Yosys's two readers takes it.

    slang knows all of SystemVerilog. Yosys's own reader goes first for synthesis, because that is
    the one that a user's flow has, and what survives depends on it.
    """
    design.sources.write(folder)
    readers: list[Reader] = ["verilog", "slang"] if for_synthesis else ["slang", "verilog"]
    library = ["read_verilog -D ICE40_HX -lib -specify +/ice40/cells_sim.v"] * for_synthesis
    texts = design.sources.files.values()
    for name in design.parameters:
        # slang passes over an override that matches nothing.
        if not any(re.search(rf"(?<![\w$]){re.escape(name)}\s*[=,)]", text) for text in texts):
            raise InputError(f"--parameter {name}: the sources have no such parameter.")
    complaints = {}
    for reader in readers:
        reading = _reading(design, reader, for_synthesis)
        done = run_yosys(folder, *library, *reading, *script, time_limit=time_limit)
        if not done.code:
            return
        complaints[reader] = design.sources.in_users_words(done.complaint)
    message = f"Yosys cannot read the design: {complaints['slang']}"
    declared = [name for text in texts for name in _DECLARED.findall(text)]
    if design.top not in declared and design.top in complaints["slang"]:
        message += f". {suggestion(design.top, declared)}"
    elif "unknown module" in message:
        message += ". Name its file with --source."
    raise InputError(message)


def read_top(path: Path) -> Module:
    modules = json.loads(path.read_text("utf-8", "replace"))["modules"].values()
    for module in modules:
        if int(module["attributes"].get("top", "0"), 2):
            return module
    raise InputError("The top module is empty, or is a black box.")


def write_top(path: Path, name: str, ports: Mapping[str, Any], cells: Iterable[Cell]) -> None:
    """With names of our own and no attributes, so nothing of the user's reaches a script."""
    plain = {
        f"$cell{n}": {key: cell.get(key, {}) for key in ("type", "parameters", "connections")}
        for n, cell in enumerate(cells)
    }
    module = {"ports": ports, "cells": plain, "netnames": {}}
    path.write_text(json.dumps({"modules": {name: module}}), encoding="utf-8")


def pins(cell: Cell, direction: str) -> Iterator[tuple[str, list[Bit]]]:
    directions = cell.get("port_directions", {})
    for name, bits in cell["connections"].items():
        if directions.get(name, "input") == direction:
            yield name, bits


def bits_of(cell: Cell, direction: str) -> list[Bit]:
    return [bit for _, bits in pins(cell, direction) for bit in bits]


def is_flip_flop(cell: Cell) -> bool:
    return bool(_FLIP_FLOP.match(cell["type"]))


def drivers(module: Module) -> dict[Bit, Cell]:
    return {bit: cell for cell in module["cells"].values() for bit in bits_of(cell, "output")}


def cone(
    outputs: Iterable[Bit], driver: Mapping[Bit, Cell]
) -> tuple[list[Cell], list[tuple[Cell, Bit]]]:
    """The cells behind some nets, each after those that feed it, and the pins that close loops."""
    ordered, loops = [], []
    finished: dict[int, bool] = {}
    stack: list[tuple[Cell, Iterator[Bit]]] = [({}, iter(outputs))]
    while stack:
        cell, remaining = stack[-1]
        for bit in remaining:
            if (source := driver.get(bit)) is None:
                continue
            if id(source) not in finished:
                finished[id(source)] = False
                stack.append((source, iter(bits_of(source, "input"))))
                break
            if not finished[id(source)]:
                loops.append((cell, bit))
        else:
            stack.pop()
            finished[id(cell)] = True
            ordered.append(cell)
    return ordered[:-1], loops


def net_name(module: Module, bit: Bit) -> str:
    names = [n for n, net in module["netnames"].items() if bit in net["bits"] and n[0] != "$"]
    return min(names, key=len, default="an unnamed net")


def rewired(cell: Cell, changes: Mapping[Bit, Bit], keep: Sequence[str] = ()) -> Cell:
    """The cell with some nets replaced by others, but for the pins to `keep`."""
    wires = {
        pin: bits if pin in keep else [changes.get(bit, bit) for bit in bits]
        for pin, bits in cell["connections"].items()
    }
    return {**cell, "connections": wires}
