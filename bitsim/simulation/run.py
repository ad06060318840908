"""Flies a scenario beside its healthy twin, and scores it."""

import copy
import math
from collections.abc import Callable, Iterator

import numpy as np

from bitsim.errors import InputError
from bitsim.flight.truth import Flight, Truth
from bitsim.simulation.aircraft import BLOCK_FRAMES, Aircraft, Block
from bitsim.simulation.deviation import Deviation
from bitsim.simulation.result import RunResult
from bitsim.simulation.scenario import Scenario, Setup
from bitsim.simulation.scoring import score
from bitsim.simulation.traces import TraceRecorder, Traces
from bitsim.system import FRAME_RATE, names_in

Progress = Callable[[float, float], None]


def blocks_of(flight: Flight, block_frames: int = BLOCK_FRAMES, first: int = 0) -> Iterator[Truth]:
    for start in range(first, flight.frames, block_frames):
        yield flight.sample(start, min(block_frames, flight.frames - start))


def fly_scenario(
    scenario: Scenario,
    *,
    flight: Flight | None = None,
    progress: Progress | None = None,
    watch: Callable[[Block], None] | None = None,
    block_frames: int = BLOCK_FRAMES,
) -> RunResult:
    setup, faults = scenario.setup, scenario.faults
    flight = flight or Flight(setup.flight.motion())
    for fault in faults:
        if fault.onset >= flight.duration:
            raise InputError(
                f"fault '{fault.spec}': the flight is over at {flight.duration:g} s. "
                "Make the fault earlier, or the flight longer."
            )
    aircraft = Aircraft(setup, flight)
    # Injected into a spare first, so that a bad address is refused before the flight.
    copy.deepcopy(aircraft).inject(faults)
    twin: Aircraft | None = None
    first_onset = min((fault.onset for fault in faults), default=math.inf)
    deviation = Deviation(setup.tolerance, [fault.target.lru for fault in faults])
    recorder = TraceRecorder(flight.frames, setup.system.ins)
    invalid = position_invalid = 0
    for truth in blocks_of(flight, block_frames):
        if twin is None and (aircraft.frame + len(truth.state)) / FRAME_RATE >= first_onset:
            twin = copy.deepcopy(aircraft)
            aircraft.inject(faults)
        block = aircraft.fly(truth)
        if twin is not None:
            deviation.add(block, twin.fly(truth))
        recorder.add(block, truth.state)
        invalid += int(np.count_nonzero(~block.output.valid))
        position_invalid += int(np.count_nonzero(~block.output.position_valid))
        if watch:
            watch(block)
        if progress:
            progress(aircraft.frame, flight.frames)
    aircraft.shut_down()
    messages = aircraft.correlator.messages(flight.phase_at)
    twin_messages = twin.correlator.messages(flight.phase_at) if twin else []
    results, false_alarms = score(faults, messages, twin_messages, deviation)
    traces, serving = recorder.traces(), names_in(int(block.voted["serving"][-1]))
    return RunResult(
        name=scenario.name,
        system=describe_system(setup),
        seed=setup.seed,
        duration_s=flight.duration,
        messages=tuple(messages),
        faults=tuple(results),
        false_alarms=false_alarms,
        max_error=_max_error(traces),
        invalid_s=invalid / FRAME_RATE,
        position_invalid_s=position_invalid / FRAME_RATE,
        out_of_service=tuple(lru for lru in setup.system.sensor_units if lru not in serving),
        notes=(*flight.notes, *aircraft.limitations),
        events=tuple(aircraft.events),
        traces=traces,
    )


def describe_system(setup: Setup) -> str:
    computers = "1 computer" if setup.computer.count == 1 else f"{setup.computer.count} computers"
    off = f", monitors off: {', '.join(setup.bite.off)}" if setup.bite.off else ""
    return f"{setup.system.ins} {setup.system.grade}-grade INS, {computers}{off}"


def _max_error(traces: Traces) -> dict[str, float | None]:
    position, velocity, heading, attitude = np.fmax.reduce(traces.errors).tolist()
    worst = {
        "position_m": round(position, 1),
        "velocity_m_s": round(velocity, 2),
        "heading_deg": round(math.degrees(heading), 3),
        "attitude_deg": round(math.degrees(attitude), 3),
    }
    return {name: None if math.isnan(error) else error for name, error in worst.items()}
