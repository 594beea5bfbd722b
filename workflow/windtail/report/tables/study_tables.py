"""The tables that speak of the whole study: its answers, design loads, cost, and what repeats it."""

from collections.abc import Iterator
from typing import Any

from windtail.config.study import Study
from windtail.report.csv_files import design_loads
from windtail.report.figures.style import name_of
from windtail.report.response_results import headline_period, place_of
from windtail.report.results import CONDITIONAL_METHODS, Analysis, StudyResults, reference
from windtail.report.tables import cells as cell
from windtail.report.tables.cells import MOST_ROWS, Sheet
from windtail.report.tables.response_tables import CONDITIONAL

_LOADS_ACROSS = 6
_MOST_FAILURES = 50


def design_sheets(results: StudyResults) -> Iterator[Sheet]:
    loads = design_loads(results)
    lines = [
        {
            "Response": cell.with_unit(row.response, row.unit),
            **_place(results, row),
            "Method": name_of(row.method),
            "Years": cell.count(row.return_period),
            "Characteristic": cell.number(row.characteristic),
            "Safety factor": cell.count(row.safety_factor),
            "Design load": cell.number(row.design),
            "Governing condition": cell.condition(row),
        }
        for row in loads.itertuples()
    ]
    note = "The design load is the characteristic value times the partial safety factor."
    conditional = loads["method"].isin(CONDITIONAL_METHODS).any()
    yield Sheet("Extreme loads", lines, f"{note} {CONDITIONAL}" if conditional else note)
    lines = [
        {
            "Response": cell.with_unit(row.response, row.unit),
            **_place(results, analysis),
            "Method": name_of(analysis.method),
            "Wöhler exponent": cell.count(row.wohler_exponent),
            "Years": cell.count(row.lifetime),
            "Cycles": cell.count(row.cycles),
            **cell.level(row, "Range"),
            "Time counted": cell.percent(row.probability),
        }
        for analysis, row in _rows(results, "fatigue")
    ]
    yield Sheet("Lifetime damage-equivalent loads", lines, "Peak-to-peak ranges, by rainflow counting and Miner's sum.")
    concurrent = [each for group in results.groups().values() for each in _concurrent(results, reference(group))]
    for each in concurrent[:1]:
        each.note = (
            "All responses at the instant of one's extreme, in the most severe run at its governing condition or the "
            "nearest that was run. They are as simulated: neither extrapolated nor factored."
        )
    yield from concurrent


def _concurrent(results: StudyResults, best: Analysis) -> Iterator[Sheet]:
    period = headline_period(results.studies[best.variant])
    runs: dict[str, dict[str, str]] = {}
    loads: dict[str, dict[str, str]] = {}
    for row in best.concurrent.itertuples():
        if row.return_period == period:
            run = f"{cell.condition(row)}; replicate\xa0{row.replicate} at\xa0{row.time:.1f}\xa0s"
            runs[row.response] = {"Extreme of": row.response, "Run": run}
            loads.setdefault(cell.with_unit(row.load, row.unit), {})[row.response] = cell.number(row.value)
    place = place_of(results, best.variant, best.site)
    for start in range(0, len(loads), _LOADS_ACROSS):
        across = list(loads.items())[start : start + _LOADS_ACROSS]
        # The space keeps a load that is called "Run" apart from that column.
        lines = [
            {**run, "Run": "" if start else run["Run"], **{f"{load} ": values[name] for load, values in across}}
            for name, run in runs.items()
        ]
        title = "Concurrent loads" + f", {place}" * bool(place) + ", continued" * bool(start)
        yield Sheet(title, lines)


def power_sheet(results: StudyResults) -> Sheet:
    rows = [(analysis, row) for analysis, row in _rows(results, "acer_statistics") if row.response == "power"]
    lines = [
        {
            "Load case": row.case,
            **_place(results, analysis),
            "Records": cell.count(row.records),
            cell.with_unit("Mean", row.unit): cell.number(row.mean),
            cell.with_unit("Standard deviation", row.unit): cell.number(row.std),
        }
        for analysis, row in rows[:MOST_ROWS]
    ]
    return Sheet("Power in the load cases", lines, cell.left_out(len(rows), "acer.acer_statistics"))


def cost_sheet(results: StudyResults) -> Sheet:
    lines = [
        {
            "Method": name_of(analysis.method),
            **_place(results, analysis),
            "Conditions": cell.count(analysis.conditions),
            "Runs": cell.count(analysis.runs),
            "Solver time": cell.duration(analysis.core_hours),
        }
        for analysis in results.analyses
    ]
    total = {
        "Method": "Whole study",
        "Runs": cell.count(results.runs),
        "Solver time": cell.duration(results.core_hours),
    }
    return Sheet(
        "Cost", [*lines, total], "Each method's cost is what it needs alone. The study shares runs among them."
    )


def repeat_sheets(results: StudyResults) -> Iterator[Sheet]:
    for variant, study in results.studies.items():
        facts = {key[:1].upper() + key[1:]: value for key, value in results.solvers.get(variant, {}).items()}
        title = f"Solver and model of {variant}" if len(results.studies) > 1 else "Solver and model"
        yield _pairs(title, facts | _settings(study, describes_waves=any("wave" in key.lower() for key in facts)))
    yield _pairs("Sites", {name: source or "no source given" for name, source in results.sites.items()})
    yield _pairs("Software", results.packages)
    lines = [
        {
            "Method": name_of(analysis.method),
            **_place(results, analysis),
            "Bins": cell.count(row.bins),
            "In bins left out": cell.probability(row.left_out),
            "Beyond the grid": cell.probability(row.beyond),
            "Hourly exceedance sought": cell.probability(row.exceedance),
        }
        for analysis, row in _rows(results, "coverage")
    ]
    yield Sheet("Excluded probability", lines, "These hours count as never exceeding.")
    failures = results.failures
    lines = [{"Run": f.run, "Cause": f.cause, "Log": str(f.log or "")} for f in failures[:_MOST_FAILURES]]
    note = (
        f"{cell.counted(len(failures), 'run')} failed. `windtail status` lists each with the command that repeats it."
    )
    yield Sheet("Failed runs", lines, note)


def _settings(study: Study, describes_waves: bool) -> dict[str, str]:
    """Those whose defaults the study's text need not show."""
    simulation, turbulence = study.simulation, study.simulation.turbulence
    order = {None: "order as in the solver", False: "linear", True: "second order"}[simulation.second_order]
    waves = f"{order}; stretching: {simulation.stretching or 'as in the solver'}"
    return {
        **({} if describes_waves else {"Wave model": waves}),
        "Each run": f"{simulation.duration:g} s after a transient of {simulation.transient:g} s",
        "Turbulence": f"IEC class {turbulence}" if isinstance(turbulence, str) else f"intensity {turbulence:g}",
        "Availability": f"{study.turbine.availability:g}",
        "Short-term fit": study.fit or ("each paper's own" if study.recipe == "published" else study.fit_kind()),
        "Base seed": str(simulation.base_seed),
    }


def _pairs(title: str, facts: dict[str, str]) -> Sheet:
    return Sheet(title, [{"": name, " ": value} for name, value in facts.items()])


def _rows(results: StudyResults, name: str) -> list[tuple[Analysis, Any]]:
    having = (analysis for analysis in results.analyses if name in analysis.result.tables)
    return [(analysis, row) for analysis in having for row in analysis.result.tables[name].itertuples()]


def _place(results: StudyResults, of: Any) -> dict[str, str]:
    return {"For": place_of(results, of.variant, of.site)}
