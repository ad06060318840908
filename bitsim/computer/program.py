"""An assembled program."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bitsim.computer.architecture import RAM_START, REGISTERS, ROM_START


class Line(NamedTuple):
    """A statement after macros, with its line and, in a macro, the line that led there."""

    number: int
    text: str
    used_on: int = 0

    @property
    def place(self) -> str:
        macro = f" (in a macro used on line {self.used_on})" if self.used_on else ""
        return f"line {self.number}{macro}: {self.text[:60]}"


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
        rows = [f"part  address  at    word      {'name':26}  line  source"]
        for part, fitted in ("ram", self.ram), ("rom", self.rom):
            for offset, address in enumerate(fitted):
                word = f"{self.code[offset]:08x}" if part == "rom" else ""
                number, text, _ = self.origins[address]
                place = f"{part:4}  {offset:7}  {address:#05x} {word:8}  {self.name_of(address):26}"
                rows.append(f"{place}  {number or '':4}  {text}")
        return "\n".join(rows) + "\n"
