"""What a method chose after it had seen runs. docs/store.md describes the files.

A choice is recorded before its runs are made, and stands while it rests on the same runs and loads. So neither a kill
nor a better way of choosing loses the runs of a study.
"""

import gzip
import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import count, islice
from operator import eq
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from cattrs import BaseValidationError, Converter

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition, Length, Timeline
from windtail.core.hashing import digest
from windtail.core.noise import noise_from
from windtail.core.responses import Response
from windtail.core.runs import Request, merge_requests
from windtail.io.atomic_files import replacing
from windtail.postprocess.reducers import Extremes
from windtail.store.layout import Store
from windtail.store.records import KEY
from windtail.store.run_index import RunIndex

T = TypeVar("T")
_ROUNDS = list[dict[Condition, int]]
OpenFiles = dict[Path, "_File"]
"""Variants that make the same runs share their choices."""
_OF_ANOTHER_SHAPE = (BaseValidationError, KeyError, IndexError, TypeError, ValueError)


class Chosen(NamedTuple):
    """All that a method asked for, and what its rounds returned."""

    request: Request
    choices: Any


class RunList:
    def __init__(
        self,
        store: Store,
        method: str,
        inputs: bytes,
        responses: Sequence[Response],
        run_index: RunIndex,
        files: OpenFiles,
    ) -> None:
        """`inputs` is a digest of all in the study by which the method chooses, and `responses` are its own."""
        self._responses, self._files = responses, files
        self._folder, self._stem, self._run_index = store.chosen, f"{method}-{inputs.hex()}", run_index
        self._rounds: list[Request] = []
        self._loads: list[str] = []
        self._file: _File | None = None
        self._basis, self._turns = b"", count()

    def finished(self, shape: Any) -> Chosen | None:
        """A finished study's list, unless its runs have other keys or loads now, or one that it lacked is stored."""
        for file in map(_File, sorted(self._folder.glob(f"{self._stem}-*"))):
            try:
                noted = file.content["finished"]
                rounds = file.structured(noted["rounds"], _ROUNDS)
                request = merge_requests(*rounds)
                if self._has_same_runs(request, noted) and self._has_same_loads(rounds, noted):
                    return Chosen(request, file.structured(noted["choices"], shape))
            except _OF_ANOTHER_SHAPE:
                continue
        return None

    def _has_same_runs(self, request: Request, noted: dict[str, Any]) -> bool:
        first = self._run_index.keys(dict(islice(request.items(), 1)))
        if not noted["keys"].startswith(first.tobytes().hex()):  # spares the decks of all runs of another model
            return False
        keys, held = self._run_index.find(request)
        is_any_stored = bool((self._run_index.catalog.everything.find(keys) >= 0).any())
        return is_any_stored and keys.tobytes().hex() == noted["keys"] and not held[noted["absent"]].any()

    def _has_same_loads(self, rounds: Sequence[Request], noted: dict[str, Any]) -> bool:
        """A round with runs that must be made or harvested again is checked when it has them."""
        absent = np.frombuffer(bytes.fromhex(noted["keys"]), KEY)[noted["absent"]]
        return all(
            not np.isin(keys[~held], absent).all() or self._loads_in(keys[held]) == loads
            for (keys, held), loads in zip(map(self._run_index.find, rounds), noted["loads"], strict=True)
        )

    def _loads_in(self, keys: np.ndarray) -> str:
        """A digest of the responses' extremes, in their units and without their last digits.

        A key does not tell a run that was deleted and made again by a solver that has changed unnoticed.
        """
        index, extremes = self._run_index, []
        for response in self._responses:
            own = keys[index.has(keys, response)]
            extremes.append(Extremes.read(response, len(own), partial(index.read, own)).maxima.astype("<f4").tobytes())
        return digest(*extremes).hex()

    def add_round(self, request: Request) -> None:
        """Note a round whose runs are stored, or have failed. Later choices rest on the former."""
        keys, held = self._run_index.find(request)
        if self._file is None:  # each model has a file of its own, so that going back to one finds its choices
            path = self._folder / f"{self._stem}-{digest(keys.tobytes()).hex()}.json.gz"
            self._file = self._files[path] = self._files.get(path) or _File(path)
        self._rounds.append(request)
        self._loads.append(self._loads_in(keys[held]))
        self._basis, self._turns = digest(self._basis, keys[held].tobytes(), self._loads[-1]), count()

    def choose(self, name: str, shape: Any, make: Callable[[], T]) -> T:
        """What was chosen at this point after the same runs, or else what `make` chooses now."""
        if (file := self._file) is None:
            return make()
        place, made = f"{name} {next(self._turns)} after {self._basis.hex()}", file.content.setdefault("choices", {})
        try:
            recorded: T = file.structured(made[place], shape)
        except _OF_ANOTHER_SHAPE:
            value = make()
            made[place], file.is_saved = file.plain(value, shape), False
            return value
        return recorded

    def finish(self, choices: Any, shape: Any) -> None:
        if (file := self._file) is None:
            return
        keys, held = self._run_index.find(merge_requests(*self._rounds))
        file.is_saved = False
        file.content["finished"] = {
            "rounds": file.plain(self._rounds, _ROUNDS),
            "keys": keys.tobytes().hex(),
            "absent": np.flatnonzero(~held).tolist(),
            "loads": self._loads,
            "choices": file.plain(choices, shape),
        }

    def save(self) -> None:
        if self._file and not self._file.is_saved:
            self._file.save()


class _File:
    """Its values name a condition by its position in one table."""

    def __init__(self, path: Path) -> None:
        self._path, self.is_saved = path, True
        try:
            self.content: dict[str, Any] = json.loads(gzip.decompress(path.read_bytes()))
        except (OSError, EOFError, zlib.error):  # without it, the method chooses again
            self.content = {"conditions": []}
        self._conditions = list(map(_condition_from, self.content.pop("conditions")))
        converter = Converter()
        converter.register_unstructure_hook(Condition, lambda at: self._positions.setdefault(at, len(self._positions)))
        converter.register_structure_hook(Condition, lambda position, _: self._conditions[int(position)])
        for arrays, numbers in (Floats, np.float64), (Ints, np.int64):
            converter.register_unstructure_hook_func(partial(eq, arrays), np.ndarray.tolist)
            converter.register_structure_hook_func(partial(eq, arrays), _array_of(numbers))
        converter.register_unstructure_hook(int, int)
        self.plain, self.structured = converter.unstructure, converter.structure

    @cached_property
    def _positions(self) -> dict[Condition, int]:
        return {condition: position for position, condition in enumerate(self._conditions)}

    def save(self) -> None:
        content = {"conditions": [dict(_fields_of(condition)) for condition in self._positions], **self.content}
        with replacing(self._path, durable=True) as file:
            file.write(gzip.compress(json.dumps(content, separators=(",", ":")).encode(), compresslevel=3, mtime=0))
        self.is_saved = True


def _array_of(numbers: type) -> Callable[[Any, Any], np.ndarray]:
    return lambda values, _: np.array(values, numbers)


def _fields_of(condition: Condition) -> Iterator[tuple[str, Any]]:
    yield from condition.columns.items()
    optional = {
        "wind_seed": condition.wind_seed,
        "wave_seed": condition.wave_seed,
        "settings": condition.settings,
        "timeline": condition.timeline.given,
        "noise": condition.noise and condition.noise.text,
        "length": condition.length,
    }
    yield from ((name, value) for name, value in optional.items() if value)


def _condition_from(fields: dict[str, Any]) -> Condition:
    settings, timeline, noise, length = (fields.pop(name, None) for name in ("settings", "timeline", "noise", "length"))
    condition = Condition(**fields, noise=noise_from(noise) if noise else None, length=length and Length(*length))
    if settings or timeline:
        return replace(condition.with_settings(settings or {}), timeline=Timeline(**timeline or {}))
    return condition
