"""The real runs of all rounds as one weighted sample of a response, and how far that can be trusted."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from windtail.core.arrays import Floats
from windtail.methods.guided.rounds import Batch
from windtail.methods.subset.exceedance import FEWEST_TIED, Exceedance, Precision
from windtail.methods.subset.weather import Normal

_POPULATIONS_FREEDOM = 20  # the degrees of freedom of their variance
_TAIL_SHARE, _FEWEST_IN_TAIL = 0.2, 8  # of the network's errors, to which a tail is fitted
_UNLUCKY_RANGE = (2.5, -1.0)  # in the logarithm of the probability; the first leaves the value of a good network alone
_EVENTS_VARIANCE = 0.1  # added to that of their weather, of which few events show too little


class WeightedRuns(Exceedance):
    def __init__(
        self, batches: Sequence[Batch], column: int, bands: dict[int, str], loads: Floats, before: "WeightedRuns | None"
    ) -> None:
        """`column` is the response's, `bands` names its spaces, and `loads` are its extremes in all batches' runs.

        `before` is the sample without the last batch.
        """
        spaces, runs = np.concatenate([each.spaces for each in batches]), [run for each in batches for run in each.runs]
        own = np.flatnonzero(np.isin(spaces, list(bands)))
        made = max(np.isfinite(loads[own]).mean(), 1 / len(own))  # failed runs leave their weight to the others
        super().__init__(
            [runs[at] for at in own],
            [bands[at] for at in spaces[own]],
            1 / batches[-1].all_density[own] / made,
            loads[own],
        )
        self.before = before
        self.rounds = np.repeat(range(len(batches)), [len(each.runs) for each in batches])[own]
        self.predicted = np.concatenate([each.predicted[:, column] for each in batches])[own]
        self._spreads = np.concatenate([each.spreads[:, column] for each in batches])[own]
        self._in_own_round = 1 / np.concatenate([each.density for each in batches])[own]
        self._in_own_source = 1 / np.concatenate([each.source_density for each in batches])[own]
        # The runs that no network chose come first in each batch's list, and have exact weights.
        self._variances = np.concatenate([[0, *each.variances] for each in batches])
        firsts = np.cumsum([1, *(len(each.variances) + 1 for each in batches[:-1])])
        self._sources = np.concatenate([each.sources + first for each, first in zip(batches, firsts, strict=True)])[own]

    @property
    def has_limit(self) -> bool:
        """A population's member may be drawn several times, and can then give the same load."""
        tied = (self.runs[at].condition for at in np.flatnonzero(self.loads == self.loads.max()).tolist())
        return len({each.point for each in tied}) >= FEWEST_TIED

    def precision(self, load: float) -> Precision:
        """The runs are independent given the populations, and so are the populations."""
        shares = self.shares(load)
        of_runs = float(shares @ shares)
        of_populations = float(np.bincount(self._sources, shares, len(self._variances)) ** 2 @ self._variances)
        variance = of_runs + of_populations
        return Precision(variance, variance**2 / (of_runs**3 + of_populations**2 / _POPULATIONS_FREEDOM), 1 / of_runs)

    def least_loads(self, log_probability: float) -> tuple[float, float]:
        lower, higher = (self.if_unlucky(log_probability + each) for each in _UNLUCKY_RANGE)
        others = self.if_rising, self.if_lost, self.by_one_population
        return lower, max(higher, lower, *(rule(log_probability) for rule in others))

    def by_one_population(self, log_probability: float) -> float:
        """The largest load to which several runs of one population, with their own weights, give this probability.

        Another population that has missed their kind of event still counts in their weights, and lowers those.
        """
        order, loads = np.argsort(-self.loads, kind="stable"), [-math.inf]
        for own in (order[self._sources[order] == source] for source in np.unique(self._sources)):
            place = np.searchsorted(np.cumsum(self._in_own_source[own]), math.exp(log_probability))
            loads += [float(self.loads[own[place]])] if _FEWEST_IN_TAIL <= place < len(own) else []
        return max(loads)

    def if_rising(self, log_probability: float) -> float:
        """The load if a further round raised it as much as the last did."""
        return 2 * self.load_at(log_probability) - self.before.load_at(log_probability) if self.before else -math.inf

    def if_lost(self, log_probability: float) -> float:
        """The largest load that an earlier round has simulated, and found to be this likely.

        A network that has learnt a run by heart lowers its weight, without finding more of its kind.
        """
        if (before := self.before) is None:
            return -math.inf
        order = np.argsort(-before.loads, kind="stable")
        place = np.searchsorted(np.cumsum(before.weights[order])[:-1], math.exp(log_probability))
        return max(float(before.loads[order[place]]), before.if_lost(log_probability))

    def if_unlucky(self, log_probability: float) -> float:
        """The load that the last round's heavy runs would give, if each could have had any error of the network's.

        A run is heavy if it alone weighs more than this probability. A poor network leaves the events to such runs,
        of which none may happen to exceed. Its errors show that they could have.
        """
        last = (self.rounds == self.rounds.max()) & np.isfinite(self.loads)
        is_heavy = last & (np.log(self._in_own_round) > log_probability)
        if last.sum() < 4 * _FEWEST_IN_TAIL or not is_heavy.any():
            return -math.inf
        is_high = last & (self.predicted >= np.median(self.predicted[last]))
        spreads = np.maximum(self._spreads, np.median(self._spreads[is_high]))
        errors = np.sort(((self.loads - self.predicted) / spreads)[is_high])
        in_tail = max(int(_TAIL_SHARE * len(errors)), _FEWEST_IN_TAIL)
        start = errors[-in_tail - 1]
        log_shares = np.log(np.arange(len(errors), 0, -1) / len(errors))
        # Beyond `start`, sqrt(-ln P) is linear in the error, as for the peaks of a Gaussian process.
        root = math.sqrt(-log_shares[-in_tail - 1])
        scale = max(float(np.median(errors[-in_tail:]) - start), 1e-9) / (math.sqrt(root**2 + math.log(2)) - root)
        predicted, spreads = self.predicted[is_heavy], spreads[is_heavy]

        def surplus(load: float) -> float:
            needed = (load - predicted) / spreads
            chances = np.where(
                needed < start, np.interp(needed, errors, log_shares), -((root + (needed - start) / scale) ** 2)
            )
            return float(special.logsumexp(chances, b=self._in_own_round[is_heavy])) - log_probability

        low, high = (predicted + errors[0] * spreads).min(), (predicted + (start + 8 * scale) * spreads).max()
        return optimize.brentq(surplus, low, high) if surplus(low) > 0 > surplus(high) else -math.inf

    def hourly_rate(self, load: float, window: float) -> float:
        """Roughly how often an hour of the events' weather exceeds the load, up to once.

        It is the events' rate, times the density of their weather over the site's, with a normal one in each band.
        """
        shares, rate = self.shares(load), 0.0
        probability = self.weights @ (self.loads >= min(load, self.loads.max()))
        for band in np.unique(self.bands[shares > 0]):
            own = np.flatnonzero((self.bands == band) & (shares > 0))
            points, share = np.array([self.runs[at].point for at in own.tolist()]), shares[own].sum()
            scatter = np.cov(points.T, aweights=shares[own], ddof=0) + _EVENTS_VARIANCE * np.eye(points.shape[1])
            events, site = Normal.of(shares[own] @ points / share, scatter), Normal.around_zero(points.shape[1])
            ratio = (
                np.exp(events.log_density(points) - site.log_density(points)) / self.weights[self.bands == band].sum()
            )
            rate += shares[own] @ np.minimum(probability * share * ratio * 3600 / window, 1)
        return rate
