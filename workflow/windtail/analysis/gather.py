"""The methods' results and all that goes with them, gathered for the report."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from windtail.analysis.health import health_of
from windtail.analysis.notices import breaking_seas, missing_runs, point_out_disagreements
from windtail.analysis.results import Analysis, StudyResults, is_conditional, reference_analysis
from windtail.config.study import Study
from windtail.core.conditions import ORDINARY
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.runs import Runs, from_seeds
from windtail.methods.base import LongTermValue, MethodResult
from windtail.methods.comparison import compare_variants
from windtail.planning.builds import mixed_build_notices
from windtail.planning.cost import run_cost
from windtail.planning.planner import COMPARISON, MethodStatus, Planner
from windtail.planning.required_runs import RequiredRuns, required_runs
from windtail.postprocess.concurrent_loads import as_table, concurrent_loads
from windtail.store.failures import read_failure

_PACKAGES = ("windtail", "snakemake", "numpy", "scipy", "pandas", "numba")


def analysis_of(planner: Planner, status: MethodStatus) -> Analysis:
    """One method's result from the stored runs, with its cost, its concurrent loads and the notices on its runs."""
    required, runs = required_runs(planner, [status]), planner.runs(status)
    if any(len(each.to_solve) or each.to_harvest for each in required):
        raise WindtailError("stored runs were damaged or removed; start the same command again to replace them")
    variant, result = planner.campaign.variant(status.variant), planner.result(status)
    if bad := [estimate for estimate in result.estimates if not np.isfinite(estimate.value)]:
        raise WindtailError(f"{status.method} found no finite value for {bad[0].response}: it has too few runs")
    missing, breaking = (
        missing_runs(variant, status, runs.only(from_seeds(runs.request)), result),
        breaking_seas(variant, status, result),
    )
    result.notices = [*missing, *result.notices, *breaking]
    # No single run of a superposition has both wind and waves.
    concurrent = (
        as_table(result.concurrent)
        if status.replaces or any(kind.from_noise for kind in status.bounds)
        else concurrent_loads(result.estimates, variant.study.response_list, runs)
    )
    hours = sum(run_cost(each).spent_seconds for each in required if len(each.keys)) / 3600
    count = round(sum(r.held.sum() * (r.relative_length if r.runner.kind.from_noise else 1) for r in required))
    conditions = len(status.asked)
    return Analysis(status.variant, status.site, status.method, result, count, conditions, hours, concurrent)


def gather(planner: Planner, statuses: Sequence[MethodStatus], analyses: Sequence[Analysis]) -> StudyResults:
    """Join the analyses, cross-check the methods, compare the variants, and add the study's cost and notices."""
    campaign = planner.campaign
    by_place = {(analysis.variant, analysis.site, analysis.method): analysis for analysis in analyses}
    done = [
        (status, by_place[key])
        for status in statuses
        if (key := (status.variant, status.site, status.method)) in by_place
    ]
    results = StudyResults(
        campaign.study.name,
        campaign.text,
        {variant.name: variant.study for variant in campaign.variants},
        [analysis for _, analysis in done],
    )
    for status, analysis in done:
        group = results.groups()[analysis.variant, analysis.site]
        others = {other.method: other.result for other in group if other is not analysis}
        method = planner.method(status)
        method.cross_check(analysis.result, others)
        method.use_long_term(analysis.result, list(_long_term_values(group, method.study)))
    for group in results.groups().values():
        point_out_disagreements(group)
    for site in dict.fromkeys(status.site for status in statuses if status.method == COMPARISON):
        compared = [status for status in statuses if status.method == COMPARISON and status.site == site]
        results.comparisons[site] = _comparison(planner, compared, results.groups())
    for _, analysis in done:
        as_run = planner.run_indexes[analysis.variant].variant.as_run
        analysis.result.estimates = [
            replace(estimate, condition=as_run(estimate.condition)) for estimate in analysis.result.estimates
        ]
    everything = required_runs(planner, statuses)
    results.notices = [*mixed_build_notices(everything), *campaign.notices()]
    for required in everything:
        _add_runs(results, planner, required)
        own = [(status, analysis.result) for status, analysis in done if status.variant == required.variant.name]
        if required.runner.kind == ORDINARY or len(required.keys):
            results.health.append(health_of(required, own, named=len(campaign.variants) > 1))
    # They go first, since the terminal shows only a few warnings.
    results.notices[:0] = [notice for health in results.health for notice in health.notices]
    results.notices += _left_out(planner, statuses)
    results.packages = {"Python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}
    return results


def _long_term_values(analyses: list[Analysis], study: Study) -> Iterator[LongTermValue]:
    for response in study.response_list:
        reference = reference_analysis(analyses, response.name)
        for estimate in [] if is_conditional(reference.method) else reference.estimates_of(response.name):
            yield LongTermValue(
                reference.method, estimate, reference.concurrent_at(response.name, estimate.return_period)
            )


def _comparison(
    planner: Planner, compared: list[MethodStatus], groups: Mapping[tuple[str, str], list[Analysis]]
) -> MethodResult:
    problems = {status.variant: planner.problem(status.variant, status.site) for status in compared}
    results = {
        status.variant: {analysis.method: analysis.result for analysis in groups[status.variant, status.site]}
        for status in compared
    }
    runs: dict[str, Runs] = {status.variant: planner.runs(status) for status in compared}
    return compare_variants(problems, results, runs)


def _add_runs(results: StudyResults, planner: Planner, required: RequiredRuns) -> None:
    variant = required.variant
    imported = required.imported
    results.runs += required.stored
    results.imported_runs += imported
    results.core_hours += run_cost(required).spent_seconds / 3600
    results.failures += filter(None, (read_failure(planner.campaign.store, key) for key in required.failed_keys))
    if required.runner.kind != ORDINARY:
        return
    described = variant.solver.describe() if variant.solver else {}
    results.solvers[variant.name] = {"kind": required.runner.solver_kind, **(variant.identity or {}), **described}
    results.ignored_settings[variant.name] = variant.ignored.in_all_runs
    for climate in variant.climates:
        results.sites[climate.name] = climate.source
    if imported:
        text = f"{imported:,} of the runs were imported. windtail cannot tell which model or settings made them."
        results.notices.append(Notice("imported-runs", "note", text))
    if unused := sum(map(len, required.run_index.imported.values())) - imported + required.run_index.unusable_imports:
        advice = (
            "A method must ask for their conditions and settings, with enough seeds; the method `imported` takes them "
            "at any conditions. See also `windtail plan`."
        )
        results.notices.append(Notice("unused-imports", "warning", f"{unused:,} imported runs are not used.", advice))


def _left_out(planner: Planner, statuses: Sequence[MethodStatus]) -> list[Notice]:
    unsupported = dict.fromkeys(status.method for status in statuses if status.state == "unsupported")
    not_asked = [key for key in planner.campaign.study.methods.chosen if key not in planner.campaign.methods]
    return [
        *(
            Notice(
                "method-not-covered",
                "warning",
                f"{key} is left out: the imported runs do not cover it.",
                "Add a solver.",
            )
            for key in unsupported
        ),
        *(Notice("method-not-run", "note", f"{key} is in the study, but has not been run.") for key in not_asked),
    ]
