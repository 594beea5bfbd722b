"""Short OpenFAST runs of a study with other numerical settings, which share each record of the weather."""

import math
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.interpolate import CubicSpline

from windtail.config.simulation import Simulation
from windtail.config.solvers import OpenfastSettings
from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import RunFailed, WindtailError
from windtail.core.runs import Run, seeds
from windtail.core.series import Series
from windtail.planning.batching import timeout_seconds
from windtail.solvers.base import RunDirectory
from windtail.solvers.environment import solver_environment
from windtail.solvers.logs import LOG, WARNINGS, read_log
from windtail.solvers.openfast.cost import openfast_seconds, own_wind_seconds, sea_seconds
from windtail.solvers.openfast.files.run_folder import SETTLING_FILE, TURBSIM_FILE
from windtail.solvers.openfast.mends import divides
from windtail.solvers.openfast.settling import SETTLING_SECONDS, settling_seconds, start_from_settled
from windtail.solvers.openfast.solver import OpenfastSolver
from windtail.solvers.process import kill_all, run_commands
from windtail.solvers.weather_files import WIND_FILE
from windtail.tuning.criterion import measures_of
from windtail.tuning.numerics import Numerics, StudyNumerics, numerics_in
from windtail.tuning.search import Outcome, Trial, Weather

_WEATHER = ("Wind1VelX", "Wave1Elev")
_WEATHER_SLACK = 0.05  # of its standard deviation; the solver joins its samples by lines, and resampling rounds those
_SHORTEST_SEA = 120.0  # s; a whole run's record would cost more at the start than the trial's steps
_CPU_TIME = re.compile(r"(Total|Simulation) CPU Time:\s*(\S+) (second|minute|hour|day)")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}
T = TypeVar("T")


class Trials:
    def __init__(
        self,
        study: Study,
        solver: OpenfastSolver,
        conditions: Sequence[Condition],
        simulation: Simulation,
        folder: Path,
        cores: int,
    ) -> None:
        """`simulation` has the trials' length and seed. All files go in `folder`."""
        self._study, self._solver, self._simulation = study, solver, simulation
        self._folder, self._cores = folder, cores
        self.numerics = StudyNumerics(solver.decks, conditions)
        self._environment = solver_environment(study.cluster.setup)
        self.weathers = [Weather(condition, simulation.base_seed) for condition in conditions]
        self._settles = {condition: solver.decks.of_condition(condition).settles for condition in conditions}
        self._interval = max(solver.settings.output_step, self.numerics.own.step)
        self._sea_record = max(math.ceil(simulation.end) + 1, _SHORTEST_SEA)
        self._deflection: dict[str, float] = {}
        self._winds: dict[Weather, Path] = {}
        self._first_outputs: dict[Weather, Series] = {}
        self.start_seconds = 0.0
        """The CPU time that OpenFAST takes before its first step, with the study's own record of the sea."""

    def assumed_seconds(self, numerics: Numerics) -> float:
        """The CPU time of one trial with these settings."""
        return self._assumed(self._solver_with(numerics, self._simulation, self._sea_record))

    def assumed_preparation(self, winds: int) -> float:
        """The CPU time of making so many winds, timing a start, and settling."""
        grid = self._solver.decks.constants
        wind = own_wind_seconds(grid["grid_points"], grid["wind_record"] / grid["grid_time_step"])
        settling = len(self._to_settle()) * self._assumed(self._settling_solver())
        return winds * wind + self._assumed(self._starting_solver()) + settling

    def prepare(self) -> None:
        """Make each condition's wind, time a start, and find the deflection that parked runs start from."""
        self._make_winds(self.weathers)
        settling = [partial(self._settle, weather) for weather in self._to_settle()]
        self._side_by_side([partial(self._time_start), *settling])

    def run(self, trials: Sequence[Trial], done: Callable[[Trial, Outcome], None]) -> list[Outcome]:
        def make(solver: OpenfastSolver, trial: Trial) -> Outcome:
            outcome = self._outcome(solver, trial[1])
            done(trial, outcome)
            return outcome

        self._make_winds(weather for _, weather in trials)
        solvers = [self._solver_with(numerics, self._simulation, self._sea_record) for numerics, _ in trials]
        return self._side_by_side(partial(make, *each) for each in zip(solvers, trials, strict=True))

    def _assumed(self, solver: OpenfastSolver) -> float:
        deck = solver.decks.as_model(self.weathers[0].condition)
        return sea_seconds(deck) + openfast_seconds(deck, deck.switch("OpenFAST", "DT"), solver.simulation.end, 1)

    def _time_start(self) -> None:
        try:
            _, total, stepping = self._simulate(self._starting_solver(), self.weathers[0])
        except RunFailed as failure:
            raise WindtailError(f"OpenFAST cannot start the study's model: {failure}") from None
        self.start_seconds = total - stepping

    def _to_settle(self) -> list[Weather]:
        """A floater's offset differs with the weather, so no one settling run could serve its trials."""
        return [each for each in self.weathers if self._settles[each.condition] and not self._solver.model.floats]

    def _settle(self, weather: Weather) -> None:
        """One settling run serves all trials. If it fails, each makes its own, as the study's runs do."""
        solver = self._settling_solver()
        directory = self._directory(solver.assumed_seconds(), weather)
        commands = solver.write_deck(_run_in(weather), directory.folder)
        with suppress(RunFailed):
            run_commands([each for each in commands if SETTLING_FILE in each], directory)
            self._deflection = start_from_settled(directory.folder)

    def _starting_solver(self) -> OpenfastSolver:
        return self._brief(2 * self._interval, self._solver.decks.constants.get("wave_record", self._sea_record))

    def _settling_solver(self) -> OpenfastSolver:
        return self._brief(SETTLING_SECONDS / 2, self._sea_record)

    def _brief(self, seconds: float, wave_record: float) -> OpenfastSolver:
        """For a run at half the study's step, which may diverge. A hull takes longer to start at a shorter one."""
        simulation = self._simulation.model_copy(update={"transient": 0.0, "duration": seconds})
        numerics = self.numerics.accurate.at(self.numerics.own.step / 2)
        return self._solver_with(numerics, simulation, wave_record)

    def _side_by_side(self, tasks: Iterable[Callable[[], T]]) -> list[T]:
        with ThreadPoolExecutor(self._cores) as pool:
            futures = []
            try:
                futures += [pool.submit(task) for task in tasks]
                return [future.result() for future in futures]
            finally:
                running = [future for future in futures if not future.cancel()]
                while wait(running, timeout=0.05).not_done:
                    kill_all()

    def _make_winds(self, weathers: Iterable[Weather]) -> None:
        new = [weather for weather in dict.fromkeys(weathers) if weather not in self._winds]
        self._winds.update(zip(new, self._side_by_side(partial(self._make_wind, each) for each in new), strict=True))

    def _make_wind(self, weather: Weather) -> Path:
        """The wind of a whole run, by windtail where it can, since TurbSim takes minutes for a large rotor."""
        whole = self._study.simulation
        simulation = whole.model_copy(update={"duration": max(whole.duration, self._simulation.end)})

        def write(maker: str) -> Path:
            settings = self._solver.settings.model_copy(update={"weather": maker, "wave_record": None})
            solver = OpenfastSolver(self._study.model_copy(update={"solver": settings, "simulation": simulation}))
            directory = self._directory(solver.assumed_seconds(), weather)
            if commands := [
                each for each in solver.write_deck(_run_in(weather), directory.folder) if TURBSIM_FILE in each
            ]:
                run_commands(commands, directory)
            return directory.folder / WIND_FILE

        with suppress(WindtailError):
            return write("windtail")
        return write("turbsim")

    def _solver_with(self, numerics: Numerics, simulation: Simulation, wave_record: float) -> OpenfastSolver:
        """The solver of the study with the keys that would be printed, and with the trials' own length and output."""
        keys = self.numerics.keys(numerics)
        fits = divides(numerics.step, self._interval) and not numerics.varies
        added = [
            {"where": {}, "keywords": {"OpenFAST": {"DT_Out": self._interval if fits else "default"}}},
            {"where": {"state": "parked"}, "keywords": {"ElastoDyn": self._deflection}},
        ]
        changed = dict(self._solver.settings) | keys.get("solver", {})
        of_trials: dict[str, Any] = {
            "overrides": [*changed["overrides"], *added],
            "output_step": self._interval,
            "wave_record": wave_record,
            "weather": "turbsim",
            "turbsim": "true",  # a program that does nothing, since the wind is there already
        }
        settings = OpenfastSettings.model_validate(
            changed | of_trials, context={"folder": self._solver.settings.folder}
        )
        simulation = simulation.model_copy(update=keys.get("simulation", {}))
        solver = OpenfastSolver(self._study.model_copy(update={"solver": settings, "simulation": simulation}))
        for condition, _ in self.weathers if keys else ():
            if (found := numerics_in(solver.decks.as_model(condition))) != numerics:
                raise WindtailError(
                    f"the study's templates or variables turn {numerics.label} into {found.label} at "
                    f"{condition.label}: leave those keywords to simulation.time_step and solver.keywords"
                )
        return solver

    def _directory(self, seconds: float, weather: Weather) -> RunDirectory:
        """A new folder, with the wind once that is made."""
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        if weather in self._winds and self._winds[weather].exists():
            (folder / WIND_FILE).symlink_to(self._winds[weather])
        return RunDirectory(folder, self._environment, max(timeout_seconds(seconds, self._study), 20 * seconds))

    def _simulate(self, solver: OpenfastSolver, weather: Weather) -> tuple[Series, float, float]:
        """The output, the CPU seconds of the run, and those of its steps alone."""
        directory = self._directory(solver.assumed_seconds(), weather)
        try:
            series = solver.simulate(_run_in(weather), directory)
            times = cpu_times(read_log(directory.folder / LOG))
            return series, times["Total"], times["Simulation"]
        finally:
            shutil.rmtree(directory.folder, ignore_errors=True)

    def _outcome(self, solver: OpenfastSolver, weather: Weather) -> Outcome:
        try:
            series, _, stepping = self._simulate(solver, weather)
        except RunFailed as failure:
            return Outcome(cause=str(failure))
        if (series.warnings or {}).get("convergence", 0) > self._simulation.transient:
            return Outcome(cause=f"the solver warned that {WARNINGS['convergence'].meaning}")
        series = self._resampled(series)
        if channel := other_weather(series, self._first_outputs.setdefault(weather, series)):
            return Outcome(cause=f"its weather is not that of the other runs: {channel} differs")
        end, settles = self._study.simulation.end, self._settles[weather.condition]
        simulated = end + settles * min(end, settling_seconds(self._solver.model.floats))
        seconds = stepping * simulated / self._simulation.end + self.start_seconds * (1 + settles)
        return Outcome(measures_of(series, self._study.response_list), seconds)

    def _resampled(self, series: Series) -> Series:
        """The record at the same instants for every step, so that none meets a peak which another falls beside."""
        ends = self._simulation.transient, self._simulation.end
        first, last = (math.floor(end / self._interval + 1e-6) for end in ends)
        time = self._interval * np.arange(first, last + 1, dtype=np.float64)
        names = tuple(name for name in dict.fromkeys([*self._study.channels, *_WEATHER]) if name in series)
        values = CubicSpline(series.time, [series[name] for name in names], axis=1)(time)
        return replace(series, time=time, names=names, units=tuple(map(series.unit, names)), values=values)


def _run_in(weather: Weather) -> Run:
    return Run(weather.condition, *(int(each[0]) for each in seeds(weather.base_seed, {weather.condition: 1})))


def other_weather(series: Series, first: Series) -> str | None:
    """The channel of wind or waves, if any, in which two records differ."""
    for channel in (name for name in _WEATHER if name in first):
        if np.sqrt(np.mean((series[channel] - first[channel]) ** 2)) > _WEATHER_SLACK * first[channel].std() + 1e-4:
            return channel
    return None


def cpu_times(log: str) -> Mapping[str, float]:
    """The seconds that OpenFAST says it took: `Total`, and `Simulation` without its start."""
    times = {name: float(value) * _SECONDS[unit] for name, value, unit in _CPU_TIME.findall(log)}
    if len(times) < 2:
        raise WindtailError(
            "this OpenFAST does not give its CPU time at the end of a run, so settings cannot be ranked"
        )
    return times
