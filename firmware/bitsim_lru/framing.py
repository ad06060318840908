"""Packets on the line: a CRC-32, then COBS, then an escape for each byte that a REPL acts on."""

import struct
from binascii import crc32

LONGEST = 128
ESCAPE = 0x7D
_RESERVED = (1, 2, 3, 4, 5, 0x0A, 0x0D, ESCAPE)


def encode(packet: bytes) -> bytearray:
    """`packet` must be shorter than LONGEST - 4, so no COBS block is ever full."""
    frame = bytearray(1)
    for block in (packet + struct.pack("<I", crc32(packet))).split(b"\0"):
        for byte in bytes((len(block) + 1,)) + block:
            if byte in _RESERVED:
                frame.append(ESCAPE)
                byte ^= 0x20
            frame.append(byte)
    frame.append(0)
    return frame


class Decoder:
    """Takes one byte at a time, into a buffer that never grows."""

    def __init__(self) -> None:
        self._body = bytearray(LONGEST)
        self._size = 0
        self._escaped = False

    def feed(self, byte: int) -> bytes | None:
        """A packet when `byte` ends a sound frame, b"" when it ends a damaged one, else None."""
        if byte == 0:
            size, escaped = self._size, self._escaped
            self._size, self._escaped = 0, False
            if escaped or size > LONGEST:
                return b""
            return self._unpack(size) if size else None
        if byte == ESCAPE and not self._escaped:
            self._escaped = True
            return None
        if self._size < LONGEST:
            self._body[self._size] = byte ^ 0x20 if self._escaped else byte
        if self._size <= LONGEST:
            self._size += 1
        self._escaped = False
        return None

    def _unpack(self, size: int) -> bytes:
        # Each COBS code gives the distance to the next, and stands where a zero stood.
        body, at = self._body, 0
        while at < size:
            distance = body[at]
            if distance == 0:
                return b""
            body[at] = 0
            at += distance
        if at != size or size < 8:
            return b""
        packet = bytes(body[1 : size - 4])
        return packet if crc32(packet) == struct.unpack_from("<I", body, size - 4)[0] else b""
