"""The rules by which a channel's ranges in the parts of a run show a growing oscillation, or start-up ringing."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats, Ints
from windtail.postprocess.measures import LEAD_PARTS, Evidence
from windtail.postprocess.verdicts import Verdict, Wording, group_means, worst_of

_LONG_RECORD, _SHORTEST_RECORD = 500.0, 40.0  # s
_NEGLIGIBLE = 0.05
"""A range below this share of the channel's magnitude in the study's higher runs cannot move a result."""
_ROUNDING = 1e-5
"""A load that should be zero is left with less than this by rounding."""


class Envelope(NamedTuple):
    """One channel's ranges, with a column for each run."""

    start: Floats
    """In the first half of the transient."""
    lead: Floats
    """In its second half."""
    record: Floats
    """In each tenth of the record."""
    magnitude: Floats
    unforced: Bools
    """Whether the turbine is parked in still air and still water."""


def _steady_rise(e: Envelope) -> Floats:
    highest = np.maximum.accumulate(e.record)
    steady = (e.record[1:] >= 0.85 * highest[:-1]).all(axis=0)
    return np.where(steady, e.record[-1] / np.fmin(e.lead, highest[1]), 0)


def _late_rise(e: Envelope) -> Floats:
    return e.record[-3:].max(axis=0) / e.record[:2].max(axis=0)


def _burst(e: Envelope) -> Floats:
    return e.record[3:].max(axis=0) / e.record[:3].max(axis=0)


def _build_up(e: Envelope) -> Floats:
    """An instability can reach its limit cycle so early that the record itself looks stationary."""
    return e.record[3:].min(axis=0) / e.start


def _steady_fall(e: Envelope) -> Floats:
    steady = (e.record[1:] <= 1.05 * np.minimum.accumulate(e.record)[:-1]).all(axis=0)
    from_start = (e.start >= e.lead) & (e.lead >= e.record[0])
    return np.where(steady & from_start, e.record[0] / e.record[-1], 0)


def _decay(e: Envelope) -> Floats:
    return np.minimum(np.minimum(e.start, e.lead), e.record[0]) / e.record[5:].max(axis=0)


def _early_fall(e: Envelope) -> Floats:
    falls = (e.start >= e.lead) & (e.lead >= e.record[0]) & (e.record[0] >= e.record[1])
    return np.where(falls, e.record[0] / e.record[5:].max(axis=0), 0)


def _unforced_swing(e: Envelope) -> Floats:
    """With nothing to drive it, any motion is left from the start, however slowly it fades."""
    return np.where(e.unforced, e.record[0] / e.magnitude, 0)


def _decay_without_transient(e: Envelope) -> Floats:
    return np.where(np.isnan(e.start), e.record[0] / e.record[5:].max(axis=0), np.nan)


def _fall_without_transient(e: Envelope) -> Floats:
    steady = (e.record[1:] <= e.record[:-1]).all(axis=0)
    return np.where(steady & np.isnan(e.start), e.record[0] / e.record[-1], 0)


_ByRegime = tuple[float, float, float]
"""For an operating turbine, one that is parked above cut-out, and one that is parked in less wind."""


class Rule(NamedTuple):
    """A ratio of a channel's ranges in parts of the run, with its limits. scripts/validation/run_checks.py scores them.

    A sound run's ratios scatter widely where damping is light or the record is short, so each regime has its own limit.
    """

    ratio: Callable[[Envelope], Floats]
    wording: str
    long: _ByRegime
    """The limits for one run with a long record."""
    short: _ByRegime
    many: _ByRegime | None = None
    """What the limit on the geometric mean of many runs tends to. None if the rule judges single runs only."""


GROWTH = (
    Rule(_steady_rise, "grows steadily, {}-fold", (8, 5.5, 14), (18, 9, 25)),
    Rule(_late_rise, "grows {}-fold", (20, 6, 25), (50, 14, 40), (1.5, 1.4, 2)),
    Rule(_burst, "has a burst of {} times its early range", (20, 6, 40), (45, 12, 35)),
    Rule(_build_up, "builds up {}-fold from the start", (14, 8, 60), (18, 16, 30), (3, 2, 10)),
)
START_UP = (
    Rule(_steady_fall, "dies away steadily, {}-fold", (1.5, 1.15, 1.15), (4, 1.15, 1.15)),
    Rule(_decay, "starts with {} times its later range", (7, 3, 8), (12, 6, 9), (1.2, 1.2, 1.2)),
    Rule(_early_fall, "starts with {} times its later range", (3, 2.5, 3), (12, 5, 6)),
    Rule(_unforced_swing, "swings by {} of its magnitude in still air and water", (0.2, 0.2, 0.2), (0.2, 0.2, 0.2)),
    Rule(_fall_without_transient, "dies away steadily, {}-fold", (3, 2, 10), (30, 8, 8)),
    Rule(_decay_without_transient, "starts with {} times its later range", (10, 4, 20), (24, 9, 16), (1.3, 1.3, 3)),
)


def _envelope(rows: Floats, evidence: Evidence) -> Envelope:
    # The floor keeps a ratio finite where a channel is constant.
    parts = np.maximum(np.ascontiguousarray(rows[:, :-1].T), 1e-6 * rows[:, -1] + 1e-30)
    unforced = ~evidence.operating & (evidence.wind_speed == 0) & (evidence.hs == 0)
    return Envelope(parts[0], parts[LEAD_PARTS - 1], parts[LEAD_PARTS:], rows[:, -1], unforced)


def regimes(evidence: Evidence) -> Ints:
    return np.where(evidence.operating, 0, np.where(evidence.wind_speed > evidence.study.turbine.cut_out, 1, 2))


def judge_channel(evidence: Evidence, channel: str, rules: Sequence[Rule]) -> Verdict:
    rows, duration = evidence.envelopes[channel], evidence.study.simulation.duration
    checked = np.isfinite(rows[:, -1]) & (duration >= _SHORTEST_RECORD)
    if not checked.any():
        return Verdict(np.full(len(rows), np.nan), np.full(len(rows), np.nan), [Wording("")])
    envelope, regime = _envelope(rows, evidence), regimes(evidence)
    usual = np.quantile(rows[checked, -1], 0.9, method="lower")
    matters = envelope.record.max(axis=0) > max(_NEGLIGIBLE * usual, _ROUNDING)
    verdicts = []
    for rule in rules:
        ratio = rule.ratio(envelope)
        limit = np.array(rule.long if duration >= _LONG_RECORD else rule.short)[regime]
        verdicts.append(Verdict(ratio / limit, ratio, [Wording(f"{{channel}} {rule.wording}", channel)]))
        if rule.many:
            floor, logs = np.array(rule.many)[regime], np.where(matters, np.log(ratio), np.nan)
            for group in evidence.position, evidence.band:
                mean, count = group_means(logs, group)
                common = np.exp(mean)
                severity = common / (floor * (limit / floor) ** (count**-0.5))
                # One wild run must not put its sound neighbours in doubt.
                shares = (count > 1) & (ratio > floor)
                wording = Wording(f"{{channel}} {rule.wording} on average over a group of runs", channel)
                verdicts.append(Verdict(np.where(shares, severity, 0), common, [wording]))
    worst = worst_of(verdicts)
    return worst._replace(severity=np.where(checked, np.where(matters, worst.severity, 0), np.nan))
