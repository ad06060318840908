"""Delimited text split into cells, kept as one block of bytes so that a large log stays small."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bitsim.errors import InputError

COLUMN_LIMIT = 20_000
CELL_LIMIT = 30_000_000
_ROW_END, _CELL_END = "\x1e", "\x1f"
_DELIMITERS = "\t;|,"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_FENCE = re.compile(r"\A\s*```\w*(?=\n)")
_CHUNK = 1 << 22
_WIDEST_NUMBER = 48


class Grid:
    """Rows count from 0 and include blank ones, so row `n` is the file's row `n + 1`."""

    def __init__(self, text: str, source: str, delimiter: str | None = None) -> None:
        if fence := _FENCE.match(text):
            text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
        if declared := _SEP_LINE.match(text):
            delimiter, text = declared[1], text[declared.end() :]
        self.delimiter = delimiter or _find_delimiter(text)
        self.ends_mid_line = not text.endswith("\n")
        self._bytes = _mark_cells(text, self.delimiter, source)
        if (
            self._bytes.count(_CELL_END.encode()) + self._bytes.count(_ROW_END.encode())
            > CELL_LIMIT
        ):
            raise InputError(f"{source}: more than the limit of {CELL_LIMIT:,} cells.")
        self._codes = np.frombuffer(self._bytes, np.uint8)
        # Cell k lies between marks k and k + 1. The text opens with a row end.
        self._marks = np.concatenate(
            [
                np.flatnonzero(self._codes[at : at + _CHUNK] | 1 == ord(_CELL_END)).astype(np.int32)
                + at
                for at in range(0, len(self._codes), _CHUNK)
            ]
        )
        self._first_cell = np.flatnonzero(self._codes[self._marks] == ord(_ROW_END))
        self.widths = np.diff(self._first_cell)
        if self.widths.max() > COLUMN_LIMIT:
            raise InputError(
                f"{source}: row {self.widths.argmax() + 1} has more than the limit of "
                f"{COLUMN_LIMIT:,} columns."
            )
        highest = np.maximum.reduceat(self._codes, self._marks[self._first_cell[:-1]])
        self.filled_rows = np.flatnonzero(highest > ord(" "))

    def row(self, row: int) -> list[str]:
        start, end = self._marks[self._first_cell[row : row + 2]]
        return [_tidy(cell) for cell in self._bytes[start + 1 : end].decode().split(_CELL_END)]

    def texts(self, rows: NDArray[np.intp], column: int) -> list[str]:
        starts, ends = self._spans(rows, column)
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return [_tidy(self._bytes[start:end].decode()) for start, end in spans]

    def short_cells(self, rows: NDArray[np.intp], column: int) -> NDArray[np.bytes_] | None:
        """A column with no Python object made for each cell, or None if one is too long."""
        starts, ends = self._spans(rows, column)
        width = max(3, int((ends - starts).max(initial=0)))
        if width > _WIDEST_NUMBER:
            return None
        block = np.lib.stride_tricks.sliding_window_view(self._codes, width)[starts]
        block *= np.arange(width) < (ends - starts)[:, None]
        return block.view(f"S{width}")[:, 0]

    def overflowing(self, rows: NDArray[np.intp], width: int) -> NDArray[np.intp]:
        """Those of `rows` with something in a cell past the first `width`."""
        wide = rows[self.widths[rows] > width]
        if not len(wide):
            return wide
        bounds = np.column_stack([self._first_cell[wide] + width, self._first_cell[wide + 1]])
        return wide[np.maximum.reduceat(self._codes, self._marks[bounds.ravel()])[::2] > ord(" ")]

    def _spans(
        self, rows: NDArray[np.intp], column: int
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        present = self.widths[rows] > column
        cells = np.where(present, self._first_cell[rows] + column, 0)
        starts = self._marks[cells] + 1
        return starts, np.where(present, self._marks[cells + 1], starts)


def _tidy(cell: str) -> str:
    cell = cell.strip()
    # The apostrophe that keeps a spreadsheet from running the text is not part of it.
    if cell.startswith("'") and cell[1:].lstrip().startswith(("=", "+", "-", "@")):
        return cell[1:].lstrip()
    return cell


def _find_delimiter(text: str) -> str:
    """The one that splits most lines alike. A comma may be a decimal mark, so it loses a tie."""
    sample = re.sub(r'"[^"]*"', "q", text[:400_000])
    lines = [line for line in sample.split("\n") if line.strip() and line[0] != "#"][:300]
    # One column of numbers with decimal commas, under a name.
    with_comma = [line for line in lines if "," in line]
    lone = all(re.fullmatch(r"\s*-?\d+,\d+\s*", line) for line in with_comma)
    if lone and with_comma and "," not in lines[0]:
        return "\t"
    scores = {}
    for delimiter in _DELIMITERS:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        scores[delimiter] = max(counts.values(), default=0) + counts.total()
    best = max(scores, key=lambda mark: scores[mark] * (0.9 if mark == "," else 1))
    if scores[best] >= len(lines) / 2:
        return best
    # Spaces delimit only where most lines hold several numbers. Otherwise it is one column.
    numeric = re.compile(r"(?<!\S)[-+]?\d+\.\d+(?!\S)")
    if sum(len(numeric.findall(line)) > 1 for line in lines) > len(lines) / 2:
        return " "
    return best


def _mark_cells(text: str, delimiter: str, source: str) -> bytes:
    for space in (_ROW_END, _CELL_END, "\xa0"):
        text = text.replace(space, " ")
    if delimiter == " ":
        text = re.sub(r"(?m)^ +", "", text)
    block = io.BytesIO()
    if '"' in text or delimiter == " " or not delimiter.isascii():
        for cells in _quoted_rows(text, delimiter, source):
            block.write((_ROW_END + _CELL_END.join(cells)).encode())
    else:
        marks = bytes.maketrans(f"\n{delimiter}".encode(), (_ROW_END + _CELL_END).encode())
        block.write(_ROW_END.encode())
        for at in range(0, len(text), _CHUNK):
            block.write(text[at : at + _CHUNK].encode().translate(marks))
    block.write(_ROW_END.encode() + b" " * _WIDEST_NUMBER)
    return block.getvalue()


def _quoted_rows(text: str, delimiter: str, source: str) -> Iterator[list[str]]:
    # A last line of our own shows whether the text ended inside quotes.
    lines = (line[0] for line in re.finditer(r"[^\n]*\n", f"{text}\n{_ROW_END}\n"))
    count = 0
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            if cells == [_ROW_END]:
                return
            if cells and _ROW_END in cells[-1]:
                if cells[-1].count("\n") > 2:
                    break
                yield cells[:-1]
                return
            count += 1
            yield cells
    except (csv.Error, ValueError):
        pass
    raise InputError(f'{source}: row {count + 1} opens a quote (") and never closes it.')
