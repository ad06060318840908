"""Find a hidden fault in the fewest tests.

The page holds only a random case number. The fault follows from that number and a key that never
leaves this process, so nothing is stored, and the page cannot work the fault out.
"""

import functools
import hmac
import random
import secrets
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import Field

from bitsim.diagnosis import FaultTable, diagnose
from bitsim.errors import InputError, suggestion
from bitsim.faults.notation import split_spec
from bitsim.inputs.documents import Section, validate
from bitsim.lab.exercises.exercise import Attempt, Exercise, Verdict, fly
from bitsim.lab.experiment import circuit
from bitsim.simulation.result import RunResult

_KEY = secrets.token_bytes(32)
_KEY_MARK = secrets.token_hex(4)

# Each suspect's fault, and its share of all failures in percent. The shares are illustrative.
SUSPECTS = {
    "INS 1 gyro bias": ("ins1.gyro.z bias size=1deg/s", 22),
    "INS 1 bus silent": ("ins1.bus silent", 9),
    "INS 2 accel bias": ("ins2.accel.x bias size=1m/s2", 14),
    "INS 2 ADC reference": ("ins2.adc reference factor=1.05", 5),
    "GNSS jump": ("gnss jump size=2km", 18),
    "GNSS bus silent": ("gnss.bus silent", 7),
    "Gyrocompass bias": ("gyrocompass bias size=6deg", 12),
    "Gyrocompass bus silent": ("gyrocompass.bus silent", 4),
    "Power 1 dead": ("power1 dead", 6),
    "Power 2 dead": ("power2 dead", 3),
}


def _is_out(lru: str) -> Callable[[RunResult], bool]:
    return lambda result: lru in result.out_of_service


def _fired(family: str) -> Callable[[RunResult], bool]:
    return lambda result: any(message.monitor.startswith(family) for message in result.messages)


TESTS = {
    "INS 1 out?": _is_out("ins1"),
    "INS 2 out?": _is_out("ins2"),
    "GNSS out?": _is_out("gnss"),
    "Gyrocompass out?": _is_out("gyrocompass"),
    "Unit's own alarm?": _fired("unit."),
    "Bus alarm?": _fired("bus."),
    "Parity alarm?": _fired("parity."),
    "Cross-check alarm?": _fired("cross."),
}


class Work(Section):
    case: Annotated[str, Field(pattern=r"^[0-9a-f-]{0,64}$")] = ""
    tests: Annotated[tuple[str, ...], Field(max_length=len(TESTS))] = ()


@functools.cache
def _results(suspect: str) -> dict[str, bool]:
    """What each test shows after a short flight with that fault."""
    fault = split_spec(f"{SUSPECTS[suspect][0]} at=20s")
    flown = fly(circuit(), {"flight.duration": "40s", "fault": [fault]})
    return {name: test(flown) for name, test in TESTS.items()}


def prepare_search() -> None:
    _best(tuple(SUSPECTS))


@functools.cache
def _best(suspects: tuple[str, ...]) -> Any:
    """The search tree with the fewest tests on average."""
    rows = [list(_results(suspect).values()) for suspect in suspects]
    table = FaultTable(suspects, list(TESTS), rows, [SUSPECTS[name][1] for name in suspects])
    return diagnose(table, only="tree", time_limit=10).tree


def _hidden(work: Work) -> str:
    for test in work.tests:
        if test not in TESTS:
            raise InputError(f"No test '{test}'. {suggestion(test, TESTS)}")
    if not work.case.startswith(f"{_KEY_MARK}-"):
        raise InputError("This case is not from the lab that is running now. Take a new case.")
    draw = random.Random(hmac.digest(_KEY, work.case.encode(), "sha256"))
    return draw.choices(list(SUSPECTS), [share for _, share in SUSPECTS.values()])[0]


def _fitting(hidden: str, tests: Sequence[str]) -> tuple[str, ...]:
    shown = _results(hidden)
    return tuple(name for name in SUSPECTS if all(_results(name)[t] == shown[t] for t in tests))


def bench(given: dict[str, Any]) -> dict[str, Any]:
    work = validate(given, Work, "")
    if not work.case:
        work = Work(case=f"{_KEY_MARK}-{secrets.token_hex(8)}")
    shown = _results(_hidden(work))
    return {
        "case": work.case,
        "tests": list(TESTS),
        "suspects": [
            {"name": name, "share": share, "results": _results(name)}
            for name, (_, share) in SUSPECTS.items()
        ],
        "results": {test: shown[test] for test in work.tests},
    }


def _expected_tests(suspects: tuple[str, ...], first: str | None = None) -> float:
    """With the best search, or with the best that opens with `first`."""
    if first is None:
        return _best(suspects).expected_cost if len(suspects) > 1 else 0.0
    sides = [tuple(s for s in suspects if _results(s)[first] == side) for side in (True, False)]
    shares = [sum(SUSPECTS[name][1] for name in side) for side in sides]
    return 1 + sum(n * _expected_tests(s) for n, s in zip(shares, sides, strict=True)) / sum(shares)


def _first_slip(hidden: str, tests: Sequence[str]) -> str:
    for done, test in enumerate(tests):
        left = _fitting(hidden, tests[:done])
        if len(left) == 1:
            return f"After {done} tests, only one suspect was left."
        chosen, best = _expected_tests(left, test), _expected_tests(left)
        if chosen > best + 1e-9:
            return (
                f"At step {done + 1}, “{test}” needs {chosen:.2f} tests on average from there, "
                f"and “{_best(left).nodes[0].test}” needs {best:.2f}."
            )
    return ""


def check(attempt: Attempt) -> Verdict:
    work = validate(attempt.work, Work, "")
    hidden = _hidden(work)
    left = _fitting(hidden, work.tests)
    # Before the answer is looked at, so that a guess learns nothing.
    if len(left) > 1:
        return Verdict(False, f"{len(left)} suspects still fit. Run a test that tells them apart.")
    if not attempt.answer:
        return Verdict(False, "One suspect is left. Choose it as your answer.")
    if attempt.answer != hidden:
        return Verdict(False, "That fault does not fit your results. Compare its row with them.")
    tree = _best(tuple(SUSPECTS))
    used, needed = len(work.tests), len(tree.path(_results(hidden)))
    score = (
        f"You found it in {used} tests. The optimal tree takes {needed} for this fault, and "
        f"{tree.expected_cost:.2f} on average."
    )
    slip = _first_slip(hidden, work.tests)
    if slip and used > needed:
        return Verdict(False, f"{score} {slip} Take a new case, and halve the chances each time.")
    remark = f"Luck helped. {slip}" if slip else "Each of your choices was a best one."
    return Verdict(True, f"{score} {remark}")


EXERCISE = Exercise(
    name="search",
    title="Find the hidden fault",
    story="An aircraft has landed with one of ten faults. The table shows what each test would say "
    "of each fault, and how common the fault is.",
    steps=(
        "Run a test by its heading. The faults that it rules out are struck through.",
        "Go on until one is left, in no more tests than the optimal tree takes.",
    ),
    question="Which fault is it?",
    choices={name: name for name in SUSPECTS},
    bench=bench,
    check=check,
)
