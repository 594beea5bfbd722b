from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import gumbel_r

from tests.support.exact_fits import exactly, make_study, method_of, noisily, stand_in, values, warnings
from tests.support.in_memory import DrawnRuns, drive
from tests.support.known_problems import PROBLEMS
from tests.support.series_runs import SeriesRuns, problem_of
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.solvers.registry import make_solver

CASES = [{"wind_speed": 12, "hs": 2, "tp": 8}, {"wind_speed": 24, "hs": 6, "tp": 11}, {"wind_speed": 30}]


def test_the_governing_case_is_as_if_it_lasted_the_whole_period():
    result, asked = exactly("cases", {"conditions": CASES}, names=["mudline"], return_periods=[1, 50])
    assert [condition.state for condition in asked] == ["operating", "operating", "parked"]
    base, spread, _ = stand_in("mudline", 24.0, 6.0, 11.0, True)
    for years in (1, 50):
        assert values(result, years)["mudline"] == pytest.approx(base + spread * np.log(120 * 8766 * years), rel=1e-5)
    assert list(result.tables["cases"]["governs"]) == [False, True, False] * 2
    assert "conditional on the case" in result.notices[0].text


def test_a_table_file_gives_the_same_conditions_as_a_list(tmp_path):
    (tmp_path / "cases.csv").write_text("wind_speed,hs,tp,state,wind_seed\n12,2,8,parked,7\n30,0,,,\n30,0,,,\n")
    request = next(method_of(make_study({"cases": {"conditions": "cases.csv"}}, folder=tmp_path), "cases").rounds())
    assert list(request) == [Condition.of(12, 2, 8, "parked", wind_seed=7), Condition.of(30, 0, 10, "parked")]


@pytest.mark.parametrize("key", ["cases", "acer"])
def test_a_study_holds_the_rows_of_its_table(key, tmp_path):
    def study_of(row):
        (tmp_path / "cases.csv").write_text(f"wind_speed,hs,tp\n{row}\n")
        return make_study({key: {"conditions": "cases.csv"}}, folder=tmp_path)

    before, after = study_of("12,2,8"), study_of("14,2,8")
    assert before.model_dump_json() != after.model_dump_json()  # what tells that results are out of date
    assert list(next(method_of(before, key).rounds())) == [Condition.of(12, 2, 8, "operating")]
    with pytest.raises(WindtailError, match=rf"methods.{key}.conditions: .*cases.csv.*line 2"):
        study_of("12,-2,8")
    with pytest.raises(WindtailError, match=rf"methods.{key}.conditions: .*absent.csv"):
        make_study({key: {"conditions": "absent.csv"}}, folder=tmp_path)


def test_only_a_site_on_land_takes_a_table_of_winds_alone(tmp_path):
    (tmp_path / "cases.csv").write_text("wind_speed,state\n12,parked\n")
    methods, land = {"cases": {"conditions": "cases.csv"}}, {"height": "hub", "wind": {"shape": 2, "scale": 10}}
    assert method_of(make_study(methods, folder=tmp_path, site=land), "cases").bound().conditions == 1
    with pytest.raises(WindtailError, match="needs the columns hs and tp"):
        method_of(make_study(methods, folder=tmp_path), "cases").bound()


def test_waves_need_a_period():
    with pytest.raises(WindtailError, match="needs tp"):
        make_study({"cases": {"conditions": [{"wind_speed": 12, "hs": 2}]}})


def test_one_seed_gives_the_runs_and_no_return_value():
    result, asked = noisily("cases", {"conditions": CASES, "seeds": 1}, names=["tower"])
    assert not result.estimates and not warnings(result)
    maxima = (
        PROBLEMS["known-truth"].runs(0).only(asked).sample(make_study({"cases": {}}, ["tower"]).response_list[0]).maxima
    )
    assert list(result.tables["cases"]["largest"]) == list(maxima)
    assert result.tables["cases"]["value"].isna().all()


def test_cases_that_differ_only_in_their_seeds_are_fitted_together():
    maxima = gumbel_r(10, 2).rvs(12, random_state=0)
    conditions = [{"wind_speed": 12, "wind_seed": seed + 1} for seed in range(12)]
    study = make_study({"cases": {"conditions": conditions, "seeds": 1}}, ["load"], fit="gumbel")
    source = DrawnRuns(lambda response, condition, count: maxima[None, [condition.wind_seed - 1]])
    result, _ = drive(method_of(study, "cases"), source)
    assert values(result)["load"] == pytest.approx(gumbel_r(*gumbel_r.fit(maxima)).isf(1 / (6 * 8766 * 50)), rel=1e-4)
    assert list(result.tables["cases"]["runs"]) == [12]


class Patchy(DrawnRuns):
    """Nothing was run above 20 m/s."""

    def sample(self, response):
        sample = super().sample(response)
        held = np.array([condition.wind_speed < 20 for condition in sample.conditions])[sample.position]
        parts = ("position", "replicate", "maxima", "blocks", "mean", "std")
        return replace(sample, **{name: getattr(sample, name)[held] for name in parts})


@pytest.mark.parametrize("fit", ["gumbel", "pooled"])
@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("cases", {"conditions": CASES, "seeds": 5000}),
        ("flta", {"wind_speed": [4, 36, 8], "hs": [2, 14, 12], "tp": [6, 18, 12], "seeds": 2000}),
    ],
)
def test_conditions_without_runs_are_done_without(key, settings, fit):
    def draw(response, condition, count):
        return np.random.default_rng(int(100 * sum(condition.point))).gumbel(10, 1, (count, 20))

    result, _ = drive(method_of(make_study({key: settings}, ["load"], fit=fit), key), Patchy(draw))
    (estimate,) = result.estimates
    exact = 10 + np.log(120 * 8766 * 50)  # 120 blocks make an hour
    assert estimate.value == pytest.approx(exact, rel=0.04) and estimate.low < exact < estimate.high
    if key == "cases":
        assert list(result.tables["cases"]["value"].notna()) == [True, False, False]
        assert "2 of 3 load cases have no return value" in warnings(result)[0].text
    else:  # only the pooled fit gives the bins without runs a distribution
        wind = result.tables["wind"]
        medians = np.where((wind.wind_speed < 20) | (fit == "pooled"), 10 + np.log(120 / np.log(2)), np.nan)
        assert wind["median"].to_numpy() == pytest.approx(medians, rel=0.03, nan_ok=True)


@pytest.mark.parametrize("given", ["wind_seed", "wave_seed"])
def test_rows_that_give_one_seed_each_have_the_load_of_as_many_seeds(given):
    """With one sea for all the rows, the 50-year shear of this storm is about 3.5 MN."""
    storm = {"wind_speed": 30, "hs": 8, "tp": 11}
    cases = {"conditions": [storm | {given: seed} for seed in range(1, 31)], "seeds": 1}
    problem = problem_of({"cases": cases}, {"shear": {"channel": "-ReactFXss", "unit": "MN"}}, fit="gumbel")
    solver = make_solver(problem.study)
    runs = SeriesRuns(lambda run: solver.simulate(run, None), problem.study.simulation)
    result, _ = drive(method_of(problem.study, "cases"), runs)
    assert values(result)["shear"] == pytest.approx(7, rel=0.2)  # one row of 30 seeds gives 6.5 to 7.6
