"""The keys of `simulation` whose right value follows from the model, for a study that leaves them out."""

from typing import Any

from windtail.config.simulation import Simulation
from windtail.core.errors import WindtailError
from windtail.solvers.openfast.model import OpenfastModel

FLOATER_TRANSIENT = 200.0  # s, in which its slow drift builds up around the offset that it starts from


def suited_to(model: OpenfastModel, simulation: Simulation, as_published: bool) -> Simulation:
    """The simulation with those keys filled in. They still count as left out."""
    values: dict[str, Any] = {"transient": FLOATER_TRANSIENT} if model.floats else {}
    # A hull has its second-order forces from its own files, and stretching would count part of them twice.
    if model.sea and not (model.floats or as_published):
        values["second_order"] = True
        if model.layout >= 4 and not model.sea.number("WaveStMod"):
            values["stretching"] = "vertical"
    return simulation.with_defaults(**values)


def refuse_unstretched(model: OpenfastModel, simulation: Simulation) -> None:
    """A version that cannot load a fixed structure up to the crests runs only if the study accepts that."""
    if model.layout < 4 and model.sea and not model.floats and simulation.stretching is None:
        raise WindtailError(
            f"{model.path.name} is written for OpenFAST 3.5, which loads nothing above still water, so a storm's "
            "mudline moment can be a third too low. Convert the model to version 4 or later, or accept that with "
            "`stretching: none` under `simulation`"
        )
