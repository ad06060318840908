"""A fault log in flash that survives a reset.

It spares the flash in three ways. A healthy boot writes nothing. A check is recorded once for each
boot. And records are only ever appended, to the newer of two small files.
"""

import os
import struct
from binascii import crc32

FORMAT = 1
RECORDS_IN_A_FILE = 64
_NEWER, _OLDER = "bitsim_lru/faults.log", "bitsim_lru/faults.old"
_SIZE = 10


def _sealed(boot: int, check: int, frame: int) -> bytes:
    record = struct.pack("<BHBI", FORMAT, boot, check, frame)
    return record + struct.pack("<H", crc32(record) & 0xFFFF)


def _content(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(RECORDS_IN_A_FILE * _SIZE)
    except OSError:
        return b""


def _remove(path: str) -> None:
    try:
        os.remove(path)
    except OSError:
        pass


class FaultLog:
    """A record is (boot, the number of the check's bit, frame). Only boots with a fault count."""

    def __init__(self) -> None:
        self._seen = 0
        self.unsaved: list[tuple[int, int, int]] = []
        earlier = self.records()
        self._boot = (earlier[-1][0] + 1) & 0xFFFF if earlier else 1

    def records(self) -> list[tuple[int, int, int]]:
        """What is in flash, oldest first. A torn or damaged record is left out."""
        found = []
        for path in (_OLDER, _NEWER):
            content = _content(path)
            for at in range(0, len(content) - _SIZE + 1, _SIZE):
                boot, check, frame = struct.unpack_from("<HBI", content, at + 1)
                if content[at : at + _SIZE] == _sealed(boot, check, frame):
                    found.append((boot, check, frame))
        return found

    def note(self, checks: int, frame: int) -> None:
        """Remember a mask of checks until `save`, which is too slow to run inside a frame."""
        fresh = checks & ~self._seen
        self._seen |= checks
        if fresh:
            self.unsaved.extend((self._boot, n, frame) for n in range(16) if fresh >> n & 1)

    def save(self) -> None:
        records, self.unsaved = self.unsaved, []
        try:
            used = len(_content(_NEWER))
            if used % _SIZE or used // _SIZE + len(records) > RECORDS_IN_A_FILE:
                _remove(_OLDER)
                os.rename(_NEWER, _OLDER)
            with open(_NEWER, "ab") as file:
                file.write(b"".join([_sealed(*record) for record in records]))
        except OSError as error:
            # A full flash must not stop the navigation.
            print("fault log not saved:", error)

    def erase(self) -> None:
        _remove(_OLDER)
        _remove(_NEWER)
        self._seen, self._boot, self.unsaved = 0, 1, []
