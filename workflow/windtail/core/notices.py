"""What the report has to tell the engineer beside the numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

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


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
