"""A serial port that says why it will not open, and opens again after it has been lost."""

import errno
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

import serial
from serial.tools import list_ports

from bitsim.errors import ToolError

BAUD = 115200
_READ_WAIT = 0.004
_OPEN_WAIT = 2.0
_REOPEN_EVERY = 0.1
_VENDORS = {
    0x2E8A: "Raspberry Pi",
    0x303A: "Espressif",
    0xF055: "MicroPython",
    0x10C4: "CP210x bridge, as on many ESP32 boards",
    0x1A86: "CH34x bridge, as on many ESP32 boards",
}
_MISSING = "no such port. Check the cable, and list the ports with `bitsim hil ports`."
_BUSY = "the port is busy. Close the program that has it, such as Thonny, mpremote or a terminal."
_FORBIDDEN = (
    "no permission to open it. On Linux, join the port's group (sudo usermod -aG dialout $USER) "
    "and log in again. On Windows, close the program that has it."
)
_ADVICE = {
    errno.ENOENT: _MISSING,
    errno.ENODEV: _MISSING,
    errno.ENXIO: _MISSING,
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
    errno.EACCES: _FORBIDDEN,
    errno.EPERM: _FORBIDDEN,
    errno.ECONNREFUSED: "nothing listens there. Start the serial server, and check the address.",
}


class Wire(Protocol):
    name: str
    # Why the port is gone, while it is.
    lost: str | None

    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes:
        """What has come, after a wait of a few milliseconds at most."""


@dataclass(frozen=True)
class FoundPort:
    port: str
    description: str
    usb_id: str | None
    likely: str | None


def find_ports() -> list[FoundPort]:
    """The serial ports of this computer, likely boards first. None is opened."""
    found = [
        FoundPort(
            port.device,
            port.description,
            None if port.vid is None else f"{port.vid:04x}:{port.pid:04x}",
            _VENDORS.get(port.vid or 0),
        )
        for port in list_ports.comports()
    ]
    return sorted(found, key=lambda port: (port.likely is None, port.port))


class Line:
    """Any port name or URL of pyserial. While the port is lost, it is a line that is silent."""

    def __init__(self, name: str, baud: int = BAUD) -> None:
        self.name, self._baud = name, baud
        self.lost: str | None = None
        self.reopened = 0
        self._port = self._open()

    def write(self, data: bytes) -> None:
        if self.lost is None:
            try:
                self._port.write(data)
            except OSError as error:
                self._lose(error)

    def read(self) -> bytes:
        if self.lost is not None:
            self._reopen()
            return b""
        try:
            first = self._port.read(1)
            return first + self._port.read(self._port.in_waiting) if first else b""
        except OSError as error:
            self._lose(error)
            return b""

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _lose(self, error: OSError) -> None:
        self.lost = str(error)
        # At once, or Linux gives the board another name when it comes back.
        self.close()

    def _reopen(self) -> None:
        time.sleep(_REOPEN_EVERY)
        with suppress(ToolError):
            self._port = self._open()
            self.lost = None
            self.reopened += 1

    def _open(self) -> Any:
        # In a thread, because pyserial has no time limit on opening.
        opened: Future[Any] = Future()
        threading.Thread(target=self._try_to_open, args=[opened], daemon=True).start()
        try:
            return opened.result(_OPEN_WAIT)
        except TimeoutError:
            opened.add_done_callback(lambda late: late.exception() or late.result().close())
            raise ToolError(
                f"{self.name}: did not open within {_OPEN_WAIT:g} s. Check the name or address."
            ) from None

    def _try_to_open(self, opened: "Future[Any]") -> None:
        # pyserial's RFC 2217 client has no write timeout.
        write_wait = None if self.name.lower().startswith("rfc2217:") else 1.0
        try:
            opened.set_result(
                serial.serial_for_url(
                    self.name,
                    self._baud,
                    timeout=_READ_WAIT,
                    write_timeout=write_wait,
                    exclusive=True,
                )
            )
        except Exception as error:
            opened.set_exception(ToolError(f"{self.name}: {_advice(error)}"))


def _advice(error: BaseException) -> str:
    for cause in (error, error.__context__):
        if isinstance(cause, OSError) and cause.errno in _ADVICE:
            return _ADVICE[cause.errno]
    # On Windows, pyserial keeps only the text of the cause.
    for text, advice in (("FileNotFoundError", _MISSING), ("PermissionError", _FORBIDDEN)):
        if text in str(error):
            return advice
    return f"cannot be opened as a serial port ({error}). List the ports with `bitsim hil ports`."
