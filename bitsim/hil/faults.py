"""The faults that a board can inject into itself, by name."""

import math
from typing import Any, Literal, Self

from pydantic import Field, StrictInt, model_validator

from bitsim.errors import InputError, suggestion
from bitsim.hil import protocol
from bitsim.inputs.documents import Duration, Section, validate
from bitsim.inputs.quantities import parse_quantity

# The place in each tuple is the number on the link.
RESULTS = ("heading", "angle", "sine", "cosine", "move.north", "move.east", "sum.north", "sum.east")
SELF_TESTED = ("ram", "code", "arithmetic")
_CELLS = ("north", "east", "lost", "excluded", "strikes1", "strikes2", "strikes3")
MEMORY = (*RESULTS, *SELF_TESTED, *(f"{cell}.copy{n}" for cell in _CELLS for n in (1, 2, 3)))
SECTIONS = tuple(f"section.{name}" for name in ("load", "vote", "trig", "move", "add"))
# The host spoils these itself, in what it sends.
LANES = ("lane1", "lane2", "lane3")

_KINDS = {
    "flip": (MEMORY, {"bit"}),
    "stuck_bit": (MEMORY, {"bit", "value"}),
    "overrun": (SECTIONS, {"size"}),
    "hang": (SECTIONS, set()),
    "bias": (LANES, {"size"}),
    "dead": (LANES, set()),
}
_LONGEST_OVERRUN = 0.5
_LATEST = 1_000_000


class BoardFault(Section):
    target: str
    kind: str
    bit: StrictInt | None = Field(None, ge=0)
    value: Literal[0, 1] | None = None
    size: str | None = None
    at: Duration = Field(0.0, ge=0, le=_LATEST)
    lasts: Duration | None = Field(None, alias="for", gt=0, le=_LATEST)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind not in _KINDS:
            raise ValueError(f"unknown kind '{self.kind}'. {suggestion(self.kind, _KINDS)}")
        targets, needed = _KINDS[self.kind]
        if self.target not in targets:
            raise ValueError(
                f"{self.kind} has no target '{self.target}'. {suggestion(self.target, targets)}"
            )
        for key in ("bit", "value", "size"):
            if (getattr(self, key) is None) == (key in needed):
                raise ValueError(f"{self.kind} {'needs' if key in needed else 'takes no'} '{key}'.")
        if self.lasts is not None and self.kind in ("flip", "hang"):
            raise ValueError(f"a {self.kind} happens once, so it takes no 'for'.")
        highest = 7 if self.target in ("ram", "code") else 28
        if (self.bit or 0) > highest:
            raise ValueError(f"the bits of {self.target} are 0 to {highest}, not {self.bit}.")
        if self.size is not None:
            amount = self.amount
            if self.kind == "bias" and abs(amount) > math.tau:
                raise ValueError(f"a bias is at most 360deg, not {self.size}.")
            if self.kind == "overrun" and not 0.001 <= amount <= _LONGEST_OVERRUN:
                raise ValueError(f"an overrun is 1ms to {_LONGEST_OVERRUN:g}s, not {self.size}.")
        return self

    @property
    def amount(self) -> float:
        """The size, in seconds or radians."""
        return parse_quantity(self.size, "ms" if self.kind == "overrun" else "deg")

    @property
    def first_frame(self) -> int:
        return round(self.at / protocol.FRAME_PERIOD)

    def acts_in(self, frame: int) -> bool:
        since = frame - self.first_frame
        if self.kind in ("flip", "hang"):
            return since == 0
        if self.lasts is None:
            return since >= 0
        return 0 <= since < max(1, round(self.lasts / protocol.FRAME_PERIOD))

    def payload(self) -> bytes:
        if self.target in LANES:
            raise InputError(f"{self}: a lane is an input. Change the counts that you send.")
        if self.target in MEMORY:
            kind = 0 if self.value is None else 1 + self.value
            return protocol.INJECT.pack(kind, MEMORY.index(self.target), self.bit)
        kind, milliseconds = (4, 0) if self.kind == "hang" else (3, round(1000 * self.amount))
        return protocol.INJECT.pack(kind, SECTIONS.index(self.target), milliseconds)

    def __str__(self) -> str:
        keys = {"bit": self.bit, "value": self.value, "size": self.size}
        keys["at"] = f"{self.at:g}s" if self.at else None
        keys["for"] = f"{self.lasts:g}s" if self.lasts else None
        given = (f"{key}={value}" for key, value in keys.items() if value is not None)
        return " ".join([self.target, self.kind, *given])


def parse_board_fault(spec: str) -> BoardFault:
    """Read `TARGET KIND [key=value]...`, such as "sine flip bit=12 at=300s"."""
    words = spec.split()
    if len(words) < 2 or "=" not in "".join(words[2:3] or "="):
        raise InputError(f"'{spec}': write a board fault like \"sine flip bit=12 at=300s\".")
    fields: dict[str, Any] = {"target": words[0].lower(), "kind": words[1].lower()}
    key = ""
    for word in words[2:]:
        if "=" not in word:
            # The unit of a quantity that was written with a space.
            fields[key] = f"{fields[key]}{word}"
            continue
        key, _, value = word.partition("=")
        if key in fields:
            raise InputError(f"'{spec}': '{key}' is given twice.")
        fields[key] = int(value[:9]) if key in ("bit", "value") and value.isdecimal() else value
    return validate(fields, BoardFault, f"'{spec}'")
