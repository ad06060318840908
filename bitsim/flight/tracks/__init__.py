"""Recorded tracks, turned into flights that an aircraft could fly."""

from bitsim.flight.tracks.load import load_track
from bitsim.flight.tracks.options import TrackOptions

__all__ = ["TrackOptions", "load_track"]
