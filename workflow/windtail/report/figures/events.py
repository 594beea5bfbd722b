"""A simulated extreme event against time."""

from collections.abc import Iterator

from windtail.report import cells as cell
from windtail.report.figures.axes import ReportFigure, new_axes
from windtail.report.figures.style import GUIDE, colour_of
from windtail.report.response_results import ResponseResults

_TITLES = {"Wind1VelX": "Hub wind", "Wave1Elev": "Wave elevation", "BldPitch1": "Pitch", "RotSpeed": "Rotor speed"}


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
