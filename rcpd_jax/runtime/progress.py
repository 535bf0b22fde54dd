"""Progress bars."""

import sys
import time
from collections.abc import Callable

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

QUIET_SECONDS = 30  # between two lines in a log


class Bar(Progress):
    next_line = float("inf")  # the time at which a log is due its next line


def progress_bar(hidden: bool = False) -> Bar:
    """A bar on standard error. Where that is no terminal, `track` writes a line now and then."""
    console = Console(stderr=True)
    console.quiet = hidden or not console.is_terminal  # an older rich ends even a disabled bar with a blank line
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Bar(*columns, console=console, transient=True, disable=console.quiet)
    if console.quiet and not hidden:
        bar.next_line = time.monotonic() + QUIET_SECONDS
    return bar


def track(bar: Bar, label: str, total: int) -> Callable[[int], None]:
    """Add a line to the bar, and return the function that moves it."""
    task = bar.add_task(label, total=total)

    def move(done: int) -> None:
        bar.update(task, completed=done)
        if time.monotonic() >= bar.next_line:
            print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)
            bar.next_line = time.monotonic() + QUIET_SECONDS

    return move
