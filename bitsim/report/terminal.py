"""Terminal output. Markup is off, so that users' text stays text."""

import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_PIPE_WIDTH = 120
_LOG_SECONDS = 15


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = max(console.width, _PIPE_WIDTH)
    return console


def printable(text: object) -> str:
    """Text without the control characters that would steer a terminal."""
    return _CONTROL.sub("?", str(text))


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(printable(text), style=style), soft_wrap=True)


def heading(text: str) -> None:
    say()
    say(text, "bold")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. With an empty header, it is a plain list of names and values."""
    grid = Table(box=box.SIMPLE_HEAD if header else None, show_header=bool(header), show_edge=False)
    cells = [[Text(printable(cell)) for cell in row] for row in rows]
    for name in header or [""] * max(map(len, cells), default=0):
        grid.add_column(Text(printable(name)), overflow="fold")
    for row in cells:
        grid.add_row(*row)
    _console().print(grid)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, float], None]]:
    """A bar on stderr, or a line now and then in a log. Call what it yields with (done, total)."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _log_lines(label)
        return
    columns = TextColumn(label, markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns,
        TimeRemainingColumn(),
        console=console,
        transient=True,
    ) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _log_lines(label: str) -> Callable[[float, float], None]:
    began = said = first = 0.0

    def report(done: float, total: float) -> None:
        nonlocal began, said, first
        now = time.monotonic()
        # The pace is taken from the first report on, since compiling may have come before it.
        if not began:
            began, said, first = now, now, done
        if now - said >= _LOG_SECONDS and first < done < total:
            said, left = now, (now - began) * (total - done) / (done - first)
            print(f"{label}: {done / total:.0%}, about {left:.0f} s left", file=sys.stderr)

    return report
