"""From a run to its deck: the variables, the templates and the study's keywords, set in the model."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from windtail.config.simulation import Simulation
from windtail.config.solvers import ConditionFilter, OpenfastSettings
from windtail.config.turbine import Turbine
from windtail.core.conditions import FEATHERED, STATES, Condition
from windtail.core.errors import WindtailError
from windtail.core.paths import TEMPLATES
from windtail.core.runs import Run
from windtail.core.variables import VARIABLE_NAMES
from windtail.solvers.base import limit_steps
from windtail.solvers.openfast.files.deckfile import DeckFile, Edit, StudyKeywords, by_module, normal, parse_edits
from windtail.solvers.openfast.files.references import Library, loads_controller, settled
from windtail.solvers.openfast.files.tables import as_number
from windtail.solvers.openfast.files.tree import Assembler, Edits, Part
from windtail.solvers.openfast.initial_state import start_schedule
from windtail.solvers.openfast.mends import mends_of
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.openfast.model_defaults import suited_to
from windtail.solvers.openfast.second_order import second_order_variables
from windtail.solvers.openfast.settling import FLOATER_SETTLING_SECONDS, free_displacements, sets_a_displacement
from windtail.solvers.openfast.weather import (
    grid_variables,
    is_yawed,
    raised_intensity,
    sea_variables,
    water_variables,
    wave_heading,
    wave_resolution,
    wind_heading,
)
from windtail.solvers.templating import WATER_OPTIONS, Template, Variables, any_run, run_variables, with_user_variables
from windtail.solvers.weather_files import GUST_FILE, WIND_FILE, limit_wind, record_length

TRIAL_SECONDS = 1.0
_MOST_SAMPLES = 20_000_000


class Trial(NamedTuple):
    """What makes a run cheap to try."""

    variables: dict[str, float]
    edits: tuple[Edit, ...] = ()


FIRST_SECOND = Trial(
    {"transient": 0.0, "duration": TRIAL_SECONDS, "end": TRIAL_SECONDS, "wind_record": 10.0, "wave_record": 60.0}
)
_CHEAP_START = """
[InflowWind]
WindType = 1
HWindSpeed = 10
RefHt#1? = 100
[SeaState]
WvDiffQTF? = False
WvSumQTF? = False
[HydroDyn]
MnDrift? = 0
NewmanApp? = 0
DiffQTF? = 0
SumQTF? = 0
"""
WHOLE_START = Trial({}, tuple(parse_edits(_CHEAP_START, "the trial")))
"""The run's own length and sea, without the turbulence and the second order, which take minutes to make."""


@dataclass(frozen=True)
class Deck:
    main: Part
    turbsim: Part | None
    nominal_turbsim: Part | None
    """TurbSim's file with the study's intensity, before that is raised to make up for the record's length."""
    loads_controller: bool
    hidden: str
    """What templates that compute with a seed may not have shown."""
    settles: bool
    """The run starts from the displacements that a settling run finds."""
    is_second_order: bool
    """Its waves are of second order, with the cut-offs of their sea."""
    is_trial: bool
    mends: tuple[str, ...]
    """What was changed in the finished deck, as sentences."""


class Decks:
    def __init__(
        self,
        settings: OpenfastSettings,
        turbine: Turbine,
        simulation: Simulation,
        defaults: Variables | None = None,
        as_published: bool = False,
    ) -> None:
        """`defaults` are the variables that templates find where neither the run nor the study gives them.

        The decks' `simulation` is the one given, with the keys that it leaves to the model filled in.
        """
        self.settings, self.turbine, self.as_published = settings, turbine, as_published
        self._defaults = dict(defaults or {})
        self.library = Library()
        self.common = Template.read(TEMPLATES / "common.ini.j2")
        self.water = Template.read(TEMPLATES / "water.ini.j2")
        self.second_order = Template.read(TEMPLATES / "second_order.ini.j2")
        self.timeline = Template.read(TEMPLATES / "timeline.ini.j2")
        self.by_state = {
            state: Template.read(getattr(settings.templates, state) or TEMPLATES / f"{state}.ini.j2")
            for state in STATES
        }
        self.turbsim_path = settled(settings.templates.turbsim or TEMPLATES / "turbsim.inp.j2")
        self.library.files[self.turbsim_path] = Template.read(self.turbsim_path)
        self.keywords = [(ConditionFilter(), StudyKeywords(settings.keywords, "solver.keywords"))] + [
            (override.where, StudyKeywords(override.keywords, f"solver.overrides.{i}.keywords"))
            for i, override in enumerate(settings.overrides, 1)
        ]
        self._set_up(simulation)

    def for_runs_of(self, simulation: Simulation) -> "Decks":
        """The decks of runs of another kind, from the files as they were first read."""
        if simulation is self.simulation:
            return self
        other = copy(self)
        other.library = self.library.reopened()
        other._set_up(simulation)
        return other

    def _read_model(self, simulation: Simulation) -> OpenfastModel:
        rated = any_run(Condition.of(self.turbine.rated, 1, 10, "operating"))
        own = with_user_variables(run_variables(rated, self.turbine, simulation), self.settings.variables)
        fixed = self.keywords[0][1].fixed
        return OpenfastModel.read(settled(self.settings.model), self.assembler, fixed, self._defaults | own)

    def _set_up(self, simulation: Simulation) -> None:
        settings, turbine = self.settings, self.turbine
        self.assembler = Assembler(self.library, settings.folder)
        self.simulation = simulation = suited_to(self._read_model(simulation), simulation, self.as_published)
        self.makes_weather = settings.weather == "windtail" or simulation.is_from_noise
        self.model = self._read_model(simulation)
        self.schedule = start_schedule(self.model, turbine.rated, settings.initial_state)
        self.constants = self._constants()
        self._starts: dict[float, dict[str, float]] = {}
        self._resolutions: dict[float, dict[str, float]] = {}
        self._last: dict[Condition, Deck] = {}
        samples = list(self._read_ahead())
        self.uses_controller = any(deck.loads_controller for deck in samples)
        self.library.close()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_starts": {}, "_resolutions": {}, "_last": {}}

    def deck(self, run: Run, trial: Trial | None = None) -> Deck:
        condition = run.condition
        variables = self.variables(run) | (trial.variables if trial else {})
        templates = [self.common, self.by_state[condition.state]]
        blocks = [keywords for where, keywords in self.keywords if keywords.items and where.holds(condition)]
        of_study = [edit for keywords in blocks for edit in keywords.edits(variables)]
        variables["nacelle_is_yawed"] = is_yawed(self.model, variables.get("yaw_error"), of_study)
        common, of_state = (parse_edits(template.render(variables), template.label) for template in templates)
        templates += [template for keywords in blocks for template in keywords.templates]
        second_order = self._second_order_edits(condition, variables, of_study)
        listed = [
            *common,
            *second_order,
            *self._water_edits(condition, variables),
            *of_state,
            *self._timeline_edits(condition),
            *of_study,
            *(trial.edits if trial else ()),
        ]
        edits = by_module(listed, self.model.aliases)
        edits["OpenFAST"] = self._with_clock(edits["OpenFAST"], variables)
        if radiation := self._radiation_step(edits, variables):
            edits["HydroDyn"] = (*radiation, *edits.get("HydroDyn", ()))

        main, mends = self._mended(edits, variables, condition)
        self._check_modules_exist(edits, main)
        self._check_sea(main, variables["end"])
        if condition.state == "parked":
            _check_parked(main.modules["ElastoDyn"], main.modules.get("ServoDyn"))
        inflow, servodyn = main.modules.get("InflowWind"), main.modules.get("ServoDyn")
        turbulent = inflow is not None and inflow.word("WindType") == "3" and inflow.word("FileName_BTS") == WIND_FILE
        turbsim = self.assembler.part(self.turbsim_path, "TurbSim", edits, variables) if turbulent else None
        if turbsim:
            self._check_wind(turbsim.modules["TurbSim"], variables["end"])
        return Deck(
            main,
            self._with_study_sigma(turbsim, edits, variables) if turbsim and not trial else turbsim,
            turbsim,
            servodyn is not None and loads_controller(servodyn),
            "".join(template.hidden(variables) for template in templates),
            trial is not WHOLE_START and self._settles(condition, main.modules["ElastoDyn"], edits),
            bool(second_order),
            trial is not None,
            mends,
        )

    def _mended(self, edits: Edits, variables: Variables, condition: Condition) -> tuple[Part, tuple[str, ...]]:
        """The deck's files, and the notes of its mends. A mend never overrules a keyword that the study sets."""
        main = self.assembler.part(self.model.path, "OpenFAST", edits, variables)
        deck = replace(self.model, modules=main.modules)
        notes = []
        mends = mends_of(deck, self.model.written_for, variables["end"], self.makes_weather)
        for edit, note in sorted(mends, key=lambda mend: not mend.note):
            if note and self.origin(edit.module, edit.keyword, condition):
                continue
            edits = {**edits, edit.module: (*edits.get(edit.module, ()), edit)}
            mended = self.assembler.part(self.model.path, "OpenFAST", edits, variables)
            main = mended if note else replace(mended, digest=main.digest)
            notes.append(note)
        return main, tuple(filter(None, notes))

    def origin(self, module: str, keyword: str, condition: Condition) -> str:
        """The last key of the study that sets a keyword in a condition's runs, if any does."""
        aliases, origin = self.model.aliases, ""
        for where, keywords in self.keywords:
            for edit, _ in keywords.items if keywords.items and where.holds(condition) else ():
                spellings = (each.partition("#")[0] for each in normal(edit.keyword).removesuffix("?").split("|"))
                in_module = aliases.get(edit.module, edit.module) == aliases.get(module, module)
                if in_module and normal(keyword) in spellings:
                    origin = edit.origin
        return origin

    def variables(self, run: Run) -> dict[str, Any]:
        wind_speed, tp = run.condition.wind_speed, run.condition.tp
        if wind_speed not in self._starts:
            self._starts[wind_speed] = self.schedule.at(wind_speed)
        if tp not in self._resolutions:
            self._resolutions[tp] = wave_resolution(self.model, tp)
        own = run_variables(run, self.turbine, self.simulation) | self.constants
        own |= self._starts[wind_speed] | self._resolutions[tp]
        if self.model.sea and run.condition.hs == 0 and "stretching" not in self.simulation.model_fields_set:
            own["stretching_switch"] = int(self.model.sea.number("WaveStMod"))  # still water has nothing to stretch
        own |= wave_heading(self.model, own.get("wave_direction"))
        own["nacelle_is_yawed"] = is_yawed(self.model, own.get("yaw_error"), ())
        return self._defaults | with_user_variables(own, self.settings.variables_at(run.condition))

    def of_condition(self, condition: Condition) -> Deck:
        """The deck with placeholder seeds. The last is kept, since checking a condition and hashing it both need it."""
        if condition not in self._last:
            self._last = {condition: self.deck(any_run(condition))}
        return self._last[condition]

    def as_model(self, condition: Condition) -> OpenfastModel:
        """The model as a condition's runs have it, with TurbSim's file among its modules."""
        deck = self.of_condition(condition)
        wind = deck.nominal_turbsim.modules if deck.nominal_turbsim else {}
        return replace(self.model, modules={**deck.main.modules, **wind})

    def _settles(self, condition: Condition, elastodyn: DeckFile, edits: Edits) -> bool:
        """A floater's settling run must end within the transient, before any gust or event."""
        fits = self.simulation.transient >= FLOATER_SETTLING_SECONDS
        applies = fits if self.model.floats else condition.state == "parked"
        return applies and bool(free_displacements(elastodyn)) and not sets_a_displacement(edits.get("ElastoDyn", ()))

    def _with_study_sigma(self, turbsim: Part, edits: Edits, variables: Variables) -> Part:
        """TurbSim's file with its intensity raised, unless the study's keywords set IECturbc themselves."""
        own = edits.get("TurbSim", ())
        if any(normal(edit.keyword).startswith("iecturbc") for edit in own):
            return turbsim
        raised = raised_intensity(turbsim.modules["TurbSim"], variables["turbulence"], self.simulation.whole.duration)
        if raised is None:
            return turbsim
        edit = Edit("TurbSim", "IECturbc", format(raised, ".6g"), "the study's turbulence")
        return self.assembler.part(self.turbsim_path, "TurbSim", {"TurbSim": (*own, edit)}, variables)

    def _radiation_step(self, edits: Edits, variables: Variables) -> tuple[Edit, ...]:
        """HydroDyn stops if its radiation has another step than OpenFAST, so RdtnDT follows a DT that is changed."""
        if self.model.switch("HydroDyn", "PotMod") != 1:
            return ()
        if not (self.model.switch("HydroDyn", "RdtnMod") or self.model.switch("HydroDyn", "ExctnMod") > 1):
            return ()
        step = self.assembler.edited(self.model.path, "OpenFAST", edits["OpenFAST"], variables).number("DT")
        fits = math.isclose(self.model.modules["HydroDyn"].number("RdtnDT", step), step)
        return () if fits else (Edit("HydroDyn", "RdtnDT", '"DEFAULT"', "the time step"),)

    def _check_wind(self, turbsim: DeckFile, end: float) -> None:
        """Refuse a wind field that is not periodic and ends early. TurbSim adds the time that half its width takes."""
        usable, speed = turbsim.number("UsableTime", math.inf), turbsim.number("URef", 0)
        if speed > 0 and usable + turbsim.number("GridWidth", 0) / 2 / speed < end:
            raise WindtailError(
                f'the wind would run out within a run: TurbSim\'s UsableTime is {usable:g} s, and should be "ALL" or '
                f"at least the transient and the duration together, {end:g} s"
            )

    def _second_order_edits(self, condition: Condition, variables: Variables, of_study: list[Edit]) -> list[Edit]:
        """None where the study's keywords switch second order off again, or ask for another kind of waves."""
        asked, sea = self.simulation.second_order, self.model.sea
        if asked is None and sea and not self.as_published:
            asked = sea.flag("WvDiffQTF") or sea.flag("WvSumQTF")
        if not (asked and condition.hs > 0):
            return []
        given = {normal(edit.keyword).rstrip("?"): as_number(edit.value) for edit in of_study}
        if given.get("wavemod", 2) != 2 or given.get("wvdiffqtf") == given.get("wvsumqtf") == 0:
            return []
        level = self.simulation.for_case(condition).water_level or 0
        own = second_order_variables(self.model, condition.hs, condition.tp, level, given)
        own["wave_high_cutoff"] = variables["wave_high_cutoff"]
        return parse_edits(self.second_order.render(own), self.second_order.label)

    def _water_edits(self, condition: Condition, variables: Variables) -> list[Edit]:
        """The template sees none of the study's own variables, which may have the names of these settings."""
        simulation = self.simulation.for_case(condition)
        given = {name: value for name in WATER_OPTIONS if (value := getattr(simulation, name)) is not None}
        if not given or self.model.sea is None:
            return []
        given |= water_variables(self.model, simulation.water_level or 0)
        given |= {"hs": condition.hs, "wave_heading": variables["wave_heading"]}
        return parse_edits(self.water.render(given), self.water.label)

    @property
    def rotor_diameter(self) -> float:
        return self.turbine.rotor_diameter or 2 * self.model.rotor_radius

    def _timeline_edits(self, condition: Condition) -> list[Edit]:
        if not (given := condition.timeline.given):
            return []
        given |= {"hub_height": self.turbine.hub_height, "rotor_diameter": self.rotor_diameter}
        given |= {"gust_file": GUST_FILE, "feathered": FEATHERED}
        return parse_edits(self.timeline.render(given), self.timeline.label)

    def _constants(self) -> dict[str, Any]:
        model, record = self.model, record_length(self.simulation)
        grid = grid_variables(model, self.settings.wind_grid)
        limit_wind(grid["grid_points"] ** 2, record, grid["grid_time_step"])
        return {
            "layout": model.layout,
            "modules": sorted(model.modules),
            "never": max(99999, math.ceil(10 * self.simulation.end)),
            "has_pitch_control": model.switch("ServoDyn", "PCMode") > 0,
            "yaw_control_waits": model.switch("ServoDyn", "YCMode") > 0 and model.switch("ServoDyn", "TYCOn") >= 9999,
            "aerodyn_has_tower": model.switch("AeroDyn", "NumTwrNds") > 1,
            "has_wind_probe": model.switch("InflowWind", "NWindVel") > 0,
            "wind_record": record,
            "wind_heading": wind_heading(model),
            **grid,
            **sea_variables(model, self.settings, self.simulation),
        }

    def _with_clock(self, edits: tuple[Edit, ...], variables: Variables) -> tuple[Edit, ...]:
        """The .fst file's edits, with output at a whole number of time steps and an end that it reaches."""
        step = self.assembler.edited(self.model.path, "OpenFAST", edits, variables).number("DT")
        if step <= 0:
            raise WindtailError(f"{self.model.path.name}: DT should be above 0")
        limit_steps("simulation.time_step (DT)", step, variables["end"])
        output_step = step * max(math.floor(self.settings.output_step / step + 1e-6), 1)
        limit_steps("solver.output_step", output_step, variables["end"], _MOST_SAMPLES)
        end = output_step * math.ceil(variables["end"] / output_step - 1e-6)
        clock = {"DT_Out": output_step, "TMax": end}
        return (*(Edit("OpenFAST", key, format(value, ".15g"), "the model") for key, value in clock.items()), *edits)

    def _check_modules_exist(self, edits: Edits, main: Part) -> None:
        """Refuse edits to a module that the model lacks. One that is only switched off for this run is no mistake."""
        for module, group in edits.items():
            if module not in main.modules and module not in self.model.modules and module != "TurbSim":
                for edit in group:
                    if not edit.optional:
                        have = ", ".join(sorted(self.model.modules))
                        raise WindtailError(f"{edit.origin}: the model does not use {edit.module}; it has: {have}")

    def _check_sea(self, main: Part, end: float) -> None:
        sea = main.modules.get(self.model.aliases.get("SeaState", "SeaState"))
        if sea and self.model.sea is None:
            raise WindtailError("a sea cannot be switched on for some runs only: set it in solver.keywords")
        if sea and sea.word("WaveMod") in ("2", "3", "4") and (record := sea.number("WaveTMax")) < end - 1e-6:
            raise WindtailError(
                f"the sea would repeat within a run: WaveTMax is {record:g} s, "
                f"and should be at least the transient and the duration together, {end:g} s"
            )

    def _read_ahead(self) -> Iterator[Deck]:
        """Build a deck of every kind, which reads all the files that any run can need."""
        turbine = self.turbine
        for state in STATES:
            yield self.deck(any_run(Condition.of(turbine.rated, 1, 10, state)))
        overrides = [override.where for override in self.settings.overrides]
        for group in (*itertools.combinations(overrides, 1), *itertools.combinations(overrides, 2)):
            for state in STATES:
                lowest = (max(_lower_limit(where, name) for where in group) for name in VARIABLE_NAMES)
                condition = Condition.at(lowest, state)
                if all(where.holds(condition) for where in group):
                    yield self.deck(any_run(condition))
        winds = (0, turbine.cut_in, turbine.cut_out, 50)
        for state, wind_speed, (hs, tp) in itertools.product(STATES, winds, ((0, 10), (0.5, 3), (15, 20))):
            with suppress(WindtailError):  # it is raised again if the study does run such a condition
                yield self.deck(any_run(Condition.of(wind_speed, hs, tp, state)))


def _lower_limit(where: ConditionFilter, key: str) -> float:
    """A value at the bottom of a range, but above 0 if it can be: still air and water have decks of their own."""
    low, high = getattr(where, key) or (0, math.inf)
    return low or min(high, 1.0)


def _check_parked(elastodyn: DeckFile, servodyn: DeckFile | None) -> None:
    if servodyn is None or "PitNeut(1)" not in servodyn or servodyn.number("PCMode"):
        return
    for blade in range(1, int(elastodyn.number("NumBl")) + 1):
        pitch, neutral = elastodyn.number(f"BlPitch({blade})"), servodyn.number(f"PitNeut({blade})")
        if pitch != neutral:
            raise WindtailError(
                f"a parked blade would turn from BlPitch({blade}) = {pitch:g} to PitNeut({blade}) = {neutral:g}: "
                "OpenFAST 5 needs the same angle in ElastoDyn's BlPitch and ServoDyn's PitNeut"
            )
