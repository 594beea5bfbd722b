"""Responses that are a blade's clearance from the tower. Their safety factor belongs on the deflection."""

import re
from collections.abc import Iterator

from windtail.config.responses import ResponseSettings
from windtail.config.study import Study
from windtail.core.notices import Notice
from windtail.core.units import conversion
from windtail.solvers.base import Solver

_CLEARANCE = re.compile(r"(-?)((?:TipClrnc|TwrClrnc|Tip2Twr)\d|A?B\dN\d+Clrnc)", re.IGNORECASE)


def _clearances(response: ResponseSettings) -> list[tuple[int, str]]:
    """The sign and the plain name of each channel, if the response seeks the closest approach."""
    found = [_CLEARANCE.fullmatch(member.name) for member in response.members]
    channels = [(-1 if match[1] else 1, match[2]) for match in found if match]
    approaches = all(response.extreme in ("both", "min" if sign > 0 else "max") for sign, _ in channels)
    return channels if all(found) and approaches else []


def with_clearances(study: Study, solver: Solver | None) -> Study:
    """The study, with the `unloaded` and `allowance` that it leaves out of its clearances and the model knows."""
    filled = {}
    for name, response in study.responses.items():
        channels = _clearances(response) if solver else []
        known = [clearance for _, channel in channels if solver and (clearance := solver.clearance(channel))]
        if channels and len(known) == len(channels):
            size = conversion("m", response.unit or "m")
            # Of blades that differ, the furthest has the largest deflection to factor.
            unloaded, radius = (round(size * max(values), 3) for values in zip(*known, strict=True))
            of_model = {"unloaded": channels[0][0] * unloaded, "allowance": radius}
            given = response.model_dump(include=set(of_model), exclude_none=True)
            filled[name] = response.model_copy(update=of_model | given)
    return study.model_copy(update={"responses": study.responses | filled}) if filled else study


def clearance_notices(study: Study) -> Iterator[Notice]:
    for name, response in study.responses.items():
        if response.unloaded is not None:
            text = f"The safety factor of {name} acts on its change from {response.unloaded:g}, its value without load."
            if response.allowance:
                wall = ", which takes it from the tower's axis to the wall" * bool(_clearances(response))
                text += f" Its design value is then made worse by {response.allowance:g}{wall}."
            yield Notice("factored-from-unloaded", "note", text)
        elif _clearances(response):
            text = (
                f"The response {name} is a clearance from the tower, whose design value needs the factor on the "
                "blade's deflection. No model gives its geometry."
            )
            advice = (
                f"Add `unloaded: CLEARANCE` to responses.{name}, with that of the straight blade. ElastoDyn's TipClrnc "
                "is measured to the tower's axis, and also needs `allowance: RADIUS`, with the tower's at the tip."
            )
            yield Notice("unfactored-clearance", "warning", text, advice, stops=True)
