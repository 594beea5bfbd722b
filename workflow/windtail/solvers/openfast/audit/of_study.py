"""The audit of one study's model."""

from collections.abc import Iterable
from functools import cached_property

from windtail.config.study import Study
from windtail.core.notices import Notice
from windtail.solvers.openfast.audit.conditions import study_conditions
from windtail.solvers.openfast.audit.controller import check_controller
from windtail.solvers.openfast.audit.findings import Finding, audit, check_acknowledged
from windtail.solvers.openfast.decks import Decks


class StudyAudit:
    """Making one refuses what no run could survive. The rules are applied only when their findings are asked for."""

    def __init__(self, study: Study, decks: Decks, controller: str, inputs: Iterable[str]) -> None:
        self.decks, self.channels = decks, study.channels
        self.conditions = study_conditions(study, [override.where for override in decks.settings.overrides])
        check_acknowledged(decks.settings.acknowledge)
        check_controller(decks, self.conditions, controller, inputs)

    @cached_property
    def findings(self) -> list[Finding]:
        return audit(self.decks, self.conditions, self.channels)

    def notices(self) -> list[Notice]:
        return [finding.notice for finding in self.findings]

    def open_notes(self) -> list[str]:
        """The notes that the study has not acknowledged."""
        notices = (finding.notice for finding in self.findings if not finding.acknowledged)
        return [f"Note ({notice.code}): {notice.text}" for notice in notices if notice.level == "note"]
