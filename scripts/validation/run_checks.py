"""False alarms and detection rates of the checks of soundness, for docs/run-checks.md.

    python -m scripts.validation.run_checks [--runs 10000] [--seed 2] [--reference FOLDER]

The limits were set on seed 1, so another seed scores them. FOLDER holds OpenFAST runs that are named like
U12_Hs2p5_Tp8_oper_s1.outb.
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tests.support.health_runs import LOADS, builtin_study, drawn_conditions, growing, ringing, simulated, tripped
from windtail.config.study import Study
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.series import Series
from windtail.postprocess.checks import judge
from windtail.postprocess.envelopes import regimes
from windtail.postprocess.measures import LEAD_PARTS, SIGNS, Evidence, envelope_column, envelopes
from windtail.postprocess.reducers import harvest
from windtail.solvers.acceptance import accept_file

SEEDS = 10
WINDOWS = ((60, 600), (30, 60))
FAULTY_RUNS = 1000
LOAD = "TwrBsMyt"
Columns = dict[str, tuple[str, Floats]]
OSCILLATIONS: dict[tuple[str, str], Callable[[Series], Series]] = {
    **{("growing-oscillation", f"growth to {n} times"): partial(growing, channel=LOAD, size=n) for n in (3, 10)},
    **{("start-up-ringing", f"ringing of {n} times"): partial(ringing, channel=LOAD, size=n) for n in (2, 5)},
}


def measures(series: Series, transient: float = 60, duration: float = 600) -> Columns:
    columns = harvest(series, transient, duration, [])
    return {name: columns[name] for name in (SIGNS, *map(envelope_column, LOADS))}


def alone(evidence: Evidence) -> Evidence:
    """The same runs, with no group to be judged in."""
    conditions = [replace(evidence.conditions[at], wind_seed=run + 1) for run, at in enumerate(evidence.position)]
    return replace(evidence, conditions=conditions, position=np.arange(len(conditions)))


def without_transient(evidence: Evidence) -> Evidence:
    blank = np.r_[[np.nan] * LEAD_PARTS, np.zeros(next(iter(evidence.envelopes.values())).shape[1] - LEAD_PARTS)]
    return replace(evidence, envelopes={channel: rows + blank for channel, rows in evidence.envelopes.items()})


def print_alarms(title: str, evidence: Evidence) -> None:
    findings = judge(evidence)
    alarms = {run for finding in findings for run in finding.failed.tolist()}
    print(f"{title}: {len(alarms)} false alarms in {len(evidence.position):,} runs")
    for finding in findings:
        if (worst := np.nan_to_num(finding.verdict.severity)).any():
            run = int(worst.argmax())
            where = evidence.conditions[evidence.position[run]].label
            print(f"  {finding.check.code}: {len(finding.failed)}, at most {worst[run]:.2f} of the limit", end="")
            print(f" ({finding.verdict.remark(run)}; {where})")


def print_detection(code: str, fault: str, evidence: Evidence, faulty: np.ndarray | bool = True) -> None:
    rates = []
    for judged in alone(evidence), evidence:
        caught = next(finding for finding in judge(judged) if finding.check.code == code).verdict.severity > 1
        among = ((regimes(evidence) == regime) & faulty for regime in range(3))
        rates.append(" / ".join(f"{100 * caught[runs].mean():.0f}" if runs.any() else "-" for runs in among))
    print(f"  {fault:28} alone {rates[0]:18} among {SEEDS} seeds {rates[1]}")


def score_builtin(count: int, seed: int) -> None:
    study = builtin_study(turbulence="A")
    distinct = drawn_conditions(count // SEEDS, seed)
    conditions = [condition for condition in distinct for _ in range(SEEDS)]
    sound: dict[tuple[int, int], list[Columns]] = defaultdict(list)
    spoilt: dict[tuple[str, str], list[Floats]] = defaultdict(list)
    trips = []
    trip_times = np.random.default_rng(seed).uniform(60, 660, FAULTY_RUNS)
    for run, series in enumerate(simulated(study, distinct, SEEDS, seed)):
        for window in WINDOWS:
            sound[window].append(measures(series, *window))
        if run < FAULTY_RUNS:
            trips.append(measures(tripped(series, trip_times[run])))
            load = Series(series.time, (LOAD,), ("",), series[LOAD][None])
            for fault, spoil in OSCILLATIONS.items():
                spoilt[fault].append(envelopes(spoil(load), 60, 600)[0])
    for transient, duration in WINDOWS:
        cut = builtin_study(turbulence="A", transient=transient, duration=duration)
        evidence = Evidence.of_columns(cut, conditions, sound[transient, duration])
        print_alarms(f"Built-in, {duration} s", evidence)
        print_alarms(f"Built-in, {duration} s, without the transient", without_transient(evidence))

    print("Per cent caught: operating / parked above cut-out / parked in less wind")
    first = Evidence.of_columns(study, conditions[:FAULTY_RUNS], sound[WINDOWS[0]][:FAULTY_RUNS])
    for (code, name), rows in spoilt.items():
        print_detection(code, name, replace(first, envelopes={LOAD: np.array(rows)}))
    for code, sign, factor in (
        *(("wrong-wind", "wind_x", factor) for factor in (0.75, 1.25)),
        *(("wrong-waves", "elevation_std", factor) for factor in (0.5, 1.5, 2)),
    ):
        scaled = replace(first, signs={**first.signs, sign: factor * first.signs[sign]})
        print_detection(code, f"{sign} times {factor}", scaled, (first.hs > 0) | (code == "wrong-wind"))
    print_detection(
        "wrong-state", "a trip", Evidence.of_columns(study, conditions[:FAULTY_RUNS], trips), first.operating
    )
    swapped = [replace(c, state="parked" if c.state == "operating" else "operating") for c in first.conditions]
    print_detection("wrong-state", "listed in the other state", replace(first, conditions=swapped))


def score_reference(files: Sequence[Path]) -> None:
    conditions, runs = [], []
    for path in files:
        wind_speed, hs, tp = (float(part.replace("p", ".")) for part in re.findall(r"(?:U|Hs|Tp)([\dp]+)", path.name))
        conditions.append(Condition.of(wind_speed, hs, tp, "parked" if "parked" in path.name else "operating"))
        series = accept_file(path, 60, 660)
        runs.append(harvest(series, 60, 600, []))
    loads = [name for name in series.names if re.match("Root|TwrBs|YawBr|-React", name)]
    responses = {name: {"channel": name} for name in loads}
    study = Study.model_validate(builtin_study().model_dump(exclude_unset=True) | {"responses": responses})
    print_alarms(f"OpenFAST, {len(loads)} loads", Evidence.of_columns(study, conditions, runs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--reference", type=Path)
    arguments = parser.parse_args()
    if arguments.reference:
        score_reference(sorted(arguments.reference.glob("*.outb")))
    score_builtin(arguments.runs, arguments.seed)
