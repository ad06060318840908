import sys
from typing import Annotated

import typer

from bitsim.cli.common import JsonFlag, deliver


def new(
    example: Annotated[str | None, typer.Argument(metavar="[EXAMPLE]")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print an example to edit. With no name, list them.

    \b
    bitsim new demo > my-flight.toml
    """
    from bitsim.examples import example_text, list_examples
    from bitsim.report import terminal

    if example is not None:
        text = example_text(example)

        def show() -> None:
            sys.stdout.write(text)

        deliver({"name": example, "text": text}, show, as_json=as_json)
        return
    columns = ("name", "command", "summary")
    rows = [(one.name, one.command, one.summary) for one in list_examples()]
    deliver(
        {"examples": [dict(zip(columns, row, strict=True)) for row in rows]},
        lambda: terminal.table(("Example", "For", "What it shows"), rows),
        as_json=as_json,
    )


def register(app: typer.Typer) -> None:
    app.command()(new)
