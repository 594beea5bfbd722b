"""Slow results kept on disk, since every round takes an unfinished method through its earlier rounds."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from windtail.config.methods import FitKind
from windtail.core.hashing import digest
from windtail.core.runs import Sample
from windtail.io.atomic_files import Damaged, freeze, thaw
from windtail.planning.campaign import code_digest
from windtail.stats.base import Fit
from windtail.stats.fitting import fit_sample

Value = TypeVar("Value")
_WORTH_KEEPING_SECONDS = 0.02
_LARGEST_SAMPLE_KEPT = 50_000  # runs; no method goes through rounds with more, and hashing them is dear


class FitCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, key: bytes) -> Path:
        return self._folder / digest(code_digest(), key).hex()

    def has(self, key: bytes) -> bool:
        return self._path(key).exists()

    def get(
        self,
        key: bytes,
        compute: Callable[[], Value],
        usable: Callable[[Value], bool] = lambda _: True,
        keep: bool = False,
    ) -> Value:
        """A value that is not `usable` is neither kept nor taken from the disk. `keep` keeps even a quick one."""
        path = self._path(key)
        with suppress(OSError, Damaged):
            kept: Value = thaw(path)
            if usable(kept):
                path.touch()
                return kept
        started = time.perf_counter()
        value = compute()
        if (keep or time.perf_counter() - started > _WORTH_KEEPING_SECONDS) and usable(value):
            with suppress(OSError):
                freeze(path, value)
        return value

    def fit(self, sample: Sample, kind: FitKind) -> Fit:
        if len(sample.maxima) > _LARGEST_SAMPLE_KEPT:
            return fit_sample(sample, kind)
        parts = (part.tobytes() if isinstance(part, np.ndarray) else repr(part) for part in vars(sample).values())
        return self.get(digest(kind, *parts), lambda: fit_sample(sample, kind))

    def drop_unused(self, since: float) -> None:
        for path in self._folder.glob("*"):
            with suppress(OSError):
                if path.stat().st_mtime < since:
                    path.unlink()
