import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import brute_force
from windtail.solvers.builtin.solver import MODEL_VERSION

STRATA = brute_force.Strata(stats.norm.sf([-np.inf, 0, 1, 2, 3, np.inf]), stats.norm.sf([-np.inf, 1, np.inf]))


def test_counted_return_values_are_unbiased_and_their_intervals_cover():
    """The load is a sum of the stratified variables and noise, so it is normal."""
    generator, target = np.random.default_rng(1), 2e-4
    truth = stats.norm.isf(target) * np.sqrt(1 + 0.2**2 + 0.6**2)
    stratum = STRATA.schedule(np.repeat([1, 2, 6, 8, 2], 2), 4000)
    found = []
    for _ in range(300):
        loads = (STRATA.draw(stratum, generator) @ [1, 0.2])[:, None] + generator.normal(0, 0.6, (len(stratum), 3))
        found.append(brute_force.count_return_value(loads, stratum, STRATA.probability, target))
    value, low, high, _ = np.transpose(found)
    assert value.mean() == pytest.approx(truth, rel=0.003)
    assert 0.91 < np.mean((low < truth) & (truth < high)) < 0.99


def test_any_beginning_of_a_schedule_keeps_the_shares():
    shares = np.arange(10.0)
    stratum = STRATA.schedule(shares, 9020)
    assert STRATA.probability.sum() == pytest.approx(1)
    assert np.bincount(stratum[:470]) == pytest.approx(2 + 10 * shares, abs=1)


def test_finished_hours_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(brute_force, "CHUNK", 2)
    stratum = np.array([0, 200, 400, 699])
    first = brute_force.Hours(tmp_path, np.inf).make(1, stratum)
    assert len(np.unique(first[..., 1])) == 4 * 6
    max(tmp_path.iterdir()).unlink()
    assert np.array_equal(brute_force.Hours(tmp_path, -np.inf).make(1, stratum), first[:2])
    assert np.array_equal(brute_force.Hours(tmp_path, np.inf).make(1, stratum), first)


def test_the_reference_return_values_are_those_of_this_model():
    assert set(pd.read_csv(brute_force.RETURN_VALUES).model_version) == {MODEL_VERSION}
