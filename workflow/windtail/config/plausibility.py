"""Values that are allowed, but more often a slip than meant."""

from collections.abc import Iterator

from windtail.config.study import Study
from windtail.core.notices import Notice


def plausibility_notices(study: Study) -> Iterator[Notice]:
    simulation, turbine = study.simulation, study.turbine
    if simulation.duration < 300:
        text = f"Runs of {simulation.duration:g} s hold few gusts and waves, so their extremes are rough."
        yield Notice("short-runs", "warning", text, "simulation.duration is in seconds, and 600 is usual for design.")
    if isinstance(simulation.turbulence, float) and simulation.turbulence > 0.4:
        text = (
            f"A turbulence intensity of {simulation.turbulence:.0%} is far above that of any IEC class in strong wind."
        )
        yield Notice("high-turbulence", "warning", text, "Check simulation.turbulence.")
    if turbine.rated > 20 or turbine.cut_out > 40:
        text = f"A rated wind of {turbine.rated:g} m/s with cut-out at {turbine.cut_out:g} m/s is unlike any turbine's."
        yield Notice("unusual-wind-speeds", "warning", text, "Check that turbine.rated and turbine.cut_out are in m/s.")
