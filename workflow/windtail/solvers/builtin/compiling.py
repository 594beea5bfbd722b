"""What the compiled files share: numba's options, its cache, and table look-up."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path

import numba

_ARITHMETIC = {"fastmath": {"contract", "reassoc", "arcp", "nsz"}, "error_model": "numpy"}

# These allocate nothing, and counting references to their arrays would double the time of a step.
inlined = numba.njit(forceinline=True, _nrt=False, **_ARITHMETIC)  # type: ignore[call-overload]


def cached(function: Callable) -> Callable:
    """Compile a function with a cache whose name holds a digest of the files beside it: Numba checks only one."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]
    compiled = numba.njit(function, **_ARITHMETIC)  # type: ignore[call-overload]
    with contextlib.suppress(RuntimeError):  # No folder is writable: each process compiles for itself.
        compiled.enable_caching()
    return compiled


@inlined
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def locate(position: float, entries: int) -> tuple[int, float]:
    """The entry of a table before a position, and the fraction of the way to the next."""
    position = clip(position, 0.0, entries - 1.000001)
    entry = min(max(int(position), 0), entries - 2)  # Indices are not checked, and a diverged run gives NaN.
    return entry, position - entry


@inlined
def between(before: float, after: float, fraction: float) -> float:
    return before + fraction * (after - before)
