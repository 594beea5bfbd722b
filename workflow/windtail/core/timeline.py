"""What happens when in a run of a design load case: a deterministic gust, an event, and the rotor's azimuth."""

from typing import Any, Literal, NamedTuple

Gust = Literal["none", "EOG", "ECD", "EWS vertical", "EWS horizontal"]
Event = Literal["none", "grid loss", "normal stop", "emergency stop"]
NEVER = 99999.0
"""The time of what does not happen, in seconds. It is later than the end of any run."""
FEATHERED = 90.0  # deg
_OF_GUST = ("gust", "gust_time", "gust_amplitude", "gust_turn")
_OF_EVENT = ("event", "event_time", "generator_off_time", "pitch_time", "pitch_rate")


class Timeline(NamedTuple):
    """Times are seconds on the solver's clock, which starts before the transient."""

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
