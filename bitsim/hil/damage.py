"""A line that damages frames on purpose, in both directions."""

import random
from collections import Counter

from bitsim.hil.line import Wire

KINDS = ("bit flipped", "burst", "byte lost", "byte added", "cut short", "dropped", "repeated")


class DamagingWire:
    def __init__(self, wire: Wire, chance: float, seed: int) -> None:
        self.name, self.lost = wire.name, wire.lost
        self.damaged: Counter[str] = Counter()
        self._wire, self._chance, self._random = wire, chance, random.Random(seed)
        self._held = b""

    def write(self, data: bytes) -> None:
        self._wire.write(self._maybe_damage(data) if data.startswith(b"\0") else data)

    def read(self) -> bytes:
        data = self._wire.read()
        self.lost = self._wire.lost
        # A frame is held until it is whole. Text that no zero ends goes through once it pauses.
        *whole, rest = (self._held + data).split(b"\0")
        self._held = rest if data or b"\n" not in rest else b""
        frames = [self._maybe_damage(b"\0" + body + b"\0") for body in whole if body]
        return b"".join(frames) + (b"" if self._held else rest)

    def _maybe_damage(self, frame: bytes) -> bytes:
        draw = self._random
        if draw.random() >= self._chance:
            return frame
        kind, at = draw.choice(KINDS), draw.randrange(len(frame))
        self.damaged[kind] += 1
        head, tail = frame[:at], frame[at:]
        match kind:
            case "bit flipped":
                return head + bytes([tail[0] ^ 1 << draw.randrange(8)]) + tail[1:]
            case "burst":
                size = draw.randint(2, 8)
                return head + draw.randbytes(size) + tail[size:]
            case "byte lost":
                return head + tail[1:]
            case "byte added":
                # A delimiter, Ctrl-C and Ctrl-D are the bytes that could do most harm.
                return head + bytes([draw.choice((0, 3, 4, draw.randrange(256)))]) + tail
            case "cut short":
                return head
        return b"" if kind == "dropped" else frame + frame
