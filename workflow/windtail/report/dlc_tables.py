"""The page's tables of the design load cases."""

from collections.abc import Iterator
from typing import Any

from windtail.analysis.results import Analysis, StudyResults
from windtail.core.conditions import setting_labels
from windtail.core.notices import listed
from windtail.report import cells as cell
from windtail.report.cells import Table, across, name_of
from windtail.report.response_results import ResponseResults


def envelope(results: StudyResults) -> Table:
    lines = [
        {
            "Response": cell.with_unit(row.response, row.unit),
            "For": results.place(analysis.variant, analysis.site),
            **_loads(row),
            "50-year value": cell.number(row.long_term) if row.method else "",
            "Governing condition": condition(row),
        }
        for analysis, row in results.rows_of("envelope")
    ]
    note = "The governing case is the one with the most severe design load."
    if methods := dict.fromkeys(name_of(row.method) for _, row in results.rows_of("envelope") if row.method):
        note += f" The 50-year value is by {listed(list(methods))}, and is not factored."
    return Table("Envelope of the design load cases", lines, note)


def characteristic_loads(results: ResponseResults) -> Iterator[Table]:
    long_term = results.long_term_50_years
    base = long_term.value if long_term else 0
    lines = [
        {
            **_loads(row),
            "Statistic": row.statistic,
            "To the 50-year value": cell.change(row.characteristic / base - 1 if base else None),
            "Governing condition": condition(row),
        }
        for _, row in results.rows("characteristic")
    ]
    yield Table(results.with_unit("Design load cases"), lines)


def study_tables(results: StudyResults) -> Iterator[Table]:
    for analysis in results.analyses:
        if "load_cases" in analysis.result.tables:
            place = results.place(analysis.variant, analysis.site)
            for table in (*_simultaneous_loads(analysis), *_definitions(analysis), *_sea_states(analysis)):
                table.title += f", {place}" * bool(place)
                yield table


def condition(row: Any) -> str:
    """A governing condition, without the settings that follow from the case or are 0."""
    shown = {name: getattr(row, name) or None for name in ("yaw_error", "wave_direction", "water_level", "current")}
    sea = [f"Hs {row.hs:.3g} m", f"Tp {row.tp:.3g} s"] * bool(row.hs)
    parts = [f"{row.wind_speed:.4g} m/s", *sea, row.state, *setting_labels(shown), *row.timeline.split(", ")]
    return ", ".join(part.replace(" ", "\xa0") for part in parts if part)


def _loads(row: Any) -> dict[str, str]:
    return {
        "DLC": row.dlc,
        "Characteristic": cell.number(row.characteristic),
        "Factor": cell.count(row.safety_factor),
        "Design load": cell.number(row.design),
    }


def _simultaneous_loads(analysis: Analysis) -> Iterator[Table]:
    tables = analysis.result.tables
    if "simultaneous_loads" not in tables:
        return
    runs: dict[str, dict[str, str]] = {}
    loads: dict[str, dict[str, str]] = {}
    for row in tables["envelope"][["dlc", "response"]].merge(tables["simultaneous_loads"]).itertuples():
        runs[row.response] = {"Extreme of": row.response, "DLC": row.dlc, "Scale": cell.ratio(row.scale)}
        loads.setdefault(cell.with_unit(row.load, row.unit), {})[row.response] = cell.number(row.design)
    note = (
        "Each row is one instant of the governing case, scaled to its characteristic load and then factored. "
        f"tables/{analysis.method}.simultaneous_loads.csv has every case."
    )
    yield from across("Simultaneous design loads", runs, loads, note)


def _definitions(analysis: Analysis) -> Iterator[Table]:
    rows = list(analysis.result.tables["load_cases"].itertuples())
    lines = [
        {
            "DLC": row.dlc,
            "Wind (m/s)": f"{row.wind_model}: {row.wind_speeds}",
            "Sea": row.sea_state,
            "Yaw error (deg)": row.yaw_errors,
            "Wave direction (deg)": row.wave_directions,
            "Water level (m)": row.water_levels,
            "Current (m/s)": row.currents or "the model's",
            "Runs": cell.count(row.runs),
            "Each (s)": cell.count(row.duration),
        }
        for row in rows
        if row.runs
    ]
    yield Table("The cases' conditions", lines, f"tables/{analysis.method}.conditions.csv lists every condition.")
    lines = [
        {
            "DLC": row.dlc,
            "Situation": row.situation,
            "Event": row.event if row.runs else "",
            "Statistic": row.statistic,
            "Factor": cell.count(row.safety_factor),
            "Source": row.source,
            "Set by the study": row.changed,
        }
        for row in rows
    ]
    note = "WETB is DTU's Wind Energy Toolbox. The definitions were not checked against the standards' own text."
    yield Table("The cases' statistics and factors", lines, note)


def _sea_states(analysis: Analysis) -> Iterator[Table]:
    lines: dict[float, dict[str, str]] = {}
    extreme = []
    table = analysis.result.tables.get("sea_states")
    keys = ["sea_state", "source", "wind_speed"]
    for (name, source, wind), rows in table.groupby(keys, dropna=False, sort=False) if table is not None else ():
        hs = ", ".join(f"{hs:.2f}" for hs in (rows["hs"] if rows["hs"].nunique() > 1 else rows["hs"][:1]))
        periods = ", ".join(f"{tp:.1f}" for tp in rows["tp"])
        if wind == wind:
            line = lines.setdefault(wind, {"Hub wind (m/s)": cell.count(wind)})
            line |= {f"{name} of the {source}: Hs (m)": hs, f"{name}: Tp (s)": periods}
        else:
            extreme.append({"Sea state": f"{name} of the {source}", "Hs (m)": hs, "Tp (s)": periods})
    yield Table("Normal and severe sea states", [lines[wind] for wind in sorted(lines)])
    yield Table("Extreme sea states", extreme, "All sea states last for one hour.")
