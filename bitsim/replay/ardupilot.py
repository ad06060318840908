"""ArduPilot's DataFlash logs. pymavlink finds the messages, and they are unpacked in bulk."""

import contextlib
import io
import os
import re
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bitsim.bite.recorded.settings import ACCEL, GYRO, MAG
from bitsim.errors import InputError, require_extra
from bitsim.inputs.text import read_text
from bitsim.replay.recording import LOG_LIMIT, Progress, Recording

_MILLIGAUSS = 1e-7
# For each kind: its messages by preference, the start of its fields' names, and their unit.
_SOURCES = {
    GYRO: (("IMU", "GYR"), "Gyr", 1.0),
    ACCEL: (("IMU", "ACC"), "Acc", 1.0),
    MAG: (("MAG",), "Mag", _MILLIGAUSS),
}
_TIMES = {"TimeUS": 1e-6, "TimeMS": 1e-3}
_INSTANCES = ("I", "Instance")
_WANTED = re.compile(r"Time[UM]S|I|Instance|(Gyr|Acc|Mag)[XYZ]")
_HEADER_BYTES = 3
# Logs on flash chips are padded to a page.
_PADDING = 528

Fields = dict[str, NDArray[Any]]


def read_dataflash(path: Path, is_text: bool, progress: Progress) -> Recording:
    require_extra("logs", "pymavlink")
    recording = Recording("ArduPilot DataFlash" + (" text" if is_text else ""))
    with _opened(path, is_text, progress) as reader:
        formats = {form.name: form for form in reader.formats.values()}
        if is_text and reader.data_map[-1:] != b"\n":
            recording.warnings.append("The log is cut off in its last line, and is read to there.")
        elif not is_text:
            recording.warnings += _damage(reader)
        unpacked: dict[str, Fields] = {}
        for kind, (families, prefix, unit) in _SOURCES.items():
            for family in families:
                names = sorted(name for name in formats if re.fullmatch(rf"{family}\d?", name))
                for name in [] if kind in recording.sensors else names:
                    if name not in unpacked:
                        unpack = _unpack_text if is_text else _unpack_binary
                        unpacked[name] = unpack(reader, formats[name])
                    for number, time, values in _instances(name, unpacked[name], prefix):
                        recording.add(kind, number, time, values * unit)
            progress(0.7 + 0.1 * len(recording.sensors))
    return recording


def _instances(name: str, fields: Fields, prefix: str) -> Iterator[tuple[int, NDArray, NDArray]]:
    """Old logs number the message, as IMU2. Newer ones have an instance field, from 0."""
    clock = next((key for key in _TIMES if key in fields), None)
    if clock is None or any(prefix + axis not in fields for axis in "XYZ"):
        return
    numbers = np.full(len(fields[clock]), int(name[3:] or 1))
    for key in set(_INSTANCES) & set(fields):
        numbers = np.nan_to_num(fields[key].astype(float), nan=-1).clip(-1, 255).astype(int) + 1
    counts = np.bincount(numbers)
    for number in np.flatnonzero(counts).tolist():
        # A damaged message can name an instance that is not there.
        if number and (number == 1 or counts[number] > min(5, counts.max() / 2)):
            own = numbers == number
            with np.errstate(invalid="ignore"):
                values = np.stack([fields[prefix + axis][own] for axis in "XYZ"], 1, dtype=float)
            yield number, fields[clock][own] * _TIMES[clock], values


def _unpack_binary(reader: Any, form: Any) -> Fields:
    from pymavlink.DFReader import FORMAT_TO_STRUCT

    data = np.frombuffer(reader.data_map, np.uint8)
    starts = np.array(reader.offsets[form.type], np.int64)
    # As Python integers they take as much memory as the log.
    reader.offsets[form.type] = []
    starts = starts[starts + form.len <= len(data)]
    fields, at = {}, _HEADER_BYTES
    for column, letter in zip(form.columns, form.format, strict=False):
        code, multiplier, _ = FORMAT_TO_STRUCT[letter]
        size = struct.calcsize(f"<{code}")
        if _WANTED.fullmatch(column) and len(code) == 1 and at + size <= form.len:
            raw = np.lib.stride_tricks.sliding_window_view(data, size)[starts + at]
            values = raw.view(f"<{code}")[:, 0]
            fields[column] = values * multiplier if multiplier else values
        at += size
    return fields


def _unpack_text(reader: Any, form: Any) -> Fields:
    wanted = {name: n + 1 for n, name in enumerate(form.columns) if _WANTED.fullmatch(name)}
    starts, data = reader.offsets.get(form.name, []), reader.data_map
    table = np.full((len(starts), len(wanted)), np.nan)
    for row, start in enumerate(starts):
        cells = data[start : max(data.find(b"\n", start), start)].split(b",")
        if len(cells) == len(form.columns) + 1:
            with contextlib.suppress(ValueError):
                table[row] = [float(cells[n]) for n in wanted.values()]
    return dict(zip(wanted, table.T, strict=True))


def _damage(reader: Any) -> list[str]:
    known = [(reader.offsets[n], form.len) for n, form in reader.formats.items()]
    end = max((starts[-1] + size for starts, size in known if starts), default=0)
    lost = reader.data_len - sum(len(starts) * size for starts, size in known)
    tail = reader.data_map[end : end + _PADDING]
    if lost >= _PADDING:
        return [f"{lost:,} bytes of the log are damaged or unknown, and are left out."]
    if end > reader.data_len or tail.startswith(b"\xa3"):
        return ["The log is cut off in its last message, and is read as far as it goes."]
    return []


@contextlib.contextmanager
def _opened(path: Path, is_text: bool, progress: Progress) -> Iterator[Any]:
    from pymavlink import DFReader

    base = DFReader.DFReader_text if is_text else DFReader.DFReader_binary
    # The date is of no use here, and pymavlink would read the whole log to look for it.
    reader_class = type("Reader", (base,), {"init_clock": lambda self: None})
    with contextlib.ExitStack() as stack:
        plain = path
        if is_text:
            # pymavlink reads only UTF-8, with its own line ends.
            plain = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "plain.log"
            plain.write_text(read_text(path, LOG_LIMIT), encoding="utf-8", newline="")
        try:
            with _hushed():
                reader = reader_class(str(plain))
        except Exception as error:
            raise InputError(
                f"{path}: too damaged to be read as a DataFlash log ({error})."
            ) from None
        progress(0.7)
        stack.callback(reader.filehandle.close)
        yield reader


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """pymavlink, partly from C, prints a line for every damaged byte."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(nowhere):
                yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
