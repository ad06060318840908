"""A cubic smoothing spline whose stiffness can change along its length.

It is the likeliest path if acceleration is a first-order Gauss-Markov process (Singer's model of a
manoeuvring target), so it minimises

    Σ missᵀ · weight · miss  +  ∫ (acceleration² + memory² · jerk²) / (2 · memory · agility²) dt
"""

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded

from bitsim.flight.tracks.fixes import Floats

_ORDER = 4


class Smoother:
    """Fits values at fixed times, again and again as the weights and the agility are refined."""

    def __init__(self, time: Floats, values: Floats, memory: float) -> None:
        self.knots = _knots(time)
        self._spans = np.diff(self.knots)
        self._memory = memory
        self._origin = values[0]
        self._values = values - self._origin
        self._padded = np.pad(self.knots, _ORDER - 1, mode="edge")
        self._at_fixes = BSpline.design_matrix(time, self._padded, _ORDER - 1)
        self._at_knots = _slopes(self._padded[1:-1], 2) @ _slopes(self._padded, 3)
        self._coefficients = np.zeros((self._at_fixes.shape[1], values.shape[1]))

    def fit(self, weights: Floats, agility: Floats) -> None:
        """`weights` holds an inverse covariance for each fix, `agility` m/s² for each knot."""
        stiffness = 1 / (self._memory * (agility[:-1] ** 2 + agility[1:] ** 2))
        size, change = stiffness * self._spans / 6, stiffness * self._memory**2 / self._spans
        own = np.pad(2 * size + change, (0, 1)) + np.pad(2 * size + change, (1, 0))
        roughness = sparse.diags([size - change, own, size - change], [-1, 0, 1], format="csr")
        penalty = self._at_knots.T @ roughness @ self._at_knots
        factor = cholesky_banded(self._bands(weights, penalty), lower=True, check_finite=False)
        # Solving for a correction, twice, wins back the digits that Earth-sized values cost.
        for _ in range(2):
            pull = self._at_fixes.T @ np.einsum("nij,nj->ni", weights, self.misses)
            pull -= self._at_knots.T @ (roughness @ self.acceleration)
            step = cho_solve_banded((factor, True), pull.ravel(), check_finite=False)
            self._coefficients += step.reshape(pull.shape)

    @property
    def misses(self) -> Floats:
        return self._values - self._at_fixes @ self._coefficients

    @property
    def acceleration(self) -> Floats:
        """At the knots. It is linear between them."""
        return self._at_knots @ self._coefficients

    def __call__(self, time: Floats, derivative: int = 0) -> Floats:
        values = BSpline(self._padded, self._coefficients, _ORDER - 1)(time, derivative)
        return values if derivative else values + self._origin

    def _bands(self, weights: Floats, penalty: sparse.sparray) -> Floats:
        """The normal equations in LAPACK's lower band form, with the axes interleaved."""
        count, axes = self._coefficients.shape
        basis = self._at_fixes.data.reshape(-1, _ORDER)
        columns = self._at_fixes.indices.reshape(-1, _ORDER)
        bands = np.zeros((_ORDER * axes, count, axes))
        for apart in range(_ORDER):
            products = basis[:, apart:] * basis[:, : _ORDER - apart]
            first = columns[:, : _ORDER - apart].ravel()
            bands[apart * axes, : count - apart] += penalty.diagonal(apart)[:, None]
            for row, column in np.ndindex(axes, axes):
                if (band := apart * axes + row - column) >= 0:
                    terms = (products * weights[:, row, column, None]).ravel()
                    bands[band, :, column] += np.bincount(first, terms, count)
        bands[0] *= 1 + 1e-14
        return bands.reshape(_ORDER * axes, -1)


def _knots(time: Floats) -> Floats:
    """Whole seconds: each one among close fixes, and fewer where the fixes are far apart."""
    seconds = np.arange(np.ceil(time[-1]) + 1)
    after = np.clip(np.searchsorted(time, seconds), 1, len(time) - 1)
    spacing = 2 ** np.floor(np.log2(np.maximum((time[after] - time[after - 1]) / 3, 1)))
    kept = seconds % spacing == 0
    kept[-1] = True
    return seconds[kept]


def _slopes(padded: Floats, degree: int) -> sparse.csr_array:
    """The matrix that turns a B-spline's coefficients into those of its derivative."""
    scale = degree / (padded[degree + 1 : -1] - padded[1 : -degree - 1])
    shape = (len(scale), len(scale) + 1)
    return sparse.csr_array(sparse.diags([-scale, scale], [0, 1], shape=shape))
