"""Which runs a change repeats."""

import pickle
import re
import shutil

import pytest

from tests.support.solver_kit import (
    IDENTITY,
    LINEAR,
    OPERATING,
    PARKED,
    changed,
    keys_of,
    openfast_of,
    replace_in,
    run_of,
    study_of,
)
from windtail.core.conditions import Length, RunKind
from windtail.core.paths import TEMPLATES

NONE = set()
EVERY = {"operating", "parked", "calm"}
WINDY = {"operating", "parked"}


def test_the_fingerprints_are_pinned(model):
    """Stored runs are found by them: a new value here, as from an edit to templates/, loses every user's runs."""
    assert keys_of(openfast_of(model)) == {
        "operating": "6dfeddb154b69276d45331b187faf872",
        "parked": "e1ae78af883a0048d51e43691de7973f",
        "calm": "22cc684f565623e8b196a4f00f71d7cb",
    }
    assert keys_of(openfast_of(model, LINEAR)) == {
        "operating": "760b1759afd0d6b4d06026eb949c4e2f",
        "parked": "88d9fccf7254aae27f72bdbaec37564a",
        "calm": "22cc684f565623e8b196a4f00f71d7cb",
    }


def test_runs_of_another_length_have_the_keys_of_such_a_study_and_need_no_file(model):
    study = study_of(model, {"kind": "openfast", "model": "main.fst"})
    solver, expected = openfast_of(model), keys_of(openfast_of(model, {"transient": 30, "duration": 3600}))
    shutil.rmtree(model)
    assert keys_of(solver.for_runs_of(study.of_kind(RunKind(Length(30, 3600))))) == expected != keys_of(solver)


@pytest.mark.parametrize(
    ("name", "old", "new", "affected"),
    [
        ("tower.dat", "5590.87", "5590.88", EVERY),
        ("blade.dat", " 1 ", " 1.1 ", EVERY),
        ("foils/root.dat", "0.5", "0.6", EVERY),
        ("foils/tip.dat", "0.02", "0.03", EVERY),
        ("foils/tip_coords.txt", "0.25", "0.3", EVERY),
        ("hull/body.hst", "4", "5", EVERY),
        ("soil.txt", "1e9", "2e9", EVERY),
        ("main.fst", "0.0125", "0.01", EVERY),
        ("control/control.in", "2 !", "1 !", {"operating"}),
        ("control/cp.txt", "0.48", "0.47", {"operating"}),
        ("aero.dat", "3   UA_Mod", "4   UA_Mod", {"operating"}),
        ("foils/root.dat", "! a cylinder", "! a round root\n! of steel", NONE),
        ("foils/root.dat", "! none", "! no shape is given", NONE),
        ("control/control.in", "! tuning", "! tuned on 2 May", NONE),
        ("control/control.in", "- wind", "- the wind estimator", NONE),
        ("control/control.in", "! tuning", "! 1 ! WE_Mode", {"operating"}),  # ROSCO reads this line too
        ("inflow.dat", "8   HWindSpeed", "9   HWindSpeed", NONE),
        ("beam.dat", "blade.dat", "tower.dat", NONE),
        ("sea.dat", "a comment", "another comment", NONE),
        ("main.fst", "10   TMax", "2000.0   TMax", NONE),
        ("main.fst", "A model for tests", "Another title", NONE),
        ("inflow.dat", "steps.wnd", "/elsewhere/other.wnd", NONE),
        ("elasto.dat", '"RotSpeed, Azimuth"', '"TipDxc1"\n"OoPDefl1"', NONE),
        ("elasto.dat", "\n", "\r\n", NONE),
        ("foils/tip.dat", "\n", "\r\n", NONE),
    ],
)
def test_an_edit_to_the_model(model, name, old, new, affected):
    before = keys_of(openfast_of(model))
    replace_in(model / name, old, new)
    assert changed(before, keys_of(openfast_of(model))) == affected


@pytest.mark.parametrize(
    ("change", "affected"),
    [
        ({"channel": "TipDxc1", "channels": ["RtAeroFxh"]}, NONE),
        ({"openfast": "/opt/other/openfast", "controller": "rosco"}, NONE),
        ({"keywords": {"ElastoDyn": {"TipRad": 63.0}}, "wave_record": 660}, NONE),
        ({"simulation": {"time_step": 0.0125, "second_order": True, "limit_breaking": False}}, NONE),
        ({"turbine": {"hub_height": 90, "cut_in": 4, "rated": 11.4, "cut_out": 24, "availability": 0.9}}, NONE),
        ({"simulation": {"time_step": 0.01}}, EVERY),
        ({"simulation": {"duration": 300}}, EVERY),
        ({"simulation": {"duration": 560, "transient": 100}}, EVERY),
        ({"simulation": {"turbulence": "A"}}, WINDY),
        ({"simulation": {"second_order": False}}, WINDY),
        ({"wind_grid": {"points": 15}}, WINDY),
        ({"keywords": {"TurbSim": {"ScaleIEC": 1}}}, WINDY),
        ({"initial_state": [{"wind_speed": 12, "rotor_speed": 12, "pitch": 5}]}, {"operating"}),
        ({"overrides": [{"where": {"hs": [5, 20]}, "keywords": {"OpenFAST": {"DT": 0.005}}}]}, {"parked"}),
        ({"overrides": [{"where": {"state": "operating"}, "keywords": {"Tower": {"AdjTwMa": 2}}}]}, {"operating"}),
    ],
)
def test_a_setting(model, change, affected):
    assert changed(keys_of(openfast_of(model)), keys_of(openfast_of(model, **change))) == affected


@pytest.mark.parametrize(("part", "affected"), [("openfast", EVERY), ("turbsim", WINDY), ("controller", {"operating"})])
def test_what_is_installed(model, part, affected):
    solver = openfast_of(model)
    assert changed(keys_of(solver), keys_of(solver, IDENTITY | {part: "other"})) == affected


def test_an_edit_to_the_parked_template(model):
    before = keys_of(openfast_of(model))
    template = shutil.copy(TEMPLATES / "parked.ini.j2", model / "mine.j2")
    replace_in(template, "[ElastoDyn]", "# a comment {# and another #}\n[ElastoDyn]")
    assert keys_of(openfast_of(model, templates={"parked": "mine.j2"})) == before
    replace_in(template, "feather = 90", "feather = 85")
    assert changed(before, keys_of(openfast_of(model, templates={"parked": "mine.j2"}))) == {"parked", "calm"}


def test_a_template_that_computes_with_a_seed(model):
    def keys(angle):
        value = f"{{{{ {angle} if wind_seed < 100 else 0 }}}}"
        return keys_of(openfast_of(model, keywords={"ElastoDyn": {"Azimuth": value}}))

    assert changed(keys(30), keys(60)) == EVERY


def test_moving_renaming_and_stray_files_change_nothing(model, tmp_path):
    before = keys_of(openfast_of(model))
    moved = shutil.copytree(model, tmp_path / "another place", copy_function=shutil.copy)
    (moved / "tower.dat").rename(tmp_path / "outside.dat")
    replace_in(moved / "elasto.dat", "tower.dat", str(tmp_path / "outside.dat"))
    (moved / "results").mkdir()
    for name in (
        "main.outb",
        "old.bts",
        "wind.bts",
        "steps.wnd",
        "unused",
        "hull/body.out",
        "study.yaml",
        "results/a",
        "x.j2",
    ):
        (moved / name).write_text("{{ stray")
    assert keys_of(openfast_of(moved)) == before


@pytest.mark.parametrize("line", ['"PATH" ! Gains - of my own', "gains=PATH", "gain table: PATH", 'gain table: "PATH"'])
def test_a_file_named_by_absolute_path_in_an_unknown_way_is_held(model, tmp_path, line):
    table = tmp_path / "gains.tbl"
    table.write_text("1")
    replace_in(model / "control/control.in", "! tuning", line.replace("PATH", str(table)))
    solver = openfast_of(model)
    table.write_text("2")
    assert changed(keys_of(solver), keys_of(openfast_of(model))) == {"operating"}
    solver.write_deck(run_of(OPERATING), tmp_path / "run")
    named = re.match(line.replace("PATH", "(.*)"), (tmp_path / "run/control/control.in").read_text())[1]
    assert not named.startswith("/")
    assert (tmp_path / "run/control" / named).read_text() == "1"


def test_extra_inputs_are_hashed_and_copied(model, tmp_path):
    (model / "control/wpdata.100").write_text("1")
    solver = openfast_of(model, inputs=["control/wpdata.100"])
    (model / "control/wpdata.100").write_text("2")
    assert changed(keys_of(solver), keys_of(openfast_of(model, inputs=["control/wpdata.100"]))) == EVERY
    solver.write_deck(run_of(OPERATING), tmp_path / "run")
    assert (tmp_path / "run/control/wpdata.100").read_text() == "1"


def test_a_pickled_solver_needs_none_of_its_files(model, tmp_path):
    (model / "stiff.dat").write_text("stiff")
    overrides = [{"where": {"hs": [7.5, 8.5]}, "keywords": {"ElastoDyn": {"TwrFile": "stiff.dat"}}}]
    solver = openfast_of(model, overrides=overrides)
    frozen = pickle.dumps(solver)
    shutil.rmtree(model)
    assert keys_of(pickle.loads(frozen)) == keys_of(solver)
    assert pickle.dumps(solver).count(b"5590.87") == frozen.count(b"5590.87")
    pickle.loads(frozen).write_deck(run_of(PARKED), tmp_path / "run")
    assert (tmp_path / "run/stiff.dat").read_text() == "stiff"


def test_ingredients_name_what_changed(model):
    before = openfast_of(model).hashed_inputs()
    replace_in(model / "foils/tip.dat", "0.02", "0.03")
    after = openfast_of(model, {"time_step": 0.01}).hashed_inputs()
    assert changed(before, after) == {"foils/tip.dat", "simulation.time_step"}
    assert str(model) not in str(after)


@pytest.mark.parametrize(
    ("name", "keyword", "values", "affected"),
    [
        ("main.fst", "SumPrint", ("True", "False"), NONE),
        ("main.fst", "SttsTime", (1, 10), NONE),
        ("elasto.dat", "NTwGages", (0, 1), NONE),
        ("elasto.dat", "TwrGagNd", (3, 4), EVERY),  # it moves the channel TwHt1MLxt
        ("inflow.dat", "PLExp", (0.1, 0.2), {"calm"}),  # only steady wind reads it
    ],
)
def test_a_keyword_that_cannot_change_a_result_repeats_nothing(model, name, keyword, values, affected):
    text, keys = (model / name).read_text(), []
    for value in values:
        (model / name).write_text(text.replace("tests\n", f"tests\n{value} {keyword} - a comment\n"))
        keys.append(keys_of(openfast_of(model)))
    assert changed(*keys) == affected


@pytest.mark.parametrize("line", ["- gain: {}", "Pitch Kp : {}", "! gain {}"])
def test_all_of_another_controller_s_file_counts(model, line):
    keys = []
    for gain in (0.5, 9):
        (model / "control/control.in").write_text(line.format(gain))
        keys.append(keys_of(openfast_of(model)))
    assert changed(*keys) == {"operating"}


def test_blank_lines_at_the_end_of_a_file_repeat_no_run(model):
    before = keys_of(openfast_of(model))
    for name in ("main.fst", "tower.dat"):
        (model / name).write_text((model / name).read_text() + "\n  \n")
    assert keys_of(openfast_of(model)) == before
