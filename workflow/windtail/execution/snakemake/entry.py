"""What the Snakefile calls first."""

from typing import TYPE_CHECKING, Any

from windtail.core.errors import plain_errors
from windtail.solvers.environment import use_one_thread

if TYPE_CHECKING:
    from windtail.execution.snakemake.wiring import Wiring


def open_workflow(workflow: Any) -> "Wiring":
    use_one_thread()
    from windtail.execution.snakemake.wiring import Wiring

    if not workflow.is_main_process:
        return Wiring.of_job()
    from windtail.execution.snakemake.driver import Driver

    with plain_errors():
        return Driver(workflow)
