"""The planner: it takes each method through its rounds as far as the stored runs allow."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np

from windtail.config.missing_keys import MissingKey
from windtail.core.conditions import FROM_NOISE, ORDINARY, Condition, RunKind
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Chain, Request, by_kind, merge_requests
from windtail.io.atomic_files import Damaged
from windtail.methods.base import Method, MethodResult, Problem, UpperBound
from windtail.methods.comparison import comparison_bound, comparison_requests
from windtail.methods.registry import make_method
from windtail.planning.campaign import Campaign
from windtail.planning.fit_cache import FitCache
from windtail.store.failures import passed_over
from windtail.store.records import KEY
from windtail.store.run_index import RunIndex, StoredRuns, read_catalog
from windtail.store.run_lists import OpenFiles, RunList
from windtail.store.variant import Variant

_MOST_RUNS_IN_ALL = 50_000_000
COMPARISON = "comparison"
_LIGHT_RUNS = 20_000
_SERIES_WEIGHT = 100  # a run whose whole series is read counts as so many
Stage = Literal["done", "waiting", "failed", "unsupported"]


class Followed(NamedTuple):
    chains: list[Chain]
    """Each has ended, or its next run is missing."""
    asked: dict[Condition, int]
    """The runs that they asked for, the missing ones included."""
    keys: np.ndarray
    origin: bytes
    made: int
    """How many moves had a stored run."""
    whole: bool
    """Every move had one."""


def follow(chains: Sequence[Chain], run_index: RunIndex, passed: np.ndarray, cache: FitCache, site: str) -> Followed:
    """`passed` are the keys of the failed runs that a chain goes on without.

    Every round follows all earlier chains again, so those whose runs are all stored are kept on disk.
    """

    def all_stored(followed: Followed) -> bool:
        keys, held = run_index.find(followed.asked)
        are_same = np.array_equal(keys, followed.keys) and run_index.origin(keys) == followed.origin
        return followed.whole and are_same and bool(held.all())

    first = run_index.keys({chain.next_run: 1 for chain in chains if chain.next_run})
    key = digest("chains", run_index.variant.results_digest(), site, first.tobytes())
    return cache.get(key, lambda: _follow(chains, run_index, passed), all_stored)


def _follow(chains: Sequence[Chain], run_index: RunIndex, passed: np.ndarray) -> Followed:
    followed, made, whole = list(chains), 0, True
    asked: dict[Condition, int] = {}
    moving = list(range(len(followed)))
    while moving:
        waiting: dict[Response, dict[Condition, list[int]]] = defaultdict(lambda: defaultdict(list))
        for at in moving:
            if condition := followed[at].next_run:
                waiting[followed[at].response][condition].append(at)
        moving = []
        for response, by_run in waiting.items():
            asked |= dict.fromkeys(by_run, 1)
            loads = _loads(list(by_run), response, run_index, passed)
            stored = sum(not math.isnan(load) for load in loads.values())
            made, whole = made + stored, whole and stored == len(by_run)
            for condition, load in loads.items():
                for at in by_run[condition]:
                    followed[at] = followed[at].after(load)
                    moving.append(at)
    keys = run_index.keys(asked)
    return Followed(followed, asked, keys, run_index.origin(keys), made, whole)


def _loads(
    runs: list[Condition], response: Response, run_index: RunIndex, passed: np.ndarray
) -> dict[Condition, float]:
    """The response's maximum in those of the runs that are stored, and NaN in those that are passed over."""
    maxima = zip(runs, StoredRuns(run_index, dict.fromkeys(runs, 1)).maxima(response, runs).tolist(), strict=True)
    passed_over = compress(runs, np.isin(run_index.keys(dict.fromkeys(runs, 1)), passed)) if len(passed) else ()
    return {run: load for run, load in maxima if not math.isnan(load)} | dict.fromkeys(passed_over, math.nan)


@dataclass
class MethodStatus:
    """How far one method has come, for one variant at one site."""

    variant: str
    site: str
    method: str
    bounds: dict[RunKind, UpperBound]
    series_kinds: frozenset[RunKind] = frozenset()
    replaces: int = 0
    """The coupled runs that superposition stands for."""
    first_look: int = 1
    asked: dict[Condition, int] = field(default_factory=dict)
    rounds: int = 0
    state: Stage = "waiting"
    """`unsupported` means that there is no solver, and the imported runs are not the ones that the method needs."""
    choices: Any = None
    chains: dict[Condition, Chain] = field(default_factory=dict)
    """The chains that have not ended, by the run that each waits for."""
    parts: dict[str, Request] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    missing_keys: list[MissingKey] = field(default_factory=list)
    obstacle: str = ""
    """Why it could not go on without its failed runs."""

    @property
    def bound(self) -> UpperBound:
        """That of its ordinary runs, and of all its rounds."""
        return self.bounds[ORDINARY]

    @property
    def reads_all_series(self) -> bool:
        return ORDINARY in self.series_kinds

    @property
    def open_ended(self) -> bool:
        return self.state in ("waiting", "failed") and self.rounds < self.bound.rounds


def is_heavy(statuses: Sequence[MethodStatus]) -> bool:
    """Whether their analysis is too much for a login node."""
    return sum(each.bound.runs * (_SERIES_WEIGHT if each.reads_all_series else 1) for each in statuses) > _LIGHT_RUNS


class Planner:
    def __init__(
        self,
        campaign: Campaign,
        failed: Collection[bytes] = (),
        verify: bool = False,
        defers_estimates: bool = False,
        may_train: bool = False,
    ) -> None:
        """`failed` are the runs that are not to be tried again.

        With `defers_estimates`, paired runs that would follow from a heavy analysis are left to a later round.
        Without `may_train`, so are all runs that a network has yet to choose.
        """
        self._defers_estimates, self._may_train = defers_estimates, may_train
        self.campaign = campaign
        lenient = any(variant.study.execution.allow_failed for variant in campaign.variants)
        self._failed_now = np.array(list(failed), KEY)
        self.failed = np.union1d(self._failed_now, np.array(passed_over(campaign.store) if lenient else [], KEY))
        self.cache = FitCache(campaign.scratch / "fits")
        catalog = read_catalog(campaign.store, campaign.study.name)
        self.run_indexes = {
            variant.name: RunIndex(
                campaign.store, variant, catalog, verify, with_imports=variant is campaign.variants[0]
            )
            for variant in campaign.variants
        }
        self._files: OpenFiles = {}
        self._run_lists: dict[tuple[str, str, str], RunList] = {}

    def statuses(self) -> list[MethodStatus]:
        statuses = [
            self._status(variant, climate.name, key)
            for variant in self.campaign.variants
            for climate in variant.climates
            for key in variant.study.methods.chosen
            if key in self.campaign.methods
        ]
        defers = self._defers_estimates and is_heavy(statuses)
        for site in dict.fromkeys(status.site for status in statuses):
            statuses += self._comparison([status for status in statuses if status.site == site], defers)
        return statuses

    def record_choices(self) -> None:
        """Write down what the methods have chosen. It comes before their runs, and a plan alone writes nothing."""
        for run_list in self._run_lists.values():
            run_list.save()

    def problem(self, variant: str, site: str) -> Problem:
        chosen = self.run_indexes[variant].variant
        climate = next(climate for climate in chosen.climates if climate.name == site)
        # Every variant gets the same, so that all have the same bins.
        imported = {at: len(keys) for at, keys in self.run_indexes[self.campaign.variants[0].name].imported.items()}
        depth = chosen.water_depth and chosen.water_depth + (chosen.study.simulation.water_level or 0)
        problem = Problem(
            chosen.study,
            climate,
            self.cache.fit,
            chosen.settings,
            imported,
            as_run=chosen.as_run,
            water_depth=depth,
            may_train=self._may_train,
        )
        if (solver := chosen.solver) is None:
            return problem
        return replace(
            problem,
            rotor_diameter=solver.rotor_diameter,
            peak_shape=solver.peak_shape,
            stop_pitch_rate=solver.stop_pitch_rate,
            rotor_symmetry=solver.rotor_symmetry,
        )

    def method(self, status: MethodStatus) -> Method:
        return make_method(status.method, self.problem(status.variant, status.site))

    def with_runs_ahead(self, status: MethodStatus) -> MethodStatus:
        """The status with the runs that each search reaches alone, since a new one holds back those that have ended."""
        for method in self.method(status).searches_alone if status.state == "waiting" and status.chains else ():
            alone = MethodStatus(status.variant, status.site, status.method, status.bounds, status.series_kinds)
            with suppress(Damaged):
                method.go_through_rounds(partial(self._supply, alone, None))
            status = replace(
                status,
                asked=merge_requests(status.asked, alone.asked),
                chains=status.chains | alone.chains,
            )
        return status

    def runs(self, status: MethodStatus) -> StoredRuns:
        return StoredRuns(self.run_indexes[status.variant], dict(status.asked))

    def result(self, status: MethodStatus) -> MethodResult | Notice:
        """Or the warning that it has none, where the study goes on without failed runs and the method cannot."""
        if status.state == "failed":
            return self._without_result(status, status.obstacle)
        runs = self.runs(status)
        try:
            result = self.cache.get(
                self._result_key(status, runs),
                lambda: self.method(status).estimate(runs, status.choices),
                keep=len(self.campaign.variants) > 1,
            )
            if bad := [estimate for estimate in result.estimates if not np.isfinite(estimate.value)]:
                raise WindtailError(f"{status.method} found no finite value for {bad[0].response}: it has too few runs")
        except WindtailError as error:
            if isinstance(error, Damaged) or not self._went_on_without_runs(status):
                raise
            return self._without_result(status, str(error))
        return result

    def _without_result(self, status: MethodStatus, obstacle: str) -> Notice:
        held = self.run_indexes[status.variant].find(status.asked)[1]
        which = f" in '{status.variant}'" * (len(self.campaign.variants) > 1)
        text = f"{status.method} has no result{which}, and {(~held).sum():,} of its {len(held):,} runs failed"
        advice = "Failed runs are often the most severe, so other results may be too low: see `windtail status`."
        return Notice(
            "method-failed", "warning", f"{text}: {obstacle}." if obstacle else f"{text}.", advice, site=status.site
        )

    def _went_on_without_runs(self, status: MethodStatus) -> bool:
        """Whether some of its runs failed, as the study allows, and it waits for no others."""
        run_index = self.run_indexes[status.variant]
        keys, held = run_index.find(status.asked)
        lacks_failed = not held.all() and np.isin(keys[~held], self.failed).all()
        return bool(lacks_failed and run_index.variant.study.execution.allow_failed)

    def _result_key(self, status: MethodStatus, runs: StoredRuns) -> bytes:
        run_index, keys = self.run_indexes[status.variant], runs.present[0]
        settings = run_index.variant.results_digest()
        return digest(settings, status.site, status.method, keys.tobytes(), run_index.origin(keys))

    def _status(self, variant: Variant, site: str, key: str) -> MethodStatus:
        method = make_method(key, self.problem(variant.name, site))
        status = MethodStatus(
            variant.name, site, key, method.checked_bounds(), method.series_kinds, method.replaces, method.first_look
        )
        if status.reads_all_series and variant.solver and variant.solver.external and not variant.ordinary.keeps_series:
            raise WindtailError(f"methods.{key} reads time series, so execution.keep_series cannot be false")
        runs = sum(bound.runs for bound in status.bounds.values())
        if runs * (times := sum(len(each.climates) for each in self.campaign.variants)) > _MOST_RUNS_IN_ALL:
            raise WindtailError(
                f"methods.{key} asks for {runs:,} runs, {times:,} times over for the study's variants and sites. "
                f"The limit is {_MOST_RUNS_IN_ALL:,} in all: divide the study, or check its steps and seeds"
            )
        status.parts, status.notices, status.missing_keys = method.parts, method.plan_notices(), method.missing_keys()
        try:
            if self._advance(method, status):
                status.state = "done"
        except Damaged:  # the run index now knows of it, and counts those runs as missing
            return self._status(variant, site, key)
        except WindtailError as error:  # too few may be left to choose further runs by
            if not self._went_on_without_runs(status):
                raise
            status.state, status.obstacle = "failed", str(error)
        return status

    def _advance(self, method: Method, status: MethodStatus) -> bool:
        """Whether the method has all its runs. One that a study has finished chooses nothing again."""
        shape, run_list = method.shape_of_choices, None
        if shape:
            chooser = method.key, method.inputs_digest(), method.responses
            run_list = RunList(self.campaign.store, *chooser, self.run_indexes[status.variant], self._files)
            if (chosen := run_list.finished(shape)) and method.is_content_with(chosen.choices):
                status.rounds, status.choices = status.bound.rounds - 1, chosen.choices
                status.series_kinds &= {ORDINARY}  # those of other kinds only served its choices
                return self._ask(status, chosen.request)
            self._run_lists[status.variant, status.site, status.method] = run_list
            method.problem.choose = run_list.choose
        is_done, status.choices = method.go_through_rounds(partial(self._supply, status, run_list))
        if is_done and run_list:
            run_list.finish(status.choices, shape)
        if run_list and method.trains and self._may_train:  # the job may be killed while it trains the next
            run_list.save()
        return is_done

    def _supply(
        self, status: MethodStatus, run_list: RunList | None, wanted: Request | list[Chain]
    ) -> StoredRuns | None:
        chains: list[Chain] = []
        if isinstance(wanted, list):
            if (followed := self._follow(status, wanted)) is None:
                return None
            wanted, chains = followed.asked, followed.chains
        elif not self._ask(status, wanted):
            return None
        if run_list:
            run_list.add_round(wanted)
        runs = self.runs(status)
        runs.chains = chains
        return runs

    def _follow(self, status: MethodStatus, wanted: list[Chain]) -> Followed | None:
        """The chains, if all have ended. If not, the method's state says why."""
        status.rounds += 1
        run_index = self.run_indexes[status.variant]
        if run_index.variant.solver is None:
            status.state = "unsupported"
            return None
        passed = self.failed if run_index.variant.study.execution.allow_failed else self.failed[:0]
        followed = follow(wanted, run_index, passed, self.cache, status.site)
        earlier = np.setdiff1d(np.intersect1d(followed.keys, passed), self._failed_now)
        if len(earlier) and not followed.made:  # nothing rests on a level that failed whole, so it is tried again
            self.failed = np.setdiff1d(self.failed, earlier)
            followed = follow(wanted, run_index, self.failed, self.cache, status.site)
        status.asked |= followed.asked
        status.chains = {chain.next_run: chain for chain in followed.chains if chain.next_run}
        if followed.made and not status.chains:
            return followed
        missing = run_index.keys(dict.fromkeys(status.chains, 1))
        if np.isin(missing, self.failed).all():
            status.state = "failed"
        else:
            run_index.refuse_unknown_channels(missing)
        return None

    def _ask(self, status: MethodStatus, request: Request) -> bool:
        """Whether the method can go on. If not, its state says why."""
        status.asked = merge_requests(status.asked, request)
        status.rounds += 1
        run_index = self.run_indexes[status.variant]
        kinds = by_kind(request)
        if FROM_NOISE in status.series_kinds:
            status.series_kinds |= {kind for kind in kinds if kind.from_noise}
        of_kinds = {at: n for at, n in status.asked.items() if at.kind in kinds}
        keys, held = run_index.find(of_kinds, with_series=kinds.keys() <= status.series_kinds)
        missing = keys[~held]
        if not len(missing):
            return True
        if run_index.variant.solver is None:
            if run_index.harvestable(missing):
                return False
            status.state = "unsupported"
            return status.bound.rounds == 1 and len(missing) < len(keys)
        if not np.isin(missing, self.failed).all():
            run_index.refuse_unknown_channels(missing)
            return False
        short_keys, short_held = run_index.find({at: count for at, count in request.items() if at.noise})
        if len(short_keys) and not short_held.any():  # nothing rests on a round that failed whole, so it is tried again
            earlier = np.setdiff1d(np.intersect1d(short_keys, self.failed), self._failed_now)
            self.failed = np.setdiff1d(self.failed, earlier)
            status.state = "waiting" if len(earlier) else "failed"
            return False
        if run_index.variant.study.execution.allow_failed and run_index.find(status.asked)[1].any():
            return True
        status.state = "failed"
        return False

    def _comparison(self, at_site: list[MethodStatus], defers: bool) -> list[MethodStatus]:
        """The status of the paired runs. When all methods are done, each variant is run at the design points of all."""
        site = at_site[0].site
        problems = {
            s.variant: self.problem(s.variant, site) for s in at_site if self.run_indexes[s.variant].variant.solver
        }
        if len(problems) < 2:
            return []
        bound = comparison_bound(problems)
        statuses = [MethodStatus(variant, site, COMPARISON, {ORDINARY: bound}) for variant in problems]
        paired = [status for status in at_site if status.variant in problems]
        ended = ("done", "failed") if self.campaign.study.execution.allow_failed else ("done",)
        if all(status.state in ended for status in paired):
            done = [status for status in paired if status.state == "done"]
            if defers and not all(self.cache.has(self._result_key(each, self.runs(each))) for each in done):
                return statuses
            results: dict[str, dict[str, MethodResult]] = {name: {} for name in problems}
            for each in done:
                if isinstance(result := self.result(each), MethodResult):
                    results[each.variant][each.method] = result
            requests = comparison_requests(problems, results)
            for status in statuses:
                if self._ask(status, requests.get(status.variant, {})):
                    status.state = "done"
        return statuses
