"""The result of a run of testbenches or proofs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from bitsim.errors import InputError, suggestion


@dataclass(frozen=True)
class Counterexample:
    """Values are Verilog literals, by the names of their ports."""

    inputs: dict[str, str]
    output: dict[str, str]
    expected: str

    def __str__(self) -> str:
        given, got = (
            ", ".join(f"{name} = {value}" for name, value in side.items())
            for side in (self.inputs, self.output)
        )
        return f"{given} gives {got}, not {self.expected}"


@dataclass(frozen=True)
class Case:
    name: str
    # What was covered, or what is claimed.
    detail: str = ""
    failure: str | None = None
    seconds: float = 0.0
    counterexample: Counterexample | None = None
    # Of a proof: the broken design on which it was seen to fail.
    fails_on: str | None = None

    @property
    def passed(self) -> bool:
        return self.failure is None


@dataclass(frozen=True)
class CaseResults:
    design: str
    tool: str
    cases: Sequence[Case]
    facts: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    log: str = ""

    @property
    def failed(self) -> int:
        return sum(not case.passed for case in self.cases)

    @property
    def passed(self) -> int:
        return len(self.cases) - self.failed

    @property
    def succeeded(self) -> bool:
        return self.passed > 0 and not self.failed

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "failed": self.failed,
            "cases": [{"passed": case.passed, **asdict(case)} for case in self.cases],
            "design": self.design,
            "tool": self.tool,
            **self.facts,
            "notes": self.notes,
        }


def chosen(names: Sequence[str], only: Sequence[str]) -> list[str]:
    """The names that contain any of the words. A word that picks nothing is an error."""
    for word in only:
        if not any(word in name for name in names):
            raise InputError(
                f"--only {word}: no case has that in its name. {suggestion(word, names)}"
            )
    return [name for name in names if not only or any(word in name for word in only)]


def literal(bits: str) -> str:
    """Bits as Verilog writes them: in hex, or in binary where some are X or Z."""
    if set(bits) <= {"0", "1"}:
        return f"{len(bits)}'h{int(bits, 2):0{(len(bits) + 3) // 4}x}"
    return f"{len(bits)}'b{bits[0].lower() if len(set(bits)) == 1 else bits.lower()}"
