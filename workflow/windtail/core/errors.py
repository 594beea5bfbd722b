"""The errors that a user can act on. They are shown as a message, without a traceback."""

import difflib
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class WindtailError(Exception):
    """Bad input or a bad set-up: the study stops."""


class RunFailed(WindtailError):
    """One run gave no usable result: the others go on."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Exit with the message of an error that the user can act on."""
    try:
        yield
    except (WindtailError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)


def unwind_on(*signals: signal.Signals) -> None:
    """Exit on these signals as after Ctrl-C, so that solvers are ended and scratch files removed."""
    for each in signals:
        signal.signal(each, lambda number, _: sys.exit(128 + number))


def nearest(word: str, known: Iterable[str]) -> list[str]:
    """The three known names most like a misspelt one, whatever their letter case."""
    by_lower = {name.lower(): name for name in known}
    return [by_lower[match] for match in difflib.get_close_matches(word.lower(), by_lower, 3, cutoff=0)]
