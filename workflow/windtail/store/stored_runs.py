"""Runs read from the store, in a response's terms."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import compress

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.runs import Request, Run, Runs, Sample, expand
from windtail.core.series import Series
from windtail.postprocess.reducers import EquivalentRange, Extremes, Reading
from windtail.postprocess.summary import MEAN, STD
from windtail.store.keys import seeds_of
from windtail.store.run_index import RunIndex
from windtail.store.time_series import read_series


class StoredRuns(Runs):
    def __init__(self, run_index: RunIndex, request: Request, short: "StoredRuns | None" = None) -> None:
        """`short` are the runs of the same method's chains."""
        self.request = request
        self.short = short
        self._run_index = run_index

    def only(self, request: Request) -> "StoredRuns":
        if any(count > self.request.get(condition, 0) for condition, count in request.items()):
            raise ValueError("a method may only read the runs that it asked for")
        return StoredRuns(self._run_index, request)

    @cached_property
    def present(self) -> tuple[np.ndarray, Ints, Ints]:
        """The key, the condition's position and the replicate of each run that did not fail."""
        keys = self._run_index.keys(self.request)
        held = self._run_index.held(keys)
        position, replicate = expand(self.request)
        return keys[held], position[held], replicate[held]

    def sample(self, response: Response) -> Sample:
        found = self.reading(response)
        _, position, replicate = self.present
        mean, std = response.sign * found.statistics[:, MEAN], found.statistics[:, STD].copy()
        duration = self._run_index.variant.study.simulation.duration
        return Sample(
            tuple(self.request), position, replicate, found.maxima, found.blocks, mean, std, duration, found.unit
        )

    def reading(self, response: Response) -> Reading:
        keys = self.present[0]
        return Extremes.read(response, len(keys), partial(self._run_index.read, keys))

    def equivalent_ranges(self, response: Response) -> Floats:
        keys = self.present[0]
        return EquivalentRange.read(response, len(keys), partial(self._run_index.read, keys))

    def series(self, condition: Condition, replicate: int) -> Series | None:
        simulation = self._run_index.variant.for_case(condition).study.simulation
        whole = self.series_with_transient(condition, replicate)
        return None if whole is None else whole.window(simulation.transient, simulation.end)

    def short_series(self, condition: Condition) -> Series | None:
        return self.short.series_with_transient(condition, 0) if self.short else None

    def short_maxima(self, response: Response, conditions: Sequence[Condition]) -> Floats:
        return stored_maxima(self.short._run_index, response, conditions) if self.short else np.empty(0)

    def short_unit(self, response: Response) -> str:
        return response.unit or (self.short.reading(response).unit if self.short else "")

    def series_with_transient(self, condition: Condition, replicate: int) -> Series | None:
        variant = self._run_index.variant.for_case(condition)
        keys = self._run_index.keys({condition: replicate + 1})[replicate:]
        if replicate >= self.request.get(condition, 0) or not self._run_index.held(keys)[0]:
            return None
        if record := self._run_index.catalog.series(keys[0], variant.study.channels, verify=True):
            return read_series(record)
        wind_seed, wave_seed = (int(seeds[0]) for seeds in seeds_of(keys))
        if variant.solver is None or variant.solver.external or not wind_seed:
            return None
        run = Run(variant.as_run(condition), wind_seed, wave_seed)
        return variant.solver.simulate(run, None)


def stored_maxima(run_index: RunIndex, response: Response, conditions: Sequence[Condition]) -> Floats:
    """A response's maximum in the first run of each condition. NaN where that is not stored with the response."""
    maxima, stored = (
        np.full(len(conditions), np.nan),
        run_index.has(run_index.keys(dict.fromkeys(conditions, 1)), response),
    )
    maxima[stored] = StoredRuns(run_index, dict.fromkeys(compress(conditions, stored), 1)).reading(response).maxima
    return maxima
