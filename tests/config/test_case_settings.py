"""A case's own settings and the table of turbulence, as a study or a table gives them."""

import math

import pytest
import yaml

from tests.support.in_memory import TURBINE
from windtail.config.loading.study_file import variants_from
from windtail.config.plausibility import plausibility_notices
from windtail.config.simulation import CaseSettings, Simulation
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.variables import SETTING_NAMES

ALL = {"turbulence": 0.2, "shear": 0.1, "yaw_error": -8, "wave_direction": 30, "water_level": 1.5, "current": 0.8}
PLAIN = {"wind_speed": 12, "hs": 2, "tp": 8}


@pytest.fixture
def study(tmp_path):
    def load(conditions=None, variant="base", **keys):
        if isinstance(conditions, str):
            (tmp_path / "cases.csv").write_text(conditions, encoding="utf-8")
            conditions = "cases.csv"
        keys |= {
            "site": "site15",
            "turbine": TURBINE,
            "responses": {name: {"channel": name} for name in ("shear", "tide")},
        }
        return variants_from(keys | {"methods": {"cases": {"conditions": conditions}}}, tmp_path)[variant]

    return load


def own_settings(study):
    return [case.condition(study.turbine).settings for case in study.methods.cases.conditions]


def test_each_setting_is_a_key_of_both_a_case_and_the_simulation():
    assert tuple(CaseSettings.model_fields) == SETTING_NAMES == tuple(ALL)
    assert set(SETTING_NAMES) <= set(Simulation.model_fields)


def test_a_list_and_a_table_give_the_same_cases(study):
    table = f"wind_speed,hs,tp,{','.join(ALL)}\n12,2,8,0.2,0.1,-8,30,1.5,0.8\n12,2,8,,,,,,\n12,2,8,b,0,,,,\n"
    listed = [PLAIN | ALL, PLAIN, PLAIN | {"turbulence": "b", "shear": 0}]
    assert own_settings(study(table)) == own_settings(study(listed)) == [ALL, {}, {"turbulence": "B", "shear": 0}]


def test_a_case_s_own_setting_replaces_the_study_s_and_leaves_the_others(study):
    simulation = study(simulation={"turbulence": "A", "yaw_error": 4, "current": 1}).simulation
    condition = Condition.of(12, 2, 8, "operating").with_settings({"turbulence": "B", "current": 0})
    # IEC 61400-1: class B has a sigma of 2.044 m/s at 12 m/s.
    assert simulation.settings_at(condition) == {
        "turbulence": pytest.approx(2.044 / 12),
        "shear": 0.14,
        "yaw_error": 4,
        "wave_direction": None,
        "water_level": None,
        "current": 0,
    }


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("TI (%)", "14", {"turbulence": 0.14}),
        ("TI_%", "14", {"turbulence": 0.14}),
        ("Turbulence intensity [percent]", "14", {"turbulence": 0.14}),
        ("turbulence", "14 %", {"turbulence": 0.14}),
        ("turbulence [-]", "0.14", {"turbulence": 0.14}),
        ("Turbulence class", "Class A+", {"turbulence": "A+"}),
        ("Shear exponent", "0.2", {"shear": 0.2}),
        ("Yaw error (°)", "\N{MINUS SIGN}8", {"yaw_error": -8}),
        ("yaw_error [rad]", repr(math.pi / 2), {"yaw_error": 90}),
        ("Wave direction (degrees)", "45", {"wave_direction": 45}),
        ("water_level_ft", "10", {"water_level": 3.048}),
        ("Current (cm/s)", "50", {"current": 0.5}),
        ("shear [MN]", "0.4", {}),
        ("shear", "3.2", {}),
        ("Shear (alpha)", "0.2", {"shear": 0.2}),
        ("current (kn)", "0", {"current": 0}),
        ("yaw", "8", {"yaw_error": 8}),
        ("yaw [kN-m]", "8", {}),
        ("tide", "2", {}),
        ("notes", "none", {}),
    ],
)
def test_columns_are_read_in_their_units(study, heading, cell, expected):
    assert own_settings(study(f"wind_speed,hs,tp,{heading}\n12,2,8,{cell}\n")) == [expected]


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("turbulence", "15", "line 2: turbulence '15' should be a fraction"),
        ("turbulence", "D", "line 2: turbulence 'D' should be a fraction"),
        ("turbulence", "high", "line 2: turbulence 'high' is not a number"),
        ("TI (%)", "0.15", "looks like a fraction, but its column is in percent"),
        ("shear", "0.9", "line 2: shear '0.9' should be at most 0.6"),
        ("wave_direction", "270", "line 2: wave_direction '270' should be at most 180"),
        ("current", "-1", "line 2: current '-1' should be at least 0"),
        ("current [A]", "1", "not a known unit of current"),
        ("turbulance", "0.1", "is the column turbulance meant to be turbulence"),
        ("shear (%)", "14", "is in %"),
        ("shear [m/s/m]", "0.2", "not a known unit of shear"),
        ("shear_exponant", "0.2", "meant to be shear_exponent"),
        ("YawErr", "8", "is the column YawErr meant to be yaw_error"),
    ],
)
def test_a_bad_column_is_named(study, heading, cell, message):
    with pytest.raises(WindtailError, match=message):
        study(f"wind_speed,hs,tp,{heading}\n12,2,8,{cell}\n")


@pytest.mark.parametrize("keys", [{"turbulence": 15}, {"turbulence": {4: 0.2, 25: 0.1}}, {"yaw_error": True}])
def test_a_bad_setting_in_a_list_is_named(study, keys):
    with pytest.raises(WindtailError, match=rf"conditions\[0\].{min(keys)}: should be"):
        study([PLAIN | keys])


@pytest.mark.parametrize(
    "table",
    [
        "{25: 0.1, 5: 0.3, 15: 0.14}",
        "[[5, 0.3], [15, 0.14], [25, 0.1]]",
        "[{wind_speed: 5, turbulence: 0.3}, {wind_speed: 15, turbulence: 0.14}, {wind_speed: 25, turbulence: 0.1}]",
        "ti.csv",
    ],
)
def test_a_table_of_turbulence_is_interpolated_and_holds_its_ends(study, tmp_path, table):
    (tmp_path / "ti.csv").write_text("Wind speed (m/s);TI (%)\n5;30\n15;14,0\n25;10\n")
    simulation = study(simulation={"turbulence": yaml.safe_load(table)}).simulation
    found = [simulation.intensity_at(wind_speed) for wind_speed in (0, 2, 5, 10, 22.5, 40)]
    assert found == pytest.approx([0, 0.3, 0.3, 0.22, 0.11, 0.1])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"5": 30, "25": 10}, "a fraction between 0 and 1 .* not '5, 30'"),
        ([[0.3, 5], [0.1, 25]], "not '0.3, 5'"),
        ([0.3, 0.1], "not '0.3'"),
        ({"5": 0.3}, "two wind speeds or more"),
        ({"5": 0.3, "5.0": 0.2}, "has 5 m/s twice"),
        ("missing.csv", "missing.csv"),
        ("D", "or A\\+, A, B or C, or a table"),
    ],
)
def test_a_bad_table_of_turbulence_is_named(study, table, message):
    with pytest.raises(WindtailError, match=f"simulation.turbulence: .*{message}"):
        study(simulation={"turbulence": table})


def test_a_variant_s_table_replaces_the_study_s(study):
    keys = {
        "simulation": {"turbulence": {"5": 0.3, "15": 0.3, "25": 0.3}, "shear": 0.2},
        "variants": {"calm": {"simulation": {"turbulence": {"5": 0.1, "25": 0.1}}}},
    }
    simulation = study(variant="calm", **keys).simulation
    assert (simulation.intensity_at(15), simulation.shear) == (0.1, 0.2)


def test_a_table_that_stops_short_of_cut_out_and_an_unlikely_intensity_are_warned_of(study):
    def warned(conditions=None, turbulence=0.15):
        notices = plausibility_notices(study(conditions, simulation={"turbulence": turbulence}))
        return [notice.code for notice in notices if notice.level == "warning"]

    assert warned(turbulence={"3": 0.5, "10": 0.2, "25": 0.1}) == []
    assert warned(turbulence={"3": 0.3, "20": 0.1}) == ["turbulence-table-ends"]
    assert warned(turbulence={"3": 0.3, "25": 0.5}) == warned([PLAIN | {"turbulence": 0.5}]) == ["high-turbulence"]
