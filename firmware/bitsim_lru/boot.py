"""From reset to the main loop, and the ways out of it."""

import json
import os
import sys

from . import framing
from . import protocol as p
from .fault_log import FaultLog
from .port import Port, open_port
from .requests import Server
from .unit import Unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONFIG = "bitsim_lru/config.json"
# Left in flash before a reset that the firmware wants, to tell the next boot why.
_NOTE = "bitsim_lru/note"
# A frame starts with a zero. So this soon after one, byte 3 is damage and not a person's Ctrl-C.
_QUIET_MS = 500
_IDLE_MS = 20
# A line that never falls silent delays the chores by at most this many times _IDLE_MS.
_BYTES_BETWEEN_CHORES = 16


def run() -> None:
    """Returns when the REPL is wanted."""
    config = _read_config()
    port = open_port(config)
    cause, note = port.reset_cause(), _take_note()
    if note and cause != p.POWER_ON:
        if note == "repl":
            _leave_note("restart")
            return
        cause = p.COMMANDED if note == "restart" else p.OTHER_RESET
    unit = Unit(port, config, cause, FaultLog())
    print("bitsim LRU ready. Ctrl-C gives the REPL.")
    port.pass_ctrl_c(True)
    try:
        _serve(port, unit)
        note = "restart"
    except KeyboardInterrupt:
        note = "repl"
    except Exception as error:
        sys.print_exception(error)
        unit.log.note(p.CRASH, unit.frames)
        note = "crash"
    finally:
        port.pass_ctrl_c(False)
    unit.save_log()
    # The REPL would not feed the watchdog, and only a reset stops one.
    if note == "restart" or port.watchdog_runs():
        # Without a host, a crash could repeat for ever, and a note each time would wear the flash.
        if note != "crash" or not unit.looping:
            _leave_note(note)
        port.sleep_ms(50)
        port.reset()
    _leave_note("restart")


def _serve(port: Port, unit: Unit) -> None:
    """Returns when the host asks for a restart."""
    server, decoder = Server(unit), framing.Decoder()
    last_zero = None
    while not server.restart_wanted:
        unit.attend()
        if last_zero is not None and port.ticks_diff(port.ticks_ms(), last_zero) > _QUIET_MS:
            last_zero = None
        for _ in range(_BYTES_BETWEEN_CHORES):
            byte = port.read_byte(_IDLE_MS)
            if byte < 0:
                break
            if byte == 0:
                last_zero = port.ticks_ms()
            elif byte == 3 and last_zero is None and port.on_console:
                raise KeyboardInterrupt
            packet = decoder.feed(byte)
            if packet is None:
                continue
            if not packet:
                port.write(framing.encode(bytes((p.DAMAGED, 0, 0))))
            elif not packet[0] & p.REPLY:
                port.write(framing.encode(server.answer(packet)))
                if packet[0] == p.BYE:
                    last_zero = None
            break


def _read_config() -> "dict[str, Any]":
    try:
        with open(_CONFIG) as file:
            return json.load(file)
    except OSError:
        return {}


def _take_note() -> str:
    try:
        with open(_NOTE) as file:
            note = file.read()
        os.remove(_NOTE)
    except OSError:
        return ""
    return note


def _leave_note(note: str) -> None:
    try:
        with open(_NOTE, "w") as file:
            file.write(note)
    except OSError as error:
        print("note not saved:", error)
