"""The winds, seas, tides, currents and pitch rates of the design load cases: the site's, the class's or the study's."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from windtail.config.dlc import DesignLoadCase, DlcSettings
from windtail.config.load_cases import LoadCase
from windtail.config.missing_keys import TURBULENCE, MissingKey
from windtail.config.simulation import intensity
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.methods.base import Problem
from windtail.metocean import iec
from windtail.metocean.contours import reliability_index
from windtail.metocean.iec import HOUR_PER_THREE_HOURS, STILL_WATER, Sea

_IDLING_UP_TO = 0.7  # of the 50-year wind
_CALMEST = 0.5  # m/s
_YEARS = {"1-year": 1, "50-year": 50, "ESS-1": 1, "ESS-50": 50}
_LEVELS = {
    "normal": MissingKey(
        "methods.dlc.water_levels.normal", "[-1.5, 1.5]", "m, the lowest and the highest tide; [0, 0] if there is none"
    ),
    "extreme": MissingKey(
        "methods.dlc.water_levels.extreme", "[-2.5, 3]", "m, the tides with the 50-year surges; [0, 0] if there is none"
    ),
}
_CURRENTS = {
    "normal": MissingKey("methods.dlc.currents.normal", "0.5", "m/s at the surface; 0 if there is none"),
    "1-year": MissingKey("methods.dlc.currents.one_year", "0.9", "m/s, once in a year; 0 if there is none"),
    "50-year": MissingKey("methods.dlc.currents.fifty_year", "1.2", "m/s, once in 50 years; 0 if there is none"),
}
_EMERGENCY_RATE = MissingKey("methods.dlc.pitch_rates.emergency", "8", "deg/s, after a grid loss or an emergency stop")
_NORMAL_RATE = MissingKey("methods.dlc.pitch_rates.normal", "2", "deg/s, in a normal stop")


class DesignBasis:
    """Wind speeds are means at the hub. They, their standard deviations and currents are in m/s, and levels in m."""

    def __init__(self, problem: Problem, settings: DlcSettings) -> None:
        self._problem, self.settings = problem, settings
        self.climate, self.turbine, self.simulation = problem.climate, problem.study.turbine, problem.study.simulation
        self.wind_source = settings.extreme_wind or ("class" if self.turbine.wind_class else "site")
        if self.wind_source == "class" and not self.turbine.wind_class:
            raise WindtailError("methods.dlc.extreme_wind is class, so turbine.wind_class is needed: I, II or III")

    def duration(self, case: DesignLoadCase) -> float:
        return float(case.duration or self.simulation.duration)

    def extreme_wind(self, years: int) -> float:
        """The ten-minute mean at the hub that recurs once in 1 or 50 years."""
        if self.wind_source == "site":
            self._require_tail("extreme wind", "give turbine.wind_class, or methods.dlc.extreme_wind in m/s")
            return self.site_extreme_wind(years)
        given = self.wind_source
        reference = iec.REFERENCE_WIND[str(self.turbine.wind_class)] if given == "class" else given
        return reference * (iec.ONE_YEAR_PER_REFERENCE if years == 1 else 1)

    def site_extreme_wind(self, years: int) -> float:
        return round(float(self.climate.wind_at(reliability_index(years))), 2) / iec.HOUR_PER_TEN_MINUTES

    @cached_property
    def annual_mean_wind(self) -> float:
        """Vave: 0.2 Vref of the class, or else the integral of the site's P(V > v) over v."""
        if self.turbine.wind_class and self.wind_source != "site":
            return iec.MEAN_PER_REFERENCE * iec.REFERENCE_WIND[self.turbine.wind_class]
        winds = np.linspace(0, 150, 3001)
        return round(float(np.trapezoid(self.climate.wind_sf(winds), winds)) / (1 - self.climate.absent_share), 2)

    @property
    def rotor_diameter(self) -> float:
        if not (diameter := self.turbine.rotor_diameter or self._problem.rotor_diameter):
            raise WindtailError("its gust depends on the rotor's size, so give turbine.rotor_diameter")
        return diameter

    def winds(self, case: DesignLoadCase) -> dict[float, float]:
        """The standard deviation of the wind model at each of the case's mean wind speeds, which rise."""
        winds = {}
        for given in case.wind_speed:
            if given in _YEARS:
                speed, sigma = iec.ewm_for_run(self.extreme_wind(_YEARS[str(given)]), self.duration(case))
                speed = round(speed, 2)
                winds[speed] = sigma if case.wind_model == "EWM" else self._sigma(case, speed)
            else:
                speeds = self._named_speeds(given, case.wind_step) if isinstance(given, str) else [given]
                winds |= {speed: self._sigma(case, speed) for speed in (round(speed, 6) for speed in speeds)}
        if isinstance(case.turbulence, float):
            winds = {speed: case.turbulence * speed for speed in winds}
        return dict(sorted(winds.items()))

    def _named_speeds(self, word: str, step: float) -> list[float]:
        cut_in, rated, cut_out = self.turbine.cut_in, self.turbine.rated, self.turbine.cut_out
        operating = [*np.arange(cut_in, cut_out - step / 4, step).tolist(), rated, cut_out]
        if word == "operating":
            speeds = operating
        elif word == "idling":
            first = cut_out + step / 2
            above = np.arange(first, max(_IDLING_UP_TO * self.extreme_wind(50), first) + 1e-6, step).tolist()
            speeds = [2 * cut_in / 3, *operating * (self.turbine.availability < 1), *above]
        else:
            offsets = {"cut-in": -np.inf, "rated-2": -2, "rated": 0, "rated+2": 2, "cut-out": np.inf}
            return [max(min(rated + offsets[word], cut_out), cut_in, _CALMEST)]
        return [
            round(speed, 2) if speed not in (cut_in, rated, cut_out) else speed for speed in speeds if speed >= _CALMEST
        ]

    def _sigma(self, case: DesignLoadCase, speed: float) -> float:
        turbulence = case.turbulence or self.simulation.turbulence
        normal = speed * intensity(turbulence, speed)
        if case.wind_model == "ETM":
            reference = iec.reference_intensity(15 * intensity(turbulence, 15))
            return max(iec.etm_sigma(speed, reference, self.annual_mean_wind), normal)
        return iec.EWM_INTENSITY * speed if case.wind_model == "EWM" else normal

    def shear(self, case: DesignLoadCase) -> float:
        if case.shear is not None:
            return case.shear
        if case.wind_model == "EWM":
            return iec.EWM_SHEAR
        offshore_or_given = self.is_offshore or "shear" in self.simulation.model_fields_set
        return self.simulation.shear if offshore_or_given else iec.SHEAR_ON_LAND

    def seas(self, case: DesignLoadCase, wind_speed: float) -> list[Sea]:
        """The case's sea at a wind speed, with each of its periods."""
        if case.hs is not None:
            return [Sea(case.hs, tp) for tp in case.tp] if case.hs and case.tp else [STILL_WATER]
        seas = self.sea_state(case.sea_state, wind_speed, case.seas)
        return list(dict.fromkeys([Sea(seas[len(seas) // 2].hs, tp) for tp in case.tp] if case.tp else seas))

    def sea_state(self, name: str, wind_speed: float, count: int) -> list[Sea]:
        if (own := self._own_sea_state(name, wind_speed)) is not None:
            return own
        if name == "none" or not self.is_offshore:
            return [STILL_WATER]
        if not self.climate.has_waves:
            raise WindtailError(
                f"site '{self.climate.name}' has no waves, so give its {name} too under methods.dlc.sea_states"
            )
        if name == "NSS":
            return iec.normal_seas(self.climate, wind_speed, count)
        self._require_tail(name, "give it under methods.dlc.sea_states")
        if name == "SSS":
            return iec.severe_seas(self.climate, wind_speed, count)
        return iec.extreme_seas(self.climate, _YEARS[name], count)

    def sea_table(self, name: str) -> list[LoadCase] | None:
        """The study's own table of a sea state that depends on the wind."""
        return {"NSS": self.settings.sea_states.normal, "SSS": self.settings.sea_states.severe}.get(name)

    def is_own(self, name: str) -> bool:
        return self._own_sea_state(name, self.turbine.rated) is not None

    def has_waves(self, case: DesignLoadCase) -> bool:
        return case.hs > 0 if case.hs is not None else self.is_offshore and case.sea_state != "none"

    @cached_property
    def is_offshore(self) -> bool:
        return self.climate.has_waves or any(map(self.is_own, ("NSS", "SSS", "ESS-1", "ESS-50")))

    def _own_sea_state(self, name: str, wind_speed: float) -> list[Sea] | None:
        given = self.settings.sea_states
        factor = HOUR_PER_THREE_HOURS if given.hours == 3 and name != "NSS" else 1
        if extreme := {"ESS-1": given.one_year, "ESS-50": given.fifty_year}.get(name):
            return [Sea(round(factor * extreme.hs, 3), tp) for tp in extreme.tp]
        if not (rows := self.sea_table(name)):
            return None
        winds = sorted({row.wind_speed for row in rows})
        ordered = sorted((row.wind_speed, row.tp or STILL_WATER.tp, factor * row.hs) for row in rows)
        # The shortest period at one wind speed leads to the shortest at the next, and so on.
        curves = np.array(ordered).reshape(len(winds), -1, 3).transpose(1, 2, 0)
        return [Sea(*(round(float(np.interp(wind_speed, winds, y)), 3) for y in (hs, tp))) for _, tp, hs in curves]

    def water_levels(self, case: DesignLoadCase) -> list[float]:
        if not isinstance(case.water_level, str):
            return case.water_level
        given = self.settings.water_levels
        ends = {"mean": None, "normal": given.normal, "extreme": given.extreme or given.normal}[case.water_level]
        return list(dict.fromkeys([self.simulation.water_level or 0.0, *(ends or ())]))

    def current(self, case: DesignLoadCase) -> float | None:
        """None leaves the model its own current, whose profile a speed could not describe."""
        if not isinstance(case.current, str):
            return case.current
        given = self.settings.currents
        falling = [given.fifty_year, given.one_year, given.normal, self.simulation.current, self._usual_current]
        choices = [0.0] if case.current == "none" else falling[("50-year", "1-year", "normal").index(case.current) :]
        return next((speed for speed in choices if speed is not None), None)

    @cached_property
    def _usual_current(self) -> float | None:
        """0, unless the model has a current of its own."""
        ordinary = Condition.of(self.turbine.rated, 1, 10, "operating")
        try:
            return None if self._problem.settings.values(ordinary)["current"] > 0 else 0.0
        except WindtailError:  # a command's templates may need settings that only the cases give
            return 0.0

    def pitch_rate(self, case: DesignLoadCase) -> float:
        """In degrees a second. In a study that lacks it, and so does not start, the example stands in."""
        return float(self.known_pitch_rate(case) or _key_of_pitch_rate(case).example)

    def known_pitch_rate(self, case: DesignLoadCase) -> float | None:
        return case.pitch_rate or (self._problem.stop_pitch_rate if case.event == "normal stop" else None)

    def missing_keys(self, case: DesignLoadCase) -> Iterator[MissingKey]:
        """What the case needs that neither the study nor the model gives."""
        solver = self._problem.study.solver
        is_given = case.turbulence or "turbulence" in self.simulation.model_fields_set
        if solver and solver.kind != "builtin" and case.wind_model not in ("EWM", "ECD") and not is_given:
            yield TURBULENCE
        if case.event != "none" and not self.known_pitch_rate(case):
            yield _key_of_pitch_rate(case)
        if self._has_tides(case):
            if case.water_level in ("normal", "extreme") and not getattr(self.settings.water_levels, case.water_level):
                yield _LEVELS[case.water_level]
            if self._lacks_current(case):
                yield _CURRENTS[str(case.current)]

    def _lacks_current(self, case: DesignLoadCase) -> bool:
        given = self.settings.currents
        has_usual = self.simulation.current is not None or self._usual_current is None
        lacking = {
            "normal": given.normal is None and not has_usual,
            "1-year": given.one_year is None,
            "50-year": given.fifty_year is None,
        }
        return lacking.get(str(case.current), False)

    def _has_tides(self, case: DesignLoadCase) -> bool:
        return self.has_waves(case) and "water_level" not in self._problem.settings.lacking

    def _require_tail(self, what: str, advice: str) -> None:
        if not self.climate.has_tail:
            raise WindtailError(
                f"the scatter table of site '{self.climate.name}' has no tail, and so no {what}: {advice}"
            )


def _key_of_pitch_rate(case: DesignLoadCase) -> MissingKey:
    return _NORMAL_RATE if case.event == "normal stop" else _EMERGENCY_RATE
