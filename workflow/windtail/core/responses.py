"""A load or motion whose extreme is wanted, and its time series in a run."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.series import Series
from windtail.core.units import conversion

Extreme = Literal["max", "min", "abs"]
_NO_LOAD = re.compile(
    r"-?((Rot|Gen)(Speed|Pwr)|[LH]SShft(V|Pwr)|LSSTipV(x[as])?|(BldPitch|BlPitchC|PtchPMzc)\d|Azimuth|NacYaw"
    r"|Wind\dVel[XYZ]|Wave\dEl(ev|v1|v2))",
    re.IGNORECASE,
)
"""OpenFAST's channels of speed, power, control and weather."""


@dataclass(frozen=True)
class Signal:
    """One channel with its sign, or the resultant sqrt(x^2 + y^2 + ...) of several at each instant."""

    channels: tuple[str, ...]

    @property
    def is_resultant(self) -> bool:
        return len(self.channels) > 1

    @property
    def name(self) -> str:
        """As the store's columns spell it."""
        return f"resultant({','.join(self.channels)})" if self.is_resultant else self.channels[0]

    def components(self, series: Series, unit: str | None = None) -> Floats:
        """The channels as (channels, time), in `unit` or else in that of the first."""
        target = unit or series.unit(self.channels[0])
        return np.array([series[channel] * conversion(series.unit(channel), target) for channel in self.channels])

    def values(self, series: Series, unit: str | None = None) -> Floats:
        """The signal as (time,), in the unit of `components`."""
        components = self.components(series, unit)
        return np.linalg.norm(components, axis=0) if self.is_resultant else components[0]


@dataclass(frozen=True)
class Response:
    """One extreme of one load or motion. A response with `extreme: both` becomes two of these."""

    name: str
    members: tuple[Signal, ...]
    """Of several, such as three blades, the worst counts. All have the same number of channels."""
    extreme: Extreme
    unit: str | None = None
    wohler_exponent: float | None = None
    safety_factor: float | None = None
    unloaded: float = 0
    """The value from which a safety factor acts."""
    allowance: float = 0
    """By which its design value is made worse."""

    @property
    def is_load(self) -> bool:
        """Whether the study's and the standard's safety factors apply to it. They do to deflections and motions."""
        return not all(map(_NO_LOAD.fullmatch, self.channels))

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(channel for member in self.members for channel in member.channels)

    @property
    def is_resultant(self) -> bool:
        """Whether its members are resultants."""
        return self.members[0].is_resultant

    @property
    def sign(self) -> float:
        """The factor that turns a fitted maximum back into the response: fits see a minimum as a negated maximum."""
        return -1.0 if self.extreme == "min" else 1.0

    @property
    def formula(self) -> str:
        """As in `max(worst_of(A,B))`. It names the stored column of a run that was imported as an extreme alone."""
        function, arguments = self._terms
        return f"{self.extreme}({function}({','.join(arguments)}))"

    @property
    def definition(self) -> str:
        """What decides its extreme in a run, apart from the unit. The seeds of `subset` depend on this spelling."""
        function, arguments = self._terms
        return " ".join([function, self.extreme, *sorted(arguments)])

    @property
    def _terms(self) -> tuple[str, tuple[str, ...]]:
        if len(self.members) > 1:
            return "worst_of", tuple(member.name for member in self.members)
        return "resultant" if self.is_resultant else "channel", self.channels

    def unit_in(self, series: Series) -> str:
        return self.unit or series.unit(self.channels[0])

    def components(self, series: Series, unit: str | None = None) -> Floats:
        """All its channels as (members, channels, time), in `unit` or else in its own."""
        return np.array([member.components(series, unit or self.unit_in(series)) for member in self.members])

    def member_values(self, series: Series, unit: str | None = None) -> Floats:
        """Each member's signal as (members, time), in `unit` or else in its own."""
        return np.array([member.values(series, unit or self.unit_in(series)) for member in self.members])

    def values(self, series: Series) -> Floats:
        """The response with its sign, as (time,) in its unit. At each instant it is that of the worst member."""
        values = self.member_values(series)
        return values[self._turned(values).argmax(axis=0), np.arange(values.shape[1])]

    def as_maximum(self, series: Series) -> Floats:
        """The response as (time,) in its unit, turned so that its extreme is the maximum."""
        return self.member_maxima(series).max(axis=0)

    def member_maxima(self, series: Series) -> Floats:
        """Each member's signal as (members, time), turned likewise."""
        return self._turned(self.member_values(series))

    def _turned(self, values: Floats) -> Floats:
        return np.abs(values) if self.extreme == "abs" else self.sign * values
