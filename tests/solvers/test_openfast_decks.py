"""What is written for a run."""

import math
import re

import pytest

from tests.support.solver_kit import (
    CALM,
    FIFTEEN_MW,
    OPERATING,
    PARKED,
    keys_of,
    openfast_of,
    replace_in,
    run_of,
    value_in,
)
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError

SEMI_35 = "older-decks/v3.5-semi/IEA-15-240-RWT-UMaineSemi.fst"
MONOPILE_4 = "older-decks/v4-monopile/IEA-15-240-RWT-Monopile/IEA-15-240-RWT-Monopile.fst"


@pytest.fixture
def deck(model, tmp_path):
    """Write a run, and give a function from a file's name and keywords to their values."""

    def write(condition, solver=None, **keys):
        write.commands = (solver or openfast_of(model, **keys)).write_deck(run_of(condition), write.folder)
        return lambda name, keywords: " ".join(
            value_in(next(write.folder.rglob(name)), key) for key in keywords.split()
        )

    write.folder = tmp_path / "run"
    return write


@pytest.mark.parametrize(("given", "written"), [(3600, "3600"), (600, "660")])
def test_the_sea_lasts_as_long_as_the_run(deck, given, written):
    assert deck(OPERATING, wave_record=given)("sea.dat", "WaveTMax") == written


def test_an_operating_run(deck, model):
    read = deck(OPERATING)
    assert deck.commands == [["turbsim", "wind.inp"], ["openfast", "main.fst"]]
    assert read("main.fst", "TMax TStart DT_Out OutFileFmt Linearize") == "660 0 0.05 4 False"
    assert read("wind.inp", "RandSeed1 URef PLExp AnalysisTime") == "11 12 0.14 660"
    assert read("wind.inp", "HubHt GridWidth GridHeight NumGrid_Y") == "90 145 145 21"
    assert read("inflow.dat", "WindType FileName_BTS NWindVel WindVziList") == '3 "wind.bts" 1 90'
    assert read("sea.dat", "WaveMod WaveHs WaveTp WaveSeed(1) WaveSeed(2) WaveTMax") == "2 2.5 8 22 RANLUX 660"
    assert read("sea.dat", "NWaveElev OutSwtch") == "1 2"
    assert read("servo.dat", "PCMode DLL_FileName") == f'5 "{model.resolve()}/control/libcontrol.so"'
    assert (deck.folder / "control/control.in").read_text().splitlines()[1].startswith("0 ! LoggingLevel")
    assert (deck.folder / "foils/tip.dat").read_bytes() == (model / "foils/tip.dat").read_bytes()


def test_a_parked_run(deck):
    read = deck(PARKED)
    assert read("elasto.dat", "RotSpeed BlPitch(1) BlPitch(3) GenDOF") == "0 90 90 True"
    assert read("servo.dat", "PCMode VSContrl PitNeut(1) PitNeut(3)") == "0 0 90 90"
    assert read("aero.dat", "Wake_Mod UA_Mod DBEMT_Mod") == "0 0 0"
    assert not (deck.folder / "control/control.in").exists()


def test_still_air_and_still_water(deck, model):
    read = deck(CALM, simulation={"stretching": "wheeler", "second_order": True}, keywords={"SeaState": {"CurrMod": 1}})
    assert deck.commands == [["openfast", "main.fst"]]
    assert read("inflow.dat", "WindType HWindSpeed") == "1 0.0001"
    assert read("sea.dat", "WaveMod WaveStMod WvSumQTF CurrSSDir") == "0 1 False 0"
    assert deck(CALM, keywords={"SeaState": {"MCFD": 3}})("sea.dat", "WaveMod WaveHs") == "2 1e-06"


def test_a_short_run_takes_part_of_full_records(deck):
    read = deck(OPERATING, simulation={"transient": 10, "duration": 20})
    assert (read("main.fst", "TMax"), read("wind.inp", "AnalysisTime"), read("sea.dat", "WaveTMax")) == (
        "30",
        "600",
        "600",
    )


def test_no_event_falls_inside_a_long_run(deck):
    read = deck(PARKED, simulation={"transient": 86_400, "duration": 86_400})
    assert min(map(float, read("servo.dat", "TimGenOn TimGenOf TPitManS(2)").split())) > 172_800


@pytest.mark.parametrize(("step", "expected"), [(0.02, "0.04 660"), (0.007, "0.049 660.03"), (0.1, "0.1 660")])
def test_output_falls_on_the_run_s_own_steps(deck, step, expected):
    overrides = [{"where": {"state": "parked"}, "keywords": {"OpenFAST": {"DT": step}}}]
    assert deck(PARKED, overrides=overrides)("main.fst", "DT_Out TMax") == expected


@pytest.mark.parametrize("tp", [1, 2, 4.5, 12, 40])
def test_the_cut_offs_and_the_step_hold_the_spectrum(deck, tp):
    low, high, step = map(float, deck(Condition.of(5, 1, tp, "parked"))("sea.dat", "WvLowCOff WvHiCOff WaveDT").split())
    share_below = [math.exp(-1.25 * (2 * math.pi / tp / omega) ** 4) for omega in (low, high)]  # Pierson-Moskowitz
    assert share_below[1] - share_below[0] > 0.95
    assert high < math.pi / step


def test_wave_models_and_directions(deck):
    simulation = {
        "stretching": "wheeler",
        "second_order": True,
        "peak_shape": 2,
        "yaw_error": 8,
        "wave_direction": -170,
    }
    read = deck(OPERATING, simulation=simulation, keywords={"InflowWind": {"PropagationDir": 20}})
    assert read("sea.dat", "WaveStMod WvDiffQTF WvSumQTF WavePkShp WaveDir") == "3 True True 2 170"
    assert read("elasto.dat", "NacYaw") == read("servo.dat", "YawNeut") == "-12"


def test_keywords_follow_the_templates_and_overrides_follow_them(deck):
    keywords = {
        "elastodyn": {"rotspeed": 1, "Azimuth": 10, "GenDOF": False},
        "SeaState": {"CurrSSV0": "{{ wind_speed * drift }}"},
    }
    overrides = [{"where": {"tp": 12}, "keywords": {"ElastoDyn": {"Azimuth": 20}}, "variables": {"drift": 0.02}}]
    keys = {"keywords": keywords, "overrides": overrides, "variables": {"drift": 0.01}}
    read = deck(OPERATING, **keys)
    assert (read("elasto.dat", "RotSpeed Azimuth GenDOF"), read("sea.dat", "CurrSSV0")) == ("1 10 False", "0.12")
    read = deck(PARKED, **keys)
    assert (read("elasto.dat", "Azimuth"), read("sea.dat", "CurrSSV0")) == ("20", "0.68")


def test_a_j2_file_in_the_model_is_rendered_whole(deck, model):
    (model / "foils/root.dat.j2").write_text("-180 0 {{ 0.5 if state == 'parked' else hs }}\n")
    solver = openfast_of(model)
    for condition, drag in ((OPERATING, 2.5), (PARKED, 0.5), (Condition.of(12, 3, 8, "operating"), 3)):
        deck(condition, solver)
        assert (deck.folder / "foils/root.dat").read_text() == f"-180 0 {drag}\n"


def test_the_start_suits_the_turbine_without_a_tuning_to_read(deck):
    def start(wind_speed, **keys):
        return deck(Condition.of(wind_speed, 1, 8, "operating"), **keys)("elasto.dat", "RotSpeed BlPitch(2)").split()

    # The NREL 5 MW's steady states (Jonkman et al., 2009).
    for wind_speed, speed, pitch in ((8, 9.16, 0), (12, 12.1, 3.83), (18, 12.1, 14.92), (24, 12.1, 22.35)):
        assert list(map(float, start(wind_speed))) == pytest.approx([speed, pitch], abs=0.7)
    large = {"ElastoDyn": {"TipRad": 120, "TowerHt": 148}}
    assert 6 < float(start(18, keywords=large)[0]) < 8
    table = [{"wind_speed": 20, "rotor_speed": 10, "pitch": 16}, {"wind_speed": 10, "rotor_speed": 8, "pitch": 0}]
    assert start(15, initial_state=table) == ["9", "8"]


@pytest.mark.parametrize(("radius", "hub"), [(63, 90), (121, 150), (40, 140), (80, 90)])
@pytest.mark.parametrize("points", [None, 3, 8, 15])
def test_the_wind_grid_covers_rotor_and_tower(deck, radius, hub, points):
    keywords = {"ElastoDyn": {"TipRad": radius, "TowerHt": hub - 2.4}}
    read = deck(OPERATING, keywords=keywords, wind_grid={"points": points})
    width, height, rows = map(float, read("wind.inp", "GridWidth GridHeight NumGrid_Z").split())
    top = hub + min(width, height) / 2
    assert width > 2.2 * radius and top > hub + 1.09 * radius and 0 < top - height < hub - radius
    assert top - height > height / (rows - 1) or top - height < 0.2


def test_channels_go_to_their_modules(deck, model):
    wanted = {
        "elasto.dat": ["TipDxc1", "-TwHt1MLxt", "PtfmPitch", "RootMyb3", "TwrBsMxt", "YawBrTAxp", "GenSpeed"],
        "aero.dat": ["RtAeroFxh", "B1N3Alpha"],
        "control/servo.dat": ["GenTq", "GenPwr", "BlPitchC1"],
        "inflow.dat": ["Wind1VelY", "Wind1VelX"],
        "sea.dat": ["Wave1Elv2", "Wave1Elev"],
        "hydro.dat": ["HydroFxi", "M1N1FDxi", "B1WvsFxi"],
        "sub.dat": ["M1N1MKye", "IntfFXss", "-ReactMYss", "-ReactMXss"],
    }
    deck(OPERATING, channels=[channel for channels in wanted.values() for channel in channels])
    for name, channels in wanted.items():
        assert [(deck.folder / name).read_text().count(f'"{channel}"') for channel in channels] == [1] * len(channels)


def test_every_run_writes_clearance_torsion_and_the_loads_of_the_shaft_and_the_yaw_bearing(deck):
    deck(OPERATING)
    written = set(re.findall(r'"(\w+)"', (deck.folder / "elasto.dat").read_text()))
    assert written >= {"TipClrnc1", "TipClrnc3", "RootMzb1", "TwrBsMzt", "RotTorq", "LSSTipMys", "LSSTipMzs"}
    assert written >= {"YawBrMxp", "YawBrMyp", "YawBrMzp"}
    assert '"-ReactMZss"' in (deck.folder / "sub.dat").read_text()


def test_beamdyn_gives_the_root_loads(deck):
    deck(OPERATING, keywords={"OpenFAST": {"CompElast": 2}}, channel="B2TipTDxr")
    assert re.findall(r'"(\w+)"', (deck.folder / "beam.dat").read_text())[-3:] == ["RootMyr", "RootMzr", "TipTDxr"]
    assert "RootMyb1" not in (deck.folder / "elasto.dat").read_text()


def test_a_model_saved_on_windows(deck, model, tmp_path):
    before = keys_of(openfast_of(model))
    (model / "foils").rename(tmp_path / "Shared Foils é")
    replace_in(model / "aero.dat", "foils/", "..\\shared foils é\\")
    replace_in(model / "main.fst", "control/servo.dat", ".\\Control\\SERVO.DAT")
    (model / "sea.dat").write_text((model / "sea.dat").read_text(), encoding="utf-16")
    (model / "elasto.dat").write_bytes((model / "elasto.dat").read_bytes().replace(b"\n", b"\r\n"))
    assert keys_of(openfast_of(model)) == before

    aero = (model / "aero.dat").read_text().replace("a comment", "30°")
    (model / "aero.dat").write_bytes(aero.encode("cp1252"))
    assert deck(OPERATING)("sea.dat", "WaveHs") == "2.5"
    written = (deck.folder / "aero.dat").read_bytes()
    assert b"30\xb0" in written
    foils = re.findall(r'"(.*(?:root|tip).dat)"', written.decode("latin-1"))
    assert len(foils) == 2 and all((deck.folder / name).resolve().is_relative_to(deck.folder) for name in foils)
    assert (deck.folder / foils[1]).with_name("tip_coords.txt").exists()
    assert b"\n" not in (deck.folder / "elasto.dat").read_bytes().replace(b"\r\n", b"")


def test_inflowwind_in_another_folder_finds_the_run_s_wind(deck, model, tmp_path):
    (model / "inflow.dat").rename(tmp_path / "inflow.dat")
    replace_in(model / "main.fst", "inflow.dat", "../inflow.dat")
    named = deck(OPERATING)("inflow.dat", "FileName_BTS").strip('"')
    assert (next(deck.folder.rglob("inflow.dat")).parent / named).resolve() == deck.folder / "wind.bts"


def test_the_model_is_never_overwritten(model):
    before = (model / "sea.dat").read_text()
    with pytest.raises(WindtailError, match="would overwrite the model"):
        openfast_of(model).write_deck(run_of(PARKED), model)
    assert (model / "sea.dat").read_text() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"keywords": {"ElastoDyn": {"Azimut": 1}}}, "ElastoDyn.Azimut: elasto.dat has no keyword.*are: Azimuth"),
        ({"keywords": {"Elasto": {"Azimuth": 1}}}, r"no module 'Elasto' \(is it ElastoDyn"),
        ({"keywords": {"MoorDyn": {"dtM": 1}}}, "does not use MoorDyn"),
        ({"keywords": {"TurbSim": {"Scale": 1}}}, "no keyword 'Scale'"),
        ({"keywords": {"OpenFAST": {"TMax": 1}}}, "use simulation.duration"),
        ({"keywords": {"ElastoDyn": {"Azimuth": "1\n2"}}}, "cannot be"),
        ({"keywords": {"ElastoDyn": {"TwrFile": "none.dat"}}}, r"elasto.dat, line \d+: TwrFile names 'none.dat'"),
        ({"keywords": {"ElastoDyn": {"BldFile2": "none.dat"}}}, "names 'none.dat'"),
        ({"overrides": [{"where": {"hs": 19}, "keywords": {"SeaState": {"Hs": 1}}}]}, "no keyword 'Hs'"),
        ({"keywords": {"ElastoDyn": {"BlPitch(2)": 80}}}, r"turn from BlPitch\(2\) = 80 to PitNeut\(2\) = 90"),
        ({"keywords": {"SeaState": {"WaveTMax": 600}}}, "the sea would repeat"),
        ({"wind_grid": {"width": 100}}, "at least the rotor's 126 m"),
        ({"wind_grid": {"height": 200}}, "reaches the ground"),
        ({"wind_grid": {"height": 145, "points": 7}}, "give the tower no wind"),
        ({"channel": "TowerBaseMoment"}, "belongs to no module.*nearest are: TwrBs"),
        ({"channel": "FairTen1"}, "comes from MoorDyn, which the model does not use"),
        ({"version": "v4.0.5"}, "laid out for OpenFAST 5, but solver.version is version 4.0.5"),
        ({"version": "latest"}, "a version such as"),
        ({"model": "sea.dat"}, "not OpenFAST's main input file"),
        ({"keywords": {"OpenFAST": {"CompSeaSt": 0}}, "simulation": {"second_order": True}}, "has no sea"),
    ],
)
def test_mistakes_are_explained_when_the_solver_is_made(model, change, message):
    with pytest.raises(WindtailError, match=message):
        openfast_of(model, **change)


def test_a_keyword_template_that_is_not_one(model):
    (model / "parked.j2").write_text("RotSpeed = 0\n")
    with pytest.raises(WindtailError, match=r"parked.j2: 'RotSpeed = 0' should be \[Module\]"):
        openfast_of(model, templates={"parked": "parked.j2"})


def test_notices_tell_of_a_wrong_hub_height_and_a_missing_sea(model):
    solver = openfast_of(model, turbine=FIFTEEN_MW, keywords={"OpenFAST": {"CompSeaSt": 0, "CompHydro": 0}})
    warnings = " ".join(notice.text for notice in solver.notices() if notice.level == "warning")
    assert "the model's hub is at 90 m" in warnings and "the model has no sea" in warnings
    assert not [notice for notice in openfast_of(model).notices() if notice.level == "warning"]


def test_the_reference_deck_starts_near_its_steady_states(deck, reference):
    solver = openfast_of(reference / "openfast/oc3-monopile")
    for wind_speed, expected in ((8, [9.16, 0]), (12, [12.1, 3.83]), (18, [12.1, 14.92]), (24, [12.1, 22.35])):
        read = deck(Condition.of(wind_speed, 1, 8, "operating"), solver)
        assert list(map(float, read("ElastoDyn.dat", "RotSpeed BlPitch(1)").split())) == pytest.approx(
            expected, abs=0.4
        )


def test_a_floater_in_the_layout_of_version_3_5(deck, reference):
    solver = openfast_of(reference / "openfast", turbine=FIFTEEN_MW, model=SEMI_35)
    read = deck(Condition.of(18, 4, 9, "operating"), solver)
    assert read("*HydroDyn.dat", "WaveMod WaveHs WaveTp WaveSeed(1) WaveTMax") == "2 4 9 22 800"
    assert read("*_ElastoDyn.dat", "RotSpeed") == "7.56"
    assert solver.water_depth == 200
    assert {"PtfmPitch", "FairTen3"} <= set(
        re.findall(r"\w+", "".join(p.read_text() for p in deck.folder.glob("*Dyn.dat")))
    )
    assert len(list(deck.folder.glob("HydroData/*"))) == 7
    read = deck(PARKED, solver)
    assert (read("*AeroDyn15.dat", "WakeMod AFAeroMod"), read("*_ElastoDyn.dat", "BlPitch(1)")) == ("0 1", "90")
    with pytest.raises(WindtailError, match=r"OpenFAST 3\.5 has no wave stretching"):
        openfast_of(reference / "openfast", {"stretching": "vertical"}, model=SEMI_35)


def test_a_monopile_in_two_folders_in_the_layout_of_version_4(deck, reference):
    read = deck(PARKED, openfast_of(reference / "openfast", turbine=FIFTEEN_MW, model=MONOPILE_4))
    assert (read("*SeaState.dat", "WaveHs WaveTp"), read("*AeroDyn15.dat", "Wake_Mod UA_Mod")) == ("8 12", "0 0")
    assert "-ReactMYss" in next(deck.folder.glob("*SubDyn.dat")).read_text()
    assert (deck.folder / read("main.fst", "InflowFile").strip('"')).resolve().is_relative_to(deck.folder)
    assert len(list(deck.folder.rglob("*_Polar_*"))) == len(list(deck.folder.rglob("*_Coords.txt"))) == 50


def add_keywords(path, **values):
    lines = "".join(f"{value} {keyword} - a comment\n" for keyword, value in values.items())
    replace_in(path, "tests\n", f"tests\n{lines}")


def test_a_parked_tower_has_drag_if_aerodyn_knows_its_shape(model, deck):
    add_keywords(model / "aero.dat", TwrAero=False, NumTwrNds=0)
    assert deck(PARKED)("aero.dat", "TwrAero") == "False"
    replace_in(model / "aero.dat", "0 NumTwrNds", "12 NumTwrNds")
    assert deck(PARKED)("aero.dat", "TwrAero") == "True"


def test_the_waves_have_random_amplitudes(model, deck):
    add_keywords(model / "sea.dat", WaveNDAmp=False)
    assert deck(OPERATING)("sea.dat", "WaveNDAmp") == "True"


def test_the_radiation_s_step_follows_an_overridden_time_step(model, deck):
    add_keywords(model / "hydro.dat", RdtnMod=1, RdtnDT=0.0125)
    overrides = [{"where": {"state": "parked"}, "keywords": {"OpenFAST": {"DT": 0.005}}}]
    assert deck(PARKED, overrides=overrides)("hydro.dat", "RdtnDT") == '"DEFAULT"'
    assert deck(OPERATING, overrides=overrides)("hydro.dat", "RdtnDT") == "0.0125"


@pytest.mark.parametrize(("channel", "expected"), [("WindHubVelX", '1 "ES20.8E3"'), ("-ReactMYss", '4 "ES10.3E2"')])
def test_a_long_channel_name_gets_the_text_output_and_no_other_key(model, deck, channel, expected):
    add_keywords(model / "main.fst", OutFmt='"ES10.3E2"')
    assert deck(PARKED, channel=channel)("main.fst", "OutFileFmt OutFmt") == expected
    assert keys_of(openfast_of(model, channel=channel)) == keys_of(openfast_of(model))
