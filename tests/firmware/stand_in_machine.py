"""Runs in MicroPython as `machine`, with the calls and signatures that its documentation gives."""

PWRON_RESET, WDT_RESET = 1, 3
cause = PWRON_RESET
calls = []
levels = {26: 30000, 27: 30100, 28: 30050}


def reset_cause():
    return cause


def reset():
    calls.append(["reset"])


class Pin:
    OUT = 1

    def __init__(self, id, mode=-1):
        self.id = id

    def value(self, level):
        calls.append(["pin", self.id, bool(level)])


class ADC:
    def __init__(self, pin):
        self.pin = pin

    def read_u16(self):
        return levels[self.pin.id]


class WDT:
    def __init__(self, id=0, timeout=5000):
        calls.append(["watchdog", timeout])

    def feed(self):
        calls.append(["feed"])
