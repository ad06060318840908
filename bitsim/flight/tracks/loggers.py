"""IGC files from gliders' recorders, and NMEA sentences from GNSS receivers."""

import datetime
import math
import re
from dataclasses import replace

import numpy as np

from bitsim.errors import InputError
from bitsim.flight.tracks.fixes import Recording
from bitsim.flight.tracks.options import TrackOptions
from bitsim.inputs.dates import DAY, past_midnight

_POSITION_SENTENCE = re.compile(r"\$[A-Z]{2}(?:RMC|GGA|GLL|GNS),[^$*\n]*(?:\*[0-9A-F]{0,2})?")


def read_igc(text: str, options: TrackOptions) -> Recording:
    from aerofiles.igc.reader import LowLevelReader

    records, unusable = [], 0
    for line in re.findall(r"^[ \t]*(B\d.*)", text.upper(), re.MULTILINE):
        try:
            record = LowLevelReader.decode_B_record(line) if len(line) >= 35 else None
        except ValueError:
            record = None
        if record:
            records.append(record)
        unusable += not record
    if not records:
        raise InputError("this IGC file has no fixes (B records).")
    # V marks a fix with no GNSS altitude or no position at all. Some recorders mark every fix so.
    valid = [record for record in records if record["validity"] == "A"] or records
    unusable += len(records) - len(valid)
    satellite = 2 * sum(record["gps_alt"] != 0 for record in valid) > len(valid)
    height = "gps_alt" if satellite else "pressure_alt"
    recording = Recording.from_rows(
        [(_seconds(fix["time"]), fix["lat"], fix["lon"], fix[height]) for fix in valid],
        f"Read as IGC, with {'GNSS' if satellite else 'pressure'} altitude.",
    )
    if unusable:
        recording.notes.append(f"Dropped records that are damaged or marked invalid: {unusable}.")
    return replace(recording, time=past_midnight(recording.time))


def read_nmea(text: str, options: TrackOptions) -> Recording:
    import pynmea2

    sentences = _POSITION_SENTENCE.findall(text.upper())
    # Where the receiver writes checksums, a sentence without one was cut short.
    checked = 2 * sum("*" in sentence for sentence in sentences) > len(sentences)
    rows, midnights, damaged, void = [], [], 0, 0
    for sentence in sentences:
        try:
            fix = pynmea2.parse(sentence, check=checked)
            if not (_has_fix(fix) and fix.lat and fix.lon and fix.lat_dir and fix.lon_dir):
                void += 1
                continue
            altitude = getattr(fix, "altitude", None)
            height = math.nan if altitude in (None, "") else float(str(altitude))
            rows.append((_seconds(fix.timestamp), fix.latitude, fix.longitude, height))
        except (ValueError, AttributeError, TypeError):
            damaged += 1
            continue
        date = getattr(fix, "datestamp", None)
        midnights.append(date.toordinal() * DAY if isinstance(date, datetime.date) else math.nan)
    if not rows:
        raise InputError(
            f"no NMEA sentence (RMC, GGA, GLL or GNS) gives a position: {void} have no fix, "
            f"and {damaged} are damaged or fail their checksum."
        )
    recording = Recording.from_rows(rows, "Read as NMEA, with altitude above sea level.")
    if damaged:
        recording.notes.append(f"Dropped sentences that fail their checksum or form: {damaged}.")
    if void:
        recording.notes.append(f"Dropped sentences with no fix: {void}.")
    dated = np.flatnonzero(np.isfinite(midnights))
    stamps = (recording.time + midnights)[dated]
    if not len(dated) or np.ptp(stamps) < DAY:
        return replace(recording, time=past_midnight(recording.time))
    # A log of several days. Only RMC has a date, so the others take that of the RMC before them.
    near = stamps[np.maximum(np.searchsorted(dated, np.arange(len(rows)), "right") - 1, 0)]
    return replace(recording, time=recording.time + DAY * np.round((near - recording.time) / DAY))


def _has_fix(sentence: object) -> bool:
    void_mode = set(getattr(sentence, "mode_indicator", "") or "") == {"N"}
    return not (
        getattr(sentence, "status", "A") == "V"
        or getattr(sentence, "gps_qual", 1) == 0
        or void_mode
    )


def _seconds(time: datetime.time) -> float:
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6
