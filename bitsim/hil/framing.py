"""Packets on the line: a CRC-32, then COBS, then an escape for each byte that a REPL acts on."""

import re
from typing import NamedTuple

from cobs import cobs
from crcmod.predefined import mkCrcFun

LONGEST = 128
_KEPT = 2000
_RESERVED = re.compile(rb"[\x01-\x05\n\r\x7d]")
_ESCAPED = re.compile(rb"\x7d(.?)", re.DOTALL)

crc32 = mkCrcFun("crc-32")


def encode(packet: bytes) -> bytes:
    body = cobs.encode(packet + crc32(packet).to_bytes(4, "little"))
    return b"\0" + _RESERVED.sub(lambda found: bytes((0x7D, found[0][0] ^ 0x20)), body) + b"\0"


class Piece(NamedTuple):
    """What lay between two zeros. It has no packet when it is a damaged frame, or just text."""

    raw: bytes
    packet: bytes | None


class Decoder:
    """Takes the stream in cuts of any size. `pending` is the end of what followed the last zero."""

    def __init__(self) -> None:
        self.pending = b""

    def feed(self, data: bytes) -> list[Piece]:
        *whole, rest = (self.pending + data).split(b"\0")
        self.pending = rest[-_KEPT:]
        return [Piece(raw, _unpack(raw)) for raw in whole if raw]


def _unpack(raw: bytes) -> bytes | None:
    # An escape with nothing after it becomes a zero, which COBS refuses.
    body = _ESCAPED.sub(lambda found: bytes((found[1][0] ^ 0x20 if found[1] else 0,)), raw)
    if not 8 <= len(body) <= LONGEST or 0 in body:
        return None
    try:
        sealed = cobs.decode(body)
    except cobs.DecodeError:
        return None
    return sealed[:-4] if crc32(sealed[:-4]) == int.from_bytes(sealed[-4:], "little") else None
