"""Progress bars."""

from collections.abc import Callable

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


def progress_bar(hidden: bool = False) -> Progress:
    """A bar on standard error, shown only on a terminal."""
    console = Console(stderr=True)
    console.quiet = hidden or not console.is_terminal  # an older rich ends even a disabled bar with a blank line
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    return Progress(*columns, console=console, transient=True, disable=console.quiet)


def track(bar: Progress, label: str, total: int) -> Callable[[int], None]:
    """Add a line to the bar, and return the function that moves it."""
    task = bar.add_task(label, total=total)
    return lambda done: bar.update(task, completed=done)
