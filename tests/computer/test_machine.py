import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitsim.computer.assembler import assemble
from bitsim.computer.checks import CHECK_NAMES
from bitsim.computer.machine import FINISHED, OVERRUN, advance, begin_frame
from bitsim.computer.stage import new_machines

WORDS = st.integers(-(2**31), 2**31 - 1)
FLOATS = st.floats(2.0**-20, 2.0**20, width=32) | st.floats(-(2.0**20), -(2.0**-20), width=32)


def frames(body, count=1, **options):
    program = assemble(f"frame:\n{body}\npublish\nwait", **options)
    machine = new_machines(program, 1, (0, 0))[0]
    for _ in range(count):
        begin_frame(machine)
        advance(machine, 10_000)
    return machine


def result(body):
    machine = frames(body)
    assert not machine["alarms"]
    return int(machine["word"][1])


def as_float(word):
    return struct.unpack("<f", struct.pack("<I", word))[0]


def alarm(machine):
    return CHECK_NAMES[machine["first_alarm"]] if machine["alarms"] else None


@given(WORDS, WORDS)
def test_whole_numbers_agree_with_python(a, b):
    answers = {
        "add": a + b,
        "sub": a - b,
        "mul": a * b,
        "rem": (a % 2**32) % (b % 2**32) if b else a,
        "and": a & b,
        "or": a | b,
        "xor": a ^ b,
        "shl": a << (b % 32),
        "sar": a >> (b % 32),
        "min": min(a, b),
        "max": max(a, b),
        "less": -(a < b),
    }
    for name, answer in answers.items():
        assert result(f"load r2, #{a}\n{name} r1, r2, #{b}") == answer % 2**32, name


@given(FLOATS, FLOATS)
def test_floats_agree_with_python(a, b):
    answers = {"fadd": a + b, "fsub": a - b, "fmul": a * b, "fdiv": a / b}
    for name, answer in (answers | {"fmin": min(a, b), "fmax": max(a, b)}).items():
        assert as_float(result(f"load r2, #{a}\n{name} r1, r2, #{b}")) == np.float32(answer), name
    assert result(f"ftoi r1, #{a}") == round(a) % 2**32
    assert as_float(result(f"fabs r1, #{a}\nsqrt r1, r1")) == np.float32(math.sqrt(abs(a)))
    angle = round(math.atan2(a, b) / math.pi * 2**31) % 2**32
    assert result(f"load r2, #{a}\natan2 r1, r2, #{b}") == angle


@given(WORDS | st.sampled_from([0, 1, 2**30, -(2**30), 2**30 + 1, -(2**31)]))
def test_sine_and_cosine_agree_with_python(angle):
    for function in math.sin, math.cos:
        found = as_float(result(f"{function.__name__} r1, #{angle}"))
        assert found == pytest.approx(function(angle * math.pi / 2**31), rel=7e-8, abs=1e-15)


def test_a_subroutine_loops_and_returns():
    body = """
        load r2, #10
        call r15, sum
        jump done
    sum: add r1, r1, r2
        sub r2, r2, #1
        jnz r2, sum
        jz r2, [r15]
    done:"""
    assert result(body) == 55


def test_r0_stays_zero():
    assert (
        result("load r0, #5\nadd r0, r0, #7\nload r2, #1\nloadif r0, r2, r2\nadd r1, r0, r0") == 0
    )


@pytest.mark.parametrize(
    "body",
    [
        ".word 0",
        "load r1, #5000\nload r1, [r1]",
        "load r1, #frame\nstore r1, [r1]",
        "load r1, #3\nstore r1, [r1]",
        "load r1, #out_valid\njump [r1]",
        "load r1, #1\nstore r1, out_valid",
    ],
)
def test_a_bad_instruction_address_or_status_traps(body):
    machine = frames(body)
    assert (alarm(machine), machine["published"]) == ("trap", 0)


def test_not_a_number_is_within_no_bound():
    assert alarm(frames("fdiv r1, r0, r0\nwithin r1, #1e30, logical")) == "logical"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("watch\nsin r1, r1\nwatch", None),
        ("watch 3, 3\nload r1, r0\njump on\non:", None),
        ("watch 4, 9\nload r1, r0\njump on\non:", "watchdog"),
        ("watch 0, 2\nload r1, r0\njump on\non:", "watchdog"),
        ("watch 0, 50\nspin: jump spin", "watchdog"),
        ("watch 0, 50\njump last\nwatch\nlast: watch", "watchdog"),
    ],
)
def test_the_watchdog_has_a_window_and_an_order(body, expected):
    assert alarm(frames(body)) == expected


def test_without_the_watchdog_a_loop_hangs_unnoticed():
    machine = frames("watch 0, 50\nspin: jump spin", 3, checks=())
    assert (machine["phase"], alarm(machine)) == (OVERRUN, None)


def test_an_alarm_restarts_the_frame():
    fails_on_the_second_pass = "add r1, r1, #1\nand r2, r1, #1\nsame r2, #1, double"
    machine = frames(fails_on_the_second_pass, 2)
    assert (machine["phase"], alarm(machine), machine["word"][1]) == (FINISHED, "double", 3)
