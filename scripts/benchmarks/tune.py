"""What `windtail tune` saves on the two monopiles.

    python -m scripts.benchmarks.tune [oc3-monopile] [iea15-monopile] [--responses init example] [--third-seed]

Each study is that of `windtail example`, once with the six responses that `windtail init` proposes, and once with the
example's own three. Run `windtail setup` first.
"""

import argparse
import itertools
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import yaml

from scripts.benchmarks.measuring import WINDTAIL, children_seconds, measure
from windtail.config.loading.study_file import read_study
from windtail.core.errors import plain_errors
from windtail.tuning import Options
from windtail.tuning.numerics import Numerics
from windtail.tuning.search import Search, Weather
from windtail.tuning.text import print_findings
from windtail.tuning.tune import tuning

TARGET = 1.5
MONOPILES = ("oc3-monopile", "iea15-monopile")
RESPONSES = ("init", "example")


def write_study(name: str, responses: str, folder: Path) -> Path:
    measure([*WINDTAIL, "example", name, "."], folder)
    path = folder / "study.yaml"
    if responses == "example":
        return path
    study = read_study(path)
    measure([*WINDTAIL, "init", "proposed", "--model", study["solver"]["model"]], folder)
    study["responses"] = read_study(folder / "proposed/study.yaml")["responses"]
    path.write_text(yaml.safe_dump(study, sort_keys=False))
    return path


def in_unseen_weather(search: Search, seed: int, first: Sequence[Weather], settings: dict[str, Numerics]) -> None:
    """Against the references' settings, in all conditions. They take turns, so a busy machine slows both."""
    unseen = search.add_weather(seed, first)
    search.make([(numerics, weather) for weather in unseen for numerics in settings.values()])
    for label, numerics in settings.items():
        row = search.row(numerics)
        found = (f"{100 * row.largest_error(w):.2f} %" if w in row.errors else row.causes.get(w, "-") for w in unseen)
        print(f"Seed {seed}, {label}: {row.seconds or np.nan:.0f} CPU s a run; largest errors {', '.join(found)}")


def benchmark(name: str, responses: str, options: Options, third_seed: bool) -> None:
    print(f"\n## {name}, with the responses of `windtail {responses}`", flush=True)
    with tempfile.TemporaryDirectory() as folder, tuning(write_study(name, responses, Path(folder)), options) as tuner:
        before = children_seconds()
        search = tuner.start(lambda *_: None)
        findings = tuner.carry_out(search)
        print_findings(findings)
        print(f"\nTuning took {len(search.outcomes)} runs and {children_seconds() - before:.0f} CPU s of OpenFAST.")
        if best := findings["recommended"]:
            ratio = (findings["own"]["cpu_seconds"] or np.nan) / best["cpu_seconds"]
            print(f"As shipped, a run takes {ratio:.2f} times the CPU time of a tuned one (target {TARGET}).")
            tuned = next(numerics for numerics, _ in search.outcomes if numerics.keywords == best["settings"])
            settings = {"as shipped": tuner.numerics.own, "as tuned": tuned}
            if third_seed:
                in_unseen_weather(search, findings["base_seed"] + 2, tuner.trials.weathers, settings)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=MONOPILES, help="examples; default: the two monopiles")
    parser.add_argument("--responses", nargs="+", choices=RESPONSES, default=RESPONSES, help="whose; default: both")
    parser.add_argument("--cores", type=int, default=1, help="more are quicker, but disturb the timings")
    parser.add_argument("--third-seed", action="store_true", help="also try its result in weather that it did not see")
    arguments = parser.parse_args(argv)
    with plain_errors():
        for name, responses in itertools.product(arguments.names, arguments.responses):
            benchmark(name, responses, Options(cores=arguments.cores), arguments.third_seed)


if __name__ == "__main__":
    main()
