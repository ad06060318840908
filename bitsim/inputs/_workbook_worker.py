"""A program that turns a workbook on stdin into a JSON list of [sheet name, CSV text] on stdout.

One far-off cell makes the reader allocate the whole rectangle, and it aborts when it cannot. So it
runs in a process of its own, with a cap on memory.
"""

import contextlib
import csv
import datetime
import io
import json
import sys

TOO_LARGE = 3
_MEMORY = 1_500_000_000


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)


def _main(most_cells: int, most_characters: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            sys.exit(TOO_LARGE)
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        for row in sheet.to_python(skip_empty_area=False):
            most_characters -= writer.writerow(map(_cell_text, row))
            if most_characters < 0:
                sys.exit(TOO_LARGE)
        sheets.append([about.name, text.getvalue()])
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    try:
        _main(int(sys.argv[1]), int(sys.argv[2]))
    except MemoryError:
        sys.exit(TOO_LARGE)
