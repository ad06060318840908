"""Estimates from weighted trials, each with its confidence interval."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TypedDict

from scipy.special import betaincinv, gammaincinv


class Estimate(TypedDict):
    value: float | None
    low: float | None
    high: float | None


def share_interval(share: float, trials: float, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's interval."""
    tail, hits, misses = (1 - confidence) / 2, share * trials, (1 - share) * trials
    low = betaincinv(hits, misses + 1, tail) if hits > 1e-9 else 0.0
    high = betaincinv(hits + 1, misses, 1 - tail) if misses > 1e-9 else 1.0
    return float(low), float(high)


def event_rate(events: int, hours: float, confidence: float) -> Estimate:
    """The exact Poisson interval. With no event, all the doubt goes into the upper bound."""
    if not hours:
        return {"value": None, "low": 0.0, "high": None}
    tail = (1 - confidence) / (2 if events else 1)
    low = float(gammaincinv(events, tail)) if events else 0.0
    high = float(gammaincinv(events + 1, 1 - tail))
    return {"value": events / hours, "low": low / hours, "high": high / hours}


@dataclass
class Weights:
    total: float = 0.0
    squares: float = 0.0
    count: int = 0

    def add(self, weight: float) -> None:
        self.total, self.squares = self.total + weight, self.squares + weight**2
        self.count += 1

    @property
    def effective_count(self) -> float:
        """Kish's: the number of equal trials that would be worth as much."""
        return self.total**2 / self.squares


@dataclass
class WeightedShare:
    among: Weights = field(default_factory=Weights)
    hits: float = 0.0

    def add(self, weight: float, hit: bool) -> None:
        self.among.add(weight)
        self.hits += weight * hit

    def estimate(self, confidence: float) -> Estimate:
        if not self.among.count:
            return {"value": None, "low": 0.0, "high": 1.0}
        share = min(self.hits / self.among.total, 1.0)
        low, high = share_interval(share, self.among.effective_count, confidence)
        return {"value": share, "low": low, "high": high}


@dataclass
class WeightedTimes:
    """Times to a tenth of a second, so that memory is bounded by the flight and not the trials."""

    among: Weights = field(default_factory=Weights)
    weight_at: Counter[float] = field(default_factory=Counter)

    def add(self, weight: float, time: float) -> None:
        self.among.add(weight)
        self.weight_at[round(time, 1)] += weight  # type: ignore[assignment]

    def curve(self) -> list[tuple[float, float]]:
        """Each time, with the share that is no later."""
        points, so_far = [], 0.0
        for time in sorted(self.weight_at):
            so_far += self.weight_at[time]
            points.append((time, so_far / self.among.total))
        return points

    def percentile(self, share: float, confidence: float) -> Estimate:
        """Woodruff's interval: that of the share, read back through the curve."""
        if not self.among.count:
            return {"value": None, "low": None, "high": None}
        curve = self.curve()
        low, high = share_interval(share, self.among.effective_count, confidence)
        value, earliest, latest = (
            next((time for time, reached in curve if reached >= level - 1e-12), curve[-1][0])
            for level in (share, low, high)
        )
        # With few trials, even the slowest of them does not bound a high percentile.
        bounded = share**self.among.effective_count < (1 - confidence) / 2
        return {"value": value, "low": earliest, "high": latest if bounded else None}
