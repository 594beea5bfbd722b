"""The waves, the depth and the transient that an OpenFAST model gets when its study leaves them out."""

import math
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from tests.support.solver_kit import (
    FIFTEEN_MW,
    IDENTITY,
    LINEAR,
    OPERATING,
    PARKED,
    add_keywords,
    directory_in,
    keys_of,
    openfast_of,
    real_monopile,
    replace_in,
    run_of,
    study_of,
    value_in,
)
from windtail.config.loading.study_file import study_from
from windtail.core.conditions import Condition, Length, RunKind
from windtail.core.errors import WindtailError
from windtail.core.noise import MovedNoise
from windtail.core.runs import Run
from windtail.io.yaml_files import read_yaml
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.tables import members_of
from windtail.solvers.openfast.second_order import cutoffs
from windtail.solvers.registry import make_solver
from windtail.store.variant import Variant

COARSE = {"points": 5, "time_step": 0.5}
SEMI_35 = "openfast/older-decks/v3.5-semi"
CUTOFFS = ("WvHiCOff", "WvLowCOffD", "WvHiCOffD", "WvLowCOffS", "WvHiCOffS")


def sea_of(solver, condition=PARKED):
    return solver.decks.as_model(condition).sea


def wave_model(solver):
    sea = sea_of(solver)
    return sea.number("WaveStMod"), sea.flag("WvDiffQTF"), sea.flag("WvSumQTF")


def top_of(solver, condition=PARKED):
    (member,) = members_of(solver.decks.as_model(condition).modules["HydroDyn"])
    return max(z for _, _, z in member.ends)


def variant_of(folder, simulation=None, solver=None, **keys):
    study = study_of(folder, {"kind": "openfast", "model": "main.fst", **(solver or {})}, simulation)
    return Variant("base", study.model_copy(update=keys), IDENTITY)


def save(path, **values):
    """Change the model itself, as its owner would."""
    file = DeckFile(path.read_text(), path.name)
    for keyword, value in values.items():
        file = file.with_value(keyword, str(value))
    path.write_text(file.text)


def test_a_fixed_turbine_has_stretched_second_order_waves_unless_the_study_says_otherwise(model):
    assert wave_model(openfast_of(model)) == (1, True, True)
    assert wave_model(openfast_of(model, LINEAR)) == (0, False, False)
    assert wave_model(variant_of(model, recipe="published").solver) == (0, False, False)
    off = openfast_of(model, keywords={"SeaState": {"WaveStMod": 0, "WvDiffQTF": False, "WvSumQTF": False}})
    assert off.fingerprint(PARKED, IDENTITY) == openfast_of(model, LINEAR).fingerprint(PARKED, IDENTITY)
    assert off.describe()["Waves"].endswith("linear, no stretching")
    save(model / "sea.dat", WaveStMod=3)
    assert wave_model(openfast_of(model)) == (3, True, True)


def test_the_cut_offs_and_the_grid_are_not_the_model_s(oc3):
    usual = openfast_of(oc3)
    save(oc3 / "SeaState.dat", WvHiCOff=500, WvHiCOffD=0.75, WvLowCOffD=0.1, WvHiCOffS=1, WaveDT=0.05)
    save(oc3 / "SeaState.dat", NX=11, X_HalfWidth=50, NY=3, Y_HalfWidth=10, NZ=40)
    other = openfast_of(oc3)
    assert other.fingerprint(PARKED, IDENTITY) == usual.fingerprint(PARKED, IDENTITY)
    # sqrt(2 g / 8 m) is 1.566 rad/s, and a wave of 200 m has the Ursell number 40 and 0.414 rad/s.
    assert [sea_of(other).number(name) for name in CUTOFFS] == pytest.approx([1.566, 0, 1.173, 0.828, 3.132], abs=2e-3)
    asked = sea_of(openfast_of(oc3, keywords={"SeaState": {"WvHiCOffD": 2, "X_HalfWidth": 40}}))
    assert [asked.number(name) for name in ("WvHiCOffD", "X_HalfWidth", "NX", "NY")] == [2, 40, 11, 2]


@pytest.mark.parametrize("depth", [2, 20, 1000])
def test_every_sea_has_cut_offs_that_seastate_takes(depth):
    for hs in 0.001, 1, 0.6 * min(depth, 30):
        for tp in 1, 4, 12, 50:
            band = cutoffs(hs, tp, depth)
            assert 0 <= band["difference_low"] < band["difference_high"] and 0 <= band["sum_low"] < band["sum_high"]
            assert band["linear_high"] > 2.249 * 2 * math.pi / tp


def test_a_short_run_has_the_same_wave_model_on_an_excerpt_of_the_same_sea(oc3, tmp_path):
    condition = replace(PARKED, noise=MovedNoise("a"), length=Length(60, 20))
    written = {}
    for name, waves in ("default", {}), ("linear", {"second_order": False}):
        keys = {"wind_grid": COARSE, "keywords": {"SeaState": {"WaveDT": 0.5, "WvHiCOff": 1.5}}}
        solver = variant_of(oc3, {"duration": 3600, **waves}, keys).runner(RunKind(Length(60, 20), True)).solver
        solver.write_deck(run_of(condition), tmp_path / name)
        written[name] = np.loadtxt(tmp_path / name / "waves.Elev", skiprows=1)
    (time, excerpt), (_, whole) = written["default"].T, written["linear"].T
    assert 240 <= time[-1] < 250
    np.testing.assert_array_equal(excerpt[time <= 200], whole[: (time <= 200).sum()])
    np.testing.assert_allclose(excerpt[-38:], whole[-38:], atol=1e-5)
    assert np.abs(np.diff(excerpt)).max() < np.abs(np.diff(whole)).max()
    sea = tmp_path / "default/SeaState.dat"
    assert [value_in(sea, name) for name in ("WaveMod", "WaveStMod", "WvSumQTF")] == ["5", "1", "True"]
    assert value_in(sea.with_name(f"{sea.name}.settle"), "WvSumQTF") == "False"


def test_a_pile_reaches_above_the_crests_at_any_water_level(oc3):
    assert top_of(openfast_of(oc3), replace(PARKED, hs=4)) == top_of(openfast_of(oc3, LINEAR)) == 10
    assert top_of(openfast_of(oc3, {"water_level": 3})) == 3 + 2 * 8
    assert top_of(openfast_of(oc3, LINEAR | {"water_level": 12})) == 12
    assert top_of(openfast_of(oc3, keywords={"HydroDyn": {"NJoints": 2}})) == 10


def test_a_pile_that_cannot_be_lengthened_stops_the_study_at_its_highest_sea(oc3):
    path = oc3 / "HydroDyn.dat"
    save(path, NMOutputs=1)
    file = DeckFile(path.read_text(), path.name)
    path.write_text(file.with_lines(file.entry("NMOutputs").line + 3, ["1 1 0.5"], "an output").text)
    solver = openfast_of(oc3)
    solver.check_model([replace(PARKED, hs=7)])
    seas = [replace(PARKED, hs=2, wind_speed=30), replace(PARKED, hs=10), replace(PARKED, wind_speed=50)]
    with pytest.raises(WindtailError, match=r"reaches 12\.5 m, but the members .* end at 10 m.* up to 20 m"):
        solver.check_model(seas)
    accepted = variant_of(oc3, acknowledge=["members-below-crests"]).solver
    accepted.check_model(seas)
    assert "members-below-crests" in {notice.code for notice in accepted.notices()}


def test_no_sea_is_higher_than_the_model_s_depth_can_hold(oc3):
    high, steep = replace(PARKED, hs=15, tp=16), replace(PARKED, hs=8, tp=6)
    assert [variant_of(oc3).as_run(sea).hs for sea in (high, steep)] == [12, 8]
    assert variant_of(oc3, {"water_level": -5}).as_run(high).hs == 9
    assert variant_of(oc3, {"limit_breaking": False}).as_run(high) == high
    assert variant_of(oc3, recipe="published").as_run(high) == high
    command = {"kind": "command", "run": ["solve", "{{ hs }}"], "output": "out.csv", "version": "1"}
    study = study_of(oc3, command, turbine=FIFTEEN_MW | {"water_depth": 20})
    assert Variant("base", study, None).as_run(high).hs == 12


def test_a_floater_keeps_its_waves_and_gets_a_long_transient(model):
    replace_in(model / "main.fst", "1   CompSub", "0   CompSub")
    add_keywords(model / "elasto.dat", "PtfmSurge=0")
    floater = variant_of(model)
    assert floater.solver.model.floats and wave_model(floater.solver) == (0, False, False)
    assert floater.study.simulation.transient == floater.ordinary.about()["transient"] == 200
    assert floater.solver.decks.as_model(PARKED).switch("OpenFAST", "TMax") == 800
    assert floater.solver.decks.of_condition(OPERATING).settles
    assert floater.runner(RunKind(Length(60, 20), False)).solver.simulation.end == 80
    save(model / "sea.dat", WvSumQTF=True)
    assert sea_of(openfast_of(model)).number("WvHiCOff") == pytest.approx(1.566, abs=2e-3)
    assert variant_of(model, {"transient": 60}).study.simulation.transient == 60


def test_the_changelog_s_keys_keep_the_runs_of_release_0_2(oc3, model):
    """The fingerprints are that release's. tests/test_released.py has a study that left the waves to its model."""
    switches = dict.fromkeys(("WvDiffQTF", "WvSumQTF"), "{{ hs > 0 }}")
    keywords = {"SeaState": switches, "HydroDyn": {"NJoints": 2}}
    assert keys_of(openfast_of(oc3, {"stretching": "vertical", "second_order": False}, keywords=keywords)) == {
        "operating": "f2aead8da84c89d3b504034d3900d7d6",
        "parked": "fc44e218259b09107764233c2eb47b42",
        "calm": "41fb20ac120c730fb077cbca2123c3e6",
    }
    replace_in(model / "main.fst", "1   CompSub", "0   CompSub")
    add_keywords(model / "elasto.dat", "PtfmSurge=0")
    assert keys_of(openfast_of(model, {"transient": 60}))["operating"] == "d0302cce6686a2df4a12f53cf88437cd"
    unsettled = openfast_of(model, {"transient": 400}, keywords={"ElastoDyn": {"PtfmSurge": 0}})
    assert keys_of(unsettled)["parked"] == "7cebda3106e6f6073a9d1fe6b62fc721"


def test_a_fixed_turbine_of_version_3_runs_only_if_the_study_accepts_unstretched_waves(reference):
    fixed = {"ElastoDyn": {"PtfmSgDOF": False}, "OpenFAST": {"CompMooring": 0}}
    keys = {"turbine": FIFTEEN_MW, "model": "IEA-15-240-RWT-UMaineSemi.fst", "controller": "rosco", "keywords": fixed}
    with pytest.raises(WindtailError, match=r"loads nothing above still water.*`stretching: none`"):
        openfast_of(reference / SEMI_35, **keys).check_model([PARKED])
    accepted = openfast_of(reference / SEMI_35, {"stretching": "none"}, **keys)
    accepted.check_model([PARKED])
    assert wave_model(accepted) == (0, True, True)


@pytest.fixture
def simulate(reference, tmp_path_factory):
    def run(condition, simulation, **keys):
        simulation = {"transient": 0, "time_step": 0.02} | simulation
        solver = openfast_of(real_monopile(reference), simulation, weather="windtail", **keys)
        return solver.simulate(Run(condition, 133, 133), directory_in(tmp_path_factory.mktemp("run")))

    return run


@pytest.mark.slow
def test_second_order_does_not_swell_a_long_sea_in_shallow_water(simulate):
    def swelling(**cutoffs):
        off = {"CompSub": 0, "CompHydro": 0, "CompAero": 0, "CompServo": 0, "ModCoupling": 1}
        rigid = [f"Ptfm{name}DOF" for name in ("Sg", "Sw", "Hv", "R", "P", "Y")]
        keywords = {"OpenFAST": off, "ElastoDyn": dict.fromkeys([*rigid, "DrTrDOF", "YawDOF"], False)}
        keywords["ElastoDyn"] |= {"TTDspFA": 0}
        keys = {"keywords": keywords | {"SeaState": cutoffs}, "channels": ["Wave1Elv1"]}
        series = simulate(Condition.of(0, 8, 18, "parked"), {"duration": 300}, **keys)
        return series["Wave1Elev"].std() / series["Wave1Elv1"].std()

    assert 1 < swelling() < 1.1 < 1.3 < swelling(WvLowCOffD=0, WvLowCOffS=0)


@pytest.mark.slow
def test_the_default_waves_are_converged_and_load_the_pile_up_to_their_crests(simulate):
    """This seed has a linear crest of 8.4 m after 17.5 s."""

    def moment(simulation=None, hydrodyn=None, **sea):
        keywords = {"SeaState": sea, "ElastoDyn": {"TTDspFA": 0}, "HydroDyn": hydrodyn or {}}
        simulation = {"duration": 22, "water_level": 3} | (simulation or {})
        series = simulate(Condition.of(0, 9.5, 13, "parked"), simulation, keywords=keywords)
        return series["-ReactMYss"].max()

    default = moment()
    assert default == pytest.approx(moment(WaveDT=0.1, NZ=20, WvHiCOffD=3), rel=0.02)
    assert default > 2 * moment(LINEAR)
    assert default > 1.05 * moment(hydrodyn={"NJoints": 2})


@pytest.mark.slow
def test_a_floater_starts_at_its_mean_offset(example, tmp_path):
    """Over the last 400 s of a run of 600 s in this wind and sea, the mean surge is 18.4 m and the pitch 3.8 deg."""
    study = read_yaml(example("iea15-semi") / "study.yaml")
    del study["simulation"]["transient"]
    study["simulation"]["duration"] = 400
    study["solver"]["wind_grid"] = {"points": 9, "time_step": 0.2}
    solver = make_solver(study_from(study, example("iea15-semi")))
    for command in solver.write_deck(run_of(Condition.of(11, 2, 8, "operating")), tmp_path)[:-1]:
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    elastodyn = next(tmp_path.rglob("*Semi_ElastoDyn.dat"))
    assert float(value_in(elastodyn, "PtfmSurge")) == pytest.approx(18.4, abs=2)
    assert float(value_in(elastodyn, "PtfmPitch")) == pytest.approx(3.8, abs=1)
