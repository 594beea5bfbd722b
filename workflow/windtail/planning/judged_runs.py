"""The stored runs of a study as the checks of soundness see them, and the findings that stop it."""

from collections.abc import Iterator, Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.notices import Notice
from windtail.core.runs import expand
from windtail.core.units import conversion, quantity_of
from windtail.planning.required_runs import RequiredRuns
from windtail.postprocess.checks import CHECKS, Finding, judge
from windtail.postprocess.measures import ENVELOPE_WIDTH, SIGN_NAMES, SIGNS, Evidence, envelope_column
from windtail.store.records import seeds_of
from windtail.store.run_index import RunIndex

_MOST_NAMED = 3


class JudgedRuns:
    """The stored runs of one kind that a variant uses, each once, with the evidence on them."""

    def __init__(self, required: RequiredRuns, named: bool, with_envelopes: bool) -> None:
        """With `named`, the notices say which variant it is."""
        self.runner, self.run_index = required.runner, required.run_index
        kind = "chains" if self.runner.kind.from_noise else self.runner.kind.label
        self.prefix = f"In variant {self.runner.title}, " if named else f"In the {kind}, " if kind else ""
        self.conditions = list(required.request)
        used = required.held & required.distinct
        self.keys = required.keys[used]
        self.position, self.replicate = (part[used] for part in expand(required.request))
        self.wind_seeds, self.wave_seeds = seeds_of(self.keys)
        envelopes, self.units = _read_envelopes(self.run_index, self.keys) if with_envelopes else ({}, {})
        self.evidence = Evidence(
            self.runner.study,
            [self.runner.as_run(condition) for condition in self.conditions],
            self.position,
            _read_signs(self.run_index, self.keys),
            envelopes,
            frozenset(np.unique(self.position[self.wind_seeds == 0]).tolist()),
        )

    def seeds(self, run: int) -> str:
        wind_seed, wave_seed = self.wind_seeds[run], self.wave_seeds[run]
        return f"wind seed {wind_seed}, wave seed {wave_seed}" if wind_seed else "imported"

    def _label(self, run: int) -> str:
        return f"{self.conditions[self.position[run]].label}, replicate {self.replicate[run]} ({self.seeds(run)})"

    def notice(self, finding: Finding) -> Notice:
        """On a check that some runs fail."""
        failed, runner, check = finding.failed, self.runner, finding.check
        count, conditions = len(failed), len(np.unique(self.position[failed]))
        examples = "; ".join(f"{self._label(run)}: {finding.verdict.remark(run)}" for run in failed[:_MOST_NAMED])
        where = "1 condition" if conditions == 1 else f"{conditions:,} conditions"
        text = (
            f"{self.prefix}{count:,} of {len(self.keys):,} runs, at {where}, {'has' if count == 1 else 'have'} "
            f"{check.fault}. {'The worst: ' if count > _MOST_NAMED else 'At '}{examples}."
        )
        return Notice(check.code, "warning", text, check.advice, stops=finding.stops and not runner.kind.from_noise)


def stops_in_runs(everything: Sequence[RequiredRuns]) -> Iterator[Notice]:
    """Where the stored runs are not those that were asked for. Chains seek unusual runs, and so stop nothing."""
    has_variants = len({required.variant.name for required in everything}) > 1
    for required in everything:
        if required.held.any() and not required.runner.kind.from_noise:
            runs = JudgedRuns(required, has_variants, with_envelopes=False)
            findings = judge(runs.evidence, [check for check in CHECKS if check.is_certain])
            yield from (runs.notice(finding) for finding in findings if finding.stops)


def _read_signs(run_index: RunIndex, keys: np.ndarray) -> dict[str, Floats]:
    """Each run's value of each of `SIGN_NAMES`; NaN where it is not known."""
    table = np.full((len(SIGN_NAMES), len(keys)), np.nan)
    for _, _, which, values in run_index.read(keys, SIGNS, optional=True):
        table[: values.shape[1], which] = values.T[: len(table)]
    return dict(zip(SIGN_NAMES, table, strict=True))


def _read_envelopes(run_index: RunIndex, keys: np.ndarray) -> tuple[dict[str, Floats], dict[str, str]]:
    """Each run's envelope of each channel that a response uses, and each channel's unit."""
    found: dict[str, np.ndarray] = {}
    units: dict[str, str] = {}
    for channel in run_index.variant.study.channels:
        rows = found[channel] = np.full((len(keys), ENVELOPE_WIDTH), np.nan, np.float32)
        for _, unit, which, values in run_index.read(keys, envelope_column(channel), optional=True):
            first = units.setdefault(channel, unit)
            rows[which] = values * (conversion(unit, first) if quantity_of(unit) == quantity_of(first) != "" else 1.0)
    return found, units
