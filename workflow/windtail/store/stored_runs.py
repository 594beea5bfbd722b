"""Runs read from the store, in a response's terms."""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import ORDINARY, Condition
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample, by_kind, expand
from windtail.core.series import Series
from windtail.postprocess.reducers import EquivalentRange, Extremes, Reading
from windtail.postprocess.summary import MEAN, STD
from windtail.store.run_index import ColumnValues, RunIndex
from windtail.store.time_series import read_series


class StoredRuns(Runs):
    def __init__(self, run_index: RunIndex, request: Request) -> None:
        self.request = request
        self._run_index = run_index
        self._last_read: list[ColumnValues] = []

    def only(self, request: Request) -> "StoredRuns":
        if any(count > self.request.get(condition, 0) for condition, count in request.items()):
            raise ValueError("a method may only read the runs that it asked for")
        return StoredRuns(self._run_index, request)

    @cached_property
    def present(self) -> tuple[np.ndarray, Ints, Ints]:
        """The key, the condition's position and the replicate of each run that did not fail."""
        keys, held = self._run_index.find(self.request)
        position, replicate = expand(self.request)
        return keys[held], position[held], replicate[held]

    def sample(self, response: Response) -> Sample:
        found = self.reading(response)
        _, position, replicate = self.present
        mean, std = response.sign * found.statistics[:, MEAN], found.statistics[:, STD].copy()
        kind, *others = by_kind(self.request) or [ORDINARY]
        duration = self._run_index.variant.study.simulation.of_kind(ORDINARY if others else kind).duration
        return Sample(
            tuple(self.request), position, replicate, found.maxima, found.blocks, mean, std, duration, found.unit
        )

    def reading(self, response: Response) -> Reading:
        return Extremes.read(response, len(self.present[0]), self._read)

    def equivalent_ranges(self, response: Response) -> Floats:
        return EquivalentRange.read(response, len(self.present[0]), self._read)

    def _read(self, column: str, *others: str) -> list[ColumnValues]:
        """The last column is kept, since a maximum and a minimum read the same one after the other."""
        if {part.column for part in self._last_read} != {column}:
            self._last_read = self._run_index.read(self.present[0], column, *others)
        return self._last_read

    def series(self, condition: Condition, replicate: int) -> Series | None:
        simulation = self._run_index.variant.study.simulation.of_kind(condition.kind)
        whole = self.series_with_transient(condition, replicate)
        return None if whole is None else whole.window(simulation.transient, simulation.end)

    def series_with_transient(self, condition: Condition, replicate: int) -> Series | None:
        runner = self._run_index.variant.runner(condition.kind)
        keys, held = self._run_index.find({condition: replicate + 1})
        if replicate >= self.request.get(condition, 0) or not held[-1]:
            return None
        if record := self._run_index.catalog.series(keys[-1], runner.study.channels, verify=True):
            return read_series(record)
        run = runner.run_of(condition, keys[-1])
        if runner.solver is None or runner.solver.external or not run.wind_seed:
            return None
        return runner.solver.simulate(run, None)

    def maxima(self, response: Response, conditions: Sequence[Condition]) -> Floats:
        maxima = np.full(len(conditions), np.nan)
        stored = self._run_index.has(self._run_index.keys(dict.fromkeys(conditions, 1)), response)
        maxima[stored] = self.only(dict.fromkeys(compress(conditions, stored), 1)).reading(response).maxima
        return maxima

    def unit(self, response: Response) -> str:
        return response.unit or self.reading(response).unit
