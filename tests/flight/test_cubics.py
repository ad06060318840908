import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from bitsim.flight.cubics import cubics_through, integrals


@pytest.mark.parametrize("length", [2, 3, 4, 5, 6, 50, 2000])
def test_it_is_the_spline_that_scipy_gives(length):
    rows = np.random.default_rng(length).normal(size=(length, 3)).cumsum(axis=0)
    seconds = np.arange(length)
    spline, cubics = CubicSpline(seconds, rows), cubics_through(rows)
    np.testing.assert_allclose(cubics, np.moveaxis(spline.c, 0, -1), atol=1e-12)
    areas = np.diff(spline.antiderivative()(seconds), axis=0)
    np.testing.assert_allclose(integrals(cubics), areas, atol=1e-9)
