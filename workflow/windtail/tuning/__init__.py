"""The convergence study of `windtail tune`. Its options stand here, where `--help` can read them quickly."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    tolerance: float = 0.01
    """A fraction."""
    duration: float = 60.0
    transient: float = 20.0
    """The start rings in the highest modes for about so long, and a study's own transient drops that too."""
    halvings: int = 2
    cores: int = 1
    seed: int | None = None
    variant: str | None = None
