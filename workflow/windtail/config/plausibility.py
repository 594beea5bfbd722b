"""Values that are allowed, but more often a slip than meant."""

from collections.abc import Iterator
from dataclasses import replace

from windtail.config.dlc import SeaStates
from windtail.config.methods import FltaSettings
from windtail.config.simulation import intensity
from windtail.config.study import Study
from windtail.core.notices import Notice

_FEW_SEEDS = 20
COLUMNS_ADVICE = "Rename or remove unused columns."
WIND_NOT_AT_HUB = Notice("wind-not-at-hub", "warning", "", "Give the wind speeds at hub height.", stops=True)


def plausibility_notices(study: Study) -> Iterator[Notice]:
    simulation, turbine = study.simulation, study.turbine
    if simulation.duration < 300:
        text = f"Runs of {simulation.duration:g} s hold few gusts and waves, so their extremes are rough."
        yield Notice("short-runs", "warning", text, "simulation.duration is in seconds, and 600 is usual for design.")
    yield from _turbulence_notices(study)
    yield from _shear_notices(study)
    yield from _fatigue_notices(study)
    yield from _table_notices(study)
    yield from _recipe_notices(study)
    if reason := study.why_no_design_loads:
        advice = "Better, add subset or adaptive to the methods."
        yield Notice("no-design-loads", "note", f"design_loads.csv has no rows: {reason}.", advice)
    if turbine.rated > 20 or turbine.cut_out > 40:
        text = f"A rated wind of {turbine.rated:g} m/s with cut-out at {turbine.cut_out:g} m/s is unlike any turbine's."
        yield Notice("unusual-wind-speeds", "warning", text, "Check that turbine.rated and turbine.cut_out are in m/s.")


def _turbulence_notices(study: Study) -> Iterator[Notice]:
    simulation, turbine = study.simulation, study.turbine
    table = simulation.turbulence if isinstance(simulation.turbulence, list) else []
    winds = [turbine.rated, *(wind_speed for wind_speed, _ in table if wind_speed > turbine.rated)]
    cases = [case for case in study.methods.listed_cases if case.turbulence and case.wind_speed >= turbine.rated]
    highest = {
        "simulation.turbulence": max(map(simulation.intensity_at, winds)),
        "the load cases' turbulence": max((intensity(c.turbulence or 0, c.wind_speed) for c in cases), default=0),
    }
    for key, value in highest.items():
        if value > 0.4:
            text = f"A turbulence intensity of {value:.0%} is far above that of any IEC class in strong wind."
            yield Notice("high-turbulence", "warning", text, f"Check {key}.")
    if table:
        (calmest, first), (strongest, last) = table[0], table[-1]
        text = (
            f"The table of turbulence covers {calmest:g} to {strongest:g} m/s. "
            f"The intensity is held at {first:g} in weaker wind, and at {last:g} in stronger."
        )
        short = calmest > turbine.rated or strongest < turbine.cut_out
        advice = "Extend simulation.turbulence over all operating winds." if short else ""
        yield Notice("turbulence-table-ends", "warning" if short else "note", text, advice, stops=short)


def _shear_notices(study: Study) -> Iterator[Notice]:
    to_hub, across_rotor = study.turbine.shear, study.simulation.shear
    only_one = "shear" in study.turbine.model_fields_set and "shear" not in study.simulation.model_fields_set
    if study.solver and only_one and to_hub != across_rotor:
        text = (
            f"turbine.shear, {to_hub:g}, only takes the site's wind to hub height. "
            f"The solver is given simulation.shear for the rotor, which is left at {across_rotor:g}."
        )
        yield Notice("two-shears", "note", text, "Give simulation.shear too. Another value repeats the runs.")


def _fatigue_notices(study: Study) -> Iterator[Notice]:
    names = [name for name, response in study.responses.items() if response.wohler_exponent is not None]
    if names and study.methods.flta is None and not any(case.is_fatigue for case in study.design_load_cases.values()):
        text = f"There is no damage-equivalent load of {', '.join(names)}: only flta and dlc compute fatigue."
        advice = "Add flta, or dlc with the cases 1.2 and 6.4; or remove wohler_exponent."
        yield Notice("fatigue-needs-flta", "warning", text, advice)


def _recipe_notices(study: Study) -> Iterator[Notice]:
    methods = study.methods
    of_flta = (methods.flta or FltaSettings()).seeds
    seeds = {
        "flta": methods.flta and of_flta,
        "slta": methods.slta and (methods.slta.seeds or of_flta),
        "mecm": methods.mecm and methods.mecm.seeds,
    }
    few = [f"{count} in {key}" for key, count in seeds.items() if isinstance(count, int) and count <= _FEW_SEEDS]
    if few and study.fit_kind() == "least-squares":
        choice = "fit: least-squares" if study.fit else "recipe: published"
        text = (
            f"`{choice}` fits each condition from its own few seeds ({', '.join(few)}), which makes return values far "
            "too high. With 6 seeds, FLTA's 50-year loads of the built-in turbine were 41 to 75 % too high."
        )
        advice = f"Use it to compare with a paper. For design loads, leave `{choice}` out."
        yield Notice("least-squares-with-few-seeds", "warning", text, advice)


def _table_notices(study: Study) -> Iterator[Notice]:
    seas = study.methods.dlc.sea_states if study.methods.dlc else SeaStates()
    for remarks in filter(
        None, (c.remarks for c in (*study.methods.listed_cases, *(seas.normal or ()), *(seas.severe or ())))
    ):
        if wrong := remarks.wrong_height(study.turbine.hub_height):
            text = f"The table {remarks.name} has the wind of another height: {wrong}."
            yield replace(WIND_NOT_AT_HUB, text=text)
        if remarks.doubt:
            text = f"The table {remarks.name} may not be read as you mean it: {remarks.doubt}."
            yield Notice("table-columns", "warning", text, COLUMNS_ADVICE)
        elif remarks.unused:
            yield Notice("table-labels", "note", f"In the table {remarks.name}, {remarks.unused_text}.")
