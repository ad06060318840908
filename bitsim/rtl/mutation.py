"""Change the RTL in one small way at a time, and see whether the testbenches notice."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from bitsim.rtl.simulators import BuildError, SimulatorOptions
from bitsim.rtl.sources import Sources
from bitsim.rtl.testbenches import run_benches

# A pattern, and each thing that takes the place of one match of it.
_OPERATORS = {
    r"(?<= )&(?= )": ["|"],
    r"(?<= )\|(?= )": ["&"],
    r"&&": ["||"],
    r"\|\|": ["&&"],
    r"==": ["!="],
    r"!=": ["=="],
    r">=": [">", "<"],
    r"(?<= )<=(?= threshold)": ["<", ">"],
    r"(?<= )<(?= [A-Z])": ["<=", ">"],
    r"(?<= )>(?= )": [">="],
    r"(?<= )\+(?= )": ["-"],
    r"(?<= )-(?= )": ["+"],
    r"[!~-](?=[a-z])": [""],
    r"(?<![&\w])&(?=[a-z])": ["|"],
    r"(?<![|\w])\|(?=[a-z])": ["&"],
    r"(?<='b)1\b": ["0"],
    r"(?<='b)0\b": ["1"],
    r"(?<=3'b\d\d)0": ["1"],
    r"(?<=3'b\d\d)1": ["0"],
    r"(?<=[?:] )0\b": ["1"],
    r"\ba_i\b(?!\()": ["b_i"],
    r"\bb_i\b(?!\()": ["c_i"],
    r"\bc_i\b(?!\()": ["a_i"],
    r"(?<=\[)0(?=\])": ["1"],
    r"(?<=\[)[12](?=\])": ["0"],
    r"(?<=\[)n(?=\])": ["0"],
    r"(?<=\(n\+)1": ["2"],
    r"(?<=\(n\+)2": ["3"],
    r"(?<=\[WIDTH)-1(?=\])": ["-2"],
    r"(?<=: )voted_o": ["copy_q"],
    r"(?<=\()(?:rst_ni|frame_i|en_i)(?=\))": ["1'b1"],
    r"(?<=\()clear_i(?=\))": ["1'b0"],
    r"(?<=\()(?:WRAP|TMR)(?=\))": ["0", "1"],
    r"(?<=\()(?:PERSISTENCE|OPEN|CLOSE|RESET_VALUE)(?=\))": ["3"],
    r"posedge": ["negedge"],
}
_NOT_LOGIC = re.compile(r"\s*(//|input|output|parameter|for |genvar|wire \S+ unused_)")
_TOP_BENCH = "top."
_OWN_BENCH = {
    "majority_voter.v": "majority.",
    "tmr_copy.v": "register.",
    "tmr_register.v": "register.",
    "count_distance.v": "selector.",
    "mid_value_selector.v": "selector.",
    "channel_monitor.v": "monitor.",
    "window_watchdog.v": "watchdog.",
}


@dataclass(frozen=True)
class Mutant:
    file: str
    line: int
    # The line as it now reads.
    text: str

    def applied(self, rtl: Sources) -> Sources:
        lines = rtl.files[self.file].split("\n")
        lines[self.line - 1] = self.text
        return rtl.plus(self.file, "\n".join(lines))


def mutants(rtl: Sources) -> Iterator[Mutant]:
    """Every operator at every place where it fits. None is picked or left out by hand."""
    for file in rtl.units:
        for number, line in enumerate(rtl.files[file].split("\n"), 1):
            if _NOT_LOGIC.match(line):
                continue
            for pattern, replacements in _OPERATORS.items():
                for found in re.finditer(pattern, line):
                    for new in replacements:
                        yield Mutant(
                            file, number, line[: found.start()] + new + line[found.end() :]
                        )


def passes_unchanged(rtl: Sources, options: SimulatorOptions) -> bool:
    """In every selection that `fate` runs, or else a kill would mean nothing."""
    selections = [[], *([bench] for bench in {*_OWN_BENCH.values(), _TOP_BENCH})]
    return all(run_benches(rtl, options, only).succeeded for only in selections)


def fate(mutant: Mutant, rtl: Sources, options: SimulatorOptions) -> str:
    """The first test that fails, "survived", or "unbuilt". An unbuilt mutant is no kill."""
    try:
        # The block's own bench is quick, and nearly always enough.
        for only in ([_OWN_BENCH.get(mutant.file, _TOP_BENCH)], []):
            for case in run_benches(mutant.applied(rtl), options, only).cases:
                if not case.passed:
                    return case.name
    except BuildError:
        return "unbuilt"
    return "survived"
