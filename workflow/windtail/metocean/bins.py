"""The bins of hub wind (m/s), Hs (m) and Tp (s) over which long-term sums run, and the probability of each."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from windtail.config.site import TpLimits
from windtail.config.turbine import Turbine
from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import STILL_WATER_TP
from windtail.core.errors import WindtailError
from windtail.core.variables import HS_AXIS, TP_AXIS, VARIABLE_NAMES, WIND_AXIS
from windtail.metocean.climate import Cells, Climate, ScatterClimate, stack_variables
from windtail.metocean.contours import contour
from windtail.metocean.distributions import (
    LONGEST_TP,
    SHORTEST_TP,
    ByHazard,
    is_breaking,
    is_too_long,
    normal_cdf,
    possible_tp,
)

BinAxis = tuple[float, float, float]
"""The bins of one variable, as (first centre, last centre, step)."""
MOST_BINS = 2_000_000
_MOST_PER_AXIS = 1000
_HIGHEST = {"wind_speed": 150.0, "hs": 50.0, "tp": LONGEST_TP}
_ROOM = {"wind_speed": 2.0, "hs": 1.0, "tp": 0.0}  # for the last bin, in a tail of tropical storms
_COVERED_PERIODS = 1000  # default axes reach the contour of this many times the return period
_TP_RATIO = 1.08  # the peak of a JONSWAP spectrum has a standard deviation of 7 to 9 %
_HALVED_HS_BINS = 4


@dataclass(frozen=True)
class Bins:
    """The bins of a grid. Each array has an entry for each bin, with wind varying slowest.

    `wind_speed`, `hs` and `tp` are the centres. The edges `lower` and `upper`, and `index`, have a column for each of
    `VARIABLES`.
    """

    wind_speed: Floats
    hs: Floats
    tp: Floats
    operating: Bools
    probability: Floats
    lower: Floats
    upper: Floats
    index: Ints
    """The bin's number along each axis. The parts of a bin that is split at cut-in or cut-out each have their own."""
    beyond_by_axis: dict[str, float]
    """The probability of wind above the grid; of Hs above it, at winds within; and of Tp above it, with both within."""

    @property
    def beyond(self) -> float:
        """The probability outside all bins."""
        return sum(self.beyond_by_axis.values())

    def __len__(self) -> int:
        return len(self.probability)


def even_axes(climate: Climate) -> tuple[BinAxis, BinAxis, BinAxis]:
    """Evenly spaced axes that leave out about a thousandth of the exceedance at the longest return period."""
    if isinstance(climate, ScatterClimate):
        own = [(float(c.centres[0]), float(c.centres[-1]), float(c.edges[-1] - c.edges[-2])) for c in climate.cells]
        return own[WIND_AXIS], own[HS_AXIS], own[TP_AXIS]
    highest = contour(climate, _COVERED_PERIODS * max(climate.longest_period, 50), 4000).max(axis=0)
    highest = np.minimum(highest, [_HIGHEST[name] - _ROOM[name] for name in VARIABLE_NAMES])
    wind = _reaching(highest[WIND_AXIS], 2.0, 2.0)
    if not climate.has_waves:
        return wind, (0.0, 0.0, 1.0), (STILL_WATER_TP, STILL_WATER_TP, 1.0)
    hs_step = 1.0 if highest[HS_AXIS] > 8 else 0.5
    return wind, _reaching(highest[HS_AXIS], hs_step / 2, hs_step), _reaching(highest[TP_AXIS], 2.0, 2.0)


def make_bins(
    climate: Climate,
    turbine: Turbine,
    wind_speed: BinAxis | None = None,
    hs: BinAxis | None = None,
    tp: BinAxis | None = None,
    imported_speeds: Collection[float] = (),
) -> Bins:
    """Every bin of the grid, however rare; of a scatter table, those that occur. Without waves, only wind varies.

    `imported_speeds` are the wind speeds of imported runs, which a bin that is split at cut-in or cut-out should use.
    """
    given = {"wind_speed": wind_speed, "hs": hs, "tp": tp} if climate.has_waves else {"wind_speed": wind_speed}
    cells = _cells_by_variable(climate, {name: axis for name, axis in given.items() if axis})
    counts = [len(cells[name].centres) for name in VARIABLE_NAMES]
    if math.prod(counts) > MOST_BINS:
        size = " x ".join(map(str, counts))
        raise WindtailError(
            f"a grid of {size} bins has more than {MOST_BINS:,}; check the steps of {', '.join(VARIABLE_NAMES)}"
        )
    cells["wind_speed"] = _split(cells["wind_speed"], (turbine.cut_in, turbine.cut_out), imported_speeds)
    edges = {name: np.append(0.0, cells[name].edges[1:]) for name in VARIABLE_NAMES}

    probability, beyond = integrate(climate, edges["wind_speed"], edges["hs"], edges["tp"])
    if climate.site.tp_limits:
        probability = _at_possible_centres(
            probability, cells["hs"].centres, cells["tp"].centres, climate.site.tp_limits
        )
    kept = probability > 0 if isinstance(climate, ScatterClimate) else np.ones(probability.shape, bool)
    index = np.argwhere(kept)
    numbers = dict(zip(VARIABLE_NAMES, index.T, strict=True))
    centres = {name: cells[name].centres[numbers[name]].round(6) for name in VARIABLE_NAMES}
    return Bins(
        **centres,
        operating=(centres["wind_speed"] >= turbine.cut_in) & (centres["wind_speed"] <= turbine.cut_out),
        probability=probability[kept],
        lower=stack_variables(**{name: edges[name][numbers[name]] for name in VARIABLE_NAMES}),
        upper=stack_variables(**{name: edges[name][numbers[name] + 1] for name in VARIABLE_NAMES}),
        index=index,
        beyond_by_axis=dict(zip(VARIABLE_NAMES, beyond, strict=True)),
    )


def _at_possible_centres(probability: Floats, hs: Floats, tp: Floats, limits: TpLimits) -> Floats:
    """Move the probability of each bin whose centre is an impossible sea to the nearest Tp at which it is not.

    A bin is run at its centre. One that a limit cuts through would put a resonance in a sea far steeper than any.
    """
    moved = probability.copy()
    for row, height in enumerate(hs):
        impossible = is_breaking(height, tp, limits, None) | is_too_long(height, tp, limits)
        if len(possible := np.flatnonzero(~impossible)):
            first, last = possible[[0, -1]]
            moved[:, row, first] += probability[:, row, :first].sum(axis=1)
            moved[:, row, last] += probability[:, row, last + 1 :].sum(axis=1)
            moved[:, row, impossible] = 0
    return moved


def _cells_by_variable(climate: Climate, axes: dict[str, BinAxis]) -> dict[str, Cells]:
    """The bins of each variable: those of `axes`, or else a scatter table's own or the default."""
    if isinstance(climate, ScatterClimate):
        own = dict(zip(VARIABLE_NAMES, climate.cells, strict=True))
        cells = own | {name: _cells(name, axis) for name, axis in axes.items()}
        return cells | {"tp": Cells(possible_tp(cells["tp"].centres), cells["tp"].edges)}
    given = {name: _cells(name, axis) for name, axis in axes.items()}
    if len(given) == len(VARIABLE_NAMES):
        return given
    cells = {name: _cells(name, axis) for name, axis in zip(VARIABLE_NAMES, even_axes(climate), strict=True)}
    if climate.has_waves:
        cells |= {"hs": _with_low_seas_halved(cells["hs"]), "tp": _in_proportion(cells["tp"])}
    return cells | given


def _in_proportion(tp: Cells) -> Cells:
    """Bins over the same periods that widen in proportion to Tp, as the peak of a wave spectrum does."""
    count = math.ceil(math.log(tp.edges[-1] / tp.centres[0], _TP_RATIO) + 0.5)
    centres = tp.centres[0] * _TP_RATIO ** np.arange(count)
    centres = centres[centres <= LONGEST_TP]
    return Cells(centres.round(2), np.append(tp.edges[0], centres * math.sqrt(_TP_RATIO)).round(3))


def _with_low_seas_halved(hs: Cells) -> Cells:
    """A mode of a few seconds resonates in low seas, where a bin's centre is far from most of its hours."""
    edges = np.union1d(hs.edges, hs.centres[:_HALVED_HS_BINS])
    return Cells((edges[1:] + edges[:-1]) / 2, edges)


def _reaching(highest: float, first: float, step: float) -> BinAxis:
    """The shortest axis whose last bin holds `highest`."""
    return first, first + step * max(math.ceil((highest - first) / step - 0.5), 0), step


def _cells(key: str, axis: BinAxis) -> Cells:
    first, last, step = axis
    shown = f"{key}: [{first:g}, {last:g}, {step:g}]"
    lowest = SHORTEST_TP if key == "tp" else 0
    if not (lowest <= first <= last <= _HIGHEST[key] and 0 < step <= _HIGHEST[key]):
        raise WindtailError(
            f"{shown} should be [first centre, last centre, step], with centres from {lowest:g} to {_HIGHEST[key]:g}"
        )
    steps = (last - first) / step + 1e-6
    if steps >= _MOST_PER_AXIS:
        raise WindtailError(f"{shown} has {steps + 1:,.0f} bins, and the most is {_MOST_PER_AXIS:,}; check its step")
    centres = first + step * np.arange(int(steps) + 1)
    return Cells(centres, np.append(max(first - step / 2, 0), centres + step / 2).round(9))


def _split(wind: Cells, cuts: tuple[float, float], imported_speeds: Collection[float]) -> Cells:
    """Split the wind bins that hold cut-in or cut-out, and centre each part on its own middle.

    If runs were imported at the whole bin's centre, the part that holds that speed is centred there instead. That
    needs imported runs at another bin's centre too, so that one stray run does not move a bin that is already run.
    """
    centres: list[float] = []
    edges = [wind.edges[0]]
    on_axis = set(imported_speeds) & set(wind.centres.round(6).tolist())
    for position, (low, high) in enumerate(pairwise(wind.edges)):
        start = low if position else 0.0
        inside = [cut for cut in cuts if start + 1e-5 < cut < high - 1e-5]
        if inside:
            middles = [((max(a, low) if b > low else a) + b) / 2 for a, b in pairwise([start, *inside, high])]
            own = round(float(wind.centres[position]), 6)
            part = sum(own >= cut if cut == cuts[0] else own > cut for cut in inside)  # a turbine operates at both cuts
            if own in on_axis and len(on_axis) > 1 and round(middles[part], 6) not in imported_speeds:
                middles[part] = own
            centres += middles
        else:
            centres.append(wind.centres[position])
        edges += [*inside, high]
    return Cells(np.array(centres), np.array(edges))


_WIDEST_PANEL = 1.0  # m/s of wind for one quadrature rule
_WIND_RULE = np.polynomial.legendre.leggauss(6)
_HS_RULE = np.polynomial.legendre.leggauss(10)


def integrate(climate: Climate, wind: Floats, hs: Floats, tp: Floats) -> tuple[Floats, list[float]]:
    """The probability of each bin of a grid: the integral of f(U) f(Hs | U) f(Tp | U, Hs) over it.

    Gauss-Legendre rules integrate over wind and Hs. Over Tp the integral is exact.

    Args:
        climate: The site.
        wind: The bins' edges in m/s, rising.
        hs: Their edges in m, from 0.
        tp: Their edges in s, from 0.

    Returns:
        The probabilities as (wind, Hs, Tp), and the probability above each axis, as in `Bins.beyond_by_axis`.
    """
    wind, hs, tp = (np.append(edges, np.inf) for edges in (wind, hs, tp))
    if isinstance(climate, ScatterClimate):
        grid = ((WIND_AXIS, wind), (HS_AXIS, hs), (TP_AXIS, tp))
        shares = (_overlap(climate.cells[axis].edges, edges) for axis, edges in grid)
        table = np.einsum("abc,ai,bj,ck->ijk", climate.probabilities, *shares, optimize=True)
    else:
        table = np.zeros((len(wind) - 1, len(hs) - 1, len(tp) - 1))
        for position, share in enumerate(_differences(climate.wind_cdf(wind), climate.wind_sf(wind))):
            if climate.has_waves and share > 0 and position < len(table) - 1:
                speeds, weights = _wind_nodes(climate, wind[position], wind[position + 1])
                for speed, weight in zip(speeds, weights, strict=True):
                    table[position] += share * weight * _seas(climate, speed, hs, tp)
            else:
                table[position, 0, 0] = share
    beyond = [table[-1].sum(), table[:-1, -1].sum(), table[:-1, :-1, -1].sum()]
    return table[:-1, :-1, :-1], [float(probability) for probability in beyond]


def _differences(cdf: Floats, sf: Floats) -> Floats:
    """The probability between edges, from whichever tail keeps its digits."""
    return np.maximum(np.where(cdf[..., :-1] < 0.5, np.diff(cdf), -np.diff(sf)), 0)


def _wind_nodes(climate: Climate, low: float, high: float) -> tuple[Floats, Floats]:
    """Wind speeds within a bin, and their shares of its probability."""
    low = max(low, climate.wind_range[0], float(climate.wind_distribution.location))
    high = min(high, climate.wind_range[1])
    panels = np.linspace(low, high, max(math.ceil((high - low) / _WIDEST_PANEL), 1) + 1)
    nodes, weights = _WIND_RULE
    speeds = np.array([a + (b - a) * (nodes + 1) / 2 for a, b in pairwise(panels)])
    log_density = climate.wind_distribution.log_pdf(speeds)
    shares = weights * np.exp(log_density - log_density.max())
    return speeds.ravel(), shares.ravel() / shares.sum()


def _seas(climate: Climate, wind: float, hs: Floats, tp: Floats) -> Floats:
    """The probability of each bin of Hs and Tp at one wind speed."""
    distribution = climate.hs_distribution(wind)
    # Hs exceeds each edge with probability exp(-hazard). The lowest bin holds the calm seas too.
    hazard = np.append(0, np.minimum(distribution.hazard(hs[1:]), 700))
    within = -np.expm1(-np.diff(hazard))
    # Nodes are placed by probability, and crowded towards a bin's ends, where Hs changes fastest with it.
    nodes, weights = _HS_RULE
    fractions, weights = (2 + 3 * nodes - nodes**3) / 4, weights * 0.75 * (1 - nodes**2)
    heights = distribution.at_hazard(hazard[:-1, None] - np.log1p(-within[:, None] * fractions))
    u_tp = climate.tp_distribution(wind, heights[..., None]).to_standard_normal(np.where(tp < LONGEST_TP, tp, np.inf))
    periods = _differences(normal_cdf(u_tp), normal_cdf(-u_tp))
    return (np.exp(-hazard[:-1]) * within)[:, None] * (weights @ periods)


def _overlap(own: Floats, edges: Floats) -> Floats:
    """The share of each of a scatter table's bins that lies in each bin of a grid, from the edges of both."""
    shares = np.diff(np.clip((edges - own[:-1, None]) / np.diff(own)[:, None], 0, 1))
    return np.where(shares > 1e-7, shares, 0)


def rough_probabilities(climate: Climate, lower: Floats, upper: Floats) -> Floats:
    """A quick approximation of some bins' probabilities, whose errors cancel between climates that are alike.

    It takes three wind speeds in each bin, and at each the median Hs within the bin. They are placed by probability,
    so that any size of bin will do.

    Args:
        climate: A fitted site.
        lower: The bins' lower edges in wind, Hs and Tp, as (bins, 3).
        upper: Their upper edges.
    """

    def within(distribution: ByHazard, axis: int, fractions: Floats) -> tuple[Floats, Floats]:
        low, high = (np.minimum(distribution.hazard(edges[:, [axis]]), 700) for edges in (lower, upper))
        low = np.where(lower[:, [axis]] > 0, low, 0)  # the lowest bin holds the calm seas too
        share = -np.expm1(low - high)
        return np.exp(-low) * share, distribution.at_hazard(low - np.log1p(-share * fractions))

    probability, wind = within(climate.wind_distribution, WIND_AXIS, np.array([1, 3, 5]) / 6)
    if climate.has_waves:
        of_hs, hs = within(climate.hs_distribution(wind), HS_AXIS, np.array(0.5))
        periods = climate.tp_distribution(wind, hs)
        u_tp = np.stack([periods.to_standard_normal(edges[:, [TP_AXIS]]) for edges in (lower, upper)], axis=-1)
        probability = probability * of_hs * _differences(normal_cdf(u_tp), normal_cdf(-u_tp))[..., 0]
    return np.asarray(probability.mean(axis=1))
