"""A method's return value of one response."""

from dataclasses import dataclass

from windtail.core.conditions import Condition


@dataclass(frozen=True)
class Estimate:
    """A return value with its 95 % interval, in the response's unit and with its sign: low <= value <= high."""

    response: str
    return_period: float
    value: float
    low: float
    high: float
    condition: Condition
    unit: str
