"""March C-, which finds stuck bits, address faults and coupling between the bytes of a buffer."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# Upwards or not, the byte to expect, and the byte to write.
_PASSES = ((True, 0, 255), (True, 255, 0), (False, 0, 255), (False, 255, 0), (True, 0, 0))


def fails(memory: bytearray, between: "Callable[[], None]") -> bool:
    """Overwrites `memory`. `between` runs before each pass, which suits feeding a watchdog."""
    size = len(memory)
    for address in range(size):
        memory[address] = 0
    for upwards, expected, written in _PASSES:
        between()
        for address in range(size) if upwards else range(size - 1, -1, -1):
            if memory[address] != expected:
                return True
            memory[address] = written
    return False
