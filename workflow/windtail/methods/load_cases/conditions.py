"""The conditions of one design load case, and the runs of each."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from windtail.config.dlc import ONSET, DesignLoadCase
from windtail.core.conditions import NEVER, NO_EVENT, Condition, Length, Timeline
from windtail.core.responses import Response
from windtail.core.runs import seeds
from windtail.core.variables import SettingValue
from windtail.methods.load_cases.design_basis import DesignBasis
from windtail.metocean import iec
from windtail.metocean.iec import Sea, joint_seas

_Settings = dict[str, SettingValue | None]
_RAREST = 1e-12  # of the time


class TimeShare(NamedTuple):
    """What one run of a fatigue case stands for."""

    of_wind: float
    """The share of the lifetime that the case spends at the run's wind speed."""
    within_wind: float
    """The run's share of that."""


@dataclass
class CaseRuns:
    name: str
    case: DesignLoadCase
    request: dict[Condition, int] = field(default_factory=dict)
    shares: dict[Condition, TimeShare] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, case: DesignLoadCase, basis: DesignBasis) -> "CaseRuns":
        if case.statistic == "long-term":
            return cls(name, case)
        if case.is_fatigue:
            shares = dict(_fatigue_runs(case, basis))
            return cls(name, case, dict.fromkeys(shares, 1), shares)
        request, varied = {}, _varied_settings(case, basis)
        for wind, sigma in basis.winds(case).items():
            common = _common_settings(case, basis, wind, sigma)
            each = (common | dict(zip(varied, values, strict=True)) for values in product(*varied.values()))
            for sea, settings, timeline in product(basis.seas(case, wind), each, _timelines(case, basis, wind, sigma)):
                is_random = sea.hs > 0 or not case.has_gust
                request[_condition(case, basis, wind, sea, settings, timeline)] = case.seeds if is_random else 1
        return cls(name, case, request)

    def applies_to(self, response: Response) -> bool:
        """`extreme: both` gives two responses, which go by their common name too."""
        named = self.case.responses
        return named is None or response.name in named or response.name.removesuffix(f".{response.extreme}") in named


def count_conditions(case: DesignLoadCase, basis: DesignBasis) -> int:
    """Their number, before any is worked out and the equal ones are merged."""
    if case.statistic == "long-term":
        return 0
    winds, table = len(basis.winds(case)), basis.sea_table(case.sea_state) or []
    in_table = sum(row.wind_speed == table[0].wind_speed for row in table)
    seas = (len(case.tp or ()) or in_table or case.seas) if basis.has_waves(case) else 1
    if case.is_fatigue:
        return winds * seas * case.seeds * (len(case.yaw_error) if seas == 1 else 1)
    timelines = {"ECD": 2, "EWS": 4}.get(case.wind_model, 1) * len(case.azimuth or [0])
    timelines *= len(case.event_time) if case.event != "none" else 1
    return winds * seas * timelines * math.prod(map(len, _varied_settings(case, basis).values()))


def _condition(
    case: DesignLoadCase, basis: DesignBasis, wind: float, sea: Sea, settings: _Settings, timeline: Timeline
) -> Condition:
    if not (sea.hs or settings["current"]):
        settings = settings | {"wave_direction": 0}
    duration = basis.duration(case)
    length = None if duration == basis.simulation.duration else Length(basis.simulation.transient, duration)
    return replace(Condition.of(wind, *sea, case.state).with_settings(settings), timeline=timeline, length=length)


def _common_settings(case: DesignLoadCase, basis: DesignBasis, wind: float, sigma: float) -> _Settings:
    # The study's own intensity is kept to the last bit, so that other methods can share the runs.
    usual = basis.simulation.intensity_at(wind)
    turbulence = 0 if case.has_gust else usual if sigma == wind * usual else round(sigma / wind, 8)
    return {"turbulence": turbulence, "shear": basis.shear(case), "current": basis.current(case)}


def _varied_settings(case: DesignLoadCase, basis: DesignBasis) -> dict[str, list[float]]:
    return {"water_level": basis.water_levels(case), "wave_direction": case.wave_direction, "yaw_error": case.yaw_error}


def _timelines(case: DesignLoadCase, basis: DesignBasis, wind: float, sigma: float) -> Iterator[Timeline]:
    onset = basis.simulation.transient + ONSET
    delays = case.event_time if case.event != "none" else [0]
    azimuths: Sequence[float | None] = case.azimuth or (None,)
    for with_gust, delay, azimuth in product(_gusts(case, basis, wind, sigma), delays, azimuths):
        timeline = with_gust._replace(azimuth=azimuth, gust_time=onset if case.has_gust else NEVER)
        time = round(onset + delay, 6)
        yield (
            timeline
            if case.event == "none"
            else timeline._replace(
                event=case.event,
                event_time=time,
                generator_off_time=NEVER if case.event == "normal stop" else time,
                pitch_time=round(time + case.pitch_delay, 6),
                pitch_rate=basis.pitch_rate(case),
            )
        )


def _gusts(case: DesignLoadCase, basis: DesignBasis, wind: float, sigma: float) -> list[Timeline]:
    hub_height = basis.turbine.hub_height
    if case.wind_model == "EOG":
        amplitude = iec.eog_amplitude(wind, sigma, basis.extreme_wind(1), basis.rotor_diameter, hub_height)
        return [Timeline(gust="EOG", gust_amplitude=round(amplitude, 4))]
    if case.wind_model == "ECD":
        rising, turn = Timeline(gust="ECD", gust_amplitude=iec.ECD_RISE), round(iec.ecd_turn(wind), 4)
        return [rising._replace(gust_turn=sign * turn) for sign in (1, -1)]
    if case.wind_model == "EWS":
        amplitude = round(iec.ews_amplitude(sigma, basis.rotor_diameter, hub_height), 4)
        ways = Timeline(gust="EWS vertical"), Timeline(gust="EWS horizontal")
        return [way._replace(gust_amplitude=sign * amplitude) for way in ways for sign in (1, -1)]
    return [NO_EVENT]


def _fatigue_runs(case: DesignLoadCase, basis: DesignBasis) -> Iterator[tuple[Condition, TimeShare]]:
    """The runs of a wind speed take the seas, the directions and the water levels in turn, so each is independent."""
    winds, varied = basis.winds(case), _varied_settings(case, basis)
    for first, (wind, (low, high, probability)) in enumerate(_wind_bins(case, basis, list(winds)).items()):
        common, timelines = _common_settings(case, basis, wind, winds[wind]), _timelines(case, basis, wind, winds[wind])
        choices: list[Sequence[Any]] = [list(timelines), *varied.values()]
        met: Counter[Sea] = Counter()
        for turn, (sea, share) in enumerate(_weighted_seas(case, basis, wind, low, high), first):
            timeline, *values = _in_turn(choices, turn)
            condition = _condition(case, basis, wind, sea, common | dict(zip(varied, values, strict=True)), timeline)
            met[sea] += 1
            if met[sea] > 1:  # seeds follow from the wind and the sea alone, so it takes those of the next replicate
                wind_seeds, wave_seeds = seeds(basis.simulation.base_seed, {condition: met[sea]})
                condition = replace(condition, wind_seed=int(wind_seeds[-1]), wave_seed=int(wave_seeds[-1]))
            yield condition, TimeShare(case.share * probability, share)


def _in_turn(choices: Sequence[Sequence[Any]], turn: int) -> list[Any]:
    """One of each list. All combinations come once in a cycle, and every list moves on from one turn to the next.

    The seas come in order of Hs, so a list that moved slowly would give the high ones to its last value.
    """
    chosen, shift = [], 0
    for values in choices:
        turn, digit = divmod(turn, len(values))
        shift += digit
        chosen.append(values[shift % len(values)])
    return chosen


def _weighted_seas(
    case: DesignLoadCase, basis: DesignBasis, wind: float, low: float, high: float
) -> list[tuple[Sea, float]]:
    if case.sea_state == "joint" and basis.climate.has_waves:
        return joint_seas(basis.climate, low, high, case.seas * case.seeds)
    seas = basis.seas(case.model_copy(update={"sea_state": "NSS"}) if case.sea_state == "joint" else case, wind)
    # A single sea gets a run at least for each yaw error.
    repeats = case.seeds * (len(case.yaw_error) if len(seas) == 1 else 1)
    return [(sea, 1 / (len(seas) * repeats)) for sea in seas for _ in range(repeats)]


def _wind_bins(case: DesignLoadCase, basis: DesignBasis, winds: list[float]) -> dict[float, tuple[float, float, float]]:
    """The ends of each wind speed's bin, and the share of the lifetime that is spent there in the case's state.

    A wind speed stands for the nearer winds on its side of cut-in and of cut-out, up to a step beyond the outermost.
    """
    turbine, bins = basis.turbine, {}
    in_state = turbine.availability if case.state == "operating" else 1 - turbine.availability
    stretches = (
        (0, turbine.cut_in, case.state == "parked", [wind for wind in winds if wind < turbine.cut_in]),
        (turbine.cut_in, turbine.cut_out, in_state, [wind for wind in winds if turbine.state_at(wind) == "operating"]),
        (turbine.cut_out, np.inf, case.state == "parked", [wind for wind in winds if wind > turbine.cut_out]),
    )
    for first, last, share, own in stretches:
        if not own:
            continue
        lowest = max(first, own[0] - case.wind_step) if first else 0
        edges = [lowest, *((a + b) / 2 for a, b in pairwise(own)), min(last, own[-1] + case.wind_step)]
        probabilities = share * -np.diff(basis.climate.wind_sf(np.array(edges, float)))
        for wind, (low, high), probability in zip(own, pairwise(edges), probabilities.tolist(), strict=True):
            if probability > _RAREST:
                bins[wind] = low, high, probability
    return bins
