"""A classifier that is trained on confirmed cases, and may answer that it cannot decide."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bitsim.diagnosis.table import Floats, Indices
from bitsim.errors import InputError, require_extra, suggestion
from bitsim.recognition.cases import Cases, by_known_name
from bitsim.recognition.features import Features

METHODS = ("template", "neighbours", "linear", "polynomial", "potential", "stochastic")
METRICS = ("euclidean", "weighted", "hamming", "minkowski")
_BLOCK_ROWS = 2000
_SPACING_SAMPLE = 2000


@dataclass(frozen=True)
class Decision:
    state: str | None
    scores: dict[str, float]
    """From 0 to 1, the highest first."""
    reason: str | None
    """Why it is undecided."""


@dataclass(frozen=True)
class Confusion:
    states: list[str]
    matrix: list[list[int]]
    """A row for each true state. A column for each answer, and a last one for undecided."""
    right: int
    wrong: int
    undecided: int


class Classifier:
    """It is undecided when the best score leads the next by less than `margin` of their sum.

    So it is when the nearest training case is over `reach` times as far off as any training case
    is from its own nearest. docs/recognition.md describes the methods and their other options.
    """

    def __init__(
        self,
        cases: Cases,
        method: str = "neighbours",
        *,
        metric: str | None = None,
        weights: Mapping[str, float] | None = None,
        power: float | None = None,
        neighbours: int | None = None,
        degree: int | None = None,
        width: float | None = None,
        margin: float | None = None,
        reach: float = 3.0,
        seed: int = 1,
    ) -> None:
        require_extra("recognize", "sklearn")
        from sklearn.neighbors import NearestNeighbors

        from bitsim.recognition import methods

        if metric is None and method in ("template", "neighbours"):
            metric = "minkowski" if power is not None else "weighted"
        _check_choices(method, metric, weights, power, neighbours, degree, width)
        if margin is None:
            # Distances differ far less than votes and probabilities do.
            margin = 0.05 if method == "template" else 0.2
        if not (0 <= margin <= 1 and reach > 0):
            raise InputError("The margin must be from 0 to 1, and the reach above 0.")
        self.method, self.metric, self._margin = method, metric, margin
        self.states: list[str] = sorted(set(cases._states))
        if len(self.states) < 2:
            raise InputError("There must be cases of at least two states to choose between.")
        self._features = Features(cases, codes=metric == "hamming")
        rows, states = self._features.of_cases(cases), _numbered(cases, self.states)
        self._centre, self._spread = rows.mean(axis=0), _spread(rows)
        self._offset, self._scale = self._centre, self._spread
        if metric == "weighted":
            self._scale = self._weighted(weights) if weights else _spread_within(rows, states)
        elif metric:
            self._offset, self._scale = np.zeros_like(self._centre), np.ones_like(self._centre)

        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        counts = np.zeros((len(distinct), len(self.states)))
        np.add.at(counts, (places.ravel(), states), 1)
        training = methods.Training(self._scaled(rows), states, self._scaled(distinct), counts)
        standard = (distinct - self._centre) / self._spread
        self._nearest = NearestNeighbors().fit(standard)
        some = standard[:: len(standard) // _SPACING_SAMPLE + 1]
        spacings = self._nearest.kneighbors(some, min(2, len(standard)))[0][:, -1]
        self._farthest = reach * max(float(spacings.max()), 1e-6)

        distance = methods.Metric("minkowski", {"p": 2 if metric != "minkowski" else power or 3})
        if metric == "hamming":
            distance = methods.Metric("hamming", {})
        self._planes: tuple[Floats, Floats] | None = None
        if method == "template":
            self._score = methods.templates(training, distance)
        elif method == "neighbours":
            # More than the rarest state has would outvote it even at its own cases.
            usual = min(5, int(counts.sum(axis=0).min()))
            self._score = methods.neighbours(training, distance, neighbours or usual)
        elif method == "potential":
            usual_width = max(math.sqrt(standard.var(axis=0).sum()) / 2, 1e-6)
            self._score = methods.potentials(training, width or usual_width)
        elif method == "polynomial":
            self._score = methods.polynomial(training, degree or 2).predict_proba
        else:
            exact = method == "linear"
            model = methods.linear(training) if exact else methods.stochastic(training, seed)
            self._score, self._planes = model.predict_proba, methods.planes_of(model)

    def _scaled(self, rows: Floats) -> Floats:
        return (rows - self._offset) / self._scale

    def _weighted(self, weights: Mapping[str, float]) -> Floats:
        owners = self._features.owners
        given = by_known_name(weights, list(dict.fromkeys(owners)), "feature")
        factors = np.array([given.get(name, 1.0) for name in owners], dtype=np.float64)
        if not ((factors >= 0) & (factors < 1e100)).all() or not factors.any():
            raise InputError("Weights must be numbers from 0, and one at least above it.")
        with np.errstate(divide="ignore"):
            return 1 / np.sqrt(factors)

    @property
    def planes(self) -> dict[str, tuple[float, dict[str, float]]] | None:
        """For `linear` and `stochastic`: each state's constant and weights, in the cases' units.

        The state whose sum is the largest has the highest score.
        """
        if self._planes is None:
            return None
        slopes = self._planes[0] / self._scale
        constants = self._planes[1] - slopes @ self._offset
        if len(self.states) == 2:
            slopes, constants = np.vstack([0 * slopes, slopes]), np.append(0, constants)
        return {
            state: (float(constant), dict(zip(self._features.names, row.tolist(), strict=True)))
            for state, constant, row in zip(self.states, constants, slopes, strict=True)
        }

    def classify(self, observed: Mapping[str, object]) -> Decision:
        """`observed` has a value for every feature. Of a campaign's, only those that fired."""
        row = self._features.of_observed(observed)
        scores, close, far = (one[0] for one in self._judge(row))
        order = np.argsort(-scores, kind="stable")
        ranked = {self.states[at]: float(scores[at]) for at in order}
        if self._features.signatures and not row.any():
            return Decision(None, ranked, "no monitor fired")
        if far:
            return Decision(None, ranked, "it is unlike every training case")
        if close:
            first, second = list(ranked)[:2]
            return Decision(None, ranked, f"'{first}' and '{second}' are too close to call")
        return Decision(self.states[order[0]], ranked, None)

    def confusion(self, cases: Cases) -> Confusion:
        """Give it cases that it was not trained on, such as the second part of `Cases.split`."""
        folded = {state.casefold() for state in self.states}
        unseen = [one for one in dict.fromkeys(cases._states) if one.casefold() not in folded]
        states = [*self.states, *unseen]
        rows, truths = self._features.of_cases(cases), _numbered(cases, states)
        matrix = np.zeros((len(states), len(states) + 1), int)
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            scores, close, far = self._judge(rows[block])
            # Only monitors that never fired in training leave a signature empty.
            far |= self._features.signatures & ~rows[block].any(axis=1)
            np.add.at(matrix, (truths[block], np.where(close | far, -1, scores.argmax(axis=1))), 1)
        right, undecided = int(np.trace(matrix)), int(matrix[:, -1].sum())
        return Confusion(states, matrix.tolist(), right, len(rows) - right - undecided, undecided)

    def _judge(self, rows: Floats) -> tuple[Floats, Any, Any]:
        """The scores, whether the best two are too close, and whether the case is too far."""
        with np.errstate(invalid="ignore"):
            scores = np.nan_to_num(self._score(self._scaled(rows)))
        second, best = np.sort(scores, axis=1)[:, -2:].T
        close = (best - second < self._margin * (best + second) - 1e-12) | (best - second < 1e-12)
        distances = self._nearest.kneighbors((rows - self._centre) / self._spread, 1)[0][:, 0]
        return scores, close, distances > self._farthest


def _numbered(cases: Cases, states: list[str]) -> Indices:
    numbers = {state.casefold(): at for at, state in enumerate(states)}
    numbers |= {state: at for at, state in enumerate(states)}
    return np.array([numbers[one if one in numbers else one.casefold()] for one in cases._states])


def _is_flag(rows: Floats) -> Any:
    return np.isin(rows, (0, 1)).all(axis=0)


def _spread(rows: Floats) -> Floats:
    """Flags stay as they are, or a rare one would outweigh all the rest."""
    constant = np.ptp(rows, axis=0) == 0
    return np.where(_is_flag(rows), 1, np.where(constant, abs(rows[0]), rows.std(axis=0)))


def _spread_within(rows: Floats, states: Indices) -> Floats:
    """The pooled deviation within the states. The floor is for one that never varies there."""
    means = np.array([rows[states == state].mean(axis=0) for state in range(states.max() + 1)])
    within = np.sqrt(np.square(rows - means[states]).mean(axis=0))
    return np.where(_is_flag(rows), 1, np.maximum(within, 0.05 * _spread(rows)))


def _check_choices(
    method: str,
    metric: str | None,
    weights: Mapping[str, float] | None,
    power: float | None,
    neighbours: int | None,
    degree: int | None,
    width: float | None,
) -> None:
    if method not in METHODS:
        raise InputError(f"No method '{method}'. {suggestion(method, METHODS)}")
    if metric is not None and metric not in METRICS:
        raise InputError(f"No metric '{metric}'. {suggestion(metric, METRICS)}")
    if metric is not None and method not in ("template", "neighbours"):
        raise InputError("A metric goes only with the methods 'template' and 'neighbours'.")
    if weights and metric != "weighted":
        raise InputError("Weights go only with the metric 'weighted'.")
    for name, value, owner, low, high in (
        ("power", power, "minkowski", 1, 20),
        ("neighbours", neighbours, "neighbours", 1, 1000),
        ("degree", degree, "polynomial", 1, 10),
        ("width", width, "potential", 1e-6, 1e6),
    ):
        if value is not None and owner not in (method, metric):
            raise InputError(f"The option '{name}' goes only with '{owner}'.")
        if value is not None and not low <= value <= high:
            raise InputError(f"The option '{name}' must be from {low:g} to {high:g}.")
