"""The text of a program, reduced to plain statements: comments, conditions and macros go."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from bitsim.computer.expressions import evaluate
from bitsim.computer.program import Line
from bitsim.errors import InputError, suggestion

NAME = re.compile(r"[a-z_][a-z0-9_]*")
_LABEL = re.compile(r"([\w{}]+)\s*:\s*(.*)")
_PARAMETER = re.compile(r"\{(\w*)\}")
_LONGEST_STATEMENT = 400
_DEEPEST_MACRO = 16
_MOST_STATEMENTS = 50_000


class LineError(InputError):
    """An error that already names its line."""


@contextmanager
def blame(source: str, line: Line) -> Iterator[None]:
    try:
        yield
    except LineError:
        raise
    except InputError as error:
        raise LineError(f"{source}, {line.place}: {error}") from None


def split(statement: str) -> tuple[str, list[str]]:
    """A statement's first word, and its operands."""
    head, _, rest = statement.partition(" ")
    return head, [operand.strip() for operand in rest.split(",")] if rest else []


def expand(text: str, source: str, switches: Mapping[str, int]) -> list[Line]:
    """Labels come out as statements of their own. Case does not matter."""
    lines = []
    for number, written in enumerate(text.split("\n"), 1):
        statement = " ".join(written.partition(";")[0].lower().split())
        with blame(source, Line(number, statement)):
            if len(statement) > _LONGEST_STATEMENT:
                raise InputError(f"a statement has at most {_LONGEST_STATEMENT} characters.")
        while label := _LABEL.fullmatch(statement):
            lines.append(Line(number, f"{label[1]}:"))
            statement = label[2]
        if statement:
            lines.append(Line(number, statement))
    return list(_Expander(source, switches).run(lines, depth=0))


@dataclass
class _Macro:
    parameters: list[str]
    body: list[Line]


@dataclass
class _Condition:
    line: Line
    holds: bool
    in_else: bool = False


@dataclass
class _Expander:
    source: str
    switches: Mapping[str, int]
    macros: dict[str, _Macro] = field(default_factory=dict)
    statements: int = 0

    def run(self, lines: list[Line], depth: int) -> Iterator[Line]:
        conditions: list[_Condition] = []
        remaining = iter(lines)
        for line in remaining:
            head, _ = split(line.text)
            with blame(self.source, line):
                self.statements += 1
                if self.statements > _MOST_STATEMENTS:
                    raise InputError(f"the program grows past {_MOST_STATEMENTS:,} statements.")
                if head in (".if", ".else", ".endif"):
                    self._branch(line, conditions)
                elif not all(condition.holds for condition in conditions):
                    continue
                elif head == ".macro":
                    self._define(line, remaining)
                elif head == ".endmacro":
                    raise InputError("there is no .macro for it to end.")
                elif head in self.macros:
                    yield from self.run(self._call(line, depth), depth + 1)
                else:
                    yield line
        if conditions:
            with blame(self.source, conditions[-1].line):
                raise InputError("it has no .endif. Add one.")

    def _branch(self, line: Line, conditions: list[_Condition]) -> None:
        head, _, test = line.text.partition(" ")
        if head == ".if":
            conditions.append(_Condition(line, bool(evaluate(test, self.switches))))
        elif test:
            raise InputError("nothing may follow it on the line.")
        elif not conditions or (head == ".else" and conditions[-1].in_else):
            raise InputError("there is no .if for it to belong to.")
        elif head == ".else":
            conditions[-1].holds, conditions[-1].in_else = not conditions[-1].holds, True
        else:
            conditions.pop()

    def _define(self, line: Line, remaining: Iterator[Line]) -> None:
        name, parameters = split(line.text.removeprefix(".macro").strip())
        if not all(map(NAME.fullmatch, [name, *parameters])):
            raise InputError("write it like: .macro name first, second")
        if name in self.macros:
            raise InputError(f"the macro '{name}' is already defined. Choose another name.")
        body: list[Line] = []
        for inner in remaining:
            if inner.text == ".endmacro":
                self.macros[name] = _Macro(parameters, body)
                return
            with blame(self.source, inner):
                for used in _PARAMETER.findall(inner.text):
                    if used not in parameters:
                        raise InputError(f"no parameter '{used}'. {suggestion(used, parameters)}")
            body.append(inner)
        raise InputError("it has no .endmacro. Add one.")

    def _call(self, call: Line, depth: int) -> list[Line]:
        name, arguments = split(call.text)
        macro = self.macros[name]
        if depth >= _DEEPEST_MACRO:
            raise InputError(f"macros nest over {_DEEPEST_MACRO} deep. Does one call itself?")
        if len(arguments) != len(macro.parameters):
            raise InputError(f"write it like: {name} {', '.join(macro.parameters)}")
        given = dict(zip(macro.parameters, arguments, strict=True))
        body = [
            Line(line.number, _PARAMETER.sub(lambda used: given[used[1]], line.text), call.number)
            for line in macro.body
        ]
        if any(len(line.text) > _LONGEST_STATEMENT for line in body):
            raise InputError(f"it makes a statement of over {_LONGEST_STATEMENT} characters.")
        return body
