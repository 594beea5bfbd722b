"""MECM and SLTA on the built-in turbine's nacelle acceleration, which has a second mechanism near rated wind."""

import numpy as np
import pytest

from tests.support.exact_fits import GRID, make_study, method_of, remembering, values
from tests.support.in_memory import drive, published
from tests.support.physics_reference import BY_SUBSET
from tests.support.physics_runs import PhysicsRuns, Simulations

NAME = "YawBrTAxp"


def repeats(key, settings, seeds):
    keys = {"site": published("site15"), "solver": {"kind": "builtin"}, "simulation": {"turbulence": 0.15}}
    study = make_study({key: settings}, [NAME], **keys)
    method = method_of(study, key, remembering())
    return [values(drive(method, PhysicsRuns(Simulations(study, seed)))[0])[NAME] for seed in seeds]


@pytest.mark.slow
@pytest.mark.parametrize(("key", "settings"), [("mecm", {}), ("slta", GRID)])
def test_the_mean_of_a_few_repeats_is_near_the_true_value(key, settings):
    """One repeat scatters by 10 to 20 %. A tail that all conditions share makes the mean 24 to 37 % too high."""
    assert np.mean(repeats(key, settings, range(100, 104))) == pytest.approx(BY_SUBSET[NAME][-1], rel=0.15)


@pytest.mark.slow
def test_a_scan_that_peaks_at_the_onset_does_not_decide_alone():
    """With this seed it peaks at 9.5 m/s, where the value is 45 % too low."""
    assert repeats("mecm", {}, [106]) == pytest.approx([BY_SUBSET[NAME][-1]], rel=0.3)
