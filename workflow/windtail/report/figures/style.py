"""How each method is named and drawn, everywhere in the report."""

from dataclasses import dataclass, replace

from windtail.methods.registry import METHODS
from windtail.report.results import CONDITIONAL_METHODS

Dash = tuple[float, ...]
SOLID: Dash = ()
DASHES: tuple[Dash, ...] = (SOLID, (4, 2), (1, 1.5), (5, 1.5, 1, 1.5), (2.5, 2.5), (7, 2))
MARKERS = "os^Dv"
GREY = "#6b7280"


@dataclass(frozen=True)
class Pen:
    colour: str
    marker: str = ""
    dash: Dash | None = SOLID
    """None draws no line."""
    width: float = 1.3
    size: float = 4
    hollow: bool = False

    @property
    def line(self) -> "Pen":
        return replace(self, marker="")

    @property
    def points(self) -> "Pen":
        return replace(self, dash=None)

    def paler(self, share: float) -> "Pen":
        """Mixed with so much white."""
        parts = (round(part + share * (255 - part)) for part in bytes.fromhex(self.colour[1:]))
        return replace(self, colour=f"#{bytes(parts).hex()}")

    def numbered(self, number: int) -> "Pen":
        """For one of several curves of the same method."""
        return replace(self, dash=DASHES[number % len(DASHES)], marker=MARKERS[number % len(MARKERS)])


@dataclass(frozen=True)
class MethodStyle:
    name: str
    pen: Pen
    about: str


def style_of(key: str) -> MethodStyle:
    method = METHODS[key]
    return MethodStyle(method.label, Pen(method.colour, method.marker, method.dashes), method.description)


def pen_of(method: str) -> Pen:
    return style_of(method).pen


def name_of(method: str) -> str:
    return style_of(method).name + (" (conditional)" if method in CONDITIONAL_METHODS else "")
