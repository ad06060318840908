"""The one reader of tables: CSV and spreadsheets, as people save them.

    table = read_table(path, expect=["time", "failed"])
    column = table.column("time")           # or table.find("time", "hours"), which may give None
    hours = table.numbers(column)           # NaN for a blank; column.unit is "h" for "Time (h)"
    raise InputError(f"{table.place(3, column)}: a time cannot be negative.")

Show `table.notes` to the user: they say which rows were left out.
"""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bitsim.errors import InputError, suggestion
from bitsim.inputs.dates import guess_time_unit, parse_times
from bitsim.inputs.grid import Grid
from bitsim.inputs.headers import (
    Column,
    describe,
    expected_names,
    find_header,
    has_values,
    is_units_row,
)
from bitsim.inputs.numbers import decimal_mark, is_missing, parse_number, parse_plain_numbers
from bitsim.inputs.quantities import unit_size
from bitsim.inputs.text import MEGABYTE, decode, read_bytes
from bitsim.inputs.workbooks import is_workbook, read_sheets

__all__ = ["TABLE_LIMIT", "Column", "Table", "parse_table", "read_table"]

TABLE_LIMIT = 100 * MEGABYTE
_HEADER_SEARCH_ROWS = 200
_SAMPLE_CELLS = 20_000
_BLOCK_ROWS = 16384


def read_table(
    path: Path, *, expect: Collection[str] = (), strict: bool = False, limit: int = TABLE_LIMIT
) -> "Table":
    """Read a file of at most `limit` bytes.

    `expect` holds names that the header is likely to have. They pick the header row and the sheet.

    With `strict`, a ragged row, a repeated name or a cell under no name is an error. Without it,
    a short row ends in blanks, and a cut last line or a rare overlong row is left out with a note.
    """
    return parse_table(
        read_bytes(path, limit), str(path), expect=expect, strict=strict, limit=limit
    )


def parse_table(
    content: bytes | str,
    source: str,
    *,
    expect: Collection[str] = (),
    strict: bool = False,
    limit: int = TABLE_LIMIT,
) -> "Table":
    """As `read_table`, for a file's bytes or for decoded text. Errors call it `source`."""
    if isinstance(content, str) or not is_workbook(content):
        content = content if isinstance(content, str) else decode(content, source)
        return Table(Grid(content, source), source, expect, strict)
    sheets = read_sheets(content, source, limit)
    grids = {name: Grid(text, source, ",") for name, text in sheets.items() if text.strip(',"\n')}
    if len(grids) < 2:
        return Table(next(iter(grids.values()), Grid("", source)), source, expect, strict, ".")

    def promise(name: str) -> tuple[int, bool]:
        rows = _first_rows(grids[name])
        names = max((expected_names(row, expect) for row in rows), default=0)
        return names, any(map(has_values, rows))

    sheet = max(grids, key=promise)
    table = Table(grids[sheet], f"{source}, sheet '{sheet}'", expect, strict, ".")
    table.notes.append(f"Read the sheet '{sheet}', one of {len(grids)}.")
    return table


class Table:
    """The data rows under a header. A row's index counts from 0, and skips blank rows."""

    def __init__(
        self, grid: Grid, source: str, expect: Collection[str], strict: bool, decimal: str = ""
    ) -> None:
        self._grid, self._known_decimal = grid, decimal
        self.source = source
        self.notes: list[str] = []
        first = _first_rows(grid)
        if not first:
            raise InputError(f"{source}: the file is empty.")
        at = find_header(first, expect)
        self.header_row = int(grid.filled_rows[at]) + 1
        self.title_rows = first[:at]
        titles, units, data_at = list(first[at]), [], at + 1
        if at + 2 < len(first) and is_units_row(first[at + 1]) and any(map(has_values, first)):
            units, data_at = first[at + 1], at + 2
        elif at and len(first[at - 1]) > 1 and is_units_row(first[at - 1]):
            units = first[at - 1]
        while not titles[-1] and len(titles) > 1:
            titles.pop()
        self._rows = grid.filled_rows[data_at:]
        # An empty margin beside the table is not a column.
        margin = 0
        while margin < len(titles) - 1 and not any(any(r[margin : margin + 1]) for r in first[at:]):
            margin += 1
        units = units + [""] * len(titles)
        self.columns = tuple(describe(n, titles[n], units[n]) for n in range(margin, len(titles)))
        if strict:
            self._refuse_irregular(len(titles))
        else:
            self._leave_out_irregular(len(titles))
        if not len(self._rows):
            raise InputError(f"{source}: there are no rows below the header.")

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def row_numbers(self) -> NDArray[np.intp]:
        """Each data row's number in the file, from 1, as a spreadsheet shows it."""
        return self._rows + 1

    def place(self, index: int, column: Column | None = None) -> str:
        """The start of an error: `log.csv: row 7, column 3 (alt)`."""
        row = f"{self.source}: row {self._rows[index] + 1}"
        if column is None:
            return row
        return f"{row}, column {column.index + 1}" + (f" ({column.title})" if column.title else "")

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names, in any letter case, with or without a unit."""
        for name in names:
            exact = [column for column in self.columns if column.title == name]
            for column in exact or self.columns:
                if exact or column.is_called(name):
                    return column
        return None

    def column(self, *names: str) -> Column:
        """As `find`, but a missing column is an error."""
        if found := self.find(*names):
            return found
        hint = suggestion(names[0], [column.title[:40] for column in self.columns if column.title])
        raise InputError(f"{self.source}: no column '{names[0]}' in row {self.header_row}. {hint}")

    def row(self, index: int) -> list[str]:
        """One trimmed cell for each of `columns`."""
        cells = self._grid.row(self._rows[index])
        return [cells[column.index] if column.index < len(cells) else "" for column in self.columns]

    def texts(self, column: Column) -> list[str]:
        return self._grid.texts(self._rows, column.index)

    def holds_numbers(self, column: Column) -> bool:
        """Whether most filled cells, in a sample, are numbers."""
        cells = [cell for cell in self._sample(column) if not is_missing(cell)]
        numbers = sum(any(parse_number(cell, mark) is not None for mark in ".,") for cell in cells)
        return 2 * numbers > len(cells)

    def numbers(self, column: Column, *, lenient: bool = False) -> NDArray[np.float64]:
        """Finite values, or NaN for a blank or `n/a`. Other text is an error, unless `lenient`."""
        decimal = self._decimal(column)
        values = np.empty(len(self))
        for start in range(0, len(self), _BLOCK_ROWS):
            rows = self._rows[start : start + _BLOCK_ROWS]
            cells = self._grid.short_cells(rows, column.index)
            if cells is not None and (plain := parse_plain_numbers(cells, decimal)) is not None:
                values[start : start + len(rows)] = plain
                continue
            for index, cell in enumerate(self._grid.texts(rows, column.index), start):
                value = parse_number(cell, decimal)
                if value is None and not lenient:
                    raise InputError(f"{self.place(index, column)}: '{cell[:40]}' is not a number.")
                values[index] = np.nan if value is None else value
        return values

    def times(
        self,
        column: Column,
        *,
        unit: str | None = None,
        date_order: str | None = None,
        one_recording: bool = False,
        lenient: bool = False,
        option: str = "date_order",
    ) -> NDArray[np.float64]:
        """Seconds, from numbers in `time_unit`, or from dates as `dates.parse_times` reads them."""
        if self.holds_numbers(column):
            size = (
                1e-9 if (unit := unit or self.time_unit(column)) == "ns" else unit_size(unit, "s")
            )
            return self.numbers(column, lenient=lenient) * size
        cells = self.texts(column)
        try:
            seconds = parse_times(cells, date_order, one_recording=one_recording, option=option)
        except InputError as error:
            raise InputError(f"{self.source}: column '{column.title}': {error}") from None
        for index in [] if lenient else np.flatnonzero(np.isnan(seconds)).tolist():
            if not is_missing(cells[index]):
                raise InputError(
                    f"{self.place(index, column)}: '{cells[index][:40]}' is not a date or a time. "
                    "Write it like 2024-01-31 12:00:00."
                )
        return seconds

    def time_unit(self, column: Column) -> str:
        """The unit of a column of numeric times: the header's, or else a guess from their size."""
        stated = (column.unit or "").lower()
        try:
            if stated == "ns" or unit_size(stated, "s"):
                return stated
        except InputError:
            pass
        return guess_time_unit(self.numbers(column, lenient=True))

    def _sample(self, column: Column) -> list[str]:
        return self._grid.texts(self._rows[:: len(self) // 500 + 1], column.index)

    def _decimal(self, column: Column) -> str:
        return self.decimal_mark_of(self._sample(column), f"{self.source}: column '{column.title}'")

    def decimal_mark_of(self, cells: list[str], place: str) -> str:
        """The decimal mark for numbers that are not one whole column. Doubt is an error."""
        if mark := decimal_mark(cells) or self._decimal_elsewhere or self._known_decimal:
            return mark
        delimiter = self._grid.delimiter
        numbers = [cell for cell in cells if not is_missing(cell) and parse_number(cell)]
        # Semicolons suggest a decimal comma, and commas a decimal point.
        suspects = {",": "", ";": "."}.get(delimiter, ",")
        marked = [cell for cell in numbers if suspects and suspects in cell]
        # "550" beside "1.100": a writer of decimals would give 550.000, or 1.1.
        if any(cell.endswith("0") for cell in marked) and len(marked) < len(numbers):
            return "," if suspects == "." else "."
        if marked:
            raise InputError(
                f"{place}: the '{suspects}' in '{marked[0]}' could "
                "mark decimals or thousands. Save the file with commas between the cells, decimal "
                "points, and no thousands separator."
            )
        return "," if delimiter == ";" else "."

    @cached_property
    def _decimal_elsewhere(self) -> str | None:
        rows = self._rows[:: len(self) * len(self.columns) // _SAMPLE_CELLS + 1]
        return decimal_mark(cell for row in rows for cell in self._grid.row(row))

    def _refuse_irregular(self, width: int) -> None:
        seen: dict[str, Column] = {}
        for column in self.columns:
            earlier = seen.setdefault(column.title.casefold(), column)
            if column.title and earlier is not column:
                raise InputError(
                    f"{self.source}: row {self.header_row}, column {column.index + 1}: the name "
                    f"'{column.title}' is already that of column {earlier.index + 1}. Rename one."
                )
        for column in self.columns[1:]:
            for index, cell in enumerate([] if column.title else self.texts(column)):
                if cell:
                    raise self._stray_cell(self._rows[index], column.index)
        for row in self._grid.overflowing(self._rows, width)[:1]:
            raise self._stray_cell(row, width)
        for row in self._rows[self._grid.widths[self._rows] < width][:1]:
            count = self._grid.widths[row]
            raise InputError(
                f"{self.source}: row {row + 1}, column {count + 1}: the row ends after {count} "
                f"cells, and the header has {width}. Fill in the rest."
            )

    def _leave_out_irregular(self, width: int) -> None:
        overlong = self._grid.overflowing(self._rows, width)
        if len(overlong) > len(self) / 50:
            raise self._stray_cell(overlong[0], width)
        if len(overlong):
            self._rows = np.setdiff1d(self._rows, overlong)
            self.notes.append(
                f"Left out rows with more cells than the header: {len(overlong)}, "
                f"from row {overlong[0] + 1}."
            )
        widths = self._grid.widths
        unfinished = (
            len(self) > 1 and self._grid.ends_mid_line and self._rows[-1] == len(widths) - 1
        )
        if unfinished and widths[-1] < width <= widths[self._rows[-20:-1]].min():
            self._rows = self._rows[:-1]
            self.notes.append(f"Left out row {len(widths)}, the last, which is cut short.")

    def _stray_cell(self, row: int, first: int) -> InputError:
        cells = self._grid.row(row)
        at = next((at for at in range(first, len(cells)) if cells[at]), first)
        return InputError(
            f"{self.source}: row {row + 1}, column {at + 1}: '{cells[at][:40]}' is under no name "
            f"in the header (row {self.header_row}). Remove it, name the column, or put quotes "
            f"round any cell that holds {self._grid.delimiter!r}."
        )


def _first_rows(grid: Grid) -> list[list[str]]:
    rows = grid.filled_rows[:_HEADER_SEARCH_ROWS]
    enough = max(10, int(np.searchsorted(np.cumsum(grid.widths[rows]), _SAMPLE_CELLS)))
    return [grid.row(row) for row in rows[:enough]]
