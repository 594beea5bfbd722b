"""What the report has to tell the engineer beside the numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from windtail.core.errors import WindtailError

NOT_FOR_DESIGN = "not-for-design"
"""The code that makes the report stamp a study's results as unfit for design."""


@dataclass(frozen=True)
class Notice:
    """A warning says that a number may be wrong, and what to do next. A note states an assumption or a fact."""

    code: str
    """The kind of notice, such as `coarse-bins`. Programs go by this, and never by the wording."""
    level: Literal["warning", "note"]
    text: str
    advice: str = ""
    response: str = ""
    site: str = ""
    """The site's name, if it concerns only that one."""
    stops: bool = False
    """The runs are not what the study asked for. A warning of this kind ends the study, until it is acknowledged."""

    @property
    def is_acknowledged(self) -> bool:
        return self.stops and self.level == "note"

    @property
    def with_advice(self) -> str:
        return f"{self.text} {self.advice}".strip()

    def acknowledged(self) -> "Notice":
        return replace(self, level="note", advice="")


def acknowledging(notices: Iterable[Notice], codes: Sequence[str]) -> list[Notice]:
    """The notices, with those that stop a study as notes where its `acknowledge` has their codes."""
    return [notice.acknowledged() if notice.stops and notice.code in codes else notice for notice in notices]


def why_stopped(notices: Iterable[Notice], codes: Sequence[str]) -> str:
    """The message on the notices that stop a study which acknowledges `codes`; empty if none does."""
    stops = [each for each in dict.fromkeys(acknowledging(notices, codes)) if each.stops and each.level == "warning"]
    if not stops:
        return ""
    wanted = ", ".join(dict.fromkeys([*codes, *(notice.code for notice in stops)]))
    lines = [
        "the study stops, since its loads would not be those that it asks for.",
        *(f"- {notice.code}: {notice.with_advice}" for notice in stops),
        "If you mean it so, put this line at the study's top level. Stored runs are kept, and none is repeated.",
        f"acknowledge: [{wanted}]",
    ]
    return "\n".join(lines)


def unless_stopped(notices: Iterable[Notice], codes: Sequence[str]) -> list[Notice]:
    """As `acknowledging`, but raise `WindtailError` if any notice still stops the study."""
    notices = acknowledging(notices, codes)
    if message := why_stopped(notices, codes):
        raise WindtailError(message)
    return notices


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
