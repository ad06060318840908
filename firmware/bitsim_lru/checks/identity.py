"""A known identity: the squares of a sine and its cosine add up to one."""


def broken(sine: int, cosine: int, one: int) -> bool:
    """For fixed point, where `one` stands for 1.0. A wrong angle or sign is not seen."""
    # Rounding each to half a count moves the sum by at most 1.42 * one.
    return abs(sine * sine + cosine * cosine - one * one) > 2 * one
