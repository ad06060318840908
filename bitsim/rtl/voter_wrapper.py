"""Verilog that gives a user's voter the ports a, b, c, others and y, for the testbench."""

from bitsim.rtl.netlist import Module
from bitsim.rtl.sources import Design
from bitsim.rtl.voter_ports import Pin, VoterPorts

WRAPPER = "bitsim_own_voter"


def wrapper(design: Design, module: Module, ports: VoterPorts) -> str:
    """The user's names appear only as escaped identifiers, which end at a space and hold none."""
    feeds = {pin: f"1'b{value}" for pin, value in ports.ties.items()}
    feeds |= {pin: f"others[{n}]" for n, pin in enumerate(ports.other_pins)}
    whole: dict[tuple[Pin, ...], str] = {}
    for name, lane in zip("abc", ports.lanes, strict=True):
        feeds |= {pin: f"{name}[{n}]" for n, pin in enumerate(lane.pins)}
        whole[lane.pins] = name
    voted, lowest = ports.output.pins[0]
    lines, connections = [], []
    for number, (name, port) in enumerate(module["ports"].items()):
        driven, size, net = port["direction"] == "input", len(port["bits"]), f"port{number}"
        if not driven and name != voted:
            continue
        lines.append(f"wire [{size - 1}:0] {net};")
        if driven:
            pins = tuple((name, n) for n in range(size))
            # A concatenation changes a bit at a time, which is slow at full width.
            value = whole.get(pins) or "{" + ",\n".join(feeds[pin] for pin in pins[::-1]) + "}"
            lines.append(f"assign {net} = {value};")
        else:
            lines.append(f"assign y = {net}[{lowest} +: {ports.width}];")
        if (array := port.get("array")) and array.unpacked:
            each = size // len(array.indices)
            lines.append(f"wire [{each - 1}:0] {net}_array [{array.left}:{array.right}];")
            for n, index in enumerate(array.indices):
                sides = f"{net}_array[{index}]", f"{net}[{n * each} +: {each}]"
                lines.append(f"assign {' = '.join(sides if driven else sides[::-1])};")
            net += "_array"
        connections.append(f".\\{name} ({net})")
    overrides = ", ".join(f".{name}({value})" for name, value in design.parameters.items())
    given = f"#({overrides})" if overrides else ""
    return "\n".join(
        [
            "`timescale 1ns/1ps",
            f"module {WRAPPER};",
            f"reg [{ports.width - 1}:0] a, b, c;",
            f"reg [{max(len(ports.other_pins), 1) - 1}:0] others;",
            f"wire [{ports.width - 1}:0] y;",
            *lines,
            f"\\{design.top} {given} dut ({', '.join(connections)});",
            "endmodule\n",
        ]
    )
