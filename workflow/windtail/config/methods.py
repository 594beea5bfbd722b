"""The `methods` block: the settings of each method, and the table of their keys."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from windtail.config.base import Count, Duration, NonNegative, Positive, RunCount, Section, Transient
from windtail.config.dlc import DlcSettings
from windtail.config.load_cases import LoadCase, LoadCases
from windtail.core.variables import SETTING_NAMES

FitKind = Literal["pooled", "gumbel", "gev", "least-squares", "weibull"]
Replicates = Annotated[RunCount, Field(ge=3)]
"""Intervals come from the scatter between them."""
Fractile = Annotated[float, Field(gt=0, lt=1)]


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
    """Hs of the bins in m: [first centre, last centre, step]. Left out, the site, with half steps in low seas."""
    tp: AxisSetting | None = None
    """Tp of the bins in s: [first centre, last centre, step]. Left out, the site in steps of 8 %."""
    min_probability: Annotated[NonNegative, Field(lt=1)] = 1e-9
    """Rarer bins are not simulated; 0 keeps every bin. The default is lowered where a long period needs that."""


class FltaSettings(GridSettings):
    seeds: RunCount = 6
    """Runs in each bin."""
    log_form: bool = False
    """Average ln F over the bins, as Horn and Winterstein do, in place of the exceedance."""


class SltaSettings(GridSettings):
    """The keys of the grid that are left out are those of `flta`, where the study has it."""

    selection: Literal["neighbours", "rank"] = "neighbours"
    """The bins around MECM's design point, or those with the largest extrapolated extremes."""
    bins: RunCount | None = None
    """How many bins to sum for each response. Left out: 27 neighbours, or the top 100; three times as many on the
    default axis of Tp."""
    seeds: RunCount | None = None
    """Runs in each bin. Left out, as in `flta`."""

    def grid(self, flta: FltaSettings) -> GridSettings:
        keys = set(GridSettings.model_fields)
        return GridSettings(**(flta.model_dump(include=keys) | self.model_dump(include=keys, exclude_unset=True)))


class SearchSettings(Section):
    """What the methods that search for a design condition share."""

    seeds: RunCount | Literal["auto"] = 30
    """Runs at each design condition. `auto` adds them until `tolerance` or `max_seeds` is reached."""
    tolerance: Positive = 0.05
    """With `seeds: auto`: stop when every 95 % interval is within this fraction of its value."""
    max_seeds: RunCount = 240
    """With `seeds: auto`: the most runs at a design condition."""
    points: Annotated[Count, Field(ge=2, le=10_000)] = 100
    """Conditions to screen on a contour surface. Lines and inner contours get proportionately fewer."""
    screening_seeds: RunCount = 2
    """Runs at each condition of the search."""
    refinements: Annotated[int, Field(ge=0, le=8)] = 2
    """Rounds that search more closely around the worst conditions so far."""

    @field_validator("seeds", mode="wrap")
    @classmethod
    def _count_or_auto(cls, value: Any, handler: Any) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError("should be a whole number from 1 to 1000000, or auto") from None


class EcmSettings(SearchSettings):
    fractile: Fractile = 0.9
    """The fractile of the one-hour maximum that stands for the return value."""
    factor: Positive | None = None
    """In place of `fractile`: the median times this factor."""

    @model_validator(mode="after")
    def _fractile_or_factor(self) -> Self:
        if self.factor is not None and "fractile" in self.model_fields_set:
            raise ValueError("should have fractile or factor, not both")
        return self


class MecmSettings(SearchSettings):
    form: Literal["two-step", "cut-out"] = "two-step"
    """The inner contour: that of the worst operating wind speed, or the one that reaches cut-out."""


class SubpopulationsSettings(SearchSettings):
    fractile: Fractile = 0.9
    """The fractile of the one-hour maximum on each contour."""
    contour_periods: tuple[Positive, Positive] = (50, 500)
    """The return periods of each population's two contours; outside the operating winds, times its share of time."""
    dimensions: Literal[2, 3] = 2
    """2 puts the third variable at its expected value, as published; 3 searches wind, Hs and Tp."""

    @field_validator("contour_periods")
    @classmethod
    def _rising(cls, periods: tuple[float, float]) -> tuple[float, float]:
        if not 0.01 <= periods[0] < periods[1] <= 1e5:
            raise ValueError("should be two periods from 0.01 to 100000 years, the shorter first")
        return periods


class IformSettings(SearchSettings):
    pass


class AdaptiveSettings(Section):
    budget: Annotated[RunCount, Field(ge=20)] = 1000
    """The most runs to spend. Raising it keeps every run so far."""
    tolerance: Annotated[NonNegative, Field(lt=1)] = 0.02
    """Stop when every 95 % interval is within this fraction of its value; 0 spends the whole budget."""
    wind_speed: AxisSetting | None = None
    """Hub wind of the bins that are summed: [first centre, last centre, step]. Left out, the site in steps of 1 m/s."""
    hs: AxisSetting | None = None
    """Hs of the bins that are summed. Left out, the site in steps of 0.5 m, or 0.25 m where seas are low."""
    tp: AxisSetting | None = None
    """Tp of the bins that are summed. Left out, the site in steps of 0.25 s."""


class ImportedSettings(Section):
    pass


class ShortRunSettings(Section):
    """What the methods that simulate the event itself share."""

    budget: Annotated[RunCount, Field(ge=20)] = 1000
    responses: Annotated[list[str], Field(min_length=1)] | None = None
    """The responses to work on, by name. Left out, all."""
    duration: Annotated[Duration, Field(le=3600)] | None = None
    """The seconds that count in the shortest runs. Left out: a third of their transient, and at least 20. A response
    with a long memory gets more."""
    transient: Transient | None = None
    """The seconds before them. Left out, it is as long as each response is measured to need in each band of wind and
    state, and at least 30 and `simulation.transient`."""


class SubsetSettings(ShortRunSettings):
    budget: Annotated[RunCount, Field(ge=20)] = 1000
    """The cost for each response, in runs of the study's own length. Changing it starts new chains. It may buy
    2,000,000 short runs."""


class GuidedSettings(ShortRunSettings):
    budget: Annotated[RunCount, Field(ge=20)] = 1000
    """The most that all responses together may cost, in runs of the study's own length. Changing it repeats all rounds
    but the first. It may buy 200,000 short runs."""
    tolerance: Annotated[NonNegative, Field(lt=1)] = 0.02
    """Stop when the 95 % interval of every response at the longest return period is within this fraction of its value;
    0 spends the whole budget."""


class AcerSettings(Section):
    conditions: LoadCases | None = None
    """A list, or a table file with these columns. Left out: rated, cut-out and extreme wind in their median seas."""
    seeds: Replicates = 20
    """Records of each load case."""
    k: Annotated[Count, Field(le=6)] = 6
    """The curve to extrapolate: that of the exceedances which follow k - 1 peaks below the level."""
    tail_marker: dict[str, float | list[float]] = {}
    """By response, in its unit: the level where the tail fit starts, or one for each case. Left out, it is chosen."""


class SuperpositionSettings(GridSettings):
    seeds: Replicates = 10
    """Replicates of each wind-only and wave-only condition."""


class CasesSettings(Section):
    conditions: LoadCases | None = None
    """A list, or a table file with these columns. Left out: rated, cut-out and extreme wind in their median seas."""
    seeds: RunCount = 6
    """Runs of each case."""


class Methods(Section):
    subset: SubsetSettings | None = None
    """Subset simulation: chains of short runs that reach the extreme event itself."""
    guided: GuidedSettings | None = None
    """Guided sampling: a network searches for the extreme events, and weighted real runs give their loads."""
    flta: FltaSettings | None = None
    """Full long-term analysis: every bin of wind, Hs and Tp, weighted by its probability."""
    ecm: EcmSettings | None = None
    """The environmental contour method."""
    mecm: MecmSettings | None = None
    """The modified environmental contour method, which adds an inner contour."""
    slta: SltaSettings | None = None
    """Simplified long-term analysis: the few bins that matter most."""
    subpopulations: SubpopulationsSettings | None = None
    """Contours of the operating and the parked turbine, combined by their shares of time."""
    iform: IformSettings | None = None
    """Inverse FORM with the response as a random variable."""
    cases: CasesSettings | None = None
    """Given load cases."""
    adaptive: AdaptiveSettings | None = None
    """Spends a budget of runs where they most reduce the uncertainty."""
    imported: ImportedSettings | None = None
    """The long-term sum from imported runs or measured maxima, at whatever conditions they have."""
    acer: AcerSettings | None = None
    """Average conditional exceedance rates of given load cases."""
    superposition: SuperpositionSettings | None = None
    """FLTA from the sums of wind-only and wave-only time series."""
    dlc: DlcSettings | None = None
    """The design load cases of IEC 61400-1 and 61400-3-1."""

    @model_validator(mode="before")
    @classmethod
    def _bare_key_takes_defaults(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: {} if settings is None else settings for key, settings in value.items()}
        return value

    @property
    def listed_cases(self) -> list[LoadCase]:
        """The load cases that the methods' blocks list."""
        return [case for _, settings in self for case in getattr(settings, "conditions", None) or ()]

    @property
    def own_settings(self) -> set[str]:
        """The settings that any load case gives for itself."""
        if self.dlc:
            return set(SETTING_NAMES)
        return {name for case in self.listed_cases for name, value in case.settings.items() if value is not None}

    @property
    def long_term(self) -> list[str]:
        """The keys of the chosen methods that weigh all of the site's conditions."""
        return [key for key in self.chosen if key != "dlc" and not hasattr(getattr(self, key), "conditions")]

    @property
    def chosen(self) -> list[str]:
        """The keys of the methods that the study asks for."""
        return [key for key in type(self).model_fields if getattr(self, key) is not None]
