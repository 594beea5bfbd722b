"""The keys that lay out a grid of bins."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from windtail.config.base import NonNegative, Positive, Section


def _three_numbers(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError("should be [first centre, last centre, step]")
    return value


def _rising(axis: tuple[float, float, float]) -> tuple[float, float, float]:
    if axis[1] < axis[0]:
        raise ValueError("should be [first centre, last centre, step], with the last not below the first")
    return axis


AxisSetting = Annotated[
    tuple[NonNegative, NonNegative, Positive], BeforeValidator(_three_numbers), AfterValidator(_rising)
]


class GridSettings(Section):
    wind_speed: AxisSetting | None = None
    """Hub wind of the bins in m/s: [first centre, last centre, step]. Left out, the bins cover the site."""
    hs: AxisSetting | None = None
    """Hs of the bins in m: [first centre, last centre, step]. Left out, the bins cover the site."""
    tp: AxisSetting | None = None
    """Tp of the bins in s: [first centre, last centre, step]. Left out, the bins cover the site."""
    min_probability: Annotated[NonNegative, Field(lt=1)] = 1e-9
    """Rarer bins are not simulated; 0 keeps every bin."""
