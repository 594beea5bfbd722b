"""The condition of a run that a user names: by its design load case and number, or by its noise."""

from dataclasses import replace

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.noise import noise_from
from windtail.methods.registry import make_method
from windtail.planning.planner import Planner
from windtail.solvers.weather_files import record_length
from windtail.store.variant import Variant


def dlc_condition(planner: Planner, variant: Variant, dlc: str, number: int, site: str | None) -> Condition:
    """`number` counts from 1, as in tables/dlc.conditions.csv. Without `site`, it is the first."""
    sites = [climate.name for climate in variant.climates]
    if site not in (None, *sites):
        raise WindtailError(f"the study has no site '{site}'; it has {', '.join(sites)}")
    if variant.study.methods.dlc is None:
        raise WindtailError("the study has no design load cases: its methods lack dlc")
    cases = make_method("dlc", planner.problem(variant.name, site or sites[0])).parts
    if not cases.get(dlc):
        names = ", ".join(name for name, request in cases.items() if request)
        raise WindtailError(f"the study has no runs of a design load case '{dlc}'; it has those of {names}")
    if not 1 <= number <= len(cases[dlc]):
        raise WindtailError(f"the conditions of design load case {dlc} are 1 to {len(cases[dlc])}, not {number}")
    return list(cases[dlc])[number - 1]


def with_noise(planner: Planner, variant: Variant, weather: Condition, text: str, transient: float | None) -> Condition:
    """The run of this noise, as long as the study chose it. Another `transient` leads up to the same wind and waves."""
    noise, statuses = noise_from(text), [status for status in planner.statuses() if status.variant == variant.name]
    chosen = (condition.kind for status in statuses for condition in status.asked if condition.noise == noise)
    usual = (kind for status in statuses for kind in status.bounds if kind.from_noise)
    if (kind := next(chosen, None) or next(usual, None)) is None or kind.length is None:
        raise WindtailError("--noise describes a short run of subset, and the study lacks that method")
    length = kind.length if transient is None else kind.length._replace(transient=transient)
    before, now = (record_length(variant.study.simulation.of_kind(k)) for k in (kind, kind._replace(length=length)))
    if now != before:
        longest = before - length.duration
        raise WindtailError(f"a transient of more than {longest:g} s needs a longer record, which is other weather")
    return replace(weather, noise=noise, length=length)
