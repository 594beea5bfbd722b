"""The page's tables on the whole study: design loads, comparisons, run health, cost, and how to repeat it."""

from collections.abc import Iterator, Sequence
from typing import Any

from windtail.analysis.results import Analysis, StudyResults, is_conditional, reference_analysis
from windtail.config.simulation import IntensityTable
from windtail.config.study import Study
from windtail.core.variables import SETTINGS
from windtail.report import cells as cell
from windtail.report.cells import MOST_ROWS, Table, across, name_of
from windtail.report.response_results import ResponseResults, headline_period
from windtail.report.response_tables import CONDITIONAL_NOTE

_MOST_FAILURES = 50


def design_tables(results: StudyResults) -> list[Table]:
    concurrent = [table for analyses in results.groups().values() for table in _concurrent_loads(results, analyses)]
    if concurrent:
        concurrent[0].note = (
            "All responses at the instant of one's extreme, as simulated: neither extrapolated nor factored. With "
            "subset or guided the run is an event near the return value. Otherwise it is the most severe run at the "
            "governing condition or the nearest that was run, and usually far below the return value."
        )
    return [_extreme_loads(results), fatigue_loads(results), *concurrent]


def _extreme_loads(results: StudyResults) -> Table:
    loads = list(results.design_loads())
    lines = [
        {
            "Response": cell.with_unit(design.characteristic.response, design.characteristic.unit),
            **_place(results, analysis),
            "Method": name_of(analysis.method),
            "Years": cell.count(design.characteristic.return_period),
            "Characteristic": cell.number(design.characteristic.value),
            "Safety factor": cell.count(design.factor),
            "Design load": cell.number(design.value),
            "Governing condition": cell.condition(design.characteristic.condition),
        }
        for analysis, design in loads
    ]
    note = "The design load is the characteristic value times the partial safety factor."
    if any(design.factor <= 1 for _, design in loads):
        note += " A factor above 1 is not applied to a minimum above zero or a maximum below it, which it would ease."
    responses = [response for study in results.studies.values() for response in study.response_list]
    note += " Speeds, power, pitch and weather are not factored." * any(not each.is_load for each in responses)
    note += " A clearance is factored from its unloaded value: see the notes." * any(r.unloaded for r in responses)
    note += " The design load cases have their own factors and envelope." * bool(results.rows_of("envelope"))
    note += f" {CONDITIONAL_NOTE}" * any(is_conditional(analysis.method) for analysis, _ in loads)
    return Table("Extreme loads", lines, note)


def fatigue_loads(results: StudyResults) -> Table:
    lines = [
        {
            "Response": cell.with_unit(row.response, row.unit),
            **_place(results, analysis),
            "Method": name_of(analysis.method),
            "Wöhler exponent": cell.count(row.wohler_exponent),
            "Years": cell.count(row.lifetime),
            "Cycles": cell.count(row.cycles),
            **cell.value_and_interval(row, "Range"),
            "Time counted": cell.percent(row.probability),
        }
        for analysis, row in results.rows_of("fatigue")
    ]
    note = (
        "Peak-to-peak ranges, by rainflow counting and Miner's sum. Each run is counted as if it repeated, so the half "
        "cycles that remain close into whole ones. ASTM E1049 leaves them as halves, which gives lower ranges."
    )
    return Table("Lifetime damage-equivalent loads", lines, note)


def _concurrent_loads(results: StudyResults, analyses: list[Analysis]) -> Iterator[Table]:
    """Yield the concurrent loads of one variant at one site. Each response's row is from its reference method."""
    variant, site = analyses[0].variant, analyses[0].site
    study = results.studies[variant]
    runs: dict[str, dict[str, str]] = {}
    loads: dict[str, dict[str, str]] = {}
    for response in study.response_list:
        for estimate in reference_analysis(analyses, response.name).estimates_of(response.name):
            if estimate.return_period == headline_period(study) and (instant := estimate.instant):
                which = "simulated event" if instant.event else f"replicate\xa0{instant.replicate}"
                run = f"{cell.condition(instant.condition)}; {which} at\xa0{instant.time:.1f}\xa0s"
                runs[response.name] = {"Extreme of": response.name, "Run": run}
                for load in instant.loads:
                    loads.setdefault(cell.with_unit(load.name, load.unit), {})[response.name] = cell.number(load.value)
    place = results.place(variant, site)
    yield from across("Concurrent loads" + f", {place}" * bool(place), runs, loads)


def power(results: StudyResults) -> Iterator[Table]:
    rows = [(analysis, row) for analysis, row in results.rows_of("acer_statistics") if row.response == "power"]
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
    if rows:
        yield Table("Power in the load cases", lines, cell.left_out(len(rows), f"{rows[0][0].method}.acer_statistics"))


def cost(results: StudyResults) -> Table:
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
    return Table(
        "Cost", [*lines, total], "Each method's cost is what it needs alone. The study shares runs among them."
    )


def provenance_tables(results: StudyResults) -> Iterator[Table]:
    """Yield the solver, sites and software of the study, the probability that it left out, and its failed runs."""
    for variant, study in results.studies.items():
        facts = {key[:1].upper() + key[1:]: value for key, value in results.solvers.get(variant, {}).items()}
        title = f"Solver and model of {variant}" if len(results.studies) > 1 else "Solver and model"
        ignored = results.ignored_settings.get(variant, {})
        yield _pairs(title, facts | _settings(study, ignored, describes_waves="Waves" in facts))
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
        for analysis, row in results.rows_of("coverage")
    ]
    yield Table("Excluded probability", lines, "These hours count as never exceeding.")
    failures = results.failures
    lines = [
        {"Run": failure.run, "Cause": failure.cause, "Log": str(failure.log or "")}
        for failure in failures[:_MOST_FAILURES]
    ]
    note = (
        f"{cell.counted(len(failures), 'run')} failed. `windtail status` lists each with the command that repeats it."
    )
    yield Table("Failed runs", lines, note)


def _settings(study: Study, ignored: dict[str, bool], describes_waves: bool) -> dict[str, str]:
    """The settings that matter to the loads, and that the study's text does not show when they are defaults."""
    simulation = study.simulation
    order = {None: "order as in the solver", False: "linear", True: "second order"}[simulation.second_order]
    waves = f"{order}; stretching: {simulation.stretching or 'as in the solver'}"
    return {
        **({} if describes_waves else {"Wave model": waves}),
        "Each run": f"{simulation.duration:g} s after a transient of {simulation.transient:g} s",
        **_case_settings(study, ignored),
        "Availability": f"{study.turbine.availability:g}",
        "Short-term fit": study.fit or ("each paper's own" if study.recipe == "published" else study.fit_kind()),
        "Base seed": str(simulation.base_seed),
    }


def _case_settings(study: Study, ignored: dict[str, bool]) -> dict[str, str]:
    """The study's value of each setting that it or any of its load cases gives."""
    texts, own = {}, study.methods.own_settings
    for setting in SETTINGS:
        value = getattr(study.simulation, setting.name)
        if setting.name == "turbulence":
            text = _turbulence(value)
        elif value is not None or setting.name in own:
            text = "as in the model" if value is None else f"{value:g} {setting.unit}".strip()
        else:
            continue
        if setting.name in ignored:
            text = "not taken from the study" if ignored[setting.name] else f"{text}, but not in all runs"
        texts[setting.label.capitalize()] = text + ", unless a load case has its own" * (setting.name in own)
    return texts


def _turbulence(turbulence: float | str | IntensityTable) -> str:
    if isinstance(turbulence, list):
        return "intensity " + ", ".join(f"{value:g} at {wind_speed:g}\xa0m/s" for wind_speed, value in turbulence)
    return f"IEC class {turbulence}" if isinstance(turbulence, str) else f"intensity {turbulence:g}"


def _pairs(title: str, facts: dict[str, str]) -> Table:
    return Table(title, [{"": name, " ": value} for name, value in facts.items()])


def _place(results: StudyResults, analysis: Analysis) -> dict[str, str]:
    return {"For": results.place(analysis.variant, analysis.site)}


def sites(study: StudyResults, responses: Sequence[ResponseResults]) -> Table:
    by_response: dict[tuple[str, str], dict[str, float]] = {}
    first: dict[tuple[str, str], ResponseResults] = {}
    for results in responses:
        if estimate := results.reference_estimate:
            first.setdefault((results.variant, results.name), results)
            by_response.setdefault((results.variant, results.name), {})[results.site] = estimate.value
    lines = [
        {
            "Response": first[key].label,
            "Variant": first[key].variant if len(study.studies) > 1 else "",
            **{f"At {site}": cell.number(value) for site, value in values.items()},
            "Governing site": max(values, key=lambda site: first[key].response.sign * values[site]),
        }
        for key, values in by_response.items()
        if len(values) > 1
    ]
    return Table("Sites", lines, "The values of the summary.")


def variant_ratios(study: StudyResults) -> Iterator[Table]:
    for site in study.comparisons:
        at = f" at {site}" if study.has_several_sites else ""
        lines = [
            {
                **_compared(row),
                "Method": name_of(row.method),
                "Years": cell.count(row.return_period),
                **_ratio(row),
                "Governing condition": f"moves from {row.reference_condition} to {row.condition}"
                if row.moved
                else "stays",
            }
            for row in study.comparison_rows(site, "long_term_ratios")
        ]
        yield Table(f"Long-term values over those of {study.first_variant}{at}", lines)
        lines = [
            {
                **_compared(row),
                "Condition": row.condition,
                "Governs": row.governs,
                "Pairs": cell.count(row.pairs),
                **_ratio(row),
            }
            for row in study.comparison_rows(site, "short_term_ratios")
        ]
        note = "The mean extreme of a run, with the same seeds in both variants."
        yield Table(f"At each other's design conditions{at}", lines, note)


def _compared(row: Any) -> dict[str, str]:
    return {"Response": cell.with_unit(row.response, row.unit), "Variant": row.variant}


def _ratio(row: Any) -> dict[str, str]:
    return {
        "Value": cell.number(row.value),
        "Reference": cell.number(row.reference),
        "Ratio": cell.ratio(row.ratio),
        "95 % interval": cell.interval(row.low, row.high, cell.ratio),
    }


def health_counts(study: StudyResults) -> Table:
    rows: list[dict[str, str]] = [
        {
            "Variant": health.variant if len(study.health) > 1 else "",
            "Check": tally.check.title,
            "Passed": cell.count(tally.checked - tally.failed),
            "Failed": cell.count(tally.failed),
            "Not checked": cell.count(health.runs - tally.checked),
            "The check needs": tally.check.needs if tally.checked < health.runs else "",
        }
        for health in study.health
        for tally in health.tallies
    ]
    return Table("Runs by check", rows)


def worst_runs(study: StudyResults) -> Table:
    rows: list[dict[str, str]] = [
        {
            "Variant": health.variant if len(study.health) > 1 else "",
            "Check": run.check.title,
            "Condition": cell.condition(run.condition),
            "Replicate": cell.count(run.replicate),
            "Seeds": run.seeds,
            "Finding": run.remark,
        }
        for health in study.health
        for run in health.worst
    ]
    failures = sum(tally.failed for health in study.health for tally in health.tallies)
    note = (
        f"These are {len(rows)} of {failures:,} findings; tables/unsound_runs.csv has all."
        if failures > len(rows)
        else ""
    )
    return Table("The worst runs", rows, note)
