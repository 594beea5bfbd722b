"""The runs that some methods have asked of one variant, sorted into stored, failed and still to make."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from windtail.core.arrays import Bools
from windtail.core.conditions import Condition
from windtail.core.runs import Request, expand, merge_requests
from windtail.planning.planner import MethodStatus, Planner
from windtail.store.keys import seeds_of
from windtail.store.variant import Variant


class RequiredRuns:
    def __init__(self, planner: Planner, variant: Variant, statuses: Sequence[MethodStatus]) -> None:
        """They are the runs of one length: ordinary ones, those of the methods' chains, or those of a duration."""
        short = variant.is_short
        own = [status for status in statuses if status.variant == variant.name and status.state != "unsupported"]
        own = [status.of_chains() for status in own if status.short_runs] if short else own
        self.run_index = (planner.short_indexes if short else planner.run_indexes)[variant.name]
        self.variant = variant
        self.request = merge_requests(*(status.asked for status in own))
        if (main := self.run_index.variant).other_durations:
            self.request = {at: count for at, count in self.request.items() if main.for_case(at) is variant}
        self.keys = self.run_index.keys(self.request)
        self.distinct = _first_of_each(self.keys, self.request)
        """False for a run that an earlier condition has too."""
        self.held = self.run_index.held(self.keys)
        self.chains = {run: chain for status in own if short for run, chain in status.chains.items()}
        """The chains that a job goes on with, by the run that it starts from."""
        if self.chains:  # such a run may be held, but without the response that its chain follows
            self.held &= np.array([run not in self.chains for run in self.request])
        self.needs_series = any(status.needs_series for status in own)
        if self.needs_series:
            wanted = self.run_index.keys(merge_requests(*(s.asked for s in own if s.needs_series)))
            self.held &= ~np.isin(self.keys, wanted[~self.run_index.held(wanted, with_series=True)])
        self.failed = ~self.held & np.isin(self.keys, planner.failed)
        missing = np.flatnonzero(~self.held & ~self.failed & self.distinct)
        self.to_harvest = {int(missing[i]): kept for i, kept in self.run_index.harvestable(self.keys[missing]).items()}
        # An imported run has no seeds, and so cannot be made again.
        solvable = (seeds_of(self.keys[missing])[0] > 0) & (self.variant.solver is not None)
        self.to_solve = missing[solvable & ~np.isin(missing, list(self.to_harvest))]
        """The runs that the solver must make, as positions among `keys`. The keys of `to_harvest` are positions too."""
        open_ended = [status for status in own if status.open_ended and variant is main]
        self.further_runs = sum(max(0, s.bound.runs - sum(s.asked.values())) for s in open_ended)
        """The most runs that later rounds can add."""
        self.further_conditions = sum(max(0, s.bound.conditions - len(s.asked)) for s in open_ended)
        self.parts = [(name, request) for status in own for name, request in status.parts.items()]
        self.counted = self.distinct.copy()
        """Whether each run counts here, and not under an earlier variant."""

    def leave_to(self, earlier: "RequiredRuns") -> None:
        """Leave shared runs to an earlier variant.

        Variants share a run if they differ in nothing that it depends on.
        """
        self.counted &= ~np.isin(self.keys, earlier.keys)
        self.to_solve = self.to_solve[~np.isin(self.keys[self.to_solve], earlier.keys[earlier.to_solve])]

    def runs_from(self, positions: np.ndarray) -> int:
        """The most runs that jobs make when they are given these. They follow a chain to its end."""
        if not self.chains:
            return len(positions)
        conditions = list(self.request)  # each has one run
        return sum(chain.remaining if (chain := self.chains.get(conditions[at])) else 1 for at in positions.tolist())

    @property
    def conditions_to_solve(self) -> dict[Condition, int]:
        """Each condition that has runs to make, with the position of the first."""
        conditions = list(self.request)
        numbers, first = np.unique(expand(self.request)[0][self.to_solve], return_index=True)
        return {
            conditions[number]: at for number, at in zip(numbers.tolist(), self.to_solve[first].tolist(), strict=True)
        }

    @property
    def stored(self) -> int:
        return int(self.counted[self.held].sum() + self.counted[list(self.to_harvest)].sum())

    @property
    def imported(self) -> int:
        """How many imported runs are in use."""
        return int((self.distinct & (seeds_of(self.keys)[0] == 0)).sum())

    @property
    def failed_keys(self) -> list[bytes]:
        return list(self.keys[self.failed & self.counted].tolist())


def _first_of_each(keys: np.ndarray, request: Request) -> Bools:
    """A case that gives a setting the value which it would have anyway shares its runs with one that does not."""
    if not any(condition.own_settings for condition in request):
        return np.ones(len(keys), bool)
    first = np.zeros(len(keys), bool)
    first[np.unique(keys, return_index=True)[1]] = True
    return first


def required_runs(planner: Planner, statuses: Sequence[MethodStatus]) -> list[RequiredRuns]:
    """The ordinary runs of each variant, then those of other lengths. The first to want a shared run makes it."""
    main = planner.campaign.variants
    others = [other for variant in main for other in (*variant.other_durations.values(), variant.short) if other]
    everything = [RequiredRuns(planner, variant, statuses) for variant in (*main, *others)]
    for earlier, later in combinations(everything, 2):
        later.leave_to(earlier)
    return everything
