"""Load cases, as a study lists them or as the rows of a table."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from windtail.config.base import NonNegative, Positive, Section, Seed, beside_study
from windtail.config.turbine import Turbine
from windtail.core.conditions import STILL_WATER_TP, Condition, State
from windtail.core.errors import WindtailError
from windtail.io.condition_tables import ConditionTable, read_conditions


class LoadCase(Section):
    wind_speed: NonNegative
    """Hub wind, m/s."""
    hs: NonNegative = 0
    """Significant wave height, m; 0 is still water."""
    tp: Positive | None = None
    """Peak period, s. Needed unless `hs` is 0."""
    state: State | None = None
    """Left out, the turbine operates from cut-in to cut-out."""
    wind_seed: Seed | None = None
    """The wind seed of the first replicate. Left out, it follows from the base seed."""
    wave_seed: Seed | None = None
    """The wave seed of the first replicate. Left out, it follows from the base seed."""

    def condition(self, turbine: Turbine) -> Condition:
        state = self.state or turbine.state_at(self.wind_speed)
        return Condition.of(self.wind_speed, self.hs, self.tp or STILL_WATER_TP, state, self.wind_seed, self.wave_seed)


class CaseWithoutSea(LoadCase):
    """A row of a table that has no column of Hs. Only a site on land accepts it."""


def cases_in(table: ConditionTable) -> list[LoadCase]:
    case = LoadCase if table.has_sea else CaseWithoutSea
    return [case(**row) for row in table.rows]


def _with_period(case: LoadCase) -> LoadCase:
    if case.hs > 0 and case.tp is None:
        raise ValueError("needs tp, since hs is above 0")
    return case


def _table_rows(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    try:
        return cases_in(read_conditions(beside_study(Path(value), info), waves=False))
    except WindtailError as error:
        raise ValueError(str(error)) from None


_Rows = Annotated[list[Annotated[LoadCase, AfterValidator(_with_period)]], Field(min_length=1)]
LoadCases = Annotated[_Rows, BeforeValidator(_table_rows, json_schema_input_type=_Rows | Path)]
"""A list of load cases, or a table file with the same columns. A validated study holds the rows."""
