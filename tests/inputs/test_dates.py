import numpy as np
import pytest

from bitsim.errors import InputError
from bitsim.inputs.dates import parse_times, past_midnight

MOMENT = 1_706_709_845  # date -ud "2024-01-31 14:04:05" +%s


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31T14:04:05Z",
        "2024-01-31 19:34:05+05:30",
        "2024-01-31 14:04:05 UTC",
        "2024-01-31 09:04:05 -0500",
        "20240131T140405Z",
        "2024/1/31 14:04:05,000",
        "31.01.2024, 14:04:05",
        "1/31/2024 2:04:05 PM",
        "31-Jan-24 14:04:05",
        "Wed, 31 Jan 2024 14:04:05 GMT",
        "Wed Jan 31 09:04:05 EST 2024",
        "January 31, 2024 at 2:04:05 p.m.",
        "2024年1月31日 14:04:05",
    ],
)
def test_spellings(text):
    assert parse_times([text]) == [MOMENT]


def test_day_and_month_are_told_apart_by_the_data_or_the_option():
    cells = ["01/02/2024", "02/02/2024"]
    assert np.diff(parse_times([*cells, "13/02/2024"]))[0] == 86400
    assert np.diff(parse_times(cells, "mdy")) == 31 * 86400
    assert np.diff(parse_times(cells, one_recording=True)) == 86400
    with pytest.raises(InputError, match=r"01/02/2024.*date_order=dmy"):
        parse_times(cells)


def test_what_is_no_time_is_nan():
    assert np.isnan(parse_times(["", "Total", "2024-02-30 10:00", "2024-01-01 10:61"])).all()


def test_a_long_recording_runs_through_midnight_in_any_order():
    times = np.arange(70_000.0, 140_000, 100)
    for order in (times, times[::-1], np.random.default_rng(0).permutation(times)):
        np.testing.assert_array_equal(past_midnight(order % 86400), order)
