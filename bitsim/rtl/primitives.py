"""Combinational user-defined primitives as modules, since Yosys reads no truth tables."""

import itertools
import re

_PRIMITIVE = re.compile(
    r"\bprimitive\s+(\w+)\s*\(([^()]*)\)\s*;([^()]*?)\btable\b([^()]*?)endtable\s*endprimitive"
)
_ROW = re.compile(r"([01xb?]+):([01x])")


def as_modules(texts: dict[str, str]) -> dict[str, str]:
    """Takes text without comments, and keeps its line numbers. A table with state is left as is."""
    names = []

    def convert(found: re.Match[str]) -> str:
        output, *inputs = (port.split()[-1] for port in found[2].split(",") if port.strip())
        rows = [_ROW.fullmatch(row) for row in re.sub(r"\s", "", found[4]).lower().split(";")[:-1]]
        if not all(row and len(row[1]) == len(inputs) for row in rows):
            return found[0]
        names.append(found[1])
        choices = "".join(
            f"{_matches(inputs, row[1])} ? 1'b{row[2]} : "
            for row in rows
            if row and "x" not in row[1]
        )
        return (
            f"module {found[1]} (output {output}, input {', '.join(inputs)}); "
            f"assign {output} = {choices}1'bx; endmodule" + "\n" * found[0].count("\n")
        )

    converted = {name: _PRIMITIVE.sub(convert, text) for name, text in texts.items()}
    if not names:
        return texts
    # An instance of a primitive may have a delay, and need not have a name.
    delay = r"(?:#\s*(?:\([^()]*\)|[\w.]+))?"
    instance = re.compile(rf"(?<!module )\b({'|'.join(names)})\b\s*{delay}\s*(\w*)\s*\(")
    numbers = itertools.count()

    def named(found: re.Match[str]) -> str:
        name = found[2] or f"bitsim_primitive{next(numbers)}"
        return f"{found[1]} {name} (" + "\n" * found[0].count("\n")

    return {name: instance.sub(named, text) for name, text in converted.items()}


def _matches(inputs: list[str], levels: str) -> str:
    terms = [
        f"{port} == 1'b{level}" for port, level in zip(inputs, levels, strict=True) if level in "01"
    ]
    return " && ".join(terms) or "1'b1"
