"""The keys of imported runs. They hash a run's own numbers, so that importing it again changes nothing.

A run's own settings are not hashed: one run that is listed under two settings must not count twice.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.hashing import digest
from windtail.postprocess.summary import MIN
from windtail.store.importing.table import Row
from windtail.store.keys import make_keys
from windtail.store.variant import Variant

_Columns = Mapping[str, tuple[str, Floats]]


def key_of_file(condition: Condition, columns: _Columns, channels: Sequence[str], window: tuple[float, float]) -> bytes:
    """Hash the channels' extremes alone: a file's header holds a date, and sums round differently elsewhere."""
    extremes = {name: (columns[name][0], columns[name][1][MIN:]) for name in channels}
    return _key(condition, extremes, repr(window), 0)


def with_keys(rows: Sequence[Row], variant: Variant) -> list[Row]:
    """The rows, with a key for each that has extremes in place of a file.

    Rounded extremes can agree by chance, so rows with the same ones are numbered: in the order of their settings, so
    that the order of the table does not matter.
    """
    duration = repr(float(variant.study.simulation.duration))
    seen: Counter[bytes] = Counter()
    keyed = list(rows)
    alone = [i for i, row in enumerate(rows) if not row.file]
    for i in sorted(alone, key=lambda i: variant.settings.comparable(rows[i].condition).own_settings):
        condition, extremes = rows[i].condition, dict(sorted(rows[i].extremes.items()))
        first = _key(condition, extremes, duration, 0)
        keyed[i] = rows[i]._replace(key=_key(condition, extremes, duration, seen[first]) if seen[first] else first)
        seen[first] += 1
    return keyed


def _key(condition: Condition, columns: _Columns, window: str, number: int) -> bytes:
    labels = "\n".join(f"{name} [{unit}]" for name, (unit, _) in columns.items())
    numbers = np.concatenate([values for _, values in columns.values()]).astype("<f8").tobytes()
    return bytes(make_keys([digest("imported", condition.text, window, str(number), labels, numbers)], 0, 0)[0])
