"""The host's decoder, and the firmware's in real MicroPython, on the same bytes."""

import json
import subprocess
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitsim.hil.framing import Decoder, crc32, encode
from bitsim.resources import bundled

SERVER = """
import json, sys
from bitsim_lru import framing
while line := sys.stdin.readline():
    action, text = json.loads(line)
    data = bytes.fromhex(text)
    if action == "encode":
        print(json.dumps(framing.encode(data).hex()))
    else:
        decoder = framing.Decoder()
        print(json.dumps([p.hex() for p in map(decoder.feed, data) if p is not None]))
"""
awkward = st.lists(st.sampled_from(b"\0\1\2\3\4\5\n\r\x20\x5d\x7d\xff"), max_size=123).map(bytes)
packets = st.one_of(st.binary(max_size=123), awkward).filter(lambda packet: len(packet) >= 3)
noise = st.one_of(st.binary(max_size=400), awkward, st.just(b"\x41" * 3000))


@pytest.fixture(scope="module")
def firmware(interpreter):
    with subprocess.Popen(
        [interpreter, "-c", SERVER],
        cwd=bundled("firmware"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def ask(action, data):
            print(json.dumps([action, data.hex()]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


def decoded(stream, cut=1 << 20):
    decoder = Decoder()
    pieces = [p for at in range(0, len(stream), cut) for p in decoder.feed(stream[at : at + cut])]
    return [(piece.packet or b"").hex() for piece in pieces]


def test_the_crc_has_its_published_check_value():
    assert crc32(b"123456789") == zlib.crc32(b"123456789") == 0xCBF43926


@given(packets)
def test_both_ends_write_the_same_frame_and_no_key_of_the_repl(firmware, packet):
    frame = encode(packet)
    assert firmware("encode", packet) == frame.hex()
    assert not set(frame[1:-1]) & set(b"\0\1\2\3\4\5\n\r")


@settings(max_examples=300)
@given(st.lists(st.tuples(noise, packets), max_size=4), noise, st.integers(1, 50))
def test_both_decoders_find_every_frame_among_arbitrary_bytes(firmware, parts, tail, cut):
    stream = b"".join(junk + encode(packet) for junk, packet in parts) + tail
    found = decoded(stream, cut)
    assert found == firmware("decode", stream)
    assert [packet for packet in found if packet] == [packet.hex() for _, packet in parts]


@given(packets, st.data())
def test_a_flipped_bit_never_gives_another_packet(firmware, packet, data):
    frame = bytearray(encode(packet))
    frame[data.draw(st.integers(0, len(frame) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    assert firmware("decode", frame) == decoded(bytes(frame))
    assert set(decoded(bytes(frame))) <= {"", packet.hex()}


def test_a_packet_past_the_limit_is_damage_to_both(firmware):
    assert firmware("decode", encode(b"a" * 124)) == decoded(encode(b"a" * 124)) == [""]
