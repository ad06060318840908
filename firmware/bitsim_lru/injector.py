"""Fault injection. It changes memory and wastes time, and tells nothing else that it did."""

from . import navigation as nav
from . import protocol as p

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .port import Port
    from .self_test import SelfTest

FLIP, STICK_LOW, STICK_HIGH, OVERRUN, HANG = range(5)
MOST_FAULTS = 8
LONGEST_OVERRUN_MS = 500


class Injector:
    def __init__(self, port: "Port") -> None:
        self._port = port
        self._places: list[tuple[int, Any, int]] = []
        self._faults: list[tuple[int, int, int, Any, int]] = []
        self.armed = False
        self.accepted = 0

    def reach_into(self, navigator: nav.Navigator, test: "SelfTest") -> None:
        """List each target, in the order of its number: the point, the memory and the index."""
        work = navigator.work
        self._places = [
            (p.VOTE, work, nav.HEADING),
            (p.VOTE, work, nav.ANGLE),
            (p.TRIG, work, nav.SINE),
            (p.TRIG, work, nav.COSINE),
            (p.MOVE, work, nav.MOVE_NORTH),
            (p.MOVE, work, nav.MOVE_EAST),
            (p.ADD, work, nav.NEW_NORTH),
            (p.ADD, work, nav.NEW_EAST),
            (p.IN_MARCH, test.ram, 341),
            (p.IN_CHECKSUM, test.code, 0),
            (p.IN_ARITHMETIC, test.answers, 2),
        ]
        for cell in range(nav.CELLS):
            self._places.extend((p.LOAD, copy, cell) for copy in navigator.store.copies)

    def add(self, kind: int, target: int, amount: int) -> None:
        if not self.armed:
            raise p.Refusal(p.NOT_ARMED)
        if len(self._faults) >= MOST_FAULTS:
            raise p.Refusal(p.TOO_MANY)
        if kind <= STICK_HIGH and target < len(self._places):
            point, memory, index = self._places[target]
            most = 7 if isinstance(memory, bytearray) else 28
        elif kind in (OVERRUN, HANG) and target <= p.ADD:
            point, memory, index, most = target, None, 0, LONGEST_OVERRUN_MS
        else:
            raise p.Refusal(p.BAD_VALUE)
        if amount > most:
            raise p.Refusal(p.BAD_VALUE)
        self._faults.append((point, kind, amount, memory, index))
        self.accepted += 1

    def clear(self) -> None:
        self._faults = []

    def disarm(self) -> None:
        self.armed = False
        self.clear()

    def reached(self, point: int) -> None:
        for fault in self._faults:
            at, kind, amount, memory, index = fault
            if at != point:
                continue
            if kind == FLIP:
                memory[index] ^= 1 << amount
                self._faults = [other for other in self._faults if other is not fault]
            elif kind == STICK_LOW:
                memory[index] &= ~(1 << amount)
            elif kind == STICK_HIGH:
                memory[index] |= 1 << amount
            elif kind == OVERRUN:
                self._spin(amount)
            else:
                while True:
                    self._port.sleep_ms(50)

    def _spin(self, milliseconds: int) -> None:
        port = self._port
        began = port.ticks_us()
        while port.ticks_diff(port.ticks_us(), began) < 1000 * milliseconds:
            pass
