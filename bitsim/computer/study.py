"""What `bitsim upsets` finds: a sweep, set beside the same program with checks switched off."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitsim.computer.architecture import RAM_START, ROM_START, WORD_BITS
from bitsim.computer.assembler import load_program
from bitsim.computer.injection import PC
from bitsim.computer.program import Line, Program
from bitsim.computer.sample_flight import SampleFlight
from bitsim.computer.space import SETTLING_FRAMES
from bitsim.computer.sweep import Sweep, Trials, sweep
from bitsim.errors import InputError

_FLAGS = ("wrong_after_alarm", "flagged_without_alarm", "output_changed")
_FIRST_WORDS = {"register": 0, "pc": PC, "ram": RAM_START, "rom": ROM_START}


@dataclass(frozen=True)
class Study:
    """Beside the main sweep: those `without` one check, with `only` one, and `unchecked`."""

    main: Sweep
    computers: int
    frames: int
    without: dict[str, Sweep]
    only: dict[str, Sweep]
    unchecked: Sweep | None
    notes: list[str]

    def as_dict(self) -> dict[str, Any]:
        main, program = self.main, self.main.program
        return {
            **_totals(main.flips),
            "program": {"source": program.source, "checks": program.checks, **_size(main)},
            "computers": self.computers,
            "frames": self.frames,
            "parts": {part: _totals(main.flips, rows) for part, rows in _parts(main.flips).items()},
            "stuck_alu": _totals(main.stuck_alu),
            "without_checks": _both_totals(self.unchecked),
            "checks": {name: self._check(name) for name in self._checks_at_work()},
            "vulnerable": _vulnerable(main),
            "notes": self.notes,
        }

    def silent_by_instruction(self) -> NDArray[np.int64]:
        """How many flips are silent when they strike just before each instruction."""
        flips, changes = self.main.flips, np.zeros(len(self.main.steps) + 1, np.int64)
        np.add.at(changes, flips.classes.start[flips.silent], 1)
        np.add.at(changes, flips.classes.stop[flips.silent], -1)
        return np.cumsum(changes)[:-1]

    def _checks_at_work(self) -> list[str]:
        return ["trap", *self.main.program.checks, *["voter"] * (self.computers > 1)]

    def _check(self, name: str) -> dict[str, Any]:
        found: dict[str, Any] = {
            **self.main.flips.catches(name),
            "stuck_alu": self.main.stuck_alu.catches(name),
            "cost": None,
            "without_it": _both_totals(self.without.get(name)),
            "on_its_own": _both_totals(self.only.get(name)),
        }
        if other := self.without.get(name):
            found["cost"] = {
                key: _size(self.main)[key] - size for key, size in _size(other).items()
            }
        return found


def study(
    path: Path | None,
    checks: tuple[str, ...],
    *,
    computers: int = 1,
    frames: int = 20,
    compare: bool = True,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Study:
    """Sweep a program on the sample flight. `compare` adds the sweeps with checks switched off."""
    inputs, _ = SampleFlight().fly(SETTLING_FRAMES + frames)
    fewer = {name: tuple(other for other in checks if other != name) for name in checks}
    others = [(), *fewer.values(), *((name,) for name in checks)] if compare else []
    variants = list(dict.fromkeys([checks, *others]))
    sweeps: dict[tuple[str, ...], Sweep] = {}
    notes = []

    def run(program: Program, done: int) -> Sweep:
        for earlier in sweeps.values():
            if (earlier.program.code, earlier.program.ram) == (program.code, program.ram):
                return earlier
        total = len(variants)
        return sweep(program, inputs, computers, progress=lambda at: progress(done + at, total))

    for done, variant in enumerate(variants):
        try:
            sweeps[variant] = run(load_program(path, variant), done)
        except InputError as error:
            if variant == checks:
                raise
            off = ", ".join(name for name in checks if name not in variant)
            notes.append(f"Not swept without {off}: {error}")
    without = {name: sweeps[rest] for name, rest in fewer.items() if rest in sweeps}
    only = {name: sweeps[name,] for name in checks if (name,) in sweeps}
    return Study(sweeps[checks], computers, frames, without, only, sweeps.get(()), notes)


def _totals(trials: Trials, rows: NDArray[np.bool_] | bool = True) -> dict[str, Any]:
    outcomes = trials.outcomes(rows)
    return {
        "injected": sum(outcomes.values()),
        "outcomes": outcomes,
        **{flag: trials.count(trials.results[flag] & rows) for flag in _FLAGS},
        "trials": int(np.count_nonzero(np.broadcast_to(rows, len(trials.results)))),
    }


def _both_totals(swept: Sweep | None) -> dict[str, Any] | None:
    return {**_totals(swept.flips), "stuck_alu": _totals(swept.stuck_alu)} if swept else None


def _size(swept: Sweep) -> dict[str, int]:
    return {
        "instructions": len(swept.steps),
        "cycles": swept.cycles,
        "rom_words": len(swept.program.code),
        "ram_words": swept.program.ram_words,
    }


def _part(place: int) -> str:
    if place == PC:
        return "pc"
    return "register" if place < RAM_START else "ram" if place < ROM_START else "rom"


def _parts(flips: Trials) -> dict[str, NDArray[np.bool_]]:
    places, rows = np.unique(flips.classes.faults["place"], return_inverse=True)
    parts = np.array([_part(place) for place in places])[rows]
    return {part: parts == part for part in _FIRST_WORDS}


def _vulnerable(swept: Sweep) -> list[dict[str, Any]]:
    """Each word with a silent flip, the worst first, and its count for each bit from bit 0."""
    flips, program = swept.flips, swept.program
    places, rows = np.unique(flips.classes.faults["place"][flips.silent], return_inverse=True)
    counts = np.zeros((len(places), WORD_BITS), np.int64)
    np.add.at(counts, (rows, flips.classes.bits[flips.silent]), flips.weights[flips.silent])
    words = []
    for place, by_bit in zip(places.tolist(), counts.tolist(), strict=True):
        line = program.origins.get(place, Line(0, ""))
        words.append(
            {
                "part": _part(place),
                "address": None if place == PC else place - _FIRST_WORDS[_part(place)],
                "name": "pc" if place == PC else program.name_of(place),
                "line": line.number or None,
                "source": line.text,
                "silent": sum(by_bit),
                "by_bit": by_bit,
            }
        )
    return sorted(words, key=lambda word: -word["silent"])
