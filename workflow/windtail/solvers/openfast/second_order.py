"""The cut-offs, the step and the grid with which SeaState's second-order waves are both valid and quick to make.

SeaState sums over all pairs of a record's frequencies up to pi / WaveDT, at each point of its wave grid.
"""

import math
from collections.abc import Collection

from windtail.metocean.synthesis import MAIN_BAND
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.tables import members_of
from windtail.solvers.openfast.model import OpenfastModel

_GRAVITY = 9.80665
_HIGHEST_URSELL = 40  # Hs L^2 / d^3; longer waves are cnoidal, and Stokes's expansion diverges for them
_HIGHEST_DIFFERENCE, _HIGHEST_SUM = 1.5, 4.0  # rad/s; only mild seas have more, and it does not show in their loads
_STEPS = (0.5, 0.4, 0.3, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01)  # s; they divide the usual records, so seeds keep their seas
_TOP_LAYER = 0.5  # m
_FEWEST_LAYERS = 8
_DEFLECTION = 1.0  # m by which a fixed structure may leave its place in the grid


def cutoffs(hs: float, tp: float, depth: float) -> dict[str, float]:
    """The cut-offs in rad/s of the linear waves, and of the difference and the sum frequencies.

    The expansion fails at both ends of the spectrum. Above sqrt(2 g / Hs), a wave decays within the height of the
    larger ones that it rides on. In shallow water, the second order of the longest waves outgrows the first: Hs swells
    by a third and troughs reach the seabed. So waves past the Ursell limit get no harmonics, and as that limit passes
    the peak, the slowest part of the set-down goes too.
    """
    peak = 2 * math.pi / tp
    highest = max(math.sqrt(2 * _GRAVITY / hs), MAIN_BAND[1] * peak)
    wave_number = 2 * math.pi * math.sqrt(hs / (_HIGHEST_URSELL * depth**3))
    lowest = min(math.sqrt(_GRAVITY * wave_number * math.tanh(wave_number * depth)), highest / 2)
    difference = min(highest - 0.75 * peak, _HIGHEST_DIFFERENCE)
    total = min(2 * highest, _HIGHEST_SUM)
    band = {
        "linear_high": highest,
        "difference_low": min(max(lowest - 0.8 * peak, 0), difference / 2),
        "difference_high": difference,
        "sum_low": min(2 * lowest, total / 2),
        "sum_high": total,
    }
    return {name: round(value, 3) for name, value in band.items()}


def second_order_variables(
    model: OpenfastModel, hs: float, tp: float, level: float, of_study: Collection[str]
) -> dict[str, object]:
    """For `second_order.ini.j2`. `of_study` are the keywords that the study sets, in lower case."""
    assert model.sea is not None
    depth = max((model.water_depth or 10_000) + model.still_water_level + level, 0.1)
    band = cutoffs(hs, tp, depth)
    if model.switch("HydroDyn", "PotMod"):  # the hull's mean drift is at the difference frequency 0
        band["difference_low"] = 0
    interpolates_cubically = model.written_for >= "4.2"
    longest = tp / 15 if interpolates_cubically else min(tp / 20, 0.25)
    step = next((step for step in _STEPS if step <= longest), _STEPS[-1])
    has_grid = "NZ" in model.sea and not (model.floats or model.switch("HydroDyn", "PotMod"))
    return {**band, "step": step, "grid": _least_grid(model, model.sea, depth, of_study) if has_grid else {}}


def _least_grid(model: OpenfastModel, sea: DeckFile, depth: float, of_study: Collection[str]) -> dict[str, float]:
    """The model's grid without the columns that no member or probe needs, and with no more layers than it takes."""
    layers = math.ceil(math.pi / 2 / math.acos(max(1 - _TOP_LAYER / depth, 0))) + 1  # they are spaced as a cosine
    grid: dict[str, float] = {"NZ": min(int(sea.number("NZ")), max(layers, _FEWEST_LAYERS))}
    hydrodyn = model.modules.get("HydroDyn")
    ends = [end for member in (members_of(hydrodyn) if hydrodyn else ()) for end in member.ends]
    for column, axis in enumerate("XY"):
        count, half_width = f"N{axis}", f"{axis}_HalfWidth"
        probes = [*sea.numbers(f"WaveElev{axis.lower()}i"), *sea.numbers(f"WaveKin{axis.lower()}i")]
        reach = max([_DEFLECTION, *map(abs, probes), *(abs(end[column]) + _DEFLECTION for end in ends)])
        spacing = sea.number(half_width, 0) / max(sea.number(count, 2) - 1, 1)
        if spacing > 0 and not any(keyword.lower() in of_study for keyword in (count, half_width)):
            cells = math.ceil(reach / spacing - 1e-9)
            if cells + 1 < sea.number(count, 2):
                grid |= {count: cells + 1, half_width: cells * spacing}
    return grid
