"""Drive subset simulation without Snakemake or a store, for tests and validation."""

from functools import cache, lru_cache

import numpy as np

from tests.support.in_memory import condition_arrays
from tests.support.series_runs import SeriesRuns
from windtail.config.loading.study_file import study_from
from windtail.core.conditions import ORDINARY
from windtail.core.noise import WIND
from windtail.core.runs import Run, merge_requests
from windtail.methods.base import Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.solvers.registry import make_solver
from windtail.stats.fitting import fit_sample


def subset_of(keys):
    """The study's one method."""
    study = study_from({"name": "subset", **keys}, ".")
    (key,), solver = study.methods.chosen, make_solver(study)
    return make_method(
        key, Problem(study, load_climates(study)[0], fit_sample, peak_shape=solver and solver.peak_shape)
    )


def drive_chains(method, load, source):
    """A method's result. `load(response, condition)` makes a short run, and `source` has all others."""
    asked, made, rounds = {}, {}, []
    load = cache(load)

    def so_far():
        runs = source.only(asked | made)
        runs.maxima = lambda response, conditions: np.array([load(response, each) for each in conditions])
        return runs

    def supply(wanted):
        rounds.append(wanted)
        if not isinstance(wanted, list):
            asked.update(merge_requests(asked, wanted))
            return so_far()
        runs = so_far()
        runs.chains = []
        for chain in wanted:
            while chain.next_run:
                made[chain.next_run] = 1
                chain = chain.after(load(chain.response, chain.next_run))
            runs.chains.append(chain)
        return runs

    def seconds(kind):
        return method.study.simulation.of_kind(kind).end

    bounds = method.checked_bounds()
    choices = method.go_through_rounds(supply)[1]
    spent = sum(count * seconds(condition.kind) for condition, count in (asked | made).items())
    assert spent <= sum(bound.runs * seconds(kind) for kind, bound in bounds.items())
    assert len(rounds) <= bounds[ORDINARY].rounds
    return method.estimate(so_far(), choices)


def drive_solver(method, simulate):
    """The result with runs of all kinds from `simulate(run)`, which gives a `Series` with its transient."""

    @cache
    def maxima(condition):
        record = simulate(Run(condition, 1, 1)).window(condition.length.transient, sum(condition.length))
        return {response: float(response.as_maximum(record).max()) for response in method.study.response_list}

    source = SeriesRuns(simulate, method.study.simulation)
    return drive_chains(method, lambda response, condition: maxima(condition)[response], source)


@lru_cache(100_000)
def first_normal(condition):
    return float(condition.noise.amplitudes(WIND)(1)[0].real)


def known_subset(problem, budget, seed, names=None, **keys):
    """The result on a known problem. A short run is one of its 30 s blocks, drawn by the first number of the noise."""

    def load(response, condition):
        known = problem.distributions[response.name]
        return known.first_block(condition_arrays([condition]), np.array([first_normal(condition)]))[0]

    keys = {
        "site": problem.site,
        "turbine": problem.turbine,
        "simulation": {"base_seed": seed},
        "responses": {name: {"channel": name} for name in names or problem.distributions},
        "methods": {"subset": {"budget": budget, "transient": 60, "duration": 30}},
    } | keys
    return drive_chains(subset_of(keys), load, problem.runs(seed))
