"""A condition: the wind, the sea, the turbine's state and the kind of run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.core.noise import Noise
from windtail.core.variables import SETTING_NAMES, SETTINGS, VARIABLE_NAMES, SettingValue

Gust = Literal["none", "EOG", "ECD", "EWS vertical", "EWS horizontal"]
Event = Literal["none", "grid loss", "normal stop", "emergency stop"]
NEVER = 99999.0
"""The time of what does not happen, in seconds. It is later than the end of any run."""
FEATHERED = 90.0  # deg
_OF_GUST = ("gust", "gust_time", "gust_amplitude", "gust_turn")
_OF_EVENT = ("event", "event_time", "generator_off_time", "pitch_time", "pitch_rate")
State = Literal["operating", "parked"]
STATES: tuple[State, ...] = ("operating", "parked")
STILL_WATER_TP = 10.0
_POINT = attrgetter(*VARIABLE_NAMES)


CONDITION_COLUMNS = (*VARIABLE_NAMES, "state")
"""The columns by which result tables name a condition."""


class Timeline(NamedTuple):
    """A run's deterministic gust and event.

    Times are seconds on the solver's clock, which starts before the transient.
    """

    azimuth: float | None = None
    """The first blade's at the start, in degrees. None leaves it to the model."""
    gust: Gust = "none"
    gust_time: float = NEVER
    gust_amplitude: float = 0.0
    """In m/s: Vgust of an EOG, the rise of an ECD, and the peak difference across the rotor of an EWS."""
    gust_turn: float = 0.0
    """The degrees by which an ECD turns the wind's heading, anticlockwise from above."""
    event: Event = "none"
    event_time: float = NEVER
    generator_off_time: float = NEVER
    pitch_time: float = NEVER
    """When the blades start to feather."""
    pitch_rate: float = 0.0
    """Degrees a second."""

    @property
    def has_gust(self) -> bool:
        return self.gust != "none"

    @property
    def has_event(self) -> bool:
        return self.event != "none"

    @property
    def given(self) -> dict[str, Any]:
        """The values, by name, of the azimuth, the gust and the event, as far as the run has them."""
        names = ("azimuth",) * (self.azimuth is not None) + _OF_GUST * self.has_gust + _OF_EVENT * self.has_event
        return {name: getattr(self, name) for name in names}

    @property
    def labels(self) -> list[str]:
        labels = []
        if self.gust == "ECD":
            labels.append(f"ECD of {self.gust_turn:+.3g} deg")
        elif self.has_gust:
            labels.append(f"{self.gust} of {self.gust_amplitude:{'' if self.gust == 'EOG' else '+'}.3g} m/s")
        if self.has_event:
            labels.append(f"{self.event} at {self.event_time:g} s")
        if self.azimuth is not None:
            labels.append(f"azimuth {self.azimuth:g} deg")
        return labels


NO_EVENT = Timeline()
"""No deterministic gust, stop or grid loss."""
TIMELINE_COLUMNS = ("duration", *Timeline._fields)
"""The columns by which result tables tell the runs of a design load case apart."""


class Length(NamedTuple):
    """The seconds that are dropped from the start of a run, and the seconds after them that count."""

    transient: float
    duration: float


class RunKind(NamedTuple):
    """Runs of one kind share a solver, a cost and their jobs."""

    length: Length | None = None
    """None is that of the study's `simulation`."""
    from_noise: bool = False
    """A method supplies their turbulence and waves, so they are no random sample of their conditions."""

    @property
    def label(self) -> str:
        """Empty for the study's ordinary runs."""
        return "short runs" if self.from_noise else f"runs of {self.length.duration:g} s" if self.length else ""


ORDINARY = RunKind()
FROM_NOISE = RunKind(from_noise=True)
"""Stands for the runs from noise of any length."""


@dataclass(frozen=True, slots=True)
class Condition:
    """Hub wind (m/s), Hs (m), Tp (s) and the turbine's state. Hs 0 is still water, and wind 0 still air.

    Make one with `Condition.of`, so that equal conditions are equal to the last bit.
    """

    wind_speed: float
    hs: float
    tp: float
    state: State
    wind_seed: int | None = None
    wave_seed: int | None = None
    own_settings: tuple[tuple[str, SettingValue], ...] = ()
    """The names and values of the `SETTINGS` that a load case gives in place of the study's."""
    noise: Noise | None = None
    """The turbulence and waves of its one run, in place of those of the seeds."""
    timeline: Timeline = NO_EVENT
    length: Length | None = None
    """In place of the study's transient and duration."""

    @classmethod
    def of(
        cls,
        wind_speed: float,
        hs: float,
        tp: float,
        state: State,
        wind_seed: int | None = None,
        wave_seed: int | None = None,
    ) -> "Condition":
        wind_speed, hs, tp = (round(float(value), 6) + 0.0 for value in (wind_speed, hs, tp))
        if hs == 0:
            tp = STILL_WATER_TP
        if not (0 <= wind_speed < math.inf and 0 <= hs < math.inf and 0 < tp < math.inf):
            raise WindtailError(f"impossible condition: wind {wind_speed:g} m/s, Hs {hs:g} m, Tp {tp:g} s")
        return cls(wind_speed, hs, tp, state, wind_seed, wave_seed)

    @classmethod
    def at(cls, point: Iterable[float], state: State) -> "Condition":
        """The condition of a row that has a value for each of `VARIABLES`."""
        return cls.of(**dict(zip(VARIABLE_NAMES, point, strict=True)), state=state)  # type: ignore[arg-type]

    def with_settings(self, settings: Mapping[str, SettingValue | None]) -> "Condition":
        """The same condition with just these settings of its own. None leaves one to the study."""
        if unknown := settings.keys() - set(SETTING_NAMES):
            raise WindtailError(f"'{min(unknown)}' is not a setting of a case; allowed: {', '.join(SETTING_NAMES)}")
        given = ((name, value) for name in SETTING_NAMES if (value := settings.get(name)) is not None)
        return replace(self, own_settings=tuple((name, v if isinstance(v, str) else v + 0.0) for name, v in given))

    @property
    def settings(self) -> dict[str, SettingValue]:
        """Its own settings, by name."""
        return dict(self.own_settings)

    @property
    def point(self) -> tuple[float, ...]:
        """The value of each of `VARIABLES`."""
        return _POINT(self)

    @property
    def columns(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in CONDITION_COLUMNS}

    @property
    def kind(self) -> RunKind:
        return RunKind(self.length, self.noise is not None) if self.length or self.noise else ORDINARY

    @property
    def ordinary(self) -> "Condition":
        """The same weather for runs of the study's own length, which draw their turbulence and waves from seeds."""
        return replace(self, length=None, noise=None)

    @property
    def without_seeds(self) -> "Condition":
        return replace(self, wind_seed=None, wave_seed=None)

    @property
    def label(self) -> str:
        sea = f"Hs {self.hs:g} m, Tp {self.tp:g} s" if self.hs else "no waves"
        noise = [f"noise {self.noise.text}"] if self.noise else []
        own = [*setting_labels(self.settings), *self.timeline.labels, *noise]
        return ", ".join([f"{self.wind_speed:g} m/s", sea, self.state, *own])

    @property
    def text(self) -> str:
        """The wind, the sea and the state as seeds and keys hash them. Stored runs depend on this spelling.

        Settings are not in it: they reach a key through the solver's fingerprint, whoever gave them.
        """
        return f"{self.wind_speed!r} {self.hs!r} {self.tp!r} {self.state}"


def setting_labels(settings: Mapping[str, Any]) -> list[str]:
    """Each setting that has a value, as in `yaw error 8 deg`."""
    given = ((s, value) for s in SETTINGS if (value := settings.get(s.name)) is not None and value == value)
    return [
        f"{s.label} {value if isinstance(value, str) else format(value, 'g')} {s.unit}".strip() for s, value in given
    ]


def points_of(conditions: Iterable[Condition]) -> Floats:
    """An array with a row for each condition and a column for each of `VARIABLES`."""
    return np.array([condition.point for condition in conditions], float).reshape(-1, len(VARIABLE_NAMES))


def named_columns(points: Floats) -> dict[str, Floats]:
    """The columns of such an array, by the name of their variable."""
    return dict(zip(VARIABLE_NAMES, points.T, strict=True))
