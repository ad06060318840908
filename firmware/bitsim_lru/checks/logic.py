"""Logical checks: results that physics rules out, however they were computed."""


def outside(limit: int, *values: int) -> bool:
    return max(values) > limit or min(values) < -limit


def impossible_move(north: int, east: int, distance: int) -> bool:
    """A move of `distance` is no longer than that on either axis, nor shorter on both together."""
    return outside(distance + 1, north, east) or abs(north) + abs(east) < distance - 2
