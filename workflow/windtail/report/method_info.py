"""What the report says of a method. All of it is read from the method's class, so a new method needs no edit here."""

from collections.abc import Iterable

from windtail.methods.registry import METHODS
from windtail.report.results import Analysis


def is_conditional(method: str) -> bool:
    """Whether the method's values hold only if one load case lasts for the whole return period."""
    return METHODS[method].conditional


def name_of(method: str) -> str:
    """The method's label, which says so if its values are conditional."""
    return METHODS[method].label + (" (conditional)" if is_conditional(method) else "")


def reference_analysis(analyses: Iterable[Analysis], response: str) -> Analysis:
    """The analysis that gives a response's design load, and that the other methods are compared with.

    Of those with an estimate for the response, it is the one of lowest rank. Conditional methods come last.
    """

    def order(analysis: Analysis) -> tuple[bool, bool, int]:
        return not analysis.estimates_of(response), is_conditional(analysis.method), METHODS[analysis.method].rank

    return min(analyses, key=order)
