"""The loads that act together with a characteristic load, scaled to it and factored."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from windtail.core.notices import Notice
from windtail.core.responses import Response, Signal
from windtail.methods.base import MethodResult
from windtail.methods.load_cases.dlc.characteristic import CharacteristicLoad
from windtail.methods.tables import add_rows

_FAR = 1.25


def with_components(responses: Sequence[Response]) -> list[Response]:
    """The responses, and after each resultant its channels, since a designer needs the direction too."""
    loads = []
    for response in responses:
        parts = response.channels if response.is_resultant else ()
        loads.append(response)
        loads += [replace(response, name=f"{response.name}: {c}", members=(Signal((c,)),)) for c in parts]
    return loads


def add_simultaneous(result: MethodResult, load: CharacteristicLoad, at_extreme: Iterable[dict[str, Any]]) -> None:
    """`at_extreme` are the rows of `concurrent_loads` for one run."""
    rows = list(at_extreme)
    simulated = next(row["value"] for row in rows if row["load"] == load.response.name)
    simulated = abs(simulated) if load.response.extreme == "abs" else simulated
    # No scale takes a load through zero, so such a run is given as it is.
    scale = load.value / simulated if load.value * simulated > 0 else 1.0
    if not 1 / _FAR < scale < _FAR:
        text = (
            f"The simultaneous loads of design load case {load.dlc} are those of a run times {scale:.2f}. "
            "The other loads do not grow in step with this one, so they are rough."
        )
        advice = "Add seeds. With subset in the study, DLC 1.1 takes them from a simulated 50-year event."
        result.notices.append(Notice("dlc-scaled-far", "warning", text, advice, load.response.name))
    add_rows(
        result,
        "simultaneous_loads",
        dlc=load.dlc,
        response=load.response.name,
        load=[row["load"] for row in rows],
        simulated=[row["value"] for row in rows],
        scale=scale,
        characteristic=[scale * row["value"] for row in rows],
        safety_factor=load.factor,
        design=[load.factor * scale * row["value"] for row in rows],
        unit=[row["unit"] for row in rows],
        condition=load.number,
        replicate=rows[0]["replicate"],
        time=rows[0]["time"],
    )
