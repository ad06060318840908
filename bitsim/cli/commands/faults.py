import itertools

import typer

from bitsim.cli.common import JsonFlag, OutOption, deliver


def faults(out: OutOption = None, as_json: JsonFlag = False) -> None:
    """List the faults that can be injected, the monitors and the computer's checks.

    \b
    bitsim faults
    """
    from bitsim.bite.monitors import MONITORS
    from bitsim.computer.checks import CHECKS
    from bitsim.faults.listing import list_kinds
    from bitsim.report import terminal

    kinds = list_kinds()
    monitors = {monitor.name: monitor.finding for monitor in MONITORS}

    def show() -> None:
        terminal.say(
            'Write TARGET KIND [key=value]..., as in "ins2.gyro.z bias size=0.1deg/s at=300s".'
        )
        terminal.say(
            "at= is the onset. for= makes a fault transient, and every= with it intermittent."
        )
        for targets, own in itertools.groupby(kinds, lambda kind: kind["targets"]):
            terminal.heading(targets)
            terminal.table((), [(kind["usage"].ljust(33), kind["summary"]) for kind in own])
        for title, table in (("Monitors", monitors), ("The computer's checks", CHECKS)):
            terminal.heading(title)
            terminal.table((), table.items())

    deliver(
        {"faults": kinds, "monitors": monitors, "checks": CHECKS}, show, as_json=as_json, out=out
    )


def register(app: typer.Typer) -> None:
    app.command()(faults)
