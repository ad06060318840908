"""A scenario's sensor words as inputs to the voter core, for a board or the RTL to vote on."""

from dataclasses import dataclass

import numpy as np

from bitsim.bite.selection import core_settings, count_size
from bitsim.bite.voter_core import CoreInputs, CoreSettings
from bitsim.errors import InputError, suggestion
from bitsim.simulation.aircraft import Block
from bitsim.simulation.result import RunResult
from bitsim.simulation.run import Progress, fly_scenario
from bitsim.simulation.scenario import Scenario
from bitsim.system import LRUS

QUANTITIES = (
    *("latitude", "longitude", "altitude", "north", "east", "down"),
    *("roll", "pitch", "heading"),
)
_LANE_BITS = np.array([1, 2, 4])


@dataclass(frozen=True)
class VoterFeed:
    inputs: CoreInputs
    settings: CoreSettings
    lanes: tuple[str, ...]
    result: RunResult


def record_voter_feed(
    scenario: Scenario, quantity: str = "heading", progress: Progress | None = None
) -> VoterFeed:
    """The first three INS, as their words arrive.

    A lane is valid when its words are; nothing that the model's other monitors conclude is passed
    on, so a target excludes a lane by its own core alone. It is readmitted when the model does so.
    """
    if quantity not in QUANTITIES:
        raise InputError(f"Cannot vote on '{quantity}'. {suggestion(quantity, QUANTITIES)}")
    column, setup = QUANTITIES.index(quantity), scenario.setup
    settings, fitted = core_settings(column, setup.bite), (1 << min(setup.system.ins, 3)) - 1
    half, parts = 1 << settings.width - 1, []

    def keep(block: Block) -> None:
        values = block.received.readings["navigation"][:, :3, column]
        counts = np.clip(np.rint(values / count_size(column)), -half, half - 1).astype(np.int64)
        valid = (block.received.flags[:, :3] == 0) @ _LANE_BITS & fitted
        thresholds = np.minimum(block.voted["thresholds"][:, column], half - 1)
        parts.append((counts, valid, thresholds, block.voted["excluded"] & fitted))

    result = fly_scenario(scenario, watch=keep, progress=progress)
    counts, valid, thresholds, excluded = map(np.concatenate, zip(*parts, strict=True))
    readmit = np.append(0, excluded[:-1]) & ~excluded
    return VoterFeed(CoreInputs(counts, valid, thresholds, readmit), settings, LRUS[:3], result)
