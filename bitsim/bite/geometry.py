"""Parity-space detection and isolation for any set of single-axis sensors."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtri

from bitsim.errors import InputError

__all__ = ["ParitySpace", "Verdict"]


def chi_square_threshold(false_alarm: float, degrees_of_freedom: int) -> float:
    return float(chdtri(degrees_of_freedom, false_alarm))


@dataclass(frozen=True)
class Verdict:
    statistic: float
    """The squared parity residual, over the variance of one sensor."""
    threshold: float
    explanations: tuple[tuple[int, ...], ...]
    """The smallest sets of sensors without which the rest agree, the likeliest first."""

    @property
    def detected(self) -> bool:
        return not self.statistic <= self.threshold

    @property
    def isolated(self) -> tuple[int, ...]:
        """The failed sensors, when just one explanation fits."""
        return self.explanations[0] if len(self.explanations) == 1 else ()


class ParitySpace:
    """Sensors along the rows of `axes`, each with noise of deviation `sigma`.

    >>> space = ParitySpace.dodecahedron(sigma=0.01)
    >>> space.check(space.axes @ [1, 2, 3] + [0, 0, 0.5, 0, 0, 0]).isolated
    (2,)
    """

    def __init__(self, axes: ArrayLike, sigma: float = 1.0, false_alarm: float = 1e-9) -> None:
        self.axes: NDArray[np.float64] = np.array(axes, dtype=np.float64)
        if self.axes.ndim != 2 or not np.isfinite(self.axes).all():
            raise InputError("The axes must be a table of numbers, one row for each sensor.")
        sensors, dimensions = self.axes.shape
        if np.linalg.matrix_rank(self.axes) < dimensions or sensors <= dimensions:
            raise InputError(f"The sensors must span all {dimensions} axes, with one to spare.")
        if not (sigma > 0 and 0 < false_alarm < 1):
            raise InputError("sigma must be above 0, and false_alarm between 0 and 1.")
        self._sigma, self._false_alarm = sigma, false_alarm
        self.matrix: NDArray[np.float64] = _left_null_space(self.axes)
        """V, with V·axes = 0 and orthonormal rows."""
        self.threshold = chi_square_threshold(false_alarm, len(self.matrix))

    @classmethod
    def triads(cls, count: int = 3, sigma: float = 1.0, false_alarm: float = 1e-9) -> "ParitySpace":
        """Aligned triads: sensor 3n is the x axis of triad n."""
        return cls(np.tile(np.eye(3), (count, 1)), sigma, false_alarm)

    @classmethod
    def tetrad(cls, sigma: float = 1.0, false_alarm: float = 1e-9) -> "ParitySpace":
        """A triad and a fourth sensor along its diagonal. It detects, but cannot isolate."""
        return cls(np.vstack([np.eye(3), np.full(3, 3**-0.5)]), sigma, false_alarm)

    @classmethod
    def dodecahedron(cls, sigma: float = 1.0, false_alarm: float = 1e-9) -> "ParitySpace":
        """Six sensors along the normals of a dodecahedron's faces."""
        golden = (1 + math.sqrt(5)) / 2
        normals = [np.roll([0, sign, golden], n) for n in range(3) for sign in (1, -1)]
        return cls(np.array(normals) / math.hypot(1, golden), sigma, false_alarm)

    def check(self, readings: ArrayLike, most_faults: int = 2) -> Verdict:
        values = np.array(readings, dtype=np.float64)
        if values.shape != (len(self.axes),):
            raise InputError(f"Give one reading for each of the {len(self.axes)} sensors.")
        statistic = self._statistic(self.matrix, values)
        if statistic <= self.threshold:
            return Verdict(statistic, self.threshold, ())
        for faults in range(1, most_faults + 1):
            if explanations := self._explanations(values, faults):
                return Verdict(statistic, self.threshold, explanations)
        return Verdict(statistic, self.threshold, ())

    def _explanations(self, values: NDArray[np.float64], count: int) -> tuple[tuple[int, ...], ...]:
        fitting = []
        for failed in itertools.combinations(range(len(values)), count):
            matrix = _left_null_space(np.delete(self.axes, failed, axis=0))
            statistic = self._statistic(matrix, np.delete(values, failed))
            limit = chi_square_threshold(self._false_alarm, len(matrix)) if len(matrix) else 0
            if statistic <= limit:
                fitting.append((statistic, failed))
        return tuple(failed for _, failed in sorted(fitting))

    def _statistic(self, matrix: NDArray[np.float64], values: NDArray[np.float64]) -> float:
        if not np.isfinite(values).all():
            return math.inf
        return float(np.sum((matrix @ values / self._sigma) ** 2))


def _left_null_space(axes: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.linalg.svd(axes)[0][:, np.linalg.matrix_rank(axes) :].T
