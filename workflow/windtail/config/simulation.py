"""The `simulation` block: the length of each run, its wind and its sea."""

from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr

from windtail.config.base import NonNegative, Number, Positive, Section
from windtail.config.turbulence import CaseTurbulence, Turbulence, intensity
from windtail.core.conditions import Condition, RunKind
from windtail.core.variables import SETTING_NAMES, SettingValue

Shear = Annotated[Number, Field(ge=0, le=0.6)]
YawError = Annotated[Number, Field(ge=-180, le=180)]
WaveDirection = Annotated[Number, Field(gt=-180, le=180)]
WaterLevel = Annotated[Number, Field(ge=-30, le=30)]
Current = Annotated[Number, Field(ge=0, le=10)]


class CaseSettings(Section):
    """The keys of `Simulation` that a load case may give for itself: one for each of `SETTINGS`."""

    turbulence: CaseTurbulence | None = None
    """In place of `simulation.turbulence`: an intensity as a fraction, or an IEC class."""
    shear: Shear | None = None
    """In place of `simulation.shear`."""
    yaw_error: YawError | None = None
    """In place of `simulation.yaw_error`, in degrees."""
    wave_direction: WaveDirection | None = None
    """In place of `simulation.wave_direction`, in degrees."""
    water_level: WaterLevel | None = None
    """In place of `simulation.water_level`, in metres."""
    current: Current | None = None
    """In place of `simulation.current`, in m/s."""

    @property
    def settings(self) -> dict[str, SettingValue | None]:
        return {name: getattr(self, name) for name in SETTING_NAMES}


class Simulation(Section):
    duration: Positive = 600
    """Seconds of each run that count, after the transient."""
    transient: NonNegative = 60
    """Seconds dropped from the start of each run."""
    turbulence: Turbulence = 0.15
    """An intensity as a fraction, an IEC class for the normal turbulence model, or intensities by hub wind speed:
    `{4: 0.2, 25: 0.12}`, or a table file with the columns wind_speed and turbulence."""
    shear: Shear = 0.14
    """The power-law exponent across the rotor."""
    base_seed: int = Field(default=1, ge=0)
    """All wind and wave seeds follow from it. Changing it repeats every run."""
    time_step: Positive | None = None
    """The solver's step in seconds. Left out, the model's own stands."""
    stretching: Literal["none", "vertical", "wheeler"] | None = None
    """Wave kinematics above still water. Left out, the model's own stands."""
    second_order: bool | None = None
    """Second-order wave kinematics. Left out, the model's own stands."""
    peak_shape: float | None = Field(default=None, ge=1, le=7)
    """JONSWAP's gamma. Left out, the model's own stands."""
    yaw_error: YawError | None = None
    """Degrees from the wind's heading to the nacelle's, anticlockwise from above. Left out, the model's own stands."""
    wave_direction: WaveDirection | None = None
    """Degrees from the wind's heading to the waves', anticlockwise from above. Left out, the model's own stands."""
    water_level: WaterLevel | None = None
    """Metres by which still water lies above the model's."""
    current: Current | None = None
    """The current at the surface in m/s, flowing with the waves. Left out, the model's own stands."""
    limit_breaking: bool = False
    """Lower Hs to the breaking limit where a sea is too steep or too high. Otherwise such seas are only counted."""

    @property
    def end(self) -> float:
        return self.transient + self.duration

    @property
    def whole(self) -> "Simulation":
        """The simulation of the study's ordinary runs, whose wind and sea a run from noise takes the start of."""
        return self

    def of_kind(self, kind: RunKind) -> "Simulation":
        values = dict(self) | (kind.length._asdict() if kind.length else {})
        if not kind.from_noise:
            return Simulation.model_construct(self.model_fields_set, **values)
        part = _SimulationFromNoise.model_construct(self.model_fields_set, **values)
        part._whole = self
        return part

    def for_case(self, condition: Condition) -> Self:
        """The simulation of one condition: this one, with the condition's own settings in their places."""
        return self.model_copy(update=condition.settings) if condition.own_settings else self

    def intensity_at(self, wind_speed: float) -> float:
        """Turbulence intensity as a fraction; 0 in still air."""
        return intensity(self.turbulence, wind_speed)

    def settings_at(self, condition: Condition) -> dict[str, float | None]:
        """The value of each of `SETTINGS` in a condition's runs. None leaves it to the turbine's model."""
        simulation = self.for_case(condition)
        values = {name: getattr(simulation, name) for name in SETTING_NAMES}
        return values | {"turbulence": simulation.intensity_at(condition.wind_speed)}


class _SimulationFromNoise(Simulation):
    _whole: Simulation = PrivateAttr()

    @property
    def whole(self) -> Simulation:
        return self._whole
