"""All that differs between boards: the line, the clocks, the watchdog, reset and the pins."""

import os
import select
import sys
import time

import machine
import micropython

from . import protocol as p

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TICKS_HALF = 1 << 29
_TICKS_MASK = (1 << 30) - 1


class Port:
    """A microcontroller. `config` is the content of config.json."""

    def __init__(self, config: "dict[str, Any]") -> None:
        self._watchdog: Any = None
        self._led: Any = None
        self._adcs: list[Any] = []
        self.on_console = "uart" not in config
        self._input: Any = sys.stdin.buffer
        self._output: Any = sys.stdout.buffer
        self._open_pins(config)
        self._byte = bytearray(1)
        self._poll = select.poll()
        self._poll.register(sys.stdin if self.on_console else self._input, select.POLLIN)

    def _open_pins(self, config: "dict[str, Any]") -> None:
        if "uart" in config:
            number, tx, rx = config["uart"]
            # An ESP32 takes the pins' numbers, and an RP2 takes Pins.
            if sys.platform != "esp32":
                tx, rx = machine.Pin(tx), machine.Pin(rx)
            baud = config.get("baud", 115200)
            self._input = self._output = machine.UART(number, baudrate=baud, tx=tx, rx=rx)
        if "led" in config:
            self._led = machine.Pin(config["led"], machine.Pin.OUT)
        for pin in config.get("adc", ()):
            adc: Any = machine.ADC(machine.Pin(pin))
            if hasattr(adc, "atten"):
                # Without this, an ESP32 reads full scale at about 1 V.
                adc.atten(machine.ADC.ATTN_11DB)
            self._adcs.append(adc)

    def read_byte(self, timeout_ms: int) -> int:
        """The next byte, or -1. The console blocks until a buffer is full, so it takes just one."""
        for _ in self._poll.ipoll(timeout_ms):
            return self._byte[0] if self._input.readinto(self._byte) else -1
        return -1

    def write(self, frame: bytearray) -> None:
        self._output.write(frame)

    def pass_ctrl_c(self, as_data: bool) -> None:
        if self.on_console:
            micropython.kbd_intr(-1 if as_data else 3)

    def ticks_ms(self) -> "Any":
        return time.ticks_ms()

    def ticks_us(self) -> "Any":
        return time.ticks_us()

    def ticks_diff(self, later: "Any", earlier: "Any") -> int:
        return time.ticks_diff(later, earlier)

    def sleep_ms(self, milliseconds: int) -> None:
        time.sleep_ms(milliseconds)

    def watchdog_runs(self) -> bool:
        return self._watchdog is not None

    def start_watchdog(self, timeout_ms: int) -> None:
        """Only a reset stops it."""
        self._watchdog = machine.WDT(timeout=timeout_ms)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def reset(self) -> None:
        machine.reset()

    def reset_cause(self) -> int:
        """An RP2 also says WDT_RESET after machine.reset(), which boot.py allows for."""
        causes = {machine.PWRON_RESET: p.POWER_ON, machine.WDT_RESET: p.WATCHDOG_RESET}
        return causes.get(machine.reset_cause(), p.OTHER_RESET)

    def has_channels(self) -> bool:
        return len(self._adcs) == 3

    def read_channels(self) -> tuple[int, ...]:
        """Three signed counts of 16 bits."""
        return tuple([adc.read_u16() - 32768 for adc in self._adcs])

    def show_fault(self, lit: bool) -> None:
        if self._led is not None:
            self._led.value(lit)


class VirtualPort(Port):
    """MicroPython's Unix port, run by bitsim/hil/virtual.py, which is its watchdog and its power.

    Its ticks wrap at 2**30 as a microcontroller's do, and first do so just after boot.
    """

    def __init__(self, config: "dict[str, Any]") -> None:
        super().__init__({})
        unix: Any = os
        self._cause = int(unix.getenv("BITSIM_RESET_CAUSE"))
        self._supervisor = open(int(unix.getenv("BITSIM_SUPERVISOR_FD")), "wb")  # noqa: SIM115
        self._processor_time = getattr(time, "clock")  # noqa: B009
        self._ms_origin: Any = time.ticks_ms()
        self._power = select.poll()
        self._power.register(self._supervisor, select.POLLERR | select.POLLHUP)

    def read_byte(self, timeout_ms: int) -> int:
        for _, events in self._poll.ipoll(timeout_ms):
            if events & select.POLLHUP or not self._input.readinto(self._byte):
                sys.exit(0)
            return self._byte[0]
        return -1

    def pass_ctrl_c(self, as_data: bool) -> None:
        if as_data:
            self._supervisor.write(b"0\n")

    def ticks_ms(self) -> int:
        return (time.ticks_diff(time.ticks_ms(), self._ms_origin) - 500) & _TICKS_MASK

    def ticks_us(self) -> int:
        # Processor time, because a section has not overrun when the host runs another program.
        return (int(self._processor_time() * 1000000) - 100000) & _TICKS_MASK

    def ticks_diff(self, later: int, earlier: int) -> int:
        return ((later - earlier + _TICKS_HALF) & _TICKS_MASK) - _TICKS_HALF

    def sleep_ms(self, milliseconds: int) -> None:
        if self._power.poll(milliseconds):
            sys.exit(0)

    def start_watchdog(self, timeout_ms: int) -> None:
        self._watchdog = f"{timeout_ms}\n"
        self.feed_watchdog()

    def feed_watchdog(self) -> None:
        self._supervisor.write(self._watchdog.encode())

    def reset(self) -> None:
        sys.exit(75)

    def reset_cause(self) -> int:
        return self._cause


def open_port(config: "dict[str, Any]") -> Port:
    return Port(config) if hasattr(machine, "WDT") else VirtualPort(config)
