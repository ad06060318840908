"""Cases as rows of numbers. A column of words becomes a column for each word."""

from collections.abc import Mapping

import numpy as np

from bitsim.diagnosis.table import Floats
from bitsim.errors import InputError
from bitsim.inputs.numbers import parse_number
from bitsim.recognition.cases import Cases, Values, as_words, by_known_name, is_numeric, word_of
from bitsim.recognition.symptoms import synonym

WORD_LIMIT = 64
_LARGEST = 1e100


class Features:
    """With `codes`, a word is a number instead, which suits only a test for equality."""

    def __init__(self, cases: Cases, *, codes: bool = False) -> None:
        self.signatures = cases._signatures
        self._words = {
            name: None if is_numeric(values) else sorted(set(values) - {""})
            for name, values in cases._columns.items()
        }
        self._flags = {name for name, one in cases._columns.items() if set(one) <= {0, 1}}
        self._codes = codes
        self.names: list[str] = []
        self.owners: list[str] = []
        """The feature that each column comes from."""
        for name, words in self._words.items():
            if words is not None and len(words) > WORD_LIMIT:
                raise InputError(
                    f"'{name}' has more than {WORD_LIMIT} different words. Group them, or leave "
                    "the column out."
                )
            own = [name] if codes or words is None else [f"{name}={w}" for w in _marked(words)]
            self.names += own
            self.owners += [name] * len(own)

    def of_cases(self, cases: Cases) -> Floats:
        given = {name.casefold(): values for name, values in cases._columns.items()}
        blocks = []
        for name, words in self._words.items():
            values = cases._columns.get(name, given.get(name.casefold()))
            if values is None and not cases._signatures:
                raise InputError(f"{cases._source or 'The cases'}: there is no column '{name}'.")
            values = np.zeros(len(cases)) if values is None else values
            if words is not None:
                blocks.append(self._of_words(cases, name, as_words(values), words))
                continue
            if name in self._flags and not is_numeric(values):
                values = np.select([values == "yes", values == "no"], [1, 0], np.nan)
            usable = abs(values) < _LARGEST if is_numeric(values) else np.zeros(len(values), bool)
            if not usable.all():
                place = cases._place(int(usable.argmin()), name)
                raise InputError(f"{place}: this needs a number. Fill it in, or remove the case.")
            blocks.append(values)
        return np.column_stack(blocks)

    def _of_words(self, cases: Cases, name: str, values: Values, words: list[str]) -> Floats:
        """A word that training never showed matches none of those that it did."""
        if (values == "").any():
            place = cases._place(int((values == "").argmax()), name)
            raise InputError(f"{place}: this needs a value. Fill it in, or remove the case.")
        meant = {value: synonym(value, words) for value in set(values)}
        codes = np.array([words.index(word) if (word := meant[v]) else -1 for v in values])
        if self._codes:
            return codes.astype(np.float64)
        marks = (codes[:, None] == [words.index(word) for word in _marked(words)]).astype(float)
        return np.where(codes[:, None] < 0, 0.5, marks) if len(words) == 2 else marks

    def of_observed(self, observed: Mapping[str, object]) -> Floats:
        given = by_known_name(observed, list(self._words), "feature")
        missing = [name for name in self._words if name not in given]
        if missing and not self.signatures:
            raise InputError(f"Give a value for every feature. Missing: {', '.join(missing[:24])}.")
        values: dict[str, list[object]] = {name: [0] for name in missing}
        for name, value in given.items():
            words, text = self._words[name], word_of(value)
            number = parse_number(
                synonym(text, ("0", "1")) or text if name in self._flags else text
            )
            if words is None and (number is None or not abs(number) < _LARGEST):
                raise InputError(f"'{name}' needs a number, not '{value}'.")
            if words is not None and synonym(text, words) is None:
                choices = ", ".join(words)
                raise InputError(f"'{value}' is not a value of '{name}'. Choose from: {choices}.")
            values[name] = [number if words is None else text]
        return self.of_cases(Cases([""], values))


def _marked(words: list[str]) -> list[str]:
    """Of two words, one says all."""
    return words[1:] if len(words) == 2 else words
