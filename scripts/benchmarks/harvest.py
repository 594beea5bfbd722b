"""`windtail import` against pCrunch, both getting the extremes of every channel of the same .outb files.

python -m scripts.benchmarks.harvest FILE.outb [COPIES]

The file should cover 60 to 660 s and hold TwrBsMyt.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from scripts.benchmarks.measuring import WINDTAIL, measure
from tests.support.in_memory import published
from windtail.postprocess.summary import MAX, summarise
from windtail.solvers.acceptance import accept_file

STUDY = {
    "site": published("site15"),
    "turbine": {"hub_height": 90, "cut_in": 3, "rated": 11.4, "cut_out": 25},
    "responses": {"tower": {"channel": "TwrBsMyt"}},
    "methods": {"flta": {}},
}
PEER = """
import glob, multiprocessing, pCrunch
def extremes(file):
    output = pCrunch.read(file)
    return output.maxima, output.minima
with multiprocessing.Pool() as pool:
    print(len(pool.map(extremes, glob.glob("*.outb"))))
"""


def per_file(file: Path, repeats: int = 300) -> float:
    """In one process and without start-up. windtail also checks the run, and takes statistics and block extremes."""
    import pCrunch

    def ours() -> np.ndarray:
        return summarise(accept_file(file, 60, 660), 60, 600)[:, MAX]

    def theirs() -> np.ndarray:
        output = pCrunch.read(str(file))
        return np.array([output.minima, output.maxima])[1, 1:]

    np.testing.assert_allclose(ours(), theirs(), rtol=1e-4, atol=1e-4)
    seconds = []
    for work in (ours, theirs):
        started = time.process_time()
        for _ in range(repeats):
            work()
        seconds.append((time.process_time() - started) / repeats)
    print(f"one file: windtail {1e3 * seconds[0]:.2f} ms, pCrunch {1e3 * seconds[1]:.2f} ms")
    return seconds[1] / seconds[0]


def main(file: Path, copies: int = 2000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = ["wind_speed,hs,tp,state,file"]
        for number in range(copies):
            shutil.copyfile(file, folder / f"{number}.outb")
            rows.append(f"{11 + 2 * number / copies},2.5,8,operating,{number}.outb")
        (folder / "runs.csv").write_text("\n".join(rows))
        theirs = measure([sys.executable, "-c", PEER], folder)
        print(f"{copies:,} files on all cores\npCrunch: {theirs}")
        for keep_series in (True, False):
            study = {**STUDY, "name": f"series-{keep_series}", "execution": {"keep_series": keep_series}}
            (folder / "study.yaml").write_text(yaml.safe_dump(study))
            ours = measure([*WINDTAIL, "import", "study.yaml", "runs.csv"], folder)
            print(f"windtail import, keep_series {keep_series}: {ours}; {theirs.wall / ours.wall:.1f} times as fast")
    print(f"{per_file(file):.1f} times as fast")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
