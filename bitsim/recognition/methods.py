"""The classifiers, on scikit-learn. Each gives every state a score, and the highest wins."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import BallTree
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from bitsim.diagnosis.table import Floats, Indices
from bitsim.errors import InputError

Scorer: TypeAlias = Callable[[Floats], Floats]

POTENTIAL_LIMIT = 5000
_POLYNOMIAL_CELLS = 20_000_000
_POLYNOMIAL_WEIGHTS = 2_000_000
# Weak penalties: they keep the weights finite where the states separate, and do little else.
_INVERSE_PENALTY = 100.0
_RIDGE = 0.1
_STEPS = 3000


class Training(NamedTuple):
    rows: Floats
    states: Indices
    distinct: Floats
    counts: Floats
    """For each distinct row, its cases in each state."""


class Metric(NamedTuple):
    name: str
    options: dict[str, float]


def templates(training: Training, metric: Metric) -> Scorer:
    """A template is a state's mean, or for Hamming its commonest values.

    The scores are the inverse distances, scaled to add up to 1.
    """
    centres = []
    for state in range(training.counts.shape[1]):
        own = training.rows[training.states == state]
        hamming = metric.name == "hamming"
        centres.append(np.apply_along_axis(_commonest, 0, own) if hamming else own.mean(axis=0))

    def scores(rows: Floats) -> Floats:
        distances = pairwise_distances(rows, np.array(centres), metric.name, **metric.options)
        nearest = distances.min(axis=1, keepdims=True)
        closeness = np.divide(
            nearest, distances, out=np.ones_like(distances), where=distances > nearest
        )
        return closeness / closeness.sum(axis=1, keepdims=True)

    return scores


def _commonest(values: Floats) -> float:
    found, counts = np.unique(values, return_counts=True)
    return found[counts.argmax()]


def neighbours(training: Training, metric: Metric, count: int) -> Scorer:
    """The share of the votes. All that tie for the last place vote, so no order of rows counts."""
    tree = BallTree(training.distinct, metric=metric.name, **metric.options)
    sizes = training.counts.sum(axis=1)
    count = min(count, len(training.rows))

    def scores(rows: Floats) -> Floats:
        distances, nearest = tree.query(rows, min(count, len(sizes)))
        last = (sizes[nearest].cumsum(axis=1) >= count).argmax(axis=1)
        voters = tree.query_radius(rows, distances[range(len(rows)), last] * (1 + 1e-9))
        votes = np.array([training.counts[own].sum(axis=0) for own in voters])
        return votes / votes.sum(axis=1, keepdims=True)

    return scores


def linear(training: Training) -> Any:
    return _fit(LogisticRegression(C=_INVERSE_PENALTY, max_iter=1000), training)


def polynomial(training: Training, degree: int) -> Any:
    """Linear separation in the space of the features' products."""
    terms = math.comb(training.rows.shape[1] + degree, degree)
    cells, weights = terms * len(training.rows), terms * training.counts.shape[1]
    if cells > _POLYNOMIAL_CELLS or weights > _POLYNOMIAL_WEIGHTS:
        raise InputError(
            f"Degree {degree} makes {terms:,} terms, too many for these cases and states. "
            "Lower it, leave features out, or use the method 'potential'."
        )
    steps = PolynomialFeatures(degree, include_bias=False), StandardScaler(with_std=False)
    separation = LogisticRegression(C=_INVERSE_PENALTY, max_iter=1000)
    return _fit(make_pipeline(*steps, separation), training)


def stochastic(training: Training, seed: int) -> Any:
    """Robbins and Monro: the weights move after each few cases, by steps that shrink.

    A network with no hidden layer is a set of planes. `SGDClassifier` would set each state against
    all the rest, and so lose any that lies between two others.
    """
    cases = len(training.rows)
    batch = min(max(cases // 100, 16), cases)
    model = MLPClassifier(
        hidden_layer_sizes=(),
        solver="sgd",
        batch_size=batch,
        learning_rate="invscaling",
        learning_rate_init=math.sqrt(cases) / max(1, float(training.rows.var(axis=0).sum())) / 2,
        max_iter=min(_STEPS * batch // cases, 500),
        n_iter_no_change=_STEPS,
        random_state=seed % 2**32,
    )
    return _fit(model, training)


def planes_of(model: Any) -> tuple[Floats, Floats]:
    """The weights (a row for each state, or one row for two states) and the constants."""
    if isinstance(model, MLPClassifier):
        return model.coefs_[0].T, model.intercepts_[0]
    return model.coef_, model.intercept_


def potentials(training: Training, width: float) -> Scorer:
    """Each case is a charge whose potential falls as exp(−distance² / 2 width²).

    The charges are fitted so that a state's potential is 1 at its own cases and 0 at the others.
    """
    if len(training.distinct) > POTENTIAL_LIMIT:
        raise InputError(
            f"Potential functions take at most {POTENTIAL_LIMIT:,} different cases. "
            "Use a sample, or the method 'neighbours'."
        )
    sizes = training.counts.sum(axis=1)
    model = KernelRidge(alpha=_RIDGE, kernel="rbf", gamma=0.5 / width**2)
    model.fit(training.distinct, training.counts / sizes[:, None], sample_weight=sizes)
    return lambda rows: np.clip(model.predict(rows), 0, 1)


def _fit(model: Any, training: Training) -> Any:
    # The last digits of the weights do not matter, nor that some states have few cases.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        return model.fit(training.rows, training.states)
