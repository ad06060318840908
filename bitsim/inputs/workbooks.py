"""Spreadsheets (xlsx, xls, ods) as CSV text, and zip archives that are safe to unpack."""

import io
import json
import subprocess
import sys
import zipfile

from bitsim.errors import InputError
from bitsim.inputs import _workbook_worker
from bitsim.inputs.text import MEGABYTE

UNPACKED_LIMIT = 200 * MEGABYTE
CELL_LIMIT = 5_000_000
ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PATIENCE = 120


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_SIGNATURE, _XLS_SIGNATURE))


def open_archive(content: bytes, source: str) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(f"{source}: the file is damaged or cut short. Save it again.") from None
    if sum(member.file_size for member in archive.infolist()) > UNPACKED_LIMIT:
        raise InputError(
            f"{source}: unpacks to more than the limit of {UNPACKED_LIMIT / MEGABYTE:g} MB."
        )
    return archive


def read_sheets(content: bytes, source: str, limit: int) -> dict[str, str]:
    """The visible sheets by name. `limit` is on the characters in all of them."""
    if content.startswith(ZIP_SIGNATURE):
        open_archive(content, source).close()
    command = [sys.executable, "-P", _workbook_worker.__file__, str(CELL_LIMIT), str(limit)]
    too_large = InputError(
        f"{source}: the sheets pass the limit of {CELL_LIMIT:,} cells or {limit / MEGABYTE:g} MB. "
        "Delete any stray cell far from the table, or save the table as CSV."
    )
    try:
        worker = subprocess.run(command, input=content, capture_output=True, timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        raise too_large from None
    exhausted = b"memory alloc" in worker.stderr or b"limit exceeded" in worker.stderr
    if exhausted or worker.returncode == _workbook_worker.TOO_LARGE:
        raise too_large
    if worker.returncode:
        cause = worker.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(
            f"{source}: cannot be read as a spreadsheet ({cause.partition(': ')[2][:80]}). "
            "Unpack it if it is an archive, or save it again as xlsx or CSV, with no password."
        )
    return dict(json.loads(worker.stdout))
