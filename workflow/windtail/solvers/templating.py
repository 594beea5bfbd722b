"""Jinja templates, and the variables that a run gives them."""

import traceback
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError, UndefinedError, meta, nodes
from jinja2.sandbox import ImmutableSandboxedEnvironment

from windtail.config.simulation import Simulation
from windtail.config.study import Study
from windtail.config.turbine import Turbine
from windtail.core.conditions import NO_EVENT, Condition
from windtail.core.errors import WindtailError, nearest
from windtail.core.hashing import hex_digest_of_parts
from windtail.core.runs import Run
from windtail.core.variables import SETTING_NAMES
from windtail.io.text import MODEL_TEXT
from windtail.solvers.input_files import decode, read_input
from windtail.solvers.weather_files import GUST_FILE

Variables = Mapping[str, Any]
WATER_OPTIONS = ("water_level", "current")
"""Settings that may share a name with one of `solver.variables`, which templates see unless the setting is given."""
MODEL_OPTIONS = ("time_step", "stretching", "second_order", "peak_shape", "yaw_error", "wave_direction", *WATER_OPTIONS)
"""The keys of `simulation` that may be left out, in which case templates find them undefined."""
_WITHOUT_TIMELINE = {name: value or 0 for name, value in NO_EVENT._asdict().items()} | {"gust_file": GUST_FILE}
"""These too may share a name with one of `solver.variables`."""
_SEEDS = {"wind_seed": 1_928_374_651, "wave_seed": 1_564_738_291}


def canonical(value: Any) -> Any:
    """A value as templates write it: 12.0 is 12, and 0.14 * 100 is 14."""
    if isinstance(value, float):
        return format(value + 0.0, ".12g")
    if isinstance(value, list):
        return f"[{', '.join(repr(item) if isinstance(item, str) else str(canonical(item)) for item in value)}]"
    return value


def any_run(condition: Condition) -> Run:
    """The run that fingerprints render: its seeds are placeholders."""
    return Run(condition, **_SEEDS)


def run_variables(run: Run, turbine: Turbine, simulation: Simulation) -> dict[str, Any]:
    condition = run.condition
    simulation = simulation.for_case(condition)
    return {
        **condition.columns,
        "wind_seed": run.wind_seed,
        "wave_seed": run.wave_seed,
        "transient": float(simulation.transient),
        "duration": float(simulation.duration),
        "end": float(simulation.end),
        "turbulence": simulation.intensity_at(condition.wind_speed),
        "shear": simulation.shear,
        "hub_height": turbine.hub_height,
        **{name: value for name in MODEL_OPTIONS if (value := getattr(simulation, name)) is not None},
        **condition.timeline.given,
    }


def timeline_defaults(study: Study) -> dict[str, Any]:
    """What templates find in the runs of a study with `dlc` that have no gust, no event or no azimuth."""
    return _WITHOUT_TIMELINE if study.methods.dlc else {}


def with_user_variables(own: Variables, user: Variables) -> dict[str, Any]:
    for name in user:
        if (name in own or name in MODEL_OPTIONS) and name not in (*WATER_OPTIONS, *_WITHOUT_TIMELINE):
            raise WindtailError(f"solver.variables: windtail sets '{name}' itself; choose another name")
    return {**user, **own}


@cache
def _environment(newline: Any) -> ImmutableSandboxedEnvironment:
    environment = ImmutableSandboxedEnvironment(
        undefined=StrictUndefined, keep_trailing_newline=True, newline_sequence=newline, finalize=canonical
    )
    del environment.filters["random"], environment.globals["lipsum"]  # a run must render the same every time
    return environment


@cache
def _compile(source: str) -> Any:
    return _environment("\r\n" if "\r\n" in source else "\n").from_string(source)


class Template:
    """A template's source. It is compiled where it is used, so that it can be pickled."""

    def __init__(self, source: str, label: str) -> None:
        self.source = source
        self.label = label
        environment = _environment("\n")
        try:
            tree = environment.parse(source)
            self.names = sorted(meta.find_undeclared_variables(tree))
        except TemplateSyntaxError as error:
            raise WindtailError(f"{label}, line {error.lineno}: {error.message}") from None
        if any(tree.find(kind) for kind in (nodes.Include, nodes.Extends, nodes.Import, nodes.FromImport)):
            raise WindtailError(f"{label}: a template cannot include, extend or import another")
        seeds = sum(name.name in _SEEDS for name in tree.find_all(nodes.Name))
        self._computes_with_seeds = seeds > sum(name in _SEEDS for name in _printed_names(tree))
        tokens = environment.lex(source)
        self.digest = hex_digest_of_parts(["".join(text for _, kind, text in tokens if not kind.startswith("comment"))])
        """The digest of the source without its comments."""

    @classmethod
    def read(cls, path: Path) -> "Template":
        return cls(decode(read_input(path, MODEL_TEXT)).removeprefix("\ufeff"), path.name)

    def render(self, variables: Variables) -> str:
        try:
            return _compile(self.source).render({name: variables[name] for name in self.names if name in variables})
        except Exception as error:  # a template is the user's program, and can raise anything
            lines = [
                frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == "<template>"
            ]
            where = f"{self.label}, line {lines[-1]}" if lines else self.label
            raise WindtailError(f"{where}: {error}{self._advice(error, variables)}") from None

    def hidden(self, variables: Variables) -> str:
        """A digest of the template and its variables if it computes with a seed; otherwise empty.

        Keys are rendered with placeholder seeds, so they would miss an edit to a branch that only other seeds take.
        """
        if not self._computes_with_seeds:
            return ""
        return hex_digest_of_parts([self.digest, *(f"{name}={canonical(variables.get(name))}" for name in self.names)])

    def _advice(self, error: Exception, variables: Variables) -> str:
        missing = next((name for name in self.names if f"'{name}' is undefined" == str(error)), None)
        if not isinstance(error, UndefinedError) or missing is None:
            return ""
        if missing in MODEL_OPTIONS:
            return f"; set simulation.{missing} in the study" + (
                ", or give it in every case" * (missing in SETTING_NAMES)
            )
        return f"; the nearest variables are: {', '.join(nearest(missing, variables))}"


def _printed_names(node: nodes.Node) -> Iterator[str]:
    """The variables that go straight to the output, as a bare `{{ name }}` outside any macro or filter."""
    for child in node.iter_child_nodes():
        if isinstance(child, nodes.Output):
            yield from (part.name for part in child.nodes if isinstance(part, nodes.Name))
        elif isinstance(child, nodes.If) or (isinstance(child, nodes.For) and not child.recursive):
            yield from _printed_names(child)


class Fingerprints:
    """The digests of what templates render, remembered by the values that each one reads."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, str], str] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"_known": {}}

    def of(self, template: Template, variables: Variables) -> str:
        key = (template.source, repr([variables.get(name) for name in template.names]))
        if key not in self._known:
            self._known[key] = hex_digest_of_parts([template.render(variables), template.hidden(variables)])
        return self._known[key]
