"""An upset as a user gives it, checked against a program and turned into fault records."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bitsim.computer.architecture import OUTPUT_WORDS, RAM_START, REGISTERS, WORD_BITS
from bitsim.computer.injection import ALU, FAULT, FOR_GOOD, PC
from bitsim.computer.program import Program
from bitsim.errors import InputError, suggestion

PARTS = ("register", "pc", "ram", "rom", "alu")
KINDS = ("flip", "stuck_bit")
_NUMBER = r"0x[0-9a-f]{1,16}|\d{1,20}"
_NAME_AND_OFFSET = re.compile(rf"(\w+)\s*(?:\+\s*({_NUMBER}))?")


class Upset(NamedTuple):
    """`computer` counts from 0. `address` counts from the part's first word, or is a name."""

    computer: int
    part: str
    kind: str
    bit: int
    value: int | None = 0
    address: int | str | None = None
    frame: int = 0
    frames: int | None = None
    every: int | None = None


def fault_records(upset: Upset, program: Program, computers: int, share: float) -> NDArray[Any]:
    """One record for each word struck. `share` is how far through the frame it strikes."""
    try:
        _check(upset, computers)
        places = _places(upset, program)
    except InputError as error:
        raise InputError(f"computer{upset.computer + 1}.{upset.part}: {error}") from None
    records = np.zeros(len(places), FAULT)
    records["computer"] = upset.computer
    records["place"] = places
    records["mask"] = 1 << upset.bit
    records["stuck"] = upset.kind == "stuck_bit"
    records["value"] = bool(upset.value)
    records["frame"] = min(upset.frame, FOR_GOOD)
    records["frames"] = min(upset.frames or FOR_GOOD, FOR_GOOD)
    records["every"] = min(upset.every or FOR_GOOD, FOR_GOOD)
    records["share"] = share
    return records


def _check(upset: Upset, computers: int) -> None:
    if not 0 <= upset.computer < computers:
        raise InputError(f"there is no such unit. Raise count, now {computers}, in [computer].")
    if upset.part not in PARTS:
        raise InputError(f"no such part. {suggestion(upset.part, PARTS)}")
    if upset.kind not in KINDS:
        raise InputError(f"no kind '{upset.kind}'. {suggestion(upset.kind, KINDS)}")
    if upset.bit not in range(WORD_BITS):
        raise InputError(f"a word has no bit {upset.bit}. Choose from 0 to {WORD_BITS - 1}.")
    if upset.kind == "stuck_bit" and upset.value not in (0, 1):
        raise InputError(f"a bit sticks at 0 or 1, not at {upset.value}.")
    if upset.frame < 0:
        raise InputError("it cannot strike before the first frame.")
    if any(span is not None and span < 1 for span in (upset.frames, upset.every)):
        raise InputError("its length and its period must each be at least one frame, 0.1s.")


def _places(upset: Upset, program: Program) -> range:
    address = upset.address.strip().lower() if isinstance(upset.address, str) else upset.address
    if upset.part in ("pc", "alu"):
        if address is not None:
            raise InputError("this part has no addresses. Leave address out.")
        place = PC if upset.part == "pc" else ALU
        return range(place, place + 1)
    if upset.part == "register":
        number = "1" if address is None else str(address).removeprefix("r")
        if number not in map(str, range(1, REGISTERS)):
            raise InputError(f"no register '{address}'. Choose from 1 to 15; r0 is wired to zero.")
        return range(int(number), int(number) + 1)
    return _memory_places(upset.part, address, program)


def _memory_places(part: str, address: int | str | None, program: Program) -> range:
    fitted = program.ram if part == "ram" else program.rom
    names = {name: span for name, span in program.names.items() if span.start in fitted}
    if address is None:
        usual = "latitude_1" if part == "ram" else "navigate"
        first_variable = min(RAM_START + OUTPUT_WORDS, fitted[-1])
        fallback = first_variable if part == "ram" else program.names["frame"].start
        return names.get(usual, range(fallback, fallback + 1))
    if isinstance(address, str) and not re.fullmatch(_NUMBER, address):
        match = _NAME_AND_OFFSET.fullmatch(address)
        name = match[1] if match else address
        if match is None or name not in names:
            raise InputError(f"{part.upper()} holds no '{name}'. {suggestion(name, names)}")
        if match[2] is None:
            return names[name]
        number = names[name].start - fitted.start + _whole(match[2])
    else:
        number = _whole(address) if isinstance(address, str) else address
    if not 0 <= number < len(fitted):
        raise InputError(
            f"address {address} is outside the program's {part.upper()}, whose words count from 0 "
            f"to {len(fitted) - 1}. `bitsim upsets --listing` shows them all."
        )
    return fitted[number : number + 1]


def _whole(text: str) -> int:
    return int(text, 16 if text.startswith("0x") else 10)
