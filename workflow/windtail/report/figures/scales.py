"""An axis's range and ticks, chosen from what is drawn on it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from windtail.core.arrays import Floats
from windtail.report.figures.chart import Axis

_ROUND_NUMBERS = MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3)
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Scale:
    """Logarithms are taken here, since changing the scale of matplotlib's axes costs more than a whole figure."""

    def __init__(self, axis: Axis, values: Sequence[Floats], interval_ends: Sequence[Floats]) -> None:
        self.axis = axis
        low, high = self._extent(values)
        # An interval that has run away leaves the plot, and does not flatten the rest.
        reach = 1.0 if axis.log else max(abs(low), abs(high))
        widest = self._extent([*values, *interval_ends])
        low, high = max(widest[0], low - reach), min(widest[1], high + reach)
        margin = 0.06 * (high - low) if high - low > 1e-6 * abs(high) else 0.05 * (abs(high) or 1)
        if not axis.label:  # rows
            margin = 0.6
        floor = self.position(np.array([axis.floor]))[0]
        self.low, self.high = (max(low - margin, floor) if floor < high + margin else low - margin), high + margin

    def position(self, values: Floats) -> Floats:
        if not self.axis.log:
            return values
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(values, 0))

    def finite_position(self, values: Floats) -> Floats:
        positions = self.position(values)
        return np.where(np.isfinite(positions), positions, np.nan)

    def end_position(self, values: Floats) -> Floats:
        """Of an interval's ends: the unbounded ones are put at the edge."""
        return np.clip(self.position(values), self.low, self.high)

    def ticks(self) -> dict[float, str]:
        if self.axis.ticks is not None:
            ticks = self.axis.ticks
        elif self.axis.log:
            ticks = {float(np.log10(value)): _log_label(value) for value in _log_ticks(self.low, self.high)}
        else:
            values = np.asarray(_ROUND_NUMBERS.tick_values(self.low, self.high))
            ticks = {float(value): _label(value, values[1] - values[0], np.abs(values).max()) for value in values}
        return {place: label for place, label in ticks.items() if self.low <= place <= self.high}

    def _extent(self, parts: Sequence[Floats]) -> tuple[float, float]:
        positions = self.position(np.concatenate([np.empty(0), *parts]))
        positions = positions[np.isfinite(positions)]
        return (float(positions.min()), float(positions.max())) if len(positions) else (0.0, 1.0)


def _log_ticks(low: float, high: float) -> list[float]:
    decades = range(int(np.floor(low)), int(np.ceil(high)) + 1)
    if high - low > 2.2:
        return [10.0**decade for decade in decades if decade % int(np.ceil((high - low) / 6)) == 0]
    if high - low > 0.9:
        return [step * 10.0**decade for decade in decades for step in (1, 2, 5)]
    return [value for value in _ROUND_NUMBERS.tick_values(10**low, 10**high) if value > 0]


def _log_label(value: float) -> str:
    if 0.01 <= value <= 10_000:
        return f"{value:,.6g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPT)
    return power if float(mantissa) == 1 else f"{float(mantissa):g}·{power}"


def _label(value: float, step: float, largest: float) -> str:
    value = round(value / step) * step + 0.0
    if step >= 1e-4 and largest < 1e6:
        return f"{value:,.{max(0, -int(np.floor(np.log10(step) + 1e-9)))}f}"
    mantissa, exponent = f"{value:.6e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if value else "0"
