"""The `builtin` solver. Numba is imported only to simulate."""

import hashlib
import json
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import RunFailed, WindtailError, nearest
from windtail.core.notices import NOT_FOR_DESIGN, Notice
from windtail.core.runs import Run
from windtail.core.series import Series, find_channel
from windtail.solvers.acceptance import accept
from windtail.solvers.base import Identity, RunDirectory, Solver, limit_steps
from windtail.solvers.builtin.data import CHANNELS, RunSettings, read_data

if TYPE_CHECKING:
    from windtail.solvers.builtin.model import TurbineModel

MODEL_VERSION = 1
"""The version of the model. Raise it with any change that changes a run, so that stored runs are not reused."""
TIME_STEP = 0.1
PEAK_SHAPE = 3.3
_MOST_STEPS = 10_000_000
_FIXED_SETTINGS = {
    "yaw_error": "always faces the wind",
    "wave_direction": "has its waves aligned with the wind",
    "water_level": "has a fixed water level",
    "current": "has no current",
}


class BuiltinSolver(Solver):
    external = False
    peak_shape: float
    lacks = frozenset([*_FIXED_SETTINGS, "gust", "event"])

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        data = read_data()
        self.version = MODEL_VERSION
        self.data = json.dumps(data, sort_keys=True)
        self.digest = hashlib.sha256(self.data.encode()).hexdigest()
        self.water_depth = data["sea"]["depth"]
        self.time_step = float(self.simulation.time_step or TIME_STEP)
        self.peak_shape = float(self.simulation.peak_shape or PEAK_SHAPE)
        self.wheeler = self.simulation.stretching == "wheeler"
        self._refuse_what_is_not_modelled(data["nacelle"]["hub_height"])
        self._adapt_to(study)

    def _adapt_to(self, study: Study) -> None:
        end, record = self.simulation.end, max(self.simulation.end, self.simulation.whole.end)
        limit_steps("simulation.time_step", self.time_step, end, _MOST_STEPS)
        self.assumed_memory_mb = 400 + int(12e-5 * end / self.time_step + 2e-3 * record)  # the series, and the weather

    def _refuse_what_is_not_modelled(self, hub_height: float) -> None:
        turbine, simulation = self.turbine, self.simulation
        limits = {
            f"turbine.hub_height: has its hub at {hub_height:g} m": turbine.hub_height != hub_height,
            f"turbine.water_depth: stands in {self.water_depth:g} m of water": turbine.water_depth
            not in (None, self.water_depth),
            "simulation.second_order: has linear waves only": simulation.second_order,
            "simulation.stretching: offers none and wheeler": simulation.stretching == "vertical",
            **{f"simulation.{name}: {limit}": getattr(simulation, name) for name, limit in _FIXED_SETTINGS.items()},
            f"simulation.time_step: needs a step of at most {TIME_STEP:g} s": self.time_step > TIME_STEP,
        }
        faults = [text.replace(": ", ": the built-in solver ") for text, broken in limits.items() if broken]
        faults += [
            f"responses: the built-in solver has no channel '{channel}' (nearest: {nearest(channel, CHANNELS)[0]}); "
            f"it has {', '.join(CHANNELS)}"
            for channel in self.channels
            if find_channel(channel, list(CHANNELS)) is None
        ]
        if faults:
            raise WindtailError("\n".join(faults))

    def settings_in_run(self, condition: Condition) -> dict[str, float]:
        settings = self.settings(condition)
        return {"turbulence": settings.intensity, "shear": settings.shear}

    def why_not(self, setting: str, condition: Condition) -> str:
        return f"the built-in solver {_FIXED_SETTINGS.get(setting, 'does not take it')}"

    def timeline_refusal(self, condition: Condition) -> str:
        return "the built-in solver has no deterministic gusts, no events and no choice of azimuth"

    def settings(self, condition: Condition) -> RunSettings:
        """A run's settings. Those of the wind are blank in still air, and those of the waves in still water."""
        windy, wavy = condition.wind_speed > 0, condition.hs > 0
        simulation = self.simulation.for_case(condition)
        return RunSettings(
            end=float(simulation.end),
            time_step=self.time_step,
            intensity=float(simulation.intensity_at(condition.wind_speed)),
            shear=float(simulation.shear) if windy else 0.0,
            peak_shape=self.peak_shape if wavy else 1.0,
            wheeler=self.wheeler and wavy,
        )

    def fingerprint(self, condition: Condition, identity: Identity) -> str:
        settings = " ".join(f"{value:.12g}" for value in (self.simulation.transient, *self.settings(condition)))
        record = f" of {self.simulation.whole.end:.12g} s" if condition.noise else ""
        return f"builtin {self.version} {self.digest} {condition.text} {settings}{record}"

    def hashed_inputs(self) -> dict[str, str]:
        simulation = self.simulation
        return {
            "built-in model version": str(self.version),
            "built-in turbine data": self.digest,
            "simulation.duration": f"{simulation.duration:g}",
            "simulation.transient": f"{simulation.transient:g}",
            "simulation.turbulence": str(simulation.turbulence),
            "simulation.shear": f"{simulation.shear:g}",
            "simulation.time_step": f"{self.time_step:g}",
            "simulation.peak_shape": f"{self.peak_shape:g}",
            "simulation.stretching": "wheeler" if self.wheeler else "none",
        }

    def assumed_seconds(self) -> float:
        return 3e-3 * max(self.simulation.end, 600) / 660 * TIME_STEP / self.time_step

    def simulate(self, run: Run, directory: RunDirectory | None) -> Series:
        if self.version != MODEL_VERSION:
            raise WindtailError(
                "windtail's built-in model changed after these runs were planned; start the study again"
            )
        series = _model(self.data).run(run, self.settings(run.condition), self.simulation)
        if not np.isfinite(series.values).all():
            raise RunFailed(f"the built-in model diverged at {run.condition.label}")
        return accept(series, self.simulation.transient, self.simulation.end, log_text="")

    def check(self, runs: Sequence[Run], directory: RunDirectory, trial: bool) -> None:
        """Compile the model in a trial, so that jobs find it in the cache."""
        for run in runs if trial else ():
            self.simulate(run, None)

    def require_noise(self) -> None:
        pass

    def describe(self) -> dict[str, str]:
        stretching = "Wheeler stretching" if self.wheeler else "no stretching"
        return {
            "Solver": f"built-in NREL 5 MW on the OC3 monopile, model version {self.version}; not for design",
            "Waves": f"linear JONSWAP (gamma {self.peak_shape:g}), {stretching}",
            "Model digest": self.digest[:12],
        }

    def notices(self) -> list[Notice]:
        return [
            Notice(
                NOT_FOR_DESIGN,
                "warning",
                "These loads come from the built-in screening model of the NREL 5 MW turbine. They are not for design.",
                "For design loads, run your own model with `solver: {kind: openfast}`.",
            )
        ]


@lru_cache(maxsize=1)
def _model(data: str) -> "TurbineModel":
    from windtail.solvers.builtin.model import TurbineModel

    return TurbineModel(json.loads(data))
