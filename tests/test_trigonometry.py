import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitsim.trigonometry import arctangent, sin_cos


@settings(max_examples=500)
@given(st.floats(-7, 7))
def test_sine_and_cosine_agree_with_the_c_library(angle):
    assert sin_cos(angle) == pytest.approx((math.sin(angle), math.cos(angle)), abs=2e-15, rel=0)


@settings(max_examples=500)
@given(*[st.floats() | st.floats(-2, 2)] * 2)
def test_the_arctangent_agrees_with_the_c_library(y, x):
    assert arctangent(y, x) == pytest.approx(math.atan2(y, x), abs=1e-15, rel=0, nan_ok=True)
