"""The design load cases as a method: their conditions, statistics and factors, with no solver."""

import zlib
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support.in_memory import TURBINE, DrawnRuns, drive, estimate_of, published
from windtail.config.dlc import standard_cases
from windtail.config.loading.study_file import study_from, variants_from
from windtail.core.conditions import Condition, Length, RunKind
from windtail.core.errors import WindtailError
from windtail.core.loads import Instant, Quantity
from windtail.core.runs import expand, seeds
from windtail.methods.base import MethodResult, Problem
from windtail.methods.load_cases.cases import statistic
from windtail.methods.registry import make_method
from windtail.metocean.climate import load_climates
from windtail.solvers.registry import make_solver
from windtail.solvers.settings_in_effect import SettingsInEffect

CLASS_I = TURBINE | {"wind_class": "I", "rotor_diameter": 126}
LAND = {"name": "land", "height": "hub", "wind": {"shape": 2, "scale": 9}}
SCATTER = {"name": "table", "height": "hub", "scatter": [[10, 1, 6, 0.3], [10, 2, 8, 0.3], [20, 4, 9, 0.4]]}
ULTIMATE = ["1.3", "1.4", "1.5", "1.6", "2.1", "2.3", "4.2", "5.1", "6.1", "6.2", "6.3"]


def dlc_of(dlc, **keys):
    usual = {"site": published("site15"), "turbine": CLASS_I, "simulation": {"turbulence": "B"}}
    study = study_from(usual | {"responses": {"load": {"channel": "TwrBsMyt"}}, "methods": {"dlc": dlc}} | keys, ".")
    settings = SettingsInEffect(study.simulation, make_solver(study))
    return make_method("dlc", Problem(study, load_climates(study)[0], None, settings))


def conditions_of(name, changes=None, dlc=None, **keys):
    return list(dlc_of({"cases": [name], "changes": {name: changes}} | (dlc or {}), **keys).parts[name])


def values(conditions, name):
    found = ((c.columns | c.settings | c.timeline._asdict())[name] for c in conditions)
    return sorted(set(found))


def codes(method):
    return {notice.code: notice.level for notice in method.plan_notices()}


def test_the_default_set_is_the_ultimate_one_and_fatigue_follows_from_an_exponent():
    assert list(dlc_of({}).parts) == ULTIMATE
    fatigue = dlc_of(None, responses={"load": {"channel": "x", "wohler_exponent": 4}})
    assert set(fatigue.parts) == {*ULTIMATE, "1.2", "6.4"}
    assert next(iter(dlc_of({}, methods={"dlc": {}, "adaptive": {}}).parts)) == "1.1"
    assert codes(dlc_of({}))["dlc-left-out"] == "warning"


def test_each_case_has_its_own_factor():
    factors = {name: case.safety_factor for name, case in standard_cases().items()}
    assert factors == dict.fromkeys(ULTIMATE, 1.35) | {"1.1": 1.25, "1.2": 1, "6.4": 1, "2.3": 1.1, "6.2": 1.1}


def test_every_run_has_all_its_settings():
    for request in dlc_of({"cases": "all"}).parts.values():
        assert request and all(len(condition.own_settings) == 6 for condition in request)


def test_the_standard_cases_ask_for_the_runs_that_are_stored():
    """The counts and checksums are those of the release. Other conditions or seeds would repeat finished studies."""

    def pinned(request):
        conditions = [(at.text, at.own_settings, at.timeline.given, count) for at, count in request.items()]
        drawn = [each.tolist() for each in seeds(1, request)]
        return sum(request.values()), zlib.crc32(repr([conditions, drawn]).encode())

    basis = {"water_levels": {"normal": [-1, 1], "extreme": [-2, 3]}, "currents": {"normal": 0.5, "fifty_year": 1.2}}
    assert {name: pinned(request) for name, request in dlc_of({"cases": "all"} | basis).parts.items()} == {
        "1.2": (702, 603299995),
        "1.3": (702, 2754919185),
        "1.4": (72, 1749486907),
        "1.5": (624, 717567784),
        "1.6": (2106, 2846287185),
        "2.1": (1404, 2069787813),
        "2.3": (144, 813917110),
        "4.2": (288, 2363790503),
        "5.1": (144, 1756713892),
        "6.1": (324, 3094362077),
        "6.2": (648, 4082354561),
        "6.3": (324, 2585472954),
        "6.4": (108, 3352845753),
    }


def test_extreme_turbulence_at_all_winds():
    conditions = conditions_of("1.3")
    assert values(conditions, "wind_speed") == sorted([*range(3, 26, 2), 11.4])
    sigmas = {c.wind_speed: c.wind_speed * c.settings["turbulence"] for c in conditions}
    assert (sigmas[15], sigmas[25]) == pytest.approx((3.36448, 4.17088))
    assert values(conditions, "yaw_error") == [-10, 0, 10] and len(conditions) == 13 * 3 * 3


@pytest.mark.parametrize("name", ["1.4", "2.3", "4.2", "5.1"])
def test_a_case_around_rated_wind_has_only_those_winds(name):
    assert values(conditions_of(name), "wind_speed") == [9.4, 11.4, 13.4, 25][: 3 if name == "1.4" else 4]


def test_gusts_have_their_size_and_both_signs():
    eog, ecd, ews = (conditions_of(name, {"wind_speed": 12}) for name in ("2.3", "1.4", "1.5"))
    assert values(eog, "gust_amplitude") == pytest.approx([5.189], abs=1e-3)
    assert values(ecd, "gust_turn") == [-60, 60] and values(ecd, "gust_amplitude") == [15]
    assert {(c.timeline.gust, round(c.timeline.gust_amplitude, 2)) for c in ews} == {
        (f"EWS {way}", sign * 11.89) for way in ("vertical", "horizontal") for sign in (1, -1)
    }
    assert values([*eog, *ecd, *ews], "turbulence") == [0] and values(eog, "gust_time") == [70]
    assert values(eog, "event_time") == values(eog, "generator_off_time") == [72.45, 74, 75.25]
    assert values(eog, "pitch_time") == [72.65, 74.2, 75.45]


def test_a_normal_stop_keeps_its_generator():
    assert values(conditions_of("4.2"), "generator_off_time")[0] > 36_000
    assert values(conditions_of("5.1"), "generator_off_time") == values(conditions_of("5.1"), "pitch_time") == [70]


@pytest.mark.parametrize(
    ("name", "changes", "dlc", "wind", "sigma", "hs"),
    [
        ("6.1", {"duration": 600}, {}, 50, 5.5, 9.43),
        ("6.3", {"duration": 600}, {}, 40, 4.4, 7.54),
        ("6.1", {}, {}, 47.5, 5.7, 9.43),
        ("6.1", {}, {"extreme_wind": "site"}, 33.9, 0.11 * 33.9 / 0.95 + 0.2, 9.43),
        ("6.3", {"duration": 600}, {"extreme_wind": "site"}, 29.0 / 0.95, 0.11 * 29.0 / 0.95, 7.54),
        ("6.3", {"duration": 600}, {"extreme_wind": 57}, 45.6, 0.11 * 45.6, 7.54),
    ],
)
def test_the_storm_has_the_wind_of_the_run_s_length(name, changes, dlc, wind, sigma, hs):
    first = conditions_of(name, changes, dlc)[0]
    assert (first.wind_speed, first.wind_speed * first.settings["turbulence"]) == pytest.approx((wind, sigma), abs=0.05)
    assert (first.hs, first.state, first.settings["shear"]) == (hs, "parked", 0.11)


def test_a_site_that_is_stormier_than_the_class_is_warned_of():
    assert "dlc-site-exceeds-class" not in codes(dlc_of({"cases": ["6.1"]}))
    assert codes(dlc_of({"cases": ["6.1"], "extreme_wind": 35}))["dlc-site-exceeds-class"] == "warning"


def test_water_levels_and_currents():
    water = {"water_levels": {"normal": [-1, 1], "extreme": [-2, 3]}, "currents": {"normal": 0.4, "fifty_year": 1.2}}
    found = {name: conditions_of(name, dlc=water) for name in ("1.3", "1.6", "6.1", "6.3", "6.4")}
    assert [values(each, "water_level") for each in found.values()] == [
        [0],
        *[[-1, 0, 1]],
        [-2, 0, 3],
        *[[-1, 0, 1]] * 2,
    ]
    assert [values(each, "current") for each in found.values()] == [[0.4], [0.4], [1.2], [0.4], [0]]


def test_the_study_s_own_seas_are_interpolated_and_converted():
    rows = [{"wind_speed": w, "hs": hs, "tp": tp} for w, hs, tp in [(5, 2, 9), (5, 2, 7), (15, 4, 8), (15, 4, 12)]]
    own = {"sea_states": {"normal": rows, "severe": rows, "fifty_year": {"hs": 10, "tp": [12, 14]}, "hours": 3}}
    assert {(c.hs, c.tp) for c in conditions_of("1.3", {"wind_speed": 10}, own)} == {(3, 7.5), (3, 10.5)}
    assert values(conditions_of("1.6", {"wind_speed": 10}, own), "hs") == [3.27]
    assert {(c.hs, c.tp) for c in conditions_of("6.1", dlc=own)} == {(10.9, 12), (10.9, 14)}
    assert codes(dlc_of({"cases": ["1.3"]} | own))["dlc-sea-table-ends"] == "warning"


def test_a_scatter_table_gives_normal_seas_and_no_others():
    assert {(c.hs, c.tp) for c in conditions_of("1.3", {"wind_speed": 20}, site=SCATTER)} == {(4, 9)}
    assert values(conditions_of("1.3", {"wind_speed": 9}, site=SCATTER), "hs") == [1.5]
    with pytest.raises(WindtailError, match=r"case 1\.6: the scatter table .* no SSS: give it under"):
        conditions_of("1.6", site=SCATTER)


def test_on_land_there_are_no_seas_and_more_shear():
    parts = dlc_of({}, site=LAND).parts
    assert "1.6" not in parts and len(parts["6.1"]) == 2
    assert values(parts["1.3"], "hs") == [0] and values(parts["1.3"], "shear") == [0.2]


def test_a_case_of_one_s_own_starts_from_the_changed_standard_one():
    changes = {"6.1": {"yaw_error": 5}, "typhoon": {"like": "DLC 6.1", "wind_speed": 60, "hs": 12, "tp": 15}}
    request = dlc_of({"cases": [6.1, "typhoon"], "every_case": {"seeds": 2}, "changes": changes}).parts["typhoon"]
    assert {(c.wind_speed, c.hs, c.tp, c.settings["yaw_error"], n) for c, n in request.items()} == {(60, 12, 15, 5, 2)}


@pytest.mark.parametrize(
    ("dlc", "message"),
    [
        ({"cases": ["3.1"]}, r"there is no case '3\.1'; allowed: 1\.1, "),
        ({"changes": {"6,1": {"seeds": 2}}}, "a case of your own needs `like`"),
        ({"cases": ["1.3"], "changes": {"mine": {"like": "1.3"}}}, "would not be run"),
        ({"changes": {"1.3": {"seed": 2}}}, "did you mean 'seeds'"),
        ({"changes": {"1.3": {"wind_speed": ["rated+3"]}}}, r"up to 150 m/s, or operating.*not 'rated\+3'"),
        ({"changes": {"5.1": {"pitch_rate": 0.5}}}, r"case 5\.1: at a pitch_rate of 0\.5 .* it needs 190 s"),
        ({"changes": {"6.1": {"event": "grid loss"}}}, "a parked turbine has no grid loss"),
        ({"changes": {"1.3": {"responses": ["blade"]}}}, "no response 'blade'"),
        ({"water_levels": {"normal": [1, -1]}}, r"should be \[lowest, highest\]"),
        ({"sea_states": {"normal": [{"wind_speed": 5, "hs": 1, "tp": 7, "shear": 0.1}]}}, "and no shear"),
        ({"sea_states": {"normal": [{"wind_speed": w, "hs": 1, "tp": 7} for w in (5, 5, 7)]}}, "1 at 7 m/s and 2 at 5"),
        ({"cases": ["1.1", "1.3"]}, r"case 1\.1: the study has no 50-year value"),
    ],
)
def test_bad_input_is_refused_with_its_cause(dlc, message):
    with pytest.raises(WindtailError, match=message):
        dlc_of(dlc).bound()


def test_a_gust_needs_the_rotor_s_size():
    with pytest.raises(WindtailError, match=r"case 1\.5: .*give turbine\.rotor_diameter"):
        conditions_of("1.5", turbine=TURBINE)


def test_the_built_in_model_runs_what_it_can_and_says_so():
    method = dlc_of({}, solver={"kind": "builtin"})
    assert list(method.parts) == ["1.3", "1.6", "6.1"] and values(method.parts["6.1"], "yaw_error") == [0]
    assert codes(method)["dlc-aligned"] == codes(method)["dlc-left-out"] == "warning"


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("1.4", {}, "no deterministic gusts"),
        ("5.1", {}, "no stops"),
        ("6.2", {}, "faces"),
        ("1.3", {"yaw_error": 8}, "faces"),
    ],
)
def test_the_built_in_model_refuses_the_rest(name, changes, reason):
    with pytest.raises(WindtailError, match=f"case {name}: .*{reason}"):
        conditions_of(name, changes, solver={"kind": "builtin"})


def test_the_statistics():
    maxima = np.array([4.0, 1, 9, 2, 6])
    assert [statistic(kind, maxima) for kind in ("mean", "upper half", "largest")] == [4.4, 7.5, 9]
    assert statistic("upper half", maxima[:4]) == 6.5 and statistic("upper half", maxima[:1]) == 4


def loads(size):
    """Runs whose extremes are `size(condition)`, plus 0, 1, 2 ... by replicate."""
    return DrawnRuns(lambda response, at, count: (response.sign * size(at) + np.arange(count))[:, None])


def tables_of(method, size):
    result, _ = drive(method, loads(size))
    return method.cross_check(result, {}).tables


def test_the_envelope_is_that_of_the_design_loads_and_not_of_the_characteristic_ones():
    def size(at):
        yaw = at.settings["yaw_error"]
        return (110 if yaw == 90 else 0) if at.state == "parked" else 100 - abs(at.wind_speed - 13) - abs(yaw + 10)

    tables = tables_of(dlc_of({"cases": ["1.3", "2.1", "6.2"]}), size)
    rows = tables["characteristic"].set_index("dlc")
    assert rows["characteristic"].to_dict() == {"1.3": 102.5, "2.1": 108.5, "6.2": 110}
    assert rows["design"].tolist() == pytest.approx([138.375, 146.475, 121])
    assert rows[["wind_speed", "yaw_error"]].to_numpy().tolist() == [[13, -10], [13, -10], [47.5, 90]]
    assert tables["envelope"]["dlc"].tolist() == ["2.1"]
    listed = tables["conditions"].set_index(["dlc", "condition"]).loc["6.2", rows["condition"]["6.2"]]
    assert listed["yaw_error"] == 90


@pytest.mark.parametrize(
    ("least", "own", "factor"),
    [(-50, None, 1.35), (-50, 0.9, 1.35), (-50, 1.5, 1.35), (50, None, 1), (50, 0.9, 0.9), (50, 1.5, 1)],
)
def test_a_factor_never_makes_a_minimum_milder(least, own, factor):
    responses = {"tension": {"channel": "x", "extreme": "min", "safety_factor": own}}
    row = tables_of(dlc_of({"cases": ["6.1"]}, responses=responses), lambda at: least)["envelope"].iloc[0]
    assert (row.characteristic, row.design) == pytest.approx((least - 2.5, factor * (least - 2.5)))


def damage_rate(wind, hs, tp, operating):
    """The fourth power of a range, with a wind's part and a sea's that has a resonance."""
    return (np.where(operating, wind / 4, 0.02 * wind) + hs * (0.5 + np.exp(-((tp - 5) ** 2) / 8))) ** 4


class Ranges(DrawnRuns):
    def equivalent_ranges(self, response):
        rates = np.array([damage_rate(*at.point, at.state == "operating") for at in self.request])
        return rates[expand(self.request)[0]] ** 0.25


@pytest.mark.parametrize(("site", "availability"), [("site15", 1), ("site14", 0.8), (LAND, 0.9)])
def test_fatigue_is_that_of_all_the_site_s_hours(site, availability):
    responses = {"load": {"channel": "x", "wohler_exponent": 4}}
    turbine = CLASS_I | {"availability": availability}
    method = dlc_of({"cases": ["1.2", "6.4"]}, site=site, responses=responses, turbine=turbine)
    result, asked = drive(method, Ranges(loads(lambda at: 1).draw))
    random = np.random.default_rng(2)
    wind, hs, tp = method.problem.climate.to_physical(random.normal(size=(400_000, 3))).T
    operating = (wind >= 3) & (wind <= 25) & (random.random(len(wind)) < availability)
    exact = (25 * 8766 * 3600 / 1e7 * damage_rate(wind, hs, tp, operating).mean()) ** 0.25
    row = result.tables["fatigue"].iloc[0]
    assert row.value == pytest.approx(exact, rel=0.01) and row.probability == pytest.approx(1, abs=1e-4)
    assert len(set(seeds(1, asked)[0].tolist())) == sum(asked.values())
    assert values(method.parts["1.2"], "yaw_error") == [-10, 0, 10]


def test_fatigue_without_the_parked_hours_is_warned_of():
    method = dlc_of({"cases": ["1.2"]}, responses={"load": {"channel": "x", "wohler_exponent": 4}})
    assert "fatigue-lacks-time" in {
        notice.code for notice in drive(method, Ranges(loads(lambda at: 1).draw))[0].notices
    }


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"1.2": {"wind_speed": [4, 6, 8, 10, 12]}}, "fatigue-lacks-time"),
        ({"yawed": {"like": "1.2", "yaw_error": 20}}, "fatigue-counts-time-twice"),
        ({"1.2": {"share": 0.9}, "yawed": {"like": "1.2", "yaw_error": 20, "share": 0.1}}, None),
    ],
)
def test_fatigue_cases_must_add_up_to_all_of_the_time(changes, code):
    responses = {"load": {"channel": "x", "wohler_exponent": 4}}
    method = dlc_of({"cases": [*{"1.2", "6.4", *changes}], "changes": changes}, site=LAND, responses=responses)
    notices = drive(method, Ranges(loads(lambda at: 1).draw))[0].notices
    assert [notice.code for notice in notices if notice.code.startswith("fatigue")] == [code] * bool(code)


@pytest.mark.parametrize("setting", ["water_level", "wave_direction", "yaw_error"])
def test_each_setting_of_a_fatigue_case_meets_low_and_high_seas_alike(setting):
    dlc = {"cases": ["6.4"], "water_levels": {"normal": [-2, 2]}, "changes": {"6.4": {"wind_speed": [10, 12, 14, 16]}}}
    shares = dlc_of(dlc, turbine=CLASS_I | {"availability": 0.9}).selection.cases[0].shares
    for power in 0, 2:
        totals = Counter()
        for at, share in shares.items():
            totals[at.settings[setting]] += share.of_wind * share.within_wind * at.hs**power
        assert max(totals.values()) < 1.15 * totals.total() / len(totals)


def test_a_fatigue_case_in_a_state_that_never_occurs_is_refused():
    with pytest.raises(WindtailError, match=r"case 6\.4: the turbine is never parked at its wind speeds"):
        conditions_of("6.4", {"wind_speed": [10, 14]})


def test_a_site_of_wind_alone_is_offshore_once_the_study_gives_seas():
    own = {"sea_states": {"normal": [{"wind_speed": wind, "hs": wind / 5, "tp": 8} for wind in (0, 40)]}}
    conditions = conditions_of("1.2", {"wind_speed": 10}, own, site=LAND)
    assert (values(conditions, "hs"), values(conditions, "shear")) == ([2], [0.14])
    with pytest.raises(WindtailError, match=r"case 6\.3: site 'land' has no waves, so give its ESS-1 too"):
        conditions_of("6.3", dlc=own, site=LAND)


def test_every_case_leaves_fatigue_and_the_long_term_case_their_statistic_and_factor():
    cases = dlc_of({"every_case": {"statistic": "largest", "safety_factor": 1.5}}).study.methods.dlc.definitions
    found = [(cases[name].statistic, cases[name].safety_factor) for name in ("1.1", "1.2", "6.2")]
    assert found == [("long-term", 1.25), ("fatigue", 1), ("largest", 1.5)]


def test_a_variant_adds_to_the_study_s_changes_however_it_spells_the_case():
    def changing(name, **keys):
        return {"methods": {"dlc": {"changes": {name: keys}}}}

    study = {"site": "site15", "turbine": CLASS_I, "responses": {"load": {"channel": "x"}}}
    study |= changing("1.3", safety_factor=1.5, seeds=12) | {"variants": {"few": changing("DLC 1.3", seeds=3)}}
    case = variants_from(study, ".")["few"].design_load_cases["1.3"]
    assert (case.safety_factor, case.seeds) == (1.5, 3)


def test_a_key_that_is_given_its_default_changes_the_study_s_digest():
    one, other = (dlc_of({"changes": {"5.1": {"seeds": 2} | keys}}).study for keys in ({}, {"pitch_rate": 8}))
    assert one.model_dump_json(warnings=False) != other.model_dump_json(warnings=False)


def test_a_longer_run_gets_a_longer_timeout():
    study = dlc_of({}, execution={"timeout": 660}).study
    others = {duration: study.of_kind(RunKind(Length(60, duration))) for duration in (100, 3600)}
    assert {duration: study.execution.timeout for duration, study in others.items()} == pytest.approx(
        {100: 660, 3600: 3660}
    )


@pytest.mark.parametrize(("characteristic", "warned"), [(7.5, True), (8.5, False), (12, False), (13, True)])
def test_simultaneous_loads_that_are_scaled_far_are_warned_of(characteristic, warned):
    rated, own = Condition.of(11.4, 2, 8, "operating"), MethodResult()
    instant = Instant(rated, 0, 1, (Quantity("load", 10, "kN"), Quantity("other", -4, "kN")))
    long_term = replace(estimate_of("load", characteristic, 0, 20, rated), instants=(instant,))
    method = dlc_of({}, methods={"dlc": {"cases": ["1.1"]}, "flta": {}})
    result = method.cross_check(own, {"adaptive": MethodResult(), "flta": MethodResult([long_term])})
    assert [notice.code for notice in result.notices] == ["dlc-scaled-far"] * warned
    assert list(result.tables["simultaneous_loads"]["design"]) == pytest.approx(np.array([1.25, -0.5]) * characteristic)
    assert list(result.tables["envelope"]["method"]) == ["flta"] and own == MethodResult()


def test_a_case_s_response_is_named_whole_or_by_the_common_name_of_both_extremes():
    responses = {"M at 10": {"channel": "a", "extreme": "both"}, "M at 10.5": {"channel": "b"}}
    method = dlc_of({"cases": ["1.3"], "changes": {"1.3": {"responses": ["M at 10"]}}}, responses=responses)
    chosen = filter(method.selection.cases[0].applies_to, method.study.response_list)
    assert [response.name for response in chosen] == ["M at 10.max", "M at 10.min"]
