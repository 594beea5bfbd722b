"""The `windtail` command, and the one that the workflow's rules call."""

from windtail.core.errors import plain_errors
from windtail.solvers.environment import use_one_thread


def main() -> None:
    use_one_thread()
    from windtail.cli.app import app  # not at the top, where every job would pay for it

    with plain_errors():
        app()
