"""How a parked run starts, and which airfoils it has."""

import os
import subprocess
import sys

import numpy as np
import pytest
import yaml

from tests.support.solver_kit import (
    CALM,
    FIVE_MW,
    OPERATING,
    PARKED,
    add_keywords,
    changed,
    directory_in,
    keys_of,
    openfast_of,
    outb,
    replace_in,
    run_of,
    value_in,
)
from windtail.core.errors import RunFailed, WindtailError
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.settling import foundation_gives, tilted_start

SHORT = {"transient": 0, "duration": 40}
TIME = np.arange(601) * 0.05
RINGING = np.array([0.25 * (1 - np.cos(2 * np.pi * 0.17 * TIME)), -0.02 * (1 - np.cos(2 * np.pi * 0.28 * TIME))])
WARNING = "Small angle assumption violated"


@pytest.fixture
def model(model):
    """The small model, with a tower that bends fore and aft and a base that surges."""
    add_keywords(model / "elasto.dat", "TwFADOF1=True TwSSDOF1=False TTDspFA=0 TTDspSS=0.5 PtfmSurge=0")
    return model


@pytest.fixture
def programs(tmp_path):
    """Write scripts that answer as the programs do, and give the environment that has them."""

    def write(settled=RINGING, settling="cp $answers/settle.outb .", run="true"):
        folder = tmp_path / "bin"
        folder.mkdir(exist_ok=True)
        (folder / "settle.outb").write_bytes(outb(3, ["TTDspFA", "PtfmSurge"], ["m", "m"], 0, 0.05, settled))
        (folder / "main.outb").write_bytes(outb(3, ["TwrBsMyt"], ["kN-m"], 0, 1, np.arange(41.0)[None]))
        solve = f'if [ "$1" = settle.fst ]; then {settling}; else {run}; cp $answers/main.outb .; fi'
        for name, work in (("OpenFAST", solve), ("TurbSim", "touch wind.bts")):
            version = f'if [ "$1" = -v ]; then echo " {name}-v5.0.0"; exit; fi'
            (folder / name.lower()).write_text(f"#!/bin/sh\nanswers=$(dirname $0)\n{version}\n{work}\n")
            (folder / name.lower()).chmod(0o755)
        return {"PATH": f"{folder}{os.pathsep}{os.defpath}"}

    return write


def start_in(folder):
    return [float(value_in(folder / "elasto.dat", name)) for name in ("TTDspFA", "PtfmSurge", "TTDspSS")]


def test_the_settling_run_is_the_first_30_s_with_the_free_displacements_as_channels(model, tmp_path):
    folder = tmp_path / "run"
    commands = openfast_of(model).write_deck(run_of(PARKED), folder)
    assert [command[-1] for command in commands] == ["wind.inp", "settle.fst", "--tilt", "main.fst"]
    assert openfast_of(model, SHORT).write_deck(run_of(CALM), tmp_path / "short")[1][-1] == "settle"
    main, settling = ((folder / name).read_text().splitlines() for name in ("main.fst", "settle.fst"))
    differences = [new.split()[:2] for old, new in zip(main, settling, strict=True) if old != new]
    assert differences == [["30", "TMax"], ['"elasto.dat.settle"', "EDFile"], ['"sea.dat.settle"', "SeaStFile"]]
    own, copy = (set((folder / name).read_text().splitlines()) for name in ("elasto.dat", "elasto.dat.settle"))
    assert copy ^ own == {'"TTDspFA"', '"PtfmSurge"'}


def test_the_settling_run_s_output_is_binary_beside_a_run_s_text(model, tmp_path):
    add_keywords(model / "main.fst", 'OutFmt="ES10.3E2"')
    openfast_of(model, channel="WindHubVelX").write_deck(run_of(CALM), tmp_path)
    assert [value_in(tmp_path / name, "OutFileFmt") for name in ("main.fst", "settle.fst")] == ["1", "4"]


@pytest.mark.parametrize(
    ("condition", "keys", "settles"),
    [
        (CALM, {}, True),
        (PARKED, {"keywords": {"ElastoDyn": {"Azimuth": 30}}}, True),
        (PARKED, {"overrides": [{"where": {"hs": 0}, "keywords": {"ElastoDyn": {"TTDspFA": 1}}}]}, True),
        (OPERATING, {}, False),
        (OPERATING, {"keywords": {"OpenFAST": {"CompSub": 0}}}, True),  # it floats
        (PARKED, {"keywords": {"OpenFAST": {"CompSub": 0}}, "simulation": {"transient": 60}}, False),
        (PARKED, {"keywords": {"ElastoDyn": {"TwFADOF1": False, "PtfmSgDOF": False}}}, False),
        (PARKED, {"keywords": {"ElastoDyn": {"TTDspFA": 0}}}, False),
        (PARKED, {"keywords": {"elastodyn": {"ptfmsurge": "{{ hs / 100 }}"}}}, False),
        (CALM, {"overrides": [{"where": {"hs": 0}, "keywords": {"ElastoDyn": {"TTDspFA": 1}}}]}, False),
    ],
)
def test_which_runs_settle(model, tmp_path, condition, keys, settles):
    commands = openfast_of(model, **keys).write_deck(run_of(condition), tmp_path / "run")
    assert (["openfast", "settle.fst"] in commands) == (tmp_path / "run/settle.fst").exists() == settles


def test_a_run_that_settles_has_another_key_than_one_that_starts_straight(model):
    straight = openfast_of(model, keywords={"ElastoDyn": {"TTDspFA": 0}})
    assert changed(keys_of(openfast_of(model)), keys_of(straight)) == {"parked", "calm"}


def test_the_run_starts_from_the_middle_of_the_ringing(model, programs, tmp_path):
    directory = directory_in(tmp_path / "run", **programs(run="cp elasto.dat seen"))
    openfast_of(model, SHORT).simulate(run_of(PARKED), directory)
    assert start_in(directory.folder) == pytest.approx([0.25, -0.02, 0.5], rel=0.002)
    assert (directory.folder / "seen").read_text() == (directory.folder / "elasto.dat").read_text()


def test_a_deck_s_printed_commands_start_the_run_as_a_job_does(model, programs, tmp_path):
    environment = programs(run="cp elasto.dat seen")
    job = directory_in(tmp_path / "job", **environment)
    openfast_of(model, SHORT).simulate(run_of(PARKED), job)

    study = {"name": "test", "site": "site14", "turbine": FIVE_MW, "simulation": SHORT, "methods": {"adaptive": {}}}
    study |= {"solver": {"kind": "openfast", "model": "main.fst"}, "responses": {"load": {"channel": "TwrBsMyt"}}}
    (model / "study.yaml").write_text(yaml.safe_dump(study))
    deck = [sys.executable, "-m", "windtail", "deck", model / "study.yaml", "by hand", "--wind-speed", "34"]
    options = {"cwd": tmp_path, "env": job.environment, "check": True, "capture_output": True, "text": True}
    printed = subprocess.run([*deck, "--hs", "8", "--tp", "12"], **options).stdout
    assert "TTDspFA 0.2" in subprocess.run(["sh", "-c", printed], **options).stdout
    assert (tmp_path / "by hand/seen").read_text() == (job.folder / "seen").read_text()


def test_settling_by_hand_before_the_settling_run_says_what_to_do(tmp_path):
    done = subprocess.run([sys.executable, "-m", "windtail", "settle"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "run OpenFAST on settle.fst" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(("warns", "expected"), [("settling", []), ("run", ["small_angles"])])
def test_only_the_run_s_own_warnings_reach_it(model, programs, tmp_path, warns, expected):
    directory = directory_in(tmp_path / "run", **programs(**{warns: f"echo {WARNING}; cp $answers/settle.outb ."}))
    assert list(openfast_of(model, SHORT).simulate(run_of(PARKED), directory).warnings) == expected
    assert (WARNING in (directory.folder / "settle.log").read_text()) == (warns == "settling")


@pytest.mark.parametrize(
    ("settling", "cause"),
    [
        ("true", "the settling run: .* has no settle.outb"),
        ("echo cut > settle.outb", "the settling run: .*settle.outb"),
        ("cp $answers/main.outb settle.outb", "the settling run: .*TTDspFA"),
        ("echo no licence; exit 3", "exited with status 3: no licence"),
    ],
)
def test_a_settling_run_that_fails_fails_only_its_run(model, programs, tmp_path, settling, cause):
    directory = directory_in(tmp_path / "run", **programs(settling=settling))
    with pytest.raises(RunFailed, match=cause):
        openfast_of(model, SHORT).simulate(run_of(PARKED), directory)
    assert not (directory.folder / "main.outb").exists()


def test_a_settling_run_that_diverges_leaves_the_start_alone(model, programs, tmp_path):
    settled = RINGING.copy()
    settled[0, 300:] = np.nan
    with np.errstate(invalid="ignore"):
        directory = directory_in(tmp_path / "run", **programs(settled))
    openfast_of(model, SHORT).simulate(run_of(PARKED), directory)
    assert start_in(directory.folder) == [0, 0, 0.5]


def test_the_trial_tries_the_settling_run_for_a_second(model, programs, tmp_path):
    solver = openfast_of(model)
    solver.check([run_of(PARKED)], directory_in(tmp_path / "sound", **programs()), trial=True)
    assert [value_in(tmp_path / "sound/trial-1" / name, "TMax") for name in ("settle.fst", "main.fst")] == ["1", "1"]
    with pytest.raises(WindtailError, match=r"a trial run .* failed: the settling run"):
        solver.check([run_of(PARKED)], directory_in(tmp_path / "broken", **programs(settling="true")), trial=True)


def parked_with(**keywords):
    return {"overrides": [{"where": {"state": "parked"}, "keywords": keywords}]}


@pytest.mark.parametrize(
    ("condition", "keys", "airfoils"),
    [
        (PARKED, {}, "0"),
        (PARKED, {"simulation": {"yaw_error": 0}}, "0"),
        (PARKED, {"simulation": {"yaw_error": -8}}, "3"),
        (PARKED, {"simulation": {"yaw_error": 180}}, "3"),
        (CALM, {"simulation": {"yaw_error": 30}}, "0"),
        (PARKED.with_settings({"yaw_error": 30}), {}, "3"),
        (PARKED.with_settings({"yaw_error": 0}), {"simulation": {"yaw_error": 30}}, "0"),
        (PARKED, {"keywords": {"ElastoDyn": {"NacYaw": 30}}}, "3"),
        (PARKED, {"keywords": {"ElastoDyn": {"NacYaw": "{{ wind_speed - 4 }}"}}}, "3"),
        (PARKED, {"keywords": {"InflowWind": {"PropagationDir": 30}}}, "3"),
        (PARKED, {"keywords": {"InflowWind": {"PropagationDir": 30}}, "simulation": {"yaw_error": 0}}, "0"),
        (PARKED, parked_with(ElastoDyn={"NacYaw": 30}), "3"),
        (PARKED, parked_with(InflowWind={"PropagationDir": 30}), "3"),
        (PARKED, parked_with(InflowWind={"PropagationDir": 30}, ElastoDyn={"NacYaw": 330}), "0"),
        (PARKED, {"simulation": {"yaw_error": 30}, "keywords": {"AeroDyn": {"UA_Mod": 0}}}, "0"),
    ],
)
def test_only_a_yawed_rotor_keeps_the_model_s_dynamic_stall(model, tmp_path, condition, keys, airfoils):
    openfast_of(model, **keys).write_deck(run_of(condition), tmp_path)
    assert [value_in(tmp_path / "aero.dat", name) for name in ("UA_Mod", "Wake_Mod")] == [airfoils, "0"]


@pytest.mark.parametrize(("yaw_error", "airfoils"), [(0, "1"), (30, "2")])
def test_so_does_one_of_version_3(model, tmp_path, yaw_error, airfoils):
    replace_in(model / "aero.dat", "3   UA_Mod", "2   AFAeroMod")
    openfast_of(model, {"yaw_error": yaw_error}).write_deck(run_of(PARKED), tmp_path)
    assert value_in(tmp_path / "aero.dat", "AFAeroMod") == airfoils


def test_the_tilted_start_keeps_the_place_and_the_slope_of_a_light_towers_top():
    """The modes are x^2 and 3 x^3 - 2 x^2, with slopes of 2 and 5 at the top of a tower of 120 m."""
    shapes = {1: (1, 0, 0, 0, 0), 2: (-2, 3, 0, 0, 0)}
    lines = ["", "", "2 NTwInpSt - stations", "HtFract TMassDen", "(-) (kg/m)", "0 1e-6", "1 1e-6"]
    lines += [f"{c} TwFAM{mode}Sh({n}) - term" for mode, terms in shapes.items() for n, c in enumerate(terms, 2)]
    tower, elastodyn = (
        DeckFile("\n".join(lines), "tower"),
        DeckFile("\n\n130 TowerHt - m\n10 TowerBsHt - m\n", "elasto"),
    )
    means = {"TTDspFA": -0.4, "Q_TFA2": -0.1, "PtfmPitch": 0, "PtfmSurge": 0, "YawBrFzp": -9000}
    start = tilted_start(means, elastodyn, tower)
    tilt = np.radians(start["PtfmPitch"])
    assert start["PtfmSurge"] + 120 * tilt + start["TTDspFA"] == pytest.approx(-0.4)
    assert tilt + 2 * start["TTDspFA"] / 120 == pytest.approx((2 * -0.3 + 5 * -0.1) / 120)
    assert foundation_gives(0.05 * RINGING[0], RINGING[0], elastodyn) and not foundation_gives(
        0.04 * RINGING[0], RINGING[0], elastodyn
    )
