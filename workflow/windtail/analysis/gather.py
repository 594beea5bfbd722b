"""The methods' results and all that goes with them, gathered for the report."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version

from windtail.analysis.health import health_of
from windtail.analysis.notices import breaking_seas, disagreements, missing_runs
from windtail.analysis.results import Analysis, StudyResults
from windtail.core.conditions import ORDINARY
from windtail.core.errors import WindtailError
from windtail.core.loads import Estimate
from windtail.core.notices import Notice, unless_stopped
from windtail.core.runs import from_seeds
from windtail.methods.base import Method, MethodResult
from windtail.methods.comparison import compare_variants
from windtail.methods.estimates import with_concurrent_loads
from windtail.planning.planner import COMPARISON, MethodStatus, Planner
from windtail.planning.refusals import mixed_build_notices
from windtail.planning.required_runs import RequiredRuns, required_runs, run_cost
from windtail.store.failures import read_failure

_PACKAGES = ("windtail", "snakemake", "numpy", "scipy", "pandas", "numba")
_Group = list[tuple[MethodStatus, Analysis]]


def analysis_of(planner: Planner, status: MethodStatus) -> Analysis | Notice:
    """One method's result from the stored runs, with its cost, its concurrent loads and the notices on its runs.

    Where too many of them failed, it is the warning that says so.
    """
    required, runs = required_runs(planner, [status]), planner.runs(status)
    if any(len(each.to_solve) or each.to_harvest for each in required):
        raise WindtailError("stored runs were damaged or removed; start the same command again to replace them")
    variant, result = planner.campaign.variant(status.variant), planner.result(status)
    if isinstance(result, Notice):
        return result
    missing = missing_runs(variant, status, runs.only(from_seeds(runs.request)), result)
    notices = [*missing, *result.notices, *breaking_seas(variant, status, result)]
    result = replace(result, notices=unless_stopped(notices, variant.study.acknowledge))
    # No single run of a superposition has both wind and waves, and chains bring their own events.
    if not (status.replaces or any(kind.from_noise for kind in status.bounds)):
        result = with_concurrent_loads(result, variant.study.response_list, runs)
    hours = sum(run_cost(each).spent_seconds for each in required if len(each.keys)) / 3600
    count = round(sum(r.held.sum() * (r.relative_length if r.runner.kind.from_noise else 1) for r in required))
    is_for_design = variant.study.is_for_design(status.method)
    return Analysis(status.variant, status.site, status.method, result, count, len(status.asked), hours, is_for_design)


def cross_checked(methods: Mapping[str, Method], results: Mapping[str, MethodResult]) -> dict[str, MethodResult]:
    """The results of one variant at one site by method, each with what follows from the others."""
    long_term = sorted((key for key in results if not methods[key].conditional), key=lambda key: methods[key].rank)
    checked = {}
    for key, result in results.items():
        others = {other: results[other] for other in long_term if other != key}
        checked[key] = methods[key].cross_check(result, others).extended(disagreements(key, results))
    return checked


def gather(planner: Planner, statuses: Sequence[MethodStatus], outcomes: Sequence[Analysis | Notice]) -> StudyResults:
    """Join the analyses, cross-check the methods, compare the variants, and add the study's cost and notices."""
    analyses = [each for each in outcomes if isinstance(each, Analysis)]
    without_result = [each for each in outcomes if isinstance(each, Notice)]
    if not analyses:
        raise WindtailError(
            "\n".join([*(each.text for each in without_result), "`windtail status STUDY` lists the failed runs."])
        )
    campaign, everything = planner.campaign, required_runs(planner, statuses)
    found = {(analysis.variant, analysis.site, analysis.method): analysis for analysis in analyses}
    groups: dict[tuple[str, str], _Group] = {}
    for status in statuses:
        if analysis := found.get((status.variant, status.site, status.method)):
            groups.setdefault((status.variant, status.site), []).append((status, analysis))
    done = [pair for group in groups.values() for pair in _finished(planner, group)]
    ordinary = [required for required in everything if required.runner.kind == ORDINARY]
    health = [
        health_of(
            required,
            [(status, analysis.result) for status, analysis in done if status.variant == required.variant.name],
            named=len(campaign.variants) > 1,
        )
        for required in everything
        if required in ordinary or len(required.keys)
    ]
    notices = [
        *without_result,
        *(notice for each in health for notice in each.notices),  # first, since the terminal shows only a few
        *mixed_build_notices(everything),
        *campaign.notices(),
        *(notice for required in ordinary for notice in _import_notices(required)),
        *_left_out(planner, statuses),
    ]
    failures = (read_failure(campaign.store, key) for required in everything for key in required.failed_keys)
    return StudyResults(
        name=campaign.study.name,
        study_text=campaign.text,
        studies={variant.name: variant.study for variant in campaign.variants},
        analyses=[analysis for _, analysis in done],
        comparisons=_comparisons(planner, statuses, groups),
        notices=unless_stopped(notices, campaign.study.acknowledge),
        health=health,
        runs=sum(required.stored for required in everything),
        imported_runs=sum(required.imported for required in everything),
        core_hours=sum(run_cost(required).spent_seconds / 3600 for required in everything),
        failures=list(filter(None, failures)),
        solvers={required.variant.name: _solver(required) for required in ordinary},
        ignored_settings={variant.name: variant.ignored.in_all_runs for variant in campaign.variants},
        sites={climate.name: climate.source for variant in campaign.variants for climate in variant.climates},
        packages={"Python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
    )


def _finished(planner: Planner, group: _Group) -> _Group:
    """The analyses of one variant at one site, cross-checked, and with their governing conditions as they were run."""
    methods = {status.method: planner.method(status) for status, _ in group}
    checked = cross_checked(methods, {analysis.method: analysis.result for _, analysis in group})
    as_run = next(iter(methods.values())).problem.as_run

    def with_sea_as_run(estimate: Estimate) -> Estimate:
        return replace(estimate, condition=as_run(estimate.condition))

    return [
        (status, replace(analysis, result=checked[status.method].with_estimates(with_sea_as_run)))
        for status, analysis in group
    ]


def _comparisons(
    planner: Planner, statuses: Sequence[MethodStatus], groups: Mapping[tuple[str, str], _Group]
) -> dict[str, MethodResult]:
    """By site. The paired runs are at the conditions that the methods asked for, so `groups` are not `_finished`."""
    comparisons = {}
    for site in dict.fromkeys(status.site for status in statuses if status.method == COMPARISON):
        paired = {status.variant: status for status in statuses if (status.method, status.site) == (COMPARISON, site)}
        comparisons[site] = compare_variants(
            {variant: planner.problem(variant, site) for variant in paired},
            {variant: {each.method: each.result for _, each in groups.get((variant, site), [])} for variant in paired},
            {variant: planner.runs(status) for variant, status in paired.items()},
        )
    return comparisons


def _solver(required: RequiredRuns) -> dict[str, str]:
    variant = required.variant
    described = variant.solver.describe() if variant.solver else {}
    return {"kind": required.runner.solver_kind, **(variant.identity or {}), **described}


def _import_notices(required: RequiredRuns) -> Iterator[Notice]:
    if imported := required.imported:
        text = f"{imported:,} of the runs were imported. windtail cannot tell which model or settings made them."
        yield Notice("imported-runs", "note", text)
    if unused := sum(map(len, required.run_index.imported.values())) - imported + required.run_index.unusable_imports:
        advice = (
            "A method must ask for their conditions and settings, with enough seeds; the method `imported` takes them "
            "at any conditions. See also `windtail plan`."
        )
        yield Notice("unused-imports", "warning", f"{unused:,} imported runs are not used.", advice)


def _left_out(planner: Planner, statuses: Sequence[MethodStatus]) -> Iterator[Notice]:
    for key in dict.fromkeys(status.method for status in statuses if status.state == "unsupported"):
        text = f"{key} is left out: the imported runs do not cover it."
        yield Notice("method-not-covered", "warning", text, "Add a solver.")
    study = planner.campaign.study
    for response in (each for each in study.response_list if not study.methods_for(each)):
        text = "No method's `responses` name it, so it has no return value and no design load."
        yield Notice("response-not-covered", "note", text, response=response.name)
    for key in study.methods.chosen:
        if key not in planner.campaign.methods:
            yield Notice("method-not-run", "note", f"{key} is in the study, but has not been run.")
