import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitsim import arinc429
from bitsim.bite.monitors import BUS_PARITY, BUS_SSM, BUS_STALE
from bitsim.bite.receiver import Receiver
from bitsim.bus.layout import flat, layout, odd_ones
from bitsim.bus.transmitter import transmit
from bitsim.system import GNSS, HEADING, READINGS

BUSES = layout(3)


def send(readings, first_frame=0):
    return transmit(BUSES, first_frame, readings, np.zeros((len(readings), 8), np.int64))


@given(st.integers(0, 2**32 - 1))
def test_parity_is_the_count_of_ones(word):
    assert odd_ones(word) == word.bit_count() % 2


@given(st.integers(0, 2**32))
def test_the_fast_codec_agrees_with_the_plain_one(seed):
    readings = np.zeros(1, READINGS)
    flat(readings)[:] = np.random.default_rng(seed).uniform(-1.5, 1.5, flat(readings).shape)
    words = send(readings)
    received = Receiver(BUSES, 0.15).receive(0, words)
    assert not received.flags.any()
    for word, slot in zip(words[0].tolist(), BUSES.slots, strict=True):
        decoded = arinc429.decode(word)
        assert (decoded.label, decoded.parity_ok, decoded.ssm) == (slot["label"], True, 3)
        if decoded.value is not None:
            ours = flat(received.readings)[0, slot["column"]]
            assert ours / slot["step"] == pytest.approx(
                decoded.value / arinc429.LABELS[decoded.label].resolution
            )
            assert abs(ours - flat(readings)[0, slot["column"]]) <= abs(slot["step"]) * 0.501


@given(st.integers(0, len(BUSES.slots) - 1), st.integers(0, 31))
def test_any_flipped_bit_is_put_down_to_its_own_bus(place, bit):
    words = send(np.zeros(1, READINGS))
    words[0, place] ^= 1 << bit
    flags = Receiver(BUSES, 0.15).receive(0, words).flags[0]
    assert (
        flags[np.searchsorted(BUSES.starts, place, "right") - 1] == flags.sum() == 1 << BUS_PARITY
    )


def test_a_nan_goes_out_as_a_failure_warning():
    readings = np.zeros(1, READINGS)
    readings["navigation"][0, 1, HEADING] = readings["gnss"][0, 0] = np.nan
    flags = Receiver(BUSES, 0.15).receive(0, send(readings)).flags[0]
    assert np.flatnonzero(flags).tolist() == [1, GNSS]
    assert flags[1] == 1 << BUS_SSM


def test_the_time_tag_rolls_over_without_a_fault():
    first, readings = 2**19 - 5, np.zeros(10, READINGS)
    assert not Receiver(BUSES, 0.15).receive(first, send(readings, first)).flags.any()
    late = Receiver(BUSES, 0.15).receive(first + 2, send(readings, first)).flags
    assert (late[:, 0] == 1 << BUS_STALE).all()
