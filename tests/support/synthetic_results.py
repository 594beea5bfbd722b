"""Results from the real methods on made-up runs, without a store: for the report's tests and its benchmark."""

import zlib
from dataclasses import replace

import numpy as np
import pandas as pd

from tests.support.in_memory import TURBINE, drive
from tests.support.series_runs import SeriesRuns
from tests.support.short_runs import drive_chains, first_normal
from windtail.analysis.gather import cross_checked
from windtail.analysis.results import Analysis, StudyResults
from windtail.config.loading.study_file import variants_from
from windtail.core.runs import Sample, expand
from windtail.core.series import Series
from windtail.methods.base import MethodResult, Problem
from windtail.methods.comparison import compare_variants, comparison_requests
from windtail.methods.estimates import with_concurrent_loads
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.stats.fitting import fit_sample

GRID = {"wind_speed": [4, 40, 4], "hs": [1, 13, 3], "tp": [4, 20, 8]}
SEARCH = {"points": 12, "refinements": 0, "seeds": 12}
ALL_METHODS = {
    "flta": GRID | {"seeds": 8},
    **dict.fromkeys(("ecm", "mecm", "subpopulations", "iform"), SEARCH),
    "slta": {},
    "adaptive": {"budget": 300, "tolerance": 0},
    "superposition": GRID | {"seeds": 4},
    "acer": {"seeds": 10},
    "cases": {},
}
_TIME = np.arange(60, 660.1, 0.5)
_WHITE = np.random.default_rng(0).normal(size=(997, len(_TIME) + 3))
_NOISE = np.lib.stride_tricks.sliding_window_view(_WHITE, 4, axis=1).sum(axis=2) / 2


class SyntheticRuns(SeriesRuns):
    """The channel `load` is Gaussian, about a mean that peaks at rated wind."""

    def _load(self, condition, replicates):
        wind, operating = condition.wind_speed, condition.state == "operating"
        thrust = 60 * np.exp(-(((wind - 11.4) / 9) ** 2)) if operating else 0.015 * wind**2
        spread = 0.5 + self.simulation.turbulence * wind * (3 if operating else 1) + 0.9 * condition.hs
        rows = (zlib.crc32(condition.text.encode()) + np.asarray(replicates)) % len(_NOISE)
        return thrust + spread * _NOISE[rows]

    def series(self, condition, replicate):
        load = self._load(condition, replicate)
        channels = np.array([load, condition.hs / 4 * _NOISE[replicate], 50 * load * (condition.state == "operating")])
        return Series(_TIME, ("load", "Wave1Elev", "GenPwr"), ("MN-m", "m", "kW"), channels)

    def short_load(self, condition):
        return 1.5 * condition.wind_speed + 20 * first_normal(condition)

    def series_with_transient(self, condition, replicate):
        time = np.arange(161) / 2
        peak = np.exp(-((time - 70) ** 2))
        names, units = ("load", "Wind1VelX", "Wave1Elev", "BldPitch1", "RotSpeed"), ("MN-m", "m/s", "m", "deg", "rpm")
        return Series(time, names, units, np.vstack([self.short_load(condition) * peak, _NOISE[:4, :161]]))

    def sample(self, response):
        loads = response.sign * np.vstack([self._load(c, range(count))[:, 1:] for c, count in self.request.items()])
        blocks = loads.reshape(len(loads), 20, -1).max(axis=2)
        statistics = (blocks.max(axis=1), blocks, loads.mean(axis=1), loads.std(axis=1))
        return Sample(tuple(self.request), *expand(self.request), *statistics, 600.0, "MN-m")

    def equivalent_ranges(self, response):
        return 2 * self.sample(response).std


def synthetic_results(methods, responses=None, runs=SyntheticRuns, **changes) -> StudyResults:
    keys = {"name": "made", "site": "site15", "turbine": TURBINE, "solver": {"kind": "builtin"}, "methods": methods}
    keys |= {"responses": responses or {"tower": {"channel": "load", "wohler_exponent": 4}}} | changes
    studies = variants_from(keys, ".")
    sources = {variant: runs(None, study.simulation) for variant, study in studies.items()}
    analyses, comparisons, sites = [], {}, {}
    for climates in zip(*map(load_climates, studies.values()), strict=True):
        site = climates[0].name
        sites[site] = climates[0].source
        problems = {name: Problem(studies[name], c, fit_sample) for name, c in zip(studies, climates, strict=True)}
        groups = {name: _analyses(name, problems[name], sources[name]) for name in studies}
        analyses += [analysis for group in groups.values() for analysis in group]
        if len(studies) > 1:
            results = {name: {each.method: each.result for each in group} for name, group in groups.items()}
            paired = {name: sources[name].only(asked) for name, asked in comparison_requests(problems, results).items()}
            comparisons[site] = compare_variants(problems, results, paired)
    about = {"runs": sum(analysis.runs for analysis in analyses), "sites": sites, "packages": {"numpy": np.__version__}}
    return StudyResults("made", repr(keys), studies, analyses, comparisons, **about)


def _analyses(variant, problem, source) -> list[Analysis]:
    methods = {key: make_method(key, problem) for key in problem.study.methods.chosen}
    results, costs = {}, dict.fromkeys(methods, (0, 0, 0))
    for key, method in methods.items():
        if key == "subset":
            results[key] = drive_chains(method, lambda _, condition: source.short_load(condition), source)
            continue
        result, asked = drive(method, source)
        results[key] = with_concurrent_loads(result, problem.study.response_list, source.only(asked))
        costs[key] = sum(asked.values()), len(asked), sum(asked.values()) / 10
    checked = cross_checked(methods, results)
    site, study = problem.climate.name, problem.study
    return [Analysis(variant, site, key, checked[key], *costs[key], study.is_for_design(key)) for key in methods]


def with_responses(results: StudyResults, names: list[str]) -> StudyResults:
    """The results of one response, repeated under each of these names."""

    def repeated(table):
        if "response" not in table:
            return table
        return pd.concat([table.assign(response=name) for name in names], ignore_index=True)

    def with_all_loads(load):
        instants = (at._replace(loads=[at.loads[0]._replace(name=name) for name in names]) for at in load.instants)
        return replace(load, instants=tuple(instants))

    def repeated_items(items):
        return [replace(item, response=name) if item.response else item for name in names for item in items]

    def repeated_result(result):
        tables = {name: repeated(table) for name, table in result.tables.items()}
        return MethodResult(
            repeated_items([*map(with_all_loads, result.loads)]), tables, repeated_items(result.notices)
        )

    return replace(
        results,
        studies={
            variant: study.model_copy(update={"responses": dict.fromkeys(names, *study.responses.values())})
            for variant, study in results.studies.items()
        },
        analyses=[replace(analysis, result=repeated_result(analysis.result)) for analysis in results.analyses],
        comparisons={site: repeated_result(result) for site, result in results.comparisons.items()},
    )
