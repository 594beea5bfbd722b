"""Notices grouped by their code, so that one which repeats across methods and responses is read once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from windtail.analysis.results import StudyResults
from windtail.core.notices import Notice
from windtail.methods.registry import METHODS
from windtail.report.response_results import ResponseResults

_MOST_NAMED = 6


class SourcedNotice(NamedTuple):
    """A notice, with the method and the variant or site that gave it. An empty field means all of them."""

    notice: Notice
    method: str = ""
    place: str = ""

    def concerns(self, results: ResponseResults) -> bool:
        return self.notice.response == results.name and self.place in ("", results.place, results.site)


@dataclass
class NoticeGroup:
    """Notices that have the same code, and are all warnings or all notes."""

    members: list[SourcedNotice]

    @property
    def code(self) -> str:
        return self.members[0].notice.code

    @property
    def is_warning(self) -> bool:
        return self.members[0].notice.level == "warning"

    @property
    def wordings(self) -> list["NoticeGroup"]:
        """The group split into parts of identical text, so that the page prints each text once."""
        by_text: dict[str, list[SourcedNotice]] = {}
        for member in self.members:
            by_text.setdefault(member.notice.text, []).append(member)
        return [NoticeGroup(members) for members in by_text.values()]

    @property
    def after_first_wording(self) -> "NoticeGroup":
        return NoticeGroup([member for wording in self.wordings[1:] for member in wording.members])

    @property
    def is_on_responses(self) -> bool:
        return all(member.notice.response for member in self.members)

    @property
    def text(self) -> str:
        return self.members[0].notice.text

    @property
    def advice(self) -> str:
        return " ".join(_distinct(member.notice.advice for member in self.members))

    @property
    def methods(self) -> str:
        return ", ".join(_distinct(METHODS[member.method].label for member in self.members if member.method))

    @property
    def scope(self) -> str:
        """The responses, methods, variants and sites that the group concerns, in one line."""
        places = _distinct(member.place for member in self.members)
        responses = _distinct(member.notice.response for member in self.members)
        named = ", ".join(responses) if len(responses) <= _MOST_NAMED else f"{len(responses)} responses"
        return " · ".join(filter(None, (named, self.methods, "; ".join(places))))


def sourced_notices(results: StudyResults) -> Iterator[SourcedNotice]:
    """Yield the notices of the study, of each analysis and of the comparison of variants."""
    yield from map(SourcedNotice, results.notices)
    for analysis in results.analyses:
        place = results.place(analysis.variant, analysis.site)
        yield from (SourcedNotice(notice, analysis.method, place) for notice in analysis.result.notices)
    for site, comparison in results.comparisons.items():
        place = site if len(results.comparisons) > 1 else ""
        yield from (SourcedNotice(notice, "", place) for notice in comparison.notices)


def group_by_code(notices: Iterable[SourcedNotice]) -> list[NoticeGroup]:
    groups: dict[tuple[str, str], NoticeGroup] = {}
    for sourced in dict.fromkeys(notices):
        groups.setdefault((sourced.notice.level, sourced.notice.code), NoticeGroup([])).members.append(sourced)
    return list(groups.values())


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(filter(None, dict.fromkeys(texts)))
