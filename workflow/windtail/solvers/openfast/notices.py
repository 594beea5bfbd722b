"""What the report says about a study's OpenFAST runs. The rules for the model itself are in `audit/`."""

from collections.abc import Iterable, Iterator

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.notices import Notice
from windtail.solvers.openfast.audit.findings import has_waves, subjects_of
from windtail.solvers.openfast.decks import Decks
from windtail.solvers.openfast.model import STRETCHING, OpenfastModel
from windtail.solvers.openfast.model_defaults import FLOATER_TRANSIENT


def wave_model(decks: Decks) -> str:
    """That of a typical run, since the study's keywords may overrule `simulation`."""
    sea, simulation = decks.as_model(Condition.of(decks.turbine.rated, 1, 10, "operating")).sea, decks.simulation
    if sea is None:
        return "none"
    second_order = sea.flag("WvSumQTF") or sea.flag("WvDiffQTF")
    names = {switch: name for name, switch in STRETCHING.items() if switch}
    stretching = names.get(int(sea.number("WaveStMod")), "no")
    gamma = f"{simulation.peak_shape:g}" if simulation.peak_shape else sea.word("WavePkShp").lower()
    return f"JONSWAP (gamma {gamma}), {'second-order' if second_order else 'linear'}, {stretching} stretching"


def wind_model(decks: Decks) -> str:
    grid = decks.constants
    return (
        f"{'TurbSim' if decks.settings.weather == 'turbsim' else 'Kaimal by windtail'}, "
        f"{grid['grid_points']} x {grid['grid_points']} points over {grid['grid_width']:g} x "
        f"{grid['grid_height']:g} m, every {grid['grid_time_step']:g} s"
    )


def site_notices(model: OpenfastModel, study: Study) -> Iterator[Notice]:
    dlc = study.methods.dlc
    takes_site_s_seas = study.methods.long_term or (dlc and not dlc.sea_states.model_fields_set)
    for site, waves in zip(study.site, has_waves(study), strict=True):
        if model.sea and takes_site_s_seas and not waves:
            text = f"{site.name} has no waves, so the model would run in still water."
            yield Notice("site-without-waves", "warning", text, "Give the site its hs and tp.", stops=True)


def completion_notices(model: OpenfastModel) -> Iterator[Notice]:
    if added := [f"{', '.join(file.added)} in {file.name}" for file in model.modules.values() if file.added]:
        yield Notice(
            "completed-deck",
            "note",
            f"The model lacks lines that OpenFAST 5 reads, so each run's copy gets {'; '.join(added)}. "
            "With these values it behaves as in version 4.",
            "Set them in solver.keywords to have other values.",
        )


def mend_notices(decks: Decks, conditions: Iterable[Condition]) -> Iterator[Notice]:
    for note in dict.fromkeys(note for subject in subjects_of(decks, conditions) for note in subject.deck.mends):
        yield Notice("mended-deck", "note", note)


def pitch_notices(of_hull: Iterable[str]) -> Iterator[Notice]:
    for channel in of_hull:
        text = f"{channel} is HydroDyn's pitch of the hull. AeroDyn has a blade's under that name: ask for BldPitch1."
        yield Notice("hull-pitch", "note", text)


def study_notices(decks: Decks) -> Iterator[Notice]:
    model, simulation = decks.model, decks.simulation
    if abs(decks.turbine.hub_height / model.hub_height - 1) > 0.02:
        yield Notice(
            "hub-heights-differ",
            "warning",
            f"turbine.hub_height is {decks.turbine.hub_height:g} m, but the model's hub is at {model.hub_height:g} m.",
            "Correct it: wind speeds, cut-in and cut-out all refer to turbine.hub_height.",
            stops=True,
        )
    if decks.schedule.is_estimate:
        yield Notice(
            "estimated-initial-state",
            "note",
            f"Operating runs start from {decks.schedule.source}, since the model holds no steady states.",
            "Give solver.initial_state if the transient is too short to forget that.",
        )
    if model.floats and simulation.transient < FLOATER_TRANSIENT:
        yield Notice(
            "short-floater-transient",
            "warning",
            f"A transient of {simulation.transient:g} s is short for a floater, whose drift takes minutes to build up.",
            f"Leave simulation.transient out, which gives a floater {FLOATER_TRANSIENT:g} s.",
        )
    if simulation.second_order and model.switch("HydroDyn", "PotMod"):
        yield Notice(
            "second-order-kinematics-only",
            "note",
            "simulation.second_order sets the wave kinematics only. The hull's second-order forces stay the model's.",
            "Set HydroDyn's DiffQTF and SumQTF in solver.keywords to change those.",
        )
