"""What every solver offers: from a run's description to named time series with units."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.runs import Run
from windtail.core.series import Series

Identity = Mapping[str, str]
"""The installed parts that a result depends on, such as the programs' versions and the controller's digest."""
MIXED_BUILDS_ADVICE = (
    "Load the same build, or change solver.version to repeat all runs. If the builds give the same loads, set "
    "solver.mixed_builds."
)


@dataclass(frozen=True)
class RunDirectory:
    """Where one run is made."""

    folder: Path
    """An empty folder in scratch space. The solver's messages go to `solver.log` in it."""
    environment: Mapping[str, str]
    timeout: float


class Clearance(NamedTuple):
    """Of a channel that measures a blade's distance from the tower, in metres."""

    unloaded: float
    """Its least value while the blade is undeflected."""
    tower_radius: float
    """How much of the tower lies within that distance."""


def limit_steps(key: str, step: float, seconds: float, most: int = 200_000_000) -> None:
    """Refuse a step that is too short for a record of so many seconds."""
    if seconds > most * step:
        raise WindtailError(
            f"{key}: {step:g} s makes {seconds / step:,.0f} steps in {seconds:g} s, and the limit is {most:,}; "
            "lengthen the step, or shorten the runs"
        )


class Solver(ABC):
    """A solver reads its files once, when it is made, and holds their bytes.

    Jobs get a pickle of it, so what they run is what was hashed, whatever is edited meanwhile.
    Making one needs no executable and no controller.
    """

    external: bool = True
    """The solver runs in a directory, and its series are stored. Otherwise it is run again when they are needed."""
    selects_channels: bool = False
    """The solver writes the channels that the study asks for, so running it again can add one."""
    makes_weather: bool = False
    """windtail makes the wind and the waves for an external program, which takes memory in the job's own process."""
    water_depth: float | None = None
    rotor_diameter: float | None = None
    peak_shape: float | None = None
    """That of its seas, if it has one for all."""
    stop_pitch_rate: float | None = None
    """The degrees a second at which the model's controller feathers the blades in a normal stop, if it says."""
    lacks: frozenset[str] = frozenset()
    """Those of `SETTINGS`, `gust` and `event` that it can never have, whatever the study's templates."""
    max_rotor_speed: float | None = None
    """The rotor speed in rpm above which a run has run away, and is refused."""
    units: Mapping[str, str] = {}
    """The unit of each channel for which the output states none."""
    assumed_memory_mb: int = 500
    assumed_series_bytes: int = 0
    """The size of one run's series, until it is measured."""

    def __init__(self, study: Study) -> None:
        self.turbine = study.turbine
        self.simulation = study.simulation
        self.channels = study.channels

    def completed(self, study: Study) -> Study:
        """The study that made this solver, with the keys of `simulation` that it leaves to the model filled in."""
        limit = {"limit_breaking": "depth"} if self.external and study.recipe != "published" else {}
        return study.model_copy(update={"simulation": self.simulation.with_defaults(**limit)})

    def for_runs_of(self, study: Study) -> Self:
        """The same solver, with the bytes that it has read, for runs of another kind. `Study.of_kind` gives `study`."""
        other = copy(self)
        other.simulation = study.simulation
        other._adapt_to(study)
        return other

    def _adapt_to(self, study: Study) -> None:  # noqa: B027
        """Set all that depends on the runs' kind."""

    @abstractmethod
    def fingerprint(self, condition: Condition, identity: Identity) -> str:
        """Text that differs whenever the runs of this condition would, seeds and output channels apart.

        It is hashed into the key of stored runs, so a change outdates them. It holds no absolute path.
        """

    @abstractmethod
    def hashed_inputs(self) -> dict[str, str]:
        """Each setting, template and model file behind the fingerprints, by name: its value or digest.

        Only used to tell the user what changed.
        """

    @abstractmethod
    def assumed_seconds(self) -> float:
        """The CPU time of one run, until it is measured."""

    @abstractmethod
    def simulate(self, run: Run, directory: RunDirectory | None) -> Series:
        """The accepted output, on a clock that starts before the transient. Raises `RunFailed` with the cause."""

    def settings_in_run(self, condition: Condition) -> dict[str, float]:
        """The value that this condition's runs would have of each of `SETTINGS` that the solver takes; NaN if unclear.

        A case that asks for another value, or for a setting that is left out here, is refused.
        """
        return {}

    def unread_settings(self) -> set[str]:
        """Those of the study's `SETTINGS` that reach no run of any condition, where that is known without a deck."""
        return set()

    def why_not(self, setting: str, condition: Condition) -> str:
        """The reason to give when a case is refused for this setting."""
        return "this solver does not take it"

    def timeline_refusal(self, condition: Condition) -> str:
        """Why the condition's runs would lack the gust, the event or the azimuth that it has; empty if they do not."""
        return "this solver has no gusts, events or azimuth"

    def rotor_symmetry(self, condition: Condition) -> int:
        """How many times in a turn the rotor looks the same in the condition's runs: 1 if one blade has a fault."""
        return 3

    def clearance(self, channel: str) -> Clearance | None:
        """The geometry of a channel that is a clearance, if the model has it."""
        return None

    def declared_identity(self) -> Identity | None:
        """The identity, if the study states all of it."""
        return {}

    def installed_identity(self, environment: Mapping[str, str]) -> Identity:
        """The identity of what is installed. Raises `WindtailError` if a part is missing. Jobs call it often."""
        return {}

    def build(self, environment: Mapping[str, str]) -> str:
        """What tells builds of the installed program apart, where its identity does not. No key depends on it."""
        return ""

    @property
    def may_mix_builds(self) -> bool:
        return False

    def check(self, runs: Sequence[Run], directory: RunDirectory, trial: bool) -> None:  # noqa: B027
        """Raise `WindtailError` if these runs, a study's extremes, cannot work. `trial` starts the solver briefly."""

    def require_noise(self) -> None:
        """Raise `WindtailError` unless a run's wind and waves follow from its condition's noise."""
        raise WindtailError(
            "subset and guided set the noise of the wind and the waves, which this solver does not take"
        )

    def write_deck(self, run: Run, folder: Path) -> list[list[str]]:
        """Write the run's input files, and return the commands that make the run in that folder."""
        return []

    def describe(self) -> dict[str, str]:
        """What the report says of the solver, such as its wave model and the model's digest."""
        return {}

    def notices(self) -> list[Notice]:
        return []

    def check_model(self, conditions: Iterable[Condition] = ()) -> None:  # noqa: B027
        """Raise `WindtailError` if the model's files show that these runs would fail. It needs no executable."""

    def plan_notes(self) -> list[str]:
        """What the plan says of the model beside the warnings."""
        return []
