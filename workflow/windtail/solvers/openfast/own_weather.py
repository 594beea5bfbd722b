"""The wind and the sea that a deck asks of TurbSim and SeaState, for windtail to make in their place."""

import math
import posixpath
from collections.abc import Mapping

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.metocean.synthesis import Grid, JonswapSea, KaimalWind, usual_peak_shape
from windtail.solvers.input_files import decode, encode
from windtail.solvers.openfast.decks import Deck, Decks
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.run_folder import MAIN_FILE
from windtail.solvers.weather_files import SHORTEST_RECORD, WAVE_FILE

_DEFAULT = ("default",)
_WIND_CHOICES = {
    "TurbModel": ("ieckai",),
    "IECstandard": ("1-ed3", "1", "3"),
    "IEC_WindType": ("ntm",),
    "ScaleIEC": ("0",),
    "WindProfileType": ("pl",),
    "SCMod1": ("default", "iec"),
    **dict.fromkeys(("SCMod2", "SCMod3"), ("default", "none")),
    "InCDec1": _DEFAULT,
}
_WIND_NUMBERS = ("IECturbc", "PLExp", "URef")


def _refusal(module: str, keyword: str, value: str, wanted: str) -> WindtailError:
    return WindtailError(
        f"{module}'s {keyword} is {value or 'missing'}, but windtail's own wind and waves, which `subset`, `guided` "
        f"and `solver.weather: windtail` use, need it to be {wanted}"
    )


def weather_of(deck: Deck, decks: Decks, condition: Condition) -> tuple[KaimalWind | None, JonswapSea | None]:
    modules, turbsim = deck.main.modules, deck.turbsim.modules["TurbSim"] if deck.turbsim else None
    wind = None if condition.timeline.has_gust else _wind_of(modules.get("InflowWind"), turbsim, condition.wind_speed)
    sea = _sea_of(modules.get(decks.model.aliases.get("SeaState", "SeaState")))
    if condition.noise and not deck.is_trial:
        _check_records(wind, sea, decks.simulation.whole.end)
    return wind, sea


def _wind_of(inflow: DeckFile | None, turbsim: DeckFile | None, wind_speed: float) -> KaimalWind | None:
    """None in still air and in steady wind, which have no noise."""
    if turbsim is None:
        if inflow and wind_speed > 0 and inflow.word("WindType") != "1":
            raise _refusal("InflowWind", "WindType", inflow.word("WindType"), "left to windtail, with FileName_BTS")
        return None
    for keyword, choices in _WIND_CHOICES.items():
        if (value := turbsim.word(keyword)).lower() not in choices:
            raise _refusal("TurbSim", keyword, value, choices[0].upper())
    for keyword in _WIND_NUMBERS:
        if not turbsim.numbers(keyword):
            raise _refusal("TurbSim", keyword, turbsim.word(keyword), "a number")
    number = turbsim.number
    counts = int(number("NumGrid_Y")), int(number("NumGrid_Z"))
    grid = Grid(*counts, number("GridWidth"), number("GridHeight"), number("HubHt"), turbsim.flag("WrADTWR"))
    speed = number("URef") * (grid.hub_height / number("RefHt")) ** number("PLExp")
    clock = max(number("AnalysisTime"), number("UsableTime", 0)), number("TimeStep")
    angles = number("VFlowAng"), number("HFlowAng")
    return KaimalWind(grid, speed, speed * number("IECturbc") / 100, number("PLExp"), *clock, *angles)


def _sea_of(sea: DeckFile | None) -> JonswapSea | None:
    """None without waves."""
    if sea is None or sea.word("WaveMod") == "0":
        return None
    for keyword, wanted in {"WaveMod": 2, "WaveDirMod": 0, "ConstWaveMod": 0}.items():
        if keyword in sea and sea.number(keyword, math.nan) != wanted:
            raise _refusal("SeaState", keyword, sea.word(keyword), str(wanted))
    hs, tp, cutoffs = sea.number("WaveHs"), sea.number("WaveTp"), (sea.number("WvLowCOff"), sea.number("WvHiCOff"))
    peak_shape = sea.number("WavePkShp", usual_peak_shape(hs, tp))
    return JonswapSea(hs, tp, peak_shape, math.ceil(sea.number("WaveTMax")), sea.number("WaveDT"), cutoffs)


def _check_records(wind: KaimalWind | None, sea: JonswapSea | None, whole_run: float) -> None:
    """Refuse a record that was cut to the length of a short run, which would lack the slow gusts of a whole one."""
    for weather, keyword, variable in (wind, "TurbSim's AnalysisTime", "wind"), (sea, "SeaState's WaveTMax", "wave"):
        if weather and weather.record < min(whole_run, SHORTEST_RECORD):
            raise WindtailError(
                f"{keyword} is {weather.record:g} s in the short runs, which need the record of a whole run: "
                f"leave it to windtail, or set it to {{{{ {variable}_record }}}}"
            )


def reading_waves(files: Mapping[str, bytes], sea: JonswapSea, seconds: float) -> dict[str, bytes]:
    """The sea's file of a run folder, changed to read its elevation from `WAVE_FILE`, which has so many seconds."""
    main = DeckFile(decode(files[MAIN_FILE]), MAIN_FILE)
    name = posixpath.normpath(main.word("SeaStFile") or main.word("HydroFile"))
    stem = posixpath.relpath(f"/{WAVE_FILE}", f"/{posixpath.dirname(name)}").removesuffix(".Elev")
    samples = sea.samples_in(seconds)
    # SeaState rounds the number of steps up, and would pad the series if the step were a hair short.
    # It reads the file's times in single precision, and the last must not come before WaveTMax.
    values = {
        "WaveMod": "5",
        "WvKinFile": f'"{stem}"',
        "WaveTMax": str(sea.record) if seconds >= sea.record else f"{samples * sea.step - 0.002:.3f}",
        "WaveDT": f"{sea.step + 1e-12:.15g}",
    }
    file = DeckFile(decode(files[name]), name)
    for keyword, value in values.items():
        file = file.with_value(keyword, value)
    return {name: encode(file.text)}
