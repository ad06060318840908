import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitsim import InputError
from bitsim.inputs.quantities import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "like", "value"),
    [
        ("120s", "s", 120),
        ("2 min", "s", 120),
        ("0.1deg/s", "rad/s", math.pi / 1800),
        ("5deg/h", "deg/s", 2.42406841e-5),
        ("0.05m/s2", "g", 0.05),
        ("0.05 m/s²", "g", 0.05),
        ("5mg", "m/s2", 0.04903325),
        ("1e-4/h", "Hz", 1 / 36e6),
        ("0.6deg/s/min", "deg/s2", math.pi / 18000),
        ("−250 KT", "m/s", -128.611111),
        ("60deg/sqrt(h)", "rad/sqrt(s)", math.pi / 180),
        ("5%", "", 0.05),
    ],
)
def test_values(text, like, value):
    assert parse_quantity(text, like) == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("5", "no unit"),
        (5, "no unit"),
        ("5m", "wrong dimension"),
        ("5 mins", "Did you mean 'min'"),
        ("1,5s", "comma"),
        ("nan s", "not a quantity"),
        ("1e999s", "too large"),
    ],
)
def test_errors_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, "s")


@given(
    st.floats(-1e9, 1e9, allow_subnormal=False), st.sampled_from(["deg/h", "mg", "ft/min", "/h"])
)
def test_what_is_written_reads_back(value, unit):
    assert parse_quantity(format_quantity(value, unit, 17), unit) == pytest.approx(value)


@given(st.text(max_size=12))
def test_any_text_is_a_finite_number_or_a_clear_error(text):
    try:
        assert math.isfinite(parse_quantity("1" + text, "m/s"))
    except InputError as error:
        assert "'1" in str(error)
