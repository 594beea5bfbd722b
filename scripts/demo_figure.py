"""The manual's figure: the demo's methods against subset simulation. Run `make demo` first.

python -m scripts.demo_figure [results/demo [docs/images/demo.png]]
"""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from windtail.methods.registry import METHODS
from windtail.report.cells import four_digits, name_of

REFERENCE = "subset"


def draw_response(axes, rows: pd.DataFrame) -> None:
    reference = rows.loc[REFERENCE]
    percent = 100 * (rows[["value", "low", "high"]] / reference["value"] - 1)
    axes.axvspan(*percent.loc[REFERENCE, ["low", "high"]], color="#e8eaed")
    axes.axvline(0, color=METHODS[REFERENCE].colour, linewidth=0.8)
    for place, (method, (value, low, high)) in enumerate(percent.iterrows()):
        declared = METHODS[method]
        axes.plot([low, high], [-place] * 2, color=declared.colour, linewidth=2)
        axes.plot(value, -place, color=declared.colour, marker=declared.marker, markersize=7)
    axes.set_title(f"{reference['response']}\n{four_digits(reference['value'])} {reference['unit']}", fontsize=11)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)


def main(results: str = "results/demo", image: str = "docs/images/demo.png") -> None:
    table = pd.read_csv(Path(results, "extremes.csv"), index_col="method").query("return_period == 50")
    responses, runs = table.groupby("response", sort=False), table.groupby("method", sort=False)["runs"].first()
    drawing = Figure((10, 3), layout="constrained")
    panels = drawing.subplots(1, len(responses), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (_, rows) in zip(panels, responses, strict=True):
        draw_response(axes, rows.loc[runs.index])
    labels = [f"{name_of(method)}, {count:,} runs{' each' * (method == REFERENCE)}" for method, count in runs.items()]
    panels[0].set_yticks(range(0, -len(runs), -1), labels)
    panels[0].set_ylim(0.5 - len(runs), 0.5)
    drawing.supxlabel("Difference from the simulated 50-year value (%), with 95 % intervals", fontsize=10)
    Path(image).parent.mkdir(parents=True, exist_ok=True)
    drawing.savefig(image, dpi=140)


if __name__ == "__main__":
    main(*sys.argv[1:])
