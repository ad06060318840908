"""Logic models: a block's output is good when the block is sound and all its inputs are good."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator
from scipy.sparse import csgraph, csr_array

from bitsim.diagnosis.table import COST_LIMIT, HEALTHY_NAMES, FaultTable, alike_rows
from bitsim.errors import InputError, suggestion
from bitsim.inputs.documents import Rate, Section, load_document

BLOCK_LIMIT = 300
INPUT_LIMIT = 3000


class _Block(Section):
    inputs: tuple[str, ...] = ()
    probability: Annotated[float, Field(ge=0)] | None = None
    rate: Annotated[Rate, Field(ge=0)] | None = None
    tested: bool = True
    cost: Annotated[float, Field(ge=0, le=COST_LIMIT)] = 1

    @field_validator("inputs", mode="before")
    @classmethod
    def _as_names(cls, given: Any) -> Any:
        listed = given if isinstance(given, list) else [given]
        return [str(name) if type(name) is int else name for name in listed]


class _Document(Section):
    block: Annotated[dict[str, _Block], Field(min_length=1)]
    external: tuple[str, ...] = ()
    healthy: Annotated[float, Field(ge=0, lt=1)] | None = None


@dataclass(frozen=True)
class Improvement:
    """A test on the output of `block`, or the opening of its link to `into`."""

    kind: Literal["test", "open"]
    block: str
    into: str | None
    groups: list[list[str]]
    """What the groups that it splits fall into."""
    detects: list[str]
    gain: int
    """How many more states can then be told apart."""


@dataclass(frozen=True)
class LogicModel:
    blocks: tuple[str, ...]
    feeds: NDArray[np.bool_]
    """[a, b] is true when a's output is an input of b."""
    tested: NDArray[np.bool_]

    def improvements(self) -> list[Improvement]:
        """Each single change that splits a group or shows a hidden fault, the best first."""
        spoils = _spoils(self.feeds)
        seen = spoils[:, self.tested]
        groups = [group for group in alike_rows(seen) if len(group) > 1]
        hidden = np.flatnonzero(~seen.any(axis=1))
        found = []
        for block, into, results in self._changes(spoils):
            splits = [(group, alike_rows(results[group])) for group in groups]
            splits = [(group, parts) for group, parts in splits if len(parts) > 1]
            names = [[self.blocks[g[at]] for at in part] for g, parts in splits for part in parts]
            detects = [self.blocks[at] for at in hidden if results[at].any()]
            gain = len(names) - len(splits) + (0 < len(detects) == len(hidden))
            if gain:
                kind: Literal["test", "open"] = "test" if into is None else "open"
                found.append(Improvement(kind, block, into, names, detects, gain))
        return sorted(found, key=lambda one: (-one.gain, max(map(len, one.groups), default=0)))

    def _changes(
        self, spoils: NDArray[np.bool_]
    ) -> Iterator[tuple[str, str | None, NDArray[np.bool_]]]:
        for block in np.flatnonzero(~self.tested):
            yield self.blocks[block], None, spoils[:, [block]]
        for source, into in np.argwhere(self.feeds & spoils.T):
            opened = self.feeds.copy()
            opened[source, into] = False
            reached = csgraph.breadth_first_order(csr_array(opened), source)[0]
            if into not in reached:
                yield self.blocks[source], self.blocks[into], _spoils(opened)[:, self.tested]


def _spoils(feeds: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """[a, b] is true when a fault in a spoils the output of b."""
    return np.isfinite(csgraph.dijkstra(csr_array(feeds), unweighted=True))


def read_logic_model(path: Path) -> FaultTable:
    """A state for each block, and a test, of the same name, on each output that has one."""
    document = load_document(path, _Document)
    blocks = document.block
    names = list(blocks)
    if len(names) > BLOCK_LIMIT or sum(len(b.inputs) for b in blocks.values()) > INPUT_LIMIT:
        raise InputError(
            f"{path}: past the limit of {BLOCK_LIMIT} blocks or {INPUT_LIMIT:,} inputs. "
            "Split the model, or write it as a fault table."
        )
    feeds = np.zeros((len(names), len(names)), bool)
    for at, (name, block) in enumerate(blocks.items()):
        if name.casefold() in HEALTHY_NAMES:
            raise InputError(f"{path}: block.{name}: that names the healthy state. Rename it.")
        for source in block.inputs:
            if source in blocks:
                feeds[names.index(source), at] = True
            elif source not in document.external:
                raise InputError(
                    f"{path}: block.{name}.inputs: no block '{source}'. "
                    f"{suggestion(source, names)} List a signal from outside under `external`."
                )
    tested = np.array([block.tested for block in blocks.values()])
    if not tested.any():
        raise InputError(f"{path}: no block is tested. Set tested = true on at least one.")
    shares = _shares(blocks, path)
    chances = [np.nan, *shares]
    if document.healthy is not None:
        chances = [document.healthy, *shares * (1 - document.healthy)]
    table = FaultTable(
        ["healthy", *names],
        [name for name in names if blocks[name].tested],
        [[0] * tested.sum(), *_spoils(feeds)[:, tested].tolist()],
        chances,
        [block.cost for block in blocks.values() if block.tested],
    )
    table._model = LogicModel(tuple(names), feeds, tested)
    return table


def improvements_of(table: FaultTable) -> list[Improvement] | None:
    """None for a table that did not come from a logic model."""
    return table._model.improvements() if table._model else None


def _shares(blocks: dict[str, _Block], path: Path) -> NDArray[np.float64]:
    keys = [
        key
        for key in ("probability", "rate")
        if any(getattr(block, key) is not None for block in blocks.values())
    ]
    if len(keys) > 1:
        raise InputError(f"{path}: give the blocks probabilities or rates, not some of each.")
    weights = [getattr(block, keys[0]) if keys else 1.0 for block in blocks.values()]
    if None in weights:
        name = list(blocks)[weights.index(None)]
        raise InputError(f"{path}: block.{name}: add a {keys[0]}, as the other blocks have one.")
    if not any(weights):
        raise InputError(
            f"{path}: every {keys[0]} is zero. At least one block must be able to fail."
        )
    scaled = np.array(weights) / max(weights)
    return scaled / scaled.sum()
