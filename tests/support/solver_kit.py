"""Small studies, and a model that has the keywords of OpenFAST 5 but little else."""

import os
import struct
from pathlib import Path

import numpy as np
import pytest

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.solvers.base import RunDirectory
from windtail.solvers.openfast.installed import Installation
from windtail.solvers.registry import make_solver

OUTPUTS = Path(__file__).parents[1] / "data" / "outputs"
OPERATING = Condition.of(12, 2.5, 8, "operating")
PARKED = Condition.of(34, 8, 12, "parked")
CALM = Condition.of(0, 0, 10, "parked")
CONDITIONS = {"operating": OPERATING, "parked": PARKED, "calm": CALM}
LINEAR = {"stretching": "none", "second_order": False}
IDENTITY = {"openfast": "5.0.0", "turbsim": "5.0.0", "controller": "c0ffee"}
FIVE_MW = {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25}
FIFTEEN_MW = {"hub_height": 150, "cut_in": 3, "rated": 10.6, "cut_out": 25}


def study_of(folder, solver, simulation=None, channel="TwrBsMyt", turbine=FIVE_MW):
    study = {
        "name": "test",
        "site": "site14",
        "turbine": turbine,
        "solver": solver,
        "simulation": simulation or {},
        "responses": {"load": {"channel": channel}},
        "methods": {"adaptive": {}},
    }
    return Study.model_validate(study, context={"folder": folder})


def solver_of(*arguments, **keys):
    return make_solver(study_of(*arguments, **keys))


def openfast_of(folder, simulation=None, channel="TwrBsMyt", turbine=FIVE_MW, **keys):
    return solver_of(folder, {"kind": "openfast", "model": "main.fst", **keys}, simulation, channel, turbine)


def require_setup(release="5.0"):
    """Skip the test unless `windtail setup` has installed this OpenFAST, and ROSCO."""
    installation = Installation(release)
    if not (installation.openfast.is_dir() and installation.rosco.is_dir()):
        pytest.skip(f"this needs `windtail setup --openfast {release}`")


def real_monopile(reference):
    """The folder of the OC3 monopile's deck, for a slow test that starts OpenFAST."""
    require_setup()
    return reference / "openfast/oc3-monopile"


def run_of(condition):
    return Run(condition, 11, 22)


def directory_in(folder, timeout=300, **environment):
    folder.mkdir(parents=True, exist_ok=True)
    return RunDirectory(folder, {**os.environ, **environment}, timeout)


def keys_of(solver, identity=IDENTITY):
    return {name: solver.fingerprint(condition, identity) for name, condition in CONDITIONS.items()}


def changed(before, after):
    return {name for name in before if before[name] != after[name]}


def replace_in(path, old, new):
    data = path.read_bytes()
    assert old.encode() in data
    path.write_bytes(data.replace(old.encode(), new.encode()))


def add_keywords(path, settings):
    """Add `Keyword=value` words to a file of the small model, below its title."""
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join([*lines[:2], *_file(settings).splitlines(keepends=True)[2:], *lines[2:]]))


def value_in(path, keyword):
    """A keyword's value, found without windtail's reader."""
    (words,) = (
        words for line in path.read_bytes().decode("latin-1").split("\n")[2:] if keyword in (words := line.split())[1:2]
    )
    return words[0]


def outb(kind, names, units, start, step, values):
    """The bytes of a binary output of one of OpenFAST's four kinds. `values` has a row for each channel."""
    width = 20 if kind == 4 else 10
    samples = values.shape[1]
    scale = (65535 / np.ptp(values, axis=1)).astype("<f4")
    offset = (-32768 - scale * values.min(axis=1)).astype("<f4")
    ticks_per_second = 131071 / (step * (samples - 1))
    clock = (ticks_per_second, -65536 - ticks_per_second * start) if kind == 1 else (start, step)
    packed = np.rint(values.T * scale + offset).clip(-32768, 32767).astype("<i2")
    return b"".join(
        [
            struct.pack("<hh", kind, width) if kind == 4 else struct.pack("<h", kind),
            struct.pack("<iidd", len(names), samples, *clock),
            b"" if kind == 3 else scale.tobytes() + offset.tobytes(),
            struct.pack("<i", 4) + b"test",
            "".join(text.ljust(width) for text in ["Time", *names, "(s)", *(f"({u})" for u in units)]).encode(),
            np.rint(np.linspace(-65536, 65535, samples)).astype("<i4").tobytes() if kind == 1 else b"",
            values.T.astype("<f8").tobytes() if kind == 3 else packed.tobytes(),
        ]
    )


def _file(settings, channels=None, tail=""):
    """`settings` is `Keyword=value` words."""
    lines = ["------ input file ------", "A model for tests"]
    lines += [
        f"{value:>12}   {keyword}  - a comment" for keyword, value in (word.split("=") for word in settings.split())
    ]
    lines += [tail] if tail else []
    if channels is not None:
        lines += ["   OutList  - channels follow", *(f'"{name}"' for name in channels), "END of the list"]
    return "\n".join(lines) + "\n"


def _three(keyword, value):
    return " ".join(f"{keyword}({blade})={value}" for blade in (1, 2, 3))


MODEL = {
    "main.fst": _file(
        """TMax=10 DT=0.0125 ModCoupling=3 CompElast=1 CompInflow=1 CompAero=2 CompServo=1 CompSeaSt=1 CompHydro=1
        CompSub=1 CompMooring=0 WtrDpth=20 EDFile="elasto.dat" BDBldFile(1)="beam.dat" BDBldFile(2)="beam.dat"
        BDBldFile(3)="beam.dat" InflowFile="inflow.dat" AeroFile="aero.dat" ServoFile="control/servo.dat"
        SeaStFile="sea.dat" HydroFile="hydro.dat" SubFile="sub.dat" MooringFile="unused" ChkptTime=9999.9
        DT_Out="default" TStart=5 OutFileFmt=2 Linearize=True WrVTK=0"""
    ),
    "elasto.dat": _file(
        f"""GenDOF=True PtfmSgDOF=True {_three("BlPitch", 0)} Azimuth=0 RotSpeed=12.1 NacYaw=0 NumBl=3 TipRad=63
        OverHang=-5.0191 ShftTilt=-5 Twr2Shft=1.96256 TowerHt=87.6 TowerBsHt=10 GBRatio=97
        {_three("BldFile", '"blade.dat"')} TwrFile="tower.dat" """,
        ["RotSpeed, Azimuth"],
    ),
    "beam.dat": _file('BldFile="blade.dat"', []),
    "blade.dat": _file("AdjBlMs=1"),
    "tower.dat": _file("AdjTwMa=1", tail="0.0 5590.87\n1.0 2536.27"),
    "inflow.dat": _file(
        """WindType=3 PropagationDir=0 NWindVel=0 WindVxiList=0 WindVyiList=0 WindVziList=0 HWindSpeed=8
        Filename_Uni="steps.wnd" FileName_BTS="old.bts" """,
        [],
    ),
    "aero.dat": _file(
        'Wake_Mod=1 DBEMT_Mod=2 UA_Mod=3 ADBlFile(1)="blade.dat" NumAFfiles=2 AFNames="foils/root.dat"',
        [],
        tail='"foils/tip.dat"',
    ),
    "foils/root.dat": "! a cylinder\n0 NumCoords ! none\n-180 0 0.5\n",
    "foils/tip.dat": '! an airfoil\n@"tip_coords.txt" NumCoords ! shape\n-180 0 0.02\n',
    "foils/tip_coords.txt": "2 NumCoords\n0.25 0\n1 0\n",
    "control/servo.dat": _file(
        f"""PCMode=5 TPCOn=0 {_three("PitNeut", 0)} {_three("TPitManS", 9999.9)} VSContrl=5 GenModel=2 GenTiStr=True
        TimGenOn=0 TimGenOf=9999.9 SIG_SlPc=0 SIG_SySp=0 SIG_RtTq=0 SIG_PORt=0 HSSBrMode=0 YCMode=0 YawNeut=0
        DLL_FileName="libcontrol.so" DLL_InFile="control.in" """,
        [],
    ),
    "control/libcontrol.so": "a library",
    "control/control.in": '! tuning\n1 ! LoggingLevel - log\n2 ! WE_Mode - wind\n"cp.txt" ! PerfFileName - table\n',
    "control/cp.txt": "0.48\n",
    "sea.dat": _file(
        """WtrDpth="default" WaveMod=1 WaveStMod=0 WaveTMax=100 WaveDT=0.25 WaveHs=1 WaveTp=5 WavePkShp=DEFAULT
        WvLowCOff=0.2 WvHiCOff=3 WaveDir=0 WaveSeed(1)=1 WaveSeed(2)=2 WvDiffQTF=False WvSumQTF=False CurrMod=0
        CurrSSV0=0 CurrSSDir="DEFAULT" MCFD=0 OutSwtch=1 NWaveElev=0 WaveElevxi=0 WaveElevyi=0""",
        [],
    ),
    "hydro.dat": _file('PotMod=1 PotFile="hull/body" DiffQTF=0', []),
    "hull/body.1": "1 2 3\n",
    "hull/body.hst": "4 5 6\n",
    "sub.dat": _file("NReact=1", [], tail='1 1 1 1 1 1 1 "soil.txt"'),
    "soil.txt": "1e9 Kxx\n",
}


def write_model(folder):
    for name, text in MODEL.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder
