"""What the RTL must equal: the model's own voter core, and a watchdog that keeps times."""

import numpy as np

from bitsim.bite import voter_core


class Core:
    def __init__(self, width, wrap, persistence=1):
        self._records = np.zeros(1, voter_core.CORE)
        self._records[0] = width, wrap, persistence, 0, (0, 0, 0)
        self._record = self._records[0]

    @classmethod
    def of(cls, rig):
        return cls(*map(rig.parameter, ("WIDTH", "WRAP", "PERSISTENCE")))

    @property
    def state(self):
        """The excluded lanes, and each lane's strikes."""
        return int(self._record["excluded"]), tuple(self._record["strikes"].tolist())

    @state.setter
    def state(self, state):
        self._record["excluded"], self._record["strikes"] = state

    def reset(self):
        self.state = 0, (0, 0, 0)

    def select(self, a, b, c, usable, threshold=0):
        return voter_core.select(self._record, a, b, c, usable, threshold)

    def frame(self, a, b, c, valid, threshold, readmit):
        usable = valid & ~(self.state[0] & ~readmit)
        odd = self.select(a, b, c, usable, threshold)[2]
        value, trusted = voter_core.vote(self._record, a, b, c, valid, threshold, readmit)
        return {
            "value": value,
            "trusted": trusted,
            "usable": usable,
            "odd": odd,
            "excluded": self.state[0],
        }


class Watchdog:
    def __init__(self, rig):
        self.open, self.close = rig.parameter("OPEN"), rig.parameter("CLOSE")
        self.edge(kick=0, clear=1)

    def edge(self, kick, clear):
        if clear:
            self.now, self.kicks, self.early, self.late = 0, [], False, False
        else:
            self.now += 1
            last = self.kicks[-1] if self.kicks else 0
            if kick:
                self.early |= bool(self.kicks) and self.now - last < self.open
                self.kicks.append(self.now)
            else:
                self.late |= self.now - last >= self.close
        return {"early": self.early, "late": self.late}
