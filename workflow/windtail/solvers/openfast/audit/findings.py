"""Applying the audit's rules to a study.

A few conditions stand for all that the study simulates. The rules are held against their decks, and each finding
becomes a notice that says what was found and what to do about it.
"""

import itertools
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

from windtail.config.solvers import ConditionFilter
from windtail.config.study import Study
from windtail.config.turbine import Turbine
from windtail.core.conditions import STATES, Condition
from windtail.core.errors import WindtailError, nearest
from windtail.core.notices import Notice
from windtail.core.variables import VARIABLE_NAMES
from windtail.solvers.input_files import read_input
from windtail.solvers.openfast import installed
from windtail.solvers.openfast.audit.checks import Hit, Rule, Subject
from windtail.solvers.openfast.audit.rules import RULES
from windtail.solvers.openfast.decks import Decks
from windtail.solvers.openfast.files.deckfile import normal
from windtail.solvers.openfast.files.tree import ROSCO_KEYWORDS
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.templating import any_run

_Found = dict[Hit, list[Condition]]


@dataclass(frozen=True)
class Finding:
    notice: Notice
    acknowledged: bool


def check_acknowledged(names: Iterable[str]) -> None:
    known = [name for rule in RULES for name in (rule.name, *rule.keywords)]
    for name in names:
        if normal(name) not in map(normal, known):
            raise WindtailError(
                f"solver.acknowledge: '{name}' is neither a rule of the model's audit nor a keyword that one checks; "
                f"the nearest are: {', '.join(nearest(name, known))}. docs/model-audit.md lists them all"
            )


def subjects_of(decks: Decks, conditions: Iterable[Condition], channels: Sequence[str] = ()) -> list[Subject]:
    subjects: list[Subject] = []
    for condition in conditions:
        with suppress(WindtailError):  # it is raised again if the study does run such a condition
            subjects.append(Subject(decks, condition, decks.deck(any_run(condition)), channels, subjects))
    return subjects


def audit(decks: Decks, conditions: Iterable[Condition], channels: Sequence[str] = ()) -> list[Finding]:
    """What the rules find in these conditions' decks. `channels` are those of the responses."""
    subjects = subjects_of(decks, conditions, channels)
    judged = [subject.condition for subject in subjects]
    names = {normal(name) for name in decks.settings.acknowledge}
    findings = []
    for rule in RULES:
        found: dict[bool, _Found] = {}
        keywords = names & set(map(normal, rule.keywords))
        for subject in subjects:
            for hit in rule.hits(subject):
                acknowledged = rule.name in names or normal(hit.keyword) in keywords
                found.setdefault(acknowledged, {}).setdefault(hit, []).append(subject.condition)
        for acknowledged, hits in found.items():
            text = f"{_facts(hits, judged)} {rule.effect}"
            advice, stops = rule.advice or _advice(rule, hits, decks), rule.level == "stop"
            notice = Notice(rule.name, "warning" if stops else "note", text, advice, stops=stops)
            findings.append(Finding(notice.acknowledged() if acknowledged else notice, acknowledged))
    return findings


def _facts(found: _Found, judged: Sequence[Condition]) -> str:
    """Sentences such as `TwFADOF1 and TwSSDOF1 are False in ElastoDyn.dat, in parked runs.`"""
    alike: dict[tuple[str, str, str], list[str]] = {}
    for hit, conditions in found.items():
        alike.setdefault((hit.fact, hit.file, _runs(conditions, judged)), []).append(hit.keyword)
    sentences = []
    for (fact, file, runs), keywords in alike.items():
        *others, last = dict.fromkeys(keywords)
        said = f"{', '.join(others)} and {last} are{fact.removeprefix('is')}" if others else f"{last} {fact}"
        sentences.append(f"In {file}{f', for {runs} runs' if runs else ''}, {said}.")
    return " ".join(sentences)


def _runs(conditions: Sequence[Condition], judged: Sequence[Condition]) -> str:
    """Which runs these are, or nothing if they are all."""
    spared = {condition.state for condition in judged if condition not in conditions}
    states = (state for state in STATES if any(condition.state == state for condition in conditions))
    return " and ".join(f"some {state}" if state in spared else state for state in states) if spared else ""


def _advice(rule: Rule, found: _Found, decks: Decks) -> str:
    steps: list[str] = []
    keywords: dict[str, dict[str, str]] = {}
    for hit, conditions in found.items():
        if not hit.change:
            steps.append(f"edit {hit.file}")
        for keyword, value in hit.change:
            # The study's own keyword is changed in place, unless the other state may need it as it is.
            origin = decks.origin(hit.module, keyword, conditions[0])
            if origin and not (rule.state and origin.startswith("solver.keywords")):
                steps.append(f"set {origin} to {value}")
            else:
                keywords.setdefault(hit.module, {})[keyword] = value
    if keywords:
        block = _flow({module: _flow(values) for module, values in keywords.items()})
        steps.append(
            f"add {{where: {{state: {rule.state}}}, keywords: {block}}} to solver.overrides"
            if rule.state
            else f"add {block} to solver.keywords"
        )
    return f"To change it, {' and '.join(dict.fromkeys(steps))}."


def _flow(mapping: dict[str, str]) -> str:
    return f"{{{', '.join(f'{key}: {value}' for key, value in mapping.items())}}}"


class StudyAudit:
    """The audit of one study's model. The rules are applied only when their findings are asked for."""

    def __init__(self, study: Study, decks: Decks) -> None:
        self.decks, self.channels = decks, study.channels
        self.conditions = study_conditions(study, [override.where for override in decks.settings.overrides])
        check_acknowledged(decks.settings.acknowledge)

    @cached_property
    def findings(self) -> list[Finding]:
        return audit(self.decks, self.conditions, self.channels)

    def notices(self) -> list[Notice]:
        return [finding.notice for finding in self.findings]

    def open_notes(self) -> list[str]:
        """The notes that the study has not acknowledged."""
        notices = (finding.notice for finding in self.findings if not finding.acknowledged)
        return [f"Note ({notice.code}): {notice.text}" for notice in notices if notice.level == "note"]


_STORM_WIND = 50.0
_SEAS = ((1.0, 7.0), (8.0, 13.0))
_STILL_WATER = ((0.0, 10.0),)


def has_waves(study: Study) -> list[bool]:
    """For each of the study's sites."""
    return [bool(site.hs) or any(hs for _, hs, _, _ in site.scatter or ()) for site in study.site]


def study_conditions(study: Study, filters: Sequence[ConditionFilter]) -> list[Condition]:
    """A few conditions whose decks stand for all that a study simulates. `filters` are those of its overrides."""
    methods = study.methods
    conditions = [case.condition(study.turbine) for case in methods.listed_cases]
    if not conditions or not all(getattr(getattr(methods, key), "conditions", None) for key in methods.chosen):
        of_site = site_conditions(study.turbine, any(has_waves(study)), filters)
        conditions += [condition for condition in of_site if condition.state in study.states]
    return one_of_each_kind([*conditions, *_design_load_cases(study)], filters)


def _design_load_cases(study: Study) -> Iterator[Condition]:
    """A condition for each state and wave direction of the cases, at the lowest and the highest water level."""
    if study.methods.dlc is None:
        return
    waves = any(has_waves(study))
    levels = [level for _, ends in study.methods.dlc.water_levels for level in ends or ()]
    for case in study.design_load_cases.values():
        wind = study.turbine.rated if case.state == "operating" else _STORM_WIND
        sea = _SEAS[case.state == "parked"] if waves else _STILL_WATER[0]
        for direction, level in itertools.product(
            case.wave_direction, (max(levels, default=None), min(levels, default=None))
        ):
            settings = {"wave_direction": direction, "water_level": level} if waves else {}
            yaw = {"yaw_error": max(case.yaw_error, key=abs)}
            yield Condition.of(wind, *sea, case.state).with_settings(settings | yaw)


def site_conditions(turbine: Turbine, waves: bool, filters: Sequence[ConditionFilter] = ()) -> Iterator[Condition]:
    """Conditions across a site's weather: in each override's range, and between the ranges."""
    seas = _SEAS if waves else _STILL_WATER
    winds = [wind for wind in (turbine.cut_in / 2, turbine.cut_in, turbine.rated, turbine.cut_out) if wind]
    winds.append(max(_STORM_WIND, turbine.cut_out + 1))
    limits = sorted({*winds, *(limit for where in filters for limit in where.wind_speed or ())})
    between = [(low + high) / 2 for low, high in itertools.pairwise(limits) if math.isfinite(high)]
    usual = [(wind, *sea) for wind in winds for sea in seas]
    points = [*usual, *((wind, *sea) for wind in between for sea in seas)]
    points += [_nearest_in(where, point) for where in filters for point in usual]
    for wind, hs, tp in dict.fromkeys(points):
        yield Condition.of(wind, hs if waves else 0, tp, turbine.state_at(wind))
        if turbine.availability < 1:
            yield Condition.of(wind, hs if waves else 0, tp, "parked")


def _nearest_in(where: ConditionFilter, point: tuple[float, float, float]) -> tuple[float, float, float]:
    ranges = (getattr(where, name) or (0, math.inf) for name in VARIABLE_NAMES)
    wind, hs, tp = (min(max(value, low), high) for value, (low, high) in zip(point, ranges, strict=True))
    return wind, hs, tp


def one_of_each_kind(conditions: Iterable[Condition], filters: Sequence[ConditionFilter]) -> list[Condition]:
    """Of the conditions that share their templates and overrides, the mildest and the most severe.

    Both are kept, since keywords may follow the weather.
    """
    kinds: dict[tuple, list[Condition]] = {}
    for condition in conditions:
        overrides = tuple(where.holds(condition) for where in filters)
        # A heading decides which of the wave grid's axes matter, and a water level which members are wet.
        settings: tuple = (tuple(own := condition.settings), own.get("wave_direction"), own.get("water_level"))
        settings += (bool(own.get("current")), abs(float(own.get("yaw_error") or 0)) > 10, condition.timeline.has_event)
        kind = (condition.state, condition.wind_speed > 0, condition.hs > 0, overrides, settings)
        kinds.setdefault(kind, []).append(condition)
    ends = (pick(alike, key=lambda one: (one.wind_speed, one.hs)) for alike in kinds.values() for pick in (min, max))
    return list(dict.fromkeys(ends))


def why_not_rosco(model: OpenfastModel) -> str:
    """Why ROSCO cannot control a model whose ServoDyn loads a library, or nothing if it can."""
    servodyn, file = model.modules["ServoDyn"], model.modules.get("Controller")
    if file and any(keyword in file for keyword in ROSCO_KEYWORDS):
        return ""
    problem = "is not an input file of ROSCO" if file else "does not exist"
    return f"DLL_InFile in {servodyn.name} names '{servodyn.word('DLL_InFile')}', which {problem}"


def check_controller(decks: Decks, conditions: Iterable[Condition], controller: str, inputs: Iterable[str]) -> None:
    """Refuse ROSCO without its input file, since it would stop with a message that names no cause.

    `inputs` are the other files that each run gets.
    """
    given = {PurePosixPath(name).name for name in inputs}
    for subject in subjects_of(decks, conditions):
        if subject.deck.loads_controller and (reason := why_not_rosco(subject.model)):
            named = PurePosixPath(subject.model.modules["ServoDyn"].word("DLL_InFile").replace("\\", "/")).name
            if named not in given and _is_rosco(controller):
                raise WindtailError(
                    f"the controller is ROSCO, which needs a DISCON.IN that is tuned for the turbine, but {reason}. "
                    "Name one with {ServoDyn: {DLL_InFile: PATH}} in solver.keywords, "
                    "or give the model's own library in solver.controller"
                )
            return


def _is_rosco(controller: str) -> bool:
    if controller == installed.ROSCO:
        return True
    library = installed.find_controller(controller, os.environ)
    return library is not None and b"rosco_types" in read_input(library).lower()
