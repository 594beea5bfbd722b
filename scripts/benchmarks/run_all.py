"""All the benchmarks, each with the figure that docs/benchmarks.md gives. `make benchmark` runs this.

python -m scripts.benchmarks.run_all [--model MODEL.fst]

Those against OpenFAST need it on PATH, the rosco package, and the NREL 5 MW monopile as `--model`.
"""

import argparse
import shutil
from pathlib import Path

from scripts.benchmarks import builtin as benchmark_builtin
from scripts.benchmarks import contours as benchmark_contours
from scripts.benchmarks import fit as benchmark_fit
from scripts.benchmarks import harvest as benchmark_harvest
from scripts.benchmarks import job as benchmark_job
from scripts.benchmarks import report as benchmark_report
from scripts.benchmarks import scale as benchmark_scale
from scripts.benchmarks import wind_field as benchmark_wind_field

SAMPLE_OUTPUT = Path(__file__).parents[2] / "tests/data/monopile_12ms.outb"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path, help="the .fst file of the NREL 5 MW on the OC3 monopile")
    model = parser.parse_args().model
    print("# Scale")
    benchmark_scale.main()
    print("\n# Import against pCrunch")
    benchmark_harvest.main(SAMPLE_OUTPUT)
    print("\n# Contours against virocon")
    benchmark_contours.main()
    print("\n# Pooled fit")
    benchmark_fit.main()
    print("\n# Report")
    benchmark_report.main()
    print("\n# Against OpenFAST")
    if model and shutil.which("openfast"):
        benchmark_builtin.main(["--model", str(model)])
        benchmark_job.main(model)
        benchmark_wind_field.main(["--model", str(model)])
    else:
        print("Skipped: it needs openfast on PATH, and `make benchmark MODEL=main.fst`.")


if __name__ == "__main__":
    main()
