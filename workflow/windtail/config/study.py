"""A whole study."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from windtail.config.base import Section
from windtail.config.dlc import DesignLoadCase
from windtail.config.execution import Cluster, Execution
from windtail.config.methods import FitKind, Methods
from windtail.config.responses import DesignSettings, ResponseSettings
from windtail.config.simulation import Simulation
from windtail.config.site import SiteChoice
from windtail.config.solvers import SolverSettings
from windtail.config.turbine import Turbine
from windtail.core.conditions import STATES, RunKind, State
from windtail.core.responses import Response

_ERR_LOW = ("ecm", "subpopulations", "slta")  # by up to 38, 41 and 16 %: see docs/validation.md


class ComparisonSettings(Section):
    seeds: int = Field(default=20, ge=0, le=10_000)
    """Runs of each variant at every variant's design conditions; 0 compares the long-term values only."""

    @field_validator("seeds")
    @classmethod
    def _enough_for_an_interval(cls, seeds: int) -> int:
        if seeds == 1:
            raise ValueError("should be 0, or 2 and up: one pair of runs gives no interval")
        return seeds


class Study(Section):
    name: str
    """Results go to `results/NAME`."""
    site: list[SiteChoice] = Field(min_length=1, max_length=1000)
    """A preset, a site file, or a list of them."""
    turbine: Turbine
    solver: SolverSettings | None = None
    """Left out, the study uses imported runs only."""
    simulation: Simulation = Simulation()
    responses: dict[str, ResponseSettings] = Field(min_length=1, max_length=5000)
    """By a name of your choice."""
    return_periods: list[Annotated[float, Field(ge=0.01, le=1e5)]] = Field([50.0], min_length=1, max_length=100)
    """Years."""
    fit: FitKind | None = None
    """The distribution of a run's maximum. Left out, it follows `recipe`."""
    recipe: Literal["windtail", "published"] = "windtail"
    """`published` gives each method its paper's fit, takes the largest of noisy estimates as the papers do, and lifts
    the presets' limits."""
    methods: Methods
    variants: dict[str, dict[str, Any]] = Field({}, max_length=200)
    """By name: keys of this study with other values. All variants are run and compared with the first."""
    comparison: ComparisonSettings = ComparisonSettings()
    design: DesignSettings = DesignSettings()
    acknowledge: list[Annotated[str, Field(pattern=r"^[a-z]+(-[a-z]+)*$")]] = Field([], max_length=200)
    """The codes of findings that would stop the study, but are as you mean them. The report lists them."""
    execution: Execution = Execution()
    cluster: Cluster = Cluster()

    @field_validator("name")
    @classmethod
    def _usable_as_folder(cls, name: str) -> str:
        plain = all(letter.isalnum() or letter in " ._+-" for letter in name)
        if not (plain and name[:1].isalnum() and name == name.strip() and len(name) <= 100):
            raise ValueError("names a folder: up to 100 letters, digits, spaces and . _ + -, from a letter or digit")
        if name.lower() == "store":
            raise ValueError("cannot be 'store', the folder of the stored runs")
        return name

    @field_validator("site", "return_periods", "acknowledge", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list) else [value]

    @field_validator("return_periods")
    @classmethod
    def _each_once(cls, periods: list[float]) -> list[float]:
        return list(dict.fromkeys(periods))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.methods.chosen:
            raise ValueError(f"methods: should name at least one of {', '.join(Methods.model_fields)}")
        if self.design.method not in (None, *self.methods.long_term):
            known = ", ".join(self.methods.long_term) or "it has none"
            raise ValueError(f"design.method: should be one of the study's long-term methods ({known})")
        names = [response.name for response in self.response_list]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"responses: two rows would be called '{min(repeated)}'")
        for key in self.methods.chosen:
            if unknown := set(getattr(getattr(self.methods, key), "responses", None) or ()) - {*self.responses, *names}:
                raise ValueError(f"methods.{key}.responses: the study has no response '{min(unknown)}'")
        for name, case in self.design_load_cases.items():
            if fault := case.contradiction(self.simulation.duration):
                raise ValueError(f"methods.dlc, case {name}: {fault}")
            if unknown := set(case.responses or ()) - {*self.responses, *names}:
                raise ValueError(f"methods.dlc, case {name}: responses: the study has no response '{min(unknown)}'")
        return self

    @property
    def design_load_cases(self) -> dict[str, DesignLoadCase]:
        """Those that `dlc` asks for, by name. The method leaves out any of its default set that it cannot run."""
        with_fatigue = any(response.wohler_exponent for response in self.responses.values())
        return self.methods.dlc.chosen(with_fatigue) if self.methods.dlc else {}

    def is_for_design(self, method: str) -> bool:
        """Whether the method's return values may become design loads."""
        return method == self.design.method if self.design.method else method not in _ERR_LOW

    @property
    def why_no_design_loads(self) -> str:
        """Empty unless the study has long-term methods, and none of them may give design loads."""
        methods = self.methods.long_term
        if not methods or any(map(self.is_for_design, methods)):
            return ""
        return (
            f"the values of {' and '.join(methods)} can be far too low, so they give design loads only with the line "
            f"`design: {{method: {methods[0]}}}`"
        )

    @property
    def states(self) -> list[State]:
        """Those in which it may simulate the turbine."""
        blocks = (getattr(self.methods, key) for key in self.methods.chosen if key != "dlc")
        if not all(getattr(block, "conditions", None) for block in blocks):
            return list(STATES)
        listed = {case.condition(self.turbine).state for case in self.methods.listed_cases}
        listed |= {case.state for case in self.design_load_cases.values()}
        return [state for state in STATES if state in listed]

    def of_kind(self, kind: RunKind) -> "Study":
        """The study as the solver gets it for one kind of run. A longer run gets a longer timeout."""
        simulation, timeout = self.simulation.of_kind(kind), self.execution.timeout
        longer = max(simulation.end / self.simulation.end, 1)
        execution = self.execution.model_copy(update={"timeout": timeout and timeout * longer})
        return self.model_copy(update={"simulation": simulation, "execution": execution})

    @property
    def response_list(self) -> list[Response]:
        """The responses, with `extreme: both` as two."""
        return self.responses_named(None)

    def responses_named(self, names: Collection[str] | None) -> list[Response]:
        """All without `names`. The name of one with `extreme: both` stands for both."""
        rows = ((name, row) for name, settings in self.responses.items() for row in settings.responses(name))
        return [row for name, row in rows if names is None or name in names or row.name in names]

    def methods_for(self, response: Response) -> list[str]:
        """The keys of the study's methods that work on a response."""
        named = {key: getattr(getattr(self.methods, key), "responses", None) for key in self.methods.chosen}
        return [key for key, names in named.items() if names is None or response in self.responses_named(names)]

    @property
    def channels(self) -> list[str]:
        """The solver's channels that the responses read."""
        return list(dict.fromkeys(channel for row in self.response_list for channel in row.channels))

    def fit_kind(self, published: FitKind = "least-squares") -> FitKind:
        """The fit for a method whose paper used `published`."""
        return self.fit or (published if self.recipe == "published" else "pooled")
