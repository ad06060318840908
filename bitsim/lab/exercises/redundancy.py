"""When two out of three is worse than one unit."""

import re
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from bitsim.errors import InputError
from bitsim.inputs.documents import Section, validate
from bitsim.inputs.quantities import parse_quantity
from bitsim.lab.exercises.exercise import Attempt, Exercise, Verdict
from bitsim.reliability import ModelResult, solve_model

UNIT_MTTF, VOTER_MTTF = 5000, 100_000
_TOLERANCE = 0.04
_HOURS = np.linspace(0, 10_000, 401)


class Design(Section):
    """Mean times to failure, in hours. A voter without one never fails."""

    unit: Annotated[float, Field(ge=100, le=1e6)] = 10_000
    voter: Annotated[float, Field(ge=100, le=1e9)] | None = None


def _solve(design: Design, mission: float = 1000) -> tuple[ModelResult, ModelResult]:
    """One unit, and the triple."""
    parts = {"unit": {"mttf": f"{design.unit} h"}}
    vote = {"kind": "vote", "need": 2, "of": ["unit"], "copies": 3}
    single = solve_model({"mission": f"{mission} h", "system": "unit", "part": parts})
    if design.voter:
        parts, vote = {**parts, "voter": {"mttf": f"{design.voter} h"}}, {**vote, "voter": "voter"}
    triple = {"system": "triple", "baseline": "unit", "part": parts, "block": {"triple": vote}}
    return single, solve_model({"mission": f"{mission} h", **triple})


def bench(work: dict[str, Any]) -> dict[str, Any]:
    single, triple = _solve(validate(work, Design, ""))
    return {
        "hours": _HOURS.tolist(),
        **{
            name: {"curve": result.curves(_HOURS)["reliability"].tolist(), "mttf": result.mttf_h}
            for name, result in {"single": single, "triple": triple}.items()
        },
    }


def _hours(answer: str) -> float | None:
    text = re.sub(r"(?<=\d)[,\s](?=\d{3}\b)", "", answer.strip())
    try:
        return parse_quantity(f"{text} h" if text[-1:].isdigit() else text, "h") / 3600
    except InputError:
        return None


def check(attempt: Attempt) -> Verdict:
    hours = _hours(attempt.answer)
    if hours is None or not 1 <= hours <= 1e6:
        return Verdict(False, "Give the answer as a number of hours, from 1 to 1000000.")
    design = Design(unit=UNIT_MTTF, voter=VOTER_MTTF)
    single, triple = _solve(design, hours)
    crossing = _crossing(design)
    if abs(hours / crossing - 1) > _TOLERANCE:
        return Verdict(
            False,
            f"At {hours:g} h, the triple survives with a chance of {triple.reliability:.3f} and "
            f"one unit with {single.reliability:.3f}. Set both sliders as in the question, and "
            f"look {'later' if hours < crossing else 'earlier'}.",
        )
    return Verdict(
        True,
        f"The curves cross at {crossing:,.0f} h. With a perfect voter they would at "
        f"{_crossing(Design(unit=UNIT_MTTF)):,.0f} h, where each unit is as likely dead as "
        f"alive. The triple's mean life is only {triple.mttf_h:,.0f} h: voting buys a safe short "
        "mission, and needs repair between missions.",
    )


def _crossing(design: Design) -> float:
    return _solve(design)[1].summary["gain"]["worse_after_h"]


EXERCISE = Exercise(
    name="redundancy",
    title="When three are worse than one",
    story="The triple works as long as its voter and two of its three units do. Nothing is "
    "repaired.",
    steps=(
        "Move the mission time, and compare the triple with one unit.",
        "Change the units' mean life. What is one unit's reliability where the curves cross?",
        "Let the voter fail too.",
    ),
    question=f"Units last {UNIT_MTTF:,} h on average, and the voter {VOTER_MTTF:,} h. Beyond what "
    "mission time is the triple worse than one unit?",
    unit="h",
    bench=bench,
    check=check,
)
