"""Cases with their own settings, from the study or a table to the store and the results."""

import numpy as np
import pandas as pd
import pytest

import windtail
from tests.support import stand_in_solver
from windtail.core.errors import WindtailError
from windtail.planning.campaign import open_campaign

CASE = {"wind_speed": 12, "hs": 2, "tp": 8}


@pytest.fixture
def folder(project):
    """The solver's loads are multiplied by 1 + yaw_error / 10 and by turbulence / 0.15."""
    for state in ("operating", "parked"):
        (project.folder / f"{state}.j2").write_text("{{ (1 + yaw_error / 10) * turbulence / 0.15 }}")
    project.study["simulation"] = {"yaw_error": 0, "turbulence": 0.15}
    project.study["methods"] = {"cases": {"conditions": [dict(CASE)], "seeds": 3}}
    return project


def with_cases(folder, *settings):
    folder.study["methods"]["cases"]["conditions"] = [CASE | own for own in settings]


def bring(folder, table, **options):
    table.to_csv(folder.folder / "runs.csv", index=False)
    campaign = open_campaign(folder.folder / folder.save(), folder.folder / "results")
    return campaign.import_runs(folder.folder / "runs.csv", **options)


@pytest.mark.parametrize("fit", ["gumbel", "pooled"])
def test_settings_reach_the_runs_the_tables_and_the_report(folder, fit):
    folder.study["fit"] = fit
    folder.step_through()
    plain, columns = folder.extremes().iloc[0], list(folder.extremes())
    assert len(folder.take_calls()) == 3

    with_cases(folder, {}, {"yaw_error": 10}, {"turbulence": 0.075})
    summary = folder.step_through()
    assert len(folder.calls()) == 6
    runs = folder.runs()
    assert list(runs.yaw_error) == [0] * 3 + [10] * 3 + [0] * 3
    assert list(runs.turbulence) == [0.15] * 6 + [0.075] * 3
    assert runs.current.isna().all()
    extremes = runs.extreme.to_numpy().reshape(3, 3)
    assert extremes == pytest.approx(np.outer([1, 2, 0.5], extremes[0]))

    # A fit that pooled these cases would draw them together.
    cases = pd.read_csv(folder.results / "tables/cases.cases.csv")
    assert list(cases.value) == pytest.approx(plain.value * np.array([1, 2, 0.5]), rel=1e-3)
    assert list(cases.yaw_error.fillna(-1)) == [-1, 10, -1]
    for name in ("extremes", "design_loads", "tables/cases.concurrent_loads"):
        assert list(pd.read_csv(folder.results / f"{name}.csv").yaw_error) == [10]
    assert list(folder.extremes())[: len(columns)] == columns
    html = (folder.results / "report.html").read_text().replace("\xa0", " ")
    assert "yaw error 10 deg" in summary and "yaw error 10 deg" in html and "turbulence 0.075" in html

    run = runs.iloc[4]
    named = run[["wind_speed", "hs", "tp", "state", "replicate", "turbulence", "shear", "yaw_error", "current"]]
    series = windtail.read_series(folder.folder / "study.yaml", **named, results=folder.folder / "results")
    assert series.tower.max() == run.extreme


def test_only_the_cases_whose_values_change_are_run_again(folder):
    with_cases(folder, {}, {"turbulence": 0.15}, {"turbulence": 0.3})
    flta = {"wind_speed": [12, 12, 2], "hs": [2, 2, 1], "tp": [8, 8, 2], "seeds": 3}
    folder.study["methods"] |= {"flta": flta}
    folder.study["methods"]["cases"]["conditions"].reverse()
    assert folder.plan()["runs"] == {"needed": 6, "stored": 0, "to_run": 6}
    folder.step_through()
    assert len(folder.take_calls()) == len(folder.runs()) == 6
    folder.study["simulation"]["turbulence"] = 0.3
    assert folder.plan()["runs"] == {"needed": 6, "stored": 6, "to_run": 0}
    folder.study["simulation"]["turbulence"] = 0.2
    assert folder.plan()["runs"] == {"needed": 9, "stored": 6, "to_run": 3}


def test_an_edit_to_a_table_of_turbulence_repeats_the_winds_beside_it(folder):
    folder.study["methods"] = {"flta": {"wind_speed": [10, 30, 10], "hs": [3, 3, 6], "tp": [10, 10, 8], "seeds": 2}}
    folder.study["simulation"]["turbulence"] = {0: 0.3, 20: 0.1, 25: 0.1, 35: 0.2}
    folder.step_through()
    assert list(folder.runs().turbulence) == pytest.approx([0.2, 0.2, 0.1, 0.1, 0.15, 0.15])
    folder.take_calls()
    folder.study["simulation"]["turbulence"][35] = 0.1
    folder.step_through()
    assert [call.split()[0] for call in folder.calls()] == ["30", "30"]


def test_a_setting_that_the_solver_would_ignore_stops_the_plan(folder):
    with_cases(folder, {}, {"current": 1})
    with pytest.raises(WindtailError, match="current 1 m/s cannot have its own current"):
        folder.plan()


def test_the_deck_command_takes_them(folder):
    options = ["--wind-speed", "12", "--yaw-error", "-5", "--turbulence", "0.6"]
    folder.call("windtail", "deck", folder.save(), "deck", *options)
    assert (folder.folder / "deck/state.txt").read_text() == "2"
    refused = folder.call("windtail", "deck", folder.save(), "other", *options, "--current", "1", code=1)
    assert "cannot have its own current" in refused


def test_the_water_level_counts_towards_the_breaking_limit(folder):
    folder.study["turbine"]["water_depth"] = 10
    folder.study["solver"]["run"].append("{{ water_level }}")
    folder.study["simulation"] |= {"limit_breaking": True, "water_level": 0}
    with_cases(folder, *({"hs": 7, "tp": 12, "water_level": level} for level in (-2, 0, 2)))
    folder.step_through()
    assert list(folder.runs().hs[::3]) == [4.8, 6, 7]


def test_imported_runs_stand_in_only_for_cases_with_their_settings(folder):
    settings = {"yaw_error": [0, None, 8, 8, 20], "TI (%)": [15, None, 15, None, None]}
    table = pd.DataFrame(CASE | settings | {"tower": [101, 102, 103, 104, 105]})
    with_cases(folder, {}, {"yaw_error": 8})
    assert bring(folder, table).added == 5
    assert bring(folder, table[::-1]).added == 0
    plan = folder.plan()
    assert plan["runs"] == {"needed": 6, "stored": 4, "to_run": 2}
    assert "4 of 5 imported runs" in plan["notes"][0]
    runs = windtail.read_runs(folder.folder / "study.yaml", folder.folder / "results")
    assert list(zip(runs.yaw_error, runs.extreme, strict=True)) == [(0, 101), (0, 102), (8, 103), (8, 104)]

    folder.study["simulation"]["yaw_error"] = 20
    runs = windtail.read_runs(folder.folder / folder.save(), folder.folder / "results")
    assert list(zip(runs.yaw_error, runs.extreme, strict=True)) == [(20, 102), (20, 105), (8, 103), (8, 104)]


def test_equal_extremes_under_other_settings_are_other_runs_only_in_one_table(folder):
    level, yawed = (pd.DataFrame([CASE | {"yaw_error": yaw, "tower": 100}] * 2) for yaw in (0, 8))
    assert bring(folder, level.drop(columns="yaw_error")).added == 2
    with pytest.raises(WindtailError, match=r"yaw error 8 deg, but was imported before .* add --replace"):
        bring(folder, yawed)
    assert bring(folder, pd.concat([yawed, level])).added == 2
    assert bring(folder, pd.concat([level, yawed])).added == 0


def test_a_setting_that_changes_nothing_changes_no_result(folder):
    folder.study["fit"] = "pooled"
    with_cases(folder, {"wind_speed": 10}, {}, {"wind_speed": 14})
    folder.step_through()
    before = pd.read_csv(folder.results / "tables/cases.cases.csv")
    with_cases(folder, {"wind_speed": 10}, {"yaw_error": 0, "current": 0}, {"wind_speed": 14}, {"turbulence": 0.15})
    folder.step_through()
    pd.testing.assert_frame_equal(pd.read_csv(folder.results / "tables/cases.cases.csv")[before.columns], before)


def test_variants_are_paired_only_where_both_can_run(folder):
    run = [*folder.study["solver"]["run"], "{{ current }}"]
    tide = {"solver": {"run": run}, "methods": {"cases": {"conditions": [CASE | {"current": 1}]}}}
    tide["simulation"] = {"current": 0}
    folder.study |= {"variants": {"plain": {}, "tide": tide}, "comparison": {"seeds": 3}}
    folder.step_through()
    assert list(pd.read_csv(folder.results / "tables/comparison.short_term_ratios.csv").governs) == ["plain (cases)"]
    assert 'data-code="design-condition-not-paired"' in (folder.results / "report.html").read_text()


def test_a_column_that_is_now_read_does_not_make_a_run_count_twice(folder):
    stand_in_solver.main(12, 2, 8, "operating", 1, 60, 600, folder.folder / "run.csv")
    table = pd.DataFrame([CASE | {"file": "run.csv", "tower": None}, CASE | {"tower": 100}])
    assert bring(folder, table).added == 2
    assert bring(folder, table.assign(turbulence=0.15, yaw_error=0)).added == 0
    with pytest.raises(WindtailError, match=r"yaw error 8 deg, but was imported before .* add --replace"):
        bring(folder, table.assign(yaw_error=8))
    bring(folder, table.assign(yaw_error=8), replace=True)
    assert folder.plan()["runs"]["stored"] == 0


def test_a_response_called_shear_is_not_the_shear_exponent(folder):
    del folder.study["solver"]
    folder.study["responses"] = {"shear": {"channel": "shear"}}
    with_cases(folder, {}, {"shear": 0.2})
    bring(folder, pd.DataFrame(CASE | {"shear": [0.3, 0.4], "shear_exponent": [None, 0.2]}))
    runs = windtail.read_runs(folder.folder / "study.yaml", folder.folder / "results")
    assert list(zip(runs.shear, runs.extreme, strict=True)) == [(0.14, 0.3), (0.2, 0.4)]
