"""Design load cases from the study to the result files, with a solver whose loads show what reached it."""

import json
import shutil
import sys

import pandas as pd
import pytest

import windtail
from tests.support.study_folder import ROOT, StudyFolder
from windtail import WindtailError

_NUMBERS = "wind_speed hs turbulence shear yaw_error wave_direction water_level current wind_seed end azimuth obeys"
_NUMBERS += " generator_off_time pitch_time pitch_rate"
TEMPLATE = "{ " + "".join(f'"{name}": {{{{ {name} }}}}, ' for name in _NUMBERS.split())
TEMPLATE += '"state": "{{ state }}", "gust_file": "{{ gust_file }}" }'


def with_cases(project):
    shutil.copy(ROOT / "tests/support/dlc_solver.py", project.folder)
    (project.folder / "run.json.j2").write_text(TEMPLATE)
    changes = {
        "1.3": {"wind_speed": [12, 20], "yaw_error": [-10, 10], "seeds": 3},
        "2.3": {"wind_speed": 12, "azimuth": 30, "event_time": 4, "duration": 40},
        "6.1": {"yaw_error": 8, "wave_direction": 30, "seeds": 2, "duration": 120},
    }
    project.study |= {
        "site": "site15",
        "turbine": project.study["turbine"] | {"cut_in": 3, "wind_class": "I", "rotor_diameter": 126},
        "solver": {
            "kind": "command",
            "inputs": ["dlc_solver.py", "run.json.j2"],
            "run": [sys.executable, "-S", "dlc_solver.py"],
            "output": "out.csv",
            "variables": {"obeys": 1},
        },
        "simulation": {"turbulence": "B", "transient": 10, "duration": 60},
        "responses": {"load": {"channel": "load"}, "side": {"channel": "side", "extreme": "min"}},
        "methods": {
            "dlc": {
                "cases": list(changes),
                "every_case": {"seas": 1},
                "changes": changes,
                "water_levels": {"extreme": [0, 3]},
                "currents": {"normal": 0, "fifty_year": 0},
                "pitch_rates": {"emergency": 8},
            }
        },
    }
    return project


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    project = with_cases(StudyFolder(tmp_path_factory.mktemp("dlc")))
    project.printed = project.run()
    return project


@pytest.fixture
def again(finished, tmp_path):
    project = with_cases(StudyFolder(tmp_path))
    project.copy_results_of(finished)
    return project


def table(project, name):
    return pd.read_csv(project.results / f"tables/dlc.{name}.csv", dtype={"dlc": str})


def test_each_case_is_run_for_its_own_length_and_named_in_the_runs(finished):
    assert sorted(json.loads(call)["end"] for call in finished.calls()) == [50, *[70] * 12, *[130] * 4]
    runs = finished.runs().query("response == 'load'")
    assert runs.groupby(["dlc", "duration"]).size().to_dict() == {("1.3", 60): 12, ("2.3", 40): 1, ("6.1", 120): 4}
    stop = runs[runs.dlc == "2.3"].iloc[0]
    assert (stop.gust, stop.event, stop.event_time, stop.pitch_rate, stop.turbulence) == ("EOG", "grid loss", 24, 8, 0)
    assert runs[runs.dlc == "1.3"].event.isna().all()


def test_the_characteristic_and_design_loads_follow_from_the_runs(finished):
    rows, runs = table(finished, "characteristic").set_index(["response", "dlc"]), finished.runs()
    storm = runs.query("response == 'load' and dlc == '6.1' and water_level == 3").extreme
    assert rows.characteristic["load", "6.1"] == pytest.approx(storm.mean()) and storm.min() >= 50 + 9.43 + 3
    assert rows.design["load", "6.1"] == pytest.approx(1.35 * storm.mean())
    governing = rows.loc[("load", "6.1"), ["wind_speed", "hs", "yaw_error", "wave_direction", "water_level"]]
    assert governing.tolist() == [50, 9.43, 8, 30, 3]
    assert rows.loc[("side", "1.3"), ["design", "yaw_error"]].tolist() == [-13.5, -10]
    assert table(finished, "envelope").set_index("response").dlc.to_dict() == {"load": "6.1", "side": "1.3"}
    assert "Envelope of the design load cases" in finished.printed


def test_simultaneous_loads_are_scaled_to_the_characteristic_load_and_factored(finished):
    rows = table(finished, "simultaneous_loads").query("dlc == '6.1' and response == 'load'").set_index("load")
    envelope = table(finished, "envelope").iloc[0]
    assert rows.design["load"] == pytest.approx(envelope.design) and rows.scale["load"] != 1
    assert rows.design["side"] == pytest.approx(9 * rows.scale["load"] * 1.35)


def test_the_report_has_the_cases_and_their_seas(finished):
    page = (finished.results / "report.html").read_text()
    for text in "Envelope of the design load cases", "Simultaneous design loads", "Extreme sea states", "DLC 6.1":
        assert text in page or text in (finished.results / "figures/load.dlc.svg").read_text()
    assert "no estimate" not in page and "event-missing" not in page


def test_a_run_is_read_and_written_out_by_its_number(finished):
    study, results = finished.folder / "study.yaml", finished.folder / "results"
    series = windtail.read_dlc_series(study, "2.3", 1, results=results)
    assert series.index[[0, -1]].tolist() == [10, 50] and series.BldPitch1[25.25] == pytest.approx(8 * 1.05)
    finished.call("windtail", "deck", "study.yaml", "deck", "--dlc", "2.3", "--condition", "1")
    assert json.loads((finished.folder / "deck/run.json").read_text()) in map(json.loads, finished.calls())
    with pytest.raises(windtail.WindtailError, match=r"case 6\.1 are 1 to 2, not 3"):
        windtail.read_dlc_series(study, "6.1", 3, results=results)


def test_the_plan_has_each_case_and_an_edit_repeats_only_its_own(again):
    changes = again.study["methods"]["dlc"]["changes"]
    changes["2.3"]["pitch_rate"], changes["6.1"]["seeds"], changes["1.3"]["safety_factor"] = 6, 3, 1.5
    cases = again.plan()["methods"]["dlc"]["cases"]
    assert {name: line["runs"]["to_run"] for name, line in cases.items()} == {"1.3": 0, "2.3": 1, "6.1": 2}
    again.step_through()
    assert len(again.calls()) == 3 and table(again, "envelope").design.iloc[1] == -15


def test_case_1_1_is_the_long_term_value_with_its_own_factor(again):
    again.study["simulation"] |= dict.fromkeys(("yaw_error", "wave_direction", "water_level", "current"), 0)
    again.study["responses"].pop("side")
    again.study["methods"]["flta"] = {"wind_speed": [10, 30, 20], "hs": [9, 9, 18], "tp": [20, 20, 40], "seeds": 3}
    again.study["methods"]["dlc"]["cases"].insert(0, "1.1")
    again.step_through(renders_figures=True)
    long_term, rows = again.extremes().value.item(), table(again, "characteristic")
    assert rows.iloc[0][["dlc", "characteristic", "design"]].tolist() == [
        "1.1",
        long_term,
        pytest.approx(1.25 * long_term),
    ]
    assert table(again, "envelope")[["long_term", "method"]].to_numpy().tolist() == [[long_term, "flta"]]
    assert table(again, "simultaneous_loads").iloc[0].design == pytest.approx(1.25 * long_term)
    assert 0.8 < table(again, "simultaneous_loads").scale[0] < 1.25 and "dlc-scaled-far" not in rows.warnings[0]
    of_flta = set(pd.read_csv(again.results / "design_loads.csv").warnings.item().split())
    assert of_flta <= set(rows.warnings[0].split()) and not of_flta <= set(rows.warnings[1].split())
    assert "50-year value" in (again.results / "figures/load.dlc.svg").read_text()
    assert again.runs().dlc.isna().sum() == len(again.calls())


def test_an_event_that_does_not_happen_is_found_in_its_variant(tmp_path):
    project = with_cases(StudyFolder(tmp_path))
    project.study["methods"]["dlc"]["cases"] = ["2.3"]
    project.study["variants"] = {"sound": {}, "deaf": {"solver": {"variables": {"obeys": 0}}}}
    with pytest.raises(WindtailError, match="event-missing: In variant deaf"):
        project.step_through()
    project.study["acknowledge"] = ["event-missing"]
    project.step_through()
    findings = pd.read_csv(project.results / "tables/unsound_runs.csv")
    assert findings[["variant", "check", "event"]].to_numpy().tolist() == [["deaf", "event-missing", "grid loss"]]
    assert table(project, "envelope").variant.unique().tolist() == ["sound", "deaf"]
