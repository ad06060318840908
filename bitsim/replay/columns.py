"""What the titles of a table's columns say: which sensor, which axis, which IMU, in what unit."""

import re
import unicodedata
from typing import NamedTuple

from bitsim.bite.recorded.settings import ACCEL, GYRO, MAG, SensorKind
from bitsim.errors import InputError
from bitsim.inputs.headers import Column
from bitsim.inputs.quantities import unit_size

_WORDS = {
    GYRO: "gyroscope|gyros?|gyr|angular_?(?:velocity|rate|vel)|rotation_?rate|omega|rate|g|w",
    ACCEL: "linear_?acceleration|acceleration|accelerometer|accel|accl|acc|a|f",
    MAG: "magnetic_?field|magnetometer|compass|magn|mag|m",
}
_OWNER = r"(?:(?:imu|sensor|unit|ins)_?(?P<before>\d{0,3})_?)?"
_AFTER = r"(?:_?(?:imu)?_?(?P<after>\d{1,3}))?(?:_(?P<unit>.+))?"
_PATTERNS = [
    (kind, re.compile(f"{_OWNER}{middle}{_AFTER}"))
    for kind, words in _WORDS.items()
    for middle in (
        rf"(?:{words})_?(?P<inside>\d{{0,3}})_?(?P<axis>[xyz])",
        rf"(?P<axis>[xyz])_?(?:{words})(?P<inside>)",
    )
]
_TIME = re.compile(
    _OWNER + r"(?:time_?stamp|date_?time|sample_?time|elapsed(?:_?time)?|time|t|seconds|secs?)"
    r"_?(?P<after>\d{0,3})(?:_?(?P<unit>[mµμun]?s|[mu]sec|sec|seconds)|_utc)?"
)
_BRACKETS = re.compile(r"[(\[{].*")
_RESPELLINGS = (
    (r"^in_", ""),
    (r"^(m|rad|deg)_?(?:ps|per_s)(ec)?", r"\1/s"),
    (r"^(m|rad|deg|degrees)_s", r"\1/s"),
    (r"^m/?s(ec)?(/s(ec)?|_s|s|_?\^?-?2|\*\*2)$", "m/s2"),
    (r"^(rad|deg)s$", r"\1/s"),
)
# Beside a compass, G is not gravity.
_FIELD_SPELLINGS = {"g": "gauss", "ga": "gauss", "mg": "mgauss", "t": "tesla"}


class Channel(NamedTuple):
    kind: SensorKind
    axis: int
    number: int | None
    unit: str | None
    """As written."""


def _key(column: Column) -> str:
    title = _BRACKETS.sub("", unicodedata.normalize("NFKC", column.title[:200])).lower()
    return re.sub(r"[\s._,:-]+", "_", title.strip("#% ")).strip("_")


def _number(match: re.Match[str]) -> int | None:
    found = match["before"] or match.groupdict().get("inside") or match["after"]
    return int(found) if found else None


def channel_of(column: Column) -> Channel | None:
    key = _key(column)
    for kind, pattern in _PATTERNS:
        if match := pattern.fullmatch(key):
            # In acc_x_bias the last word is no unit, and the column is not the reading.
            if match["unit"] and not _is_unit(match["unit"], kind):
                return None
            unit = match["unit"] or column.unit
            return Channel(kind, "xyz".index(match["axis"]), _number(match), unit)
    return None


def clock_of(column: Column) -> tuple[int | None, str | None] | None:
    """For a column of times: the IMU that it belongs to, and its unit."""
    if column.name == "sampletimefine":
        return None, "us"
    match = _TIME.fullmatch(_key(column))
    if not match:
        return None
    unit = match["unit"] or column.unit or ("s" if column.name.startswith("sec") else None)
    return _number(match), unit and re.sub(r"^([mu])sec$", r"\1s", unit.lower())


def size_of(unit: str, kind: SensorKind) -> float:
    """One of this unit in SI, however it is spelt."""
    spelt = "".join(unicodedata.normalize("NFKC", unit).lower().split())
    for pattern, replacement in _RESPELLINGS:
        spelt = re.sub(pattern, replacement, spelt)
    return unit_size(_FIELD_SPELLINGS.get(spelt, spelt) if kind == MAG else spelt, kind.unit)


def _is_unit(word: str, kind: SensorKind) -> bool:
    try:
        return bool(size_of(word, kind))
    except InputError:
        return False
