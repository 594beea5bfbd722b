"""The 50-year extreme loads of an offshore wind turbine.

The public functions are those in `__all__`. They load on first use, since every cluster job imports this package.
"""

from importlib import import_module
from typing import Any

_MODULES = {
    "WindtailError": "core.errors",
    "acer": "stats.acer",
    "contour": "api",
    "fit_maxima": "api",
    "fit_site": "metocean.hindcast",
    "load_site": "api",
    "plan": "api",
    "read_dlc_series": "api",
    "read_extremes": "api",
    "read_hindcast": "metocean.hindcast",
    "read_runs": "api",
    "read_series": "api",
    "read_statistics": "store.contents",
    "read_store": "store.contents",
    "read_stored_series": "store.contents",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'windtail' has no attribute '{name}'")
    return getattr(import_module(f"windtail.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
