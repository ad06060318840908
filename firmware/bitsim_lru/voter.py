"""The integer voter core, bit for bit as in bitsim/bite/voter_core.py, which specifies it.

Up to a width of 21, nothing here needs more than 24 bits.
"""


class Voter:
    """It keeps no state, so a vote can be repeated, and the caller can guard what is stored."""

    def __init__(self, width: int, wrap: bool, persistence: int) -> None:
        self.width, self.half = width, 1 << (width - 1)
        self._wrap, self._persistence = wrap, persistence

    def vote(self, state: tuple[int, ...], frame: tuple[int, ...]) -> tuple[int, ...]:
        """The value, its validity and the next state.

        `state` is the excluded mask and three strike counts. `frame` is three counts, the valid
        mask, the threshold and the readmit mask.
        """
        a, b, c, valid, threshold, readmit = frame
        excluded = state[0] & ~readmit
        usable = valid & ~excluded
        value, trusted, odd = self._select(a, b, c, usable, threshold)
        strikes = [0, 0, 0]
        for lane in range(3):
            bit = 1 << lane
            count = 0 if readmit & bit else state[1 + lane]
            if odd & bit:
                count += 1
                if count >= self._persistence:
                    excluded |= bit
            elif usable & bit and count > 0:
                count -= 1
            strikes[lane] = count
        return value, int(trusted), excluded, strikes[0], strikes[1], strikes[2]

    def _wrapped(self, count: int) -> int:
        return ((count + self.half) & (2 * self.half - 1)) - self.half if self._wrap else count

    def _select(self, a: int, b: int, c: int, usable: int, threshold: int) -> tuple[int, bool, int]:
        wrapped = self._wrapped
        if usable == 7:
            ab, ac, bc = abs(wrapped(b - a)), abs(wrapped(c - a)), abs(wrapped(c - b))
            middle = a if bc >= ab and bc >= ac else b if ac >= ab else c
            # Bit n is set when the pair without lane n agrees.
            agreeing = (bc <= threshold) + 2 * (ac <= threshold) + 4 * (ab <= threshold)
            return middle, agreeing != 0, 0 if agreeing & (agreeing - 1) else agreeing
        if not usable:
            return 0, False, 0
        first = a if usable & 1 else b if usable & 2 else c
        step = wrapped((c if usable & 4 else b if usable & 2 else a) - first)
        return wrapped(first + (step >> 1)), abs(step) <= threshold, 0
