"""A run's key: a 16-byte hash of all its inputs except the seeds, followed by the wind seed and the wave seed."""

import numpy as np

from windtail.core.arrays import Ints
from windtail.core.hashing import digest

KEY = np.dtype("S24")
_PARTS = np.dtype([("inputs", "S16"), ("wind_seed", ">u4"), ("wave_seed", ">u4")])


def make_keys(inputs: np.ndarray | list[bytes], wind_seeds: Ints | int, wave_seeds: Ints | int) -> np.ndarray:
    keys = np.empty(len(inputs), _PARTS)
    keys["inputs"], keys["wind_seed"], keys["wave_seed"] = inputs, wind_seeds, wave_seeds
    return keys.view(KEY)


def seeds_of(keys: np.ndarray) -> tuple[Ints, Ints]:
    parts = np.ascontiguousarray(keys, KEY).view(_PARTS)
    return parts["wind_seed"].astype(np.int64), parts["wave_seed"].astype(np.int64)


def short_name(key: bytes) -> str:
    return digest(key).hex()[:20]
