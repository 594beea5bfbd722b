"""The tables that say what was run: the cases, their conditions and their sea states."""

from collections.abc import Iterable, Sequence

import numpy as np

from windtail.core.timeline import TIMELINE_COLUMNS
from windtail.methods.base import MethodResult, Problem
from windtail.methods.load_cases.dlc.conditions import CaseRuns
from windtail.methods.load_cases.dlc.design_basis import DesignBasis
from windtail.methods.tables import add_rows, condition_columns

_MOST_LISTED = 5


def add_case(result: MethodResult, problem: Problem, basis: DesignBasis, runs: CaseRuns) -> None:
    case, conditions = runs.case, [problem.as_run(condition) for condition in runs.request]
    simulated = {
        "state": case.state,
        "wind_model": case.wind_model,
        "wind_speeds": _listed(condition.wind_speed for condition in conditions),
        "sea_state": "given" if case.hs else case.sea_state if any(at.hs for at in conditions) else "none",
        **{
            f"{name}s": _listed(float(at.settings[name]) for at in conditions if name in at.settings)
            for name in ("yaw_error", "wave_direction", "water_level", "current")
        },
        "event": "" if case.event == "none" else f"{case.event}, feathering at {case.pitch_rate:g} deg/s",
        "seeds": case.seeds,
        "duration": basis.duration(case),
    }
    changed = basis.settings.given[runs.name].keys() - {"situation", "source", "like"}
    add_rows(
        result,
        "load_cases",
        dlc=runs.name,
        situation=case.situation,
        **(simulated if conditions else dict.fromkeys(simulated)),
        statistic=case.statistic,
        safety_factor=case.safety_factor,
        conditions=len(conditions),
        runs=sum(runs.request.values()),
        source=case.source,
        changed=", ".join(sorted(changed)),
    )
    if conditions:
        timelines = [{**at.timeline.given, "duration": basis.duration(case)} for at in conditions]
        add_rows(
            result,
            "conditions",
            dlc=runs.name,
            condition=np.arange(len(conditions)) + 1,
            **condition_columns(conditions),
            runs=list(runs.request.values()),
            probability=[share.of_wind * share.within_wind for share in runs.shares.values()] or np.nan,
            **{name: [timeline.get(name) for timeline in timelines] for name in TIMELINE_COLUMNS},
        )


def add_sea_states(result: MethodResult, problem: Problem, basis: DesignBasis, cases: Sequence[CaseRuns]) -> None:
    rows: dict[tuple[str, float, float, float], None] = {}
    for runs in cases:
        name = runs.case.sea_state
        if name not in ("joint", "none") and runs.case.hs is None:
            seas = (at for at in map(problem.as_run, runs.request) if at.hs)
            rows |= {(name, np.inf if "ESS" in name else at.wind_speed, at.hs, at.tp): None for at in seas}
    if rows:
        names, winds, hs, tp = zip(*sorted(rows, key=lambda row: (row[0].startswith("ESS"), row)), strict=True)
        sources = ["study" if basis.is_own(name) else "site" for name in names]
        winds_or_blank = np.where(np.isfinite(winds), winds, np.nan)
        add_rows(result, "sea_states", sea_state=names, wind_speed=winds_or_blank, hs=hs, tp=tp, source=sources)


def _listed(values: Iterable[float]) -> str:
    distinct = sorted(set(values))
    if len(distinct) > _MOST_LISTED:
        return f"{distinct[0]:g} to {distinct[-1]:g} ({len(distinct)})"
    return ", ".join(f"{value:g}" for value in distinct)
