"""Where a method that extrapolates disagrees with one that simulates the event itself."""

from collections.abc import Sequence

from windtail.core.notices import Notice
from windtail.methods.registry import METHODS
from windtail.report.method_info import is_conditional
from windtail.report.results import Analysis

_WORTH_SAYING = 0.02


def point_out_disagreements(analyses: Sequence[Analysis]) -> None:
    """Add a notice to each long-term method of one variant and site whose value is outside the direct one's interval.

    It is a warning if the method's own interval does not reach that interval either.
    """
    direct = next((analysis for analysis in analyses if not METHODS[analysis.method].extrapolates), None)
    if direct is None:
        return
    references = {(each.response, each.return_period): each for each in direct.result.estimates}
    for analysis in (each for each in analyses if each is not direct and not is_conditional(each.method)):
        for own in analysis.result.estimates:
            reference = references.get((own.response, own.return_period))
            if not reference or not reference.value or reference.low <= own.value <= reference.high:
                continue
            if abs(change := own.value / reference.value - 1) < _WORTH_SAYING:
                continue
            apart = own.high < reference.low or own.low > reference.high
            where = "their intervals do not overlap" if apart else "outside its interval"
            text = (
                f"The {own.return_period:g}-year value of {analysis.method} is {abs(change):.0%} "
                f"{'larger' if change > 0 else 'smaller'} than that of {direct.method}, and {where}."
            )
            advice = f"Prefer {direct.method}, which does not extrapolate."
            if change > 0:
                advice += " But if their governing conditions differ, its chains may have lost this kind of event."
            code = "disagrees-with-reference" if apart else "differs-from-reference"
            analysis.result.notices.append(Notice(code, "warning" if apart else "note", text, advice, own.response))
