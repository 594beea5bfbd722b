"""One maximum at each of many random conditions, as a measuring campaign gives them."""

from dataclasses import replace

import numpy as np

from tests.support.in_memory import DrawnRuns, drive
from windtail.config.loading.study_file import study_from
from windtail.core.conditions import Condition
from windtail.methods.base import Problem
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.stats.fitting import fit_sample


class MaximaAlone(DrawnRuns):
    def sample(self, response):
        sample = self.draw.only(self.request).sample(response)
        return replace(sample, blocks=np.full((len(sample.maxima), 1), np.nan))


def scattered_result(known, runs, spread, repeat):
    """`spread` widens the site's standard normal variables, to reach its storms."""
    responses = {name: {"channel": name} for name in known.distributions}
    keys = {"site": known.site, "turbine": known.turbine, "responses": responses, "methods": {"imported": {}}}
    study = study_from(keys, ".")
    climate = load_climates(study)[0]
    points = climate.to_physical((spread * np.random.default_rng(repeat).normal(size=(runs, 3))).clip(-5, 5))
    conditions = (Condition.at(point, study.turbine.state_at(point[0])) for point in points.tolist())
    problem = Problem(study, climate, fit_sample, imported=dict.fromkeys(conditions, 1))
    return drive(make_method("imported", problem), MaximaAlone(known.runs(repeat)))[0]
