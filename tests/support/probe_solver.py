"""The stand-in solver, counting its calls and failing on request. Its orders are outside the study's inputs."""

import os
import sys
import time

import stand_in_solver


def read(path):
    """The tests start this a thousand times, and importing pathlib and json would double each start."""
    with open(path) as file:
        return file.read()


control, faults = os.environ["PROBE_CONTROL"], {}
wind, hs, tp, state, seed = sys.argv[1:6]
if (orders := read(f"{control}/faults.json")) != "{}":
    import json

    faults = json.loads(orders)
with open(f"{control}/calls", "a") as calls:
    calls.write(f"{wind} {hs} {tp} {state} {seed} {os.environ.get('PROBE_MODULE', '-')}\n")
while os.path.exists(f"{control}/hold"):
    time.sleep(0.05)
time.sleep(faults.get("sleep", 0))
fault = faults.get(f"{float(wind):g}")
if fault == "crash":
    sys.exit("the blade hit the tower")
if fault == "hang":
    time.sleep(600)
stand_in_solver.main(*sys.argv[1:9])
scale = float(read("scale.txt")) * float(read("state.txt"))
header, *rows = (line.split(",") for line in read(sys.argv[8]).splitlines())
lines = [
    ",".join([*header, "still"]),
    "(s),(kN-m),(kN-m),(N*m),(N),(m)",
    *(",".join([row[0], *(repr(scale * float(cell)) for cell in row[1:]), "1"]) for row in rows),
]
with open(sys.argv[8], "w") as output:
    output.write("\n".join(lines) + "\n")
