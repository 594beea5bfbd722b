"""The settings that a finished deck really has, read back from its keywords.

The study's keywords, overrides and templates are applied after a case's settings, and could undo them unnoticed.
"""

import cmath
import math
from collections.abc import Callable, Collection
from typing import NamedTuple

from windtail.solvers.openfast.model import OpenfastModel


class _Reading(NamedTuple):
    value: float
    """NaN if the keywords give no such number."""
    keywords: str


def _turbulence(deck: OpenfastModel) -> _Reading:
    turbsim = deck.modules.get("TurbSim")
    if turbsim is None:
        return _Reading(math.nan, "InflowWind's WindType and FileName_BTS")
    takes_intensity = turbsim.word("TurbModel").upper() in ("IECKAI", "IECVKM")
    percent = turbsim.number("IECturbc", math.nan) if takes_intensity else math.nan
    return _Reading(percent / 100, "TurbSim's IECturbc and TurbModel")


def _shear(deck: OpenfastModel) -> _Reading:
    turbsim = deck.modules.get("TurbSim")
    if turbsim is None:
        steady = deck.switch("InflowWind", "WindType") == 1
        return _Reading(deck.switch("InflowWind", "PLExp") if steady else math.nan, "InflowWind's WindType and PLExp")
    power_law = turbsim.word("WindProfileType").upper() in ("PL", "IEC", "DEFAULT")
    exponent = turbsim.number("PLExp", math.nan) if power_law else math.nan
    return _Reading(exponent, "TurbSim's PLExp and WindProfileType")


def _from_wind(deck: OpenfastModel, heading: float) -> float:
    """A heading, less the wind's. InflowWind's angle turns the other way."""
    return math.remainder(heading + deck.switch("InflowWind", "PropagationDir"), 360)


def _yaw_error(deck: OpenfastModel) -> _Reading:
    yaw = deck.switch("ElastoDyn", "NacYaw")
    can_turn = deck.modules["ElastoDyn"].flag("YawDOF") and "ServoDyn" in deck.modules
    turns = can_turn and (deck.switch("ServoDyn", "YCMode") or deck.switch("ServoDyn", "YawNeut") != yaw)
    keywords = "ElastoDyn's NacYaw, ServoDyn's YawNeut and YCMode, and InflowWind's PropagationDir"
    return _Reading(math.nan if turns else _from_wind(deck, yaw), keywords)


def _wave_direction(deck: OpenfastModel) -> _Reading:
    heading = "CurrSSDir" if deck.sea and deck.sea.word("WaveMod") == "0" else "WaveDir"
    direction = _from_wind(deck, deck.sea.number(heading, math.nan)) if deck.sea else 0
    return _Reading(direction, f"SeaState's {heading} and InflowWind's PropagationDir")


def _current(deck: OpenfastModel) -> _Reading:
    sea, keywords = deck.sea, "SeaState's CurrMod, CurrSSV0, CurrNSV0 and CurrDIV"
    if sea is None or sea.number("CurrMod", 0) != 1:
        return _Reading(math.nan if sea and sea.number("CurrMod", 0) else 0, keywords)
    parts = {"CurrSSV0": "CurrSSDir", "CurrNSV0": "CurrNSDir", "CurrDIV": "CurrDIDir"}
    velocity = sum(
        cmath.rect(sea.number(speed, 0), math.radians(sea.number(heading, sea.number("WaveDir", 0))))
        for speed, heading in parts.items()
    )
    return _Reading(abs(velocity), keywords)


def _readers(model: OpenfastModel) -> dict[str, Callable[[OpenfastModel], _Reading]]:
    return {
        "turbulence": _turbulence,
        "shear": _shear,
        "yaw_error": _yaw_error,
        "wave_direction": _wave_direction,
        "water_level": lambda deck: _Reading(deck.still_water_level - model.still_water_level, "MSL2SWL"),
        "current": _current,
    }


def settings_of(model: OpenfastModel, names: Collection[str]) -> dict[str, float]:
    """The values that the user's model has for these settings; NaN where it has no single one."""
    return {name: read(model).value for name, read in _readers(model).items() if name in names}


def why_not_in_deck(name: str, value: float, deck: OpenfastModel, model: OpenfastModel) -> str:
    """Why a run's deck does not have this setting; empty if it has. `deck` holds the run's files, TurbSim's too."""
    if name in ("wave_direction", "water_level", "current") and model.sea is None:
        return f"{model.path.name} has no sea" if value else ""
    if name == "water_level" and deck.switch("HydroDyn", "PotMod") == 1 and deck.still_water_level:
        return "OpenFAST allows no other water level with potential flow (HydroDyn's PotMod 1)"
    found, keywords = _readers(model)[name](deck)
    if abs(math.remainder(found - value, 360)) < 1e-6:
        return ""
    has = "another" if math.isnan(found) else f"{found:g}"
    return (
        f"the study's keywords, overrides or templates give the deck {has}: see {keywords}. "
        f"Leave those to windtail, or write them with {{{{ {name} }}}}"
    )
