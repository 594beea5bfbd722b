"""The wind grid, the turbulence and the sea that follow from the model, as variables for the templates."""

import math
from collections.abc import Iterable
from typing import Any

from windtail.config.simulation import Simulation
from windtail.config.solvers import OpenfastSettings, WindGrid
from windtail.core.errors import WindtailError
from windtail.metocean.synthesis import MAIN_BAND, longitudinal_time_scale, sigma_ratio
from windtail.solvers.openfast.files.deckfile import DeckFile, Edit, normal, to_number
from windtail.solvers.openfast.model import STRETCHING, OpenfastModel
from windtail.solvers.templating import WATER_OPTIONS
from windtail.solvers.weather_files import grid_bottom, record_length

_MOST_POINTS = 201
_WIDEST_SPACING = 7.5  # m; IEC 61400-1 recommends a cell's diagonal below a quarter of the 42 m length scale
_WAVE_STEPS = (0.5, 0.25, 0.2, 0.1, 0.05, 0.02, 0.01)
_ROUNDING = 0.051  # percentage points; a template may write one decimal


def grid_variables(model: OpenfastModel, grid: WindGrid) -> dict[str, Any]:
    hub, diameter = model.hub_height, 2 * model.rotor_radius
    width = grid.width or math.ceil(diameter * (1.25 if model.floats else 1.15))
    points = grid.points or min(max(2 * math.ceil(width / _WIDEST_SPACING / 2) + 1, 21), _MOST_POINTS)
    height = grid.height or _grid_height(hub, diameter, width, points)
    if min(width, height) < diameter:
        raise WindtailError(f"solver.wind_grid: width and height should be at least the rotor's {diameter:g} m")
    bottom = grid_bottom(hub, width, height)
    if model.switch("ElastoDyn", "TowerBsHt") + 0.2 < bottom <= height / (points - 1):
        raise WindtailError(
            f"solver.wind_grid: TurbSim would give the tower no wind, since the grid's spacing exceeds its "
            f"{bottom:g} m above the ground; use more points, or leave the height out"
        )
    return {
        "grid_points": points,
        "grid_centre": hub,
        "grid_width": float(width),
        "grid_height": float(height),
        "grid_time_step": grid.time_step,
    }


def _grid_height(hub: float, diameter: float, width: float, points: int) -> float:
    """A height that leaves room for a row of tower points below the grid, or else one that reaches the ground."""
    with_tower_points = min(width, math.ceil(2 * hub * (points - 1) / (points + 1)) - 1)
    if with_tower_points >= min(1.1 * diameter, width):
        return with_tower_points
    return round(min(hub + width / 2, 2 * hub - 0.1) - 0.1, 3)


def wind_heading(model: OpenfastModel) -> float:
    """The wind's heading in degrees, turning as the nacelle's and the waves' do. InflowWind's turns the other way."""
    return -model.switch("InflowWind", "PropagationDir")


def is_yawed(model: OpenfastModel, yaw_error: float | None, edits: Iterable[Edit]) -> bool:
    """Whether the nacelle faces another way than the wind, once the study's own `edits` have turned either."""
    nacelle = model.switch("ElastoDyn", "NacYaw") if yaw_error is None else yaw_error + wind_heading(model)
    given = {normal(edit.keyword).rstrip("?"): to_number(edit.value) or 0 for edit in edits}
    error = given.get("nacyaw", nacelle) + given.get("propagationdir", -wind_heading(model))
    return abs(math.remainder(error, 360)) > 1e-6


def sea_variables(model: OpenfastModel, settings: OpenfastSettings, simulation: Simulation) -> dict[str, Any]:
    sea = model.sea
    if sea is None:
        for option in ("stretching", "second_order", "peak_shape", "wave_direction", *WATER_OPTIONS):
            if getattr(simulation, option) not in (None, 0, "none"):
                raise WindtailError(f"simulation.{option}: {model.path.name} has no sea, so it has no wave model")
        return {"has_sea": False}
    stretching = STRETCHING[simulation.stretching] if simulation.stretching else int(sea.number("WaveStMod"))
    if stretching and model.layout < 4:
        raise WindtailError("simulation.stretching: OpenFAST 3.5 has no wave stretching; it came with version 4")
    return {
        "has_sea": True,
        "has_wave_probe": sea.number("NWaveElev") > 0,
        "needs_waves": sea.number("MCFD", 0) > 0,
        "current_follows_waves": sea.number("CurrMod") == 1 and not sea.numbers("CurrSSDir"),
        "wave_record": _wave_record(settings, simulation),
        "stretching_switch": stretching,
    }


def _wave_record(settings: OpenfastSettings, simulation: Simulation) -> float:
    """Runs from one noise must share their sea, whatever their lengths."""
    shortest = simulation.end if settings.wave_record and not simulation.is_from_noise else record_length(simulation)
    return float(max(settings.wave_record or 0, shortest))


def wave_heading(model: OpenfastModel, direction: float | None) -> dict[str, float]:
    """SeaState's WaveDir, for waves that travel so many degrees anticlockwise of the wind."""
    if model.sea is None:
        return {}
    if direction is None:
        return {"wave_heading": model.sea.number("WaveDir")}
    return {"wave_heading": 180 - (180 - direction - wind_heading(model)) % 360}


def water_variables(model: OpenfastModel, level: float) -> dict[str, float]:
    """The still water level when it is `level` m above the model's, and the depth of a wave grid that keeps its bottom.

    The depth is 0 where the model leaves it to SeaState, whose grid then reaches the seabed.
    """
    depth = model.sea.number("Z_Depth", 0) if model.sea else 0
    return {"still_water_level": model.still_water_level + level, "wave_grid_depth": depth and depth + level}


def wave_resolution(model: OpenfastModel, tp: float) -> dict[str, float]:
    """The model's own cut-offs and step, unless they would lose part of this sea."""
    if model.sea is None:
        return {}
    peak = 2 * math.pi / tp
    high = max(model.sea.number("WvHiCOff"), round(MAIN_BAND[1] * peak, 3))
    step = next((step for step in _WAVE_STEPS if step <= tp / 20), _WAVE_STEPS[-1])
    return {
        "wave_low_cutoff": min(model.sea.number("WvLowCOff"), round(MAIN_BAND[0] * peak, 3)),
        "wave_high_cutoff": high,
        "wave_step": min(model.sea.number("WaveDT") or step, step),
    }


def raised_intensity(turbsim: DeckFile, intensity: float, duration: float) -> float | None:
    """IECturbc in percent. None unless the file asks for unscaled Kaimal turbulence of this intensity, a fraction.

    It is raised so that the mean standard deviation of the records is the study's. A record of T seconds has no
    frequency below 1/T, where a Kaimal spectrum has up to a sixth of its variance. TurbSim's own remedy, ScaleIEC,
    gives every seed the same standard deviation, which would thin the tail of the loads.
    """
    standard, percent = turbsim.word("IECstandard").upper(), turbsim.number("IECturbc", math.nan)
    if (
        turbsim.word("TurbModel").upper() != "IECKAI"
        or standard not in ("1", "1-ED3", "3")
        or turbsim.number("ScaleIEC", 0)
        or not abs(percent - 100 * intensity) <= _ROUNDING
    ):
        return None
    hub_height, record, step, speed = map(turbsim.number, ("HubHt", "AnalysisTime", "TimeStep", "URef"))
    if min(hub_height, step, speed) <= 0 or record < 2 * step:
        return None  # TurbSim says what is wrong
    return percent / sigma_ratio(longitudinal_time_scale(hub_height, speed), record, step, duration)
