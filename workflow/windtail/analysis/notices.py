"""The notices that no method gives itself: missing runs, seas that would break, and methods that disagree."""

from collections.abc import Collection, Iterator, Mapping
from itertools import compress

import numpy as np

from windtail.core.conditions import Condition
from windtail.core.loads import compare
from windtail.core.notices import Notice
from windtail.core.runs import from_seeds
from windtail.methods.base import MethodResult
from windtail.methods.registry import METHODS
from windtail.metocean.contours import exceedance
from windtail.metocean.distributions import would_break
from windtail.planning.planner import MethodStatus
from windtail.store.run_index import StoredRuns
from windtail.store.variant import Variant

_WORTH_SAYING = 0.02


def missing_runs(variant: Variant, status: MethodStatus, runs: StoredRuns, result: MethodResult) -> list[Notice]:
    wanted = np.fromiter(runs.request.values(), np.int64)
    have = np.bincount(runs.present[1], minlength=len(wanted))
    if np.all(have == wanted):
        return []
    conditions = list(runs.request)
    short = [conditions[i] for i in np.flatnonzero(have < wanted)]
    why = "failed" if variant.solver else "were not imported"
    text = (
        f"{status.method} lacks {(wanted - have).sum():,} of its {wanted.sum():,} runs, which {why}. They are at "
        f"{len(short):,} conditions, {(have == 0).sum():,} of which have no run at all: "
        f"{'; '.join(condition.label for condition in short[:3])}{' and others' if len(short) > 3 else ''}."
    )
    if result.probabilities:
        shares = np.array([result.probabilities.get(condition, 0.0) for condition in conditions])
        text += (
            f" The missing runs carry a probability of {shares @ (1 - have / wanted):.2g}, of which "
            f"{shares[have == 0].sum():.2g} is at conditions with no run, against an hourly exceedance of "
            f"{exceedance(max(variant.study.return_periods)):.2g}."
        )
    else:
        text += " This method puts no probability on single conditions, and any of them may be the one that governs."
    advice = (
        "Failed runs are often the most severe, so the result may be too low: `windtail status` gives the causes."
        if variant.solver
        else "Import the rest, add a solver, or make the method's conditions and seeds those of the runs."
    )
    return [Notice("missing-runs", "warning", text, advice)]


def breaking_seas(variant: Variant, status: MethodStatus, result: MethodResult) -> list[Notice]:
    asked = from_seeds(status.asked)
    broken = _breaking(variant, asked)
    if not broken:
        return []
    lowered = sum(variant.as_run(condition) != condition for condition in broken)
    depths = sorted({depth for condition in broken if (depth := variant.ordinary.water_depth_at(condition))})
    span = " to ".join(dict.fromkeys(f"{depth:g}" for depth in depths[:1] + depths[-1:]))
    limit = f"in {span} m of water" if depths else "(no water depth is known)"
    text = f"{len(broken):,} of {status.method}'s {len(asked):,} seas are past the breaking limit {limit}"
    if result.probabilities:
        text += f", with a probability of {sum(result.probabilities.get(condition, 0.0) for condition in broken):.2g}"
    treatment = {0: "They were run as they are", len(broken): "Their Hs was lowered to the limit"}.get(
        lowered, f"The Hs of {lowered:,} was lowered to what the depth can hold, and the rest were run as they are"
    )
    notices = [Notice("breaking-seas", "note", f"{text}. {treatment}.")]
    designs = _breaking(variant, [at for _, at in result.design_conditions if variant.as_run(at) == at])
    for response in dict.fromkeys(name for name, condition in result.design_conditions if condition in designs):
        text = f"The design condition of {status.method} is a sea in which waves would break."
        advice = "Check the site's model of Hs and Tp there, or set simulation.limit_breaking."
        notices.append(Notice("breaking-design-condition", "warning", text, advice, response))
    return notices


def _breaking(variant: Variant, conditions: Collection[Condition]) -> set[Condition]:
    hs, tp = np.array([(condition.hs, condition.tp) for condition in conditions]).reshape(-1, 2).T
    depths = [variant.ordinary.water_depth_at(condition) or np.inf for condition in conditions]
    return set(compress(conditions, would_break(hs, tp, np.array(depths))))


def disagreements(method: str, results: Mapping[str, MethodResult]) -> Iterator[Notice]:
    """Where a long-term method's value is outside the interval of one that simulates the event itself.

    It is a warning if the method's own interval does not reach that interval either. `results` are those of one
    variant at one site, by method.
    """
    kind = METHODS[method]
    directs = [key for key in results if not METHODS[key].extrapolates and METHODS[key].rank < kind.rank]
    directs.sort(key=lambda key: METHODS[key].rank)
    for own in () if kind.conditional else results[method].estimates:
        ratios = ((key, ratio) for key in directs for ratio in compare([own], results[key].estimates))
        direct, ratio = next(ratios, ("", None))
        if not ratio or abs(change := ratio.value - 1) < _WORTH_SAYING:
            continue
        reference = ratio.reference
        apart = ratio.load.high < reference.low or ratio.load.low > reference.high
        if apart or (kind.extrapolates and not reference.low <= ratio.load.value <= reference.high):
            where = "their intervals do not overlap" if apart else "outside its interval"
            text = (
                f"The {own.return_period:g}-year value of {method} is {abs(change):.0%} "
                f"{'larger' if change > 0 else 'smaller'} than that of {direct}, and {where}."
            )
            advice = f"Prefer {direct}, which does not extrapolate."
            if not kind.extrapolates:
                advice = "Both simulate the event, so the lower has probably lost a kind of event. Take the higher."
            elif change > 0:
                advice += " But if their governing conditions differ, its search may have lost this kind of event."
            code = "disagrees-with-reference" if apart else "differs-from-reference"
            yield Notice(code, "warning" if apart else "note", text, advice, own.response)
