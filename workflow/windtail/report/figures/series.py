"""Series against time: a simulated extreme event, and the runs that fail a check of soundness by most."""

from collections.abc import Iterator

import numpy as np

from windtail.analysis.health import Health
from windtail.core.arrays import Floats
from windtail.report import cells as cell
from windtail.report.figures.axes import ReportFigure, new_axes
from windtail.report.figures.style import GUIDE, colour_of
from windtail.report.response_results import ResponseResults

_TITLES = {"Wind1VelX": "Hub wind", "Wave1Elev": "Wave elevation", "BldPitch1": "Pitch", "RotSpeed": "Rotor speed"}

_COLOUR = "#8a3b00"
_MOST_STROKES = 500


def event_series(results: ResponseResults) -> Iterator[ReportFigure]:
    """The response, and then what caused it, in plots with the same time axis."""
    for method, rows in results.rows_by_method("event_series").items():
        event = next(results.rows_by_method("events")[method].itertuples())
        for channel, title in {"response": results.name, **_TITLES}.items():
            if not len(part := rows[rows["channel"].to_numpy() == channel]):
                continue
            ax = new_axes("Time (s)", cell.with_unit(title, part["unit"].iloc[0]))
            ax.plot(part["time"], part["value"], color=colour_of(method), linewidth=0.9)
            ax.axvline(event.time, label="the extreme", **GUIDE)
            ax.margins(x=0)
            caption = f"The whole of a short run at {cell.condition(event)}, with its transient." * (
                channel == "response"
            )
            kind = "event" if channel == "response" else f"event-{title.split()[-1].lower()}"
            what = "" if channel == "response" else f": {title.lower()}"
            yield ReportFigure(kind, f"A simulated {results.period:g}-year event{what}", caption, ax)


def worst_series(health: Health, named: bool) -> Iterator[ReportFigure]:
    for run in health.worst:
        if run.trace is None:
            continue
        caption = f"{f'{health.variant}: ' if named else ''}{run.label}: {run.remark}."
        if run.is_envelope:
            ax = new_axes("Time (s)", cell.with_unit(f"Range of {run.channel}", run.unit))
            ax.plot(*run.trace, color=_COLOUR, marker="o")
            ax.set_ylim(bottom=0)
            caption += " Its series is not kept, so this is the range in each tenth of the record."
        else:
            ax = new_axes("Time (s)", cell.with_unit(run.channel, run.unit))
            ax.plot(*_thinned(*run.trace), color=_COLOUR, linewidth=0.5)
            ax.axvline(health.transient, label="start of the record", **GUIDE)
        yield ReportFigure(run.check.code, run.check.title, caption, ax)


def _thinned(time: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Fewer points with the same outline: the least and the greatest of each short stretch."""
    if len(time) <= 2 * _MOST_STROKES:
        return time, values
    starts = np.arange(_MOST_STROKES) * len(time) // _MOST_STROKES
    ends = np.column_stack([np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)])
    falling = np.diff(values[starts], append=values[-1]) < 0
    ends[falling] = ends[falling, ::-1]
    return time[starts].repeat(2), ends.ravel()
