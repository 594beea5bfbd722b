"""The condition of a run that a user names: by its design load case and number, or by its noise."""

from collections.abc import Sequence
from dataclasses import replace

from windtail.core.conditions import Condition, Length, RunKind
from windtail.core.errors import WindtailError
from windtail.core.noise import GuidedNoise, Noise, noise_from
from windtail.methods.registry import make_method
from windtail.planning.planner import MethodStatus, Planner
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
    chosen = _length_of(noise, statuses, transient)
    length = chosen if transient is None else chosen._replace(transient=transient)
    before, now = (record_length(variant.study.simulation.of_kind(RunKind(each, True))) for each in (chosen, length))
    if now != before:
        raise WindtailError(
            f"a transient of {length.transient:g} s needs another record than the run's {before:g} s, which is other "
            f"weather. The run has {chosen.transient:g} + {chosen.duration:g} s"
        )
    return replace(weather, noise=noise, length=length)


def _length_of(noise: Noise, statuses: Sequence[MethodStatus], transient: float | None) -> Length:
    """A noise that the study has not run gets the length of its shortest runs."""
    usual = [kind.length for status in statuses for kind in status.bounds if kind.from_noise and kind.length]
    if not usual:
        raise WindtailError("--noise describes a short run of subset or guided, and the study has neither")
    lengths = {run.length for status in statuses for run in status.asked if run.noise == noise and run.length}
    if not lengths and (noise.wave_group or isinstance(noise, GuidedNoise)):
        raise WindtailError("the study has no run of this noise, so its length is unknown: give the study that made it")
    if len(matching := {each for each in lengths if each.transient == transient} or lengths) > 1:
        choices = " and ".join(f"{each.transient:g}" for each in sorted(matching))
        raise WindtailError(f"the study has runs of this noise with transients of {choices} s: choose by --transient")
    return matching.pop() if matching else usual[-1]
