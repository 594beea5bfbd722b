"""The settings that a finished deck really has, read back from its keywords.

The study's keywords, overrides and templates are applied after a case's settings, and could undo them unnoticed.
"""

import math
from typing import NamedTuple

from windtail.core.conditions import FEATHERED, NEVER, Timeline
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.hull import feels_current, surface_current
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.weather_files import GUST_FILE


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


def _wave_direction(deck: OpenfastModel, sea: DeckFile) -> _Reading:
    heading = "CurrSSDir" if sea.word("WaveMod") == "0" else "WaveDir"
    direction = _from_wind(deck, sea.number(heading, math.nan))
    return _Reading(direction, f"SeaState's {heading} and InflowWind's PropagationDir")


def _current(deck: OpenfastModel, sea: DeckFile) -> _Reading:
    speed = abs(surface_current(sea)) if feels_current(deck) else 0
    return _Reading(speed, "SeaState's CurrMod, CurrSSV0, CurrNSV0 and CurrDIV")


def _readings(deck: OpenfastModel, model: OpenfastModel) -> dict[str, _Reading]:
    readings = {"turbulence": _turbulence(deck), "shear": _shear(deck), "yaw_error": _yaw_error(deck)}
    if deck.sea:
        level = math.nan if _forbids_level(deck) else deck.still_water_level - model.still_water_level
        readings["water_level"] = _Reading(level, "SeaState's MSL2SWL")
        readings |= {"wave_direction": _wave_direction(deck, deck.sea), "current": _current(deck, deck.sea)}
    return readings


def _forbids_level(deck: OpenfastModel) -> bool:
    return deck.switch("HydroDyn", "PotMod") == 1 and deck.still_water_level != 0


def settings_in(deck: OpenfastModel, model: OpenfastModel) -> dict[str, float]:
    """The settings of a run's deck. `model` is the user's, from whose water level the deck's is measured."""
    return {name: reading.value for name, reading in _readings(deck, model).items()}


def why_not_in(deck: OpenfastModel, model: OpenfastModel, setting: str) -> str:
    """Why a run's deck does not have the value that was asked of a setting."""
    readings = _readings(deck, model)
    if setting not in readings:
        return f"{model.path.name} has no sea"
    if setting == "water_level" and _forbids_level(deck):
        return "OpenFAST allows no other water level with potential flow (HydroDyn's PotMod 1)"
    if setting == "current" and not feels_current(deck):
        return (
            "it would load nothing. HydroDyn needs members with drag in the water, or a single potential-flow body "
            "with its drag in AddBQuad"
        )
    found, keywords = readings[setting]
    has = "another" if math.isnan(found) else f"{found:g}"
    return (
        f"the study's keywords, overrides or templates give the deck {has}: see {keywords}. "
        f"Leave those to windtail, or write them with {{{{ {setting} }}}}"
    )


def timeline_refusal_in(deck: OpenfastModel, timeline: Timeline) -> str:
    """Why a run's deck lacks its gust, event or azimuth. One feathering blade is enough, so that others can stick."""
    inflow, elastodyn = deck.modules["InflowWind"], deck.modules["ElastoDyn"]

    def has(module: str, values: dict[str, float]) -> bool:
        return all(math.isclose(deck.switch(module, key), value, abs_tol=1e-6) for key, value in values.items())

    undone = []
    if timeline.has_gust and (inflow.word("WindType"), inflow.word("Filename_Uni")) != ("2", GUST_FILE):
        undone.append("InflowWind's WindType and Filename_Uni")
    if timeline.azimuth is not None and not has("ElastoDyn", {"Azimuth": timeline.azimuth}):
        undone.append("ElastoDyn's Azimuth")
    if timeline.has_event:
        if not elastodyn.flag("GenDOF"):
            return "ElastoDyn's GenDOF is off, so the rotor could not slow down"
        if not (
            deck.modules["ServoDyn"].flag("GenTiStp") and has("ServoDyn", {"TimGenOf": timeline.generator_off_time})
        ):
            undone.append("ServoDyn's GenTiStp and TimGenOf")
        manoeuvre = {"TPitManS": timeline.pitch_time, "PitManRat": timeline.pitch_rate, "BlPitchF": FEATHERED}
        if not any(has("ServoDyn", {f"{key}({n})": value for key, value in manoeuvre.items()}) for n in deck.blades):
            undone.append("ServoDyn's TPitManS, PitManRat and BlPitchF")
    return f"the study's keywords or overrides change {undone[0]}. Leave those to windtail" if undone else ""


def rotor_symmetry_in(deck: OpenfastModel) -> int:
    """The number of blades, or 1 if a run's deck pitches one otherwise than the rest."""

    def pitching(blade: int) -> tuple[float, ...]:
        manoeuvre = ("TPitManS", "PitManRat", "BlPitchF") * (deck.switch("ServoDyn", f"TPitManS({blade})") < NEVER)
        of_servodyn = (deck.switch("ServoDyn", f"{keyword}({blade})") for keyword in ("PitNeut", *manoeuvre))
        return deck.switch("ElastoDyn", f"BlPitch({blade})"), *of_servodyn

    return len(deck.blades) if len(set(map(pitching, deck.blades))) == 1 else 1
