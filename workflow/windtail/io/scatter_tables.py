"""A scatter table: a row for each bin, with its centre and how often it occurs."""

from pathlib import Path

import numpy as np

from windtail.core.conditions import STILL_WATER_TP
from windtail.core.errors import WindtailError
from windtail.core.variables import VARIABLE_NAMES
from windtail.io.column_names import HS, TP, WIND, Quantity
from windtail.io.condition_tables import physical, sea_columns
from windtail.io.tables import read_table

_PROBABILITY = Quantity("probability", "p prob percent percentage frequency freq occurrence weight share")
_COUNT = Quantity("count", "counts n hours occurrences")


def read_scatter(path: Path) -> list[tuple[float, ...]]:
    """Rows of wind speed, Hs, Tp and probability. Counts are divided by their sum; probabilities are not rescaled."""
    table = read_table(path, (WIND, HS, TP, _PROBABILITY, _COUNT))
    heading = table.find(_PROBABILITY) or table.find(_COUNT)
    if heading is None:
        raise WindtailError(
            f"{path} is no scatter table, since it has no column probability or count. "
            "A hindcast becomes a site with `windtail fit-site`"
        )
    wind, hs, tp = sea_columns(table, waves=len(table.headings) > 2)
    weights = table.numbers(heading)
    table.refuse(weights < 0, heading, "should not be negative")
    total = weights.sum()
    if _COUNT.is_called(heading) and total > 0:
        weights = weights / total
    elif 90 <= total <= 101:
        weights = weights / 100
    elif not 0.9 <= total <= 1.01:
        raise WindtailError(f"{path}: {heading} adds up to {total:.4g}, not to 1 or 100; name it count to rescale it")

    values = {"wind_speed": physical(table, wind, WIND), "hs": np.zeros(len(table))}
    values["tp"] = np.full(len(table), STILL_WATER_TP)
    if hs:
        values |= {"hs": physical(table, hs, HS), "tp": physical(table, tp or table.require(TP), TP)}
    centres = np.column_stack([values[name] for name in VARIABLE_NAMES])
    repeated = np.ones(len(table), bool)
    repeated[np.unique(centres, axis=0, return_index=True)[1]] = False
    if len(table.headings) <= 4:  # a further column, such as a direction, may divide a bin
        table.refuse(repeated, wind, "starts a bin that an earlier row has given already")
    return [tuple(row) for row in np.column_stack([centres, weights]).tolist()]
