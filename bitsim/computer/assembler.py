"""From a program's text to its ROM image. docs/computer.md describes the language."""

import functools
import keyword
import math
import re
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bitsim.computer.architecture import (
    CHECKSUM_SLICE,
    FRAME_CYCLES,
    FUNCTION_CYCLES,
    MEMORY_WORDS,
    OUTPUT_NAMES,
    RAM_START,
    REGISTERS,
    ROM_START,
    SLOW_OPS,
    VECTORS,
    WORD_MASK,
    Op,
    Port,
    encode,
)
from bitsim.computer.checks import CHECK_NAMES, SWITCHABLE
from bitsim.computer.expressions import evaluate, whole
from bitsim.computer.macros import NAME, blame, expand, split
from bitsim.computer.program import Line, Program
from bitsim.errors import InputError, suggestion
from bitsim.inputs.documents import check_format
from bitsim.inputs.text import MEGABYTE, read_text

FLIGHT_PROGRAM = Path(__file__).with_name("flight.asm")
_FORMAT = 1
_MOST_SECTIONS = 15
_INDEXED = re.compile(r"(.*)\[(.*)\]")
_REGISTER_NAMES = {f"r{number}": number for number in range(REGISTERS)}

# The operands of each instruction: registers d and a, the operand x, and a check's name.
_FORMS = {op.name.lower(): "d, a, x" for op in Op} | {
    **dict.fromkeys(("load", "fabs", "itof", "ftoi", "sqrt", "sin", "cos", "call"), "d, x"),
    **dict.fromkeys(("store", "jz", "jnz"), "a, x"),
    **dict.fromkeys(("same", "within"), "a, x, check"),
    **dict.fromkeys(("wait", "publish"), ""),
    "jump": "x",
    "watch": "least, most",
}
_DIRECTIVES = (".format", ".const", ".ram", ".word", ".registers", ".if", ".macro")
_TAKES_FLOAT = {"fadd", "fsub", "fmul", "fdiv", "fmin", "fmax", "fless", "fabs", "ftoi", "sqrt"}
_TAKES_FLOAT |= {"atan2", "within"}
_TAKES_EITHER = {"load", "loadif", "same", ".word"}
_JUMPS = {"jump", "call", "jz", "jnz"}


def program_text(path: Path | None) -> str:
    """A user's program, or with no path the flight program."""
    return read_text(path or FLIGHT_PROGRAM, MEGABYTE)


def load_program(path: Path | None, checks: tuple[str, ...]) -> Program:
    return assemble(program_text(path), checks, str(path or FLIGHT_PROGRAM.name))


@functools.lru_cache(maxsize=32)
def assemble(text: str, checks: tuple[str, ...] = SWITCHABLE, source: str = "program") -> Program:
    lines = expand(text, source, {name: int(name in checks) for name in SWITCHABLE})
    return _Assembler(source, checks).build(lines)


@dataclass
class _Statement:
    line: Line
    head: str
    operands: list[str]
    registers: Mapping[str, int]


class _Assembler:
    """ROM holds the vectors, the statements, one word for each `#` constant, and the checksums."""

    def __init__(self, source: str, checks: tuple[str, ...]) -> None:
        self.source, self.checks = source, checks
        self.symbols: dict[str, float] = {"pi": math.pi, "ram_start": RAM_START}
        self.symbols |= {f"in_{port.name.lower()}": port.value for port in Port}
        self.symbols |= {"rom_start": ROM_START, "slice_words": CHECKSUM_SLICE}
        # These have their values once the layout is known.
        self.late_symbols = ("ram_end", "rom_slices", "rom_sums", "rom_constants")
        self.names = {"vectors": range(ROM_START, ROM_START + 1)}
        self.origins: dict[int, Line] = {}
        self.registers = _REGISTER_NAMES
        self.statements: list[_Statement] = []
        self.constants: list[int] = []
        self.ram_end = RAM_START
        self.sections = 0

    def build(self, lines: list[Line]) -> Program:
        for name in OUTPUT_NAMES:
            self._reserve(name, 1, Line(0, "sent by publish"))
        for line in lines:
            with blame(self.source, line):
                self._lay_out(line)
        code = self._vectors()
        slices = self._close_layout()
        for at, statement in enumerate(self.statements):
            self.origins[ROM_START + len(code)] = statement.line
            with blame(self.source, statement.line):
                code.append(self._word(at, statement))
        for needed in ("publish", "wait"):
            if all(statement.head != needed for statement in self.statements):
                raise InputError(f"{self.source}: no '{needed}'. A frame ends with: publish, wait.")
        code += self.constants
        code += [0] * (slices * CHECKSUM_SLICE - len(code))
        for start in range(0, slices * CHECKSUM_SLICE, CHECKSUM_SLICE):
            self.origins[ROM_START + len(code)] = Line(0, f"checksum from {ROM_START + start}")
            code.append(sum(code[start : start + CHECKSUM_SLICE]) & WORD_MASK)
        for address in range(ROM_START, ROM_START + len(code)):
            self.origins.setdefault(address, Line(0, "padding"))
        ram_words, watched = self.ram_end - RAM_START, self.sections > 0
        return Program(
            self.source, self.checks, tuple(code), ram_words, watched, self.names, self.origins
        )

    @property
    def _next_address(self) -> int:
        return ROM_START + len(VECTORS) + len(self.statements)

    def _lay_out(self, line: Line) -> None:
        head, operands = split(line.text)
        match head, operands:
            case label, [] if label.endswith(":"):
                self._define(label[:-1], self._next_address)
                self.names[label[:-1]] = range(self._next_address, self._next_address + 1)
            case ".format", [version]:
                check_format(evaluate(version, {}), _FORMAT, "this program")
            case ".const", [name, value]:
                self._define(name, evaluate(value, self.symbols))
            case ".ram", [name]:
                self._reserve(name, 1, line)
            case ".ram", [name, size]:
                self._reserve(name, whole(size, self.symbols, range(1, ROM_START), "a size"), line)
            case ".registers", [first, *names] if 0 < len(names) < REGISTERS:
                self._name_registers(first, names)
            case _ if head in _FORMS or (head == ".word" and len(operands) == 1):
                self._place(_Statement(line, head, operands, self.registers))
            case _ if head in _DIRECTIVES:
                raise InputError(
                    "wrong operands. The forms are: .format 1 | .const name, value | .word value | "
                    ".ram name, words | .registers r1, name, name (up to 15 names)"
                )
            case _:
                hint = suggestion(head, [*_FORMS, *_DIRECTIVES])
                raise InputError(f"'{head}' is not an instruction or a macro. {hint}")

    def _place(self, statement: _Statement) -> None:
        check = "watchdog" if statement.head == "watch" else None
        if statement.head in ("same", "within") and statement.operands:
            check = statement.operands[-1]
        if check in SWITCHABLE and check not in self.checks:
            return
        if self._next_address >= MEMORY_WORDS:
            raise InputError(f"ROM is full. It has {MEMORY_WORDS - ROM_START} words.")
        self.statements.append(statement)

    def _check_new(self, name: str) -> None:
        if not NAME.fullmatch(name):
            raise InputError(f"'{name}' is not a name. Use letters, digits and _, a letter first.")
        if keyword.iskeyword(name):
            raise InputError(f"'{name}' is a reserved word. Choose another name.")
        if name in (*self.symbols, *self.late_symbols, *self.names, *_REGISTER_NAMES):
            raise InputError(f"'{name}' is already defined. Choose another name.")

    def _define(self, name: str, value: float) -> None:
        self._check_new(name)
        if name in self.registers:
            raise InputError(f"'{name}' already names a register. Choose another name.")
        self.symbols[name] = value

    def _reserve(self, name: str, words: int, line: Line) -> None:
        self._define(name, self.ram_end)
        self.names[name] = range(self.ram_end, self.ram_end + words)
        self.ram_end += words
        if self.ram_end > ROM_START:
            raise InputError(f"RAM is full. It has {ROM_START - RAM_START} words.")
        self.origins |= dict.fromkeys(self.names[name], line)

    def _name_registers(self, first: str, names: list[str]) -> None:
        if not _REGISTER_NAMES.get(first):
            raise InputError(f"it must start with a register from r1 to r15, not '{first}'.")
        self.registers = dict(_REGISTER_NAMES)
        for number, name in enumerate(names, _REGISTER_NAMES[first] - 1):
            self._check_new(name)
            if name in self.registers:
                raise InputError(f"'{name}' is given twice.")
            self.registers[name] = number % (REGISTERS - 1) + 1

    def _vectors(self) -> list[int]:
        if "frame" not in self.names or not ROM_START <= self.symbols["frame"] < self._next_address:
            raise InputError(
                f"{self.source}: no 'frame:' label before the work of a frame. Add it."
            )
        code = []
        for address, vector in enumerate(VECTORS, ROM_START):
            label = vector if vector in self.names else "frame"
            self.origins[address] = Line(0, f"jump {label}")
            code.append(encode(Op.CALL, address=self.names[label].start))
        return code

    def _close_layout(self) -> int:
        """Give the late symbols their values. The result is the number of checksum slices."""
        constants = sum(
            statement.head == "watch" or any(text.startswith("#") for text in statement.operands)
            for statement in self.statements
        )
        slices = math.ceil((self._next_address + constants - ROM_START) / CHECKSUM_SLICE)
        sums = ROM_START + slices * CHECKSUM_SLICE
        if sums + slices > MEMORY_WORDS:
            raise InputError(
                f"{self.source}: with its constants and checksums it needs "
                f"{sums + slices - ROM_START} words, and ROM has {MEMORY_WORDS - ROM_START}."
            )
        values = (self.ram_end, slices, sums, self._next_address)
        self.symbols |= dict(zip(self.late_symbols, values, strict=True))
        self.names["rom_constants"] = range(self._next_address, self._next_address + 1)
        self.names["rom_sums"] = range(sums, sums + 1)
        return slices

    def _word(self, at: int, statement: _Statement) -> int:
        head, operands = statement.head, statement.operands
        if head == ".word":
            return self._constant(operands[0], head)
        form = _FORMS[head].split(", ") if _FORMS[head] else []
        if len(operands) != len(form) and (head != "watch" or operands):
            raise InputError(f"write it like: {head} {_FORMS[head]}".rstrip())
        if head == "watch":
            return self._watch(at, statement)
        if head == "wait":
            return encode(Op.WAIT, a=self.sections)
        given = dict(zip(form, operands, strict=True))
        d, a = (self._register(given.get(field, "r0"), statement) for field in "da")
        if "check" in given:
            if given["check"] not in SWITCHABLE:
                hint = suggestion(given["check"], SWITCHABLE)
                raise InputError(f"'{given['check']}' is not a check. {hint}")
            d = CHECK_NAMES.index(given["check"])
        index, address = self._operand(given.get("x", "r0"), statement)
        return encode(Op.CALL if head == "jump" else Op[head.upper()], d, a, index, address)

    def _register(self, name: str, statement: _Statement) -> int:
        if name not in statement.registers:
            raise InputError(f"'{name}' is not a register. They are r0 to r15.")
        return statement.registers[name]

    def _operand(self, text: str, statement: _Statement) -> tuple[int, int]:
        """The index register and the address."""
        head, index = statement.head, 0
        if text.startswith("#"):
            if head == "store" or head in _JUMPS:
                raise InputError("this needs an address, not a constant. Leave the # out.")
            return 0, self._pool(self._constant(text[1:], head), statement.line)
        if indexed := _INDEXED.fullmatch(text):
            text, index = indexed[1].strip() or "0", self._register(indexed[2].strip(), statement)
        elif text in statement.registers and head != "store" and head not in _JUMPS:
            return 0, statement.registers[text]
        if text in statement.registers:
            raise InputError(f"for the address that a register holds, write [{text}].")
        address = whole(
            text, self.symbols, range(MEMORY_WORDS), "an address (a constant takes a #)"
        )
        if not index:
            self._check_address(address, head)
        return index, address

    def _check_address(self, address: int, head: str) -> None:
        in_ram = RAM_START <= address < self.ram_end
        if head == "store" and not in_ram:
            raise InputError(f"address {address} is not in RAM. Declare a word with .ram.")
        if head in _JUMPS and not ROM_START <= address < self._next_address:
            raise InputError(f"there is no instruction at address {address}.")
        rom_end = self.symbols["rom_sums"] + self.symbols["rom_slices"]
        if not (in_ram or ROM_START <= address < rom_end or address in list(Port)):
            raise InputError(f"nothing is at address {address}. For a constant, write #{address}.")

    def _constant(self, text: str, head: str) -> int:
        value = evaluate(text, self.symbols)
        if head in _TAKES_FLOAT or (isinstance(value, float) and head in _TAKES_EITHER):
            return int.from_bytes(struct.pack("<f", value), "little")
        return whole(text, self.symbols, range(-(2**31), 2**32), "this constant") & WORD_MASK

    def _pool(self, word: int, line: Line) -> int:
        """Equal constants are not shared, so that one flip cannot mislead two computations."""
        address = self._next_address + len(self.constants)
        self.constants.append(word)
        self.origins[address] = Line(line.number, f"constant of: {line.text}")
        return address

    def _watch(self, at: int, statement: _Statement) -> int:
        self.sections += 1
        if self.sections > _MOST_SECTIONS:
            raise InputError(f"the watchdog counts at most {_MOST_SECTIONS} sections.")
        if statement.operands:
            cycles = range(FRAME_CYCLES + 1)
            least = whole(statement.operands[0], self.symbols, cycles, "the least time")
            most = whole(statement.operands[1], self.symbols, cycles[least:], "the most time")
        else:
            least = most = self._section_cycles(at)
        address = self._pool(least << 16 | most, statement.line)
        return encode(Op.WATCH, self.sections, self.sections - 1, address=address)

    def _section_cycles(self, at: int) -> int:
        cycles = 0
        for statement in self.statements[at + 1 :]:
            if statement.head in ("watch", "wait"):
                return cycles
            if statement.head in _JUMPS or statement.head == ".word":
                raise InputError(
                    f"line {statement.line.number} makes this section's time unknown. "
                    "Give it in cycles: watch least, most"
                )
            cycles += FUNCTION_CYCLES if Op[statement.head.upper()] in SLOW_OPS else 1
        raise InputError("no watch or wait ends this section. Add one.")
