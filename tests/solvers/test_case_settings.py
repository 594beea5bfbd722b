"""Each solver honours a case's own settings, or refuses them."""

import numpy as np
import pytest

from tests.support.solver_kit import (
    CALM,
    IDENTITY,
    OPERATING,
    PARKED,
    openfast_of,
    replace_in,
    run_of,
    solver_of,
    value_in,
    write_model,
)
from windtail.config.simulation import Simulation
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.solvers.settings_in_effect import SettingsInEffect

ALL = {"turbulence": 0.2, "shear": 0.1, "yaw_error": -8, "wave_direction": 30, "water_level": 1.5, "current": 0.8}
STILL_WATER = Condition.of(12, 0, 10, "operating")


def check(solver, condition):
    SettingsInEffect(solver.simulation, solver).check(condition)


def line(keyword, value):
    return f"{value:>12}   {keyword}  - a comment\n"


@pytest.fixture
def monopile(tmp_path):
    folder = write_model(tmp_path / "model")
    replace_in(folder / "hydro.dat", "1   PotMod", "0   PotMod")
    replace_in(folder / "elasto.dat", line("NumBl", 3), line("NumBl", 3) + line("YawDOF", "True"))
    replace_in(folder / "main.fst", line("WtrDpth", 20), line("WtrDpth", 20) + line("MSL2SWL", 0))
    added = {"MSL2SWL": '"default"', "Z_Depth": '"default"', "CurrNSV0": 0, "CurrNSDir": 0, "CurrDIV": 0}
    replace_in(folder / "sea.dat", line("MCFD", 0), line("MCFD", 0) + "".join(map(line, added, added.values())))
    return folder


@pytest.fixture
def deck_of(tmp_path_factory):
    def write(solver, condition):
        folder = tmp_path_factory.mktemp("deck")
        check(solver, condition)
        solver.write_deck(run_of(condition), folder)
        return lambda name, keyword: value_in(folder / name, keyword)

    return write


def test_openfast_s_deck_has_each_setting(monopile, deck_of):
    value = deck_of(openfast_of(monopile, {"turbulence": "A", "yaw_error": 20}), OPERATING.with_settings(ALL))
    assert value("wind.inp", "PLExp") == "0.1"
    assert float(value("wind.inp", "IECturbc")) == pytest.approx(20 / 0.95, rel=0.005)  # a record keeps 95 % of it
    assert value("elasto.dat", "NacYaw") == value("control/servo.dat", "YawNeut") == "-8"
    assert value("main.fst", "MSL2SWL") == value("sea.dat", "MSL2SWL") == "1.5"
    sea = [value("sea.dat", keyword) for keyword in ("WaveDir", "CurrMod", "CurrSSV0", "CurrSSDir")]
    assert sea == ["30", "1", "0.8", '"DEFAULT"']


def test_angles_start_from_the_model_s_wind_and_stay_in_openfast_s_range(monopile, deck_of):
    replace_in(monopile / "inflow.dat", "0   PropagationDir", "20   PropagationDir")
    value = deck_of(openfast_of(monopile), PARKED.with_settings({"yaw_error": -170, "wave_direction": -160}))
    assert (value("elasto.dat", "NacYaw"), value("sea.dat", "WaveDir")) == ("170", "180")


def test_the_water_level_is_above_the_model_s_and_its_wave_grid_keeps_its_bottom(monopile, deck_of):
    replace_in(monopile / "sea.dat", line("MSL2SWL", '"default"'), line("MSL2SWL", 2))
    replace_in(monopile / "sea.dat", line("Z_Depth", '"default"'), line("Z_Depth", 22))
    value = deck_of(openfast_of(monopile, {"water_level": 3}), OPERATING.with_settings({"water_level": -0.5}))
    assert (value("sea.dat", "MSL2SWL"), value("sea.dat", "Z_Depth")) == ("1.5", "21.5")


def test_a_current_replaces_all_of_the_model_s_and_has_a_heading_in_still_water(monopile, deck_of):
    replace_in(monopile / "sea.dat", "0   CurrMod", "1   CurrMod")
    replace_in(monopile / "sea.dat", "0   CurrDIV", "2   CurrDIV")
    solver = openfast_of(monopile)
    assert solver.settings_in_run(OPERATING)["current"] == 2
    value = deck_of(solver, STILL_WATER.with_settings({"current": 1, "wave_direction": 90}))
    assert [value("sea.dat", keyword) for keyword in ("CurrSSV0", "CurrSSDir", "CurrDIV")] == ["1", "90", "0"]
    assert deck_of(solver, OPERATING.with_settings({"current": 0}))("sea.dat", "CurrMod") == "0"


@pytest.mark.parametrize("name", ALL)
def test_a_setting_gives_the_same_run_whether_the_case_or_the_study_has_it(monopile, name):
    own, plain = OPERATING.with_settings({name: ALL[name]}), openfast_of(monopile)
    by_case = plain.fingerprint(own, IDENTITY)
    assert by_case == openfast_of(monopile, {name: ALL[name]}).fingerprint(OPERATING, IDENTITY)
    assert by_case == openfast_of(monopile, {name: ALL[name] / 2}).fingerprint(own, IDENTITY)
    assert by_case != plain.fingerprint(OPERATING, IDENTITY)


@pytest.mark.parametrize(
    ("name", "keywords", "message"),
    [
        ("turbulence", {"TurbSim": {"IECturbc": 12}}, "give the deck 0.12: see TurbSim's IECturbc"),
        ("turbulence", {"TurbSim": {"IECturbc": "B"}}, "IECturbc"),
        ("turbulence", {"TurbSim": {"TurbModel": "SMOOTH"}}, "TurbModel"),
        ("turbulence", {"InflowWind": {"WindType": 1}}, "WindType"),
        ("shear", {"TurbSim": {"WindProfileType": "LOG"}}, "WindProfileType"),
        ("yaw_error", {"ElastoDyn": {"NacYaw": 0}}, "NacYaw"),
        ("yaw_error", {"ServoDyn": {"YawNeut": 0}}, "YawNeut"),
        ("yaw_error", {"ServoDyn": {"YCMode": 5}}, "YCMode"),
        ("wave_direction", {"SeaState": {"WaveDir": 0}}, "WaveDir"),
        ("water_level", {"SeaState": {"MSL2SWL": 1}}, "MSL2SWL"),
        ("water_level", {"HydroDyn": {"PotMod": 1}}, "potential flow"),
        ("current", {"SeaState": {"CurrDIV": "{{ current | default(0) }}"}}, "give the deck 1.6"),
        ("current", {"OpenFAST": {"CompSeaSt": 0, "CompHydro": 0}}, "has no sea"),
    ],
)
def test_openfast_refuses_a_setting_that_its_deck_would_not_have(monopile, name, keywords, message):
    solver = openfast_of(monopile, keywords=keywords)
    check(solver, OPERATING)
    with pytest.raises(WindtailError, match=f"cannot have its own {name}: .*{message}"):
        check(solver, OPERATING.with_settings({name: ALL[name]}))


def test_the_study_s_water_level_is_refused_likewise(monopile):
    solver = openfast_of(monopile, {"water_level": 1}, keywords={"HydroDyn": {"PotMod": 1}})
    with pytest.raises(WindtailError, match=r"simulation.water_level would not hold .* potential flow"):
        check(solver, OPERATING)


def test_keywords_can_give_the_current_another_profile(monopile, deck_of):
    solver = openfast_of(monopile, {"current": 0}, keywords={"SeaState": {"CurrSSV0": 0, "CurrDIV": "{{ current }}"}})
    assert deck_of(solver, OPERATING.with_settings({"current": 0.8}))("sea.dat", "CurrDIV") == "0.8"


def test_a_study_s_own_variables_of_these_names_set_nothing_by_themselves(monopile):
    with_variables = openfast_of(monopile, variables={"current": 1, "water_level": 2})
    assert with_variables.fingerprint(OPERATING, IDENTITY) == openfast_of(monopile).fingerprint(OPERATING, IDENTITY)


def test_the_values_in_effect_are_those_of_the_deck(monopile):
    keywords = {"TurbSim": {"IECturbc": "A", "PLExp": 0.3}, "ElastoDyn": {"NacYaw": 8}, "ServoDyn": {"YawNeut": 8}}
    solver = openfast_of(monopile, {"yaw_error": 0, "wave_direction": 10}, keywords=keywords)
    settings = SettingsInEffect(solver.simulation, solver)
    expected = {
        "turbulence": np.nan,
        "shear": 0.3,
        "yaw_error": 8,
        "wave_direction": 10,
        "water_level": 0,
        "current": 0,
    }
    assert settings.values(OPERATING) == pytest.approx(expected, nan_ok=True)
    given = OPERATING.with_settings({"turbulence": 0.15, "shear": 0.3, "yaw_error": 0, "current": 0})
    assert settings.differences_only(given).settings == {"turbulence": 0.15, "yaw_error": 0}


def test_the_study_s_current_gives_still_water_a_direction(tmp_path):
    turned = STILL_WATER.with_settings({"wave_direction": 90})
    assert SettingsInEffect(Simulation()).comparable(turned) == STILL_WATER
    assert SettingsInEffect(Simulation(current=1)).comparable(turned) == turned


def command_of(folder, *arguments, simulation=None, **keys):
    return solver_of(folder, {"kind": "command", "run": ["solve", *arguments], "output": "out.csv", **keys}, simulation)


def test_a_command_s_templates_get_each_setting_by_its_name(tmp_path):
    solver, condition = command_of(tmp_path, *(f"{{{{ {name} }}}}" for name in ALL)), OPERATING.with_settings(ALL)
    check(solver, condition)
    assert solver.write_deck(run_of(condition), tmp_path) == [["solve", "0.2", "0.1", "-8", "30", "1.5", "0.8"]]
    with pytest.raises(WindtailError, match=r"set simulation\.yaw_error in the study, or give it in every case"):
        solver.fingerprint(OPERATING, {})


def test_a_study_s_own_variable_serves_the_cases_that_give_none(tmp_path):
    solver = command_of(tmp_path, "{{ current }}", variables={"current": 2})
    conditions = (OPERATING, OPERATING.with_settings({"current": 1}))
    assert [solver.write_deck(run_of(c), tmp_path)[0][1] for c in conditions] == ["2", "1"]
    comparable = SettingsInEffect(solver.simulation, solver).comparable
    assert (
        comparable(OPERATING.with_settings({"current": 2}))
        == OPERATING
        != comparable(OPERATING.with_settings({"current": 0}))
    )


@pytest.mark.parametrize("name", ALL)
def test_a_command_refuses_a_setting_that_it_does_not_use_in_that_case(tmp_path, name):
    solver = command_of(tmp_path, f"{{{{ {name} if state == 'parked' else 0 }}}}")
    check(solver, PARKED.with_settings({name: ALL[name]}))
    with pytest.raises(WindtailError, match=f"neither solver.run nor a template uses {{{{ {name} }}}}"):
        check(solver, OPERATING.with_settings({name: ALL[name]}))


def test_settings_that_change_nothing_are_not_refused(tmp_path):
    for solver in (command_of(tmp_path), solver_of(tmp_path, {"kind": "builtin"})):
        check(solver, OPERATING.with_settings({"yaw_error": 0, "current": 0, "water_level": 0}))
        check(solver, CALM.with_settings({"turbulence": 0.2, "wave_direction": 90}))
        with pytest.raises(WindtailError, match="wave_direction"):
            check(solver, CALM.with_settings({"current": 1, "wave_direction": 90}))


@pytest.mark.parametrize("name", list(ALL)[2:])
def test_the_built_in_solver_refuses_what_it_does_not_model(tmp_path, name):
    with pytest.raises(WindtailError, match=f"cannot have its own {name}: the built-in solver"):
        check(solver_of(tmp_path, {"kind": "builtin"}), OPERATING.with_settings({name: ALL[name]}))
    with pytest.raises(WindtailError, match=f"simulation.{name}: the built-in solver"):
        solver_of(tmp_path, {"kind": "builtin"}, {name: ALL[name]})


def test_the_built_in_solver_has_a_case_s_turbulence_and_shear(tmp_path):
    def run(settings, simulation=None):
        solver = solver_of(tmp_path, {"kind": "builtin"}, simulation)
        return solver.simulate(run_of(OPERATING.with_settings(settings)), None)

    calm, rough = run({"turbulence": 0.1}), run({"turbulence": 0.2, "shear": 0.3})
    assert rough["Wind1VelX"].std() == pytest.approx(2 * calm["Wind1VelX"].std(), rel=1e-4)
    assert np.array_equal(rough.values, run({}, {"turbulence": {"8": 0.3, "12": 0.2, "16": 0.1}, "shear": 0.3}).values)
