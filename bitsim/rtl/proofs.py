"""Proofs of bitsim's own RTL by temporal induction, each tried on a broken design too."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from bitsim.errors import InputError
from bitsim.rtl import tools
from bitsim.rtl.cases import Case, CaseResults, chosen, literal
from bitsim.rtl.sources import Sources, bundled_text
from bitsim.rtl.yosys import run_yosys, shown_signals, yosys_name

# Every proof closes in two steps. The rest is room for a counterexample from reset.
_MOST_STEPS = 16


@dataclass(frozen=True)
class Breakage:
    """A slip that a designer could make: `old` becomes `new` in one file."""

    text: str
    file: str
    old: str
    new: str

    def applied(self, rtl: Sources) -> Sources | None:
        source = rtl.files[self.file]
        return (
            rtl.plus(self.file, source.replace(self.old, self.new, 1))
            if self.old in source
            else None
        )


@dataclass(frozen=True)
class Proof:
    name: str
    claim: str
    file: str
    # The module with the assertions, and any parameters for it.
    module: str
    breakage: Breakage


PROOFS = (
    Proof(
        "majority.output",
        "each output bit is the majority",
        "majority.sv",
        "majority_output",
        Breakage("a term left out", "majority_voter.v", " | (b_i & c_i)", ""),
    ),
    Proof(
        "majority.flags",
        "a lane is flagged exactly when it is outvoted",
        "majority.sv",
        "majority_flags",
        Breakage("a flag that ignores the vote", "majority_voter.v", "c_i != y_o", "c_i != a_i"),
    ),
    Proof(
        "register.upsets",
        "any upset of one copy is masked, and scrubbed at the next edge",
        "upsets.sv",
        "register_upsets",
        Breakage("no scrubbing", "tmr_copy.v", "d_i : voted_o", "d_i : copy_q"),
    ),
    Proof(
        "register.flags",
        "a copy is flagged exactly while it is outvoted",
        "upsets.sv",
        "register_flags",
        Breakage("one copy wired in twice", "tmr_register.v", "(n+2)%3", "(n+1)%3"),
    ),
    Proof(
        "selector.between",
        "the value lies between any two good channels",
        "selector.sv",
        "selector_between -G WRAP=0",
        Breakage("a comparison left out", "mid_value_selector.v", " && bc >= ac", ""),
    ),
    Proof(
        "selector.between_angles",
        "the same, on the short arc between angles under 120° apart",
        "selector.sv",
        "selector_between -G WRAP=1",
        Breakage("angles that do not wrap", "count_distance.v", "WRAP != 0", "WRAP > 1"),
    ),
    Proof(
        "monitor.distance",
        "steps and distances are exact, with and without wrap",
        "monitor.sv",
        "distance_exact",
        Breakage("a negation off by one", "count_distance.v", "? -difference", "? ~difference"),
    ),
    Proof(
        "monitor.flags",
        "usable, trusted, odd and excluded follow the rules exactly",
        "monitor.sv",
        "monitor_flags",
        Breakage("exclusion a frame late", "channel_monitor.v", ">= LIMIT", "> LIMIT"),
    ),
    Proof(
        "watchdog.flags",
        "early and late rise exactly when a kick leaves the window",
        "watchdog.sv",
        "watchdog_flags",
        Breakage("a window that opens late", "window_watchdog.v", "< OPEN", "<= OPEN"),
    ),
    Proof(
        "top.upsets",
        "any upset of one copy of each register is masked, flagged and scrubbed",
        "upsets.sv",
        "top_upsets",
        Breakage("a voter that trusts its own copy", "tmr_copy.v", ".b_i(left_i)", ".b_i(copy_q)"),
    ),
)


@dataclass(frozen=True)
class _Attempt:
    proved: bool
    # The inputs at each step, if the property was seen to be false.
    trace: str | None
    log: str


def _attempt(proof: Proof, rtl: Sources, time_limit: float) -> _Attempt:
    sources = rtl.plus(proof.file, bundled_text(f"formal/{proof.file}"))
    with tools.scratch() as folder:
        sources.write(folder)
        done = run_yosys(
            folder,
            f"read_slang -j 1 --top {proof.module} {' '.join(sources.units)}",
            "prep -flatten",
            "async2sync",
            "chformal -lower",
            # With no assertion left there would be nothing to refute.
            "select -assert-min 1 t:$assert",
            "opt -keepdc",
            "check -assert",
            f"sat -tempinduct -prove-asserts -maxsteps {_MOST_STEPS} -show-inputs",
            time_limit=time_limit,
        )
    if done.code:
        raise InputError(f"Yosys cannot read the design for {proof.name}: {done.complaint}")
    log, trace = done.output[done.output.rfind("Executing SAT pass") :], None
    if "model found for base case: FAIL" in log:
        steps = groupby(shown_signals(log), key=lambda row: row[0])
        trace = "\n".join(
            f"step {step}: " + ", ".join(f"{name} = {literal(bits)}" for _, name, bits in rows)
            for step, rows in steps
        )
    return _Attempt("Induction step proven: SUCCESS" in log, trace, log)


def _case(proof: Proof, rtl: Sources, time_limit: float) -> tuple[Case, str]:
    began, failure, fails_on = time.monotonic(), None, None
    attempt = _attempt(proof, rtl, time_limit)
    if attempt.trace is not None:
        failure = f"It is false for these inputs:\n{attempt.trace}"
    elif not attempt.proved:
        failure = f"Not proved: no counterexample in {_MOST_STEPS} steps, but the induction fails."
    elif broken := proof.breakage.applied(rtl):
        if _attempt(proof, broken, time_limit).trace is None:
            failure = f"The proof shows nothing: it does not catch {proof.breakage.text}."
        else:
            fails_on = proof.breakage.text
    seconds = time.monotonic() - began
    return Case(proof.name, proof.claim, failure, seconds, fails_on=fails_on), attempt.log


def prove_blocks(
    rtl: Sources, only: Sequence[str] = (), time_limit: float = tools.TIME_LIMIT
) -> CaseResults:
    names = chosen([proof.name for proof in PROOFS], only)
    tool, cases, log = yosys_name(), [], ""
    for proof in (proof for proof in PROOFS if proof.name in names):
        case, text = _case(proof, rtl, time_limit)
        cases.append(case)
        log += f"== {proof.name}\n{text}\n"
    notes = [
        f"{case.name} was not tried on a broken design, since the line to break has changed."
        for case in cases
        if case.passed and not case.fails_on
    ]
    return CaseResults("bitsim's RTL", tool, cases, notes=notes, log=log)
