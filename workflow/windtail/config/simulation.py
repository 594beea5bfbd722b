"""The `simulation` block: the length of each run, its wind and its sea."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from windtail.config.base import NonNegative, Positive, Section

_IEC_REFERENCE_INTENSITY = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # IEC 61400-1, table 1


class Simulation(Section):
    duration: Positive = 600
    """Seconds of each run that count, after the transient."""
    transient: NonNegative = 60
    """Seconds dropped from the start of each run."""
    turbulence: Annotated[float, Field(gt=0, lt=1)] | Literal["A+", "A", "B", "C"] = 0.15
    """A constant intensity as a fraction, or an IEC class for the normal turbulence model."""
    shear: float = Field(default=0.14, ge=0, le=0.6)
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
    yaw_error: float | None = Field(default=None, ge=-180, le=180)
    """Degrees between the nacelle and the wind. Left out, the model's own stands."""
    wave_direction: float | None = Field(default=None, gt=-180, le=180)
    """Degrees between the waves and the wind. Left out, the model's own stands."""
    limit_breaking: bool = False
    """Lower Hs to the breaking limit where a sea is too steep or too high. Otherwise such seas are only counted."""

    @field_validator("turbulence", mode="wrap")
    @classmethod
    def _fraction_or_class(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value.upper() if isinstance(value, str) else value)
        except ValueError:
            raise ValueError("should be a fraction between 0 and 1 (0.15 is 15 %), or A+, A, B or C") from None

    @property
    def end(self) -> float:
        return self.transient + self.duration

    def intensity_at(self, wind_speed: float) -> float:
        """Turbulence intensity as a fraction; 0 in still air."""
        if wind_speed == 0:
            return 0.0
        if isinstance(self.turbulence, str):
            return _IEC_REFERENCE_INTENSITY[self.turbulence] * (0.75 + 5.6 / wind_speed)
        return self.turbulence
