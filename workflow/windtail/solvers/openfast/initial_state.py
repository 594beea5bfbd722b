"""The rotor speed and pitch from which an operating run starts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from windtail.config.solvers import InitialState
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.model import OpenfastModel

RPM = 30 / math.pi
_USUAL_TIP_SPEED = 85.0
# Degrees of pitch for each m/s of sqrt(U^2 - rated^2). The NREL 5 MW and IEA 15 MW follow it within 2 degrees.
_PITCH_SLOPE = 1.05


@dataclass(frozen=True)
class Schedule:
    wind_speed: tuple[float, ...]
    rotor_speed: tuple[float, ...]
    pitch: tuple[float, ...]
    source: str
    is_estimate: bool = False

    def at(self, wind_speed: float) -> dict[str, float]:
        columns = {"rotor_speed": self.rotor_speed, "pitch": self.pitch}
        return {
            name: round(float(np.interp(wind_speed, self.wind_speed, column)), 2) for name, column in columns.items()
        }


def start_schedule(model: OpenfastModel, rated_wind: float, given: Sequence[InitialState]) -> Schedule:
    if given:
        rows = sorted((row.wind_speed, row.rotor_speed, row.pitch) for row in given)
        wind, speed, pitch = zip(*rows, strict=True)
        return Schedule(wind, speed, pitch, "solver.initial_state")
    return _from_rosco(model) or _estimate(model, rated_wind)


def rosco_wind_speeds(model: OpenfastModel) -> tuple[float, float, float] | None:
    """Cut-in, rated and cut-out, which ROSCO's tuning spans with one wind speed for each gain above rated."""
    controller = model.modules.get("Controller")
    if controller is None:
        return None
    wind, angles = controller.numbers("WE_FOPoles_v"), controller.numbers("PC_GS_angles")
    if not angles or len(wind) != 2 * len(angles) or wind != sorted(wind):
        return None
    return wind[0], wind[len(angles) - 1], wind[-1]


def rosco_stop_pitch_rate(model: OpenfastModel) -> float | None:
    """The degrees a second of ROSCO's shutdown, if that is switched on and has one rate throughout."""
    if not model.switch("Controller", "SD_Mode"):
        return None
    rates = set(model.modules["Controller"].numbers("SD_MaxPitchRate"))
    return round(math.degrees(max(rates)), 3) if len(rates) == 1 and max(rates) > 0 else None


def _from_rosco(model: OpenfastModel) -> Schedule | None:
    if rosco_wind_speeds(model) is None or not (rated := _controller_rated_speed(model)):
        return None
    controller = model.modules["Controller"]
    wind, angles = np.array(controller.numbers("WE_FOPoles_v")), controller.numbers("PC_GS_angles")
    slowest = controller.number("VS_MinOMSpd", 0) / model.switch("ElastoDyn", "GBRatio") * RPM
    speed = np.clip(controller.number("VS_TSRopt", 8) * wind / model.rotor_radius * RPM, slowest, rated)
    speed[len(angles) :] = rated
    pitch = np.concatenate([np.full(len(angles), controller.number("PC_FinePit", 0)), angles])
    pitch = np.degrees(np.maximum(pitch, _lowest_pitch(controller, wind)))
    return Schedule(tuple(wind.tolist()), tuple(speed.tolist()), tuple(pitch.tolist()), controller.name)


def _lowest_pitch(controller: DeckFile, wind: np.ndarray) -> np.ndarray:
    speeds, pitches = controller.numbers("PS_WindSpeeds"), controller.numbers("PS_BldPitchMin")
    if controller.number("PS_Mode", 0) and speeds and len(speeds) == len(pitches):
        return np.interp(wind, speeds, pitches)
    return np.full(len(wind), -math.inf)


def _controller_rated_speed(model: OpenfastModel) -> float:
    """The controller's rated rotor speed in rpm, or 0 if no file states it."""
    simple_control = model.switch("ServoDyn", "VS_RtGnSp") if model.switch("ServoDyn", "VSContrl") == 1 else 0
    generator = (
        model.switch("Controller", "PC_RefSpd") * RPM or simple_control or model.switch("ServoDyn", "GenSpd_Dem")
    )
    return generator / model.modules["ElastoDyn"].number("GBRatio")


def _estimate(model: OpenfastModel, rated_wind: float) -> Schedule:
    """A typical schedule for the controller's rated speed, or the model's initial one, if its tip speed is likely."""
    candidates = (_controller_rated_speed(model), model.switch("ElastoDyn", "RotSpeed"))
    likely = (speed for speed in candidates if 65 <= speed / RPM * model.rotor_radius <= 120)
    rated = next(likely, _USUAL_TIP_SPEED / model.rotor_radius * RPM)
    wind = rated_wind * np.arange(0, 5, 0.025)
    speed = rated * np.clip(wind / rated_wind, 0.5, 1)
    pitch = _PITCH_SLOPE * np.sqrt(np.maximum(wind**2 - rated_wind**2, 0))
    source = f"a rated speed of {rated:.3g} rpm and a typical pitch curve"
    return Schedule(tuple(wind.tolist()), tuple(speed.tolist()), tuple(pitch.tolist()), source, is_estimate=True)
