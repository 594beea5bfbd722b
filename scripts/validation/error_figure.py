"""The figure of error against runs."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

COLOURS = {
    "adaptive": "#000000",
    "flta": "#0072b2",
    "slta": "#56b4e9",
    "ecm": "#d55e00",
    "mecm": "#009e73",
    "iform": "#cc79a7",
    "subpopulations": "#e69f00",
}
RECIPES = {"default": {"linestyle": "-"}, "published": {"linestyle": "--", "markerfacecolor": "white"}}


def draw(estimates: pd.DataFrame, path: Path) -> None:
    """`estimates` has a row for each estimate, with its method, size, runs and error."""
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.subplots()
    points = estimates.groupby(["method", "size"]).agg(
        runs=("runs", "median"), error=("error", lambda e: np.mean(e**2))
    )
    for label, line in points.groupby("method"):
        key, *published = label.split()
        style = RECIPES["published" if published else "default"]
        axes.loglog(line.runs, np.sqrt(line.error), marker="o", markersize=5, color=COLOURS[key], **style)
    handles = [Line2D([], [], color=colour, label=key) for key, colour in COLOURS.items()]
    handles += [Line2D([], [], color="grey", marker="o", label=f"{name} recipe", **s) for name, s in RECIPES.items()]
    figure.legend(handles=handles, loc="outside right center", frameon=False)
    ticks = [1, 2, 5, 10, 20, 50]
    axes.set_yticks(ticks, map(str, ticks))
    axes.set(xlabel="Runs", ylabel="RMS error of the 50-year value, %", title="Known truth, four responses together")
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
