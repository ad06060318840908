"""A truncated algorithm: a cheap sine in integers, which shares no code with the real one.

An angle has 65,536 counts to the turn. A sine has 16,384 counts to 1.0.
"""

# The rough sine is within 20 counts at every angle.
TOLERANCE = 32


def rough_sine(angle: int) -> int:
    angle = ((angle + 32768) & 65535) - 32768
    parabola = angle * (32768 - abs(angle)) >> 14
    # Mixing in 22.5% of the parabola's square takes its error from 5.6% to 0.1%.
    return parabola + (((parabola * abs(parabola) >> 14) - parabola) * 230 >> 10)


def differs(angle: int, sine: int, cosine: int) -> bool:
    return (
        abs(sine - rough_sine(angle)) > TOLERANCE
        or abs(cosine - rough_sine(angle + 16384)) > TOLERANCE
    )
