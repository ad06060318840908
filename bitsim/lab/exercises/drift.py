"""A threshold between a slow drift and false alarms."""

from bitsim.lab.exercises.exercise import Attempt, Exercise, Verdict, fly
from bitsim.lab.experiment import checked_scenario, circuit

DEADLINE = 140.0
_SEEDS = range(1, 7)
_DRIFT = {"target": "magcompass", "kind": "drift", "rate": "1deg/min", "at": "60s"}


def check(attempt: Attempt) -> Verdict:
    """Only the BITE's settings are the student's: the fault and the flights are fixed."""
    checked_scenario(attempt.scenario)
    tuned = {"bite": attempt.scenario.get("bite", {})}
    alarmed = [seed for seed in _SEEDS if fly(circuit(), {**tuned, "seed": seed}).messages]
    if alarmed:
        return Verdict(
            False,
            f"{len(alarmed)} of {len(_SEEDS)} healthy flights raised a false alarm, the first with "
            f"seed {alarmed[0]}. The threshold is down in the sensor's own wander. Raise it.",
        )
    fault = fly(circuit(), {**tuned, "fault": [_DRIFT]}).faults[0]
    if fault.outcome != "isolated" or fault.latency_s is None:
        return Verdict(False, "The drift is never caught. Keep cross.magcompass on, and lower it.")
    if fault.latency_s > DEADLINE:
        return Verdict(
            False,
            f"No false alarms, but the drift is caught after {fault.latency_s:.0f} s, and the "
            f"requirement is {DEADLINE:g} s. Lower the threshold of cross.magcompass.",
        )
    faster = fly(circuit(), {**tuned, "fault": [{**_DRIFT, "rate": "2deg/min"}]}).faults[0]
    ratio = (faster.latency_s or 0) / fault.latency_s
    if attempt.answer != ("sooner" if ratio < 0.9 else "same" if ratio < 1.1 else "later"):
        return Verdict(
            False,
            "Your threshold meets both requirements, but that is not yet the answer. Replace the "
            "fault with one of 2deg/min, and see when its residual crosses the line.",
        )
    return Verdict(
        True,
        f"Caught in {fault.latency_s:.0f} s, or in {faster.latency_s:.0f} s at twice the rate, "
        f"with no false alarm in {len(_SEEDS)} healthy flights. A drift hides until it outgrows "
        "the noise, so the noise sets the shortest delay. One quiet hour proves little, though: "
        "`bitsim tune` flies many.",
    )


EXERCISE = Exercise(
    name="drift",
    title="Slow drift against false alarms",
    story=f"The magnetic compass starts to drift at 60 s, by 1° a minute. It must be caught within "
    f"{DEADLINE:g} s, and {len(_SEEDS)} healthy flights must raise no alarm.",
    steps=(
        "Watch the residual climb, and see under Faults how long the BITE takes.",
        "Under Monitors, move the threshold of cross.magcompass. Try too low as well.",
        "Leave it where you think that both requirements are met.",
    ),
    question="At your threshold, when is a drift of twice the rate caught?",
    choices={
        "same": "After the same time, which the persistence sets",
        "sooner": "Sooner, since it reaches the threshold sooner",
        "later": "Later, since the monitor learns it away",
    },
    start={"fault": [_DRIFT]},
    watch="cross.magcompass",
    check=check,
)
