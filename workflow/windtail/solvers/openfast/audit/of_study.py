"""The audit of one study's model."""

from functools import cached_property

from windtail.config.study import Study
from windtail.core.notices import Notice
from windtail.solvers.openfast.audit.conditions import study_conditions
from windtail.solvers.openfast.audit.findings import Finding, audit, check_acknowledged
from windtail.solvers.openfast.decks import Decks


class StudyAudit:
    """The rules are applied only when their findings are asked for."""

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
