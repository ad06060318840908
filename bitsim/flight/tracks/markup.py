"""GPX and KML."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from bitsim.errors import InputError, suggestion
from bitsim.flight.tracks.fixes import Recording
from bitsim.flight.tracks.options import FLAG, TrackOptions
from bitsim.inputs.dates import parse_times
from bitsim.inputs.numbers import parse_number

_Point = tuple[str, str, str, str]
"""Time, latitude, longitude and altitude, as written."""


def read(text: str, options: TrackOptions) -> Recording:
    root = _parse(text)
    if root.tag not in ("gpx", "kml"):
        raise InputError(f"this is XML of the kind <{root.tag[:40]}>, not GPX or KML.")
    kind = root.tag.upper()
    tracks = _gpx_tracks(root) if kind == "GPX" else _kml_tracks(root)
    if options.aircraft is not None:
        wanted = [name for name in tracks if name.casefold() == options.aircraft.casefold()]
        if not wanted:
            hint = suggestion(options.aircraft, filter(None, tracks))
            raise InputError(f"no track is named '{options.aircraft}'. {hint}")
        tracks = {name: tracks[name] for name in wanted}
    points = [point for track in tracks.values() for point in track]
    if not any(point[0] for point in points):
        raise InputError(
            f"this {kind} file has no points with times, so it is a route or a drawing. "
            "Export the recorded track, with its times."
        )
    times = parse_times([point[0] for point in points], one_recording=True)
    _refuse_simultaneous(tracks, times)
    latitude, longitude, altitude = np.array([list(map(_number, point[1:])) for point in points]).T
    note = f"Read as {kind}" + (f", joining {len(tracks)} tracks." if len(tracks) > 1 else ".")
    return Recording(times, latitude, longitude, altitude, notes=[note])


def _parse(text: str) -> Element:
    """The tree, with plain lower-case tags."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    # The text is decoded already, so the encoding that it declares no longer holds.
    start = text.index("<")
    body = re.sub(r"\A<\?xml[^>]*\?>", "", text[start:].rstrip().removesuffix("```"))
    try:
        root = fromstring("\n" * text.count("\n", 0, start) + body)
    except DefusedXmlException:
        raise InputError(
            "the XML declares entities, which no track needs and which are not safe to expand. "
            "Remove the <!DOCTYPE> part."
        ) from None
    except ParseError as error:
        raise InputError(f"the XML is damaged or cut short ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def _gpx_tracks(root: Element) -> dict[str, list[_Point]]:
    def points(parent: Element, tag: str) -> list[_Point]:
        return [
            (_text(point, "time"), point.get("lat", ""), point.get("lon", ""), _text(point, "ele"))
            for point in parent.iter(tag)
        ]

    tracks: dict[str, list[_Point]] = defaultdict(list)
    for track in root.findall("trk"):
        tracks[_text(track, "name")] += points(track, "trkpt")
    return tracks if any(tracks.values()) else {"": points(root, "rtept") or points(root, "wpt")}


def _kml_tracks(root: Element) -> dict[str, list[_Point]]:
    tracks: dict[str, list[_Point]] = defaultdict(list)
    marks = []
    for placemark in root.iter("placemark"):
        for track in placemark.findall("track") + placemark.findall("*/track"):
            tracks[_text(placemark, "name")] += _kml_track(track)
        when = _text(placemark, "timestamp/when") or _text(placemark, "timespan/begin")
        if when and (place := _text(placemark, "point/coordinates")):
            marks.append(_kml_point(when, place))
    return tracks if any(tracks.values()) else {"": marks}


def _kml_track(track: Element) -> Iterator[_Point]:
    times, places = track.findall("when"), track.findall("coord")
    if len(times) != len(places):
        raise InputError(
            f"a gx:Track has {len(times)} times and {len(places)} positions, which cannot be "
            "paired. Export it again."
        )
    for when, place in zip(times, places, strict=True):
        yield _kml_point((when.text or "").strip(), place.text or "")


def _kml_point(when: str, place: str) -> _Point:
    words = place.split()
    if len(words) < 2 or any(word.endswith(",") for word in words):
        words = place.split(",")
    longitude, latitude, altitude = [*words, "", "", ""][:3]
    return when, latitude, longitude, altitude


def _refuse_simultaneous(tracks: dict[str, list[_Point]], times: np.ndarray) -> None:
    spans, start = [], 0
    for name, points in tracks.items():
        own = times[start : start + len(points)]
        start += len(points)
        if np.isfinite(own).any():
            spans.append((np.nanmin(own), np.nanmax(own), name))
    spans.sort()
    for (_, end, first), (begin, _, second) in pairwise(spans):
        if begin < end - 60:
            raise InputError(
                f"the tracks '{first}' and '{second}' cover the same time. "
                f"Choose one with {FLAG} aircraft=NAME."
            )


def _text(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def _number(text: str) -> float:
    value = parse_number(text, "," if "," in text and "." not in text else ".")
    return math.nan if value is None else value
