"""All the benchmarks, each with the figure that docs/benchmarks.md gives. `make benchmark` runs this.

python -m scripts.benchmarks.run_all

It installs OpenFAST with `windtail setup`, and takes a few hours.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.benchmarks.measuring import WINDTAIL

SAMPLE_OUTPUT = Path(__file__).parents[2] / "tests/data/monopile_12ms.outb"


def run(name: str, *arguments: str | Path) -> None:
    """Each has a process of its own, so that none is slowed or swollen by what an earlier one loaded."""
    print(f"\n# {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"scripts.benchmarks.{name}", *arguments], check=True)


def main() -> None:
    subprocess.run([*WINDTAIL, "setup"], check=True)
    run("scale")
    run("harvest", SAMPLE_OUTPUT)
    run("contours")
    run("fit")
    run("report")
    run("guided")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*WINDTAIL, "example", "oc3-monopile", folder], check=True)
        model = next(Path(folder).glob("model/*.fst"))
        run("builtin", "--model", model)
        run("job", model)
        run("wind_field", "--model", model)
    run("assumed_cost")
    run("tune")


if __name__ == "__main__":
    main()
