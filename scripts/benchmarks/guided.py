"""Guided sampling's own computing for five loads, and what 36 loads need beside five. It takes half an hour.

python -m scripts.benchmarks.guided [own|many]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from scripts.benchmarks.measuring import WINDTAIL, Measure, measure
from scripts.validation.short_runs import RESPONSES
from tests.support.in_memory import TURBINE, published
from windtail import read_store

_BLADES = [[f"RootM{axis}b{blade}" for blade in (1, 2, 3)] for axis in "yx"]
_OTHERS = ["TwrBsFxt", "TwrBsMyt", "-ReactFXss", "-ReactMYss", "YawBrTAxp", "RotThrust", "Wave1Elev"]
MANY = {channel: {"channel": channel, "extreme": "both"} for channel in [*_BLADES[0], *_BLADES[1], *_OTHERS]}
MANY |= {f"root {each[0][-1]}": {"resultant": list(each)} for each in zip(*_BLADES, strict=True)}
MANY |= {f"worst {each[0][:-1]}": {"worst_of": each, "extreme": "both"} for each in _BLADES}
MANY |= {channel: {"channel": channel} for channel in ("RotSpeed", "GenPwr", "Wind1VelX")}


def study(responses: dict, budget: int) -> tuple[Measure, float, pd.Series]:
    """Its cost on one core, the solver's seconds in that, and each value's standard error in per cent."""
    keys = {"name": "guided", "site": published("site15"), "turbine": TURBINE, "solver": {"kind": "builtin"}}
    keys |= {"simulation": {"turbulence": 0.15}, "responses": responses}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        methods = {"guided": {"budget": budget, "tolerance": 0}}
        (folder / "study.yaml").write_text(yaml.safe_dump(keys | {"methods": methods}))
        cost = measure([*WINDTAIL, "run", "study.yaml", "--cores", "1"], folder)
        rows = pd.read_csv(folder / "results/guided/extremes.csv", index_col="response")
        return (
            cost,
            read_store(folder / "results")["seconds"].sum(),
            100 * (rows.high - rows.low) / 3.92 / rows.value.abs(),
        )


def main() -> None:
    if sys.argv[1:] != ["many"]:
        cost, solver, _ = study(RESPONSES, 1000)
        print(f"Five loads at a budget of 1,000: {cost}, of which the solver took {solver:.0f} s", flush=True)
    for responses, budget in () if sys.argv[1:] == ["own"] else ((RESPONSES, 300), (MANY, 560)):
        cost, _, errors = study(responses, budget)
        print(f"{len(errors)} loads at a budget of {budget}: {cost}. Standard errors by their intervals, in per cent:")
        print(f"median {np.median(errors):.1f}, and the largest\n{errors.nlargest(5).round(1).to_string()}", flush=True)


if __name__ == "__main__":
    main()
