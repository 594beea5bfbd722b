"""The wind and wave seeds of each run."""

import hashlib

import numpy as np

from windtail.core.arrays import Ints
from windtail.core.runs import Request, expand

LARGEST_SEED = 2**31 - 1


def seeds(base_seed: int, request: Request) -> tuple[Ints, Ints]:
    """The wind and wave seeds of each run of a request, in 1..2^31-1.

    A seed depends only on the base seed, the wind, the sea, the state and the replicate. So cases that differ only in
    their settings meet the same gusts and waves, as variants do. A condition's own seed serves its first replicate,
    and is the base of the later ones. If it gives only one seed, the other follows from that, so that rows which
    differ in their wind seed differ in their waves too.
    """
    position, replicate = expand(request)

    def stream(kind: str, own: list[int | None], other: list[int | None]) -> Ints:
        bases = (f"beside {b}" if b and not a else a for a, b in zip(own, other, strict=True))
        texts = (f"{kind} {base_seed} {c.text} {base}" for c, base in zip(request, bases, strict=True))
        starts = b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts)
        hashed = _splitmix(np.frombuffer(starts, "<u8")[position], replicate)
        given = np.array([seed or 0 for seed in own], np.int64)[position]
        return np.where((replicate == 0) & (given > 0), given, hashed)

    wind, wave = [c.wind_seed for c in request], [c.wave_seed for c in request]
    return stream("wind", wind, wave), stream("wave", wave, wind)


def _splitmix(start: np.ndarray, step: Ints) -> Ints:
    """SplitMix64 (Steele, Lea and Flood, 2014), which jumps straight to any step."""
    z = start + (step.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((z ^ (z >> np.uint64(31))) % np.uint64(LARGEST_SEED)).astype(np.int64) + 1
