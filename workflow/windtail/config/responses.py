"""The loads and motions whose extremes a study wants, and how they become design loads."""

from typing import Literal, Self

from pydantic import Field, model_validator

from windtail.config.base import NonNegative, Number, Positive, Section
from windtail.core.responses import Extreme, Response, Signal


class SignalSettings(Section):
    channel: str | None = None
    """An output channel of the solver."""
    resultant: list[str] | None = Field(None, min_length=2, max_length=3)
    """In place of `channel`: the length of the vector of these channels, at each instant."""

    @property
    def signal(self) -> Signal:
        return Signal(tuple(self.resultant or [str(self.channel)]))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.channel is None) == (self.resultant is None):
            raise ValueError("should have exactly one of channel and resultant")
        return self


class ResponseSettings(SignalSettings):
    worst_of: list[str | SignalSettings] | None = Field(None, min_length=2)
    """In place of `channel`: the most extreme of these channels, such as the three blades. It may list resultants
    instead, each as `{resultant: [A, B]}`."""
    extreme: Literal["max", "min", "abs", "both"] = "max"
    """`both` gives two rows, `NAME.max` and `NAME.min`."""
    unit: str | None = None
    """The unit of the results. Left out, it is the channel's."""
    wohler_exponent: float | None = Field(None, ge=1, le=30)
    """Asks for the lifetime damage-equivalent load, with this S-N slope. It needs `flta` or `dlc`."""
    safety_factor: Positive | None = None
    """In place of `design.safety_factor` for this response. One below 1 applies only to a minimum above zero or a
    maximum below it. To other loads, a design load case applies its own factor."""
    unloaded: Number | None = None
    """Its value without load, such as a line's pretension, in its unit. The safety factor acts only on the change
    from this. Left out, it is 0, or for a blade's clearance from the tower that of the OpenFAST model."""
    allowance: NonNegative | None = None
    """Makes its design value worse by so much, after the factor. Left out, it is 0, or for `TipClrnc` the radius of
    the OpenFAST model's tower."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(source is not None for source in (self.channel, self.resultant, self.worst_of)) != 1:
            raise ValueError("should have exactly one of channel, resultant and worst_of")
        if len({len(member.channels) for member in self.members}) > 1:
            raise ValueError("worst_of should list only channels, or only resultants of the same number of channels")
        return self

    @property
    def members(self) -> tuple[Signal, ...]:
        return tuple(Signal((each,)) if isinstance(each, str) else each.signal for each in self.worst_of or [self])

    def responses(self, name: str) -> list[Response]:
        extremes: dict[str, Extreme] = (
            {f"{name}.max": "max", f"{name}.min": "min"} if self.extreme == "both" else {name: self.extreme}
        )
        design = self.safety_factor, self.unloaded or 0, self.allowance or 0
        return [
            Response(row, self.members, extreme, self.unit, self.wohler_exponent, *design)
            for row, extreme in extremes.items()
        ]


class DesignSettings(Section):
    method: str | None = None
    """The long-term method that gives `design_loads.csv` and DLC 1.1, such as `ecm`. Left out, it is the study's most
    accurate one, but never `ecm`, `subpopulations` or `slta`, which err low."""
    safety_factor: Positive = 1.35
    """The partial safety factor of `design_loads.csv`. The default is IEC's for normal design situations; DLC 1.1
    has its own, of 1.25."""
    lifetime: Positive = 25
    """Years, for damage-equivalent loads."""
    equivalent_cycles: Positive = 1e7
    """The number of cycles of the damage-equivalent load."""
