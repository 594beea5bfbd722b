"""One round of guided sampling: learn from all runs so far, search on the network, and choose the real runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition, Length
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.methods.guided.aims import Aim, Profile, density, drawn, focus, real_runs
from windtail.methods.guided.examples import CAUTION, Network, examples_of, members_of
from windtail.methods.guided.search import CREST, WEATHER, Scorer, Search, Space, populations
from windtail.methods.guided.view import LEAD_STEPS, STEP, View
from windtail.methods.subset.ascent import Draw, seed_of
from windtail.methods.subset.chains import ShortRun
from windtail.methods.subset.guide import first_weather


class Effort(NamedTuple):
    share: float
    """Of the time of all rounds' short runs."""
    weather: float
    """The share of its own time that goes to the highest crests, gusts and lulls."""
    predictions: int
    """In the search for each of five responses, with `_USUAL_RUNS`."""


EFFORTS = (Effort(0.15, 0.2, 3500), Effort(0.2, 0.1, 5000), Effort(0.3, 0, 8500), Effort(0.35, 0, 9000))
PLAIN_SHARE, _LADDER_SHARE = 0.03, 0.15  # of a round's time; neither trusts the network to know where the events are
_SHORTEST_PERIOD_SHARE, _LEADS_SHARE = 0.15, 0.4  # of the time that a response has for its events
_WEATHER_PREDICTIONS, _FEWEST_PREDICTIONS = 1000, 3000
_BY_REAL_EVENTS, _LEAST_WANT = 0.6, 0.08  # the second keeps a search in a band that has had none
_STORMS_REPEAT = (1, 8, 60)  # times in an hour, each of which gets as many runs
_USUAL_RUNS = 2000  # in all rounds; more runs need larger populations, to keep the scatter of both alike
_MOST_TAUGHT = 1_000_000  # s of runs, which take about 1 GB
_RUNS_CHECKED = 32


Lead = tuple[int, int]
"""The column of one of `WEATHER` and a space, where its extremes gave a response's events.

A search on the network can miss those even once it has learnt them, since no smaller load leads up to them.
"""


class Need(NamedTuple):
    """What the rounds so far say of a response."""

    share: float
    """Of the runs that seek events."""
    value: float = math.inf
    is_stormy: bool = False
    """One hour may exceed its value many times, so that short runs do so more often than `Sampler.targets` say."""
    bands: Sequence[float] = ()
    """Each band's share of its real events. A network can be wrong by more in one band than in another."""

    def searches(self, response: Response, spaces: Sequence[Space], predictions: float) -> list[Search]:
        if not self.bands:
            return [Search(response, spaces, predictions)]
        wants = np.maximum(np.sqrt(self.bands), _LEAST_WANT)
        return [Search(response, [at], own) for at, own in zip(spaces, predictions * wants / wants.sum(), strict=True)]

    def focus(self, by_band: Sequence[Profile], target: float, seconds: float) -> None:
        """Spend some where the network expects the events, and the rest in the bands that have had them."""
        focus(by_band, target, seconds * (1 - _BY_REAL_EVENTS * bool(self.bands)))
        for profile, share in zip(by_band, self.bands, strict=False):
            if share:
                focus([profile], target * share, seconds * _BY_REAL_EVENTS * share)


class Batch(NamedTuple):
    """The real runs of one round."""

    runs: list[ShortRun]
    spaces: Ints
    sources: Ints
    """For each run, the population that it is from, or -1."""
    variances: Floats
    """Of the logarithm of each population's weights."""
    density: Floats
    """At each run, that of this round's runs over the site's, times their number."""
    source_density: Floats
    """The same of its own population's runs alone."""
    all_density: Floats
    """The sum of those of all rounds so far, at the runs of all of them."""
    predicted: Floats
    spreads: Floats
    """The extreme that the network expected, and its standard deviation, as (runs, responses)."""


class Round(NamedTuple):
    batch: Batch
    network: Network
    aims: list[Aim]
    draws: list[Draw]
    """For each space, the runs that no network chose."""


def _last_of(runs: Sequence[Condition], share: float) -> Sequence[Condition]:
    """As many as fill this share of what the network can be taught."""
    seconds = np.cumsum([STEP * LEAD_STEPS + (run.length.duration if run.length else 0) for run in reversed(runs)])
    return runs[len(runs) - int(np.searchsorted(seconds, share * _MOST_TAUGHT)) :]


def _require_same_scores(scorer: Scorer, batch: Batch) -> None:
    """The weights are right only with the very scores by which the runs were drawn."""
    some = slice(None, None, len(batch.runs) // _RUNS_CHECKED + 1)
    found = scorer([run.condition for run in batch.runs[some]])
    predicted = found.values[:, : len(scorer.responses)] - CAUTION * found.spreads
    if np.median(np.abs(predicted - batch.predicted[some]) / batch.spreads[some]) > 0.05:
        raise WindtailError(
            "guided's recorded networks now give other predictions, as after an upgrade of windtail. Finish the study "
            "with the release that began it, or delete results/store/chosen/guided-* to repeat its later rounds"
        )


@dataclass(frozen=True)
class Sampler:
    view: View
    spaces_of: Mapping[Response, Sequence[Space]]
    """For each response, one in each band."""
    shortest: Length
    targets: Sequence[float]
    """The probabilities that one of the shortest runs exceeds the highest and the lowest return value."""
    seconds: float
    """Of the short runs of all rounds."""
    base_seed: int

    @property
    def window(self) -> float:
        return self.shortest.duration

    @cached_property
    def spaces(self) -> list[Space]:
        return list({(each.band, each.length): each for own in self.spaces_of.values() for each in own}.values())

    @cached_property
    def responses(self) -> list[Response]:
        return list(self.spaces_of)

    def next_round(
        self, first: Sequence[Condition], earlier: Sequence[Round], needs: Sequence[Need], runs: Runs
    ) -> Round:
        """`first` are the runs that only teach."""
        from windtail.methods.guided.network import Predictor, trained

        old = [run for each in earlier for run in each.batch.runs]
        # Another response gives other runs, since a stored one may lack it.
        seed = seed_of(self.base_seed, "guided", len(earlier), *(each.definition for each in self.responses))
        effort, taught = EFFORTS[len(earlier)], [*_last_of(first, 0.3), *_last_of([run.condition for run in old], 0.7)]
        if (examples := examples_of(self.view, self.responses, runs, taught)) is None:
            raise WindtailError("guided has no run to learn from")
        network = trained(earlier[-1].network if earlier else None, examples, seed)
        del examples
        *scorers, scorer = (
            Scorer(self.view, self.responses, Predictor(each, members_of(self.responses)))
            for each in (*(own.network for own in earlier), network)
        )
        for its, each in zip(scorers, earlier, strict=True):
            _require_same_scores(its, each.batch)
        seconds = effort.share * self.seconds
        plain = PLAIN_SHARE * seconds / len(self.spaces)
        draws = [
            Draw(first_weather(space), max(int(plain / sum(space.length)), 1), seed_of(seed, "plain", number))
            for number, space in enumerate(self.spaces)
        ]
        seconds -= sum(draw.runs * sum(space.length) for draw, space in zip(draws, self.spaces, strict=True))
        profiles = self._profiles(scorer, effort, seconds, needs, self._leads(earlier, needs, runs), seed)
        aims, aimed, sources = drawn(profiles, self.spaces, seed)
        unaimed = [run for draw, space in zip(draws, self.spaces, strict=True) for run in draw.made_in(space)]
        new = list(real_runs(self.view, [*aimed, *unaimed], seed_of(seed, "rest")))
        spaces = np.r_[[aims[at].space for at in sources], np.repeat(range(len(draws)), [each.runs for each in draws])]
        spaces = spaces.astype(np.int64)

        def at(some: Sequence[ShortRun], where: Ints, scores: Floats, aims: list[Aim], draws: list[Draw]) -> Floats:
            return density(aims, zip(self.spaces, draws, strict=True), self.window, where, some, scores)

        conditions = [run.condition for run in new]
        scores = scorer(conditions)
        own = at(new, spaces, scores.values, aims, draws)
        by_all = own + sum(
            at(new, spaces, its(conditions).values, *each[2:]) for its, each in zip(scorers, earlier, strict=True)
        )
        if earlier:
            where = np.concatenate([each.batch.spaces for each in earlier])
            added = at(old, where, scorer([run.condition for run in old]).values, aims, draws)
            by_all = np.r_[earlier[-1].batch.all_density + added, by_all]
        predicted = scores.values[:, : len(self.responses)] - CAUTION * scores.spreads
        alone = [aims[at].ratio(row[aims[at].column]) for at, row in zip(sources, scores.values, strict=False)]
        sources, variances = np.r_[sources, [-1] * len(unaimed)], np.array([aim.variance for aim in aims])
        batch = Batch(
            new, spaces, sources, variances, own, np.r_[alone, own[len(aimed) :]], by_all, predicted, scores.spreads
        )
        return Round(batch, network, aims, draws)

    def _leads(self, earlier: Sequence[Round], needs: Sequence[Need], runs: Runs) -> list[list[Lead]]:
        """For each response, the searches for rare weather whose own runs would give it a value as high as it has."""
        leads: list[set[Lead]] = [set() for _ in self.responses]
        for each in earlier:
            batch = each.batch
            for source in (at for at, aim in enumerate(each.aims) if aim.column >= len(self.responses)):
                own, aim = np.flatnonzero(batch.sources == source), each.aims[source]
                conditions, weights = [batch.runs[at].condition for at in own], 1 / batch.density[own]
                for found, need, (response, spaces) in zip(leads, needs, self.spaces_of.items(), strict=True):
                    if len(own) and weights @ (runs.maxima(response, conditions) >= need.value) > self.targets[0] / 3:
                        space = next(space for space in spaces if space.band == self.spaces[aim.space].band)
                        found.add((aim.column, self.spaces.index(space)))
        return list(map(sorted, leads))

    def _profiles(
        self, scorer: Scorer, effort: Effort, seconds: float, needs: Sequence[Need], leads: list[list[Lead]], seed: int
    ) -> list[Profile]:
        def searched(searches: Sequence[Search], seed: int) -> list[Profile]:
            found = populations(scorer, searches, self.targets[0], self.window, seed)
            return [Profile(each, scorer, self.targets[0]) for each in found]

        # Many responses have much in common, so each needs a smaller population.
        size = math.sqrt(5 / len(self.responses)) * (self.seconds / sum(self.shortest) / _USUAL_RUNS) ** 0.35
        predictions = max(effort.predictions * min(size, 3), _FEWEST_PREDICTIONS)
        searches = (need.searches(*own, predictions) for need, own in zip(needs, self.spaces_of.items(), strict=True))
        of_loads = searched([each for own in searches for each in own], seed)
        for profile in of_loads:
            profile.add(profile.log_ladder, _LADDER_SHARE * seconds / len(of_loads))

        cheapest = {space.band: space for space in sorted(self.spaces, key=lambda space: -sum(space.length))}
        weather = [each for each in WEATHER if effort.weather and (self.spaces[0].climate.has_waves or each != CREST)]
        of_weather = searched(
            [Search(each, [at], _WEATHER_PREDICTIONS) for at in cheapest.values() for each in weather], seed
        )
        for profile in of_weather:
            profile.add(profile.log_ladder, effort.weather * seconds / len(of_weather))

        followed = sorted({lead for own in leads for lead in own})
        scores = list(scorer.columns)
        following = [Search(scores[column], [self.spaces[space]], predictions / 2) for column, space in followed]
        of_leads = dict(zip(followed, searched(following, seed_of(seed, "leads")), strict=True))
        shares = [1 - _SHORTEST_PERIOD_SHARE, _SHORTEST_PERIOD_SHARE] if len(self.targets) > 1 else [1]
        for response, need, own_leads in zip(self.responses, needs, leads, strict=True):
            own = [each for each in of_loads if each.population.response == response]
            factors = _STORMS_REPEAT if need.is_stormy else (1,)
            for (rarest, share), factor in product(zip(self.targets, shares, strict=True), factors):
                target = rarest * factor
                focused = (1 - _LADDER_SHARE - effort.weather) * seconds * need.share * share / len(factors)
                need.focus(own, target, focused * (1 - _LEADS_SHARE * bool(own_leads)))
                for lead in own_leads:
                    focus([of_leads[lead]], target, focused * _LEADS_SHARE / len(own_leads))
        return [*of_loads, *of_weather, *of_leads.values()]
