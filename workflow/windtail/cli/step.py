"""What the rules call: `python -m windtail.cli.step STEP OUTPUT`. The output's path says what to work on."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from windtail.core.errors import WindtailError
from windtail.execution.work_folder import ERRORS
from windtail.solvers.environment import use_one_thread


def simulate(output: Path) -> None:
    from windtail.execution.batch import Batch
    from windtail.io.atomic_files import thaw

    specification = thaw(output.with_name(f"{output.stem.partition('_')[0]}.specification"))
    Batch(specification, output.with_suffix(".failed")).run(thaw(output.with_suffix(".batch")))
    output.touch()


def carry_out(step: str, output: Path) -> None:
    if step == "simulate":
        return simulate(output)
    if step == "plan":
        from windtail.execution.steps import plan_round

        return plan_round(output.parents[1], int(output.parent.name.removeprefix("round-")))
    from windtail.report import write

    if step == "estimate":
        write.estimate(output.parent, output.stem)
    else:
        write.report(output.parent)
        output.touch()


def main() -> None:
    step, output = sys.argv[1], Path(sys.argv[2]).absolute()
    # Unwinding ends the solver, clears its scratch space and seals the finished runs.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    use_one_thread()
    try:
        carry_out(step, output)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (WindtailError, OSError) as error:
        work = output.parents[1 if step in ("simulate", "plan") else 0]
        with suppress(OSError):
            (work / ERRORS).mkdir(exist_ok=True)
            (work / ERRORS / f"{step}-{output.stem}").write_text(str(error))
            if "SLURM_JOB_ID" not in os.environ:  # the driver prints it, on the same terminal
                sys.exit(1)
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main()
