"""The fewest seeds in a condition with which each fit can work."""

from windtail.config.methods import FitKind
from windtail.core.errors import WindtailError
from windtail.stats.classical import FAMILIES


def fewest_runs(kind: FitKind) -> int:
    return 1 if kind == "pooled" else FAMILIES[kind].fewest_runs


def require_seeds(key: str, kind: FitKind, seeds: int) -> None:
    """Refuse too few seeds while planning, before any run is spent."""
    if seeds < fewest_runs(kind):
        raise WindtailError(
            f"methods.{key} would have {seeds} seeds in a condition, and the {kind} fit needs {fewest_runs(kind)}: "
            "raise the seeds, or use 'fit: pooled'"
        )
