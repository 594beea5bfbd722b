"""Drive subset simulation without Snakemake or a store, for tests and validation."""

from functools import cache, lru_cache

import numpy as np

from tests.support.in_memory import condition_arrays
from windtail.config.loading.study_file import study_from
from windtail.core.noise import WIND
from windtail.methods.base import Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.stats.fitting import fit_sample


def subset_of(keys):
    study = study_from({"name": "subset", **keys}, ".")
    return make_method("subset", Problem(study, load_climates(study)[0], fit_sample))


def drive_chains(method, load, source):
    """A method's result. `load(response, condition)` makes a short run, and `source` has the ordinary ones."""
    asked, made = {}, set()
    load = cache(load)

    def so_far():
        runs = source.only(asked)
        runs.maxima = lambda response, conditions: np.array([load(response, each) for each in conditions])
        return runs

    def supply(wanted):
        runs = so_far()
        if not isinstance(wanted, list):
            asked.update(wanted)
            return runs
        runs.chains = []
        for chain in wanted:
            while chain.next_run:
                made.add(chain.next_run)
                chain = chain.after(load(chain.response, chain.next_run))
            runs.chains.append(chain)
        return runs

    ordinary, short = method.checked_bounds().values()
    choices = method.go_through_rounds(supply)[1]
    assert len(made) <= short.runs and sum(asked.values()) <= ordinary.runs
    return method.estimate(so_far(), choices)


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
        "methods": {"subset": {"budget": budget, "duration": 30}},
    } | keys
    return drive_chains(subset_of(keys), load, problem.runs(seed))
