"""The code that only a board runs, in real MicroPython with a stand-in `machine` module."""

import shutil
from pathlib import Path

import pytest

from bitsim.hil.framing import Decoder, encode

BOOT = """
import machine, time
from bitsim_lru.fault_log import FaultLog
from bitsim_lru.port import Port, open_port
from bitsim_lru.unit import Unit

class Clock:
    now = (1 << 30) - 250
    ticks_ms = lambda self: self.now
    ticks_us = lambda self: self.now * 1000 % (1 << 30)
    ticks_diff = lambda self, a, b: (a - b + (1 << 29)) % (1 << 30) - (1 << 29)

import bitsim_lru.port
clock = bitsim_lru.port.time = Clock()

def boot(config={"adc": [26, 27, 28], "led": "LED"}):
    port = open_port(config)
    assert type(port) is Port
    return Unit(port, config, port.reset_cause(), FaultLog())

def wait(unit, milliseconds):
    for _ in range(milliseconds // 20):
        clock.now = (clock.now + 20) % (1 << 30)
        unit.attend()
"""


@pytest.fixture
def board(micropython, flash):
    shutil.copy(Path(__file__).with_name("stand_in_machine.py"), flash / "machine.py")
    return lambda script: micropython(BOOT + script)


def test_with_no_host_it_votes_on_its_pins_across_the_wrap_and_lights_the_led(board):
    frames, healthy, faulty, excluded = board("""
unit = boot()
wait(unit, 1000)
healthy, machine.calls = machine.calls, []
machine.levels[27] = 60000
wait(unit, 1000)
print(json.dumps([unit.frames, healthy, machine.calls, unit.navigator.store.read(3)]))
""")
    assert frames == 20
    assert healthy.count(["watchdog", 2000]) == 1
    assert healthy.count(["feed"]) >= 10
    assert ["pin", "LED", True] not in healthy
    assert [call[2] for call in faulty if call[0] == "pin"] == [False] * 4 + [True] * 6
    assert excluded == 0b010


def test_the_watchdog_waits_for_a_host_so_that_a_new_board_keeps_its_repl(board):
    assert board("unit = boot({})\nwait(unit, 1000)\nprint(json.dumps(machine.calls))") == []


def test_a_healthy_boot_writes_nothing(board, flash):
    before = set(flash.rglob("*"))
    assert board("unit = boot()\nwait(unit, 1000)\nprint(unit.frames)") == 10
    assert set(flash.rglob("*")) == before


def test_a_reset_loop_stops_writing_until_a_host_calls(board):
    assert board("""
machine.cause = machine.WDT_RESET
for _ in range(20):
    unit = boot()
    wait(unit, 200)
alone = len(unit.log.records())
unit.attach()
wait(unit, 20)
print(json.dumps([alone, len(unit.log.records())]))
""") == [3, 4]


def test_the_link_runs_on_a_uart_where_byte_3_is_never_ctrl_c(board, flash):
    requests = b"\x03" + encode(b"\x10\0\0\x01bitsim?") + encode(b"\x1a\1\0") + encode(b"\x1b\2\0")
    (flash / "line").write_bytes(requests)
    (flash / "bitsim_lru/config.json").write_text('{"uart": [0, 12, 13], "adc": [26, 27, 28]}')
    opened, written, calls = board("""
import io
bitsim_lru.port.time = time
class UART(io.IOBase):
    def __init__(self, id, baudrate=9600, *, tx, rx):
        UART.opened, UART.written = [id, baudrate, tx.id, rx.id], bytearray()
        self.readinto = open("line", "rb").readinto
    def ioctl(self, request, flags):
        return flags & 1 if request == 3 else -1
    def write(self, data):
        UART.written += data
machine.UART = UART
from bitsim_lru.boot import run
run()
print(json.dumps([UART.opened, list(UART.written), machine.calls]))
""")
    assert opened == [0, 115200, 12, 13]
    damaged, hello, sample, restart = (piece.packet for piece in Decoder().feed(bytes(written)))
    assert (damaged[0], hello[0], restart[0]) == (0xFE, 0x90, 0x9B)
    assert int.from_bytes(sample[3:5], "little", signed=True) == 30000 - 32768
    assert calls[-1] == ["reset"]


def test_the_heap_does_not_grow(board):
    used = board("""
import gc, struct
from bitsim_lru import framing
from bitsim_lru.requests import Server
unit = boot({})
server, decoder, used = Server(unit), framing.Decoder(), [0, 0, 0]
server.answer(b"\\x10\\0\\0\\x01")
for n in range(1, 6001):
    request = struct.pack("<BHiiiBiBH", 0x12, n, n, n + 3, n * (n & 8), 7, 9, n & 4, 2000)
    for byte in framing.encode(request):
        packet = decoder.feed(byte) or b""
    reply = server.answer(packet)
    assert reply[0] == 0x92 and framing.encode(reply)
    unit.attend()
    if n % 2000 == 0:
        gc.collect()
        used[n // 2000 - 1] = gc.mem_alloc()
print(json.dumps(used))
""")
    # The last packets differ in size by a block or two.
    assert max(used) - min(used) <= 128
