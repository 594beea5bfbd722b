"""What would stop OpenFAST at its start is mended in the deck, or refused before any program is needed."""

import re

import pytest
import yaml

import windtail
from tests.support.solver_kit import (
    FIFTEEN_MW,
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
    value_in,
)
from windtail.core.conditions import Condition
from windtail.core.errors import RunFailed, WindtailError

CHEAP = {"weather": "windtail", "wind_grid": {"points": 7, "time_step": 0.5}}
BRIEF = {"transient": 0, "duration": 0.5}
ROUNDED_DOWN = -2.13  # in single precision, 20 m and this level add up to less than 17.87 m
SEMI = "IEA-15-240-RWT-UMaineSemi"


def at(condition=OPERATING, **settings):
    return condition.with_settings(settings)


def set_in(path, **values):
    text = path.read_text()
    for keyword, value in values.items():
        text, count = re.subn(rf"(?m)^\s*\S+(?=\s+{keyword}\s)", str(value), text)
        assert count == 1
    path.write_text(text)


def flood(oc3, level="0.0"):
    set_in(oc3 / "HydroDyn.dat", NFillGroups=1)
    ruler = "---------------------- MARINE GROWTH"
    replace_in(oc3 / "HydroDyn.dat", ruler, f"1 1 {level} DEFAULT\n{ruler}")
    return oc3


def written(solver, condition, folder):
    solver.write_deck(run_of(condition), folder)
    return folder


def inner_level(folder):
    return float(re.search(r"(?m)^1 1 (\S+) DEFAULT", (folder / "HydroDyn.dat").read_text())[1])


@pytest.mark.parametrize(("own", "sea", "inner"), [(0, -1.5, -1.5), (0, 0, 0), (0, 1.5, 0), (-3, -1.5, -3)])
def test_the_water_in_a_flooded_pile_falls_with_the_sea(oc3, tmp_path, own, sea, inner):
    solver = openfast_of(flood(oc3, own), {"water_level": sea})
    assert inner_level(written(solver, OPERATING, tmp_path / "run")) == inner
    assert any("FillFSLoc" in note for note in solver.plan_notes()) == (inner != own)


def test_ballast_above_the_seabed_stays(oc3, tmp_path):
    replace_in(flood(oc3) / "HydroDyn.dat", "-20.0001", "-19.0")
    assert inner_level(written(openfast_of(oc3), at(water_level=-1.5), tmp_path / "run")) == 0


def test_a_wave_grid_is_not_rounded_below_the_seabed(oc3, tmp_path):
    set_in(oc3 / "SeaState.dat", Z_Depth=20)
    depths = [
        value_in(written(openfast_of(oc3), at(water_level=level), tmp_path / str(level)) / "SeaState.dat", "Z_Depth")
        for level in (ROUNDED_DOWN, -1.5)
    ]
    assert depths == ['"default"', "18.5"]


def lean(oc3):
    """The pile ends 1 m above the sea, in a member of 3 m radius that leans by 45 degrees."""
    path = oc3 / "HydroDyn.dat"
    replace_in(path, "0.00000     0.00000   -20.0001", "0 0 -10")
    replace_in(path, "0.00000     0.00000    10.0000", "13 0 3")


def diffract(oc3):
    set_in(oc3 / "SeaState.dat", MCFD=6)
    replace_in(
        oc3 / "HydroDyn.dat",
        "1.00        " * 7 + "0.00        0.00        1.00        1.00        1.00",
        "1 1 1 1 MCF MCF 0 0 0 1 1 1",
    )


BAD_LEVELS = [(lean, 0, 1, "end plate"), (diffract, -16, -18, "MacCamy-Fuchs")]


def test_a_wave_grid_that_the_study_puts_below_the_seabed(oc3):
    with pytest.raises(WindtailError, match="Z_Depth"):
        openfast_of(oc3, keywords={"SeaState": {"Z_Depth": 20}}).check_model([at(water_level=-2.5)])


@pytest.mark.parametrize(("change", "good", "bad", "cause"), BAD_LEVELS)
def test_a_water_level_that_hydrodyn_refuses(oc3, change, good, bad, cause):
    change(oc3)
    openfast_of(oc3, LINEAR).check_model([at(water_level=good)])
    with pytest.raises(WindtailError, match=rf"water level {bad} m: .*{cause}"):
        openfast_of(oc3).check_model([at(water_level=level) for level in (good, bad, good + 0.01)])


@pytest.mark.parametrize(("weather", "end"), [("windtail", "660"), ("turbsim", "660.015")])
def test_a_run_ends_within_an_elevation_that_is_read_from_a_file(model, tmp_path, weather, end):
    add_keywords(model / "sea.dat", 'WvKinFile="none"')
    solver = openfast_of(model, {"time_step": 0.015}, weather=weather)
    run = written(solver, OPERATING, tmp_path / "run")
    assert [value_in(run / "main.fst", "TMax"), value_in(run / "sea.dat", "WaveTMax")] == [end, "660"]


@pytest.mark.parametrize(("step", "own"), [(0.025, "0.0125"), (0.02, "0.01"), (0.005, "0.005")])
def test_a_module_s_own_step_is_shortened_to_divide_the_study_s(model, tmp_path, step, own):
    add_keywords(model / "aero.dat", "DTAero=0.0125")
    run = written(openfast_of(model, {"time_step": step}), OPERATING, tmp_path / "run")
    assert value_in(run / "aero.dat", "DTAero") == own


def test_a_pitch_filter_that_sub_steps_would_freeze_is_refused(model):
    """With BPCutoff 1, the OC3's pitch in OpenFAST 5 was 1.9 degrees after 12 s, where it should be 9.5."""
    add_keywords(model / "control/servo.dat", "DT=0.01 BPCutoff=1")
    with pytest.raises(WindtailError, match="the blades would hardly pitch"):
        openfast_of(model, {"time_step": 0.02}).check_model([OPERATING])
    openfast_of(model, {"time_step": 0.01}).check_model([OPERATING])
    for keywords in {"DT": "DEFAULT"}, {"BPCutoff": 9999.9}:
        openfast_of(model, {"time_step": 0.02}, keywords={"ServoDyn": keywords}).check_model([OPERATING])


def test_steps_that_cannot_be_mended(model):
    add_keywords(model / "aero.dat", "DTAero=default")
    with pytest.raises(WindtailError, match=r"the study sets AeroDyn's DTAero to 0.01 s"):
        openfast_of(model, keywords={"AeroDyn": {"DTAero": 0.01}}).check_model([OPERATING])
    add_keywords(model / "control/servo.dat", "DLL_DT=0.025")
    openfast_of(model).check_model([OPERATING])
    solver = openfast_of(model, {"time_step": 0.02})
    solver.check_model([PARKED])
    with pytest.raises(WindtailError, match=r"called every 0.025 s.*DLL_DT: DEFAULT"):
        solver.check_model([OPERATING])


def test_ice_allows_no_waves(model):
    add_keywords(model / "main.fst", "CompIce=1")
    openfast_of(model).check_model([Condition.of(12, 0, 10, "operating")])
    with pytest.raises(WindtailError, match="no waves or current with ice"):
        openfast_of(model).check_model([OPERATING])


@pytest.fixture
def hull(model):
    """The small model, with first-order forces from -90 to 90 degrees, and others over narrower ranges."""
    add_keywords(model / "hydro.dat", "ExctnMod=1 MnDrift=0 NewmanApp=0 SumQTF=0 PtfmRefY=0")
    add_keywords(model / "sea.dat", "WaveDirMod=0 WaveDirSpread=1 WaveNDir=3 WaveDirRange=90")
    files = {
        "3": "A title\n10 -90 1 0 0 0 0\n10 0.9E+02 1 0 0 0 0\n",
        "8": "10 0 0 1 0 0 0 0\n10 40 40 1 0 0 0 0\n",
        "12d": "10 10 0 0 1 0 0 0 0\n",
        "12s": "10 10 170 170 1 0 0 0 0\n10 10 200 200 1 0 0 0 0\n",
        "ssexctn": "A title\n20 %Wave heading angle\n",
    }
    for ending, text in files.items():
        (model / f"hull/body.{ending}").write_text(text)
    return model


@pytest.mark.parametrize(
    ("hydrodyn", "sea", "held", "lacking", "said"),
    [
        ({}, {}, [-90, 35, 90], 91, "body.3, which holds the headings -90 to 90"),
        ({"PtfmRefY": 100}, {}, [10, -170], 0, "turned by 100 deg"),
        ({"DiffQTF": 12}, {}, [0], 30, "DiffQTF 12 reads body.12d, which holds only the heading 0"),
        ({"MnDrift": 12}, {}, [0], -30, "MnDrift 12 reads body.12d"),
        ({"NewmanApp": 8}, {}, [0, 40], -1, "NewmanApp 8 reads body.8"),
        ({"SumQTF": 12, "ExctnMod": 0}, {}, [170, -160], -150, "SumQTF 12 reads body.12s"),
        ({"ExctnMod": 2}, {}, [20], 0, "body.ssexctn, which holds only the heading 20"),
        ({"NewmanApp": 9}, {}, [], 0, "body.9, which does not exist"),
        # With s = 1, a sixth of the energy lies beyond x where 2 x + sin 2 x = 2 pi / 3, which is 16.8 of 90 degrees.
        ({}, {"WaveDirMod": 1}, [73], 74, "spread by 16.8 deg"),
    ],
)
def test_a_heading_that_the_hull_s_files_lack(hull, hydrodyn, sea, held, lacking, said):
    solver = openfast_of(hull, LINEAR, keywords={"HydroDyn": hydrodyn, "SeaState": sea})
    solver.check_model([at(wave_direction=direction) for direction in held])
    with pytest.raises(WindtailError, match=said):
        solver.check_model([at(wave_direction=direction) for direction in (*held, lacking)])


def test_the_plan_refuses_misaligned_storms_without_a_program_and_its_advice_works(reference, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    study = {
        "name": "semi",
        "site": "site14",
        "turbine": FIFTEEN_MW | {"wind_class": "I"},
        "solver": {"kind": "openfast", "model": str(reference / f"openfast/older-decks/v3.5-semi/{SEMI}.fst")},
        "responses": {"tension": {"channel": "FairTen1"}},
        "methods": {"dlc": {"cases": ["6.1"], "water_levels": {"extreme": [0, 0]}, "currents": {"fifty_year": 0}}},
    }

    def plan():
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
        return windtail.plan(tmp_path / "study.yaml", tmp_path / "results")

    with pytest.raises(WindtailError, match=r"direction -?30 deg.*\.3, which holds only the heading 0"):
        plan()
    study["solver"]["keywords"] = {"HydroDyn": {"ExctnMod": 0}}
    with pytest.raises(WindtailError, match=r"direction -?30 deg.*\.12d, which holds only the heading 0") as caught:
        plan()
    advice = yaml.safe_load(re.search(r"add (\{.*\}) to solver.keywords", str(caught.value))[1])
    study["solver"]["keywords"]["HydroDyn"] |= advice["HydroDyn"]
    assert plan()["runs"]["to_run"] > 0


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("sub.dat", "M01N1MKye M12N3TDxss -M1N1FKxe Intf1FXss RBTDxss SSqmdd02 mReactFXss"),
        ("hydro.dat", "B1Pitch B1Surge M1N1FDxi J1FBzi B1ADOF1D PRPPitch"),
        ("aero.dat", "B2Pitch B1AeroFx TFMach NcFdx"),
        ("elasto.dat", "BldPRate1 mTipDxc1 _OoPDefl2 rootmyc1"),
        ("control/servo.dat", "BlPitchM1 NStC1_XQ"),
    ],
)
def test_a_valid_channel_goes_to_its_module(model, tmp_path, name, channels):
    run = written(openfast_of(model, channels=channels.split()), OPERATING, tmp_path / "run")
    for channel in channels.split():
        assert [path for path in run.rglob("*.dat") if f'"{channel}"' in path.read_text()] == [run / name]


def test_the_hull_s_pitch_is_not_mixed_with_a_blade_s_of_the_same_name(model):
    assert keys_of(openfast_of(model, channel="B1Pitch")) != keys_of(openfast_of(model))
    replace_in(model / "hydro.dat", "1   PotMod", "0   PotMod")
    solver = openfast_of(model, channel="B1Pitch")
    assert "B1Pitch" in solver.placed["AeroDyn"] and keys_of(solver) == keys_of(openfast_of(model))


def test_the_loads_at_a_member_s_end_switch_outall_on_and_repeat_no_run(oc3, tmp_path):
    solver = openfast_of(oc3, channel="M3J2MKye")
    subdyn = written(solver, OPERATING, tmp_path / "run") / "SubDyn.dat"
    assert value_in(subdyn, "OutAll") == "True" and "M3J2" not in subdyn.read_text()
    assert keys_of(solver) == keys_of(openfast_of(oc3))


@pytest.mark.parametrize(
    ("channel", "said"),
    [
        ("TwrBsMy", "nearest are: TwrBsMyt"),
        ("RootMyb4", "nearest are: RootMyb"),
        ("RtAeroFxx", "nearest are: RtAeroFx"),
        ("-ReactMYs", "nearest are: -ReactMYss"),
        ("M4J1FKxe", "needs NMembers of 4 or more in SubDyn.dat, which has 3"),
        ("M02N1FKxe", "needs NMOutputs of 2 or more in SubDyn.dat"),
        ("AB1N001Alfa", "is a nodal output"),
    ],
)
def test_a_channel_that_would_not_be_written_is_refused(oc3, channel, said):
    with pytest.raises(WindtailError, match=said):
        openfast_of(oc3, channel=channel)


def test_a_nodal_channel_of_the_model_s_list_is_kept(model, tmp_path):
    add_keywords(model / "main.fst", 'OutFmt="ES10.3E2"')
    with (model / "aero.dat").open("a") as file:
        file.write('1 BldNd_BladesOut - blades\n   OutListAD  - nodal\n"Alpha"\nEND\n')
    run = written(openfast_of(model, channel="AB1N003Alpha"), OPERATING, tmp_path / "run")
    assert '"Alpha"' in (run / "aero.dat").read_text()


@pytest.mark.slow
class TestInOpenfast:
    @pytest.fixture(autouse=True)
    def _installed(self, reference):
        real_monopile(reference)

    def test_a_deck_with_every_mend_runs_and_writes_subdyn_s_channels(self, oc3, tmp_path):
        set_in(flood(oc3) / "SeaState.dat", Z_Depth=20)
        steps = {"AeroDyn.dat": "DTAero", "ElastoDyn.dat": "DT", "ServoDyn.dat": "DT", "SubDyn.dat": "SDdeltaT"}
        for name, keyword in steps.items():
            set_in(oc3 / name, **{keyword: 0.0125})
        solver = openfast_of(oc3, BRIEF | {"time_step": 0.01}, channels=["M01N1MKye", "M1J1MKye"], **CHEAP)
        series = solver.simulate(run_of(at(water_level=ROUNDED_DOWN)), directory_in(tmp_path / "run"))
        # Both are the moment at the foot of the first member.
        assert abs(series["M01N1MKye"]).max() > 1e5
        assert abs(series["M1J1MKye"]) == pytest.approx(abs(series["M01N1MKye"]), rel=1e-3, abs=1e3)

    @pytest.mark.parametrize(("change", "good", "bad", "cause"), BAD_LEVELS)
    def test_it_refuses_the_same_water_levels(self, oc3, tmp_path, change, good, bad, cause):
        change(oc3)
        solver = openfast_of(oc3, BRIEF | LINEAR, **CHEAP)
        solver.simulate(run_of(at(water_level=good)), directory_in(tmp_path / "good"))
        with pytest.raises(RunFailed, match=cause.replace(" ", "-")):
            solver.simulate(run_of(at(water_level=bad)), directory_in(tmp_path / "bad"))

    def test_the_trial_starts_a_run_of_full_length(self, oc3, tmp_path, monkeypatch):
        solver = openfast_of(oc3, {"time_step": 0.015}, **CHEAP)
        solver.check([run_of(OPERATING)], directory_in(tmp_path / "mended"), trial=True)
        monkeypatch.setattr("windtail.solvers.openfast.decks.mends_of", lambda *_: [])
        with pytest.raises(WindtailError, match=r"a trial run.*WaveTMax must be larger"):
            solver.check([run_of(OPERATING)], directory_in(tmp_path / "as-it-was"), trial=True)

    def test_the_semi_runs_at_a_heading_only_as_the_plan_says(self, example, tmp_path):
        (fst,) = example("iea15-semi").rglob("*.fst")
        simulation, keys = BRIEF | {"second_order": False}, CHEAP | {"model": str(fst), "turbine": FIFTEEN_MW}
        oblique = run_of(at(PARKED, wave_direction=30))
        with pytest.raises(RunFailed, match="does not contain the range of wave directions"):
            openfast_of(tmp_path, simulation, **keys).simulate(oblique, directory_in(tmp_path / "refused"))
        keywords = {"HydroDyn": {"DiffQTF": "{{ 12 if hs > 0 and wave_heading == 0 else 0 }}"}}
        solver = openfast_of(tmp_path, simulation, channels=["B1Pitch"], keywords=keywords, **keys)
        series = solver.simulate(oblique, directory_in(tmp_path / "run"))
        assert series.units[series.names.index("B1Pitch")] == "rad"
        assert series["B1Pitch"] * 180 / 3.14159265 == pytest.approx(series["PtfmPitch"], abs=1e-3)
