"""What goes with a return value: its simulated events, where they come from, and the effects of the site."""

import numpy as np

from windtail.config.study import Study
from windtail.core.conditions import points_of
from windtail.core.loads import Instant
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.core.series import Series
from windtail.core.variables import VARIABLE_NAMES
from windtail.methods.base import MethodResult, Problem
from windtail.methods.site_effects import add_impossible_seas, add_site_uncertainty, deviation_of_rarity
from windtail.methods.subset.chains import ShortRun
from windtail.methods.subset.exceedance import Exceedance
from windtail.methods.subset.storms import ReturnValues
from windtail.methods.tables import add_rows, condition_columns
from windtail.postprocess.reducers import SimultaneousLoads

_MOST_EVENTS, _NEAR = 10, 0.02
_DRAWN_CHANNELS = ("Wind1VelX", "Wave1Elev", "BldPitch1", "RotSpeed")
_BIN_WIDTHS = dict(zip(VARIABLE_NAMES, (1.0, 0.5, 0.5), strict=True))
_TYPICAL = np.array([2.0, 1.0, 1.0])  # differences in wind, Hs and Tp that count alike


def events_near(exceedance: Exceedance, load: float) -> list[ShortRun]:
    """The runs whose load is nearest, each from another chain. The first is the most typical of the nearest few."""
    by_chain: dict[str, ShortRun] = {}
    for at in np.argsort(np.abs(exceedance.loads - load), kind="stable")[: 20 * _MOST_EVENTS]:
        if np.isfinite(exceedance.loads[at]):
            run = exceedance.runs[at]._replace(load=exceedance.loads[at])
            by_chain.setdefault(run.condition.noise.last_chain if run.condition.noise else "", run)
    nearest, *others = list(by_chain.values())[:_MOST_EVENTS]
    events = [nearest, *(event for event in others if abs(event.load - load) <= _NEAR * abs(load))]
    centre = exceedance.shares(load) @ points_of(run.condition for run in exceedance.runs)
    typical = min(events[:3], key=lambda event: float(np.linalg.norm((event.condition.point - centre) / _TYPICAL)))
    return [typical, *(event for event in events if event is not typical)]


def add_events(
    result: MethodResult, study: Study, response: Response, period: float, events: list[ShortRun], runs: Runs, unit: str
) -> tuple[Instant, ...]:
    """Add the events' tables, and return their concurrent loads."""
    names, times, instants = {"response": response.name, "return_period": period}, [], []
    for number, event in enumerate(events, 1):
        series = runs.series_with_transient(event.condition, 0)
        if series is None:
            times.append(np.nan)
            if number == 1:
                text = "Its event is not drawn and has no concurrent loads, since no series of it has all the channels."
                result.notices.append(Notice("event-without-series", "note", text, response=response.name))
            continue
        simulation = study.simulation.of_kind(event.condition.kind)
        record = series.window(simulation.transient, simulation.end)
        instant = SimultaneousLoads(response, tuple(study.response_list)).instant(record, event.condition, 0)
        times.append(instant.time)
        instants.append(instant._replace(event=number))
        if number == 1:
            _add_series(result, names, series, response, unit)
    add_rows(
        result,
        "events",
        **names,
        event=np.arange(len(events)) + 1,
        **condition_columns([event.condition for event in events]),
        value=[response.sign * event.load for event in events],
        unit=unit,
        time=times,
        noise=[event.condition.noise and event.condition.noise.text for event in events],
    )
    return tuple(instants)


def _add_series(result: MethodResult, names: dict, series: Series, response: Response, unit: str) -> None:
    drawn = {name: (series[name], series.unit(name)) for name in _DRAWN_CHANNELS if name in series}
    for channel, (values, its_unit) in (drawn | {"response": (response.values(series), unit)}).items():
        add_rows(result, "event_series", **names, channel=channel, time=series.time, value=values, unit=its_unit)


def add_shares(result: MethodResult, response: Response, period: float, exceedance: Exceedance, load: float) -> None:
    import pandas as pd

    shares = exceedance.shares(load)
    conditions = [exceedance.runs[at].condition for at in np.flatnonzero(shares).tolist()]
    for variable, values in zip(VARIABLE_NAMES, points_of(conditions).T, strict=True):
        centres = np.round(values / _BIN_WIDTHS[variable]) * _BIN_WIDTHS[variable]
        events = pd.DataFrame({"centre": centres, "state": [c.state for c in conditions], "share": shares[shares > 0]})
        bins = events.groupby(["centre", "state"], as_index=False).sum()
        columns = {name: bins[name].to_numpy() for name in bins}
        add_rows(result, "shares", response=response.name, return_period=period, variable=variable, **columns)


def add_site_effects(result: MethodResult, problem: Problem, values: ReturnValues, load: float) -> None:
    """For the result's last estimate. `load` is its value as a maximum."""
    estimate, found = result.estimates[-1], values.exceedance
    events = np.flatnonzero(shares := found.shares(load))
    points, shares = points_of(found.runs[at].condition for at in events.tolist()), shares[events]
    add_impossible_seas(result, problem, estimate, points, shares)
    if problem.climate.resampled:
        of_rarity = deviation_of_rarity(problem.climate, points, shares, found.bands[events])
        add_site_uncertainty(result, problem, estimate, values.slope_at(estimate.return_period) * of_rarity)
