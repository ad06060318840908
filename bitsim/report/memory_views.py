"""Views of the fault memory, in the style of a cockpit's maintenance pages."""

from collections.abc import Sequence
from dataclasses import replace

from bitsim.maintenance.memory import Leg
from bitsim.maintenance.messages import Message
from bitsim.report import terminal
from bitsim.report.messages import clock, counted, nature_of, show_messages

# The text of one ACARS block.
ACARS_LIMIT = 220
LEGS_HEADER = ("Leg", "Time", "Phase", "Suspects", "Finding", "Code", "Class", "Nature")


def about_one_lru(legs: Sequence[Leg], lru: str) -> list[Leg]:
    cut = [
        replace(leg, messages=tuple(m for m in leg.messages if lru in m.suspects)) for leg in legs
    ]
    return [leg for leg in cut if leg.messages or lru in leg.replaced]


def leg_name(leg: Leg) -> str:
    return f"{'leg' if leg.kind == 'flight' else leg.kind} {leg.number}"


def leg_rows(legs: Sequence[Leg]) -> list[list[object]]:
    rows: list[list[object]] = []
    for leg in legs:
        rows += [
            [
                *(leg_name(leg), clock(m.time_s), m.phase, " or ".join(m.suspects), m.text),
                *(m.code, m.fault_class, nature_of(m)),
            ]
            for m in leg.messages
        ]
        if not leg.messages:
            rows.append([leg_name(leg), "", "", "", "no messages", "", "", ""])
        if leg.replaced:
            rows.append([leg_name(leg), "", "", ", ".join(leg.replaced), "replaced", "", "", ""])
    return rows


def show_leg(leg: Leg) -> None:
    terminal.say(f"Last leg report: {leg_name(leg)}, {leg.name}", "bold")
    terminal.say(f"{clock(leg.duration_s)}, stored {leg.stored_at}")
    terminal.say()
    show_messages(leg.messages)


def show_legs(title: str, legs: Sequence[Leg]) -> None:
    terminal.say(title, "bold")
    if legs:
        terminal.table(LEGS_HEADER, leg_rows(legs))
    else:
        terminal.say("Nothing is stored.")


def show_ground_test(replaced: Sequence[str], messages: Sequence[Message]) -> None:
    terminal.say(f"Ground test, after replacing {', '.join(replaced) or 'nothing'}", "bold")
    terminal.say()
    show_messages(messages)
    terminal.say()
    if messages:
        terminal.say(f"NOT FIT TO GO: {counted(len(messages), 'fault')} found.", "bold red")
    else:
        terminal.say("FIT TO GO", "bold green")


def acars_text(leg: Leg) -> str:
    """The gravest messages first, in as many lines as one block holds."""
    head = f"PFR LEG {leg.number} {clock(leg.duration_s)} FAULTS {len(leg.messages)}"
    lines = [
        f"{clock(m.time_s)} {m.code} {'/'.join(m.suspects)} C{m.fault_class} {m.nature[:4]}".upper()
        for m in sorted(leg.messages, key=lambda message: message.fault_class)
    ]
    for kept in range(len(lines), 0, -1):
        more = [f"{len(lines) - kept} MORE"] * (kept < len(lines))
        if len(text := "\n".join([head, *lines[:kept], *more])) <= ACARS_LIMIT:
            return text
    return head
