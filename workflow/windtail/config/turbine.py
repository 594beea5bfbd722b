"""The `turbine` block."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from windtail.config.base import Extent, Positive, Section, WindSpeed
from windtail.core.conditions import State


class Turbine(Section):
    hub_height: Extent
    """Metres above still water, or above the ground on land."""
    shear: float = Field(default=0.14, ge=0, le=0.6)
    """The power-law exponent that takes the site's wind to hub height. The rotor has `simulation.shear`."""
    cut_in: WindSpeed
    """Hub wind speed, m/s."""
    rated: Annotated[WindSpeed, Field(gt=0)]
    """Hub wind speed, m/s."""
    cut_out: Annotated[WindSpeed, Field(gt=0)]
    """Hub wind speed, m/s."""
    availability: float = Field(default=1.0, gt=0, le=1)
    """The share of time between cut-in and cut-out in which the turbine operates. It is parked for the rest."""
    water_depth: Annotated[Positive, Field(le=12_000)] | None = None
    """Metres, to count seas that would break. Left out, it is the solver's or the site's."""
    wind_class: Literal["I", "II", "III"] | None = None
    """The IEC class, which gives `dlc` its extreme winds. Left out, they are the site's."""
    rotor_diameter: Extent | None = None
    """Metres, for the gusts of `dlc`. Left out, it is that of the OpenFAST model."""

    @model_validator(mode="after")
    def _speeds_rise(self) -> Self:
        if not self.cut_in < self.rated <= self.cut_out:
            raise ValueError("cut_in, rated and cut_out should rise in that order")
        return self

    def state_at(self, wind_speed: float) -> State:
        return "operating" if self.cut_in <= wind_speed <= self.cut_out else "parked"
