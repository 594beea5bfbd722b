"""The `command` solver: any program, with windtail's own wind and waves if its templates name their files."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from windtail.config.solvers import CommandSettings
from windtail.config.study import Study
from windtail.core.conditions import NEVER, STATES, Condition
from windtail.core.errors import WindtailError
from windtail.core.hashing import hex_digest, hex_digest_of_parts
from windtail.core.notices import Notice
from windtail.core.runs import Run
from windtail.core.series import Series
from windtail.core.variables import SETTING_NAMES
from windtail.metocean.synthesis import (
    MAIN_BAND,
    Grid,
    JonswapSea,
    KaimalWind,
    longitudinal_time_scale,
    sigma_ratio,
    usual_peak_shape,
)
from windtail.solvers.acceptance import accept_file
from windtail.solvers.base import Identity, RunDirectory, Solver, limit_steps
from windtail.solvers.input_files import encode, file_digest, files_in, limit_inputs, read_input, write_files
from windtail.solvers.logs import LOG
from windtail.solvers.process import find_program, run_commands
from windtail.solvers.templating import (
    MODEL_OPTIONS,
    Fingerprints,
    Template,
    Variables,
    any_run,
    canonical,
    run_variables,
    timeline_defaults,
    with_user_variables,
)
from windtail.solvers.weather_files import (
    GUST_FILE,
    WAVE_FILE,
    WEATHER_VERSION,
    WIND_FILE,
    grid_bottom,
    gust_text,
    limit_wind,
    record_length,
    wind_memory_mb,
    write_waves,
    write_wind,
)

_WEATHER_FILES = {"wind_file": WIND_FILE, "wave_file": WAVE_FILE}
"""By the variable that names each."""
SETTINGS_IN = {"wind_file": ("turbulence", "shear"), "wave_file": ("peak_shape",)}
_POINTS, _WIDTH = 21, 1.6  # of a grid that the study leaves out; in hub heights
_WAVE_STEP = 0.1  # s


class CommandWeather:
    def __init__(self, study: Study, used: Collection[str]) -> None:
        """`used` are the variables that the templates read. One that the study defines itself asks for no file."""
        settings = study.solver
        assert isinstance(settings, CommandSettings)
        own = {*settings.variables, *(name for override in settings.overrides for name in override.variables)}
        self.files = {name: file for name, file in _WEATHER_FILES.items() if name in used and name not in own}
        self.has_gusts = study.methods.dlc is not None and "gust_file" in used and "gust_file" not in own
        self.simulation, self.step = study.simulation, settings.wind_grid.time_step
        hub, points = study.turbine.hub_height, settings.wind_grid.points or _POINTS
        width = settings.wind_grid.width or _WIDTH * hub
        height = settings.wind_grid.height or min(width, _WIDTH * hub)
        self.grid, self.memory_mb = Grid(points, points, width, height, hub), 0.0
        if "wind_file" in self.files:
            grid_bottom(hub, width, height)
            all_points, record = points**2 + self.grid.tower_points, record_length(self.simulation)
            limit_wind(all_points, record, self.step)
            self.memory_mb = wind_memory_mb(all_points, record / self.step, self.simulation)

    @property
    def settings(self) -> set[str]:
        """The keys of `simulation` that reach the solver through the files."""
        return {setting for name in self.files for setting in SETTINGS_IN[name]}

    def fingerprint(self, condition: Condition) -> list[str]:
        made = [self._wind(condition)] * ("wind_file" in self.files) + [self._sea(condition)] * (
            "wave_file" in self.files
        )
        gust = [gust_text(condition, self.simulation)] if self.has_gusts else []
        return [*(f"{WEATHER_VERSION} {_numbers(each)}" for each in made), *gust]

    def write(self, run: Run, folder: Path) -> None:
        if "wind_file" in self.files:
            write_wind(folder / WIND_FILE, self._wind(run.condition), run, self.simulation)
        if "wave_file" in self.files:
            write_waves(folder / WAVE_FILE, self._sea(run.condition), run, self.simulation)
        if self.has_gusts:
            (folder / GUST_FILE).write_text(gust_text(run.condition, self.simulation))

    def _wind(self, condition: Condition) -> KaimalWind:
        simulation, record = self.simulation.for_case(condition), record_length(self.simulation)
        speed = max(condition.wind_speed, 1e-4)  # the coherence has no limit in still air
        time_scale = longitudinal_time_scale(self.grid.hub_height, speed)
        held = sigma_ratio(time_scale, record, self.step, self.simulation.whole.duration)
        sigma = speed * simulation.intensity_at(condition.wind_speed) / max(held, 0.001)
        return KaimalWind(self.grid, speed, sigma, simulation.shear, record, self.step)

    def _sea(self, condition: Condition) -> JonswapSea:
        hs, tp, record = condition.hs, condition.tp, math.ceil(record_length(self.simulation))
        peak_shape = self.simulation.peak_shape or usual_peak_shape(hs, tp)
        return JonswapSea(hs, tp, peak_shape, record, _WAVE_STEP, (0, max(3, MAIN_BAND[1] * 2 * math.pi / tp)))


def _numbers(value: Any) -> str:
    """The numbers in a dataclass, to twelve digits and without its names, which may change."""
    if isinstance(value, int | float):
        return f"{value:.12g}"
    return " ".join(map(_numbers, value if isinstance(value, tuple) else astuple(value)))


class CommandSolver(Solver):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        assert isinstance(study.solver, CommandSettings)
        self.settings = study.solver
        self.units = self.settings.units
        self.arguments = [Template(text, f"solver.run, item {i}") for i, text in enumerate(self.settings.run, 1)]
        self.output = Template(self.settings.output, "solver.output")
        self.files: dict[str, bytes] = {}
        self.executables: list[str] = []
        self.templates: dict[str, dict[str, Template]] = {state: {} for state in STATES}
        self._read_inputs()
        self._read_templates()
        self._digests = {name: hex_digest(data) for name, data in sorted(self.files.items())}
        self._adapt_to(study)
        self.makes_weather = bool(self.weather.files)
        self._defaults = timeline_defaults(study)
        if taken := self._taken().intersection([*self.weather.files.values(), *[GUST_FILE] * self.weather.has_gusts]):
            raise WindtailError(f"solver.inputs: windtail writes {min(taken)} itself, since a template asks for it")
        self._refuse_ignored_options()

    def _adapt_to(self, study: Study) -> None:
        self.weather = CommandWeather(study, {name for template in self._all_templates() for name in template.names})
        self.assumed_memory_mb = Solver.assumed_memory_mb + int(self.weather.memory_mb)
        if self.simulation.time_step:
            limit_steps("simulation.time_step", self.simulation.time_step, self.simulation.end)
        is_one_run_each = study.methods.chosen == ["cases"] and study.methods.cases and study.methods.cases.seeds == 1
        self._sampled_states = [] if is_one_run_each else study.states
        self._rendered = Fingerprints()
        self._common = hex_digest_of_parts(
            [
                f"command {canonical(float(self.simulation.transient))} {canonical(float(self.simulation.duration))}",
                self.settings.version or "",
                *(f"{name} {value}" for name, value in self._digests.items()),
                *(f"{channel} [{unit}]" for channel, unit in sorted(self.settings.units.items())),
            ]
        )

    def fingerprint(self, condition: Condition, identity: Identity) -> str:
        variables = self._variables(any_run(condition))
        parts = [self._common, condition.text, *self.weather.fingerprint(condition)]
        parts += [self._rendered.of(template, variables) for template in (self.output, *self.arguments)]
        for name, template in sorted(self.templates[condition.state].items()):
            parts += [name, self._rendered.of(template, variables)]
        return hex_digest_of_parts(parts)

    def settings_in_run(self, condition: Condition) -> dict[str, float]:
        variables = self._variables(any_run(condition))
        given = {name: value for name in SETTING_NAMES if isinstance(value := variables.get(name), int | float)}
        in_files = self.weather.settings | ({"shear"} if self._reads_gust_file(variables) else set())
        return {name: value for name, value in given.items() if name in in_files or self._reads(name, variables)}

    def timeline_refusal(self, condition: Condition) -> str:
        timeline, variables = condition.timeline, self._variables(any_run(condition))
        needed: list[tuple[str, ...]] = [("azimuth",)] * bool(timeline.azimuth)
        if timeline.has_gust and not self._reads_gust_file(variables):
            names = ("gust", "gust_time", "gust_amplitude", *["gust_turn"] * bool(timeline.gust_turn))
            needed += [("gust_file", name) for name in names]
        if timeline.has_event:
            at_once = timeline.pitch_time == timeline.event_time
            needed += [("pitch_time", "event_time") if at_once else ("pitch_time",), ("pitch_rate",)]
            needed += [("generator_off_time", "event")] * (timeline.generator_off_time != NEVER)
        for choices in needed:
            if not any(self._reads(name, variables) for name in choices if name != "gust_file"):
                names = tuple(f"{{{{ {name} }}}}" for name in choices)
                return f"neither solver.run nor a template uses {' or '.join(names)} in that case"
        return ""

    def unread_settings(self) -> set[str]:
        return {"turbulence", "shear"} - self._used_names()

    def why_not(self, setting: str, condition: Condition) -> str:
        return f"neither solver.run nor a template uses {{{{ {setting} }}}} in that case"

    def hashed_inputs(self) -> dict[str, str]:
        used = self._used_names() | {"transient", "duration"}
        settings = {f"simulation.{key}": value for key, value in self.simulation if key in used}
        if "hub_height" in used:
            settings["turbine.hub_height"] = self.turbine.hub_height
        keys = {
            "run",
            "output",
            "version",
            "units",
            "variables",
            "overrides",
            *["wind_grid"] * ("wind_file" in self.weather.files),
        }
        settings |= {f"solver.{key}": value for key, value in self.settings.model_dump(include=keys).items()}
        return {
            **{key: str(canonical(value)) for key, value in settings.items()},
            **self._digests,
            **{template.label: template.digest for state in STATES for template in self.templates[state].values()},
        }

    def assumed_seconds(self) -> float:
        return self.simulation.end / 10

    def simulate(self, run: Run, directory: RunDirectory | None) -> Series:
        assert directory is not None
        log = run_commands(self.write_deck(run, directory.folder), directory)
        output = directory.folder / self._output_name(self._variables(run))
        series = accept_file(output, self.simulation.transient, self.simulation.end, log, used=self.channels)
        return series.with_units(self.units)

    def check(self, runs: Sequence[Run], directory: RunDirectory, trial: bool) -> None:
        """Check the templates and the program. There is no trial, since nothing says how to make its run brief."""
        for run in runs:
            self.fingerprint(run.condition, {})
            variables = self._variables(run)
            self._output_name(variables)
            self._check_program(self.arguments[0].render(variables), run.condition.state, directory.environment)

    def build(self, environment: Mapping[str, str]) -> str:
        """The digest of the program's file. One among the inputs needs none, since it is part of each key."""
        program = self.settings.run[0]
        if self.arguments[0].names or not self._is_installed(program):
            return ""
        return file_digest(find_program(program, environment))[:12]

    @property
    def may_mix_builds(self) -> bool:
        return self.settings.mixed_builds

    def _is_installed(self, program: str) -> bool:
        return os.path.isabs(program) or (os.sep not in program and os.path.normpath(program) not in self.files)

    def require_noise(self) -> None:
        if not self.makes_weather:
            raise WindtailError(
                "subset and guided set the noise of the wind and the waves, so the solver must read windtail's "
                "files: use {{ wind_file }} and {{ wave_file }} in solver.run or a template, or leave the method out"
            )

    def write_deck(self, run: Run, folder: Path) -> list[list[str]]:
        variables = self._variables(run)
        rendered = {name: encode(text.render(variables)) for name, text in self.templates[run.condition.state].items()}
        files = self.files | rendered
        files.pop(self._output_name(variables), None)  # an old output must never pass for this run's
        write_files(files, folder)
        self.weather.write(run, folder)
        for name in files.keys() & self.executables:
            (folder / name).chmod(0o755)
        return [[argument.render(variables) for argument in self.arguments]]

    def describe(self) -> dict[str, str]:
        version = {"Version": self.settings.version} if self.settings.version else {}
        return {"Solver": " ".join(self.settings.run), **version, "Inputs": self._common[:12]}

    def notices(self) -> list[Notice]:
        paths = [
            Notice(
                "absolute-path-in-run",
                "note",
                f"solver.run names {argument} by its absolute path, so an edit to it repeats no run.",
                "If results depend on it, list it in solver.inputs and call it by its name.",
            )
            for argument in self.settings.run[1:]
            if os.path.isabs(argument)
        ]
        return [*self._seed_notices(), *paths]

    def _seed_notices(self) -> list[Notice]:
        unseeded = [
            state
            for state in self._sampled_states
            if all(
                {"wind_seed", "wave_seed", *self.weather.files}.isdisjoint(t.names)
                for t in (*self.arguments, *self.templates[state].values())
            )
        ]
        if not unseeded:
            return []
        text = (
            f"No seed reaches the {' or '.join(unseeded)} runs: neither solver.run nor a template of theirs uses "
            "{{ wind_seed }} or {{ wave_seed }}. Unless the program draws its own, all runs of a condition are the "
            "same, and its extremes and intervals are wrong."
        )
        return [Notice("seeds-unused", "warning", text, "Pass both seeds to the program.", stops=True)]

    def _variables(self, run: Run) -> Variables:
        own = run_variables(run, self.turbine, self.simulation) | self.weather.files
        return self._defaults | with_user_variables(own, self.settings.variables_at(run.condition))

    def _reads(self, name: str, variables: Variables) -> bool:
        templates = (*self.arguments, *self.templates[variables["state"]].values())
        return any(self._uses(template, name, variables) for template in templates)

    def _reads_gust_file(self, variables: Variables) -> bool:
        """Whether a run that has a gust takes it from windtail's file."""
        return self.weather.has_gusts and variables["gust"] != "none" and self._reads("gust_file", variables)

    def _uses(self, template: Template, name: str, variables: Variables) -> bool:
        """Whether other values change what a template renders. It can name a variable, and not use it in this case."""
        if name not in template.names:
            return False
        rendered, value = self._rendered.of(template, variables), variables[name]
        others = ("none",) if isinstance(value, str) else (0.0, 2 * abs(value) + 1, -1.0)
        try:
            return any(self._rendered.of(template, {**variables, name: other}) != rendered for other in others)
        except WindtailError:  # the template accepts only some values, so it does read this one
            return True

    def _output_name(self, variables: Variables) -> str:
        return _inside_folder(self.output.render(variables), "solver.output")

    def _read_inputs(self) -> None:
        limit_inputs(self.settings.inputs)
        for source in self.settings.inputs:
            is_study_folder = source.resolve() == self.settings.folder.resolve()
            top = Path("" if is_study_folder else os.path.basename(os.path.abspath(source)))
            for path in files_in(source) if source.is_dir() else [source]:
                name = (top / path.relative_to(source)).as_posix()
                if name.removesuffix(".j2") in self._taken():
                    raise WindtailError(f"solver.inputs: two files would be called {name} in the run's folder")
                if name.endswith(".j2"):
                    name = name.removesuffix(".j2")
                    template = Template.read(path)
                    for state in STATES:
                        self.templates[state][name] = template
                elif name not in (LOG, os.path.normpath(self.settings.output)):
                    self.files[name] = read_input(path)
                if os.access(path, os.X_OK):
                    self.executables.append(name)

    def _read_templates(self) -> None:
        for target, choice in self.settings.templates.items():
            name = _inside_folder(target, "solver.templates")
            if name in self._taken():
                raise WindtailError(f"solver.templates: {name} is also among solver.inputs")
            for state in STATES:
                if path := getattr(choice, state):
                    self.templates[state][name] = Template.read(path)

    def _taken(self) -> set[str]:
        return {*self.files, *self.templates["operating"], *self.templates["parked"]}

    def _all_templates(self) -> list[Template]:
        return [*self.arguments, *(template for state in STATES for template in self.templates[state].values())]

    def _used_names(self) -> set[str]:
        return {name for template in self._all_templates() for name in template.names} | self.weather.settings

    def _refuse_ignored_options(self) -> None:
        used = self._used_names()
        for option in MODEL_OPTIONS:
            if getattr(self.simulation, option) not in (None, 0, "none") and option not in used:
                raise WindtailError(
                    f"simulation.{option} would have no effect on this solver: "
                    f"neither solver.run nor a template uses {{{{ {option} }}}}"
                )

    def _check_program(self, program: str, state: str, environment: Mapping[str, str]) -> None:
        name = os.path.normpath(program)
        if self._is_installed(program):
            find_program(program, environment)
        elif name not in self.files and name not in self.templates[state]:
            raise WindtailError(f"solver.run: {program} is not in the run's folder; add it to solver.inputs")
        elif name not in self.executables:
            raise WindtailError(f"solver.run: {program} is not executable; use chmod +x, or name its interpreter first")
        elif os.sep not in program:
            raise WindtailError(f"solver.run: write ./{program} to start a program that is among the inputs")


def _inside_folder(name: str, key: str) -> str:
    name = os.path.normpath(name.replace("\\", "/"))
    if os.path.isabs(name) or name.split("/")[0] in (".", "..") or name == LOG:
        raise WindtailError(f"{key}: '{name}' should name a file inside the run's folder, other than {LOG}")
    return name
