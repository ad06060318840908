"""The names of the computer's checks."""

from collections.abc import Iterable

from bitsim.errors import InputError, suggestion

# A check's place here is its number in machine code, so add new ones at the end.
CHECKS: dict[str, str] = {
    "trap": "The machine refuses a bad instruction, address or status word",
    "double": "Computes twice, in separate code and registers, and tries again on a mismatch",
    "truncated": "Compares distance and bearing with a flat-Earth method, within a derived bound",
    "triple": "Keeps critical words in three regions, votes bit by bit, and rewrites the bad copy",
    "logical": "Limits and consistency, such as the speed rising only under acceleration",
    "identity": "Control identities, such as sin² + cos² = 1",
    "watchdog": "A time window for each section catches loops and skips, and restarts the frame",
    "active": "RAM march, ROM checksum and ALU problems, at power-up and in spare cycles",
    "voter": "Compares the outputs of redundant computers, bit for bit",
}
CHECK_NAMES = tuple(CHECKS)
# The traps and the voter are hardware, and always there.
SWITCHABLE = tuple(name for name in CHECKS if name not in ("trap", "voter"))


def parse_checks(given: str | Iterable[str]) -> tuple[str, ...]:
    """The checks that "all", "none", "NAME,NAME" or a list of names switches on."""
    parts = given.split(",") if isinstance(given, str) else given
    names = [name for part in parts if (name := str(part).strip().lower())]
    if names == ["all"]:
        return SWITCHABLE
    if names == ["none"]:
        return ()
    if isinstance(given, str) and not names:
        raise InputError("no check is named. Write all, none, or names such as double,triple.")
    for name in names:
        if name in ("all", "none"):
            raise InputError(f"'{name}' cannot be combined with other checks. Give it alone.")
        if name in CHECKS and name not in SWITCHABLE:
            raise InputError(f"'{name}' is part of the hardware and has no switch. Leave it out.")
        if name not in SWITCHABLE:
            raise InputError(f"'{name}' is not a check. {suggestion(name, SWITCHABLE)}")
    return tuple(name for name in SWITCHABLE if name in names)
