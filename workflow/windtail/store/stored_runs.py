"""Runs read from the store, in a response's terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.runs import Request, Run, Runs, Sample, expand
from windtail.core.series import Series
from windtail.core.units import conversion
from windtail.postprocess.columns import Column, columns_of, extreme_column
from windtail.postprocess.projections import directions
from windtail.postprocess.summary import MAX, MEAN, MIN, STATISTICS, STD, as_maxima
from windtail.store.keys import seeds_of
from windtail.store.run_index import RunIndex
from windtail.store.time_series import read_series


@dataclass
class Reading:
    """A response in each run. Only `maxima` is known of a run that was imported as an extreme alone."""

    statistics: Floats
    """Each run's mean, std, min and max, with their own signs."""
    maxima: Floats
    blocks: Floats
    unit: str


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
        """A response in each run. Of several channels, a run's statistics are those of the channel with the extreme."""
        worst, *others = columns_of(response)
        found = self._read(worst, response, response.unit)
        for column in others:
            other = self._read(column, response, found.unit)
            worse = other.maxima > found.maxima
            found.statistics[worse], found.maxima[worse] = other.statistics[worse], other.maxima[worse]
            np.maximum(found.blocks, other.blocks, out=found.blocks)
        return found

    def _read(self, column: Column, response: Response, unit: str | None) -> Reading:
        keys = self.present[0]
        parts = self._run_index.read(keys, column.name, extreme_column(response))
        unit = unit or next((part.unit for part in parts if part.unit), "")
        width = max([part.values.shape[1] for part in parts] + [STATISTICS + 2])
        rows = np.full((len(keys), width), np.nan)
        while parts:
            name, stored, which, values = parts.pop()
            if name != column.name:  # an extreme alone, in the response's unit unless it says otherwise
                size = _factor(response, stored or unit, unit)
                rows[which, MIN if response.extreme == "min" else MAX] = size * values[:, 0]
            else:
                kept = width if values.shape[1] == width else STATISTICS
                values *= _factor(response, stored, unit)
                rows[which, :kept] = values[:, :kept]
        maxima, blocks = as_maxima(rows, response.extreme)
        if response.extreme == "abs":
            rows[np.isnan(rows[:, MIN]), MAX] = np.nan  # its sign is not known
        return Reading(rows[:, :STATISTICS].copy(), maxima, blocks, unit)

    def equivalent_ranges(self, response: Response) -> Floats:
        keys = self.present[0]
        ranges = np.full(
            (len(keys), len(directions(len(response.channels))) if response.kind == "resultant" else 1), np.nan
        )
        unit = response.unit
        for column in columns_of(response, fatigue=True):
            for _, stored, which, values in self._run_index.read(keys, column.name):
                unit = unit or stored
                ranges[which] = np.fmax(ranges[which], _factor(response, stored, unit) * values)
        return ranges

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


def _factor(response: Response, stored: str, unit: str) -> float:
    try:
        return conversion(stored, unit)
    except WindtailError as error:
        raise WindtailError(f"responses.{response.name}.unit: {error}") from None
