"""A load or motion whose extreme is wanted."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["channel", "resultant", "worst_of"]
Extreme = Literal["max", "min", "abs"]


@dataclass(frozen=True)
class Response:
    """One row of the results."""

    name: str
    kind: Kind
    channels: tuple[str, ...]
    extreme: Extreme
    unit: str | None = None
    wohler_exponent: float | None = None
    safety_factor: float | None = None

    @property
    def sign(self) -> float:
        """Fits and methods see every response as a maximum. This turns their levels back."""
        return -1.0 if self.extreme == "min" else 1.0
