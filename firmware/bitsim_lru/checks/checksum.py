"""Code checksum: the files in flash against the CRC-32s that were stored beside them."""

from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def fails(expected: dict[str, int], buffer: bytearray, between: "Callable[[], None]") -> bool:
    """`between` runs after each read into `buffer`, which suits feeding a watchdog."""
    view = memoryview(buffer)
    for path, wanted in expected.items():
        crc = 0
        try:
            with open(path, "rb") as file:
                while size := file.readinto(buffer):
                    between()
                    crc = crc32(view[:size], crc)
        except OSError:
            return True
        if crc != wanted:
            return True
    return not expected
