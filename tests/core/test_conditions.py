from dataclasses import replace

import numpy as np
import pytest

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.runs import _splitmix, seeds

A, B = Condition.of(12, 2, 8, "operating"), Condition.of(18, 2, 8, "operating")


def test_equal_numbers_make_equal_conditions():
    assert Condition.of(12.0, 0.1 + 0.2, np.float32(8), "parked").text == Condition.of(12, 0.3, 8, "parked").text
    assert Condition.of(5, 0, 3, "parked") == Condition.of(5, -0.0, 0, "parked")


@pytest.mark.parametrize("values", [(5, -1, 8), (5, 1, 0), (-1, 1, 8), (5, np.nan, 8), (5, 1, np.inf)])
def test_impossible_conditions_are_refused(values):
    with pytest.raises(WindtailError, match="impossible"):
        Condition.of(*values, "parked")


def test_the_generator_is_splitmix64():
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]  # its first outputs from state 0
    assert _splitmix(np.zeros(3, np.uint64), np.arange(3)).tolist() == [n % (2**31 - 1) + 1 for n in published]


def test_seeds_differ_everywhere_and_do_not_move_when_runs_are_added():
    wind, wave = seeds(1, {B: 50, A: 50})
    assert len({*wind, *wave, *seeds(2, {A: 50})[0]}) == 250
    assert min(*wind, *wave) >= 1 and max(*wind, *wave) < 2**31
    assert seeds(1, {A: 3})[0].tolist() == wind[50:53].tolist()


def test_a_condition_s_own_seeds_serve_its_first_replicate():
    wind, wave = seeds(1, {replace(A, wind_seed=101): 2})
    assert wind[0] == 101 != wind[1]
    assert len(set(wave)) == 2


@pytest.mark.parametrize(("given", "other"), [("wind_seed", 1), ("wave_seed", 0)])
def test_rows_that_give_one_seed_each_differ_in_the_other(given, other):
    rows = {replace(A, **{given: seed}): 2 for seed in range(1, 31)} | {A: 2}
    assert len(set(seeds(1, rows)[other])) == 62
