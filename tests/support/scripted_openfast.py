"""Scripts that answer as OpenFAST and TurbSim do, and note the wind speed of each run that is not a trial."""

import os

import numpy as np

from tests.support.solver_kit import outb


def install(project, version="5.0.0"):
    values = np.random.default_rng(1).normal(size=(2, 101))
    (project.control / "answer.outb").write_bytes(outb(3, ["TwrBsMyt", "TwrBsMxt"], ["kN-m"] * 2, 0, 0.1, values))
    note = 'case $PWD in */trial-*) log=trials;; *) log=calls;; esac; echo "$(cat wind.bts 2>&- || echo 0)"'
    solve = f'{note} >> "$PROBE_CONTROL/$log"; cp "$PROBE_CONTROL/answer.outb" main.outb'
    for name, work in {"OpenFAST": solve, "TurbSim": 'awk \'$2 == "URef" {print $1 + 0}\' "$1" > wind.bts'}.items():
        program = project.control / name.lower()
        program.write_text(f'#!/bin/sh\nif [ "$1" = -v ]; then echo " {name}-v{version}"; exit; fi\n{work}\n')
        program.chmod(0o755)
    project.environment["PATH"] = f"{project.control}{os.pathsep}{project.environment['PATH']}"
