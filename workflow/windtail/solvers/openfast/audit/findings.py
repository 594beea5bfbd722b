"""From the rules and a study's decks to notices, which say what was found and what to do about it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError, nearest
from windtail.core.notices import Notice
from windtail.solvers.openfast.audit.checks import Hit, Rule
from windtail.solvers.openfast.audit.rules import RULES
from windtail.solvers.openfast.audit.subject import Subject
from windtail.solvers.openfast.decks import STATES, Decks
from windtail.solvers.openfast.files.deckfile import normal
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


def subjects_of(decks: Decks, conditions: Iterable[Condition], channels: Sequence[str] = ()) -> Iterator[Subject]:
    for condition in conditions:
        with suppress(WindtailError):  # it is raised again if the study does run such a condition
            yield Subject(decks, condition, decks.deck(any_run(condition)), channels)


def audit(decks: Decks, conditions: Iterable[Condition], channels: Sequence[str] = ()) -> list[Finding]:
    """What the rules find in these conditions' decks. `channels` are those of the responses."""
    subjects = list(subjects_of(decks, conditions, channels))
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
            if acknowledged:
                notice = Notice(rule.name, "note", text, "The study acknowledges this.")
            else:
                notice = Notice(rule.name, rule.level, text, rule.advice or _advice(rule, hits, decks))
            findings.append(Finding(notice, acknowledged))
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
            origin = _origin(decks, hit.module, keyword, conditions[0])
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
    change = f"To change it, {' and '.join(dict.fromkeys(steps))}."
    return f"{change} If it is meant, add {rule.name} to solver.acknowledge." if rule.level == "warning" else change


def _origin(decks: Decks, module: str, keyword: str, condition: Condition) -> str:
    """The last key of the study that sets a keyword in a condition's runs, if any does."""
    aliases, origin = decks.model.aliases, ""
    for where, keywords in decks.keywords:
        for edit, _ in keywords.items if where.holds(condition) else ():
            in_module = aliases.get(edit.module, edit.module) == aliases.get(module, module)
            if in_module and normal(keyword) in normal(edit.keyword).removesuffix("?").split("|"):
                origin = edit.origin
    return origin


def _flow(mapping: dict[str, str]) -> str:
    return f"{{{', '.join(f'{key}: {value}' for key, value in mapping.items())}}}"
