"""Notices, grouped so that one which repeats across methods and responses is read once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from windtail.core.notices import Notice
from windtail.report.figures.style import style_of
from windtail.report.response_results import ResponseResults, place_of
from windtail.report.results import StudyResults

_MOST_NAMED = 6


class Raised(NamedTuple):
    """A notice, and where it arose. What is empty does not narrow it."""

    notice: Notice
    method: str = ""
    place: str = ""

    def concerns(self, subject: ResponseResults) -> bool:
        return self.notice.response == subject.name and self.place in ("", subject.place, subject.site)


@dataclass
class Remark:
    """Notices that differ at most in their figures, their method and their response."""

    instances: list[Raised]

    @property
    def is_warning(self) -> bool:
        return self.instances[0].notice.level == "warning"

    @property
    def wordings(self) -> list["Remark"]:
        """Split by their exact text."""
        by_text: dict[str, list[Raised]] = {}
        for raised in self.instances:
            by_text.setdefault(raised.notice.text, []).append(raised)
        return [Remark(instances) for instances in by_text.values()]

    @property
    def is_on_responses(self) -> bool:
        return all(raised.notice.response for raised in self.instances)

    @property
    def text(self) -> str:
        return self.instances[0].notice.text

    @property
    def advice(self) -> str:
        return " ".join(_distinct(raised.notice.advice for raised in self.instances))

    @property
    def responses(self) -> list[str]:
        return _distinct(raised.notice.response for raised in self.instances)

    @property
    def methods(self) -> str:
        return ", ".join(_distinct(style_of(raised.method).name for raised in self.instances if raised.method))

    @property
    def scope(self) -> str:
        places = _distinct(raised.place for raised in self.instances)
        responses = self.responses
        named = ", ".join(responses) if len(responses) <= _MOST_NAMED else f"{len(responses)} responses"
        return " · ".join(filter(None, (named, self.methods, "; ".join(places))))

    def others(self, shown: int) -> "Remark":
        """All but the first so many wordings."""
        return Remark([raised for wording in self.wordings[shown:] for raised in wording.instances])


def all_raised(results: StudyResults) -> Iterator[Raised]:
    yield from map(Raised, results.notices)
    for analysis in results.analyses:
        place = place_of(results, analysis.variant, analysis.site)
        yield from (Raised(notice, analysis.method, place) for notice in analysis.result.notices)
    for site, result in results.comparisons.items():
        yield from (Raised(notice, "", site if len(results.comparisons) > 1 else "") for notice in result.notices)


def grouped(raised: Iterable[Raised]) -> list[Remark]:
    remarks: dict[tuple[str, str], Remark] = {}
    for each in dict.fromkeys(raised):
        kind = (each.notice.level, each.notice.code)
        remarks.setdefault(kind, Remark([])).instances.append(each)
    return list(remarks.values())


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(filter(None, dict.fromkeys(texts)))
