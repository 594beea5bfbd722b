"""The keys that a study must give since only its user can know them, and the message that asks for them."""

from collections.abc import Iterable
from typing import NamedTuple


class MissingKey(NamedTuple):
    key: str
    """With its blocks, as in `simulation.turbulence`."""
    example: str
    meaning: str


TURBULENCE = MissingKey(
    "simulation.turbulence", "B", "the IEC class A+, A, B or C; an intensity such as 0.15; or a table by wind speed"
)


def asking_for(missing: Iterable[MissingKey]) -> str:
    """The message with the lines to add for all of them; empty if there are none."""
    if not (by_key := {each.key: each for each in missing}):
        return ""
    lines: dict[tuple[str, ...], str] = {}
    for key, example, meaning in sorted(by_key.values()):
        path = tuple(key.split("."))
        lines |= {path[:depth]: "" for depth in range(1, len(path))} | {path: f" {example}  # {meaning}"}
    shown = "\n".join(f"{'  ' * len(path)}{path[-1]}:{rest}" for path, rest in lines.items())
    return f"the study must give {', '.join(by_key)}. Add to its blocks, with your values for these examples:\n{shown}"
