"""Starting a parked turbine or a floater from the position that its loads give it.

OpenFAST starts a tower straight. Gravity and the storm then act as a step, and with no rotor to damp it the tower rings
for minutes. A floater that starts at the origin swings about its offset for even longer. So the run's first seconds are
simulated once beforehand, and the mean position in them is its start.
"""

import math
import posixpath
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from windtail.core.errors import RunFailed, WindtailError
from windtail.solvers.input_files import decode, encode, read_input
from windtail.solvers.logs import LOG
from windtail.solvers.openfast.files.deckfile import TOKEN, DeckFile, Edit, normal, to_number
from windtail.solvers.openfast.files.run_folder import MAIN_FILE, SETTLING_FILE, SETTLING_OUTPUT
from windtail.solvers.openfast.files.tables import cell, rows_below
from windtail.solvers.outputs import read_output

SETTLE_COMMAND = [sys.executable, "-m", "windtail", "settle"]
SETTLING_SECONDS = 30.0  # with Hann's window, under 1 % of an oscillation above 0.12 Hz stays in the mean
FLOATER_SETTLING_SECONDS = 100.0
_AVERAGED_SECONDS = 50.0  # at the settling run's end, by when a damped floater has arrived
_DRIFT_DAMPING = 0.11  # 1/s; 70 % of critical for a period of 120 s and an added mass of half the displacement
_WATER_DENSITY = 1025.0
# Each is both an initial condition and an output channel of ElastoDyn, in the same unit.
_DEGREES_OF_FREEDOM = {
    "TTDspFA": ("TwFADOF1", "TwFADOF2"),
    "TTDspSS": ("TwSSDOF1", "TwSSDOF2"),
    "PtfmSurge": ("PtfmSgDOF",),
    "PtfmSway": ("PtfmSwDOF",),
    "PtfmHeave": ("PtfmHvDOF",),
    "PtfmRoll": ("PtfmRDOF",),
    "PtfmPitch": ("PtfmPDOF",),
    "PtfmYaw": ("PtfmYDOF",),
}
_TILT_CHANNELS = ("Q_TFA2", "YawBrFzp")
_TILT_FREEDOMS = ("TwFADOF1", "TwFADOF2", "PtfmSgDOF", "PtfmPDOF")
SHORTEST_TILTED_TRANSIENT = 40.0  # s; a record that starts sooner would hold the pile's vibration
_PIVOT = 1 / 6  # of the tower's length: about how far below its base the pile turns
_LEAST_GIVE = 0.1  # of the top's motion that the platform's pitch makes; a jacket is stiffer, and must not be tilted
_GRAVITY = 9.81


def free_displacements(elastodyn: DeckFile) -> list[str]:
    return [
        name for name, flags in _DEGREES_OF_FREEDOM.items() if name in elastodyn and any(map(elastodyn.flag, flags))
    ]


def sets_a_displacement(edits: Iterable[Edit]) -> bool:
    """Whether ElastoDyn's edits choose the start themselves, as a free decay does."""
    names = {normal(name) for name in _DEGREES_OF_FREEDOM}
    return any(normal(edit.keyword).rstrip("?") in names for edit in edits)


def _channels(elastodyn: DeckFile) -> list[str]:
    tilts = all(map(elastodyn.flag, _TILT_FREEDOMS))
    return [*free_displacements(elastodyn), *(_TILT_CHANNELS if tilts else ())]


def settling_seconds(floats: bool) -> float:
    return FLOATER_SETTLING_SECONDS if floats else SETTLING_SECONDS


def settling_files(files: Mapping[str, bytes], floats: bool, is_second_order: bool) -> dict[str, bytes]:
    """The files by which the settling run differs from the run that `files` describe."""
    main = DeckFile(decode(files[MAIN_FILE]), MAIN_FILE)
    changed: dict[str, DeckFile] = {}

    def file(keyword: str) -> DeckFile:
        name = posixpath.normpath(main.word(keyword))
        return changed.get(keyword) or DeckFile(decode(files[name]), name)

    changed["EDFile"] = file("EDFile").with_channels(_channels(file("EDFile")))
    if is_second_order or floats:  # its kinematics hardly move the mean position, and take long to make
        sea = "SeaStFile" if "SeaStFile" in main else "HydroFile"
        changed[sea] = file(sea).with_value("WvDiffQTF", "False").with_value("WvSumQTF", "False")
    if floats and main.number("CompHydro", 0):
        changed["HydroFile"] = _with_damped_drift(file("HydroFile"), file("EDFile"))
    step = main.number("DT_Out", main.number("DT"))
    end = min(main.number("TMax"), step * math.ceil(settling_seconds(floats) / step - 1e-6))
    values = {keyword: f'"{each.name}.settle"' for keyword, each in changed.items()}
    for keyword, value in (values | {"TMax": f"{end:.15g}", "TStart": "0", "OutFileFmt": "4"}).items():
        main = main.with_value(keyword, value)
    return {SETTLING_FILE: encode(main.text), **{f"{each.name}.settle": encode(each.text) for each in changed.values()}}


def _with_damped_drift(hydrodyn: DeckFile, elastodyn: DeckFile) -> DeckFile:
    """HydroDyn's file with a linear damping that brings surge and sway to rest without a swing."""
    if "AddBLin" not in hydrodyn:
        return hydrodyn
    mass = max(_WATER_DENSITY * sum(hydrodyn.numbers("PtfmVol0")), elastodyn.number("PtfmMass", 0))
    first = hydrodyn.entry("AddBLin").line
    diagonal = ((first + axis, list(TOKEN.finditer(hydrodyn.lines[first + axis]))[axis]) for axis in (0, 1))
    return hydrodyn.with_spans(
        (line, *word.span(), f"{(to_number(word[0]) or 0) + _DRIFT_DAMPING * mass:.6g}") for line, word in diagonal
    )


def start_from_settled(folder: Path, tilt: bool = False) -> dict[str, float]:
    """Write the settling run's mean displacements into the run's ElastoDyn file, and return them."""
    if not (folder / SETTLING_OUTPUT).is_file():
        raise WindtailError(
            f"{folder} has no {SETTLING_OUTPUT}: run OpenFAST on {SETTLING_FILE} in a deck that has one first"
        )
    series = read_output(folder / SETTLING_OUTPUT)
    path = folder / DeckFile(decode(read_input(folder / MAIN_FILE)), MAIN_FILE).word("EDFile")
    elastodyn = DeckFile(decode(read_input(path)), path.name)
    averaged = int((series.time >= series.time[-1] - _AVERAGED_SECONDS).sum())
    window = np.r_[np.zeros(len(series.time) - averaged), np.hanning(averaged + 2)[1:-1]]
    means = {name: float(np.average(series[name], weights=window)) for name in _channels(elastodyn)}
    if not np.isfinite(list(means.values())).all():
        return {}  # the run itself then diverges too, and is refused with the time and the channel
    start = {name: means[name] for name in free_displacements(elastodyn)}
    if tilt and start != means and foundation_gives(series["PtfmPitch"], series["TTDspFA"], elastodyn):
        tower = path.parent / elastodyn.word("TwrFile")
        start |= tilted_start(means, elastodyn, DeckFile(decode(read_input(tower)), tower.name))
    for name, value in start.items():
        elastodyn = elastodyn.with_value(name, f"{value:.6g}")
    path.write_bytes(encode(elastodyn.text))
    return start


def settle_in_job(folder: Path, tilt: bool) -> None:
    """What `SETTLE_COMMAND` does, without another process. The settling run's warnings are not those of the run."""
    try:
        start_from_settled(folder, tilt)
    except WindtailError as error:
        raise RunFailed(f"the settling run: {error}") from None
    (folder / LOG).rename(folder / "settle.log")


def foundation_gives(pitch: np.ndarray, top: np.ndarray, elastodyn: DeckFile) -> bool:
    """Whether the foundation bends enough, by how the platform's pitch and the tower's top swing."""
    return bool(np.radians(pitch).std() * _length(elastodyn) > _LEAST_GIVE * top.std())


def tilted_start(means: Mapping[str, float], elastodyn: DeckFile, tower: DeckFile) -> dict[str, float]:
    """A start for a monopile's tower that leaves its blades and its first mode at rest.

    The rotor's overhang bends the tower in its second fore-aft mode too, but ElastoDyn starts only the first. The rotor
    would then start at the wrong tilt, which sets the blades ringing edgewise. Tilting the platform makes up for it.
    That bends the pile, whose vibration is gone in seconds.

    The result has the displacements that differ from their means, so that two things are as in the mean position: the
    slope at the tower's top, and the displacement of the masses weighted by the first mode.
    """
    rows, length = rows_below(tower, "HtFract", int(tower.number("NTwInpSt"))), _length(elastodyn)
    if len(rows) < 2:
        return {}
    height, density = (np.array([cell(row, column) for row in rows]) for column in (0, 1))
    first, second = (
        np.polynomial.Polynomial([0, 0, *(tower.number(f"TwFAM{mode}Sh({power})") for power in range(2, 7))])
        for mode in (1, 2)
    )
    tilt = np.polynomial.Polynomial([_PIVOT * length, length])
    mode = 0.75 * first(height) + 0.25 * height  # the pile makes about a quarter of the first mode
    mass = density * length * tower.number("AdjTwMa", 1)
    top_mass = abs(means["YawBrFzp"]) * 1e3 / _GRAVITY

    def measures(shape: np.polynomial.Polynomial) -> list[float]:
        return [shape.deriv()(1), np.trapezoid(mass * mode * shape(height), height) + top_mass * shape(1)]

    amplitude = means["Q_TFA2"]
    angle, bend = np.linalg.solve(np.transpose([measures(tilt), measures(first)]), measures(amplitude * second))
    return {
        "PtfmPitch": means["PtfmPitch"] + math.degrees(angle),
        "PtfmSurge": means["PtfmSurge"] + angle * _PIVOT * length,
        "TTDspFA": means["TTDspFA"] - amplitude + bend,
    }


def _length(elastodyn: DeckFile) -> float:
    return elastodyn.number("TowerHt") - elastodyn.number("TowerBsHt")
