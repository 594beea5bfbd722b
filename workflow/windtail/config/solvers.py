"""The `solver` block, with a class for each kind of solver."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, ValidationInfo, model_validator

from windtail.config.base import (
    DAY,
    ExistingPath,
    Extent,
    NonNegative,
    Number,
    Positive,
    Section,
    beside_study,
    lowest_first,
)
from windtail.core.conditions import Condition, State
from windtail.core.variables import VARIABLE_NAMES


def _number_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _one_value_as_range(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _variable_name(name: str) -> str:
    if not name.isidentifier():
        raise ValueError("should be a name of letters, digits and _, as templates use it")
    return name


def _templates_by_state(value: Any) -> Any:
    return {"operating": value, "parked": value} if isinstance(value, str | Path) else value


def _program(name: str, info: ValidationInfo) -> str:
    return str(beside_study(Path(name), info)) if "/" in name else name


Text = Annotated[str, BeforeValidator(_number_as_text)]
Range = Annotated[tuple[NonNegative, NonNegative], BeforeValidator(_one_value_as_range), AfterValidator(lowest_first)]
Value = bool | int | float | str | list[bool | int | float | str]
UserVariables = dict[Annotated[str, AfterValidator(_variable_name)], Value]
Keywords = dict[str, dict[str, Value]]
Program = Annotated[str, Field(min_length=1), AfterValidator(_program)]


class ConditionFilter(Section):
    state: State | None = None
    """`operating` or `parked`."""
    wind_speed: Range | None = None
    """A value or `[lowest, highest]`, both included; m/s at the hub."""
    hs: Range | None = None
    """A value or `[lowest, highest]`, in metres."""
    tp: Range | None = None
    """A value or `[lowest, highest]`, in seconds."""

    def holds(self, condition: Condition) -> bool:
        ranges = ((getattr(self, name), getattr(condition, name)) for name in VARIABLE_NAMES)
        return self.state in (None, condition.state) and all(
            limits is None or limits[0] <= value <= limits[1] for limits, value in ranges
        )


class Override(Section):
    where: ConditionFilter
    """The conditions to which this applies."""
    variables: UserVariables = {}
    """Values in place of those in `solver.variables`."""


class OpenfastOverride(Override):
    keywords: Keywords = {}
    """As `solver.keywords`, and set after them."""


class _TemplatedSettings(Section):
    variables: UserVariables = {}
    """Your own variables for the templates."""
    overrides: Sequence[Override] = []
    """Other values for some conditions. Where two apply, the later wins."""

    _folder: Path = PrivateAttr(default_factory=Path.cwd)

    @model_validator(mode="after")
    def _remember_folder(self, info: ValidationInfo) -> Self:
        if info.context:
            self._folder = beside_study(Path(), info)
        return self

    @property
    def folder(self) -> Path:
        """The study's folder."""
        return self._folder

    def variables_at(self, condition: Condition) -> dict[str, Value]:
        variables = dict(self.variables)
        for override in self.overrides:
            if override.where.holds(condition):
                variables |= override.variables
        return variables


class StateTemplates(Section):
    operating: ExistingPath | None = None
    """The template for operating runs."""
    parked: ExistingPath | None = None
    """The template for parked runs."""


class WindGrid(Section):
    points: Annotated[int, Field(ge=3, le=201)] | None = None
    """Points across and up. Left out: at least 21, and at most 7.5 m apart."""
    width: Extent | None = None
    """Metres. Left out, it covers the rotor with room for the turbine's motion."""
    height: Extent | None = None
    """Metres, centred on the hub. Left out, as `width`, but clear of the ground."""
    time_step: Annotated[Number, Field(ge=0.001, le=10)] = 0.05
    """Seconds. A field may have 5 million steps, and 5 billion points times steps, which is a file of 30 GB."""


class BuiltinSettings(Section):
    kind: Literal["builtin"]
    """A screening model of the NREL 5 MW on the OC3 monopile. Not for design."""


class CommandSettings(_TemplatedSettings):
    kind: Literal["command"]
    """Any program that writes time series."""
    inputs: list[ExistingPath] = []
    """Files and folders that are copied into each run's folder. `NAME.j2` is rendered as `NAME`."""
    templates: dict[str, Annotated[StateTemplates, BeforeValidator(_templates_by_state)]] = {}
    """By the name of the file to write: its Jinja template, or one for each state."""
    run: list[Text] = Field(min_length=1)
    """The program and its arguments, each a Jinja template. No shell is involved."""
    output: str = Field(min_length=1)
    """The CSV, .out or .outb file that the program writes."""
    units: dict[str, str] = {}
    """By channel: its unit, where the output states none. Changing them repeats every run."""
    version: Text | None = None
    """Any text. Change it when the program changes, and every run is repeated."""
    mixed_builds: bool = False
    """Allow runs by several builds of the program, if they give the same loads. The report then warns of it."""
    wind_grid: WindGrid = WindGrid()
    """The grid of `{{ wind_file }}`. Left out, it has 21 points and is 1.6 hub heights wide."""


class OpenfastTemplates(StateTemplates):
    turbsim: ExistingPath | None = None
    """The template of TurbSim's whole input file."""


class InitialState(Section):
    wind_speed: NonNegative
    """Hub wind speed, m/s."""
    rotor_speed: NonNegative
    """Rpm."""
    pitch: float = Field(ge=-90, le=90)
    """Degrees."""


class OpenfastSettings(_TemplatedSettings):
    kind: Literal["openfast"]
    """OpenFAST with TurbSim wind."""
    model: ExistingPath
    """The model's .fst file. The model is never written to."""
    controller: str | None = Field(None, min_length=1)
    """The controller library's path, or `rosco` for the ROSCO that pip or `windtail setup` installed. Left out: the
    model's own, or that ROSCO if the model names `DISCON_LIB_PATH`, as ROSCO's decks do."""
    version: Text | None = None
    """OpenFAST's version, such as `5.0.0`. Jobs verify it. Left out, it is found by asking the executable."""
    openfast: Program = "openfast"
    """The OpenFAST executable: a name on PATH, or a path. The default also finds that of `windtail setup`."""
    turbsim: Program = "turbsim"
    """The TurbSim executable: a name on PATH, or a path. The default also finds that of `windtail setup`."""
    inputs: list[ExistingPath] = []
    """Files and folders that a run needs but no deck names, such as those that your controller opens."""
    channels: list[str] = []
    """More output channels to store, for responses that you may want later."""
    keywords: Keywords = {}
    """By module and keyword, values to set in the deck: `{ElastoDyn: {Azimuth: 90}}`."""
    overrides: list[OpenfastOverride] = []
    """Other keywords and variables for some conditions. Where two apply, the later wins."""
    acknowledge: list[str] = []
    """As the study's `acknowledge`, for the audit of this model alone. It also takes single keywords."""
    templates: OpenfastTemplates = OpenfastTemplates()
    """Your own templates in place of windtail's."""
    weather: Literal["turbsim", "windtail"] = "turbsim"
    """Who makes the wind and waves of ordinary runs: TurbSim and SeaState, or windtail, as it does for `subset`."""
    wind_grid: WindGrid = WindGrid()
    """The grid of the turbulent wind."""
    wave_record: Annotated[Positive, Field(le=2 * DAY)] | None = None
    """Seconds after which the sea repeats, unless a run is longer. Left out, the length of a run, and at least 600."""
    initial_state: list[InitialState] = []
    """Rotor speed and pitch to start from, interpolated in wind speed. Left out, they follow from the model."""
    output_step: Annotated[Positive, Field(le=60)] = 0.05
    """The most seconds between output samples. A run may have 20 million."""

    @model_validator(mode="before")
    @classmethod
    def _controller_beside_study(cls, value: Any, info: ValidationInfo) -> Any:
        controller = value.get("controller") if isinstance(value, dict) else None
        if isinstance(controller, str | Path) and controller not in ("rosco", ""):
            return {**value, "controller": str(beside_study(Path(controller), info))}
        return value


SolverSettings = Annotated[OpenfastSettings | BuiltinSettings | CommandSettings, Field(discriminator="kind")]
