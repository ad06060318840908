"""All that was said on the link, with the time of each line."""

import time
from datetime import UTC, datetime


class Transcript:
    def __init__(self) -> None:
        self.started = datetime.now(UTC)
        self._began = time.monotonic()
        self._lines = ["bitsim hil transcript, format 1. > is to the board, and < from it."]

    def note(self, text: str) -> None:
        stamp = datetime.now(UTC).isoformat(timespec="milliseconds")
        line = "".join(letter if letter.isprintable() else "?" for letter in text)
        self._lines.append(f"{stamp} {time.monotonic() - self._began:8.3f}  {line}")

    def text(self) -> str:
        return "\n".join(self._lines) + "\n"
