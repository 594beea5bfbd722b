"""What `windtail tune` saves on the two monopiles, and whether its settings hold in weather that it did not see.

    python -m scripts.benchmarks.tune [oc3-monopile] [iea15-monopile] [--responses init example] [--cores 1]

Each study is that of `windtail example`, once with the six responses that `windtail init` proposes, and once with the
example's own three. Run `windtail setup` first.
"""

import argparse
import itertools
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from scripts.benchmarks.measuring import WINDTAIL, children_seconds, measure
from windtail.config.loading.study_file import read_study
from windtail.core.errors import plain_errors
from windtail.tuning import Options
from windtail.tuning.numerics import Numerics
from windtail.tuning.search import Reference, Search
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


def in_other_weather(path: Path, options: Options, first: Search, shipped: Numerics, tuned: Numerics) -> None:
    """Both against the references' settings, with another seed. They take turns, so a busy machine slows both."""
    with tuning(path, options) as tuner:
        search = tuner.start(lambda *_: None)
        for condition, reference in first.references.items():
            search.make([(each, condition) for each in dict.fromkeys([reference.numerics, shipped, tuned])])
            if not search.outcomes[reference.numerics, condition].cause:
                search.references[condition] = Reference(reference.numerics, None)
    rows = {"as shipped": search.row(shipped), "as tuned": search.row(tuned)}
    for label, row in rows.items():
        errors = ", ".join(f"{100 * np.abs(error).max():.2f} %" for error in row.errors.values())
        verdict = "; ".join(["passes" if row.passes else "MISSES", *row.causes.values()])
        print(
            f"Seed {options.seed}, {label}: {row.seconds or np.nan:.0f} CPU s a run; largest errors {errors}: {verdict}"
        )
    before, after = (row.seconds or np.nan for row in rows.values())
    print(f"{before / after:.2f} times less CPU time (target {TARGET})")


def benchmark(name: str, responses: str, options: Options) -> None:
    print(f"\n## {name}, with the responses of `windtail {responses}`", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        path = write_study(name, responses, Path(folder))
        before = children_seconds()
        with tuning(path, options) as tuner:
            search = tuner.start(lambda *_: None)
            findings = tuner.carry_out(search)
        print_findings(findings)
        print(f"\nTuning took {len(search.outcomes)} runs and {children_seconds() - before:.0f} CPU s of OpenFAST.")
        if findings["recommended"]:
            best = findings["recommended"]["settings"]
            tuned = next(numerics for numerics, _ in search.outcomes if numerics.keywords == best)
            in_other_weather(path, replace(options, seed=findings["base_seed"] + 1), search, tuner.numerics.own, tuned)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", default=MONOPILES, help="examples; default: the two monopiles")
    parser.add_argument("--responses", nargs="+", choices=RESPONSES, default=RESPONSES, help="whose; default: both")
    parser.add_argument("--cores", type=int, default=1, help="more are quicker, but disturb the timings")
    arguments = parser.parse_args(argv)
    with plain_errors():
        for name, responses in itertools.product(arguments.names, arguments.responses):
            benchmark(name, responses, Options(cores=arguments.cores))


if __name__ == "__main__":
    main()
