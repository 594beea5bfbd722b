"""The stand-in solver, counting its calls and failing on request. Its orders are outside the study's inputs."""

import json
import os
import sys
import time
from pathlib import Path

import stand_in_solver

control = Path(os.environ["PROBE_CONTROL"])
wind, hs, tp, state, seed = sys.argv[1:6]
faults = json.loads((control / "faults.json").read_text())
with (control / "calls").open("a") as calls:
    calls.write(f"{wind} {hs} {tp} {state} {seed} {os.environ.get('PROBE_MODULE', '-')}\n")
while (control / "hold").exists():
    time.sleep(0.05)
time.sleep(faults.get("sleep", 0))
fault = faults.get(f"{float(wind):g}")
if fault == "crash":
    sys.exit("the blade hit the tower")
if fault == "hang":
    time.sleep(600)
stand_in_solver.main(*sys.argv[1:9])
scale = float(Path("scale.txt").read_text()) * float(Path("state.txt").read_text())
header, *rows = (line.split(",") for line in Path(sys.argv[8]).read_text().splitlines())
lines = [
    ",".join([*header, "still"]),
    "(s),(kN-m),(kN-m),(N*m),(N),(m)",
    *(",".join([row[0], *(repr(scale * float(cell)) for cell in row[1:]), "1"]) for row in rows),
]
Path(sys.argv[8]).write_text("\n".join(lines) + "\n")
