"""The notices of fits and methods that no test of their values shows."""

import numpy as np
import pytest

from tests.stats.test_pooled import RATED, WINDS, sample_of, without_blocks
from tests.support.exact_fits import exactly, noisily
from tests.support.known_problems import Clustered
from windtail.stats.fitting import ReplicateFit, fit_sample

TINY = {"wind_speed": [6, 42, 12], "hs": [2, 18, 8], "tp": [6, 14, 8]}
SEARCH = {"points": 6, "refinements": 0, "seeds": 6}


def codes_of(fit, conditions=(RATED,)):
    return {notice.code for notice in fit.notices(conditions, np.ones(len(conditions)))}


@pytest.mark.parametrize(
    ("sample", "codes"),
    [
        (sample_of({RATED: 30}), set()),
        (sample_of({RATED: 2}), {"few-tail-maxima"}),
        (sample_of({RATED: 500}, lambda _, hazard: hazard**1.6), {"heavy-tail"}),
        (sample_of({RATED: 200}, dependence=Clustered(0.4)), {"dependent-blocks"}),
        (without_blocks(sample_of({RATED: 100})), {"maxima-only"}),
    ],
)
def test_the_pooled_fit(sample, codes):
    assert codes_of(fit_sample(sample)) == codes


@pytest.mark.parametrize(("runs", "codes"), [(6, {"per-bin-bias"}), (90, set())])
def test_a_per_bin_fit_in_a_sum(runs, codes):
    assert codes_of(fit_sample(sample_of(dict.fromkeys(WINDS, runs)), "gumbel"), WINDS) == codes


@pytest.mark.parametrize(("replicates", "codes"), [(4, {"few-replicates"}), (10, set())])
def test_a_fit_to_replicates(replicates, codes):
    def gumbel(sample):
        return fit_sample(sample, "gumbel")

    sample = sample_of({RATED: replicates})
    assert codes_of(ReplicateFit(gumbel(sample), sample, gumbel)) == codes


def steady(name, wind, hs, tp, operating):
    return np.full(len(wind), 10.0), np.ones(len(wind)), 2.0


@pytest.mark.parametrize(
    ("analyse", "codes"),
    [
        (lambda: exactly("flta", TINY, names=["blade"]), {"few-bins", "grid-coverage"}),
        (lambda: exactly("slta", TINY, names=["blade"], others={"mecm": SEARCH}), {"slta-errs-low"}),
        (lambda: exactly("subpopulations", SEARCH, steady, names=["load"]), {"population-curve-is-step"}),
        (lambda: noisily("iform", SEARCH, names=["blade"]), {"percentile-not-converged"}),
        (
            lambda: noisily("adaptive", TINY | {"budget": 20}, names=["blade"], fit="gumbel"),
            {"small-budget", "adaptive-ignores-fit"},
        ),
    ],
    ids=["flta", "slta", "subpopulations", "iform", "adaptive"],
)
def test_the_methods(analyse, codes):
    assert codes <= {notice.code for notice in analyse()[0].notices}
