"""The size of each unit that solvers and tables use, and conversion between them."""

import math
import re

from windtail.core.errors import WindtailError

SPEEDS = {"m/s": 1.0, "kt": 1852 / 3600, "km/h": 1 / 3.6, "mph": 0.44704, "ft/s": 0.3048, "cm/s": 0.01}
LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
ANGLES = {"deg": 1.0, "rad": 180 / math.pi}
TIMES = {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}

_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_UNITS: dict[str, tuple[str, float]] = {
    **{f"{prefix}N": ("force", size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}Nm": ("moment", size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}W": ("power", size) for prefix, size in _PREFIXES.items()},
    **{f"{prefix}Pa": ("stress", size) for prefix, size in _PREFIXES.items()},
    **{unit: ("length", size) for unit, size in LENGTHS.items()},
    **{unit: ("speed", size) for unit, size in SPEEDS.items()},
    "m/s2": ("acceleration", 1.0),
    "g": ("acceleration", 9.80665),
    "rad": ("angle", 1.0),
    "deg": ("angle", math.pi / 180),
    "rad/s": ("rotation", 1.0),
    "deg/s": ("rotation", math.pi / 180),
    "rpm": ("rotation", math.pi / 30),
}


def _spelling(unit: str) -> str:
    """One spelling for a unit: kN-m, kN*m, kN·m, (kNm) and KN-M are the same, but mN is not MN."""
    bare = re.sub(r"[-*·.^\s()\[\]]", "", unit.replace("²", "2").replace("°", "deg"))
    alike = (name for name in _UNITS if name.lower() == bare.lower() and (name[0] == bare[0] or bare[0] not in "mM"))
    return next(alike, bare)


def quantity_of(unit: str) -> str:
    """What a unit measures, such as `force` or `moment`; empty if it is not known."""
    return _UNITS.get(_spelling(unit), ("", 1.0))[0]


def conversion(source: str, target: str) -> float:
    """The factor that takes a value in `source` to `target`."""
    have, want = _spelling(source), _spelling(target)
    if have == want:
        return 1.0
    if not have:
        raise WindtailError(f"the output states no unit, so it cannot be converted to '{target}'")
    if have not in _UNITS:
        raise WindtailError(f"no conversion from '{source}' is known, so it cannot be given in '{target}'")
    quantity, size = _UNITS[have]
    if want not in _UNITS or _UNITS[want][0] != quantity:
        allowed = ", ".join(name for name, (kind, _) in _UNITS.items() if kind == quantity)
        raise WindtailError(f"'{source}' cannot be converted to '{target}'; allowed: {allowed}")
    return size / _UNITS[want][1]
