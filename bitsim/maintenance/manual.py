"""What a maintenance manual would say: ATA numbers, codes, classes and actions.

The chapters are the real ones (34 is navigation, 24 electrical power). The sections and the codes
are bitsim's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

from bitsim.bite.monitors import ALL_DISAGREE, MONITORS, REPLAY_MONITORS
from bitsim.maintenance.messages import Nature


class UnitType(NamedTuple):
    ata: str
    cockpit_effect: bool
    """Whether the crew would notice its loss."""
    check_first: str = ""


# In the order in which equal suspects are ranked: the more intricate unit first.
UNIT_TYPES = {
    "ins": UnitType("34-45", True),
    "imu": UnitType("34-45", True, "its mounting"),
    "computer": UnitType("34-61", True),
    "board": UnitType("34-61", True),
    "airdata": UnitType("34-11", True, "the pitot and static lines"),
    "gyrocompass": UnitType("34-22", False),
    "gnss": UnitType("34-58", True, "the antenna, and for reports of interference"),
    "magcompass": UnitType("34-23", False, "for magnetic material near it"),
    "mag": UnitType("34-23", False, "for magnetic material and power cables near it"),
    "power": UnitType("24-60", True),
}
SELF_TEST = "self_test"
_MONITORS = {monitor.name: monitor for monitor in (*MONITORS, *REPLAY_MONITORS)}
_COMPUTER_CODE, _SELF_TEST_CODE = 71, 81


def type_name(lru: str) -> str:
    return lru.rstrip("0123456789")


def ata_number(lru: str) -> str:
    return UNIT_TYPES[type_name(lru)].ata


def fault_code(lru: str, monitor: str) -> str:
    """The ATA number, the unit's position and the monitor's code, as in 3445-2-41."""
    other = _SELF_TEST_CODE if monitor == SELF_TEST else _COMPUTER_CODE
    code = _MONITORS[monitor].code if monitor in _MONITORS else other
    return f"{ata_number(lru).replace('-', '')}-{lru.removeprefix(type_name(lru)) or 1}-{code}"


def finding(monitor: str, detail: str) -> str:
    if monitor == SELF_TEST:
        return f"monitor {detail}"
    if monitor not in _MONITORS:
        return detail or f"{monitor.split('.')[-1]} check fired"
    return _MONITORS[monitor].finding + (f" ({detail})" if detail else "")


def is_internal(monitor: str) -> bool:
    return monitor.split(".")[0] in ("unit", "computer", "board", SELF_TEST)


def fault_class(suspects: Sequence[str], monitor: str, nature: Nature) -> int:
    if len(suspects) > 1:
        return 1
    if nature == "transient":
        return 3
    noticed = UNIT_TYPES[type_name(suspects[0])].cockpit_effect and monitor != SELF_TEST
    return 1 if noticed and nature == "permanent" else 2


def action(suspects: Sequence[str], monitor: str, nature: Nature) -> str:
    first = suspects[0]
    if monitor == ALL_DISAGREE:
        return "No removal. Inspect the airframe and the mounts, then test the sensors at rest."
    if len(suspects) > 1:
        rest = ", then ".join(suspects[1:])
        return f"Run the ground test. If the fault stays, replace {first}, then {rest}."
    if type_name(first) == "power":
        return f"Check the breaker, feeder and source of {first}. Leave the units on it in place."
    if nature == "transient":
        return f"No removal. Look for {first} in the previous legs, and replace it if this recurs."
    check = UNIT_TYPES[type_name(first)].check_first
    if monitor in ("bus.timeout", "bus.parity") or monitor == "unit.supply":
        check = "its connector and wiring"
    elif nature == "intermittent":
        check = check or "its connector"
    replace = f"Check {check}. If the fault stays, replace" if check else "Replace"
    return f"{replace} {first}, then run the ground test."
