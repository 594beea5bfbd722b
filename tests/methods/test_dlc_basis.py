"""What a study must give because only its user can know it, and the azimuths that follow from its rotor."""

import shutil
import textwrap
from pathlib import Path

import pytest
import yaml

import windtail
from tests.support.in_memory import TURBINE
from tests.support.solver_kit import write_model
from tests.support.study_folder import StudyFolder
from windtail.config.responses import ResponseSettings
from windtail.core.errors import WindtailError
from windtail.methods.load_cases.azimuths import singles_out_blades
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.solvers.openfast.files.deckfile import DeckFile

VARIABLES = "turbulence shear yaw_error wave_direction water_level current gust_file event pitch_time pitch_rate"
LAND = {"height": "hub", "wind": {"shape": 2, "scale": 9}}
CLASS_B = {"simulation": {"turbulence": "B"}}
FEW = {"seas": 1, "seeds": 1, "wind_speed": 12, "yaw_error": 0, "wave_direction": 0}
CASE = {"wind_speed": 12, "hs": 2, "tp": 8}
BLADES = {"worst_of": ["RootMyb1", "RootMyb2", "RootMyb3"]}


def command(variables):
    return {"kind": "command", "run": ["solve", *(f"{{{{ {name} }}}}" for name in variables.split())], "output": "a"}


def dlc(*cases, **keys):
    return {"methods": {"dlc": {"cases": list(cases), "every_case": FEW, **keys}}}


def saved(folder, **keys):
    turbine = TURBINE | {"wind_class": "I", "rotor_diameter": 126}
    usual = {"site": "site15", "turbine": turbine, "solver": command(f"{VARIABLES} azimuth")}
    (folder / "study.yaml").write_text(yaml.safe_dump(usual | {"responses": {"load": BLADES}} | keys))
    return folder / "study.yaml", folder / "results"


def lacking(folder, **keys):
    try:
        windtail.plan(*saved(folder, **keys))
    except WindtailError as error:
        listed, _, _ = str(error).removeprefix("the study must give ").partition(". Add")
        return {key.removeprefix("methods.dlc.") for key in listed.split(", ")}
    return set()


@pytest.mark.parametrize(
    ("solver", "case", "is_required"),
    [
        (command("turbulence"), CASE, True),
        (command("wind_file"), CASE, True),
        (command("wave_file"), CASE, False),
        (command("turbulence"), CASE | {"turbulence": 0.1}, False),
        (command("turbulence"), CASE | {"wind_speed": 0}, False),
        ({"kind": "builtin"}, CASE, False),
        ({"kind": "openfast", "model": "main.fst"}, CASE, True),
    ],
)
def test_turbulence_is_required_where_the_user_s_solver_uses_it(tmp_path, solver, case, is_required):
    write_model(tmp_path)
    keys = {"solver": solver, "methods": {"cases": {"conditions": [case]}}}
    assert lacking(tmp_path, **keys) == ({"simulation.turbulence"} if is_required else set())
    assert not lacking(tmp_path, **keys, simulation={"turbulence": 0.15})


def test_each_variant_needs_its_turbulence(tmp_path):
    variants = {"rough": {"simulation": {"turbulence": "A"}}, "other": {}}
    assert lacking(tmp_path, solver=command("turbulence"), methods={"cases": {}}, variants=variants) == {
        "simulation.turbulence"
    }


@pytest.mark.parametrize(
    ("case", "keys"),
    [
        ("1.3", "currents.normal"),
        ("1.6", "water_levels.normal currents.normal"),
        ("2.1", "pitch_rates.emergency currents.normal"),
        ("4.2", "pitch_rates.normal currents.normal"),
        ("6.1", "water_levels.extreme currents.fifty_year"),
        ("6.3", "water_levels.normal currents.one_year"),
    ],
)
def test_a_case_requires_the_tide_the_current_and_the_pitch_rate_that_it_uses(tmp_path, case, keys):
    assert lacking(tmp_path, **CLASS_B, **dlc(case)) == set(keys.split())
    own = {case: {"water_level": [0], "current": 0, "pitch_rate": 4}}
    assert not lacking(tmp_path, **CLASS_B, **dlc(case, changes=own))


def test_zero_is_an_answer_and_none_is_needed_on_land_or_of_the_built_in_model(tmp_path):
    calm = {"water_levels": {"normal": [0, 0], "extreme": [0, 0]}, "currents": {"normal": 0, "fifty_year": 0}}
    assert not lacking(tmp_path, **CLASS_B, **dlc("1.6", "6.1", **calm))
    assert not lacking(tmp_path, site=LAND, **dlc("6.1"))
    assert not lacking(tmp_path, solver={"kind": "builtin"}, **dlc("1.6", "6.1"))


def test_one_refusal_shows_all_the_lines_to_add(tmp_path):
    study = dlc("1.6", "4.2", "5.1", "6.1", "6.3")
    with pytest.raises(WindtailError) as refusal:
        windtail.plan(*saved(tmp_path, **study))
    lines = yaml.safe_load(textwrap.dedent(str(refusal.value).partition("\n")[2]))
    study["methods"]["dlc"] |= lines["methods"]["dlc"]
    assert not lacking(tmp_path, **study, simulation=lines["simulation"])


def timelines(folder, **keys):
    (status,) = Planner(open_campaign(*saved(folder, **CLASS_B, site=LAND, **keys))).statuses()
    return [condition.timeline for condition in status.asked]


def test_a_case_s_own_pitch_rate_comes_before_the_study_s(tmp_path):
    study = dlc("2.1", "4.2", "5.1", pitch_rates={"emergency": 5, "normal": 1.5}, changes={"5.1": {"pitch_rate": 7}})
    rates = {each.event: each.pitch_rate for each in timelines(tmp_path, **study)}
    assert rates == {"grid loss": 5, "normal stop": 1.5, "emergency stop": 7}


def azimuths(folder, case, response=BLADES, changes=None, **keys):
    found = timelines(folder, responses={"load": response}, **dlc(case, changes={case: changes}), **keys)
    return list(dict.fromkeys(each.azimuth for each in found))


@pytest.mark.parametrize(
    ("case", "of_all", "of_one"),
    [
        ("2.3", [0, 30, 60, 90], list(range(0, 360, 30))),
        ("5.1", [None], [None, 120, 240]),
        ("6.2", [None], [None, 120, 240]),
        ("1.3", [None], [None]),
    ],
)
def test_one_blade_is_taken_all_the_way_round(tmp_path, case, of_all, of_one):
    one = {"channel": "RootMyb1"}
    assert (azimuths(tmp_path, case), azimuths(tmp_path, case, one)) == (of_all, of_one)
    assert azimuths(tmp_path, case, one, {"azimuth": 45}) == [45]


def test_a_solver_without_an_azimuth_idles_at_its_own(tmp_path):
    for solver in command(VARIABLES), {"kind": "builtin"}:
        assert azimuths(tmp_path, "6.1", {"channel": "RootMyb1"}, solver=solver) == [None]


@pytest.mark.parametrize(
    ("response", "is_single"),
    [
        *(({"channel": name}, True) for name in ("RootMFlp2", "TipClrnc1", "B3RootMyr", "AB1N003Fx", "blade 1 flap")),
        *(({"channel": name}, False) for name in ("TwrBsMyt", "FairTen1", "LSSTipMys", "TipSpdRat", "blade")),
        ({"resultant": ["RootMxb1", "RootMyb1"]}, True),
        ({"worst_of": ["RootMyb1", "RootMyb2"]}, True),
        ({"worst_of": [{"resultant": [f"RootMxb{n}", f"RootMyb{n}"]} for n in (1, 2, 3)]}, False),
        ({"channel": "LSSTipMya"}, True),
        ({"resultant": ["LSSTipMya", "LSSTipMza"]}, False),
    ],
)
def test_the_responses_that_single_out_a_blade(response, is_single):
    assert singles_out_blades(*ResponseSettings(**response).responses("load")) == is_single


@pytest.fixture
def land(example):
    model = next((example("nrel5mw-land") / "model").glob("*.fst"))
    return {"kind": "openfast", "model": str(model), "weather": "windtail", "wind_grid": {"points": 3, "time_step": 1}}


@pytest.mark.slow
def test_a_pitch_fault_of_one_blade_is_taken_all_the_way_round(tmp_path, land):
    assert azimuths(tmp_path, "2.1", solver=land) == [None]
    stuck = land | {"keywords": {"ServoDyn": {"BlPitchF(2)": 0}}}
    assert azimuths(tmp_path, "2.1", solver=stuck) == [None, 120, 240]


@pytest.mark.slow
def test_a_normal_stop_has_the_rate_of_rosco_s_shutdown_if_that_is_on(tmp_path, land):
    assert lacking(tmp_path, **CLASS_B, site=LAND, solver=land, **dlc("4.2")) == {"pitch_rates.normal"}
    model = shutil.copytree(Path(land["model"]).parent, tmp_path / "model") / Path(land["model"]).name
    (controller,) = model.parent.rglob("DISCON.IN")
    file = DeckFile(controller.read_text(), controller.name).with_value("SD_Mode", "1")
    controller.write_text(file.with_value("SD_MaxPitchRate", "0.05236").text)
    solver = land | {"model": str(model)}
    assert lacking(tmp_path, **CLASS_B, site=LAND, solver=solver, **dlc("4.2", "5.1")) == {"pitch_rates.emergency"}
    assert {each.pitch_rate for each in timelines(tmp_path, solver=solver, **dlc("4.2"))} == {3}


@pytest.mark.slow
def test_in_openfast_one_blade_meets_the_worst_load_of_all_three(tmp_path, land):
    project = StudyFolder(tmp_path)
    changes = {"2.3": {"event_time": 5.25, "duration": 22, "pitch_rate": 14}}
    responses = {"one": {"channel": "RootMyb2", "extreme": "min"}, "all": BLADES | {"extreme": "min"}}
    keys = {"simulation": {"transient": 0, "turbulence": "B", "time_step": 0.0125}, "responses": responses}
    saved(project.folder, name="azimuths", site=LAND, solver=land, **keys, **dlc("2.3", changes=changes))
    project.load().step_through()
    runs = project.runs()
    third, whole = (runs[runs.azimuth < end].groupby("response").extreme.min() for end in (120, 360))
    assert whole["one"] == pytest.approx(third["all"], rel=0.002) and third["one"] / third["all"] < 0.97


@pytest.mark.slow
def test_in_openfast_a_runaway_of_blade_1_is_no_rotor_that_does_not_stop(tmp_path, land):
    project = StudyFolder(tmp_path)
    runaway = land | {"keywords": {"ServoDyn": {"TPitManS(1)": "{{ event_time }}", "BlPitchF(1)": 0}}}
    changes = {"2.1": {"wind_speed": 18, "duration": 24, "pitch_rate": 8, "azimuth": 0}}
    responses = {name: {"channel": name, "extreme": "max"} for name in ("BldPitch1", "BldPitch2")}
    keys = {"simulation": {"transient": 2, "turbulence": "B", "time_step": 0.0125}, "responses": responses}
    saved(project.folder, name="runaway", site=LAND, solver=runaway, **keys, **dlc("2.1", changes=changes))
    assert "does not stop" not in project.load().step_through()
    most = project.runs().set_index("response").extreme
    assert most["BldPitch1"] < 25 and most["BldPitch2"] == pytest.approx(90, abs=0.5)
