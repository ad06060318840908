"""What the assembler and the machine agree on: the memory map, the instructions, their cost.

An instruction is one word: opcode (bits 31-24), register d (23-20), register a (19-16), index
register (15-12) and address (11-0). Its operand is the word at address + index. The registers are
the first 16 addresses, so an operand can be a register, a port, RAM or ROM alike.
"""

import math
from enum import IntEnum

WORD_BITS = 32
WORD_MASK = 0xFFFF_FFFF
REGISTERS = 16
RAM_START = 0x020
ROM_START = 0x400
MEMORY_WORDS = 0x1000

FRAME_CYCLES = 10_000
FUNCTION_CYCLES = 10
# An angle is a whole number that wraps with the word: 2^32 counts are one turn, 9 mm on the ground.
COUNTS_PER_RADIAN = 2**31 / math.pi

# The first words of ROM are jumps to these labels.
VECTORS = ("reset", "frame", "recover")
RESET_VECTOR, FRAME_VECTOR, RECOVER_VECTOR = range(ROM_START, ROM_START + len(VECTORS))
CHECKSUM_SLICE = 16

# The first words of RAM are what `publish` sends.
OUTPUT_NAMES = ("out_latitude", "out_longitude", "out_distance", "out_bearing", "out_valid")
OUTPUT_WORDS = len(OUTPUT_NAMES)
LATITUDE_WORD, LONGITUDE_WORD, DISTANCE_WORD, BEARING_WORD, VALID_WORD = range(OUTPUT_WORDS)


class Port(IntEnum):
    FRAME = REGISTERS
    LATITUDE = 17
    LONGITUDE = 18
    NORTH = 19
    EAST = 20
    HEADING = 21
    ACCELERATION = 22
    INERTIAL_VALID = 23
    GNSS_LATITUDE = 24
    GNSS_LONGITUDE = 25
    GNSS_VALID = 26
    WAYPOINT_LATITUDE = 27
    WAYPOINT_LONGITUDE = 28


class Op(IntEnum):
    """Users' programs are stored as text, so these numbers are free to change."""

    ADD = 1
    SUB = 2
    MUL = 3
    REM = 4
    AND = 5
    OR = 6
    XOR = 7
    SHL = 8
    SAR = 9
    MIN = 10
    MAX = 11
    LESS = 12
    FADD = 13
    FSUB = 14
    FMUL = 15
    FDIV = 16
    FMIN = 17
    FMAX = 18
    FLESS = 19
    FABS = 20
    ITOF = 21
    FTOI = 22
    SQRT = 23
    SIN = 24
    COS = 25
    ATAN2 = 26
    LOAD = 27
    LOADIF = 28
    STORE = 29
    CALL = 30
    JZ = 31
    JNZ = 32
    SAME = 33
    WITHIN = 34
    WATCH = 35
    # No single flip turns another instruction into one of these two.
    WAIT = 0x66
    PUBLISH = 0x78


SLOW_OPS = frozenset({Op.SQRT, Op.SIN, Op.COS, Op.ATAN2})


def encode(op: Op, d: int = 0, a: int = 0, index: int = 0, address: int = 0) -> int:
    return op << 24 | d << 20 | a << 16 | index << 12 | address


def decode(word: int) -> tuple[int, int, int, int, int]:
    """What `encode` took."""
    return word >> 24, word >> 20 & 15, word >> 16 & 15, word >> 12 & 15, word & 0xFFF
