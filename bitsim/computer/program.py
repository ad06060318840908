"""An assembled program."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bitsim.computer.architecture import RAM_START, REGISTERS, ROM_START


class Line(NamedTuple):
    """A statement after macros, with the line of the file that it came from."""

    number: int
    text: str


@dataclass(frozen=True)
class Program:
    source: str
    checks: tuple[str, ...]
    code: tuple[int, ...]
    ram_words: int
    watched: bool
    names: Mapping[str, range]
    origins: Mapping[int, Line]

    def __deepcopy__(self, memo: object) -> "Program":
        return self

    @property
    def ram(self) -> range:
        return range(RAM_START, RAM_START + self.ram_words)

    @property
    def rom(self) -> range:
        return range(ROM_START, ROM_START + len(self.code))

    def name_of(self, address: int) -> str:
        """An address as `address=` takes it: a register, or the name before it and an offset."""
        if address < REGISTERS:
            return f"r{address}"
        before = [(span.start, name) for name, span in self.names.items() if span.start <= address]
        start, name = max(before)
        whole = address == start and len(self.names[name]) == 1
        return name if whole else f"{name}+{address - start}"

    def listing(self) -> str:
        """Every word of RAM and ROM, with its address, name and source."""
        rows = ["address  word      name                        line  source"]
        for address in (*self.ram, *self.rom):
            word = f"{self.code[address - ROM_START]:08x}" if address in self.rom else ""
            number, text = self.origins[address]
            rows.append(
                f"{address:7}  {word:8}  {self.name_of(address):26}  {number or '':4}  {text}"
            )
        return "\n".join(rows) + "\n"
