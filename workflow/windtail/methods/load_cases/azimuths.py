"""The azimuths at which a design load case starts, so that its runs meet the worst position of the rotor."""

import re
from dataclasses import replace

from windtail.config.dlc import DesignLoadCase
from windtail.core.responses import Response
from windtail.methods.base import Problem
from windtail.methods.load_cases.conditions import CaseRuns

_GUST_STEP, _THIRD = 30, 120
_OF_BLADE = re.compile(
    r"-?(?:(?:Root|Tip|Spn\d|(?:OoP|IP|Twst|Roll|Ptch)Defl|TwrClrnc|Tip2Twr|BldPitch|PtchPMzc)[a-z]*([123])"
    r"|A?B([123])(?:Root|Tip|N\d|Azimuth|Aero)\w*|.*blade[ _]?([123])(?:\D.*)?)",
    re.IGNORECASE,
)
_TURNS_WITH_SHAFT = re.compile(r"-?LSS(Tip|Gag|hft)[FM][yz]a", re.IGNORECASE)


def with_azimuths(runs: CaseRuns, problem: Problem) -> DesignLoadCase:
    """The case with azimuths over as much of a turn as its rotor and its responses need to repeat themselves.

    A gust gets one every 30 degrees. A stop in turbulence, or an idling rotor that hardly turns, gets none while all
    blades count alike, and otherwise puts the first blade in the place of each.
    """
    case = runs.case
    if not runs.request or case.is_fatigue or not (case.has_gust or case.event != "none" or case.state == "parked"):
        return case
    first = next(iter(runs.request))
    turned = replace(first, timeline=first.timeline._replace(azimuth=_THIRD))
    if problem.study.solver is None or problem.settings.refusal(problem.as_run(turned)):
        return case
    symmetry = problem.rotor_symmetry(problem.as_run(turned))
    if any(runs.applies_to(each) and singles_out_blades(each, symmetry) for each in problem.study.response_list):
        symmetry = 1
    if case.has_gust or case.azimuth:
        return case.model_copy(update={"azimuth": list(map(float, range(0, 360 // symmetry, _GUST_STEP)))})
    # None is the model's own azimuth, so that a study keeps its runs when it gains the load of one blade.
    return case if symmetry > 1 else case.model_copy(update={"azimuth": [None, 1.0 * _THIRD, 2.0 * _THIRD]})


def singles_out_blades(response: Response, blades: int = 3) -> bool:
    """Whether the names of its channels show that it follows some of the blades, or one axis that turns with them."""
    matches = filter(None, map(_OF_BLADE.fullmatch, response.channels))
    numbers = {number for match in matches for number in match.groups() if number}
    turns = not response.is_resultant and any(map(_TURNS_WITH_SHAFT.fullmatch, response.channels))
    return turns or 0 < len(numbers) < blades
