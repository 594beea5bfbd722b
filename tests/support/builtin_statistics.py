"""The built-in solver's statistics, beside OpenFAST's."""

from pathlib import Path

import pandas as pd

from tests.support.in_memory import TURBINE, published
from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.runs import Run, seeds
from windtail.solvers.builtin.solver import BuiltinSolver

STATS = Path(__file__).parents[1] / "data" / "openfast_stats.csv"
CHANNELS = ["RootMyb1", "TwrBsMyt", "-ReactMYss", "-ReactFXss", "YawBrTAxp"]
AIMS = {"mean": 0.10, "std": 0.20, "max": 0.15}


def builtin_study(**changes) -> Study:
    """The NREL 5 MW at site 15, simulated as the OpenFAST reference was."""
    keys = {
        "name": "builtin",
        "site": published("site15"),
        "turbine": TURBINE,
        "solver": {"kind": "builtin"},
        "responses": {channel: {"channel": channel} for channel in CHANNELS},
        "methods": {"ecm": {}},
    }
    return Study.model_validate(keys | changes)


def statistics(solver: BuiltinSolver, condition: Condition, count: int, channels=CHANNELS) -> pd.DataFrame:
    """A row for each run and channel."""
    rows = []
    for wind_seed, wave_seed in zip(*seeds(1, {condition: count}), strict=True):
        series = solver.simulate(Run(condition, wind_seed, wave_seed), None)
        series = series.window(solver.simulation.transient, solver.simulation.end)
        rows += [(name, series[name].mean(), series[name].std(), series[name].max()) for name in channels]
    return pd.DataFrame(rows, columns=["channel", *AIMS])


def compare(count: int, stats: Path = STATS) -> pd.DataFrame:
    """A row for each condition, channel and statistic, but for the parked blade and means near zero."""
    reference = pd.read_csv(stats).query("waves == 'linear'")
    solver, rows = BuiltinSolver(builtin_study()), []
    for (parked, wind, hs, tp), runs in reference.groupby(["parked", "U", "Hs", "Tp"]):
        condition = Condition.of(wind, hs, tp, "parked" if parked else "operating")
        ours = statistics(solver, condition, count).groupby("channel").mean()
        for channel in CHANNELS[1:] if parked else CHANNELS:
            theirs = runs[runs.channel == channel]
            for statistic in AIMS:
                value = theirs[statistic].mean()
                if abs(value) > 0.05 * theirs["std"].mean():
                    difference = ours.loc[channel, statistic] / value - 1
                    rows.append((condition.label, channel, statistic, difference, theirs[statistic].sem() / abs(value)))
    return pd.DataFrame(rows, columns=["condition", "channel", "statistic", "difference", "error"])
