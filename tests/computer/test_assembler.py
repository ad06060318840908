import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitsim.computer.assembler import assemble, load_program, program_text
from bitsim.computer.checks import SWITCHABLE
from bitsim.errors import InputError


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fmull r1, r1, r2", "Did you mean 'fmul'"),
        ("add r1, r2", "write it like: add d, a, x"),
        ("add r16, r1, r2", "'r16' is not a register"),
        ("load r1, in_nort", "Did you mean 'in_north'"),
        ("load r1, 5000", "from 0 to 4095, not 5000"),
        ("load r1, 700", "nothing is at address 700"),
        ("add r1, r1, 1", "write #1"),
        ("add r1, r1, #0.5", "must be a whole number"),
        ("load r1, #1 << 32", "must be a whole number"),
        ("load r1, #1 << 99999999999", "too large"),
        ("load r1, #1e39", "too large"),
        ("load r1, #1 / 0", "divides by zero"),
        ("load r1, #2 ** 8", "not a number"),
        ("load r1, #sqrt(-1)", "not a number"),
        ("load r1, #'text'", "not a number"),
        ("load r1, r2 + 1", "'r2' is not defined"),
        ("store r1, frame", "not in RAM"),
        ("store r1, r2", r"write \[r2\]"),
        ("store r1, #4", "needs an address"),
        ("jump out_valid", "no instruction at address"),
        ("same r1, r2, dubble", "Did you mean 'double'"),
        ("frame:", "already defined"),
        (".ram r3", "already defined"),
        (".const if, 3", "reserved word"),
        (".ram 3d", "not a name"),
        (".ram table, 1000", "RAM is full"),
        (".const x", "wrong operands"),
        (".registers r0, a", "r1 to r15"),
        (".format 2", "format 2 is newer"),
        (".if tripple", "Did you mean 'triple'"),
        (".if triple", "no .endif"),
        (".else", "no .if"),
        (".macro lost", "no .endmacro"),
        ("watch 9, 3", "from 9 to 10000"),
    ],
)
def test_an_error_names_its_line(line, cause):
    with pytest.raises(InputError, match=f"mine.asm, line 3: .*{cause}"):
        assemble(f"; mine\nframe:\n{line}\npublish\nwait", source="mine.asm")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no 'frame:'"),
        ("frame: publish", "no 'wait'"),
        ("frame: wait", "no 'publish'"),
        ("frame: watch\njump frame\npublish\nwait", "line 1: .*line 2 makes .* time unknown"),
        (".macro again\nagain\n.endmacro\nagain", "line 2 .*call itself"),
        (".macro m a\nload r1, {b}\n.endmacro", "line 2: .*no parameter 'b'"),
        (".macro m a\nload {a}, r1\n.endmacro\nframe: m r99", "line 2 .in a macro used on line 4."),
        ("frame:\n" + "publish\n" * 4000, "line 3071: .*ROM is full"),
        ("frame:\n" + "load r1, #1\n" * 2000, "and ROM has 3072"),
        ("frame:\n" + "watch\n" * 16 + "wait", "line 17: .*at most 15 sections"),
        (
            ".macro m0\n.endmacro\n"
            + "".join(f".macro m{n + 1}\n" + f"m{n}\n" * 9 + ".endmacro\n" for n in range(9))
            + "m9",
            "grows past",
        ),
    ],
    ids=range(11),
)
def test_a_bad_program_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        assemble(text)


PIECES = "load add same watch wait publish jump .if .endif .macro .endmacro .ram .const .word"
PIECES += " .registers r1 x x: #1 # 1.5 - [ ] { } ( ) , , , double frame \0 é"


@given(st.lists(st.lists(st.sampled_from(PIECES.split()), max_size=6).map(" ".join), max_size=3))
def test_any_text_assembles_or_gets_an_input_error(lines):
    with contextlib.suppress(InputError):
        assert assemble("\n".join(["frame:", *lines, "publish", "wait"])).code


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_case_tabs_line_ends_and_encoding_do_not_matter(tmp_path, encoding):
    path = tmp_path / "saved.asm"
    text = program_text(None).upper().replace("    ", "\t").replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    assert load_program(path, SWITCHABLE).code == load_program(None, SWITCHABLE).code


def test_a_check_that_is_off_leaves_no_instruction():
    guarded = "frame: watch\nsame r1, r2, double\nwithin r1, r2, logical\npublish\nwait"
    assert assemble(guarded, ()).code == assemble("frame: publish\nwait").code
    assert assemble(guarded, ("double",)).code != assemble(guarded, ()).code


def test_equal_constants_have_words_of_their_own():
    assert assemble("frame: load r1, #777\nload r2, #777\npublish\nwait").code.count(777) == 2
