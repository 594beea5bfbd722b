"""From the responses' memories to the lengths of their runs, and to the slow modes that the network is shown."""

import math
from collections.abc import Sequence

from windtail.core.conditions import Length, State
from windtail.core.noise import Mode
from windtail.methods.guided.search import Space
from windtail.methods.subset.memory import Memory, lengthened
from windtail.methods.subset.weather import WeatherSpace

Memories = Sequence[Sequence[Memory | None]]
"""By response and band."""
_MOST_MODES, _SAME_PERIOD = 3, 0.05


def shared_spaces(shortest: Sequence[WeatherSpace], memories: Memories) -> list[list[Space]]:
    """By response and band. Responses share a band's runs unless one needs twice the length of the other."""
    by_band = []
    for space, own in zip(shortest, zip(*memories, strict=True), strict=True):
        needed = [lengthened(space, memory).length for memory in own]
        serving: dict[Length, Space] = {}
        shared = None
        for length in sorted(set(needed), reverse=True):
            if not shared or 2 * sum(length) <= sum(shared.length):
                shared = Space.like(space, length)
            serving[length] = shared
        by_band.append([serving[length] for length in needed])
    return [list(own) for own in zip(*by_band, strict=True)]


def slow_modes(shortest: Sequence[WeatherSpace], memories: Memories) -> list[tuple[State, Mode]]:
    """The few that are remembered longest, of those that lengthen any run."""
    remembered = [
        (memory, space.band.state)
        for own in memories
        for space, memory in zip(shortest, own, strict=True)
        if memory and lengthened(space, memory).length != space.length
    ]
    modes: list[tuple[State, Mode]] = []
    for memory, state in sorted(remembered, reverse=True):
        periods = (mode.period for its_state, mode in modes if its_state == state)
        if not any(math.isclose(memory.period, period, rel_tol=_SAME_PERIOD) for period in periods):
            modes.append((state, Mode(memory.period, memory.time_constant)))
    return modes[:_MOST_MODES]
