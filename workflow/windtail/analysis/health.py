"""The checks of soundness, applied to the runs behind a study's results."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

import numpy as np
import pandas as pd

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.notices import Notice, listed
from windtail.core.runs import by_kind, expand
from windtail.core.series import find_channel
from windtail.methods.base import MethodResult
from windtail.planning.judged_runs import JudgedRuns
from windtail.planning.planner import MethodStatus
from windtail.planning.required_runs import RequiredRuns
from windtail.postprocess.checks import CHECKS, SHORT_RUN_CHECKS, Check, Finding, judge
from windtail.postprocess.measures import LEAD_PARTS
from windtail.store.run_index import StoredRuns

MOST_LISTED, MOST_DRAWN = 24, 6


@dataclass
class UnsoundRun:
    check: Check
    condition: Condition
    replicate: int
    seeds: str
    remark: str
    channel: str
    """The channel that shows the fault best."""
    unit: str = ""
    trace: tuple[Floats, Floats] | None = None
    """The times and values of that channel, if the run is among those drawn."""
    is_envelope: bool = False
    """The series is not kept, so the trace is the channel's range in each part of the record."""

    @property
    def label(self) -> str:
        return f"{self.condition.label}, replicate {self.replicate} ({self.seeds})"


@dataclass
class Tally:
    check: Check
    checked: int
    failed: int


@dataclass
class Health:
    """The soundness of one variant's runs."""

    variant: str
    runs: int
    transient: float
    tallies: list[Tally] = field(default_factory=list)
    worst: list[UnsoundRun] = field(default_factory=list)
    """The worst run of each check, then the second worst of each, and so on."""
    notices: list[Notice] = field(default_factory=list)
    findings: list[pd.DataFrame] = field(default_factory=list)
    """For each check that any run fails, a row for each of them."""


def health_of(required: RequiredRuns, results: Sequence[tuple[MethodStatus, MethodResult]], named: bool) -> Health:
    """Check a variant's runs. `results` are its methods', and with `named` the notices say which variant it is."""
    runs = _Runs(required, named)
    health = Health(required.runner.title, len(runs.keys), required.runner.study.simulation.transient)
    if not health.runs:
        return health
    short = required.runner.kind.from_noise
    by_check = []
    for finding in judge(runs.evidence, SHORT_RUN_CHECKS if short else CHECKS):
        failed = finding.failed
        health.tallies.append(Tally(finding.check, int((~np.isnan(finding.verdict.severity)).sum()), len(failed)))
        by_check.append([(run, runs.describe(finding, run)) for run in failed[:MOST_LISTED].tolist()])
        if len(failed):
            health.findings.append(runs.table(finding))
            notice = runs.notice(finding)
            health.notices.append(replace(notice, text=notice.text + _what_rests_on_them(runs, finding, results)))
    worst = list(filter(None, chain.from_iterable(zip_longest(*by_check))))[:MOST_LISTED]
    for run, unsound in worst[:MOST_DRAWN]:
        runs.add_trace(run, unsound)
    health.worst = [unsound for _, unsound in worst]
    if bent := np.count_nonzero((runs.evidence.signs["blade_angles"] > 0) & runs.evidence.operating):
        text = (
            f"{runs.prefix}{bent:,} operating runs bend a blade beyond 23 degrees, as large rotors do near rated wind. "
            "ElastoDyn assumes small angles, so that part's deflection is approximate."
        )
        health.notices.append(Notice("bent-blades", "note", text, "BeamDyn has no such limit."))
    if gaps := [
        f"{t.check.title.lower()} in {health.runs - t.checked:,}" for t in health.tallies if t.checked < health.runs
    ]:
        text = f"{runs.prefix}{health.runs:,} runs were checked for soundness, except for: {'; '.join(gaps)}."
        health.notices.append(Notice("unchecked-runs", "note", text, "The report's run health says what they lack."))
    return health


class _Runs(JudgedRuns):
    """With what the report shows of those that fail."""

    def __init__(self, required: RequiredRuns, named: bool) -> None:
        super().__init__(required, named, with_envelopes=not required.runner.kind.from_noise)
        self._stored = StoredRuns(required.run_index, required.request)

    def describe(self, finding: Finding, run: int) -> UnsoundRun:
        return UnsoundRun(
            finding.check,
            self.conditions[self.position[run]],
            int(self.replicate[run]),
            self.seeds(run),
            finding.verdict.remark(run),
            finding.verdict.channel(run) or self.runner.study.channels[0],
        )

    def table(self, finding: Finding) -> pd.DataFrame:
        failed = finding.failed
        at = [self.conditions[position] for position in self.position[failed].tolist()]
        table = pd.DataFrame([{**c.columns, **c.settings, **c.timeline.given} for c in at])
        table.insert(0, "check", finding.check.code)
        table.insert(0, "variant", self.runner.variant)
        wind_seed, wave_seed = (pd.Series(s[failed], dtype="Int64") for s in (self.wind_seeds, self.wave_seeds))
        return table.assign(
            replicate=self.replicate[failed],
            wind_seed=wind_seed.mask(wind_seed == 0),
            wave_seed=wave_seed.mask(wind_seed == 0),
            finding=[finding.verdict.remark(run) for run in failed.tolist()],
            **({"noise": [c.noise.text for c in at if c.noise]} if self.runner.kind.from_noise else {}),
        )

    def add_trace(self, run: int, unsound: UnsoundRun) -> None:
        simulation = self.runner.study.simulation
        series = self._stored.series_with_transient(unsound.condition, unsound.replicate)
        if series is not None and (row := find_channel(unsound.channel, series.names)) is not None:
            series = series.window(0, simulation.end)
            unsound.unit, unsound.trace = series.units[row], (series.time, series.values[row].astype(float))
            return
        if not self.evidence.envelopes:
            return
        if unsound.channel not in self.evidence.envelopes:
            unsound.channel = self.runner.study.channels[0]
        ranges = self.evidence.envelopes[unsound.channel][run, LEAD_PARTS:-1]
        if np.isfinite(ranges).all():
            middles = simulation.transient + simulation.duration * (np.arange(len(ranges)) + 0.5) / len(ranges)
            unsound.unit, unsound.trace, unsound.is_envelope = self.units[unsound.channel], (middles, ranges), True


def _what_rests_on_them(runs: _Runs, finding: Finding, results: Sequence[tuple[MethodStatus, MethodResult]]) -> str:
    failed = finding.failed
    responses = [
        response.name
        for response in runs.runner.study.response_list
        if not finding.channels or any(len(finding.channels[channel]) for channel in response.channels)
    ]
    methods: dict[str, None] = {}
    governed: dict[str, None] = {}
    for status, result in results:
        request = by_kind(status.asked).get(runs.runner.kind, {})
        keys = runs.run_index.keys(request)
        held = np.isin(keys, runs.keys[failed])
        if held.any():
            methods[status.method] = None
            asked = list(request)
            doubtful = {runs.runner.as_run(asked[at]) for at in np.unique(expand(request)[0][held]).tolist()}
            doubtful |= {condition.ordinary for condition in doubtful if condition.noise}
            governed |= {name: None for name, at in result.design_conditions if at in doubtful and name in responses}
    by = f" by {listed(list(methods))}" if methods else ""
    where = "chains" if runs.runner.kind.from_noise else "fits"
    text = f" Such runs stay in the {where}, so the results for {listed(responses)}{by} rest on them."
    return text + (f" They are at the governing condition of {listed(list(governed))}." if governed else "")
