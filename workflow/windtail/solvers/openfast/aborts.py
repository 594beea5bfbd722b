"""What would make OpenFAST stop at a run's start, and cannot be mended without changing the run's physics.

These are the checks of its own modules that a study's settings can fail.
"""

import math
from collections.abc import Iterator

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.solvers.openfast.decks import Decks
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.references import loads_controller
from windtail.solvers.openfast.files.tables import Member, coefficient_rows, members_of
from windtail.solvers.openfast.hull_files import lacking_headings
from windtail.solvers.openfast.mends import MODULE_STEPS, divides
from windtail.solvers.openfast.model import OpenfastModel


def refuse_aborts(decks: Decks, condition: Condition) -> None:
    deck = decks.as_model(condition)
    reasons = [*_steps(deck), *lacking_headings(deck, decks.of_condition(condition).main)]
    if deck.sea:
        reasons += [*_sea(deck, deck.sea), *_members(deck, deck.sea)]
    if reasons:
        raise WindtailError(f"OpenFAST would not start the runs at {condition.label}: {reasons[0]}")


def _steps(deck: OpenfastModel) -> Iterator[str]:
    step = deck.switch("OpenFAST", "DT")
    for module, keyword in MODULE_STEPS.items():
        if (own := deck.switch(module, keyword)) > 0 and not divides(own, step):
            yield f"the study sets {module}'s {keyword} to {own:g} s, which should divide the time step of {step:g} s"
    if (servodyn := deck.modules.get("ServoDyn")) and loads_controller(servodyn):
        step = servodyn.number("DT", step)
        if not divides(step, interval := servodyn.number("DLL_DT", step)):
            yield (
                f"the controller is called every {interval:g} s (DLL_DT in {servodyn.name}), which is no multiple of "
                f"the step of {step:g} s. Choose a simulation.time_step that divides it, or call the controller at "
                "every step with {ServoDyn: {DLL_DT: DEFAULT}} in solver.keywords"
            )


def _sea(deck: OpenfastModel, sea: DeckFile) -> Iterator[str]:
    has_waves, level = sea.word("WaveMod") != "0", deck.still_water_level
    if deck.switch("OpenFAST", "CompIce") and (has_waves or sea.number("CurrMod", 0)):
        yield "it allows no waves or current with ice. Add {OpenFAST: {CompIce: 0}} to solver.keywords"
    if sea.word("WaveMod") == "5" and (record := sea.number("WaveTMax")) < deck.switch("OpenFAST", "TMax"):
        yield f"the elevation that WaveMod 5 reads ends before the run, at {record:g} s: raise solver.wave_record"
    if (grid := sea.number("Z_Depth", math.nan)) <= 0 or grid > (deck.water_depth or math.inf) + level + 1e-6:
        yield (
            f"at a water level of {level:g} m the wave grid would be {grid:g} m deep (Z_Depth in {sea.name}), and it "
            "must end between the surface and the seabed. Set Z_Depth to default in the model"
        )
    if has_waves and (sea.flag("WvDiffQTF") or sea.flag("WvSumQTF")):
        for module, keyword, applies in (
            ("SeaState", "WvCrntMod", sea.number("WvCrntMod", 0) > 0),
            ("HydroDyn", "ExctnMod", deck.switch("HydroDyn", "ExctnMod") == 2 and deck.switch("HydroDyn", "PotMod")),
        ):
            if applies:
                yield (
                    f"it has no second-order waves with {module}'s {keyword} {deck.switch(module, keyword):g}. "
                    f"Set simulation.second_order to false, or change {keyword}"
                )


def _members(deck: OpenfastModel, sea: DeckFile) -> Iterator[str]:
    if (hydrodyn := deck.modules.get("HydroDyn")) is None:
        return
    level = deck.still_water_level
    for member in members_of(hydrodyn):
        if len(member.ends) < 2 or member.in_potential_flow:
            continue
        said = f"at a water level of {level:g} m, member {member.number:g} of {hydrodyn.name}"
        low, high = sorted(z - level for _, _, z in member.ends)
        if (high < 0 or -low < sea.number("MCFD", 0) / 2) and _diffracts(hydrodyn, member):
            yield (
                f"{said} does not reach from a radius below the surface to above it, as MacCamy-Fuchs diffraction "
                "needs. Lengthen the member, or choose another water level"
            )
        lean = math.dist(*(end[:2] for end in member.ends)) / (math.dist(*member.ends) or 1)
        if any(abs(z - level) < radius * lean for (_, _, z), radius in zip(member.ends, member.radii, strict=False)):
            yield (
                f"{said} has an end plate that crosses the surface. Choose another water level, move that joint, "
                "or give the member MHstLMod 2, which OpenFAST has from version 4"
            )


def _diffracts(hydrodyn: DeckFile, member: Member) -> bool:
    rows = coefficient_rows(hydrodyn, member.table, {member.number}) if member.table else []
    return any(word.upper().strip("\"'") == "MCF" for row in rows for word in row)
