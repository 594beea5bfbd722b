"""A start for a monopile's tower that leaves its blades and its first mode at rest.

The rotor's overhang bends the tower in its second fore-aft mode too, but ElastoDyn starts only the first. The rotor
would then start at the wrong tilt, which sets the blades ringing edgewise. Tilting the platform makes up for it. That
bends the pile, whose vibration is gone in seconds.
"""

import math
from collections.abc import Mapping

import numpy as np

from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.tables import cell, rows_below

CHANNELS = ("Q_TFA2", "YawBrFzp")
FREEDOMS = ("TwFADOF1", "TwFADOF2", "PtfmSgDOF", "PtfmPDOF")
SHORTEST_TRANSIENT = 40.0  # s; a record that starts sooner would hold the pile's vibration
_PIVOT = 1 / 6  # of the tower's length: about how far below its base the pile turns
_LEAST_GIVE = 0.1  # of the top's motion that the platform's pitch makes; a jacket is stiffer, and must not be tilted
_GRAVITY = 9.81


def gives(pitch: np.ndarray, top: np.ndarray, elastodyn: DeckFile) -> bool:
    """Whether the foundation bends enough, by how the platform's pitch and the tower's top swing."""
    return bool(np.radians(pitch).std() * _length(elastodyn) > _LEAST_GIVE * top.std())


def tilted_start(means: Mapping[str, float], elastodyn: DeckFile, tower: DeckFile) -> dict[str, float]:
    """The displacements that differ from their means, so that two things are as in the mean position.

    They are the slope at the tower's top, and the displacement of the masses weighted by the first mode.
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
