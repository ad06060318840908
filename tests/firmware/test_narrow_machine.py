"""A microcontroller has 32-bit floats and 31-bit small integers. The Unix port has neither.

So these tests load the firmware's sources with the result of every operation and call narrowed.
"""

import ast
import importlib
import importlib.machinery
import itertools
import math
import struct
import sys
from array import array

import pytest

from bitsim.bite.voter_core import CoreSettings, VoterCore
from bitsim.hil.soak import random_inputs
from bitsim.resources import bundled


def narrow(value):
    if type(value) is float:
        return struct.unpack("f", struct.pack("f", value))[0]
    assert type(value) is not int or -(2**30) <= value < 2**30, f"{value} is no small integer"
    return value


class Narrowing(ast.NodeTransformer):
    def wrap(self, node):
        self.generic_visit(node)
        if isinstance(getattr(node, "ctx", None), ast.Store):
            return node
        return ast.Call(ast.Name("narrow", ast.Load()), [node], [])

    visit_BinOp = visit_UnaryOp = visit_Call = visit_Attribute = wrap


class NarrowLoader(importlib.machinery.SourceFileLoader):
    def exec_module(self, module):
        tree = Narrowing().visit(ast.parse(self.get_data(self.path)))
        module.narrow = narrow
        exec(compile(ast.fix_missing_locations(tree), self.path, "exec"), vars(module))


class NarrowFinder:
    def find_spec(self, name, path, target=None):
        if name.partition(".")[0] != "bitsim_lru":
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path or [str(bundled("firmware"))])
        spec.loader = NarrowLoader(name, spec.origin)
        return spec


@pytest.fixture
def load(monkeypatch):
    monkeypatch.setattr(sys, "meta_path", [NarrowFinder(), *sys.meta_path])
    yield lambda name: importlib.import_module(f"bitsim_lru.{name}")
    for name in [name for name in sys.modules if name.startswith("bitsim_lru")]:
        del sys.modules[name]


def test_the_narrowing_itself_works(load):
    with pytest.raises(AssertionError, match="no small integer"):
        load("checks.identity").broken(1 << 15, 0, 1 << 14)
    trig = load("navigation").trig
    exact = (round(math.sin(angle * math.pi / 32768) * 2**14) for angle in range(16384, 32768))
    assert any(trig(angle)[0] != sine for angle, sine in enumerate(exact, 16384))


def test_no_angle_raises_a_false_alarm_with_32_bit_floats(load):
    trig, identity, truncated = (
        load("navigation").trig,
        *map(load, ("checks.identity", "checks.truncated")),
    )
    # A voter narrower than 16 bits gives angles up to 65535.
    for angle in range(-32768, 65536):
        sine, cosine = trig(angle)
        assert abs(sine - math.sin(angle * math.pi / 32768) * 2**14) < 0.52
        assert abs(sine - truncated.rough_sine(angle)) <= 20
        assert not identity.broken(sine, cosine, 2**14)


def test_the_known_answers_hold_with_32_bit_floats(load):
    known = load("checks.known_answer")
    results = array("i", [0] * len(known.ANSWERS))
    assert known.fails(results)
    known.work_out(results)
    assert not known.fails(results)


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize("width", [1, 15, 21])
def test_a_whole_frame_equals_the_model_in_small_integers(load, width, wrap):
    nav, settings = load("navigation"), CoreSettings(width, wrap, 2)
    timer = load("checks.timing").SectionTimer(1, lambda: 0, lambda later, earlier: 0)
    navigator = nav.Navigator(timer, lambda point: None)
    edge = nav.HALF_WORLD - 1
    navigator.configure(load("voter").Voter(*settings), (edge, -edge, 0, 0, 0, 0, 0))
    inputs = random_inputs(400, settings, seed=width)
    half = 1 << (width - 1)
    inputs.counts[:27] = list(itertools.product((-half, 0, half - 1), repeat=3))
    for counts, valid, threshold, readmit, *expected in zip(
        *(column.tolist() for column in (*inputs, *VoterCore(settings).run(inputs))), strict=True
    ):
        value, flags, fired = navigator.step((*counts, valid, threshold, readmit), 10000)
        assert [value, bool(flags & 1), navigator.store.read(nav.EXCLUDED)] == expected
        assert fired & ~load("protocol").VOTER == 0
