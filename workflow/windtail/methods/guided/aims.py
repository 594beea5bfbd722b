"""From the populations to the real runs of one round, and the density from which these are drawn.

That density is the site's, times a known function of the network's scores. So a run's weight is exact whatever the
network believes, but for the scatter of the populations, which give that function its scale.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from windtail.core.arrays import Floats, Ints
from windtail.core.noise import GuidedNoise
from windtail.methods.guided.examples import CAUTION
from windtail.methods.guided.search import Population, Scorer, Space
from windtail.methods.guided.view import View
from windtail.methods.subset.ascent import Draw, resample, seed_of
from windtail.methods.subset.chains import ShortRun
from windtail.methods.subset.weather import Normal

_KNOT_STEP = 0.5  # in the logarithm of the probability
_LADDER_POWER = 1.15  # above 1, so that its rare end has more runs than its common one
_FOCUS_POWER, _WIDER = 0.55, 1.1  # a power of a half would give the least variance, if the network's spread were right
_SCORE_EXCESS = (
    1.5  # a score has the worst of several azimuths, so it reaches a load about so many times more often than a run
)
_SPREADS_FROM = 64


class Aim(NamedTuple):
    """A part of a round's runs, which are drawn by one score from one population."""

    column: int
    space: int
    scores: Floats
    log_ratios: Floats
    """At each of `scores`: the logarithm of the density of its runs, times their number, over the site's density."""
    variance: float
    """Of the logarithm of the population's weights."""

    def ratio(self, scores: Floats) -> Floats:
        """It is 0 above the population, which has no run to give there, whatever the network has learnt."""
        reach = self.scores[-1] + 1e-3 * np.ptp(self.scores)
        return np.exp(np.interp(scores, self.scores, self.log_ratios)) * (scores <= reach)


class Profile:
    """How many runs a population gets at each score."""

    def __init__(self, population: Population, scorer: Scorer, target: float) -> None:
        """`target` is the probability of the longest return period's value."""
        self.population, members = population, population.members
        self.column, self.seconds = scorer.columns[population.response], sum(population.space.length)
        commonest = math.log(members.weights.sum())
        log_probabilities = np.linspace(commonest, members.rarest, 2 + int((commonest - members.rarest) / _KNOT_STEP))
        self.knots = np.array([members.load_at(each) for each in log_probabilities])
        self.log_ladder = -_LADDER_POWER * np.logaddexp(log_probabilities, math.log(target))
        self.log_ratios = np.full(len(self.knots), -np.inf)
        rare = min(max(math.log(target) + 2, members.rarest), commonest - 1)
        self.slope = max(members.load_at(rare) - members.load_at(rare + 3), 1e-9 * np.abs(self.knots).max(), 1e-30) / 3
        self.variance = members.precision(members.load_at(rare)).variance
        self.spread = 0.0
        if self.column < len(scorer.responses):
            near = np.argsort(np.abs(members.loads - members.load_at(rare)), kind="stable")[:_SPREADS_FROM]
            self.spread = float(np.median(scorer([members.runs[at].condition for at in near]).spreads[:, self.column]))

    def log_mass(self, log_shape: Floats) -> float:
        """The mean of a function of the score over the site's hours. It is given at the knots."""
        members = self.population.members
        return float(special.logsumexp(np.interp(members.loads, self.knots, log_shape), b=members.weights))

    def log_exceeding(self, load: float, spread: float) -> Floats:
        """The chance that the network gives a run at each knot of exceeding a load."""
        return special.log_ndtr((self.knots - CAUTION * self.spread - load) / spread)

    def add(self, log_shape: Floats, seconds: float) -> None:
        if seconds > 0:
            scaled = log_shape - self.log_mass(log_shape) + math.log(seconds / self.seconds)
            self.log_ratios = np.logaddexp(self.log_ratios, scaled)


def focus(profiles: Sequence[Profile], target: float, seconds: float) -> None:
    """Spend so many seconds in these bands, near the load to which the network gives this probability."""

    def surplus(load: float) -> float:
        masses = [each.log_mass(each.log_exceeding(load, max(each.spread, each.slope / 3))) for each in profiles]
        return float(special.logsumexp(masses)) - math.log(_SCORE_EXCESS * target)

    reach = 10 * max(each.spread + each.slope for each in profiles)
    low, high = min(each.knots[0] for each in profiles) - reach, max(each.knots[-1] for each in profiles) + reach
    load = optimize.brentq(surplus, low, high) if surplus(low) > 0 else low
    shapes = [
        _FOCUS_POWER * each.log_exceeding(load, math.hypot(_WIDER * each.spread, each.slope / 2)) for each in profiles
    ]
    shares = special.softmax(
        [each.log_mass(own) + math.log(each.seconds) / 2 for each, own in zip(profiles, shapes, strict=True)]
    )
    for profile, shape, share in zip(profiles, shapes, shares, strict=True):
        profile.add(shape, seconds * share)


def drawn(profiles: Sequence[Profile], spaces: Sequence[Space], seed: int) -> tuple[list[Aim], list[ShortRun], Ints]:
    """The aims, their runs, and the aim of each. A space's runs are drawn together, so rounding loses no small aim."""
    aims: list[Aim] = []
    runs: list[ShortRun] = []
    makers: list[int] = []
    for number, space in enumerate(spaces):
        own = [each for each in profiles if each.population.space is space]
        members = [each.population.members for each in own]
        orders = [np.argsort(each.loads, kind="stable") for each in members]
        first = [Aim(each.column, number, each.knots, each.log_ratios, each.variance) for each in own]
        wanted = [
            (each.weights * aim.ratio(each.loads))[at] for each, aim, at in zip(members, first, orders, strict=True)
        ]
        expected = sum(map(np.sum, wanted))
        if count := int(expected):
            places = [(which, at) for which, order in enumerate(orders) for at in order.tolist()]
            for which, at in (places[each] for each in resample(np.concatenate(wanted), count, seed_of(seed, number))):
                runs.append(members[which].runs[at])
                makers.append(len(aims) + which)
            aims += [aim._replace(log_ratios=aim.log_ratios + math.log(count / expected)) for aim in first]
    return aims, runs, np.array(makers, np.int64)


def real_runs(view: View, runs: Sequence[ShortRun], seed: int, gusts: float = 1) -> Iterator[ShortRun]:
    """Each with fresh noise for all that the network is not shown."""
    for number, run in enumerate(runs):
        assert run.condition.length
        noise = GuidedNoise.of(run.noise, seed_of(seed, number), view.extent(run.condition.length), gusts)
        yield ShortRun(run.point, replace(run.condition, noise=noise))


def density(
    aims: Sequence[Aim],
    draws: Iterable[tuple[Space, Draw]],
    window: float,
    spaces: Ints,
    runs: Sequence[ShortRun],
    scores: Floats,
) -> Floats:
    """Of a round's runs at these runs, times their number, over the site's."""
    ratios = np.zeros(len(runs))
    for number, (space, draw) in enumerate(draws):
        if len(own := np.flatnonzero(spaces == number)):
            points = np.array([runs[at].point for at in own.tolist()])
            site = space.probability * np.exp(Normal.around_zero(space.axes).log_density(points))
            ratios[own] = draw.density(space, points) / site * space.length.duration / window
            ratios[own] += sum(aim.ratio(scores[own, aim.column]) for aim in aims if aim.space == number)
    return ratios
